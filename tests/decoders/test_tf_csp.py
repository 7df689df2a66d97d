import numpy as np
from scipy.signal import freqz

from rtbci.decoders.features.spatial_filters import log_power
from rtbci.decoders.published.tf_csp import TfCspDecoder
from rtbci.decoders.selection import fisher_ratios
from rtbci.preprocessing.filters import band_taps


def test_it_finds_the_band_time_and_channel_of_a_brief_burst():
    decoder = TfCspDecoder(100.0, 0.5, overlap=0.0)
    labels = np.arange(40) % 2
    trials = np.random.default_rng(0).normal(size=(40, len(decoder.bands), 6, 300))
    band = decoder.bands.index((18.0, 22.0))
    trials[labels == 0, band, 4, 100:200] *= 2
    decoder.fit(trials[:20], labels[:20])
    assert decoder.score(trials[20:], labels[20:]) == 1
    assert decoder.notes() == ["The classes differ most at 18-22 Hz, from 1.50 to 2.50 s."]
    tile = decoder.tiles_.tolist().index([band, 100, 200])
    assert np.abs(decoder.filters_[tile][0]).argmax() == 4


def test_noise_does_not_look_useful_to_the_classifier():
    rng, labels = np.random.default_rng(0), np.arange(20) % 2
    # A narrow band holds few independent values a second, which CSP readily overfits.
    trials = rng.normal(size=(20, 1, 32, 8)) @ rng.normal(size=(8, 100))
    decoder = TfCspDecoder(100.0, high=12).fit(trials, labels)
    seen = fisher_ratios(log_power(decoder.filters_[0] @ trials[:, 0]), labels)
    assert decoder.selector_.ratios_.max() < 0.7 < 1.5 < seen.max()


def test_the_default_bank_shuts_out_the_eyes():
    for band in TfCspDecoder(160.0).bands:
        _, gain = freqz(band_taps(band, 160.0), worN=np.linspace(0, 3, 61), fs=160.0)
        assert 20 * np.log10(np.abs(gain).max()) < -50


def test_the_thesis_bank_has_17_bands_and_a_caution():
    decoder = TfCspDecoder(100.0, low=4, high=40)
    assert (len(decoder.bands), decoder.bands[0], decoder.bands[-1]) == (17, (4, 8), (36, 40))
    decoder.fit(np.random.default_rng(0).normal(size=(8, 17, 3, 100)), np.arange(8) % 2)
    assert "eye movements" in decoder.notes()[-1]
