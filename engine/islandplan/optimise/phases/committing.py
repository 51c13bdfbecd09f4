"""The phases that find a plan and better it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Mask
from islandplan.model.roles import Role
from islandplan.optimise.commit.fix_and_optimise import FixAndOptimise
from islandplan.optimise.commit.fixed_commitment import on_a_vertex
from islandplan.optimise.commit.pricing import hard_limits
from islandplan.optimise.commit.resizing import at_sizes, resized
from islandplan.optimise.commit.rounds import (
    BY_DP,
    BY_LP,
    as_it_is,
    full_pass,
    play_rough_round,
    play_round,
    rough_pass,
    set_flows,
)
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.cuts import SMALL_SIZE, nearest
from islandplan.optimise.state import SearchState
from islandplan.optimise.stretches import GOLDEN, spread, stretches
from islandplan.optimise.tuning import Tuning
from islandplan.step.parts import own_limits, parts
from islandplan.system.horizon import Series

BY_WINDOWS = "MILP windows"

_WINDOWS_AT_A_TIME = 16
_SAMPLE_STEPS = 2000
# The gaps that leave room for other sizes. With alike engines, only rounding is missed.
_WORTH_RESIZING = {"candidates": 0.001, "unlike": 0.01, "alike": 0.015}


def needs_no_prices(model: Model, tuning: Tuning) -> bool:
    """Whether nothing needs a price: no size, store, peak, ramp or line, as in most base cases."""
    program, layout, system = model.program, model.program.layout, model.system
    stores = (c for c in layout.step_columns if c.is_level)
    return not (
        any(size.can_grow for size in system.sizes)
        or model.closures
        or any(np.any(own_limits(program, store, np.zeros(len(program.low)))) for store in stores)
        or any(cable.demand_charge_per_kw_month for cable in system.interconnectors)
        or any(row.is_ramp for row in layout.step_rows)
        or len(system.buses) > 1
        or sum(column.integer for column in layout.step_columns) > tuning.unpriced_binaries
    )


def commit_without_prices(state: SearchState) -> None:
    state.tell("commit")
    program = state.model.program
    nothing = np.clip(0.0, program.low, program.high)
    state.point = state.relaxed = PrimalDual(program, nothing, np.zeros(len(program.row_low)))
    x = full_pass(state).commit(state.point, state.clock).x
    state.offer(as_it_is(state, x), BY_DP)


def first_plan(state: SearchState) -> None:
    """A rough round, at the sizes of the relaxation's first steps."""
    state.tell("first plan")
    play_rough_round(state)


def take_relaxation(state: SearchState) -> None:
    """Where nothing is switched. Only whole sizes, and free ones, call for another LP."""
    program, point = state.model.program, state.point
    size_costs = program.objective[: program.layout.first_column(0)]
    if size_costs.all() and not program.integer.any():
        state.offer(on_a_vertex(state.model, point.x, point.duals, state.clock), BY_LP)
    if not state.incumbent:
        state.offer(set_flows(state, point.x), BY_LP)


def commit(state: SearchState) -> None:
    """Rounds at the relaxation's sizes and prices, until one gives a plan."""
    if state.clock.is_up():
        first_plan(state)
    before = math.inf
    for _ in range(state.tuning.most_rounds):
        state.clock.check()
        if (found := play_round(state)).is_valid or math.isclose(found.value, before, rel_tol=1e-5):
            return
        before = found.value


def try_other_sizes(state: SearchState) -> None:
    before, fleet = state.point, _fleet(state)
    if not (fleet and state.incumbent) or state.clock.is_up(state.tuning.plan_until):
        return
    if state.is_proved and state.gap <= _WORTH_RESIZING[fleet]:
        return
    # At a fixed price, a limit says too little of a whole plant or block: the LP has chosen those.
    if (
        state.whole_choices
        and (before.prices * hard_limits(state.model.program)).max(initial=0) > 1e-3
    ):
        return
    # With the wrong engines, the fixed-commitment LP has bent the other sizes to make up for them.
    start = replace(before, x=state.relaxed.x) if fleet == "candidates" else before
    if point := _resized(state, start):
        state.point, state.holds_ramps = point, False
        if play_round(state, state.tuning.narrower) is not state.incumbent:
            state.point, state.promise, state.holds_ramps = before, math.inf, False


def choose_sizes(state: SearchState) -> None:
    """Before the only round: trying sizes costs less than a round at the wrong ones."""
    if _fleet(state) and not state.clock.is_up(state.tuning.plan_until):
        state.point = _resized(state, state.point) or state.point


def try_sizes(state: SearchState, sizes: Series) -> None:
    """From sizes that may be far from the plan's."""
    before = state.point
    if (allowed := nearest(state.cuts.rules, sizes)) is None:
        return
    start = at_sizes(before, allowed)
    state.point, state.holds_ramps = _resized(state, start) or start, False
    if play_round(state) is state.incumbent:
        repeat(state)
        serve_the_load(state)
        settle(state)
    else:
        state.point, state.holds_ramps = before, False


def _resized(state: SearchState, start: PrimalDual) -> PrimalDual | None:
    state.tell("try other sizes")
    return resized(state.model, start, rough_pass(state, _SAMPLE_STEPS), state.clock)


