"""How the DP's loops are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Kernels allocate nothing, so they run without numba's reference counting, which is slow."""
    flags: dict[str, Any] = {
        "nogil": True,
        "fastmath": True,
        "error_model": "numpy",
        "_nrt": False,
        "no_cfunc_wrapper": True,
    }
    try:
        return numba.njit(cache=True, **flags)(function)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(**flags)(function)
