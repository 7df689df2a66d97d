import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from calibration.training import TrainingOptions, train
from rtbci.decoders.features.regularity import fuzzy_entropy, quantized_entropy, sample_entropy
from rtbci.decoders.published.erd_entropy import ENTROPIES, ErdEntropyDecoder, laplacian
from simulators.head import cap


def rhythms(*shape):
    rng = np.random.default_rng(0)
    return np.sin(0.8 * np.arange(shape[-1])) + rng.normal(scale=0.5, size=shape)


def templates(x, length, count):
    return np.array([x[start : start + length] for start in range(count)])


def plain_fuzzy_entropy(x, dimension, tolerance):
    def likeness(length):
        found = templates(x, length, len(x) - dimension)
        distances = [np.abs(a - b).max() for i, a in enumerate(found) for b in found[:i]]
        return np.mean(np.exp(-np.square(distances) / tolerance))

    return -np.log(likeness(dimension + 1) / likeness(dimension))


def plain_quantized_entropy(x, dimension, tolerance):
    found = templates(x, dimension, len(x) - dimension)
    codebook = [found[0]]
    for template in found[1:]:
        if all(np.sum((template - code) ** 2) > tolerance for code in codebook):
            codebook.append(template)
    posterior = []
    for code in codebook:
        gamma = np.exp(-np.sum((found - code) ** 2, axis=1) / (2 * tolerance))
        squares = np.sum((found - np.average(found, axis=0, weights=gamma)) ** 2, axis=1)
        variance = np.average(squares, weights=gamma)
        posterior.append(np.mean(np.exp(-squares / (2 * variance))) * np.mean(gamma))
    posterior = np.array(posterior) / np.sum(posterior)
    return -np.sum(posterior * np.log(posterior))


@pytest.mark.parametrize(("dimension", "tolerance"), [(2, 0.2), (2, 0.8), (3, 0.5)])
def test_sample_entropy_agrees_with_antropy(dimension, tolerance):
    windows = rhythms(5, 250)
    expected = [antropy.sample_entropy(x, order=dimension, tolerance=tolerance) for x in windows]
    np.testing.assert_allclose(sample_entropy(windows, dimension, tolerance), expected, rtol=1e-12)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(
    ("entropy", "plain"),
    [(fuzzy_entropy, plain_fuzzy_entropy), (quantized_entropy, plain_quantized_entropy)],
)
def test_entropies_agree_with_their_formulas(entropy, plain, dimension):
    windows = rhythms(2, 6, 80)
    expected = np.apply_along_axis(plain, -1, windows, dimension, 0.3)
    np.testing.assert_allclose(entropy(windows, dimension, 0.3), expected, rtol=1e-10)


@pytest.mark.parametrize("name", ENTROPIES)
def test_a_flat_signal_has_no_entropy(name):
    entropy, dimension, tolerance = ENTROPIES[name]
    assert entropy(np.full((1, 80), 7.0), dimension, tolerance) == pytest.approx(0)


@pytest.mark.parametrize("name", ENTROPIES)
@given(
    steps=arrays(np.int8, (2, 20), elements=st.integers(-3, 3)),
    size=st.sampled_from([1e-9, 1.0, 1e6]),
    dimension=st.integers(1, 5),
)
def test_ties_and_extreme_sizes_stay_finite(name, steps, size, dimension):
    values = ENTROPIES[name][0](size * steps, dimension, 0.3)
    assert np.isfinite(values).all() and (values >= 0).all()


def test_no_match_at_all_is_the_largest_entropy():
    assert sample_entropy(np.arange(12.0), 2, 0.5) == pytest.approx(np.log(45))


def test_the_laplacian_uses_the_four_neighbours():
    names = cap(64)
    row = dict(zip(names, laplacian(names)[names.index("C3")], strict=True))
    assert {name for name in names if row[name] < 0} == {"FC3", "CP3", "C1", "C5"}
    assert sum(row.values()) == pytest.approx(0)


@pytest.mark.parametrize("names", [["C3", "Cz", "C4"], [f"Ch{n}" for n in range(1, 17)]])
def test_sparse_and_unnamed_caps_get_no_laplacian(names):
    assert (laplacian(names) == np.eye(len(names))).all()


@pytest.mark.parametrize("name", ENTROPIES)
def test_each_entropy_finds_the_planted_channels(name, calibration_recording):
    options = TrainingOptions(
        method="erd-entropy", method_options={"entropy": name}, folds=3, continuous=False
    )
    model = train([calibration_recording], options)
    assert {model.decoder.channels[row] for row in model.decoder.kept_[:2]} == {"C3", "C4"}
    assert model.training["cv_accuracy"] >= 0.9


def test_scaled_by_segment_it_reads_regularity_and_ignores_amplitude():
    labels = np.arange(20) % 2
    trials = np.random.default_rng(1).normal(size=(20, 3, 160))
    trials[labels == 0, 1] += 5 * np.sin(0.8 * np.arange(160))
    decoder = ErdEntropyDecoder(80.0, entropy="sample", scale="segment")
    decoder.fit(trials[:10], labels[:10])
    assert decoder.score(trials[10:], labels[10:]) == 1
    np.testing.assert_allclose(decoder.class_scores(4 * trials), decoder.class_scores(trials))
