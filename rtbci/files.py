"""Writing files so that a failure costs nothing."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rtbci.errors import UserError


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work, if `path` cannot be written."""
    if path.is_dir():
        raise UserError(f"{path} is a folder. Give a file name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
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
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise UserError(f"Could not write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)
