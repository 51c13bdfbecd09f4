"""The LP of one step, posed in compiled code from the sizes, the series and the steps before.

`reading` turns the formulation into a list of instructions. Each adds up a few terms, and makes the
sum a bound, a price, or the value of a column that follows from others, such as a start.
"""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from islandplan.compiling import inlined_kernel, integers, reals, records
from islandplan.step.tables import Integers
from islandplan.system.horizon import Series

Records = NDArray[np.void]

# factor · series[t] · x[t - lag, column], or without the last where `column` is -1.
TERM = np.dtype([("series", "u4"), ("column", "i4"), ("lag", "i8"), ("factor", "f8")])
# What to do with the sum of terms[first:last].
INSTRUCTION = np.dtype([("first", "u4"), ("last", "u4"), ("action", "u4"), ("target", "u4")])
AT_LEAST, AT_MOST, EQUALS, PRICE, FOLLOW, CAP = range(6)
# With its binary at a status, a variable also keeps to bounds[:, slot + status].
CONDITION = np.dtype([("variable", "u4"), ("slot", "u4")])
# Its conditions[first:last]. A status costs bounds[0, cost + status].
BINARY = np.dtype([("column", "u4"), ("first", "u4"), ("last", "u4"), ("cost", "u4")])
LOW, HIGH = range(2)
OPEN = -1  # the status of a binary that is not decided
FEASIBILITY = 1e-7


class Step(NamedTuple):
    """The variables are the LP's columns, then its rows' values, then one that is always 0."""

    matrix: Series
    series: Series  # [step, series]
    terms: Records
    once: Records  # the instructions that hold for all steps
    before: Records  # those that pose a step
    after: Records  # and those that complete it
    boxes: Series  # [LOW or HIGH, slot] the bounds before any instruction
    conditions: Records
    commitments: Records  # the binaries that are decided first, such as whether a unit is on
    modes: Records  # those that are branched on only if the LP breaks them
    columns: Integers  # by the LP's column, its place in x, or -1


class Posed(NamedTuple):
    fixed: Series  # [LOW or HIGH, slot] the bounds that hold in all steps
    bounds: Series  # and those of this step
    prices: Series  # [set of prices, variable]
    repriced: Integers  # by set of prices: how often it has changed


STEP_TYPE = numba.types.NamedTuple(
    (
        *(reals(2), reals(2), records(TERM), *[records(INSTRUCTION)] * 3, reals(2)),
        *(records(CONDITION), records(BINARY), records(BINARY), integers(1)),
    ),
    Step,
)
POSED_TYPE = numba.types.NamedTuple((reals(2), reals(2), reals(2), integers(1)), Posed)


def unposed(step: Step, price_sets: int) -> Posed:
    prices = np.zeros((price_sets, sum(step.matrix.shape) + 1))
    return Posed(step.boxes.copy(), step.boxes.copy(), prices, np.zeros(price_sets, np.int32))


@inlined_kernel
def carry_out(
    instructions: Records, step: Step, posed: Posed, bounds: Series, x: Series, t: int, first: int
) -> None:
    """`first` is the first step of the run, before which nothing is read."""
    for i in range(instructions.shape[0]):
        instruction, total = instructions[i], 0.0
        for k in range(instruction["first"], instruction["last"]):
            term = step.terms[k]
            value = term["factor"] * step.series[t, term["series"]]
            if term["column"] < 0:
                total += value
            elif t - term["lag"] >= first:
                total += value * x[t - term["lag"], term["column"]]
        action, target = instruction["action"], instruction["target"]
        if action == AT_MOST:
            bounds[HIGH, target] = min(bounds[HIGH, target], total)
        elif action == EQUALS:
            bounds[LOW, target] = bounds[HIGH, target] = total
        elif action == AT_LEAST:
            bounds[LOW, target] = max(bounds[LOW, target], total)
        elif action == FOLLOW:
            x[t, target] = max(total, 0.0)
        elif action == CAP:
            x[t, target] = min(x[t, target], total)
        else:
            width = posed.prices.shape[1]
            set_price(posed, target // width, target % width, total)


@inlined_kernel
def set_price(posed: Posed, price_set: int, variable: int, price: float) -> None:
    if posed.prices[price_set, variable] != price:
        posed.prices[price_set, variable] = price
        posed.repriced[price_set] += 1


@inlined_kernel
def pose(step: Step, posed: Posed, x: Series, t: int, first: int) -> None:
    for side in range(2):
        for slot in range(posed.bounds.shape[1]):
            posed.bounds[side, slot] = posed.fixed[side, slot]
    carry_out(step.before, step, posed, posed.bounds, x, t, first)
