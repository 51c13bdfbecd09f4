"""From a system to its plan, by the method that fits."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event
from types import ModuleType

import numpy as np

from islandplan.model.build import Model, Question, build
from islandplan.model.program import Program
from islandplan.model.targets import COST_RULE, NPV_RULE
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem, reluctance
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.diagnosis import diagnose
from islandplan.optimise.solution import NoSolution, Solution, in_planners_terms, to_plan
from islandplan.optimise.tuning import Tuning
from islandplan.optimise.whole import is_tiny, solve_whole
from islandplan.optimise.years import condensing
from islandplan.system.errors import Infeasible, Interrupted, NoPlan
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.plan import OPTIMAL_GAP, Options, Plan, Progress, relative_gap

_DIAGNOSED_BINARIES = 2000  # up to here, the reason why there is no plan allows for whole units


def optimise(
    system: System,
    options: Options,
    *,
    base_cost: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
    tuning: Tuning | None = None,
) -> Plan:
    clock = Clock(options, stop, on_progress, tuning)
    clock.tell("build")
    question = Question(system, base_cost)
    try:
        found = _by_distinct_years(question, options, clock)
        if not found:
            found = _solve(model := build(question), options, clock)
    except NoSolution:
        raise _why_not(model, clock) from None
    except OutOfTime:
        if clock.stop.is_set():
            raise Interrupted("Interrupted before there was a plan. Nothing was written.") from None
        other = ", or use --method auto" if options.method == "milp" else ""
        raise NoPlan(
            "No plan was found within the time limit. Raise --time-limit, or take a coarser "
            f"--step{other}."
        ) from None
    if system.settings.objective == "cost":
        return to_plan(found, clock, options.gap)
    return to_plan(_cheapest_of_equals(found, options, clock), clock, options.gap, found.bound)


def _solve(model: Model, options: Options, clock: Clock) -> Solution:
    clock.shown = in_planners_terms(model)
    if options.method == "milp" or options.solver.lower() != "highs":
        return solve_whole(model, options, clock)
    first = None
    if options.method == "auto" and is_tiny(model.program, clock.tuning):
        with suppress(OutOfTime):  # the phases have a first plan sooner
            first = solve_whole(model, options, clock)
        if first and (relative_gap(first.value, first.bound) or 0) <= max(options.gap, OPTIMAL_GAP):
            return first
    return _phases(clock).solve_in_phases(first.model if first else model, options, clock, first)


def _by_distinct_years(question: Question, options: Options, clock: Clock) -> Solution | None:
    is_ours = options.method == "auto" and options.solver.lower() == "highs"
    if not (is_ours and (years := condensing(question.system, clock.tuning))):
        return None
    return _phases(clock).solve_by_distinct_years(question, years, options, clock)


def _phases(clock: Clock) -> ModuleType:
    """Imported late, as numba is slow to load."""
    if "islandplan.optimise.in_phases" not in sys.modules:
        clock.tell("load the solver (slow only after installing)")
    from islandplan.optimise import in_phases

    return in_phases


def _cheapest_of_equals(found: Solution, options: Options, clock: Clock) -> Solution:
    model, program = found.model, found.model.program
    limits = [row for row in program.layout.linking_rows if row.label in (COST_RULE, NPV_RULE)]
    is_whole = found.method.startswith("whole")
    # Where money binds, a cheaper plan would have left some over for a better objective.
    duals = np.zeros(len(program.row_low)) if found.duals is None else found.duals
    if not is_whole and any(abs(duals[program.layout.row_at(row)][0]) > 1e-3 for row in limits):
        return found
    room = (0.0 if is_whole else 1e-4) * max(found.value, program.objective_scale)
    held = build(replace(model.question, objective_held_at=found.value + room))
    try:
        with clock.quiet("cheapest of the equal plans"):
            cheaper = _solve(held, options, clock)
    except (NoSolution, NoPlan, OutOfTime):
        note = "A cheaper plan that reaches the same objective may exist."
        return replace(found, notes=(*found.notes, note))
    cost = model.figure("cost", found.x)
    return cheaper if cheaper.value <= cost + 1e-7 * abs(cost) else found


def _why_not(model: Model, clock: Clock) -> Infeasible:
    def nearest(program: Program) -> Series:
        if not is_tiny(program, replace(clock.tuning, whole_binaries=_DIAGNOSED_BINARIES)):
            from islandplan.optimise.relax.elastic import nearest_point

            return nearest_point(program, clock)
        problem = Problem.of(program)
        if not program.objective.any():
            problem = problem.elastic(reluctance(program))
        answer = (
            Solver(problem, mip_rel_gap=1e-4).search(clock, lambda at: at.nodes > 2000).decided()
        )
        if answer.x is None:
            raise OutOfTime
        return answer.x[: len(program.low)]

    try:
        with clock.quiet("find out why there is no plan"):
            return diagnose(model, nearest)
    except OutOfTime:
        return Infeasible("No plan can meet every rule. Raise --time-limit to learn which it is.")
