"""Freed memory, given back to the system."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress

from islandplan.model.program import Program

_WORTHWHILE_COLUMNS = 1e6


def give_back(program: Program) -> None:
    """Linux keeps it for the thread that freed it, which over 20 years adds 0.5 GB to the peak."""
    if sys.platform == "linux" and len(program.low) > _WORTHWHILE_COLUMNS:
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
