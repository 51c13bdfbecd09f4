"""A floor under the cost of every path through the combinations of binaries and a store's levels.

The levels lie on a grid, and every move and limit is rounded outward to it, away from its cheapest
point. That only relaxes. With all bends on the grid, a cheapest path runs from node to node, so the
DP over the nodes is exact for the relaxed problem. Costs are reduced by the LP's water values, so
rounding gives a path no free energy: it only lets it trade one cell a step at the LP's price. The
grid shifts with each step's likeliest move, which then needs no rounding at all.
"""

from __future__ import annotations

import math

from islandplan.compiling import inner_kernel, integers, kernel, reals
from islandplan.optimise.dp.convolution import convolve
from islandplan.step.simplex import NO_BOUND
from islandplan.step.tables import CHANGE, COST, Integers
from islandplan.system.horizon import Series

# What a step asks of the level at its end, in cells: its least and most; a price for each cell; the
# levels above and below which a limit is surely slack, and the price of each cell of that slack.
LOWEST, HIGHEST, PRICE, OVER, OVER_PRICE, UNDER, UNDER_PRICE = range(7)
# Of the grid: its cells in a unit of level, the least and most cells that a step loses, and how far
# its nodes lie below whole cells at present.
PER_UNIT, LEAST_LEAK, MOST_LEAK, SHIFT = range(4)
_NEAR_TIE = 0.02  # within this cost, the combination with fewer units on counts as the likelier
_ROUNDING = 1e-7  # of a cell


@inner_kernel
def _step_back(
    ahead: Series,
    optimum: Series,
    bends: Series,
    counts: Integers,
    grid: Series,
    turn: float,
    spare: Series,
) -> None:
    """Replaces `ahead` by its infimal convolution with one step's convex cost.

    That is one straight segment after another. A segment takes a pass for each doubling of its
    length. All moves are made in `spare`, which is longer than `ahead` by the cheapest move.
    `turn` is what the grid's shift adds to every move.
    """
    levels, side, move = ahead.shape[0], 0, optimum[CHANGE] * grid[PER_UNIT] + turn
    base = math.floor(move - grid[MOST_LEAK] + _ROUNDING)
    length, first = levels + abs(base), max(0, -base)
    for i in range(length):
        spare[0, i] = NO_BOUND
    row = spare[0, first:]
    for i in range(levels):
        row[i] = ahead[i]
    for way in range(2):
        sign, done, paid = 2 * way - 1, 0, 0.0
        centre = sign * (move - grid[MOST_LEAK - way] - base)
        for p in range(-way, counts[way]):
            distance = bends[way, p, CHANGE] * grid[PER_UNIT] if p >= 0 else 0.0
            cells = math.ceil(centre + distance - _ROUNDING) - done
            if cells > 0:
                rise = bends[way, p, COST] - paid if p >= 0 else 0.0
                side = convolve(spare, side, length, sign * cells, rise / cells)
                done, paid = done + cells, paid + rise
    row = spare[side, first + base :]
    for i in range(levels):
        ahead[i] = row[i] + optimum[COST]


@kernel(reals(3), reals(5), integers(3), reals(3), reals(2), reals(1), reals(2), reals(2))
def look_back_from_below(
    optima: Series,
    bends: Series,
    counts: Integers,
    changes: Series,
    limits: Series,
    grid: Series,
    ahead: Series,
    spare: Series,
) -> float:
    """Takes `ahead[combination, level]` back from the end of these steps to their start.

    It is kept near 0, and what was taken off it is returned. `changes[step, binary]` is the cost of
    a stop and of a start.
    """
    combinations, levels, total = ahead.shape[0], ahead.shape[1], 0.0
    own = spare[2]
    for t in range(optima.shape[0] - 1, -1, -1):
        at, shift, likeliest = limits[t], grid[SHIFT], 0
        lowest, over = math.floor(at[LOWEST] + shift), math.ceil(at[OVER] + shift)
        highest, under = math.ceil(at[HIGHEST] + shift), math.floor(at[UNDER] + shift)
        for i in range(levels):
            cost = at[PRICE] * (i - shift) + at[OVER_PRICE] * max(0, i - over)
            cost += at[UNDER_PRICE] * max(0, under - i)
            own[i] = cost if lowest <= i <= highest else NO_BOUND
        for k in range(combinations):
            if optima[t, k, COST] < optima[t, likeliest, COST] - _NEAR_TIE:
                likeliest = k
        grid[SHIFT] = (shift + optima[t, likeliest, CHANGE] * grid[PER_UNIT]) % 1.0
        turn = shift - grid[SHIFT]
        for k in range(combinations):
            costs = ahead[k]
            for i in range(levels):
                costs[i] += own[i]
            if optima[t, k, COST] < NO_BOUND and levels > 1:
                _step_back(costs, optima[t, k], bends[t, k], counts[t, k], grid, turn, spare)
            else:
                for i in range(levels):
                    costs[i] += optima[t, k, COST]

        # Changing combination is changing one binary after another. The last counts fastest.
        stride = combinations
        for u in range(changes.shape[1]):
            stride //= 2
            stop, start = changes[t, u, 0], changes[t, u, 1]
            for k in range(combinations):
                if not k & stride:
                    off, on = ahead[k], ahead[k + stride]
                    for i in range(levels):
                        if_off, if_on = off[i], on[i]
                        off[i], on[i] = min(if_off, if_on + start), min(if_on, if_off + stop)

        if t % 16 == 0:
            least = NO_BOUND
            for k in range(combinations):
                for i in range(levels):
                    least = min(least, ahead[k, i])
            for k in range(combinations):
                for i in range(levels):
                    ahead[k, i] = min(ahead[k, i] - least, NO_BOUND)
            total += least
    return total
