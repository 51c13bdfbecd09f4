"""A group of variables on their way through the interior of their bounds."""

from __future__ import annotations

import numpy as np

from islandplan.optimise.interior import barrier
from islandplan.optimise.interior.barrier import HIGH_DUAL, LOW_DUAL, NO_BOUND, REDUCED, VALUE
from islandplan.optimise.interior.symbolic import Pool
from islandplan.system.horizon import Series

Goal = tuple[float, float]  # a step's target and correction
_NARROW = 1e-9  # bounds this close are one


class Variables:
    """Arrays are by variable and step."""

    def __init__(self, low: Series, high: Series, cost: Series, start: Series) -> None:
        """Near `start`, with 1 as each product of a gap and its dual."""
        high = np.where(high - low < _NARROW, low, high)
        low, high, pool = np.maximum(low, -NO_BOUND), np.minimum(high, NO_BOUND), Pool(low.shape[1])
        numbers = [list(map(pool.number, rows)) for rows in zip(low, high, cost, strict=True)]
        self._data, self._pool = np.array(numbers, np.int32).reshape(-1, 3), pool.stacked()
        self._state, self.pairs = np.zeros((5, *low.shape)), 0
        # What is dear starts near its bound, where its dual is as large as its cost.
        gap = np.minimum((high - low) / 2, 1 / np.maximum(np.abs(cost), 1.0))
        self.values[:], self.reduced[:] = np.clip(start, low + gap, high - gap), cost
        for dual, gap in ((LOW_DUAL, self.values - low), (HIGH_DUAL, high - self.values)):
            counts = (gap > 0) & (gap < NO_BOUND / 2)
            np.divide(1.0, gap, out=self._state[dual], where=counts)
            self.pairs += int(np.count_nonzero(counts))

    @property
    def values(self) -> Series:
        return self._state[VALUE]

    @property
    def reduced(self) -> Series:
        return self._state[REDUCED]

    def weigh(self, moves: Series) -> None:
        barrier.aim(self._state, moves, self._pool, self._data, 0.0, 0.0, 1.0)

    def aim(self, moves: Series, goal: Goal) -> None:
        barrier.aim(self._state, moves, self._pool, self._data, *goal, 0.0)

    def measure(self, moves: Series, goal: Goal) -> Series:
        barrier.measure(self._state, moves, self._pool, self._data, *goal, out := np.zeros(5))
        return out

    def advance(self, moves: Series, goal: Goal, lengths: Series) -> Series:
        barrier.advance(
            self._state, moves, self._pool, self._data, *goal, *lengths, out := np.zeros(2)
        )
        return out
