"""Writing files so that a failure costs nothing."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rtbci.errors import UserError

_RETRY_SECONDS = (0.05, 0.15, 0.4, 1.0)


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work, if `path` cannot be written."""
    try:
        if path.is_dir():
            raise UserError(f"{path} is a folder. Give a file name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`: on Windows it takes a denied access for a clash of names, and tries on.
        probe = _beside(path)
        probe.touch(exist_ok=False)
        with suppress(OSError):
            probe.unlink()
    except OSError as error:
        raise UserError(
            f"Cannot write in {path.parent}: {error.strerror}. Choose another folder."
        ) from error


def check_replaceable(path: Path, suffix: str) -> None:
    """Let a model or prior replace only another: a slip like `-o run.xdf` must cost nothing."""
    check_writable(path)
    if path.exists() and path.stat().st_size and path.suffix.lower() != suffix:
        raise UserError(f"{path} exists and is not a {suffix} file. Choose another name.")


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is whole and on disk."""
    check_writable(path)
    partial = _beside(path)
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        raise UserError(f"Could not write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def _replace(new: Path, old: Path) -> None:
    """Windows cannot replace an open file, and a virus scanner opens each new one for a moment."""
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            new.replace(old)
            return
        time.sleep(seconds)
    try:
        new.replace(old)
    except PermissionError as error:
        raise UserError(
            f"Could not write {old}: {error.strerror}. Close any program that has it open."
        ) from error
