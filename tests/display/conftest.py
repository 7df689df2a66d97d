import pytest

from rtbci.display.app import application


@pytest.fixture(autouse=True)
def _themed(qapp):
    application()
