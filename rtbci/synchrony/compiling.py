"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numba

from rtbci.jit import compiled

# Kernels allocate nothing, so they need no reference counts, on which threads would contend.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Every file whose code is compiled into kernels of other files.
SHARED_SOURCES = (
    "compiling.py",
    "lanes.py",
    "elementary.py",
    "entropy.py",
    "grid.py",
    "measures/products.py",
)


def _checksum() -> int:
    sources = (files("rtbci.synchrony").joinpath(name) for name in SHARED_SOURCES)
    return zlib.crc32(b"".join(source.read_bytes() for source in sources if source.is_file()))


_SHARED_CHECKSUM = _checksum()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on first use, cache it on disk, and release the GIL while it runs."""
    # numba notices edits to a kernel's own file only, but names the cache after the function.
    function.__qualname__ += f"_{_SHARED_CHECKSUM:08x}"
    return compiled(nogil=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(forceinline=True, **options)(function)


def template(function: Callable[..., Any]) -> Any:
    """A function that takes an `inlined` one. It is pasted into kernels, so they can be cached."""
    return numba.njit(inline="always", **_OPTIONS)(function)
