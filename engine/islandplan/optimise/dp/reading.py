"""Costs, limits and factors read off the formulation, so that the DP restates no rule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Label, Row
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Effort:
    fineness: Literal["rough", "usual", "fine"] = "usual"
    water: Mapping[Label, Series] = field(default_factory=dict)  # its worth, by a plant's draw
    # Desalination leaves its plan only for a gain of this share of the water's worth, because the
    # DP does not see the tank.
    water_margin: float = 0.25


class Reading:
    """All in the solver's units. `x` holds what the DP does not decide, and 0 for what it does."""

    def __init__(self, model: Model, x: Series, costs: Series, effort: Effort) -> None:
        self.model, self.program, self.layout = model, model.program, model.program.layout
        self.x, self._costs, self.effort = x.copy(), costs, effort
        # Desalination that may leave its plan: by its draw, that plan and what its water is worth.
        self.draws = {
            draw: (x[self.layout.at(draw)].copy(), worth / self.program.objective_scale)
            for draw, worth in effort.water.items()
        }

    def cost(self, label: Label) -> Series:
        if label not in self.layout.columns:
            return np.zeros(self.layout.steps)
        return self._costs[self.layout.at(label)]

    def set(self, label: Label, values: Series | float) -> None:
        if label in self.layout.columns:
            self.x[self.layout.at(label)] = values

    def scale(self, row: Row) -> float:
        """It also turns the row to read ≥."""
        size = self.model.typical_kw if row.unit == "kW" else self.program.row_scales[row]
        return size * (row.sense or 1)

    def slack(self, row: Row) -> Series:
        return self.layout.value(row.terms, self.x) / self.scale(row)

    def factor(self, row: Row, label: Label) -> Series:
        factors = np.zeros(self.layout.steps)
        for term in row.terms:
            if term.column and term.column.label == label:
                factors += term.factor * term.column.scale / self.scale(row)
            elif (
                term.column
                and label in self.draws
                and _is_offer_of(label[0], term.column.label, row)
            ):
                factors -= term.factor * term.column.scale / self.scale(row)
        return factors

    def limits(self, label: Label, switches: tuple[Label, ...] = ()) -> tuple[Series, Series]:
        """What its component's rules within one step leave it, given the rest of `x`."""
        at, column = self.layout.at(label), self.layout.columns[label]
        low, high = self.program.low[at].copy(), self.program.high[at].copy()
        for row in self.layout.step_rows:
            others = [t for t in row.terms if t.column is not column]
            is_open = any(
                t.lag
                or (
                    t.column
                    and t.column.each_step
                    and t.column.integer
                    and t.column.label not in switches
                )
                for t in others
            )
            is_open |= label in self.draws and "offer to" in row.label[1]
            if row.kind != "own" or len(others) == len(row.terms) or is_open or not row.sense:
                continue
            factor = self.factor(row, label) * (True if row.when is None else row.when)
            rest = self.layout.value(tuple(others), self.x) / self.scale(row)
            edge = -rest / np.where(factor == 0, 1.0, factor)
            low, high = (
                np.where(factor > 0, np.maximum(low, edge), low),
                np.where(factor < 0, np.minimum(high, edge), high),
            )
        return low, high


def _is_offer_of(name: str, label: Label, row: Row) -> bool:
    """What a plant draws more, it can offer less."""
    return row.kind == "shared" and label[0] == name and label[1].startswith("offer to")
