import re
from pathlib import Path

import mne
import numpy as np
import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="session")
def examples():
    """The blocks of code on a page of the manual."""
    return lambda page, language="python": re.findall(
        rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S
    )


@pytest.fixture(scope="session")
def cut():
    """Epochs of a recording's left and right cues, with the codes 2 and 3."""

    def epochs(recording, tmin=-0.5, tmax=4.0):
        codes = {"left": 2, "right": 3}
        events = np.array(
            [(e.sample, 0, codes[e.label]) for e in recording.events if e.label in codes]
        )
        raw = recording.to_mne()
        return mne.Epochs(
            raw, events, codes, tmin, tmax, baseline=None, preload=True, verbose="error"
        )

    return epochs
