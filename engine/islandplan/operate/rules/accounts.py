"""What a run costs, which limits it fails and what it adds up to, read off the formulation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from islandplan.model.build import Model
from islandplan.model.builder import Builder
from islandplan.model.formulation import Column, Expression, Term
from islandplan.model.roles import Role
from islandplan.model.stamping import vector
from islandplan.system.horizon import Series

_ROUNDING = 1e-8  # of an ordinary step, in each step
_NOISE = 1e-6  # of a breach in one step


@dataclass(frozen=True, eq=False)
class Account:
    cost: float
    excess: Series  # by limit, then by breach: the share of an ordinary step by which it is missed
    figures: Series


def figures(model: Builder) -> dict[str, tuple[Term, ...]]:
    """What designs are compared by, besides their cost."""
    system = model.system
    engines = (unit for unit in system.electric.units if unit.kind == "thermal")
    per_hour: dict[str, Expression] = {
        **{
            f"{fuel.name}.fuel_used": model.sum_of("fuel_per_h", [fuel.name])
            for fuel in system.fuels
        },
        "running_h": model.sum(model.dispatch[unit.name, "on"] for unit in engines),
        **{
            f"{name}_kwh": model.sum_of(f"{name}_kw")
            for name in ("demand", "unserved", "shed", "non_renewable", "shortage")
        },
    }
    spent = model.sum(outlay for stage in model.investments.values() for outlay in stage)
    yearly = {name: model.terms(model.mean_year(amount)) for name, amount in per_hour.items()}
    return {"investment": model.terms(spent), **yearly}


class Accounts:
    def __init__(
        self, model: Model, figures: Mapping[str, tuple[Term, ...]], breaches: Mapping[Column, str]
    ) -> None:
        program, layout = model.program, model.program.layout
        self._program, self.figure_names = program, list(figures)
        rows = slice(layout.first_linking_row, None)
        self._low, self._high, self._limits = (
            program.row_low[rows],
            program.row_high[rows],
            len(layout.linking_rows),
        )
        self._sums = vstack(
            [
                program.matrix[rows],
                *(csr_array(vector(layout, terms)[None, :]) for terms in figures.values()),
            ],
            format="csr",
        )
        self._constants = np.array(
            [sum(t.factor for t in terms if not t.column) for terms in figures.values()], float
        )
        self.limit_names = [
            *(row.target or ": ".join(row.label) for row in layout.linking_rows),
            *(what.replace("{kw}", "some") for what in breaches.values()),
        ]
        self._read_size_rows()
        self._breaches = [layout.at(column) for column in breaches]
        self._per_step = np.full(self._limits, 1.0)
        self._per_step[program.coupling_rows - layout.first_linking_row] = layout.steps
        is_epigraph = [column.role is Role.EPIGRAPH for column in layout.linking_columns]
        self._epigraphs = np.flatnonzero(is_epigraph)
        # Each row that reads one of these holds it from below, and reads no other.
        reads = program.matrix[:, self._epigraphs].tocoo()
        self._holding = program.matrix[reads.row]
        self._sides = np.where(
            reads.data < 0, program.row_high[reads.row], program.row_low[reads.row]
        )
        self._held, self._factors = self._epigraphs[reads.col], reads.data

    def allowed(
        self, wanted: Series, least: Series | None = None, most: Series | None = None
    ) -> Series:
        """Each size in turn, moved as little as the rules on sizes need. Whole ones go first."""
        program, count = self._program, len(wanted)
        low = (program.low[:count] if least is None else least).tolist()
        high = (program.high[:count] if most is None else most).tolist()
        for place in self._order:
            first, last = low[place], high[place]
            for factor, others, side in self._rules_of[place]:  # factor · it + others ≤ side
                room = side - sum(f * (low[k] if f > 0 else high[k]) for k, f in others)
                if factor > 0:
                    last = min(last, room / factor)
                else:
                    first = max(first, room / factor)
            if program.integer[place]:
                first, last = math.ceil(first - 1e-9), math.floor(last + 1e-9)
            value = max(min(max(wanted[place], first), last), low[place])
            low[place] = high[place] = value
        return np.array(low)

    def broken_rules(self, linking: Series) -> list[str]:
        """Those on sizes that are no target: no design may break them."""
        rows = self._program.layout.linking_rows
        broken = (self._size_factors @ linking > self._size_sides + _NOISE).nonzero()[0]
        return [
            ": ".join(row.label) for k in broken if not (row := rows[self._size_rows[k]]).target
        ]

    def _read_size_rows(self) -> None:
        program, layout = self._program, self._program.layout
        rows, columns = program.size_rows, layout.linking_columns
        factors = program.matrix[rows][:, : len(columns)].toarray()
        sides = np.concatenate([program.row_high[rows], -program.row_low[rows]])
        holds = np.isfinite(sides)
        self._size_factors, self._size_sides = np.vstack([factors, -factors])[holds], sides[holds]
        self._size_rows = np.tile(rows - layout.first_linking_row, 2)[holds]
        self._rules_of: list[list[tuple[float, list[tuple[int, float]], float]]] = [
            [] for _ in columns
        ]
        for row, side in zip(self._size_factors, self._size_sides.tolist(), strict=True):
            entries = [(int(place), float(row[place])) for place in np.flatnonzero(row)]
            for place, factor in entries:
                self._rules_of[place].append((factor, [e for e in entries if e[0] != place], side))
        chosen = (k for k, column in enumerate(columns) if column.role is not Role.EPIGRAPH)
        self._order = sorted(
            chosen, key=lambda k: (columns[k].role is Role.CHOICE, not columns[k].integer)
        )

    def of(self, x: Series) -> Account:
        """It first sets the columns of x that measure the dispatch, such as a store's wear."""
        program, steps = self._program, self._program.layout.steps
        if len(self._epigraphs):
            x[self._epigraphs] = 0.0
            np.maximum.at(x, self._held, (self._sides - self._holding @ x) / self._factors)
        sums = self._sums @ x
        used = sums[: self._limits]
        over = np.maximum(self._low - used, used - self._high) / self._per_step
        broken = [x[at].sum() / steps if x[at].max() > _NOISE else 0.0 for at in self._breaches]
        # Not by BLAS, whose own threads would compete with the search's.
        cost = (np.einsum("i,i", program.objective, x) + program.offset) * program.objective_scale
        excess = np.concatenate([np.where(over > _ROUNDING, over, 0.0), broken])
        return Account(float(cost), excess, sums[self._limits :] + self._constants)