def _fleet(state: SearchState) -> str | None:
    """None if engines are many: each is then too small a step for the relaxation to misjudge."""
    model = state.model
    if model.closures or any(unit.sizes[0].can_grow for unit in model.system.units):
        return "candidates"
    counts = (sum(c.role is Role.ON for c in part.columns) for part in parts(model.program.layout))
    if max(counts) > state.tuning.few_units:
        return None
    return "unlike" if not state.relaxation.fleets else "alike"


def repeat(state: SearchState) -> None:
    """More rounds, each from the sizes and prices that the last one left, while that pays."""
    for _ in range(state.tuning.most_rounds):
        promise = state.promise if state.is_proved or state.rounds > 1 else math.inf
        is_settled = min(promise, state.gap / 3) < state.tuning.worth_a_round
        if not state.incumbent or is_settled or state.clock.is_up(state.tuning.plan_until):
            return
        play_round(state)


def serve_the_load(state: SearchState) -> None:
    """Windows as MILPs, where the plan loses load or reserve that the relaxation does not."""
    if state.incumbent:
        state.tell("serve the load")
        x = FixAndOptimise(state.model, state.clock).with_less_lost(
            state.incumbent.x, state.relaxed.x
        )
        if x is not state.incumbent.x:
            state.offer(PrimalSolution.of(state.model, x, state.incumbent.duals), BY_WINDOWS)


def settle(state: SearchState) -> None:
    """The LP of each week of a plan by the simplex method, which breaks its ties."""
    if state.incumbent and state.lacks_prices and not state.clock.is_up():
        state.offer(set_flows(state, state.incumbent.x), BY_LP)
    if state.incumbent and state.incumbent.duals is not None and not state.clock.is_up():
        state.tell("settle")
        x = FixAndOptimise(state.model, state.clock).settled(state.incumbent.x)
        if (found := PrimalSolution.of(state.model, x, state.incumbent.duals)).is_valid:
            state.best = found


def overshoot(state: SearchState) -> None:
    """Rounds with another unit, or at larger sizes of which the LP takes back what is spare.

    On a short horizon a few steps decide, so the cost is too ragged for the search by the DP alone.
    """
    program, rules, first = state.model.program, state.cuts.rules, state.incumbent
    columns = program.layout.linking_columns
    grows = np.array([column.role is Role.SIZE and not column.integer for column in columns], bool)
    flips = np.eye(len(columns), dtype=bool)[program.integer[: len(columns)] & (rules.high == 1)]
    moves: list[tuple[float, Mask | bool]] = [(1.0, flip) for flip in flips[:2]]
    moves += [(factor, False) for factor in state.tuning.overshoots * bool(grows.any())]
    for factor, flip in moves[: state.tuning.overshoot_columns // len(program.low)]:
        if not state.incumbent or state.is_proved or state.clock.is_up(state.tuning.plan_until):
            break
        start, sizes = replace(state.point, x=state.incumbent.x), state.incumbent.x[: len(columns)]
        wish = np.where(
            flip, 1 - sizes, sizes + grows * (factor - 1) * np.maximum(sizes, SMALL_SIZE)
        )
        if (allowed := nearest(rules, wish)) is not None:
            state.point, state.holds_ramps = at_sizes(start, allowed), False
            if play_round(state).is_valid:
                play_round(state)
    if state.incumbent is not first:
        serve_the_load(state)
        settle(state)


def refine(state: SearchState) -> None:
    """Broader rounds from the best plan, while they gain a fair part of what is missing."""
    first = state.incumbent
    for _ in range(state.tuning.most_rounds):
        if not state.incumbent or state.is_proved or state.clock.is_up(state.tuning.plan_until):
            break
        before, state.point = state.gap, replace(state.point, x=state.incumbent.x)
        play_round(state, state.tuning.broader)
        if before - state.gap < max(
            state.tuning.worth_a_round / 5, (state.gap - state.options.gap) / 5
        ):
            break
    if state.incumbent is not first:
        serve_the_load(state)
        settle(state)


def improve_in_windows(state: SearchState) -> None:
    """Sweeps of MILP windows, each with other interfaces and then an LP, while they gain."""
    first = state.incumbent
    for sweep in range(state.tuning.most_rounds):
        before = state.incumbent
        if not (before and _sweep(state, sweep)) or state.clock.is_up(state.tuning.finish_until):
            break
        assert state.incumbent
        state.offer(set_flows(state, state.incumbent.x), BY_WINDOWS)
        if sweep and before.value - state.incumbent.value < state.tuning.worth_a_sweep * abs(
            before.value
        ):
            break
    if state.incumbent is not first:
        settle(state)


def _sweep(state: SearchState, number: int) -> bool:
    """Whether it reached the end: it gives up if the first windows promise too little."""
    windows = spread(
        stretches(state.model.program.layout.runs, state.tuning.window_steps, number * GOLDEN % 1)
    )
    improver, first_gap = FixAndOptimise(state.model, state.clock), state.gap
    for done in range(0, len(windows), _WINDOWS_AT_A_TIME):
        if not state.incumbent or state.is_proved or state.clock.is_up(state.tuning.finish_until):
            return False
        promise = (first_gap - state.gap) * (len(windows) - done) / done if done else math.inf
        if promise < min((state.gap - state.options.gap) / 4, state.tuning.worth_a_round):
            return False
        state.tell("improve")
        x = state.incumbent.x.copy()
        improver.solve(x, windows[done : done + _WINDOWS_AT_A_TIME])
        state.offer(PrimalSolution.of(state.model, x, state.incumbent.duals), BY_WINDOWS)
    return True
