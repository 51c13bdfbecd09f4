"""How the DP's loops are compiled."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

Function = Callable[..., Any]
# Kernels allocate nothing, so they run without numba's reference counting, which is slow.
_FLAGS: dict[str, Any] = {
    "fastmath": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    # Numba's cache notices a change only in the kernel's own file, not in those that it calls.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    try:
        return numba.njit(cache=True, nogil=True, **_FLAGS)(function)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(nogil=True, **_FLAGS)(function)


def inner_kernel(function: Function) -> Function:
    """Only other kernels call it, which spares compiling its way in from Python."""
    flags: dict[str, Any] = {**_FLAGS, "no_cpython_wrapper": True, "forceinline": True}
    return numba.njit(**flags)(function)
