"""Mehrotra's predictor and corrector, with steps that are longer than the bounds allow.

Among a million variables, some always block a step early. So the step goes on, and each of those
stops short of its bound. That leaves small errors in a few rows, which later steps remove, and it
halves the number of steps. The last ones go no nearer the optimum, until no variable is stopped.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from islandplan.optimise.backends.problem import excess
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.barrier import LEAST_SHARE_LEFT
from islandplan.optimise.interior.equations import Equations
from islandplan.optimise.interior.outline import Outline
from islandplan.optimise.interior.singles import Singles
from islandplan.optimise.interior.variables import Goal
from islandplan.optimise.memory import give_back
from islandplan.system.horizon import Series

# These took the fewest steps on nine islands: 22 to 33, where the textbook's took 53 to over 120.
_OVERSHOOT = 5.0  # a full step may take the first variable to block this many times too far
_FASTEST_FALL = 0.34  # of the target, in one step
_MOST_STEPS = 150
_MOST_LAST_STEPS = 25
BROKEN = 1e-4
_FEASIBLE = 2e-8

Exact = Literal["duals", "values"] | None


class Interior:
    def __init__(self, outline: Outline, clock: Clock) -> None:
        self._outline, self._clock = outline, clock
        fixed_x = outline.fixed_x()
        self._linking, self._offset = Singles(outline, fixed_x), outline.program.value(fixed_x)
        del fixed_x
        give_back(outline.program)
        self._equations = Equations(outline, self._linking, clock)
        self._groups = [stretch.variables for stretch in self._equations.stretches]
        self._pairs = max(1, sum(group.pairs for group in (self._linking.variables, *self._groups)))
        self._mean = 1.0  # of gap times dual
        self.cost, self.iterations = 0.0, 0

    @property
    def sizes(self) -> Series:
        sizes = self._outline.program.low[: self._outline.program.layout.first_column(0)].copy()
        sizes[self._outline.linking] = self._linking.values[: len(self._outline.linking)]
        return sizes

    @property
    def breach(self) -> float:
        """The most by which a row is broken at a price."""
        first = len(self._outline.columns) + len(self._outline.rows)
        steps = (group.values[first:].max(initial=0.0) for group in self._groups)
        linking = self._linking.values[
            len(self._outline.linking) + len(self._outline.linking_rows) :
        ]
        return float(max(*steps, linking.max(initial=0.0) / self._outline.program.layout.steps))

    def converge(
        self, tolerance: float, least_cost: float, is_late: Callable[[], bool], exact: Exact = None
    ) -> None:
        """Until the cost is within this share of the optimum, and what is to be exact is."""
        last_steps = 0
        for _ in range(_MOST_STEPS):
            target = tolerance * max(abs(self.cost), least_cost) / self._pairs
            is_near = self.iterations and self._mean <= 1.5 * target
            if is_near and (not exact or last_steps == _MOST_LAST_STEPS):
                return
            if self.iterations and is_late():
                return
            self._clock.check()
            self._equations.factor()
            if not is_near:
                self._step((max(target, self._predicted_target()), 1.0))
            else:
                has_exact_duals, last_steps = self._step((target, 0.0)), last_steps + 1
                if has_exact_duals if exact == "duals" else self._is_feasible(has_exact_duals):
                    return

    def centre(self) -> None:
        """A step that goes no nearer the optimum."""
        self._clock.check()
        self._equations.factor()
        self._step((self._mean, 0.0))

    def point(self) -> tuple[Series, Series]:
        """The values of all columns and the duals of all rows, but for those that became bounds."""
        outline, program, layout = (
            self._outline,
            self._outline.program,
            self._outline.program.layout,
        )
        x, duals, own = program.low.copy(), np.zeros(len(program.row_low)), len(outline.columns)
        x_by_step = x[layout.first_column(0) :].reshape(layout.steps, -1)
        duals_by_step = duals[: layout.first_linking_row].reshape(layout.steps, -1)
        for stretch in self._equations.stretches:
            steps, variables = slice(stretch.steps.start, stretch.steps.stop), stretch.variables
            x_by_step[steps, outline.columns] = variables.values[:own].T
            duals_by_step[steps, outline.rows] = variables.reduced[own:][: len(outline.rows)].T
        x[: layout.first_column(0)] = self.sizes
        duals[layout.first_linking_row + outline.linking_rows] = self._linking.duals
        return x, duals

    def _predicted_target(self) -> float:
        measures = self._equations.direction((0.0, 0.0))
        primal, dual = _lengths(measures)
        change = measures[:, 2:].sum(axis=0) @ [primal, dual, primal * dual] / self._pairs
        return self._mean * float(np.clip((1 + change / self._mean) ** 3, _FASTEST_FALL, 1.0))

    def _step(self, goal: Goal) -> bool:
        """Whether it was a full one for the duals, with none stopped short."""
        measures = self._equations.direction(goal)
        lengths = _lengths(measures)
        sums = self._clock.map(
            lambda stretch: stretch.variables.advance(stretch.piece.moves, goal, lengths),
            self._equations.stretches,
        )
        cost, products = np.sum([*sums, self._linking.advance(goal, lengths)], axis=0).tolist()
        self.cost, self._mean = cost + self._offset, max(products / self._pairs, 1e-30)
        self.iterations += 1
        return bool(measures[:, 1].max() <= 1 - LEAST_SHARE_LEFT)

    def _is_feasible(self, has_exact_duals: bool) -> bool:
        """Or else as near to it as the rules allow."""
        if has_exact_duals and self.breach > BROKEN:
            return True
        program = self._outline.program
        beyond = excess(program, self.point()[0])
        beyond[program.coupling_rows] /= program.layout.steps
        return bool(np.abs(beyond).max(initial=0.0) <= _FEASIBLE)


def _lengths(measures: Series) -> Series:
    """Of the primal and the dual step."""
    return np.sqrt(_OVERSHOOT / np.maximum(measures[:, :2].max(axis=0), _OVERSHOOT))
