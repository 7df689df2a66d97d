"""liblsl logs an error whenever an outlet closes before an inlet that listens to it."""

import os
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "command",
    [
        ("demo", "--cursor", "--trials", 1, "--method", "csp"),
        ("calibrate", "--virtual", "--trials", 1, "--baseline", 0),
    ],
    ids=lambda command: command[0],
)
def test_a_virtual_session_ends_without_a_broken_transmission(spawn, tmp_path, command):
    quiet = Path(os.environ["LSLAPICFG"]).read_text()
    assert "level = -3" in quiet
    (config := tmp_path / "errors.cfg").write_text(quiet.replace("level = -3", "level = -2"))
    environment = os.environ | {"LSLAPICFG": str(config)}
    process = spawn(*command, "--headless", "--speed", 20, cwd=tmp_path, env=environment)
    stdout, stderr = process.communicate()
    assert "Saved 2 trials" in stdout or "of 1 target" in stdout, stderr
    assert "broke off" not in stderr
