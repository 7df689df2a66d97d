"""What erp-csp, tf-csp and erd-entropy all promise."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from calibration.training import TrainingOptions, train
from rtbci.archive import read_archive
from rtbci.decoders.features.sliding import segment_bounds
from rtbci.decoders.table import METHODS
from rtbci.engine import Decision, decode_recording
from rtbci.errors import UserError
from rtbci.model import load_model
from rtbci.storable import decode
from simulators.head import cap
from simulators.sessions import simulate_recording

NAMES = ("erp-csp", "tf-csp", "erd-entropy")
every_method = pytest.mark.parametrize("method", NAMES)
SFREQ = 128.0


def planted(method, *, n_classes=2, n_channels=8, seconds=2.0, per_class=10, seed=0, **options):
    """An unfitted decoder, and noise in which each class amplifies and shifts some channels."""
    decoder = METHODS[method](SFREQ, channels=cap(n_channels), **options)
    codes = np.arange(per_class * n_classes) % n_classes
    shape = (len(codes), len(decoder.bands), n_channels, round(seconds * SFREQ))
    trials = np.random.default_rng(seed).normal(size=shape)
    for trial, code in zip(trials, codes, strict=True):
        own = slice(code, None, 8)
        trial[:, own] *= 6
        trial[0, own, round(0.2 * SFREQ) :] += 8
    return decoder, trials, np.array(["a", "b", "c", "d"])[codes]


def decisions(model, recording):
    return [out for out in decode_recording(model, recording) if isinstance(out, Decision)]


@every_method
def test_a_saved_model_decodes_the_virtual_participant(
    method, calibration_recording, test_recording, tmp_path
):
    options = TrainingOptions(method=method, folds=0, continuous=False)
    model = train([calibration_recording], options)
    model.save(tmp_path / "model.rtbci")
    before = decisions(model, test_recording)
    assert decisions(load_model(tmp_path / "model.rtbci"), test_recording) == before
    assert np.mean([decision.best == decision.truth for decision in before]) >= 0.8


@every_method
def test_a_participant_without_skill_is_at_chance(method):
    recording = simulate_recording(skill=0.0, seed=3, channels=8, sfreq=SFREQ)
    model = train([recording], TrainingOptions(method=method, folds=3, continuous=False))
    assert model.training["cv_accuracy"] < model.training["chance_threshold"]


@every_method
@pytest.mark.parametrize(
    ("n_classes", "n_channels", "seconds"),
    [(2, 2, 2.0), (3, 3, 2.0), (4, 8, 2.0), (2, 8, 0.5), (2, 128, 0.6)],
)
def test_any_number_of_classes_and_channels(method, n_classes, n_channels, seconds):
    layout = {"n_classes": n_classes, "n_channels": n_channels, "seconds": seconds}
    decoder, trials, labels = planted(method, **layout)
    _, unseen, truth = planted(method, seed=1, **layout)
    fitted = clone(decoder).fit(trials, labels)
    assert fitted.score(unseen, truth) >= 0.9
    np.testing.assert_allclose(fitted.class_scores(unseen[:1]), fitted.class_scores(unseen)[:1])


@every_method
def test_flat_and_bridged_channels_give_finite_scores(method):
    decoder, trials, labels = planted(method, per_class=3)
    trials[:, :, 2], trials[:, :, 3] = 0.0, trials[:, :, 4]
    decoder.fit(trials, labels)
    assert np.isfinite(decoder.predict_proba(np.concatenate([trials, 0 * trials[:1]]))).all()


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("erp-csp", "intervals", 0),
        ("erp-csp", "ssd_components", 1),
        ("erp-csp", "per_end", True),
        ("tf-csp", "low", 2.0),
        ("tf-csp", "high", 10.0),
        ("tf-csp", "high", float("nan")),
        ("tf-csp", "segment", 0.0),
        ("tf-csp", "overlap", 1.0),
        ("erd-entropy", "entropy", "shannon"),
        ("erd-entropy", "scale", ["segment"]),
        ("erd-entropy", "dimension", 1.5),
        ("erd-entropy", "tolerance", "wide"),
        ("erd-entropy", "tolerance", 0),
        ("erd-entropy", "channels_per_class", 0),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(UserError, match=option):
        decoder, trials, labels = planted(method, **{option: value})
        decoder.fit(trials, labels)


@every_method
def test_a_decoder_saved_by_the_first_release_scores_as_it_did(method):
    content, arrays = read_archive(Path(__file__).parent / f"fixtures/{method}-1.zip", "decoder")
    assert METHODS[method]  # Importing a method registers its classes.
    saved = decode(content["saved"], arrays)
    np.testing.assert_allclose(saved["decoder"].class_scores(saved["trials"]), saved["scores"])


def test_decoding_does_not_import_the_libraries_that_fit():
    code = (
        "import sys; from rtbci.decoders.table import METHODS\n"
        f"for name in {NAMES}: METHODS[name]\n"
        "print(sorted({'mne.decoding', 'pyriemann'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("n_samples", "expected"),
    [
        (200, [[0, 100], [50, 150], [100, 200]]),
        (160, [[0, 100], [60, 160]]),
        (110, [[0, 110]]),
        (50, [[0, 50]]),
    ],
)
def test_segments_cover_the_whole_trial(n_samples, expected):
    assert segment_bounds(n_samples, 100.0, 1.0, 0.5).tolist() == expected
