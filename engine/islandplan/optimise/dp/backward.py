"""The cost to go, by step, combination and level. Minimum times are left to the forward pass."""

from __future__ import annotations

import math

from islandplan.compiling import inner_kernel, integers, kernel, reals
from islandplan.optimise.dp.convolution import convolve
from islandplan.step.simplex import NO_BOUND
from islandplan.step.tables import (
    CHANGE,
    COLD_START,
    COST,
    INFEASIBLE,
    LEAST,
    MOST,
    STOP,
    WARM_START,
    Integers,
)
from islandplan.system.horizon import Series

# The grid of levels: its lowest, its spacing, the share kept over a step, the price of a level
# that a dispatch needs and lacks, and then the numbers 0, 1, 2...
FLOOR, SPACING, KEPT, LACK, COUNTING = range(5)
_FEW_MOVES = 4  # along a segment: so many are quicker one by one


@inner_kernel
def _try_move(
    costs: Series, ahead: Series, grid: Series, shift: float, cost: float, least: float, most: float
) -> None:
    """From every level, a move by `shift` levels, which may end between two."""
    levels, whole = costs.shape[0], math.floor(shift + 1e-9)
    part = shift - whole
    first, last = -whole if whole < 0 else 0, levels - whole - (part > 1e-9)
    low = (least - grid[FLOOR]) / grid[SPACING] - shift - first
    high = (most - grid[FLOOR]) / grid[SPACING] - shift - first
    lack, into, out_of = grid[LACK] * grid[SPACING], costs[first:], ahead[first + whole :]
    counting = grid[COUNTING:]
    for i in range((levels if last > levels else last) - first):
        beyond = max(max(low - counting[i], counting[i] - high), 0.0)
        total = cost + lack * beyond + out_of[i] + part * (out_of[i + 1] - out_of[i])
        into[i] = min(into[i], total)


@inner_kernel
def _needs_change(curve: Series, p: int) -> float:
    return abs(curve[p + 1, LEAST] - curve[p, LEAST]) + abs(curve[p + 1, MOST] - curve[p, MOST])


@inner_kernel
def _try_segment(
    costs: Series, ahead: Series, grid: Series, curve: Series, first: int, last: int, spare: Series
) -> None:
    """All whole moves from `first` to `last` at once, where they need the same of the level."""
    levels = costs.shape[0]
    slope = (curve[1, COST] - curve[0, COST]) / (curve[1, CHANGE] - curve[0, CHANGE])
    low = (max(curve[0, LEAST], curve[1, LEAST]) - grid[FLOOR]) / grid[SPACING]
    high = (min(curve[0, MOST], curve[1, MOST]) - grid[FLOOR]) / grid[SPACING]
    lack, counting, ends = grid[LACK] * grid[SPACING], grid[COUNTING:], spare[0]
    for i in range(levels):
        ends[i] = ahead[i] + lack * max(max(low - counting[i], counting[i] - high), 0.0)
    # From the move nearest to none, so that no move passes a level outside the grid.
    base, per_level = min(max(0, first), last), slope * grid[SPACING]
    if abs(base) >= levels:
        return
    side = convolve(spare, 0, levels, last - base, per_level)
    side = convolve(spare, side, levels, first - base, -per_level)
    cost = curve[0, COST] + slope * (base * grid[SPACING] - curve[0, CHANGE])
    into, out_of = costs[max(0, -base) :], spare[side, max(0, base) :]
    for i in range(levels - abs(base)):
        into[i] = min(into[i], cost + out_of[i])


