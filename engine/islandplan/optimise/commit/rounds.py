"""One round toward a plan: the DP turns units on and off, and the LP then sets flows and sizes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from islandplan.optimise.commit import choosing
from islandplan.optimise.commit.corridors import do_ramps_matter
from islandplan.optimise.commit.dispatching import dispatched
from islandplan.optimise.commit.fix_and_optimise import FixAndOptimise
from islandplan.optimise.commit.fixed_commitment import fixed_commitment_lp, one_way, within_ramps
from islandplan.optimise.commit.passes import Pass
from islandplan.optimise.commit.pricing import hard_limits, keeping_the_limits
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.room import most_free_binaries
from islandplan.optimise.solution import overlaps
from islandplan.optimise.state import SearchState
from islandplan.optimise.tuning import Effort
from islandplan.step.parts import Part
from islandplan.step.tables import Choices
from islandplan.system.horizon import Series

BY_DP, BY_LP = "dynamic programming", "interior point"

_REPAIRED_OVERLAPS = 0.002  # of the steps: in more, windows are slower than another LP
_HELD_GAIN = 2e-4  # of the cost: what a second round gains for each binary that the first held
_NEXT_GAIN = 0.4  # of a round, as a share of what the last one gained


def play_round(state: SearchState, breadth: float = 1.0) -> PrimalSolution:
    """With `breadth` times the usual work. The next round starts from what it finds.

    Where the DP breaks ramps, a second pass holds those plants and fits the others to them.
    The round after that makes only such a pass.
    """
    state.tell("commit")
    model, turn, steps = state.model, state.rounds, state.model.program.layout.steps
    cells = breadth * state.tuning.round_cells
    most = int(np.clip(max(cells, state.tuning.round_cells) // steps, *state.tuning.combinations))
    binaries = most_free_binaries(model.program, state.point.x)
    most = min(most, 2**binaries)
    fineness = float(np.clip(cells / steps / most, *state.tuning.fineness))
    is_limited = (state.point.prices * hard_limits(model.program)).any()
    if is_limited or not turn:  # the sizes or the prices are yet to move
        fineness = min(fineness, max(1.0, breadth, fineness / 3))
    usual = state.tuning.usual
    paths = min(round(fineness * usual.paths), state.tuning.most_paths)
    effort = Effort(round(fineness * usual.levels), paths)
    chooser = choosing.InDoubt(model, state.relaxed, most, turn)
    dp = Pass(chooser, effort, model.system.horizon.step_h, state.holds_ramps)

    def dispatch(point: PrimalDual) -> Series:
        return dispatched(model.program, dp.commit(point, state.clock).x, point.prices, state.clock)

    # The LP keeps the limits by moving sizes. Where it has failed, or the DP is quick, prices do.
    is_quick = steps * most <= state.tuning.priced_cells
    tries = state.tuning.price_tries if is_quick or (turn and not state.incumbent) else 1
    state.point, x = keeping_the_limits(state.point, dispatch, tries)
    by_dp, before = PrimalSolution.of(model, x, None), state.incumbent if turn else None
    state.holds_ramps = not dp.keeps_ramps and do_ramps_matter(model.program, by_dp.x)
    if state.holds_ramps:
        state.tell("keep the ramps")
        point = replace(state.point, x=within_ramps(model, x, state.clock))
        x = replace(dp, keeps_ramps=True).commit(point, state.clock).x
    state.rounds += 1
    state.offer(by_dp, BY_DP)
    found = set_flows(state, x)
    state.holds_ramps &= found.is_valid
    follow(state, found)
    if found.is_valid and before:
        state.promise = _NEXT_GAIN * (before.value - found.value) / abs(found.value or 1.0)
    elif found.is_valid:
        state.promise = _HELD_GAIN * max(0.0, binaries - math.log2(most))
    else:
        state.promise = math.inf
    return found


def play_rough_round(state: SearchState) -> None:
    x = rough_pass(state, state.model.program.layout.steps).commit(state.point, state.clock).x
    found = as_it_is(state, x)
    can_wait = len(x) > state.tuning.dear_columns and not state.clock.is_up(
        state.tuning.relax_until / 2
    )
    state.offer(found if found.is_valid or can_wait else set_flows(state, x), BY_DP)


def final_pass(state: SearchState, steps: int) -> Pass:
    """For this many steps, where no LP follows: as fine as can be afforded."""
    model, tuning = state.model, state.tuning
    most = min(tuning.combinations[0], 2 ** most_free_binaries(model.program, state.point.x))
    fineness = float(np.clip(tuning.final_cells / steps / most, 1.0, tuning.fineness[1]))
    effort = replace(tuning.usual, levels=round(fineness * tuning.usual.levels))
    return Pass(choosing.InDoubt(model, state.relaxed, most), effort, model.system.horizon.step_h)


def full_pass(state: SearchState) -> Pass:
    model = state.model

    def every(part: Part, binaries: list[Binary], point: PrimalDual) -> Choices:
        return choosing.in_slots(binaries, choosing.apart(model, binaries))

    return Pass(every, state.tuning.usual, model.system.horizon.step_h)


def rough_pass(state: SearchState, steps: int) -> Pass:
    """For this many steps: with the units in a priority list, if their combinations are many."""
    model = state.model

    def few(part: Part, binaries: list[Binary], point: PrimalDual) -> Choices:
        slots = choosing.apart(model, binaries)
        if choosing.combinations(slots) * steps > state.tuning.rough_cells:
            slots = choosing.by_priority(model, binaries, choosing.by_owner(binaries), 1.0)
        if choosing.combinations(slots) <= max(state.tuning.rough_combinations, len(binaries) + 1):
            return choosing.in_slots(binaries, slots)
        return choosing.InDoubt(model, point, state.tuning.rough_combinations)(
            part, binaries, point
        )

    most = 2 ** most_free_binaries(model.program, state.point.x)
    rough = state.tuning.rough
    rough = replace(rough, levels=max(rough.levels, state.tuning.rough_states // most))
    return Pass(few, rough, model.system.horizon.step_h)


def set_flows(state: SearchState, x: Series) -> PrimalSolution:
    """Where no flows can keep the rules with these binaries, windows repair that first."""
    state.tell("set the flows")
    model, clock = state.model, state.clock
    found = fixed_commitment_lp(model, x, clock)
    overlapping = sum(steps.mean() for steps in overlaps(model, found.x).values())
    state.has_closed_flows |= bool(overlapping)
    if overlapping > _REPAIRED_OVERLAPS:
        found = one_way(model, found, clock)
    if found.is_valid:
        return found
    state.tell("repair")
    repaired = PrimalSolution.of(model, FixAndOptimise(model, clock).repaired(found.x), None)
    if not repaired.is_valid:
        return one_way(model, replace(repaired, duals=found.duals), clock)
    again = one_way(model, fixed_commitment_lp(model, repaired.x, clock), clock)
    return again if again.is_valid else repaired


def follow(state: SearchState, found: PrimalSolution) -> None:
    """The worth of stored energy stays the relaxation's, which allows for other units coming on.

    The coupling rows' prices move only partway, or they would swing.
    """
    state.offer(found, BY_DP)
    prices = before = state.point.prices
    if found.duals is not None and found.is_valid:
        own = PrimalDual(state.model.program, found.x, found.duals).prices
        prices = (before + np.clip(own, before / 3, 3 * before + 0.2)) / 2
    state.point = replace(state.relaxed, x=found.x).at_prices(prices)


def as_it_is(state: SearchState, x: Series) -> PrimalSolution:
    x = dispatched(state.model.program, x, state.point.prices, state.clock)
    return PrimalSolution.of(state.model, x, None)
