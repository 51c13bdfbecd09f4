"""A primal solution, and whether it keeps every rule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.backends.problem import excess
from islandplan.optimise.solution import overlaps
from islandplan.system.horizon import Series

FEASIBLE = 5e-7  # in the solver's units: half of what the audit allows
_TIE = 1e-5  # of the cost: within this, a plan with prices is worth more than one without


@dataclass(frozen=True, eq=False)
class PrimalSolution:
    x: Series
    duals: Series | None  # only an LP over all steps gives them
    value: float
    is_valid: bool

    @staticmethod
    def of(model: Model, x: Series, duals: Series | None) -> PrimalSolution:
        program = model.program
        beyond = np.abs(excess(program, x))
        beyond[program.coupling_rows] /= max(1.0, program.layout.steps / 100)
        is_valid = beyond.max(initial=0.0) <= FEASIBLE and not overlaps(model, x)
        return PrimalSolution(x, duals, program.value(x), bool(is_valid))

    def beats(self, other: PrimalSolution | None) -> bool:
        if not other:
            return True
        is_tie = abs(self.value - other.value) <= _TIE * abs(self.value)
        if is_tie and self.is_valid and other.is_valid and self._has_duals != other._has_duals:
            return self._has_duals
        return self._rank < other._rank

    @property
    def _has_duals(self) -> bool:
        return self.duals is not None

    @property
    def _rank(self) -> tuple[bool, bool, float]:
        """Short of a plan, one that an LP has brought as near as it can says most."""
        return not self.is_valid, not (self.is_valid or self._has_duals), self.value