@inner_kernel
def _best_moves(
    costs: Series, ahead: Series, grid: Series, curve: Series, count: int, spare: Series
) -> None:
    """The best move ends at a bend of the curve or on the grid: both costs are linear between."""
    levels = costs.shape[0]
    for i in range(levels):
        costs[i] = ahead[i] + curve[0, COST] + INFEASIBLE
    for p in range(count):
        shift = curve[p, CHANGE] / grid[SPACING]
        if abs(shift) < levels:
            _try_move(costs, ahead, grid, shift, curve[p, COST], curve[p, LEAST], curve[p, MOST])
        end = curve[p + 1, CHANGE] / grid[SPACING] if p + 1 < count else shift
        whole = math.floor(max(shift, -1.0 * levels) + 1e-9) + 1.0
        if (
            min(end, 1.0 * levels) > whole + _FEW_MOVES
            and _needs_change(curve, p) < grid[SPACING] / 2
        ):
            last = min(math.ceil(end - 1e-9) - 1.0, levels - 1.0)
            _try_segment(costs, ahead, grid, curve[p:], int(whole), int(last), spare)
            continue
        while whole < end - 1e-9 and whole < levels:
            share = (whole - shift) / (end - shift)
            cost = curve[p, COST] + share * (curve[p + 1, COST] - curve[p, COST])
            least = curve[p, LEAST] + share * (curve[p + 1, LEAST] - curve[p, LEAST])
            most = curve[p, MOST] + share * (curve[p + 1, MOST] - curve[p, MOST])
            _try_move(costs, ahead, grid, whole, cost, least, most)
            whole += 1


@inner_kernel
def _change_cost(
    members: Integers, allowed: Integers, changes: Series, t: int, slot: int, before: int, now: int
) -> float:
    """Of the binaries that are in this slot in step t or the one before."""
    cost, ranks = 0.0, members.shape[2]
    for rank in range(ranks):
        old, new = members[t - 1, slot, rank], members[t, slot, rank]
        for place in range(1 if old == new else 2):
            u = old if place else new
            if u >= 0:
                was_on = allowed[t - 1, u, 1 if u == old and rank < before else 0]
                is_on = allowed[t, u, 1 if u == new and rank < now else 0]
                if is_on > was_on:
                    cost += min(changes[t, u, WARM_START], changes[t, u, COLD_START])
                elif is_on < was_on:
                    cost += changes[t, u, STOP]
    return cost


@kernel(
    *(reals(4), integers(2), integers(3), integers(1), integers(3), reals(3)),
    *(reals(1), reals(3), reals(3), reals(2)),
)
def look_back(
    curves: Series,
    counts: Integers,
    members: Integers,
    radix: Integers,
    allowed: Integers,
    changes: Series,
    grid: Series,
    ahead: Series,
    running: Series,
    spare: Series,
) -> None:
    """Fills both tables from the last row of `ahead`.

    `ahead[t, k]` is the cost of all steps after t, by the level at its end, where k ran in it.
    `running[t, k]` adds step t itself, by the level that standing losses leave at its start.
    """
    steps, combinations, levels = running.shape
    for t in range(steps - 1, -1, -1):
        for k in range(combinations):
            _best_moves(running[t, k], ahead[t, k], grid, curves[t, k], counts[t, k], spare)
        for k in range(combinations):
            for i in range(levels):
                spare[0, k * levels + i] = running[t, k, i]
        if t == 0:
            return

        # Changing combination is changing one slot's choice after another.
        side, stride = 0, combinations * levels
        for slot in range(radix.shape[0]):
            choices = radix[slot]
            stride //= choices
            for before in range(choices):
                for now in range(choices):
                    cost = _change_cost(members, allowed, changes, t, slot, before, now)
                    for outer in range(0, combinations * levels, stride * choices):
                        old = spare[side, outer + now * stride :]
                        new = spare[1 - side, outer + before * stride :]
                        for i in range(stride):
                            new[i] = min(new[i] if now else NO_BOUND * 1e9, old[i] + cost)
            side = 1 - side

        floor = grid[FLOOR] / grid[SPACING]
        for i in range(levels):
            left = max(0.0, (i + floor) * grid[KEPT] - floor)
            below = int(left)
            above, part = below + 1 if below + 1 < levels else below, left - below
            for k in range(combinations):
                low = spare[side, k * levels + below]
                ahead[t - 1, k, i] = low + part * (spare[side, k * levels + above] - low)
