"""The container of models and priors: a zip of one JSON document and `.npy` arrays."""

import io
import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from rtbci import __version__, limits
from rtbci.errors import UserError
from rtbci.files import atomic_write

FORMAT_VERSION = 1
_MOST_ENTRIES = 20_000


def write_archive(
    path: Path, kind: str, content: dict[str, Any], arrays: dict[str, np.ndarray]
) -> None:
    header = {"format": f"rtbci-{kind}", "format_version": FORMAT_VERSION, "rtbci": __version__}
    entries = {f"{kind}.json": json.dumps(header | content, allow_nan=False).encode()}
    for name, array in arrays.items():
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        entries[name] = buffer.getvalue()
    if sum(map(len, entries.values())) > limits.MAX_MODEL_BYTES:
        raise UserError(f"The {kind} would be too large to open. Train on fewer channels.")
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, data in entries.items():
            # A bare ZipInfo has a fixed date, so equal models make equal files.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


def read_archive(path: Path, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise UserError(f"The {kind} {path} {problem}. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            if len(entries) > _MOST_ENTRIES or (
                sum(entry.file_size for entry in entries) > limits.MAX_MODEL_BYTES
            ):
                raise ValueError(f"it unpacks to over {limits.MAX_MODEL_BYTES // 2**20} MiB")
            content = json.loads(_unpack(archive, archive.getinfo(f"{kind}.json")))
            version = content["format_version"]
            if content["format"] != f"rtbci-{kind}" or type(version) is not int or version < 1:
                raise ValueError("its header is wrong")
            if version > FORMAT_VERSION:
                raise UserError(
                    f"{path} has format version {version}, and this rtbci reads up to "
                    f"{FORMAT_VERSION}. Upgrade rtbci."
                )
            stored = [entry for entry in entries if entry.filename.endswith(".npy")]
            return content, {entry.filename: _array(_unpack(archive, entry)) for entry in stored}
    except UserError:
        raise
    except Exception as error:
        raise unreadable(path, kind, error) from error


def unreadable(path: Path, kind: str, error: Exception) -> UserError:
    cause = " ".join(str(error).split())[:160] or type(error).__name__
    return UserError(
        f"{path} is not an rtbci {kind}, or it is damaged ({cause}). "
        f"Check the path, or make the {kind} again."
    )


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # Only with a size, and only for these methods, does zipfile bound what it unpacks.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unexpected compression")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _array(data: bytes) -> np.ndarray:
    """Read `.npy` bytes, checking the header first: it could ask for any amount of memory."""
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) != (1, 0):
        raise ValueError("unexpected array format")
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in "biufcU" or math.prod(shape) * dtype.itemsize != len(data) - file.tell():
        raise ValueError("an array does not match its header")
    if max(shape, default=0) > limits.MAX_MODEL_BYTES or not dtype.itemsize:
        raise ValueError("an array has an impossible shape")
    return np.load(io.BytesIO(data), allow_pickle=False)
