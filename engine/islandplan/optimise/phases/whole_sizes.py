"""Turbines, cables, engines and blocks of which the relaxation builds a part: branch and bound.

Each node is the relaxation with some whole sizes narrowed. It adds a cut, and cuts rule out other
nodes unsolved. The node with the best estimate comes first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from islandplan.model.program import Mask
from islandplan.optimise.commit.rounds import BY_LP, play_round, set_flows
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.cuts import Box
from islandplan.optimise.room import most_free_binaries
from islandplan.optimise.state import SearchState
from islandplan.system.horizon import Series
from islandplan.system.plan import OPTIMAL_GAP

_WHOLE = 2e-3  # a number this near to a whole one is that
_NEARLY = 0.05  # of a unit
_NOT_MADE_UP = 0.2  # of the price of what rounding adds or leaves out


@dataclass(frozen=True, eq=False)
class Node:
    estimate: float
    box: Box
    point: PrimalDual | None = None  # once it is solved, if it is worth a plan


def dive(state: SearchState) -> None:
    """Before the first plan, where rounding would decide on a whole plant or break a limit."""
    sizes, program = state.relaxation.sizes, state.model.program
    is_part, is_limited = _is_part(state, sizes), state.relaxed.prices.max(initial=0.0) > 1e-3
    matters = is_part & (_is_yes_or_no(state) | (is_limited and not _has_units(state, sizes)))
    if matters.any() and len(program.low) <= state.tuning.quick_columns:
        state.whole_choices = _choices(state)
        state.point = state.relaxed = next(state.whole_choices, state.relaxed)


def choose(state: SearchState) -> None:
    """Further choices, while rounding may be what keeps the gap open."""
    if state.incumbent and not is_worth_more(state):
        return
    for point in state.whole_choices or _choices(state):
        before, best = (state.point, state.relaxed, state.promise, False), state.best
        state.point, state.relaxed, state.holds_ramps = point, point, False
        if _has_units(state, point.x):
            play_round(state)
        else:
            state.offer(set_flows(state, state.model.program.completed(point.x)), BY_LP)
        if state.best is best:
            state.point, state.relaxed, state.promise, state.holds_ramps = before
        if state.incumbent and not is_worth_more(state):
            return


def is_worth_more(state: SearchState) -> bool:
    assert state.incumbent
    if not _has_units(state, state.incumbent.x):
        return state.gap > min(state.options.gap, state.tuning.near_gap)
    is_lumpy = _rounding_cost(state, state.relaxation.sizes) >= state.tuning.lumpy * abs(
        state.bound
    )
    is_undecided = (_is_part(state, state.relaxation.sizes) & _is_yes_or_no(state)).any()
    return bool((is_lumpy or is_undecided) and not state.is_proved)


def _choices(state: SearchState) -> Iterator[PrimalDual]:
    """The relaxation at whole sizes, each time cheaper than before."""
    relaxation, tuning, rules = state.relaxation, state.tuning, state.cuts.rules
    waiting = _children(state, (rules.low, rules.high), relaxation.sizes, state.bound)
    least, solved = math.inf, 0
    while waiting:
        # The first plan waits for no more than a few LPs.
        is_due = not state.incumbent and (
            solved >= tuning.dive_tries or state.clock.is_up(tuning.plan_until)
        )
        node = min(waiting, key=lambda node: (is_due and not node.point, node.estimate))
        waiting.remove(node)
        if node.point:
            yield node.point
            continue
        box, enough = node.box, math.inf
        has_units, gap = _has_units(state, box[1]), state.options.gap
        if solved < tuning.near_tries and not (
            state.incumbent and _has_units(state, state.incumbent.x)
        ):
            gap = min(gap, tuning.near_gap)  # a choice can be within the gap and yet not the best
        if plan := state.incumbent:
            if solved >= tuning.whole_size_tries[has_units] or state.clock.is_up(tuning.plan_until):
                return
            enough = plan.value - 0.99 * max(gap, OPTIMAL_GAP) * abs(plan.value)
        if state.cuts.bound(box) >= enough:
            continue
        state.tell("choose whole sizes")
        tolerance = tuning.trial_tolerance if state.model.program.binaries.any() else gap / 5
        cost = relaxation.solve_within(box, float(np.clip(tolerance, 1e-7, tuning.trial_tolerance)))
        solved, sizes = solved + 1, relaxation.lp.sizes
        state.raise_bound(state.cuts.bound(), "choose whole sizes")
        if plan and not is_worth_more(state):
            return
        if cost >= enough:
            continue
        has_units = _has_units(state, sizes)
        # Units take up what the rounding of blocks leaves, so that is worth a plan at once.
        is_open = _is_part(state, sizes, _NEARLY if has_units else _WHOLE)
        is_decided = not (is_open & (_is_yes_or_no(state) | (not has_units))).any()
        if is_decided and (cost < least or not plan) and (point := relaxation.point(box)):
            least = min(least, cost + _NOT_MADE_UP * _rounding_cost(state, sizes))
            waiting.append(Node(cost - tuning.lumpy * abs(cost), box, point))
        waiting += _children(state, box, sizes, cost)


def _children(state: SearchState, box: Box, sizes: Series, cost: float) -> list[Node]:
    """Every yes or no as rounded, and each of them the other way; or else two halves."""
    is_part, prices = _is_part(state, sizes), np.abs(state.cuts.rules.cost)
    low, high, children = box[0].copy(), box[1].copy(), []
    if (is_part & _is_yes_or_no(state)).any():
        wish, open_ = state.relaxation.rounded(sizes), _is_yes_or_no(state) & (low < high)
        for place in sorted(np.flatnonzero(open_).tolist(), key=lambda p: (-wish[p], prices[p])):
            low[place] = high[place] = 1 - wish[place]
            estimate = cost + prices[place] * abs(low[place] - sizes[place])
            children.append(Node(estimate, (low.copy(), high.copy())))
            low[place] = high[place] = wish[place]
        return [*children, Node(cost, (low, high))]
    if is_part.any():
        place = int(np.where(is_part, prices, -1.0).argmax())
        high[place], low[place] = math.floor(sizes[place]), math.floor(sizes[place]) + 1
        # Other sizes make up for most of what is added or left out.
        for half, moved in (((box[0], high), sizes[place] % 1), ((low, box[1]), -sizes[place] % 1)):
            children.append(Node(cost + _NOT_MADE_UP * prices[place] * moved, half))
    return children


def _is_part(state: SearchState, sizes: Series, beyond: float = _WHOLE) -> Mask:
    return state.model.program.integer[: len(sizes)] & (np.abs(sizes - sizes.round()) > beyond)


def _is_yes_or_no(state: SearchState) -> Mask:
    rules = state.cuts.rules
    return state.model.program.integer[: len(rules.high)] & (rules.high == 1)


def _rounding_cost(state: SearchState, sizes: Series) -> float:
    """What the parts cost by which these sizes are off whole numbers."""
    off = np.abs(sizes - sizes.round()) * _is_part(state, sizes)
    return float(off @ np.abs(state.cuts.rules.cost))


def _has_units(state: SearchState, x: Series) -> bool:
    """Whether anything can be on or off at these sizes."""
    sizes = x[: state.model.program.layout.first_column(0)]
    sizes = np.where(sizes > _WHOLE, np.maximum(sizes, 1.0), 0.0)
    return most_free_binaries(state.model.program, sizes) > 0
