"""The model handed whole to a solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.program import Program
from islandplan.optimise.backends.highs import Solver, Standing
from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.commit.fix_and_optimise import FixAndOptimise
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.solution import NoSolution, Solution, overlaps
from islandplan.optimise.tuning import Tuning
from islandplan.system.errors import SolverFailed
from islandplan.system.horizon import Series
from islandplan.system.plan import OPTIMAL_GAP, Options, relative_gap

_TIDIED_WHOLE_COLUMNS = 60_000  # as one LP, which takes 2 s
_UNTIDIED = (
    "The solver could not solve the plan again with its units fixed. So it has no bus prices or "
    "marginal costs, and other flows of the same cost may waste less."
)


def solve_whole(model: Model, options: Options, clock: Clock) -> Solution:
    answer = _search(model, options, clock)
    if answer.status == "infeasible":
        raise NoSolution
    if answer.x is None:
        if answer.status == "stopped":
            raise OutOfTime
        raise SolverFailed
    x, duals = tidied(model, answer.x, clock)
    bound = answer.bound * model.program.objective_scale
    if not overlaps(model, x):
        kind = "MILP" if model.program.integer.any() else "LP"
        notes = () if duals is not None else (_UNTIDIED,)
        return Solution(model, x, duals, bound, f"whole {kind} by {options.solver}", notes)
    stricter = solve_whole(build(replace(model.question, one_way_binaries=True)), options, clock)
    return replace(stricter, bound=max(bound, stricter.bound))


def _search(model: Model, options: Options, clock: Clock) -> Answer:
    clock.tell("solve")
    tuning = clock.tuning
    if options.solver.lower() != "highs":
        from islandplan.optimise.backends.external import solve_externally

        return solve_externally(model.program, options, clock)

    def is_enough(at: Standing) -> bool:
        clock.tell("solve", at.best, at.bound)
        tried_enough = at.nodes >= tuning.milp_nodes or at.checks >= tuning.milp_checks
        if tried_enough and (relative_gap(at.best, at.bound) or 0.0) <= options.gap:
            return True
        # `auto` leaves the phases time for a plan of their own.
        is_stuck = at.nodes >= 25 * tuning.milp_nodes or at.checks >= 25 * tuning.milp_checks
        return options.method == "auto" and (is_stuck or clock.is_up(tuning.relax_until))

    gap, threads = (options.gap, clock.threads) if options.method == "milp" else (0.0, 1)
    return _solver(model, gap, threads).search(clock, is_enough)


def search_whole(
    model: Model,
    gap: float,
    clock: Clock,
    tell: Callable[[float], None],
    start: Series | None,
    known_bound: float,
) -> Answer:
    """Until its plan is within `gap` of its own bound or the known one, or it gains too slowly."""
    tuning, next_look, last_gap = clock.tuning, clock.tuning.milp_checks, math.inf

    def is_enough(at: Standing) -> bool:
        nonlocal next_look, last_gap
        tell(at.bound)
        if at.best == math.inf:
            return False
        reached = relative_gap(at.best, max(at.bound, known_bound)) or 0.0
        if at.checks >= next_look and not is_tiny(model.program, tuning):
            if last_gap - reached < tuning.in_reach * (reached - gap):
                return True
            next_look, last_gap = 2 * next_look, reached
        return reached <= gap

    solver = _solver(model, gap, 1)
    if start is not None:
        solver.start_at(start)
    return solver.search(clock, is_enough)


def is_tiny(program: Program, tuning: Tuning) -> bool:
    """Whether branch and bound is likely to end before the phases would have begun."""
    if program.layout.steps <= tuning.few_steps:
        return len(program.low) <= 6 * tuning.whole_columns
    return (
        int(program.integer.sum()) <= tuning.whole_binaries
        and len(program.low) <= tuning.whole_columns
    )


def _solver(model: Model, gap: float, threads: int) -> Solver:
    return Solver(
        Problem.of(model.program),
        mip_rel_gap=max(gap, OPTIMAL_GAP / 10),
        mip_abs_gap=1e-9,
        mip_feasibility_tolerance=1e-7,
        threads=threads,
    )


def tidied(model: Model, x: Series, clock: Clock) -> tuple[Series, Series | None]:
    """The LP with on/off fixed gives exact flows and duals. Then ties are broken."""
    program, whole = model.program, Problem.of(model.program)
    x = program.completed(x)
    if len(x) > _TIDIED_WHOLE_COLUMNS and program.binaries.any():
        return _tidied_in_windows(model, x, clock)
    solver = Solver(whole.holding(program.integer, x), dual_feasibility_tolerance=1e-9)
    sized = solver.solve()
    if sized.x is None:
        return x, None
    x, duals, linking = sized.x, sized.duals.copy(), program.layout.first_linking_row
    held = whole.holding(program.integer | ~program.layout.mask("each_step"), x)
    solver.set_bounds(held.low, held.high)
    if (priced := solver.solve().decided()).x is not None:
        duals[:linking] = priced.duals[:linking]
    solver.set_costs(program.objective + program.tie_breaks())
    if (tidy := solver.solve().decided()).x is not None:
        x = tidy.x
    return np.clip(x, program.low, program.high), duals


def _tidied_in_windows(model: Model, x: Series, clock: Clock) -> tuple[Series, Series | None]:
    """Seconds where the one LP would take minutes, and so overrun the time limit."""
    from islandplan.optimise.commit.fixed_commitment import (
        fixed_commitment_lp,  # numba is slow to load
    )

    owed, clock.owes_a_plan = clock.owes_a_plan, True
    found = fixed_commitment_lp(model, x, clock)
    found = PrimalSolution.of(model, FixAndOptimise(model, clock).settled(found.x), found.duals)
    clock.owes_a_plan = owed
    is_no_worse = found.value <= model.program.value(x) + 1e-5 * abs(found.value)
    return (found.x, found.duals) if found.is_valid and is_no_worse else (x, None)
