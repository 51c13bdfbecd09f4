"""The dual simplex method on a dense tableau, for the LP of a single step.

Such an LP has a few dozen columns and is solved millions of times. A pivot takes about 0.1 µs here,
and a call to a general solver a thousand times that.

Every variable has two bounds, and each row's value is a variable too. So any basis is dual feasible
once the nonbasic variables sit at the right bounds, and each solve starts from the last one.

The tableau has a row for each basic variable, then the reduced costs. It has a column for each
nonbasic variable. Both are followed by that variable's value, bounds and number.
"""

from __future__ import annotations

from islandplan.compiling import inner_kernel
from islandplan.system.horizon import Series

NO_BOUND = 1e15
EXTRA_ROWS, EXTRA_COLUMNS = 5, 4
TOLERANCE = 1e-9
_LEAST_PIVOT = 1e-8
UNSOLVED = -1.0  # it ran out of pivots, and has shown neither an optimum nor that there is none


@inner_kernel
def start_afresh(tableau: Series, matrix: Series) -> None:
    """With the rows' values as the basis."""
    m, n = matrix.shape
    for j in range(n):
        tableau[m + 1, j] = tableau[m + 2, j] = 0.0
        tableau[m + 4, j] = j
    for i in range(m):
        tableau[i, n + 3] = n + i
        for j in range(n):
            tableau[i, j] = matrix[i, j]


@inner_kernel
def solve(tableau: Series, limits: Series) -> float:
    """With new `limits[side, variable]`. Returns 0, how far it is from feasible, or UNSOLVED."""
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    for j in range(n):
        number, reduced = int(tableau[m + 4, j]), tableau[m, j]
        low, high = limits[0, number], limits[1, number]
        was_high = tableau[m + 1, j] > tableau[m + 2, j]
        is_high = high < NO_BOUND and reduced < (TOLERANCE if was_high else -TOLERANCE)
        tableau[m + 1, j] = high if is_high else low
        tableau[m + 2, j] = low
        tableau[m + 3, j] = high
    for i in range(m + 1):
        value = 0.0
        for j in range(n):
            value += tableau[i, j] * tableau[m + 1, j]
        tableau[i, n] = value
        if i < m:
            tableau[i, n + 1] = limits[0, int(tableau[i, n + 3])]
            tableau[i, n + 2] = limits[1, int(tableau[i, n + 3])]
    for _ in range(5 * (m + n)):
        row, worst, way = -1, 100 * TOLERANCE, 0.0
        for i in range(m):
            short, over = tableau[i, n + 1] - tableau[i, n], tableau[i, n] - tableau[i, n + 2]
            if short > worst:
                row, worst, way = i, short, 1.0
            if over > worst:
                row, worst, way = i, over, -1.0
        if row < 0:
            return 0.0
        if not _pivot(tableau, row, way):
            return worst
    return UNSOLVED


@inner_kernel
def set_costs(tableau: Series, costs: Series) -> None:
    """With new `costs[variable]`, from the basis that it has. The next `solve` takes it from there.

    A variable whose reduced cost may turn negative needs a finite upper bound, rows' values too.
    """
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    for j in range(n):
        tableau[m, j] = costs[int(tableau[m + 4, j])]
    for i in range(m):
        cost = costs[int(tableau[i, n + 3])]
        if cost:
            for j in range(n):
                tableau[m, j] += cost * tableau[i, j]


@inner_kernel
def slide(tableau: Series, column: int, end: float, sign: float) -> bool:
    """Raise (1) or lower (-1) a fixed column toward `end`, as far as the next bend of the cost.

    False at the last.
    """
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    row, step, way = -1, sign * (end - tableau[m + 1, column]), 0.0
    for i in range(m):
        rate = sign * tableau[i, column]
        if abs(rate) > _LEAST_PIVOT:
            room = (tableau[i, n + 2 if rate > 0 else n + 1] - tableau[i, n]) / rate
            if room < step:
                row, step, way = i, room if room > 0 else 0.0, -1.0 if rate > 0 else 1.0
    step *= sign
    for i in range(m + 1):
        tableau[i, n] += step * tableau[i, column]
    for i in range(m + 1, m + 4):
        tableau[i, column] += step
    return row >= 0 and _pivot(tableau, row, way)


@inner_kernel
def hold(tableau: Series, number: int, sign: float) -> int:
    """Fix a variable where it is, ready to `slide` that way. Returns its column, or else -1."""
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    for i in range(m):
        if tableau[i, n + 3] == number:
            tableau[i, n + 1] = tableau[i, n + 2] = tableau[i, n]
            _pivot(tableau, i, sign)
    for j in range(n):
        if tableau[m + 4, j] == number:
            tableau[m + 2, j] = tableau[m + 3, j] = tableau[m + 1, j]
            return j
    return -1


@inner_kernel
def value_of(tableau: Series, number: int) -> float:
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    if tableau[m + 4, number] == number:
        return tableau[m + 1, number]
    for i in range(m):
        if tableau[i, n + 3] == number:
            return tableau[i, n]
    for j in range(n):
        if tableau[m + 4, j] == number:
            return tableau[m + 1, j]
    return 0.0


@inner_kernel
def _pivot(tableau: Series, row: int, way: float) -> bool:
    """The row's variable leaves at its low bound (`way` 1) or its high one, if any can enter."""
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    column, least, largest = -1, NO_BOUND, 1.0
    for j in range(n):
        if tableau[m + 2, j] < tableau[m + 3, j]:
            rate = tableau[row, j] * (-way if tableau[m + 1, j] > tableau[m + 2, j] else way)
            # The tolerance breaks ties in favour of large pivots.
            cost = abs(tableau[m, j]) + TOLERANCE / 100
            if rate > _LEAST_PIVOT and cost * largest < least * rate:
                column, least, largest = j, cost, rate
    if column < 0:
        return False
    inverse, bound = 1 / tableau[row, column], tableau[row, n + 1 if way > 0 else n + 2]
    step, leaving = (bound - tableau[row, n]) * inverse, tableau[row]
    leaving[column] = -1.0
    for j in range(n):
        leaving[j] *= -inverse
    for i in range(m + 1):
        other, factor = tableau[i], tableau[i, column]
        if i != row and factor != 0:
            other[column] = 0.0
            other[n] += factor * step
            for j in range(n):
                other[j] += factor * leaving[j]
    leaving[n] = tableau[m + 1, column] + step
    tableau[m + 1, column] = bound
    for k in range(1, EXTRA_COLUMNS):
        entering = tableau[m + 1 + k, column]
        tableau[m + 1 + k, column] = leaving[n + k]
        leaving[n + k] = entering
    return True
