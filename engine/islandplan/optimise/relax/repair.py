"""Duals made fit for a bound.

A column without a limit of its own must not have a reduced cost that pays it to grow, or the bound
would be minus infinity. Duals that are nearly right are moved until none has.
"""

from __future__ import annotations

import numpy as np

from islandplan.model.formulation import Column, Row
from islandplan.model.program import Mask, Program
from islandplan.system.horizon import Series

DUAL_NOISE = 1e-9
_SWEEPS = 6  # each passes what is amiss on by one row: from reserve to offer, level and size


def repaired(program: Program, duals: Series, idle: Mask | bool = False) -> Series | None:
    """In place, as over 20 years a copy takes 40 MB.

    Columns that were `idle` in the LP, as those of a plant that it could not build, count as having
    no limit. So what they would earn is charged to that size.
    """
    layout = program.layout
    duals *= np.where(duals > 0, np.isfinite(program.row_low), np.isfinite(program.row_high))
    for _ in range(_SWEEPS):
        reduced = program.objective - duals @ program.matrix
        reduced *= np.where(reduced > 0, np.isinf(program.low), np.isinf(program.high) | idle)
        amiss = [c for c in layout.step_columns if np.abs(reduced[layout.at(c)]).max() > DUAL_NOISE]
        if not amiss:
            return duals
        for column in amiss:
            for way in (1.0, -1.0):
                gain = np.maximum(-way * reduced[layout.at(column)], 0.0)
                if gain.any():
                    _take_away(program, duals, column, way, gain)
    return None


def _take_away(program: Program, duals: Series, column: Column, way: float, gain: Series) -> None:
    """Charge it to the row that limits the column; or else lower the duals that reward it."""
    layout, factors = program.layout, dict[Row, Series]()
    for row in layout.step_rows:
        for term in (term for term in row.terms if term.column is column and not term.lag):
            applies = np.ones(layout.steps) if row.when is None else row.when
            factor = way * term.factor * column.scale / program.row_scales[row]
            factors[row] = np.asarray(factor * applies, float)
    limits = [r for r, f in factors.items() if r.kind == "own" and (r.sense * f < 0).all()]
    if limits := [row for row in limits if not any(term.lag for term in row.terms)]:
        row = min(
            limits, key=lambda row: sum(bool(t.column and t.column.each_step) for t in row.terms)
        )
        duals[layout.row_at(row)] -= gain / factors[row]
        return
    rewards = {row: np.maximum(f * duals[layout.row_at(row)], 0.0) for row, f in factors.items()}
    kept = np.maximum(1 - gain / np.maximum(sum(rewards.values()), 1e-30), 0.0)
    for row, reward in rewards.items():
        duals[layout.row_at(row)] *= np.where(reward > 0, kept, 1.0)
