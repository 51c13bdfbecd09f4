"""Which units run in a step: the cheapest combination for that step alone.

Trying every combination would be slow. The row prices of any step solved before give a floor
under the cost of every combination now, so only those whose floor is below the best are tried.
Once the usual situations have been met, that is one a step.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np

from islandplan.operate.rules.plants import Unit
from islandplan.operate.rules.step import Broken, Dispatch, Step
from islandplan.system.horizon import Series

ALL_COMBINATIONS_UP_TO = 10  # units that are free to switch; of more, two change at a time
_PRICES_KEPT = 48
_MOST_TRIES = 60
_NO_LIMIT = 1e6  # times the peak load


class Commitment:
    def __init__(self, step: Step, units: list[Unit]) -> None:
        self.step, self.units = step, units
        self._worths = np.zeros((_PRICES_KEPT, step.matrix.shape[1]))  # row prices · matrix
        self._last_use = np.zeros(_PRICES_KEPT)
        self._clock = 0
        self._rounding = 100 * step.rounding_kw
        self._owners = np.column_stack([step.ownership, 1.0 - step.ownership.sum(axis=1)])

    def cheapest(self) -> Dispatch:
        free = [k for k, unit in enumerate(self.units) if unit.forced is None]
        on = np.array([u.is_on if u.forced is None else u.forced for u in self.units], dtype=float)
        best = self._among(on, free, None) if free else self.step.settle(on)
        while best and len(free) > ALL_COMBINATIONS_UP_TO and (best.on != on).any():
            on = best.on
            best = self._among(on, free, best)
        if best is None:
            raise Broken("the limits of its stores and plants contradict one another")
        return best

    def _among(self, on: Series, free: list[int], best: Dispatch | None) -> Dispatch | None:
        flips = _flips(len(free))
        floors = self._floors(self._worths, on, free, flips)
        floor = floors.max(axis=0)
        for _ in range(_MOST_TRIES):
            k = int(floor.argmin())
            if floor[k] == np.inf or (best and floor[k] >= best.cost - self._rounding):
                break
            self._clock += 1
            self._last_use[floors[:, k].argmax()] = self._clock
            expected, floor[k] = floor[k], np.inf
            tried = on.copy()
            tried[free] = np.abs(on[free] - flips[:, k])
            if not (dispatch := self.step.settle(tried)):
                continue
            if best is None or dispatch.cost < best.cost:
                best = dispatch
            if dispatch.cost > expected + self._rounding:
                worth = dispatch.duals @ self.step.matrix
                floor = np.maximum(floor, self._floors(worth[None, :], on, free, flips)[0])
                self._keep(worth)
        return best

    def _floors(self, worths: Series, on: Series, free: list[int], flips: Series) -> Series:
        """For each set of row prices and each change to `on`, the least that the step can cost."""
        step, far = self.step, _NO_LIMIT * self.step.peak_kw
        net = step.price - worths
        bound = np.where(net > -1e-7, step.lower, np.minimum(step.upper, far))
        by_unit = (net * bound) @ self._owners
        as_it_is = by_unit[:, :-1] @ on + by_unit[:, -1]
        return (by_unit[:, free] * (1.0 - 2.0 * on[free])) @ flips + as_it_is[:, None]

    def _keep(self, worth: Series) -> None:
        oldest = int(self._last_use.argmin())
        self._worths[oldest], self._last_use[oldest] = worth, self._clock


@cache
def _flips(units: int) -> Series:
    """A column for each change that is considered, with 1 for the units that switch."""
    most = units if units <= ALL_COMBINATIONS_UP_TO else 2
    changes = [c for count in range(most + 1) for c in combinations(range(units), count)]
    flips = np.zeros((units, len(changes)))
    for k, change in enumerate(changes):
        flips[list(change), k] = 1.0
    return flips
