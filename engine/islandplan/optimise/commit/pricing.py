"""The prices of the yearly limits at which the DP's schedule keeps them (the secant method).

The relaxation's prices are too low, since whole units cost more than parts of them do.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from islandplan.model.program import Program
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.system.horizon import Series

_FIRST_MOVE, _MOST_MOVE = 0.2, 1.0  # of the logarithm of a price
_SMALL_PRICE = 0.02
_NEAR = 1e-3  # of the cost: what the excess of all limits may be worth, at their prices


def keeping_the_limits(
    point: PrimalDual, dispatch: Callable[[PrimalDual], Series], tries: int
) -> tuple[PrimalDual, Series]:
    """The point at the best prices that were tried, and its dispatch. Each limit has its own."""
    program, is_hard = point.program, hard_limits(point.program)
    # By limit: the nearest logarithm of a price, and its excess, that broke it and that kept it.
    broke, kept = np.full((2, 2, len(is_hard)), np.nan)
    found, stride = [], _FIRST_MOVE
    for _ in range(tries):
        x, prices = dispatch(point), point.prices
        excess = np.where(is_hard, _excess(program, x), 0.0)
        loss = float(np.abs(excess) @ np.where(excess > 0, 3 * (prices + _SMALL_PRICE), prices))
        found.append((loss, point, x))
        if loss <= _NEAR * abs(program.value(x)):
            break
        now = np.array([np.log(prices + _SMALL_PRICE), excess])
        broke, kept = np.where(excess > 0, now, broke), np.where(excess > 0, kept, now)
        share = np.clip(broke[1] / (broke[1] - kept[1]) + 0.05, 0.1, 0.9)
        between = broke[0] + share * (kept[0] - broke[0])
        moved = np.where(np.isnan(between), now[0] + stride * np.sign(excess), between)
        point = point.at_prices(np.maximum(np.exp(moved) - _SMALL_PRICE, 0.0))
        stride = min(2 * stride, _MOST_MOVE)
    return min(found, key=lambda tried: tried[0])[1:]


def hard_limits(program: Program) -> np.ndarray:
    """By coupling row: whether it cannot be bought off, as a store's wear can."""
    rows = program.couplings
    return np.array(
        [not any(t.column and t.column.is_epigraph for t in r.terms) for r in rows], bool
    )


def _excess(program: Program, x: Series) -> Series:
    """Above 0 where a limit is broken."""
    rows = program.coupling_rows
    used = program.matrix[rows] @ x
    return np.maximum(used - program.row_high[rows], program.row_low[rows] - used)
