"""Rows that give the same time more than once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from islandplan.system.horizon import Series

TREATMENTS = {
    "last": "the later row was kept",
    "first": "the earlier row was kept",
    "mean": "their mean was taken",
    "sum": "they were added up",
}
_NEARLY_EQUAL = 0.01  # as a value and its later correction are


def rounded(stamps_s: Series) -> Series:
    """To the minute, unless the log is finer than that."""
    if not (stamps_s.astype(np.int64) % 60).any():
        return stamps_s
    apart_s = np.diff(np.sort(stamps_s))
    is_coarse = apart_s.any() and np.median(apart_s[apart_s > 0]) >= 55
    return np.round(stamps_s / 60) * 60 if is_coarse else stamps_s


def counting_rows(stamps_s: Series, values: Series, treatment: str | None) -> NDArray[np.intp]:
    """The rows whose values count, in the order of time. A value outranks a blank."""
    stamps_s = rounded(stamps_s)
    if (np.diff(stamps_s) > 0).all():
        return np.arange(len(stamps_s))
    in_turn = np.arange(len(stamps_s)) * (-1 if treatment == "first" else 1)
    order = np.lexsort((in_turn, ~np.isnan(values), stamps_s))
    is_last = np.diff(stamps_s[order], append=np.inf) > 0
    return order[is_last | (~np.isnan(values[order]) & (treatment in ("mean", "sum")))]


def once_each(stamps_s: Series, values: Series, treatment: str | None) -> tuple[Series, Series]:
    rows = counting_rows(stamps_s, values, treatment)
    stamps_s, values = rounded(stamps_s)[rows], values[rows]
    if treatment not in ("mean", "sum"):
        return stamps_s, values
    stamps_s, firsts, counts = np.unique(stamps_s, return_index=True, return_counts=True)
    return stamps_s, np.add.reduceat(values, firsts) / (counts if treatment == "mean" else 1)


def repeated_s(stamps_s: Series, values: Series) -> tuple[Series, Series]:
    """The time of each row that repeats another, and of each that also disagrees with it."""
    order = np.argsort(stamps_s, kind="stable")
    stamps_s, values = stamps_s[order], values[order]
    again = np.flatnonzero(np.diff(stamps_s) == 0)
    before, after = values[again], values[again + 1]
    differs = np.abs(after - before) > _NEARLY_EQUAL * np.abs(after)
    return stamps_s[again], stamps_s[again[differs]]
