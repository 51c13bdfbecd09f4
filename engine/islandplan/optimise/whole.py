"""The model handed whole to a solver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.optimise.backends.highs import Solver, Standing
from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.solution import Solution, overlaps
from islandplan.system.errors import NoPlan
from islandplan.system.horizon import Series
from islandplan.system.plan import OPTIMAL_GAP, Options, relative_gap

# Once within the gap, `auto` goes on toward the optimum for this much work.
_NODES_BEYOND_GAP, _CHECKS_BEYOND_GAP = 200, 400


class NoSolution(Exception):
    """No plan obeys every rule."""


def solve_whole(model: Model, options: Options, clock: Clock) -> Solution:
    answer = _search(model, options, clock)
    if answer.status == "infeasible":
        raise NoSolution
    if answer.x is None:
        if answer.status == "stopped":
            raise OutOfTime
        raise NoPlan(
            "The solver failed on this model, which points to numbers of very different size. "
            "Check the units of the largest and smallest costs and capacities."
        )
    x, duals = _tidied(model, answer.x)
    bound = answer.bound * model.program.objective_scale
    if not overlaps(model, x):
        kind = "MILP" if model.program.integer.any() else "LP"
        return Solution(model, x, duals, bound, f"whole {kind} by {options.solver}")
    stricter = solve_whole(build(replace(model.question, one_way_switches=True)), options, clock)
    return replace(stricter, bound=max(bound, stricter.bound))


def _search(model: Model, options: Options, clock: Clock) -> Answer:
    clock.tell("solve")
    if options.solver.lower() != "highs":
        from islandplan.optimise.backends.external import solve_externally

        return solve_externally(model.program, options, clock)
    gap = options.gap if options.method == "milp" else 0.0
    solver = Solver(
        Problem.of(model.program),
        mip_rel_gap=max(gap, OPTIMAL_GAP / 10),
        mip_abs_gap=1e-9,
        mip_feasibility_tolerance=1e-7,
        threads=clock.threads if options.method == "milp" else 1,
    )

    def is_enough(at: Standing) -> bool:
        clock.tell("solve", at.best, at.bound)
        tried_enough = at.nodes >= _NODES_BEYOND_GAP or at.checks >= _CHECKS_BEYOND_GAP
        return tried_enough and (relative_gap(at.best, at.bound) or 0.0) <= options.gap

    return solver.search(clock, is_enough)


def _tidied(model: Model, x: Series) -> tuple[Series, Series]:
    """The LP with on/off fixed gives exact flows and duals. Then ties are broken."""
    program, whole = model.program, Problem.of(model.program)
    x, duals = program.completed(x), np.zeros(len(program.row_low))
    solver = Solver(whole.holding(program.integer, x), dual_feasibility_tolerance=1e-9)
    sized = solver.solve()
    if sized.x is None:
        return x, duals
    x, single = sized.x, program.layout.first_single_row
    duals[single:] = sized.duals[single:]
    held = whole.holding(program.integer | ~program.layout.mask("each_step"), x)
    solver.set_bounds(held.low, held.high)
    if (priced := solver.solve()).x is not None:
        duals[:single] = priced.duals[:single]
    solver.set_costs(program.objective + program.tie_breaks())
    if (tidy := solver.solve()).x is not None:
        x = tidy.x
    return np.clip(x, program.low, program.high), duals
