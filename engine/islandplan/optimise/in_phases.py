"""A long horizon in phases, in the order of docs/methods.md."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from islandplan.model.build import Model, Question, build
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.commit.dp_method import by_dp_alone, refuse_what_it_cannot_honour
from islandplan.optimise.diagnosis import broken_rules
from islandplan.optimise.memory import give_back
from islandplan.optimise.phases import (
    committing,
    improving,
    relaxing,
    sizing,
    spreading,
    whole_sizes,
)
from islandplan.optimise.phases.proving import prove, prove_quickly
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.solution import NoSolution, Solution, in_planners_terms, overlaps
from islandplan.optimise.state import SearchState
from islandplan.optimise.whole import search_whole, tidied
from islandplan.optimise.years import Condensing
from islandplan.system.errors import NoPlan
from islandplan.system.plan import Options

Phase = Callable[[SearchState], None]

_NEARER = 0.7  # of what was missing: a plan this much better is worth another proof


def phases(state: SearchState) -> Iterator[Phase]:
    """Each is chosen when the one before it has ended."""
    model, program, tuning = state.model, state.model.program, state.tuning
    if state.options.method == "dp":
        refuse_what_it_cannot_honour(model)
    if state.options.method == "dp" and program.binaries.any():
        yield from (relaxing.guess, relaxing.relax, by_dp_alone, improving.settle, prove)
        return
    if committing.needs_no_prices(model, tuning):
        yield from (committing.commit_without_prices, prove)
        if state.is_proved:
            return
    if not program.binaries.any():
        yield from (relaxing.guess, relaxing.relax, committing.take_relaxation, whole_sizes.choose)
        yield from (improving.settle, whole_milp)
        return
    yield from _to_a_plan(state)
    yield from (improving.settle, sizing.overshoot, prove)
    gap = state.gap
    yield improving.refine
    if program.layout.steps > tuning.windows_from_steps:
        yield improving.improve_in_windows
    if state.gap - state.options.gap < _NEARER * (gap - state.options.gap):
        yield prove
    yield whole_milp


def _to_a_plan(state: SearchState) -> Iterator[Phase]:
    columns, tuning = len(state.model.program.low), state.tuning
    yield relaxing.guess
    if columns > tuning.quick_columns and state.is_whole_life and not state.incumbent:
        yield committing.first_plan
    yield from (relaxing.relax, whole_sizes.dive)
    if columns > tuning.dear_columns or not state.is_whole_life:
        yield from (sizing.choose_sizes, committing.commit)
    else:
        yield from (committing.commit, sizing.try_other_sizes)
        if state.incumbent and whole_sizes.is_worth_more(state):
            yield prove_quickly
        yield from (whole_sizes.choose, committing.repeat)
    yield improving.serve_the_load


def solve_by_distinct_years(
    question: Question, years: Condensing, options: Options, clock: Clock
) -> Solution | None:
    """None if they lead to no plan. All years are written only afterwards, to spare memory."""
    state, clock.owes_a_plan = None, True
    try:
        with suppress(NoSolution, OutOfTime):
            own = build(replace(question, stamp=years.stamp))
            condensed = SearchState(own, options, clock, is_whole_life=False)
            _run(condensed, _to_a_plan(condensed))
            condensed.relaxation.forget()
            state = SearchState(build(question), options, clock)
            clock.shown = in_planners_terms(state.model)
            spreading.spread_bound(state, years, condensed)
            spreading.spread_plan(state, years, condensed)
            del condensed, own
            settle = [improving.settle] * state.lacks_prices
            _run(state, iter([improving.serve_the_load, *settle, prove]))
    finally:
        clock.owes_a_plan = False
    return _solution(state, state.incumbent) if state and state.incumbent else None


def _run(state: SearchState, in_order: Iterator[Phase]) -> None:
    for phase in in_order:
        state.clock.check()
        phase(state)
        give_back(state.model.program)


def solve_in_phases(
    model: Model, options: Options, clock: Clock, first: Solution | None = None
) -> Solution:
    """`first` is a plan and a bound that the whole MILP has found."""
    state = _through_the_phases(SearchState(model, options, clock), owes_a_plan=True, first=first)
    if not state.incumbent:
        return _without_a_plan(state)
    found = _solution(state, state.incumbent)
    if state.is_proved or not state.has_closed_flows or clock.is_up(clock.tuning.plan_until):
        return found
    del state
    return _with_one_way_binaries(found, options, clock)


def _through_the_phases(
    state: SearchState, owes_a_plan: bool, first: Solution | None = None
) -> SearchState:
    model, clock = state.model, state.clock
    clock.owes_a_plan = owes_a_plan
    if first:
        state.bound = first.bound / model.program.objective_scale
        state.offer(PrimalSolution.of(model, first.x, first.duals), "whole MILP")
    try:
        with suppress(OutOfTime):
            _run(state, phases(state))
    finally:
        clock.owes_a_plan = False
    return state


def _with_one_way_binaries(found: Solution, options: Options, clock: Clock) -> Solution:
    """The phases again, with the direction of each store and line among the DP's choices."""
    model = build(replace(found.model.question, one_way_binaries=True))
    with suppress(NoSolution), clock.quiet("choose the direction of flows"):
        state = _through_the_phases(SearchState(model, options, clock), owes_a_plan=False)
        state.bound = max(state.bound, found.bound / model.program.objective_scale)
        if state.incumbent:
            other = _solution(state, state.incumbent)
            return other if other.value < found.value else replace(found, bound=other.bound)
    return found


def _without_a_plan(state: SearchState) -> Solution:
    model, options, clock = state.model, state.options, state.clock
    clock.check()
    assert state.best
    if overlaps(model, state.best.x):
        return solve_in_phases(
            build(replace(model.question, one_way_binaries=True)), options, clock
        )
    advice = (
        "No plan was found with whole units on or off, though none is ruled out. Try --method milp "
        "on a slice (--from, --to). The nearest plan broke these rules:"
    )
    raise NoPlan("\n  ".join([advice, *broken_rules(model, state.best.x)]))


def whole_milp(state: SearchState) -> None:
    """Branch and bound on the whole program, from the best plan."""
    model = state.model
    if state.is_proved or len(model.program.low) > state.tuning.last_milp_columns:
        return
    answer = search_whole(
        model,
        state.options.gap,
        state.clock,
        lambda bound: state.raise_bound(bound, "whole MILP"),
        state.incumbent.x if state.incumbent else None,
        state.bound,
    )
    if answer.status == "infeasible" and not state.incumbent:
        raise NoSolution
    if answer.x is not None:
        state.offer(PrimalSolution.of(model, *tidied(model, answer.x, state.clock)), "whole MILP")
        state.raise_bound(answer.bound, "whole MILP")


def _solution(state: SearchState, incumbent: PrimalSolution) -> Solution:
    notes = list(state.notes)
    if state.lacks_prices and state.clock.cut_short:
        notes.append("There was no time to work out bus prices or the marginal costs of targets.")
    bound = state.bound * state.model.program.objective_scale
    method = ", ".join(dict.fromkeys(state.ways))
    return Solution(state.model, incumbent.x, incumbent.duals, bound, method, tuple(notes))
