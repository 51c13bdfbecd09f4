"""The LP of a long horizon, in which rules may break at a price. So it always has a solution."""

from __future__ import annotations

from dataclasses import replace

from islandplan.model.formulation import Row
from islandplan.model.program import Program
from islandplan.optimise.backends.problem import RELUCTANCE
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.method import Interior
from islandplan.optimise.interior.presolve import Penalty, presolve
from islandplan.system.horizon import Series

# A rule is worth most where one step alone sets a size: a fraction of what all steps cost.
_PENALTY_PER_STEP = 3.0
_LEAST_PENALTY = 1e4
_SIZE_COST_PER_STEP = 1e-6


def penalties(program: Program) -> Penalty:
    """Shared rules, ramps and coupling rows may break. A part's other rules can always be kept."""
    price, couplings = (
        max(_LEAST_PENALTY, _PENALTY_PER_STEP * program.layout.steps),
        program.couplings,
    )

    def penalty(row: Row) -> float | None:
        if row in couplings:
            return _LEAST_PENALTY
        if row.kind != "own":
            return price * RELUCTANCE[row.kind]
        return price if row.is_ramp else None

    return penalty


def without_free_sizes(program: Program) -> Program:
    """The middle of all optima would be half way to no limit, where a size costs nothing."""
    objective, linking = program.objective.copy(), program.layout.first_column(0)
    objective[:linking][objective[:linking] == 0] = _SIZE_COST_PER_STEP * program.layout.steps
    return replace(program, objective=objective)


def nearest_point(program: Program, clock: Clock) -> Series:
    """The relaxation's optimum or, where it has none, the point that breaks its rules least."""

    def reluctance(row: Row) -> float:
        return RELUCTANCE["linking" if row in program.layout.linking_rows else row.kind] * 1e3

    penalty = penalties(program) if program.objective.any() else reluctance
    lp = Interior(presolve(without_free_sizes(program), penalty, 1), clock)
    lp.converge(1e-7, 1e-2 * program.layout.steps, clock.is_up, "values")
    clock.check()
    return lp.point()[0]
