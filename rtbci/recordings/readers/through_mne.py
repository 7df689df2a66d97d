"""EEGLAB, FIF and whatever else MNE reads."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtbci.errors import RtbciWarning, UserError, warn
from rtbci.recordings.readers.contents import Contents, ReadOptions
from rtbci.recordings.recording import Event

_UNIT_OF_FACTOR = {1e-9: "nV", 1e-6: "uV", 1e-3: "mV"}
# Annotations by which MNE, EEGLAB and BrainVision say that the signal is not continuous.
_BREAKS = ("boundary", "bad boundary", "edge boundary", "bad_acq_skip", "new segment/")
_LOSSES = ("does not match the file size", "outside data range", "Invalid tag", "truncated")


def read(path: Path, options: ReadOptions) -> Contents:
    if path.suffix.lower() == ".rtbci":
        raise UserError(f"{path} is a model, not a recording. Check the order of the arguments.")
    return from_raw(open_raw(mne.io.read_raw, path), path)


def open_raw(reader: Callable[..., Any], path: Path, **settings: Any) -> Any:
    with _plain_failures(path):
        return reader(path, verbose="warning", **settings)


@contextmanager
def _plain_failures(path: Path) -> Iterator[None]:
    """Pass on only those of MNE's warnings that mean a loss, and its errors as the user's."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except UserError:
        raise
    except FileNotFoundError as error:
        raise UserError(
            f"{path} refers to a file that is missing ({error.filename or error}). "
            "Keep a recording's files together, under their original names."
        ) from error
    # MNE's parsers raise whatever a damaged file happens to cause.
    except Exception as error:
        if "number of trials is" in str(error) or "No raw data in" in str(error):
            raise UserError(
                f"{path} holds epochs or other results. Give the continuous recording instead."
            ) from error
        if "pymatreader" in str(error) or "HDF reader" in str(error):
            raise UserError(
                f"{path} is in MATLAB's 7.3 format. Run `pip install pymatreader` to read it."
            ) from error
        if "Unsupported file type" in str(error):
            raise UserError(
                f"{path} is not in a format that rtbci knows. It reads EDF, BDF, GDF, BrainVision, "
                "EEGLAB, FIF, BCI2000, XDF, and text files named .csv, .tsv or .txt."
            ) from error
        cause = " ".join(str(error).split())[:240] or type(error).__name__
        raise UserError(
            f"Cannot read {path}: it is damaged, or not a continuous recording in the format "
            f"that its name says ({cause})."
        ) from error
    for warning in caught:
        if warning.category is RtbciWarning or any(t in str(warning.message) for t in _LOSSES):
            warn(f"{path.name}: {warning.message}")


def from_raw(raw: Any, path: Path) -> Contents:
    """Describe an `mne.io.Raw`, undoing its conversion to volts so that ``--unit`` can apply."""
    factors = _factors(raw, path)
    types = raw.get_channel_types()
    factors[[kind == "stim" for kind in types]] = 1.0

    def read_samples(start: int, stop: int) -> np.ndarray:
        try:
            return raw.get_data(start=start, stop=stop, verbose="error") / factors[:, None]
        except Exception as error:
            raise UserError(
                f"Cannot read {path} beyond {start / raw.info['sfreq']:.1f} s: it is damaged."
            ) from error

    n_samples = _readable_length(read_samples, int(raw.n_times))
    if 0 < n_samples < raw.n_times:
        warn(f"{path.name} is cut short: read {n_samples} of its {raw.n_times} samples.")
    events, gaps = _annotations(raw)
    return Contents(
        labels=[_unescaped(name) for name in raw.ch_names],
        types=types,
        units=[_UNIT_OF_FACTOR.get(float(f"{factor:.3g}"), "V") for factor in factors],
        sfreq=float(raw.info["sfreq"]),
        n_samples=n_samples,
        read=read_samples,
        events=events,
        gaps=gaps,
    )


def _unescaped(text: str) -> str:
    """FIF holds Latin-1, so MNE saves other letters as ``&#24038;`` and leaves them so."""
    return re.sub(r"&#(\d{3,6});", lambda match: chr(int(match[1])), str(text))


def _factors(raw: Any, path: Path) -> np.ndarray:
    """What MNE multiplied each channel's numbers by."""
    suffix = path.suffix.lower()
    factors = np.ones(len(raw.ch_names))
    if suffix == ".set":
        factors *= 1e-6
    elif suffix in (".vhdr", ".ahdr"):
        factors *= [channel["range"] or 1.0 for channel in raw.info["chs"]]
    elif suffix == ".gdf":
        # MNE has no public record of this; the tests notice if it moves.
        applied = np.asarray(raw._raw_extras[0].get("units", ()), dtype=np.float64)
        if applied.shape == factors.shape:
            factors = np.where(applied > 0, applied, 1.0)
    return factors


def _readable_length(read_samples: Callable[[int, int], np.ndarray], declared: int) -> int:
    """How many samples are really there, by bisection if the last is not."""

    def readable(count: int) -> bool:
        try:
            return read_samples(count - 1, count).shape[1] == 1
        except UserError:
            return False

    if declared < 1 or readable(declared):
        return declared
    good, bad = 0, declared
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if readable(middle) else (good, middle)
    return good


def _annotations(raw: Any) -> tuple[list[Event], list[int]]:
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    events, gaps = [], []
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        # Onsets count from the start of acquisition, which a cropped FIF file no longer holds.
        sample = round((onset - raw.first_time) * sfreq)
        if not str(text).lower().startswith(_BREAKS):
            events.append(Event(sample, _unescaped(text)))
        else:
            gaps.append(sample)
            if str(text).lower() == "bad_acq_skip":
                gaps.append(sample + round(duration * sfreq))
    return events, gaps
