"""Proved floors under a step's cost, for each combination of binaries and each move of a store."""

from __future__ import annotations

from islandplan.compiling import INTEGER, inner_kernel, integers, kernel, reals
from islandplan.step.dense import copy_tableau, load, set_limits, turn
from islandplan.step.simplex import (
    EXTRA_COLUMNS,
    EXTRA_ROWS,
    NO_BOUND,
    TOLERANCE,
    UNSOLVED,
    hold,
    slide,
    solve,
    value_of,
)
from islandplan.step.tables import CHANGE, COST, PLENTY, Integers
from islandplan.system.horizon import Series


@inner_kernel
def _proved(tableau: Series, table: Series, limits: Series, reduced: Series) -> float:
    """The bound that the duals give on the table itself: valid whatever the pivots' rounding."""
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    bound = 0.0
    for j in range(n):
        reduced[j] = table[table.shape[0] - 4, j]
    for place in range(n):
        number, dual = int(tableau[m + 4, place]), tableau[m, place]
        if number >= n and (dual > 0 or limits[1, number] < NO_BOUND):
            bound += dual * limits[0, number]
            for j in range(n):
                reduced[j] -= dual * table[number - n, j]
    for j in range(n):
        edge = limits[0 if reduced[j] > 0 else 1, j]
        if abs(edge) < PLENTY:
            bound += reduced[j] * edge
        elif abs(reduced[j]) > 100 * TOLERANCE:
            return -NO_BOUND
    return bound


@inner_kernel
def _follow(tableau: Series, move: int, end: float, sign: float, points: Series) -> int:
    """The bends from the optimum toward `end`, as distances and rises. Returns their number.

    The cost is convex, so where they are too many, the last slope is carried on to the end.
    """
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    column = hold(tableau, move, sign)
    if column < 0:
        return 0
    start, least, count = tableau[m + 1, column], tableau[m, n], 0
    distance, last_slope, pivots = 0.0, -1.0, 5 * (m + n)
    while True:
        slope, pivots = sign * tableau[m, column], pivots - 1
        is_bend = slope > last_slope + 100 * TOLERANCE
        if not pivots or (is_bend and count == points.shape[0] - 1):
            rest = sign * (end - tableau[m + 1, column])
            points[count, CHANGE] = sign * (end - start)
            points[count, COST] = tableau[m, n] - least + slope * rest
            return count + 1
        goes_on = slide(tableau, column, end, sign)
        reached = sign * (tableau[m + 1, column] - start)
        if reached > distance + TOLERANCE:
            if is_bend:
                count, last_slope = count + 1, slope
            distance = points[count - 1, CHANGE] = reached
            points[count - 1, COST] = tableau[m, n] - least
        if not goes_on:
            return count


@kernel(
    *(reals(3), integers(2), integers(3), INTEGER),
    *(reals(3), reals(5), integers(3), reals(3), reals(2), reals(2)),
)
def fill_floors(
    tables: Series,
    rows: Integers,
    statuses: Integers,
    move: int,
    optima: Series,
    bends: Series,
    counts: Integers,
    tableaus: Series,
    limits: Series,
    scratch: Series,
) -> None:
    """`optima[step, combination]` gets the cheapest value of the variable `move`, and its cost.

    That cost is NO_BOUND where there is no solution. `bends[step, combination, side]` gets `counts`
    points below and above it. `move` is -1 where there is no store.
    """
    centre, moving, sums, was = tableaus[0], tableaus[1], scratch[0], scratch[1]
    m, cost_row = centre.shape[0] - EXTRA_ROWS, rows.shape[0]
    for t in range(tables.shape[0]):
        table = tables[t]
        load(table, centre, sums, was)
        for k in range(statuses.shape[1]):
            turn(table, statuses[t, k], sums, was)
            broken = set_limits(table, rows, sums, limits, m) or solve(centre, limits)
            optima[t, k, CHANGE], counts[t, k, 0], counts[t, k, 1] = 0.0, 0, 0
            if broken:
                optima[t, k, COST] = -NO_BOUND if broken == UNSOLVED else NO_BOUND
                continue
            optima[t, k, COST] = sums[cost_row] + _proved(centre, table, limits, scratch[2])
            if move >= 0:
                optima[t, k, CHANGE] = value_of(centre, move)
                for side in range(2):
                    copy_tableau(centre, moving)
                    counts[t, k, side] = _follow(
                        moving, move, limits[side, move], 2.0 * side - 1, bends[t, k, side]
                    )
