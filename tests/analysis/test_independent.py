"""Against other libraries, and on real recordings."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.decoding import CSP
from mne.time_frequency import tfr_array_morlet
from mne_connectivity import spectral_connectivity_epochs

from calibration.analysis import csp_patterns, evoked
from calibration.analysis.erd_curves import imagery_change
from calibration.analysis.wpli import wpli
from rtbci.recordings import read_recording


def test_wpli_agrees_with_mne_connectivity(skilled):
    rows = [skilled.names.index(name) for name in ("FC4", "CP4", "C3", "Oz")]
    signals = skilled.signals[skilled.codes == 0][:, rows]
    frequencies = np.array([8.0, 12.0, 20.0, 28.0])
    theirs = spectral_connectivity_epochs(
        signals,
        method="wpli",
        mode="cwt_morlet",
        sfreq=skilled.sfreq,
        cwt_freqs=frequencies,
        cwt_n_cycles=frequencies / 2,
        verbose="error",
    ).get_data("dense")
    ours = wpli(tfr_array_morlet(signals, skilled.sfreq, frequencies, n_cycles=frequencies / 2))
    below = np.tril_indices(len(rows), -1)
    np.testing.assert_allclose(ours[below], theirs[below], atol=1e-9)


@given(st.integers(0, 1000), st.floats(-0.9, 0.9))
def test_wpli_of_a_pair_ignores_volume_conduction(seed, leak):
    spectra = np.random.default_rng(seed).normal(size=(12, 2, 3, 2)) @ [1, 1j]
    mixed = np.array([[1, leak], [leak, 1]]) @ spectra
    np.testing.assert_allclose(wpli(mixed), wpli(spectra), atol=1e-9)


def test_csp_patterns_agree_with_mne(skilled):
    band, window = (8.0, 12.0), (1.0, 2.0)
    cell = skilled.spectra[:, :, skilled.within(band)][..., skilled.during(window)]
    cell = cell.reshape(*cell.shape[:2], -1).astype(complex)
    csp = CSP(2, reg=0.1, component_order="alternate", rank="full")
    with mne.use_log_level("error"):
        csp.fit(np.concatenate([cell.real, cell.imag], axis=-1), skilled.codes == 0)
    ours = csp_patterns.patterns(skilled, 0, band, window)
    for mine, theirs in zip(ours, csp.patterns_, strict=False):
        assert abs(np.corrcoef(mine, theirs)[0, 1]) > 0.99


@pytest.mark.filterwarnings("ignore::rtbci.errors.RtbciWarning")
def test_erd_is_lateralised_in_the_graz_recording(data, study_of):
    recording = read_recording(data / "formats/gdf/graz_left_right.gdf")
    study = study_of(recording, classes={"left": ["769"], "right": ["770"]})
    left, right = imagery_change(study)[0]
    # The file gives no positions: its first and third channels are the two sides.
    assert (left.argmin(), right.argmin()) == (2, 0)
    assert left[2] < -0.6 and right[0] < -0.6
    assert right[0] < left[0] - 0.4 and left[2] < right[2]


def test_a_glance_shows_in_the_evoked_response(physionet, study_of):
    recordings = [read_recording(physionet(1, run)) for run in (4, 8)]
    study = study_of(*recordings, classes={"left": ["T1"], "right": ["T2"]})
    assert evoked.explain(study).summary.endswith(
        "beside the eyes, so likely an artefact. A glance reaches every electrode, "
        "so it may account for both."
    )
