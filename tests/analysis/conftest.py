import pytest

from calibration.analysis.collecting import collect_study
from simulators.sessions import simulate_recording


@pytest.fixture(scope="session")
def study_of():
    def collect(*recordings, classes=None):
        return collect_study(recordings, classes or {"left": ["left"], "right": ["right"]})

    return collect


@pytest.fixture(scope="session")
def skilled_recording():
    return simulate_recording(trials_per_class=30, baseline=20, skill=1.0, sfreq=128, seed=3)


@pytest.fixture(scope="session")
def skilled(study_of, skilled_recording):
    return study_of(skilled_recording)


@pytest.fixture(scope="session")
def unskilled(study_of):
    return study_of(simulate_recording(trials_per_class=15, skill=0.0, sfreq=128, seed=4))
