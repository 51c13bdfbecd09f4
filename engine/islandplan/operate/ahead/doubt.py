"""A hedge against the forecast's errors, which mostly land in the store.

A plan that trusts its forecast runs the store to the very edge of what the next step needs. So the
cost to go is averaged over the levels that an error may leave: a random walk, as wide as the errors
of the last days.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.pinning import fixed_plan
from islandplan.system.stores import Storage

_REMEMBERED_H = 7 * 24
_ERRORS_LAST_H = 8.0


def spread_kwh(system: System, expected: System, store: Storage) -> Series:
    """The standard deviation that one step adds to its level, by the errors up to each step."""
    buses, sizes = next(b for b in system.islands if store.bus in b), fixed_plan(system).sizes

    def left_kw(of: System) -> Series:
        plants = (g for g in of.generators if g.bus in buses and g.is_pv_or_wind)
        free_kw = (sizes[g.name]["capacity_kw"] * of.availability(g) for g in plants)
        return of.bus_load_kw(*buses) - sum(free_kw)

    step_h, power_kw = system.horizon.step_h, sizes[store.name]["power_kw"]
    total = np.cumsum(np.minimum(np.abs(left_kw(system) - left_kw(expected)), power_kw) ** 2)
    steps, kept = np.arange(len(total)), max(1, round(_REMEMBERED_H / step_h))
    recent = total - np.where(steps >= kept, total[(steps - kept).clip(0)], 0.0)
    return np.sqrt(recent / np.minimum(steps + 1, kept) * step_h * max(_ERRORS_LAST_H, step_h))


def blur(levels: int, spread: float) -> tuple[Series, Series]:
    """On the grid: the chance of each level [after, before], and the mean fall below the floor."""
    places = np.arange(levels)
    edges = np.concatenate([[-np.inf], places[1:] - 0.5, [np.inf]])
    chances = np.diff(ndtr((edges[:, np.newaxis] - places) / spread), axis=0)
    height = places / spread
    return chances, spread * (
        np.exp(-(height**2) / 2) / np.sqrt(2 * np.pi) - height * ndtr(-height)
    )
