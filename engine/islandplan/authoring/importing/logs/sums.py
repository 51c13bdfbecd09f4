"""Columns that belong together: engines that stand idle, and registers that take turns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.authoring.importing import repeats
from islandplan.authoring.importing.request import Column, counted
from islandplan.authoring.importing.tracks import is_load, is_register
from islandplan.system.horizon import Series

_MOST_SHARED = 1 / 3  # of a register's steps: those in which the tariff changes are booked to two


def prepared(columns: list[Column], *, zero_is_gap: bool) -> list[Column]:
    """Ready to be laid on equal steps one by one, and then added up by name."""
    if zero_is_gap:
        columns = [_without_zeros(column, columns) for column in columns]
    names = dict.fromkeys(column.name for column in columns)
    return [one for name in names for one in _joined([c for c in columns if c.name == name])]


def _without_zeros(column: Column, columns: list[Column]) -> Column:
    """An engine at 0 is only idle, while the rest of its sum or the plant's load shows power."""
    zero = column.values == 0
    is_plant = column.unit.target in ("kW", "share") and not is_load(column.name)
    others = [
        other.stamps_s[np.nan_to_num(other.values) != 0]
        for other in columns
        if other is not column and (other.name == column.name or is_plant and is_load(other.name))
    ]
    idle = np.zeros(len(zero), dtype=bool)
    if others and not is_register(column.values[~zero]):
        idle = zero & np.isin(column.stamps_s, np.concatenate(others))
    note = f"{counted(int((zero & ~idle).sum()), 'value')} of 0 taken as missing"
    note += f", and {idle.sum():,} kept, as another column had power then." if idle.any() else "."
    values = np.where(zero & ~idle, np.nan, column.values)
    return replace(column, values=values, notes=column.notes + [note] * bool(zero.any()))


def _joined(parts: list[Column]) -> list[Column]:
    """Registers that take turns, as those of day and night do, become one column."""
    if len(parts) == 1:
        return parts
    groups: list[tuple[list[Column], Series]] = []
    for part in parts:
        own_s = _booked(part)[0]
        for index, (group, taken_s) in enumerate(groups):
            shared = np.isin(own_s, taken_s, assume_unique=True).sum()
            if part.unit == group[0].unit and shared <= _MOST_SHARED * min(
                len(own_s), len(taken_s)
            ):
                groups[index] = [*group, part], np.union1d(own_s, taken_s)
                break
        else:
            groups.append(([part], own_s))
    return [column for group, _ in groups for column in _as_one(group) or group]


def _booked(column: Column) -> tuple[Series, Series]:
    known = ~np.isnan(column.values)
    return repeats.once_each(column.stamps_s[known], column.values[known], None)


def _as_one(group: list[Column]) -> list[Column] | None:
    if len(group) == 1 or any(is_register(column.values) for column in group):
        return None
    booked = [_booked(column) for column in group]
    stamps_s, values = (np.concatenate(arrays) for arrays in zip(*booked, strict=True))
    owner = np.repeat(np.arange(len(group)), [len(own_s) for own_s, _ in booked])
    stamps_s, firsts, which = np.unique(stamps_s, return_index=True, return_inverse=True)
    apart_s = np.diff(stamps_s)
    # Meters that are read one after the other also have stamps of their own, but never for long.
    if (np.diff(owner[firsts]) != 0).mean() > 0.4 or (apart_s == np.median(apart_s)).mean() < 0.9:
        return None
    notes = [note for column in group for note in column.notes]
    notes.append(f"The {len(group)} take turns, as tariff registers do, and were added up.")
    values = np.bincount(which, values).astype(float)
    return [
        replace(group[0], stamps_s=stamps_s, values=values, incomplete_s=np.empty(0), notes=notes)
    ]
