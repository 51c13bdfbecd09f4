"""The phases that find a first plan, by rounds of the DP and the LP."""

from __future__ import annotations

import math

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.commit.fixed_commitment import on_a_vertex
from islandplan.optimise.commit.rounds import (
    BY_DP,
    BY_LP,
    as_it_is,
    full_pass,
    play_rough_round,
    play_round,
    set_flows,
)
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.state import SearchState
from islandplan.optimise.tuning import Tuning
from islandplan.step.parts import own_limits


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


def repeat(state: SearchState) -> None:
    """More rounds, each from the sizes and prices that the last one left, while that pays."""
    for _ in range(state.tuning.most_rounds):
        promise = state.promise if state.is_proved or state.rounds > 1 else math.inf
        is_settled = min(promise, state.gap / 3) < state.tuning.worth_a_round
        if not state.incumbent or is_settled or state.clock.is_up(state.tuning.plan_until):
            return
        play_round(state)
