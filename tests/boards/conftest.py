import sys
import time

import numpy as np
import pytest

from rtbci.online.boards import driver


@pytest.fixture(autouse=True)
def brainflow():
    try:
        return driver.library()
    except ValueError as error:
        pytest.skip(str(error))


@pytest.fixture
def cyton(tmp_path):
    """Make an imitated board. By default each channel is a ramp, 1 µV a sample, from its number."""
    if sys.platform != "linux":
        pytest.skip("BrainFlow can set up a pseudo-terminal only on Linux")
    from simulators.cyton import ImitatedCyton

    def make(signal=None, n_channels=8, **options):
        if signal is None:
            signal = np.arange(100_000.0) + 1000.0 * np.arange(n_channels)[:, None]
        return ImitatedCyton(tmp_path / "dongle", signal, **options)

    return make


@pytest.fixture(scope="session")
def read_until():
    """Read a source until `enough` holds of all that came: (samples, gaps)."""

    def read(source, enough):
        samples, gaps, deadline = np.empty((len(source.channels), 0)), [], time.monotonic() + 60
        while not enough(samples, gaps):
            assert time.monotonic() < deadline, "the samples never came"
            block = source.read()
            samples, gaps = np.hstack([samples, block.samples]), [*gaps, *block.gaps]
            if block.ended:
                break
        return samples, gaps

    return read
