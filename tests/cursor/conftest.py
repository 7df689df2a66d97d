import pytest

from calibration.training import TrainingOptions, train
from simulators.sessions import simulate_recording


@pytest.fixture(scope="session")
def quick_model():
    """Trains a small montage with a method that has no search."""

    def make(classes=("left", "right"), *, baseline=20, trials_per_class=10, **traits):
        traits = {"channels": 13, "sfreq": 128.0, "seed": 1} | traits
        recording = simulate_recording(
            classes=classes, trials_per_class=trials_per_class, baseline=baseline, **traits
        )
        options = TrainingOptions(classes={name: [name] for name in classes}, method="tangent")
        return train([recording], options)

    return make


@pytest.fixture(scope="session")
def four_class_model(quick_model):
    return quick_model(("left", "right", "feet", "tongue"))
