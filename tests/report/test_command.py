from dataclasses import replace

import pytest

from rtbci.recordings import Event, read_recording
from rtbci.recordings.xdf_writer import write_recording
from simulators.sessions import simulate_recording

pytestmark = pytest.mark.usefixtures("no_analyses")


@pytest.fixture
def folder(tmp_path, small_recording, quick_train):
    write_recording(small_recording, tmp_path / "simulated-01.xdf")
    quick_train(read_recording(tmp_path / "simulated-01.xdf")).save(tmp_path / "model.rtbci")
    return tmp_path


def test_a_session_folder_brings_its_model_and_recordings(cli, folder):
    (record,) = cli("report", folder, "--json").records
    assert (record["type"], record["verdict"], record["held_out"]) == ("report", "usable", None)
    assert record["cross_validated"]["n_trials"] == 24
    assert "simulated-01.xdf" in (folder / "report.html").read_text("utf-8")


def test_a_model_alone_is_reported_beside_itself(cli, folder):
    assert cli("report", folder / "model.rtbci").stdout.startswith("Usable: ")
    assert (folder / "model-report.html").exists()


def test_further_markers_can_be_named(cli, folder):
    new = simulate_recording(trials_per_class=4, channels=7, sfreq=128, seed=3)
    codes = {"left": "A", "right": "B"}
    events = tuple(Event(e.sample, codes.get(e.label, e.label)) for e in new.events)
    write_recording(replace(new, events=events), folder / "new.xdf")
    arguments = ("report", folder, folder / "new.xdf", "--json", "--class", "left=A")
    assert cli(*arguments, "--class", "right=B").records[0]["held_out"]["n_trials"] == 8
    assert "no class 'up'" in cli(*arguments, "--class", "up=B", status=2).stderr


def test_a_recording_is_never_overwritten(cli, folder):
    recording = folder / "simulated-01.xdf"
    before = recording.read_bytes()
    assert "not a report" in cli("report", folder, "-o", recording, status=2).stderr
    assert recording.read_bytes() == before


def test_mistakes_name_their_remedy(cli, folder):
    write_recording(simulate_recording(trials_per_class=1, channels=2), folder / "two.xdf")
    assert "two.xdf: Missing channels" in cli("report", folder, folder / "two.xdf", status=2).stderr
    (folder / "empty").mkdir()
    assert "holds no model.rtbci" in cli("report", folder / "empty", status=2).stderr
