"""A step's LP as one dense table, and how it is put into the simplex method's tableau.

The table's columns are the variables, the binaries and the constant. Its rows are the general ones,
then those that bound one variable, then the cost, the change of level, and the variables' own low
and high bounds. Each row reads ≥ 0 or = 0.
"""

from __future__ import annotations

from islandplan.compiling import inner_kernel, integers, kernel
from islandplan.step.simplex import EXTRA_COLUMNS, EXTRA_ROWS, NO_BOUND, TOLERANCE
from islandplan.step.tables import Integers
from islandplan.system.horizon import Series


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
def load(table: Series, tableau: Series, sums: Series, was: Series) -> None:
    """From the slack basis. `sums` gets each row's constant with the statuses `was`, all off."""
    m, n = tableau.shape[0] - EXTRA_ROWS, tableau.shape[1] - EXTRA_COLUMNS
    cost_row, constant = table.shape[0] - 4, table.shape[1] - 1
    for i in range(m + 1):
        tableau[i, n + 3] = n + i
        for j in range(n):
            tableau[i, j] = table[i if i < m else cost_row, j]
    for j in range(n):
        tableau[m + 1, j] = tableau[m + 2, j] = 0.0
        tableau[m + 4, j] = j
    for i in range(cost_row + 1):
        sums[i] = table[i, constant]
    for u in range(constant - n):
        was[u] = 0.0


@inner_kernel
def turn(table: Series, statuses: Integers, sums: Series, was: Series) -> None:
    """Brings `sums` and `was` to these statuses."""
    first = table.shape[1] - 1 - statuses.shape[0]
    for u in range(statuses.shape[0]):
        change = statuses[u] - was[u]
        if change:
            was[u] += change
            for i in range(table.shape[0] - 3):
                sums[i] += change * table[i, first + u]


@inner_kernel
def copy_tableau(source: Series, into: Series) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            into[i, j] = source[i, j]


@inner_kernel
def set_limits(table: Series, rows: Integers, sums: Series, limits: Series, m: int) -> float:
    """The bounds that these binaries leave. Returns how far they contradict one another."""
    n, cost_row, broken = limits.shape[1] - m, rows.shape[0], 0.0
    for j in range(n):
        limits[0, j] = table[cost_row + 2, j]
        limits[1, j] = table[cost_row + 3, j]
    for i in range(m):
        limits[0, n + i] = -sums[i]
        limits[1, n + i] = -sums[i] if rows[i, 1] else NO_BOUND
    for i in range(m, cost_row):
        j = rows[i, 0]
        factor = table[i, j]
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
