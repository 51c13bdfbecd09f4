"""The cheapest flows of one step, by the dual simplex method on a dense tableau.

Every flow lies between 0 and a limit, so any basis is a valid start: that of the step before
seldom needs a pivot. The tableau's last row holds the reduced costs.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from islandplan.compiling import inner_kernel
from islandplan.system.horizon import Series

Integers = NDArray[np.int32]
_LEAST_PIVOT = 1e-9
_PIVOTS_PER_FLOW = 20


@inner_kernel
def begin(matrix: Series, tableau: Series, basis: Integers) -> None:
    """With all load lost."""
    for i in range(matrix.shape[0]):
        basis[i] = i
        for j in range(matrix.shape[1]):
            tableau[i, j] = matrix[i, j]


@inner_kernel
def price(costs: Series, tableau: Series, basis: Integers) -> None:
    rows = basis.shape[0]
    for j in range(costs.shape[0]):
        tableau[rows, j] = costs[j]
    for i in range(rows):
        cost = costs[basis[i]]
        for j in range(costs.shape[0]):
            tableau[rows, j] -= cost * tableau[i, j]
    for i in range(rows):
        tableau[rows, basis[i]] = 0.0


@inner_kernel
def settle(tableau: Series, basis: Integers, limits: Series, slack: float, flows: Series) -> int:
    """Fills `flows`, whose last cells are spare. Returns the pivots made, or -1 if it fails."""
    rows, count = basis.shape[0], limits.shape[0]
    for pivots in range(_PIVOTS_PER_FLOW * count):
        for j in range(count):
            flows[j] = limits[j] if tableau[rows, j] < 0 else 0.0
        leaving, worst, sign = -1, slack, 0.0
        for i in range(rows):
            value = 0.0
            for j in range(rows):  # the most that a node can lose is its load
                value += tableau[i, j] * limits[j]
            for j in range(count):
                value -= tableau[i, j] * flows[j]
            flows[count + i] = value
            beyond = max(-value, value - limits[basis[i]])
            if beyond > worst:
                leaving, worst, sign = i, beyond, -1.0 if value < 0 else 1.0
        if leaving < 0:
            for i in range(rows):
                flows[basis[i]] = flows[count + i]
            return pivots
        entering, least = -1, 1e300
        for j in range(count):
            helps = tableau[leaving, j] * (-sign if tableau[rows, j] < 0 else sign)
            if helps > _LEAST_PIVOT and limits[j] > 0 and j != basis[leaving]:
                ratio = abs(tableau[rows, j]) / helps
                if ratio < least:
                    entering, least = j, ratio
        if entering < 0:
            break
        _pivot(tableau, leaving, entering)
        basis[leaving] = entering
    return -1


@inner_kernel
def _pivot(tableau: Series, row: int, column: int) -> None:
    scale = 1 / tableau[row, column]
    for j in range(tableau.shape[1]):
        tableau[row, j] *= scale
    tableau[row, column] = 1.0
    for i in range(tableau.shape[0]):
        factor = tableau[i, column]
        if i != row and factor != 0:
            for j in range(tableau.shape[1]):
                tableau[i, j] -= factor * tableau[row, j]
            tableau[i, column] = 0.0
