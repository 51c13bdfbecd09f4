"""Mehrotra's predictor and corrector, with iterations that go further than the bounds allow.

Among a million variables, some always block an iteration early. So it goes on, and each of those
stops short of its bound. That leaves small errors in a few rows, which later ones remove, and it
halves their number. The last ones go no nearer the optimum, until no variable is stopped.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from islandplan.optimise.backends.problem import excess
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.barrier import LEAST_SHARE_LEFT
from islandplan.optimise.interior.equations import Equations
from islandplan.optimise.interior.linking import Linking
from islandplan.optimise.interior.presolve import Presolved
from islandplan.optimise.interior.variables import Goal
from islandplan.optimise.memory import give_back
from islandplan.system.horizon import Series

# The fewest iterations on nine islands: 22 to 33, where the textbook's took 53 to over 120.
_OVERSHOOT = 5.0  # a full one may take the first variable to block this many times too far
_FASTEST_FALL = 0.34  # of the target, in one iteration
_MOST_ITERATIONS = 150
_MOST_LAST_ITERATIONS = 25
BROKEN = 1e-4
_FEASIBLE = 2e-8

Exact = Literal["duals", "values"] | None


class Interior:
    def __init__(self, presolved: Presolved, clock: Clock) -> None:
        self._presolved, self._clock = presolved, clock
        fixed_x = presolved.fixed_x()
        self._linking, self._offset = Linking(presolved, fixed_x), presolved.program.value(fixed_x)
        del fixed_x
        give_back(presolved.program)
        self._equations = Equations(presolved, self._linking, clock)
        self._groups = [time_block.variables for time_block in self._equations.blocks]
        self._pairs = max(1, sum(group.pairs for group in (self._linking.variables, *self._groups)))
        self._mean = 1.0  # of gap times dual
        self.cost, self.iterations = 0.0, 0

    @property
    def sizes(self) -> Series:
        sizes = self._presolved.program.low[: self._presolved.program.layout.first_column(0)].copy()
        sizes[self._presolved.linking] = self._linking.values[: len(self._presolved.linking)]
        return sizes

    @property
    def breach(self) -> float:
        """The most by which a row is broken at a price."""
        first = len(self._presolved.columns) + len(self._presolved.rows)
        steps = (group.values[first:].max(initial=0.0) for group in self._groups)
        linking = self._linking.values[
            len(self._presolved.linking) + len(self._presolved.linking_rows) :
        ]
        return float(max(*steps, linking.max(initial=0.0) / self._presolved.program.layout.steps))

    def converge(
        self, tolerance: float, least_cost: float, is_late: Callable[[], bool], exact: Exact = None
    ) -> None:
        """Until the cost is within this share of the optimum, and what is to be exact is."""
        last_iterations = 0
        for _ in range(_MOST_ITERATIONS):
            target = tolerance * max(abs(self.cost), least_cost) / self._pairs
            is_near = self.iterations and self._mean <= 1.5 * target
            if is_near and (not exact or last_iterations == _MOST_LAST_ITERATIONS):
                return
            if self.iterations and is_late():
                return
            self._clock.check()
            self._equations.factor()
            if not is_near:
                self._iterate((max(target, self._predicted_target()), 1.0))
            else:
                has_exact_duals, last_iterations = self._iterate((target, 0.0)), last_iterations + 1
                if has_exact_duals if exact == "duals" else self._is_feasible(has_exact_duals):
                    return

    def centre(self) -> None:
        """An iteration that goes no nearer the optimum."""
        self._clock.check()
        self._equations.factor()
        self._iterate((self._mean, 0.0))

    def point(self) -> tuple[Series, Series]:
        """The values of all columns and the duals of all rows, but for those that became bounds."""
        presolved, program, layout = (
            self._presolved,
            self._presolved.program,
            self._presolved.program.layout,
        )
        x, duals, own = program.low.copy(), np.zeros(len(program.row_low)), len(presolved.columns)
        x_by_step = x[layout.first_column(0) :].reshape(layout.steps, -1)
        duals_by_step = duals[: layout.first_linking_row].reshape(layout.steps, -1)
        for time_block in self._equations.blocks:
            steps, variables = (
                slice(time_block.steps.start, time_block.steps.stop),
                time_block.variables,
            )
            x_by_step[steps, presolved.columns] = variables.values[:own].T
            duals_by_step[steps, presolved.rows] = variables.reduced[own:][: len(presolved.rows)].T
        x[: layout.first_column(0)] = self.sizes
        duals[layout.first_linking_row + presolved.linking_rows] = self._linking.duals
        return x, duals

    def _predicted_target(self) -> float:
        measures = self._equations.direction((0.0, 0.0))
        primal, dual = _lengths(measures)
        change = measures[:, 2:].sum(axis=0) @ [primal, dual, primal * dual] / self._pairs
        return self._mean * float(np.clip((1 + change / self._mean) ** 3, _FASTEST_FALL, 1.0))

    def _iterate(self, goal: Goal) -> bool:
        """Whether it was a full one for the duals, with none stopped short."""
        measures = self._equations.direction(goal)
        lengths = _lengths(measures)
        sums = self._clock.map(
            lambda time_block: time_block.variables.advance(time_block.schur.moves, goal, lengths),
            self._equations.blocks,
        )
        cost, products = np.sum([*sums, self._linking.advance(goal, lengths)], axis=0).tolist()
        self.cost, self._mean = cost + self._offset, max(products / self._pairs, 1e-30)
        self.iterations += 1
        return bool(measures[:, 1].max() <= 1 - LEAST_SHARE_LEFT)

    def _is_feasible(self, has_exact_duals: bool) -> bool:
        """Or else as near to it as the rules allow."""
        if has_exact_duals and self.breach > BROKEN:
            return True
        program = self._presolved.program
        beyond = excess(program, self.point()[0])
        beyond[program.coupling_rows] /= program.layout.steps
        return bool(np.abs(beyond).max(initial=0.0) <= _FEASIBLE)


def _lengths(measures: Series) -> Series:
    """Of the primal and the dual step."""
    return np.sqrt(_OVERSHOOT / np.maximum(measures[:, :2].max(axis=0), _OVERSHOOT))
