"""What a step costs with each combination of binaries, as its store takes more or less.

A frame is a step's LP as one dense table. Its columns are the variables, the binaries and the
constant. Its rows are the general ones, then those that bound one variable, then the cost, the
change of level, and the variables' own low and high bounds. Each row reads ≥ 0 or = 0.
"""

from __future__ import annotations

from islandplan.compiling import INTEGER, inner_kernel, integers, kernel, reals
from islandplan.step.simplex import (
    EXTRA_COLUMNS,
    EXTRA_ROWS,
    NO_BOUND,
    TOLERANCE,
    UNSOLVED,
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
    PLENTY,
    Integers,
)
from islandplan.system.horizon import Series

_STRAIGHT = 2e-7  # a point this near the line between its neighbours is left out


@kernel(integers(3), integers(1), integers(3), integers(3))
def fill_statuses(members: Integers, radix: Integers, allowed: Integers, out: Integers) -> None:
    """`out[step, combination, binary]` is whether that binary is on."""
    for t in range(out.shape[0]):
        for k in range(out.shape[1]):
            for u in range(out.shape[2]):
                out[t, k, u] = allowed[t, u, 0]
            rest = k
            for slot in range(radix.shape[0] - 1, -1, -1):
                for rank in range(rest % radix[slot]):
                    u = members[t, slot, rank]
                    if u >= 0:
                        out[t, k, u] = allowed[t, u, 1]
                rest //= radix[slot]


@inner_kernel
def _set_limits(frame: Series, rows: Integers, sums: Series, limits: Series, m: int) -> float:
    """The bounds that these binaries leave. Returns how far they contradict one another."""
    n, cost_row, broken = limits.shape[1] - m, rows.shape[0], 0.0
    for j in range(n):
        limits[0, j] = frame[cost_row + 2, j]
        limits[1, j] = frame[cost_row + 3, j]
    for i in range(m):
        limits[0, n + i] = -sums[i]
        limits[1, n + i] = -sums[i] if rows[i, 1] else NO_BOUND
    for i in range(m, cost_row):
        j = rows[i, 0]
        factor = frame[i, j]
        if factor == 0:
            broken += abs(sums[i]) if rows[i, 1] or sums[i] < 0 else 0.0
            continue
        edge = -sums[i] / factor
        if (factor > 0 or rows[i, 1]) and edge > limits[0, j]:
            limits[0, j] = edge
        if (factor < 0 or rows[i, 1]) and edge < limits[1, j]:
            limits[1, j] = edge
    for j in range(n):
        if limits[0, j] > limits[1, j]:
            broken += limits[0, j] - limits[1, j]
            limits[1, j] = limits[0, j]
    return broken if broken > 1000 * TOLERANCE else 0.0


@inner_kernel
def _proved(tableau: Series, frame: Series, limits: Series, reduced: Series) -> float:
    """The bound that the duals give on the frame itself: valid whatever the pivots' rounding."""
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    bound = 0.0
    for j in range(n):
        reduced[j] = frame[frame.shape[0] - 4, j]
    for place in range(n):
        number, dual = int(tableau[m + 4, place]), tableau[m, place]
        if number >= n and (dual > 0 or limits[1, number] < NO_BOUND):
            bound += dual * limits[0, number]
            for j in range(n):
                reduced[j] -= dual * frame[number - n, j]
    for j in range(n):
        edge = limits[0 if reduced[j] > 0 else 1, j]
        if abs(edge) < PLENTY:
            bound += reduced[j] * edge
        elif abs(reduced[j]) > 100 * TOLERANCE:
            return -NO_BOUND
    return bound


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
    *(reals(3), integers(2), integers(3), integers(1), reals(1), INTEGER),
    *(reals(4), integers(2), reals(2), reals(3), reals(2), reals(2)),
)
def fill_curves(
    frames: Series,
    rows: Integers,
    statuses: Integers,
    store: Integers,
    spills: Series,
    must_prove: int,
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
    for t in range(frames.shape[0]):
        frame = frames[t]
        for i in range(m + 1):
            centre[i, n + 3] = n + i
            for j in range(n):
                centre[i, j] = frame[i if i < m else cost_row, j]
        for j in range(n):
            centre[m + 1, j] = centre[m + 2, j] = 0.0
            centre[m + 4, j] = j
        for i in range(cost_row + 1):
            sums[i] = frame[i, n + binaries]
        for u in range(binaries):
            was[u] = 0.0
        for k in range(statuses.shape[1]):
            for u in range(binaries):
                turn = statuses[t, k, u] - was[u]
                if turn:
                    was[u] += turn
                    for i in range(cost_row + 1):
                        sums[i] += turn * frame[i, n + u]
            broken = _set_limits(frame, rows, sums, limits, m)
            for way in range(2):
                if store[way] >= 0:
                    scratch[2, way] = limits[1, store[way]]
                    limits[1, store[way]] = limits[0, store[way]]
            broken = broken or solve(centre, limits)
            curve, count = curves[t, k], 1
            curve[0, CHANGE], curve[0, LEAST], curve[0, MOST] = 0.0, -NO_BOUND, NO_BOUND
            if broken:
                curve[0, COST] = INFEASIBLE * (1 + abs(broken))
                if must_prove and broken == UNSOLVED:
                    curve[0, COST] = -NO_BOUND
            elif must_prove:
                curve[0, COST] = sums[cost_row] + _proved(centre, frame, limits, scratch[2])
            else:
                curve[0, COST] = sums[cost_row] + centre[m, n]
            if broken or store[2] < 0:
                counts[t, k] = 1
                for j in range(values.shape[1]):
                    values[t, j] = value_of(centre, j)
                continue

            count = 0
            for way in range(2):  # out of the store, and then into it
                for i in range(m + EXTRA_ROWS):
                    for j in range(n + EXTRA_COLUMNS):
                        moving[i, j] = centre[i, j]
                flow, room = store[way], (curve.shape[0] - 2) // (2 - way)
                goes_on = flow >= 0 and scratch[2, way] > limits[0, flow] + TOLERANCE
                for _ in range(5 * (m + n)):
                    change = frame[cost_row + 1, n + binaries]
                    for other in range(2):
                        if store[other] >= 0:
                            change += (
                                frame[cost_row + 1, store[other]] * moving[m + 1, store[other]]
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
