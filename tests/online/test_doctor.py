import json
import os

from rtbci.online import lsl


def test_a_working_installation_passes_every_check(cli):
    checks = {record["name"]: record["status"] for record in cli("doctor", "--json").records}
    assert checks.keys() >= {"liblsl", "discovery", "qt", "compiler", "cache"}
    assert set(checks.values()) == {"ok"}


def test_each_broken_part_gets_its_remedy(spawn, tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    broken = {"PYLSL_LIB": str(tmp_path / "liblsl.so"), "QT_QPA_PLATFORM": "nonesuch"}
    doctor = spawn("doctor", "--json", env=os.environ | broken)
    output, errors = doctor.communicate()
    checks = {record["name"]: record for record in map(json.loads, output.splitlines())}
    assert doctor.returncode == 2 and "Traceback" not in errors
    assert "PYLSL_LIB" in checks["liblsl"]["detail"]
    assert "QT_QPA_PLATFORM" in checks["qt"]["detail"]
    assert checks["compiler"]["status"] == "ok"


def test_a_configuration_that_does_not_exist_is_not_the_users_own(monkeypatch, tmp_path):
    assert str(lsl.own_configuration()) == os.environ["LSLAPICFG"]
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "gone.cfg"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lsl_api.cfg").touch()
    assert lsl.own_configuration().name == "lsl_api.cfg"
