"""A primal-dual point: a solution, and the prices that go with it. Each phase starts from one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.formulation import Column, Row
from islandplan.model.program import Program
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class PrimalDual:
    program: Program
    x: Series  # its binaries may be partly on
    duals: Series

    @property
    def prices(self) -> Series:
        """Of the coupling rows."""
        return np.abs(self.duals[self.program.coupling_rows])

    @property
    def costs(self) -> Series:
        """Of each column, with the rules that the DP cannot keep charged at their prices."""
        program, layout = self.program, self.program.layout
        costs = program.priced(self.prices) + program.tie_breaks()
        for row in (row for row in layout.step_rows if row.is_ramp):
            costs -= self.duals[layout.row_at(row)] @ program.matrix[layout.row_at(row)]
        return costs

    def at_prices(self, prices: Series) -> PrimalDual:
        duals, rows = self.duals.copy(), self.program.coupling_rows
        duals[rows] = np.where(np.isfinite(self.program.row_low[rows]), prices, -prices)
        return PrimalDual(self.program, self.x, duals)

    def level_row(self, level: Column) -> Row:
        return next(
            row
            for row in self.program.layout.step_rows
            if row.kind == "level" and any(term.column is level for term in row.terms)
        )

    def water_value(self, level: Column) -> Series:
        """What one more unit in this store would save, in each step."""
        row = self.level_row(level)
        factor = next(term.factor for term in row.terms if term.column is level and not term.lag)
        duals = self.duals[self.program.layout.row_at(row)]
        return -duals * factor * level.scale / self.program.row_scales[row]

    def restlessness(self, level: Column) -> float:
        """How much its limits matter: a store seldom full or empty has a steady water value."""
        moves = np.abs(np.diff(self.x[self.program.layout.at(level)]))
        if not len(moves):
            return 0.0
        water_value = np.clip(
            self.water_value(level), -1e2, np.quantile(self.water_value(level), 0.95)
        )
        return float(np.quantile(moves, 0.99) * (np.abs(np.diff(water_value)).mean() + 1e-6))
