"""The phases that better a plan at its own sizes."""

from __future__ import annotations

import math
from dataclasses import replace

from islandplan.optimise.commit.fix_and_optimise import FixAndOptimise
from islandplan.optimise.commit.rounds import (
    BY_LP,
    play_round,
    set_flows,
)
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.state import SearchState
from islandplan.optimise.stretches import GOLDEN, spread, stretches

BY_WINDOWS = "MILP windows"

_WINDOWS_AT_A_TIME = 16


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


def finish(state: SearchState, unless: PrimalSolution | None = None) -> None:
    """What every new plan is given."""
    if state.incumbent is not unless:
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
    finish(state, unless=first)


def improve_in_windows(state: SearchState) -> None:
    """Sweeps of MILP windows, each with other ends and then an LP, while they gain."""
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
