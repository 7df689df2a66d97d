from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from calibration.training import TrainingOptions, train
from rtbci.decoders.features.evoked import choose_intervals
from rtbci.decoders.features.ssd import ssd_filters
from rtbci.decoders.published.erp_csp import ErpCspDecoder
from rtbci.decoders.statistics.signed_r2 import signed_r2
from rtbci.engine import Decision, decode_recording
from rtbci.errors import UserError
from rtbci.recordings import Event, read_recording


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_signed_r2_is_the_signed_square_of_the_point_biserial_correlation():
    values, first = noise(30, 5), np.arange(30) < 12
    r = np.array([stats.pointbiserialr(first, column).statistic for column in values.T])
    np.testing.assert_allclose(signed_r2(values[first], values[~first]), np.sign(r) * r**2)
    assert (signed_r2(np.full((3, 2), 0.1), np.full((4, 2), 0.1)) == 0).all()


def test_intervals_end_where_the_scalp_pattern_changes():
    trials, codes = noise(60, 4, 100), np.arange(60) % 2
    trials[codes == 0, 0, 20:40] += 4
    trials[codes == 0, 1, 40:52] -= 2
    assert choose_intervals(trials, codes, 100.0, count=2).tolist() == [[20, 40], [40, 52]]


def test_every_class_gets_its_own_interval():
    trials, codes = noise(90, 4, 100), np.arange(90) % 3
    expected = [[8, 20], [40, 52], [80, 92]]
    for code, (start, stop) in enumerate(expected):
        trials[codes == code, code, start:stop] += 6 - 2 * code
    assert choose_intervals(trials, codes, 100.0, count=1).tolist() == expected


def test_ssd_finds_a_weak_rhythm_under_broadband_sources():
    rng = np.random.default_rng(0)
    sources = 5 * rng.normal(size=(20, 6, 256))
    sources[:, 0] = np.sin(2 * np.pi * 11 * np.arange(256) / 128 + rng.uniform(0, 7, (20, 1)))
    trials = rng.normal(size=(8, 6)) @ sources
    filters = ssd_filters(trials + 1e4 * rng.normal(size=(8, 1)), 128.0, (8.0, 14.0), count=15)
    assert filters.shape == (6, 8)
    assert abs(np.corrcoef((filters[0] @ trials).ravel(), sources[:, 0].ravel())[0, 1]) > 0.95


def test_electrode_offsets_change_nothing():
    trials, labels = noise(20, 3, 4, 210), np.arange(20) % 2
    shifted = trials.copy()
    shifted[:, 0] += 3e4 * noise(20, 4, 1)
    scores = [ErpCspDecoder(100.0).fit(x, labels).class_scores(x) for x in (trials, shifted)]
    np.testing.assert_allclose(*scores, atol=1e-4)


def test_the_notes_name_a_slow_difference_near_the_eyes():
    trials, labels = noise(20, 3, 3, 210), np.arange(20) % 2
    trials[labels == 0, 0, 0, 50:] += 5
    caution, place = ErpCspDecoder(100.0, channels=["F7", "C3", "C4"]).fit(trials, labels).notes()
    assert "slow potentials" in caution and "eye" in caution
    assert "F7, near the eyes, from 0.4" in place


@pytest.mark.parametrize("tmin", [-1.0, 0.0, 2.0])
def test_windows_may_start_anywhere(tmin):
    trials, labels = noise(40, 3, 3, 150), np.arange(40) % 2
    trials[labels == 0, 0, 1, 100 if tmin < 0 else 20 :] += 5
    decoder = ErpCspDecoder(100.0, tmin).fit(trials[:20], labels[:20])
    assert decoder.score(trials[20:], labels[20:]) >= 0.85


def test_selection_keeps_the_rhythms_from_drowning_among_the_intervals():
    trials, labels = noise(60, 3, 32, 210), np.arange(60) % 2
    trials[labels == 0, 1, :16] *= 1.3
    decoder = ErpCspDecoder(100.0, selection=True).fit(trials[:20], labels[:20])
    assert decoder.selector_.selected_.min() >= 32 * len(decoder.intervals_)
    assert decoder.score(trials[20:], labels[20:]) >= 0.9


def test_a_window_that_ends_at_the_cue_is_refused():
    with pytest.raises(UserError, match="--window"):
        ErpCspDecoder(100.0, -1.0).fit(noise(8, 3, 3, 100), np.arange(8) % 2)


def test_it_tells_stimulus_from_none_in_the_eeglab_recording(data):
    """Squares come 3 s apart. A `none` goes midway between two, and both get a 1 s window."""
    recording = read_recording(data / "formats/eeglab/eeglab_data.set")
    squares = np.array([event.sample for event in recording.events if event.label == "square"])
    midway = ((squares[:-1] + squares[1:]) // 2)[np.diff(squares) > 2.5 * recording.sfreq]
    events = [Event(int(sample), "stimulus") for sample in squares]
    events = sorted(events + [Event(int(sample), "none") for sample in midway])
    half = len(events) // 2
    options = TrainingOptions(
        classes={"stimulus": ["stimulus"], "none": ["none"]},
        method="erp-csp",
        window=(-0.1, 1.0),
        folds=0,
        continuous=False,
    )
    model = train([replace(recording, events=tuple(events[:half]))], options)
    outputs = decode_recording(model, replace(recording, events=tuple(events[half:])))
    hits = [out.best == out.truth for out in outputs if isinstance(out, Decision)]
    print(f"{sum(hits)} of {len(hits)} correct")
    assert len(hits) == len(events) - half
    assert np.mean(hits) >= 0.75


def test_the_eye_check_warns_on_physionet(cli, physionet, tmp_path):
    files = [physionet(1, run) for run in (4, 8)]
    classes = ["--class", "left=T1", "--class", "right=T2"]
    result = cli(
        "train", *files, *classes, "--method", "erp-csp", "-o", tmp_path / "m.rtbci", "--json"
    )
    assert result.records[-1]["eye_warning"] is True
    assert any("slow potentials" in note for note in result.records[-1]["notes"])
