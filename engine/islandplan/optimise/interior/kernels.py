"""The compiled loops of the linear algebra. Each inner loop runs over steps or along a band."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from islandplan.compiling import INTEGER, integers, kernel, reals
from islandplan.system.horizon import Series

Integers = NDArray[np.int32]
# out += factor · first · second;  out ·= first;  out = 1 / √out
ADD, SCALE, INVERT = range(3)
_VECTOR_STEPS = 256  # steps at a time, so that a step's whole factor stays in the cache
_REGULARISED = 1e-11
_NEGLIGIBLE = 1e-40  # numbers that fade toward 0 would end up denormal, and slow


@kernel(integers(2), reals(1), reals(2), reals(2), reals(2))
def perform(
    operations: Integers, factors: Series, out: Series, first: Series, second: Series
) -> None:
    """Each line of `operations` is what to do, and its rows of the three arrays."""
    for start in range(0, out.shape[1], _VECTOR_STEPS):
        count = out.shape[1] - start if start + _VECTOR_STEPS > out.shape[1] else _VECTOR_STEPS
        for line in range(operations.shape[0]):
            into, a = out[operations[line, 1], start:], first[operations[line, 2], start:]
            if operations[line, 0] == ADD:
                factor, b = factors[line], second[operations[line, 3], start:]
                for t in range(count):
                    into[t] += factor * a[t] * b[t]
            elif operations[line, 0] == SCALE:
                for t in range(count):
                    into[t] *= a[t]
            else:
                for t in range(count):
                    into[t] = 1 / math.sqrt(abs(into[t]) + _REGULARISED)


@kernel(reals(2), integers(1), INTEGER, reals(1))
def scatter(values: Series, places: Integers, stride: int, out: Series) -> None:
    for t in range(values.shape[1]):
        for entry in range(places.shape[0]):
            out[t * stride + places[entry]] += values[entry, t]


@kernel(reals(2), integers(1), reals(2))
def factor_band(rows: Series, shape: Integers, corner: Series) -> None:
    """Cholesky's method. A row holds the band from its diagonal on, and then the side's columns.

    `shape` is the band's width, the rows of a step, and the first and last row to eliminate.
    """
    width, side = shape[0], corner.shape[0]
    for i in range(shape[2], shape[3]):
        row, reach = rows[i], width - i % shape[1]
        inverse = 1 / math.sqrt(abs(row[0]) + _REGULARISED)
        for j in range(width + side):
            row[j] = row[j] * inverse if abs(row[j]) > _NEGLIGIBLE else 0.0
        row[0], beside = inverse, row[width:]
        for a in range(1, reach):
            factor, below, rest = row[a], rows[i + a], row[a:]
            for j in range(reach - a):
                below[j] -= factor * rest[j]
            below = below[width:]
            for j in range(side):
                below[j] -= factor * beside[j]
        for a in range(side):
            factor, below = beside[a], corner[a]
            if factor:
                for j in range(side):
                    below[j] -= factor * beside[j]


@kernel(reals(2), integers(1), reals(1), reals(1), INTEGER)
def solve_band(rows: Series, shape: Integers, x: Series, side: Series, backward: int) -> None:
    width = shape[0]
    for turn in range(shape[2], shape[3]):
        i = shape[2] + shape[3] - 1 - turn if backward else turn
        row, beside, near, value = rows[i], rows[i, width:], x[i:], x[i]
        if backward:
            for j in range(1, width - i % shape[1]):
                value -= row[j] * near[j]
            for j in range(side.shape[0]):
                value -= beside[j] * side[j]
            x[i] = value * row[0]
        else:
            value = x[i] = value * row[0]
            for j in range(1, width - i % shape[1]):
                near[j] -= row[j] * value
            for j in range(side.shape[0]):
                side[j] -= beside[j] * value
