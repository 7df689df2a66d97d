"""Public recordings from other people's equipment, against what is known to be in them."""

import mne
import numpy as np
import pytest
import pyxdf

from rtbci.errors import UserError
from rtbci.recordings import read_recording
from rtbci.recordings.summary import summarize

# The rate, EEG channels, samples, some events' counts, and the range of the amplitude in µV.
EXPECTED = {
    "gdf/*.gdf": (256, 4, 97_419, {"769": 20, "770": 20}, (2, 10)),
    "bci2000/*.dat": (160, 64, 19_696, {"1": 8, "2": 7}, (5, 50)),
    "bdf/*.bdf": (500, 3, 5000, {"1": 7, "2": 1, "4": 1}, (20, 200)),
    "brainvision/*.vhdr": (1000, 26, 7900, {"Stimulus/S255": 5, "Event/254": 3}, (5, 50)),
    "eeglab/*.set": (128, 30, 30_504, {"square": 80, "rt": 74}, (5, 50)),
    "xdf/switch_example.xdf": (256, 16, 34_320, {"switch,3,0,2": 15}, (5, 50)),
    "xdf/clock_resets.xdf": (100, 8, 27_815, {"Test-1-2-3": 39}, (0.2, 0.4)),
    "xdf/minimal.xdf": (10, 3, 9, {"Hello": 2}, (1, 200)),
    "openbci/20s*.txt": (250, 8, 17_962, {}, (5, 50)),
    "openbci/OpenBCI*.txt": (250, 8, 22_490, {}, (20, 200)),
    "brainflow/*.csv": (250, 8, 2405, {"1": 9}, (5, 100)),
    "muse-lsl/*.csv": (256, 4, 30_732, {"1": 108, "2": 89}, (5, 50)),
    "labelled_csv/*.csv": (231, 8, 37_050, {"Rest": 4, "Left": 4, "Right": 4}, (5, 50)),
    "openvibe/*.csv": (512, 4, 5312, {}, (0.5, 2)),
}


@pytest.mark.parametrize("pattern", EXPECTED)
def test_formats(data, read_quietly, pattern):
    sfreq, n_eeg, n_samples, events, (low, high) = EXPECTED[pattern]
    (path,) = (data / "formats").glob(pattern)
    found = summarize(read_quietly(path))
    assert found["sfreq"] == pytest.approx(sfreq, abs=1 if "labelled" in pattern else 0)
    assert (len(found["eeg_channels"]), found["n_samples"]) == (n_eeg, n_samples)
    assert events.items() <= found["events"].items() and bool(events) == bool(found["events"])
    assert low < found["median_std_uv"] < high
    assert found["n_gaps"] == int("clock_resets" in pattern or "labelled" in pattern)


def test_a_file_with_no_eeg(data):
    with pytest.raises(UserError, match="no EEG samples"):
        read_recording(data / "formats/xdf/empty_streams.xdf")


@pytest.mark.parametrize(("name", "tolerance"), [("clock_resets", 4), ("switch_example", 1)])
def test_xdf_agrees_with_pyxdf(data, read_quietly, name, tolerance):
    path = data / f"formats/xdf/{name}.xdf"
    streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    (signal,) = [s for s in streams if s["info"]["type"] == ["EEG"]]
    times = np.sort(np.concatenate([s["time_stamps"] for s in streams if s is not signal]))
    nearest = [np.argmin(np.abs(signal["time_stamps"] - time)) for time in times]
    recording = read_quietly(path)
    assert (recording.read(0, recording.n_samples) == signal["time_series"].T).all()
    assert [e.sample for e in recording.events] == pytest.approx(nearest, abs=tolerance)


def test_physionet_agrees_with_mne(physionet):
    recording, raw = read_recording(physionet(1, 4)), mne.io.read_raw(physionet(1, 4), verbose=0)
    np.testing.assert_allclose(recording.read(0, raw.n_times), raw.get_data() * 1e6, atol=1e-9)
    assert [e.sample for e in recording.events] == np.rint(raw.annotations.onset * 160).tolist()
