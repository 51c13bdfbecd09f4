"""The linking columns and rows of the program, which all steps share."""

from __future__ import annotations

import numpy as np

from islandplan.optimise.backends.problem import with_columns
from islandplan.optimise.interior.presolve import Presolved
from islandplan.optimise.interior.variables import Goal, Variables
from islandplan.system.horizon import Series

_FIXED = 1e-30  # the Θ of a variable that cannot move


class Linking:
    """Its variables are the columns, the rows' values and the elastics."""

    def __init__(self, presolved: Presolved, fixed_x: Series) -> None:
        program, layout = presolved.program, presolved.program.layout
        self._places, rows = presolved.linking, layout.first_linking_row + presolved.linking_rows
        elastics = [
            (place, sign, price)
            for place, row in enumerate(layout.linking_rows[r] for r in presolved.linking_rows)
            for sign in (1.0, -1.0)
            if sign * row.sense >= 0 and (price := presolved.penalty(row))
        ]
        broken, signs, prices = np.array(elastics).reshape(-1, 3).T
        matrix, same = program.matrix[rows], np.eye(len(rows))
        own, taken = with_columns(matrix, self._places).toarray(), matrix @ fixed_x
        self.matrix = np.hstack([own, -same, same[:, broken.astype(int)] * signs])
        low = np.concatenate([program.low[self._places], program.row_low[rows] - taken, 0 * prices])
        high = np.concatenate(
            [program.high[self._places], program.row_high[rows] - taken, prices + np.inf]
        )
        cost = np.concatenate([program.objective[self._places], 0 * taken, prices])
        # A typical load is a size of the right order.
        start = np.minimum(1.0, program.high[self._places] / 2)
        start = np.concatenate([start, own @ start, 0 * prices])
        self.variables = Variables(*(v[np.newaxis] for v in (low, high, cost, start)))
        self._moves = np.zeros((1, len(cost)))

    @property
    def values(self) -> Series:
        return self.variables.values[0]

    @property
    def duals(self) -> Series:
        return self.variables.reduced[0, len(self._places) :][: len(self.matrix)]

    def weigh(self) -> None:
        self.variables.weigh(self._moves)
        self.stiffness = 1 / (self._moves[0] + _FIXED)

    def push(self, goal: Goal) -> Series:
        self.variables.aim(self._moves, goal)
        self._push = (self._moves[0] - self.values) * self.stiffness
        return self._push

    def measure(self, changes: Series, pull: Series, goal: Goal) -> Series:
        """`pull` is Aᵀ·Δy. The changes are taken as solved: Θ would magnify its rounding."""
        self._moves[0] = changes * self.stiffness - self._push
        self._unseen = pull - self._moves[0]
        return self.variables.measure(self._moves, goal)

    def advance(self, goal: Goal, lengths: Series) -> Series:
        sums = self.variables.advance(self._moves, goal, lengths)
        self.variables.reduced[:] -= lengths[1] * self._unseen
        return sums
