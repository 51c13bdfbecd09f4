"""What a step costs with each combination of binaries, as its store takes more or less."""

from __future__ import annotations

from islandplan.compiling import inner_kernel, integers, kernel, reals
from islandplan.step.dense import copy_tableau, load, set_limits, turn
from islandplan.step.simplex import (
    EXTRA_COLUMNS,
    EXTRA_ROWS,
    NO_BOUND,
    TOLERANCE,
    slide,
    solve,
    value_of,
)
from islandplan.step.tables import (
    CHANGE,
    COST,
    INFEASIBLE,
    LEAST,
    MOST,
    Integers,
)
from islandplan.system.horizon import Series

_STRAIGHT = 2e-7  # a point this near the line between its neighbours is left out


@inner_kernel
def _add_point(curve: Series, count: int) -> int:
    """Count the point just written, in place of the one before if that is no bend."""
    if count < 2:
        return count + 1
    span = curve[count, CHANGE] - curve[count - 2, CHANGE]
    share = (curve[count - 1, CHANGE] - curve[count - 2, CHANGE]) / span
    for k in range(COST, MOST + 1):
        on_line = curve[count - 2, k] + share * (curve[count, k] - curve[count - 2, k])
        if abs(on_line - curve[count - 1, k]) > _STRAIGHT:
            return count + 1
    for k in range(4):
        curve[count - 1, k] = curve[count, k]
    return count


@inner_kernel
def _turned_round(curve: Series, count: int, spill: float) -> int:
    """The outflow's points in rising order, after those that spilling makes of them."""
    if spill > 0:
        while count > 1 and curve[count - 1, COST] >= curve[count - 2, COST]:
            count -= 1
        for k in range(4):
            curve[count, k] = curve[count - 1, k]
        curve[count, CHANGE] -= spill
        count += 1
    for point in range(count // 2):
        for k in range(4):
            first = curve[point, k]
            curve[point, k] = curve[count - 1 - point, k]
            curve[count - 1 - point, k] = first
    return count


@kernel(
    *(reals(3), integers(2), integers(3), integers(1), reals(1)),
    *(reals(4), integers(2), reals(2), reals(3), reals(2), reals(2)),
)
def fill_curves(
    tables: Series,
    rows: Integers,
    statuses: Integers,
    store: Integers,
    spills: Series,
    curves: Series,
    counts: Integers,
    values: Series,
    tableaus: Series,
    limits: Series,
    scratch: Series,
) -> None:
    """Fills `curves[step, combination]` with `counts` points, in the order of their change.

    `rows[row]` is the variable that it bounds and whether it is an equation. `store` numbers the
    variables of its outflow, its inflow, and the least and most level that a dispatch needs.
    Without a store each curve is one point, and `values[step]` gets as many variables as fit.
    """
    centre, moving, sums, was = tableaus[0], tableaus[1], scratch[0], scratch[1]
    m, n = centre.shape[0] - EXTRA_ROWS, centre.shape[1] - EXTRA_COLUMNS
    cost_row, binaries = rows.shape[0], statuses.shape[2]
    for t in range(tables.shape[0]):
        table = tables[t]
        load(table, centre, sums, was)
        for k in range(statuses.shape[1]):
            turn(table, statuses[t, k], sums, was)
            broken = set_limits(table, rows, sums, limits, m)
            for way in range(2):
                if store[way] >= 0:
                    scratch[2, way] = limits[1, store[way]]
                    limits[1, store[way]] = limits[0, store[way]]
            broken = broken or solve(centre, limits)
            curve, count = curves[t, k], 1
            curve[0, CHANGE], curve[0, LEAST], curve[0, MOST] = 0.0, -NO_BOUND, NO_BOUND
            if broken:
                curve[0, COST] = INFEASIBLE * (1 + abs(broken))
            else:
                curve[0, COST] = sums[cost_row] + centre[m, n]
            if broken or store[2] < 0:
                counts[t, k] = 1
                for j in range(values.shape[1]):
                    values[t, j] = value_of(centre, j)
                continue

            count = 0
            for way in range(2):  # out of the store, and then into it
                copy_tableau(centre, moving)
                flow, room = store[way], (curve.shape[0] - 2) // (2 - way)
                goes_on = flow >= 0 and scratch[2, way] > limits[0, flow] + TOLERANCE
                for _ in range(5 * (m + n)):
                    change = table[cost_row + 1, n + binaries]
                    for other in range(2):
                        if store[other] >= 0:
                            change += (
                                table[cost_row + 1, store[other]] * moving[m + 1, store[other]]
                            )
                    if not count or abs(change - curve[count - 1, CHANGE]) > 100 * TOLERANCE:
                        curve[count, CHANGE] = change
                        curve[count, COST] = sums[cost_row] + moving[m, n]
                        curve[count, LEAST] = value_of(moving, store[2])
                        curve[count, MOST] = value_of(moving, store[3])
                        count = _add_point(curve, count)
                    if not goes_on or count >= room:
                        break
                    goes_on = slide(moving, flow, scratch[2, way], 1.0)
                if way == 0:
                    count = _turned_round(curve, count, spills[t])
            counts[t, k] = count
