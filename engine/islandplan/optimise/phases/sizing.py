"""The phases that try other sizes than the relaxation's."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from islandplan.model.program import Mask
from islandplan.model.roles import Role
from islandplan.optimise.commit.pricing import hard_limits
from islandplan.optimise.commit.resizing import at_sizes, resized
from islandplan.optimise.commit.rounds import (
    play_round,
    rough_pass,
)
from islandplan.optimise.phases.committing import repeat
from islandplan.optimise.phases.improving import finish
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.cuts import SMALL_SIZE, nearest
from islandplan.optimise.state import SearchState
from islandplan.step.parts import parts
from islandplan.system.horizon import Series


def try_other_sizes(state: SearchState) -> None:
    before, fleet = state.point, _fleet(state)
    if not (fleet and state.incumbent) or state.clock.is_up(state.tuning.plan_until):
        return
    if state.is_proved and state.gap <= getattr(state.tuning.resizing_gaps, fleet):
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
        finish(state)
    else:
        state.point, state.holds_ramps = before, False


def _resized(state: SearchState, start: PrimalDual) -> PrimalDual | None:
    state.tell("try other sizes")
    return resized(
        state.model, start, rough_pass(state, state.tuning.resizing_sample_steps), state.clock
    )


def _fleet(state: SearchState) -> str | None:
    """None if engines are many: each is then too small a step for the relaxation to misjudge."""
    model = state.model
    if model.closures or any(unit.sizes[0].can_grow for unit in model.system.units):
        return "candidates"
    counts = (sum(c.role is Role.ON for c in part.columns) for part in parts(model.program.layout))
    if max(counts) > state.tuning.few_units:
        return None
    return "unlike" if not state.relaxation.fleets else "alike"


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
    finish(state, unless=first)
