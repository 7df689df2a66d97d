import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from rtbci.recordings import Event
from simulators.participant import Participant
from simulators.sessions import record, simulate_recording


def power(recording, name, band, spans):
    row = recording.names("eeg").index(name)
    segments = [recording.read(start, stop)[row] for start, stop in spans]
    frequencies, spectra = welch(np.array(segments), recording.sfreq, nperseg=250)
    return spectra[:, (frequencies >= band[0]) & (frequencies <= band[1])].mean()


@settings(max_examples=8)
@given(st.lists(st.integers(0, 1500), max_size=10))
def test_the_eeg_does_not_depend_on_chunk_size(cuts):
    def generate(sizes):
        participant = Participant(seed=3)
        participant.hear("right", 200)
        return np.concatenate([participant.generate(size) for size in sizes], axis=1)

    assert np.allclose(generate(np.diff([0, *sorted(cuts), 1500])), generate([1500]))


def test_with_no_skill_the_cues_leave_no_trace():
    left, right = (simulate_recording(cues=[c] * 3, skill=0, seed=0) for c in ("left", "right"))
    assert np.array_equal(left.read(0, left.n_samples), right.read(0, right.n_samples))


@pytest.mark.parametrize("band", [(9, 13), (18, 24)])
@pytest.mark.parametrize(("cue", "opposite", "same"), [("left", "C4", "C3"), ("right", "C3", "C4")])
def test_rhythms_fall_over_the_opposite_hemisphere(
    calibration_recording, band, cue, opposite, same
):
    events = calibration_recording.events
    spans = [(e.sample + 250, e.sample + 1000) for e in events if e.label == cue]
    quiet, busy = (power(calibration_recording, name, band, spans) for name in (opposite, same))
    assert quiet < 0.6 * busy


def test_background_hum_blinks_and_volume_conduction(calibration_recording):
    recording, whole = calibration_recording, [(0, calibration_recording.n_samples)]
    assert power(recording, "Pz", (2, 4), whole) > 4 * power(recording, "Pz", (30, 40), whole)
    assert power(recording, "Pz", (50, 50), whole) > 4 * power(recording, "Pz", (44, 47), whole)
    signal = dict(zip(recording.names("eeg"), recording.read(*whole[0]), strict=True))
    assert signal["Fp1"].max() > 1.5 * signal["Pz"].max()
    near, far = (np.corrcoef(signal["Pz"], signal[name])[0, 1] for name in ("CPz", "F7"))
    assert near > far + 0.2


def test_closed_eyes_raise_alpha_and_stop_blinks():
    events = [Event(0, "eyes_closed"), Event(7500, "eyes_open"), Event(15_000, "baseline_end")]
    recording = record(Participant(seed=0), events, name="eyes")
    closed, opened = (power(recording, "Oz", (8, 12), [(s, s + 7000)]) for s in (250, 7750))
    assert closed > 4 * opened
    front = recording.read(0, 15_000)[recording.names("eeg").index("Fp1")]
    assert front[250:7500].max() < 60 < front[7500:].max()
