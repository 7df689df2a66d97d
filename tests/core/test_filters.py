import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import freqz, group_delay

from rtbci.errors import UserError
from rtbci.preprocessing.filters import (
    band_taps,
    filter_bank,
    minimum_phase_taps,
    resampler,
    working_rate,
)
from rtbci.preprocessing.trials import cut_windows
from rtbci.recordings import Recording


def cut(samples, rate, cue, window, sfreq, **options):
    recording = Recording.from_array(samples, rate, ["C3", "C4"], **options)
    return next(cut_windows(recording, [cue], window, names=["C3"], sfreq=sfreq, bands=[(8, 30)]))


@pytest.mark.parametrize("sfreq", [100, 125, 128, 160, 200, 250, 256])
def test_band_pass_is_linear_phase_quick_and_shuts_out_the_eyes(sfreq):
    taps = band_taps((8, 30), sfreq)
    gain = np.abs(freqz(taps, worN=np.linspace(0, 3, 100), fs=sfreq)[1])
    assert gain.max() < 10 ** (-50 / 20)
    assert np.abs(freqz(taps, worN=[12, 20, 26], fs=sfreq)[1]) == pytest.approx(1, abs=0.02)
    assert taps == pytest.approx(taps[::-1])
    assert len(taps) // 2 / sfreq <= 0.35


@pytest.mark.parametrize("sfreq", [64, 100, 125, 128, 160, 200, 230.4, 250, 256, 261])
def test_the_minimum_phase_band_pass_is_quicker_and_shuts_out_the_eyes_too(sfreq):
    taps = minimum_phase_taps((8, 30), sfreq)[::-1]
    assert np.abs(freqz(taps, worN=np.linspace(0, 3, 100), fs=sfreq)[1]).max() < 10 ** (-50 / 20)
    assert np.abs(freqz(taps, worN=[12, 20, 26], fs=sfreq)[1]) == pytest.approx(1, abs=0.02)
    assert group_delay((taps, 1), w=[10, 12, 20], fs=sfreq)[1].max() / sfreq < 0.1


@pytest.mark.parametrize(
    ("rate", "expected"), [(160, 160), (256, 256), (500, 250), (512, 256), (2048, 256)]
)
def test_working_rate(rate, expected):
    assert working_rate(rate) == expected


@pytest.mark.parametrize(
    ("rate", "sfreq"), [(160, 160), (1000, 250), (512, 160), (128, 250), (230.4, 250)]
)
def test_a_rhythm_keeps_its_phase_at_the_cue_despite_a_large_offset(rate, sfreq):
    times = np.arange(round(20 * rate)) / rate
    samples = np.tile(50_000 + 10 * np.sin(2 * np.pi * 17 * times), (2, 1))
    window = cut(samples, rate, round(10 * rate), (0, 1), sfreq)[0, 0]
    assert window == pytest.approx(10 * np.sin(2 * np.pi * 17 * np.arange(sfreq) / sfreq), abs=0.2)


def test_resampling_does_not_fold_high_frequencies_into_the_band():
    samples = np.tile(100 * np.sin(2 * np.pi * 230 * np.arange(5000) / 1000), (2, 1))
    assert np.abs(cut(samples, 1000, 2000, (0, 1), 250)).max() < 0.1


def test_an_offset_does_not_ring_at_the_start():
    assert np.abs(cut(np.full((2, 500), 80_000.0), 160, 0, (0, 1), 160)).max() < 1e-6


@pytest.mark.parametrize("rate", [160, 1000])
def test_a_trial_may_end_on_the_last_sample_but_not_after_it(rate):
    samples = np.random.default_rng(0).normal(size=(2, 5 * rate))
    assert cut(samples, rate, 4 * rate, (0, 1), 160).shape == (1, 1, 160)
    assert "ended" in cut(samples, rate, 4 * rate, (0, 1.01), 160)


def test_a_gap_spoils_only_the_windows_within_the_filters_reach():
    samples = np.random.default_rng(0).normal(size=(2, 1600))
    assert "gap" in cut(samples, 160, 830, (0, 1), 160, gaps=[800])
    assert cut(samples, 160, 840, (0, 1), 160, gaps=[800]).shape == (1, 1, 160)


def test_a_nan_leaves_the_filter():
    samples = np.random.default_rng(0).normal(size=(2, 1600))
    spoiled = samples.copy()
    spoiled[:, [0, 700]] = np.nan
    assert np.array_equal(cut(spoiled, 160, 800, (0, 1), 160), cut(samples, 160, 800, (0, 1), 160))


@given(st.lists(st.integers(0, 900), max_size=12), st.sampled_from([128.0, 160.0, 250.0, 1000.0]))
def test_output_is_the_same_to_the_bit_for_any_chunking(cuts, rate):
    samples = np.random.default_rng(0).normal(size=(900, 3))

    def filtered(chunks):
        first, second = resampler(rate, 160.0), filter_bank([(8, 30), (0, 5)], 160.0)
        return np.concatenate([second.push(first.push(chunk)[:, 0]) for chunk in chunks])

    assert np.array_equal(filtered(np.split(samples, sorted(cuts))), filtered([samples]))


def test_a_rate_too_low_for_the_band_is_refused():
    with pytest.raises(UserError, match="too low"):
        band_taps((8, 30), 50)
