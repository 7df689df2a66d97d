"""PhysioNet and BCI Competition III IVa, on files written here and on real ones."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import savemat

from calibration.evaluation.datasets.iva import read_iva
from calibration.evaluation.datasets.physionet import parse_subjects
from simulators.sessions import simulate_recording

CHANNELS = ("C3", "Cz", "C4", "CP3")


def write_physionet(folder, subject, run, sfreq):
    recording = simulate_recording(trials_per_class=5, channels=CHANNELS, sfreq=sfreq, seed=run)
    info = mne.create_info([name.ljust(4, ".") for name in CHANNELS], sfreq, "eeg")
    raw = mne.io.RawArray(recording.read(0, recording.n_samples) * 1e-6, info, verbose="error")
    cues = [event for event in recording.events if event.label in ("left", "right")]
    labels = ["T1" if cue.label == "left" else "T2" for cue in cues]
    raw.set_annotations(mne.Annotations([cue.sample / sfreq for cue in cues], 4.1, labels))
    path = folder / f"S{subject:03d}/S{subject:03d}R{run:02d}.edf"
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.export(path, verbose="error")


def test_subjects_are_numbers_and_ranges():
    assert parse_subjects("S003, 7,2-4") == [3, 7, 2, 4]


def test_physionet_subjects_may_differ_in_rate(evaluate, tmp_path):
    for subject, sfreq in ((1, 160.0), (88, 128.0)):
        for run in (4, 8, 12):
            write_physionet(tmp_path / "eegmmidb", subject, run, sfreq)
    options = ("--dataset", "physionet", "--data", tmp_path, "--method", "csp")
    results = evaluate(*options).results
    assert [(r["subject"], r["n_test"]) for r in results] == [
        (subject, count) for subject in ("S001", "S088") for count in (20, 10)
    ]
    assert min(result["accuracy"] for result in results) >= 0.7
    assert "lacks S002R04.edf" in evaluate(*options, "--subjects", "1-2", status=2).stderr
    assert "1 to 109" in evaluate(*options, "--subjects", "110", status=2).stderr


@pytest.fixture
def offline_mne(monkeypatch, tmp_path):
    """MNE's data folder, with any real download made to fail."""

    def fetch(*_, **__):
        raise ConnectionError("no network")

    monkeypatch.setattr("pooch.Pooch.fetch", fetch)
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    return tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0"


def test_the_downloader_uses_what_mne_already_has(evaluate, offline_mne):
    for run in (1, 6, 10, 14):
        write_physionet(offline_mne, 5, run, 160.0)
    options = ("--dataset", "physionet-feet", "--method", "csp", "--subjects")
    assert [result["subject"] for result in evaluate(*options, "5").results] == ["S005"] * 2
    assert "--data FOLDER" in evaluate(*options, "6", status=2).stderr


def test_a_real_subject_glances_at_the_cue(evaluate, data):
    options = ("--dataset", "physionet", "--data", data, "--subjects", 7, "--method", "csp")
    results = evaluate(*options).results
    assert [(r["method"], r["n_test"]) for r in results] == [
        (method, count) for method in ("csp", "eyes-only") for count in (30, 15)
    ]
    assert min(result["accuracy"] for result in results) >= 0.8


@pytest.fixture
def iva(tmp_path):
    recording = simulate_recording(
        trials_per_class=14, classes=("right", "feet"), channels=CHANNELS, sfreq=100.0, seed=1
    )
    cues = [event for event in recording.events if event.label in ("right", "feet")]
    codes = np.array([1.0 if cue.label == "right" else 2.0 for cue in cues])
    content = {
        "cnt": np.rint(recording.read(0, recording.n_samples).T * 10).astype(np.int16),
        "mrk": {
            "pos": np.array([cue.sample + 1.0 for cue in cues]),
            "y": np.where(np.arange(28) < 20, codes, np.nan),
            "className": np.array(["right", "foot"], dtype=object),
        },
        "nfo": {"name": "aa", "fs": 100, "clab": np.array(CHANNELS, dtype=object)},
    }
    (tmp_path / "100Hz").mkdir()
    savemat(tmp_path / "100Hz/data_set_IVa_aa.mat", content)
    savemat(tmp_path / "true_labels_aa.mat", {"true_y": codes, "test_idx": np.arange(21, 29)})
    return replace(recording, events=tuple(cues)), codes


def test_iva_is_read_in_microvolts_with_cues_counted_from_zero(iva, tmp_path):
    expected, _ = iva
    found = read_iva(tmp_path / "100Hz/data_set_IVa_aa.mat", labels=tmp_path / "true_labels_aa.mat")
    assert (found.events, found.channels, found.sfreq) == (expected.events, expected.channels, 100)
    np.testing.assert_allclose(found.read(5, 500), expected.read(5, 500), atol=0.051)


def test_iva_is_evaluated_and_its_label_file_checked(iva, evaluate, tmp_path):
    options = ("--dataset", "bci-iii-iva", "--data", tmp_path, "--method", "csp")
    results = evaluate(*options).results
    assert [(r["subject"], r["n_test"]) for r in results] == [("aa", 18), ("aa", 10)]
    assert min(result["accuracy"] for result in results) >= 0.7

    savemat(tmp_path / "true_labels_aa.mat", {"true_y": 3 - iva[1]})
    assert "another subject's" in evaluate(*options, status=2).stderr
    (tmp_path / "true_labels_aa.mat").unlink()
    assert "8 of 28 trials have no label" in evaluate(*options).stderr
    savemat(tmp_path / "100Hz/data_set_IVa_aa.mat", {"cnt": np.zeros((9, 2))})
    assert "not laid out as" in evaluate(*options, status=2).stderr
    (tmp_path / "100Hz/data_set_IVa_aa.mat").write_text("damaged")
    assert "as a MATLAB file" in evaluate(*options, status=2).stderr
