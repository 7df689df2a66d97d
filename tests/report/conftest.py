import pytest

from calibration.report import building
from calibration.training import TrainingOptions, train
from simulators.sessions import simulate_recording


@pytest.fixture(scope="session")
def small_recording():
    return simulate_recording(trials_per_class=12, channels=7, sfreq=128, skill=1.0, seed=7)


@pytest.fixture(scope="session")
def quick_train():
    def fit(recording, method="csp", **options):
        return train([recording], TrainingOptions(method=method, continuous=False, **options))

    return fit


@pytest.fixture(scope="session")
def small_model(quick_train, small_recording):
    return quick_train(small_recording)


@pytest.fixture
def no_analyses(monkeypatch):
    """For tests of the model's chapter, which need not wait for the participant's."""
    monkeypatch.setattr(building, "ANALYSES", {})
