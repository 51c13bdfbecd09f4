"""The formulation over all steps, as scaled arrays for a solver.

Columns are the linking ones (sizes), then those of step 0, step 1 and so on. Rows are those of each
step in turn, then the linking ones. A row that does not apply in a step is empty and unbounded.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from islandplan.model.formulation import Column, Label, Row, Term
from islandplan.model.roles import Role, Rule
from islandplan.system.horizon import Series

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Layout:
    runs: tuple[slice, ...]
    linking_columns: tuple[Column, ...]
    step_columns: tuple[Column, ...]
    step_rows: tuple[Row, ...]
    linking_rows: tuple[Row, ...]

    @property
    def steps(self) -> int:
        return self.runs[-1].stop

    @property
    def column_count(self) -> int:
        return self.first_column(self.steps)

    @property
    def first_linking_row(self) -> int:
        return self.steps * len(self.step_rows)

    @cached_property
    def columns(self) -> Mapping[Label, Column]:
        """Those of a step. A size may have the label of one, as an electrolyser's does."""
        return {column.label: column for column in self.step_columns}

    @cached_property
    def linking(self) -> Mapping[Label, Column]:
        return {column.label: column for column in self.linking_columns}

    @cached_property
    def rows_reading(self) -> Mapping[Column | None, list[Row]]:
        found = defaultdict[Column | None, list[Row]](list)
        for row in self.step_rows:
            for column in {term.column for term in row.terms}:
                found[column].append(row)
        return found

    @cached_property
    def _by_role(self) -> Mapping[tuple[str, Role | Rule], Any]:
        members: tuple[Column | Row, ...] = (*self.step_columns, *self.step_rows)
        return {(member.owner, member.role): member for member in reversed(members)}

    def column_of(self, owner: str, role: Role) -> Column | None:
        """The first of a step's columns that has this owner and role."""
        return self._by_role.get((owner, role))

    def row_of(self, owner: str, role: Rule) -> Row:
        return self._by_role[owner, role]

    def namesake(self, column: Column) -> Column | None:
        """Its own column for that of another layout."""
        return (self.columns if column.each_step else self.linking).get(column.label)

    @cached_property
    def _places(self) -> Mapping[Column | Row, int]:
        groups: tuple[tuple[Column | Row, ...], ...] = (
            self.linking_columns,
            self.step_columns,
            self.step_rows,
            self.linking_rows,
        )
        return {member: place for group in groups for place, member in enumerate(group)}

    def first_column(self, step: int) -> int:
        return len(self.linking_columns) + step * len(self.step_columns)

    def columns_in(self, steps: range) -> Indices:
        return np.arange(self.first_column(steps.start), self.first_column(steps.stop))

    def rows_in(self, steps: range) -> slice:
        return slice(steps.start * len(self.step_rows), steps.stop * len(self.step_rows))

    def at(self, column: Column | Label) -> slice:
        """Where a column's values lie: one for each step, or just one."""
        found = self.columns[column] if isinstance(column, tuple) else column
        place = self._places[found]
        if not found.each_step:
            return slice(place, place + 1)
        return slice(self.first_column(0) + place, self.column_count, len(self.step_columns))

    def row_at(self, row: Row) -> slice:
        place = self._places[row]
        if row in self.linking_rows:
            return slice(self.first_linking_row + place, self.first_linking_row + place + 1)
        return slice(place, self.first_linking_row, len(self.step_rows))

    def mask(self, trait: str) -> Mask:
        """The columns for which this attribute is set."""
        linking = [bool(getattr(column, trait)) for column in self.linking_columns]
        step = [bool(getattr(column, trait)) for column in self.step_columns]
        return np.concatenate([linking, np.tile(step, self.steps)]).astype(bool)

    def sources(self, term: Term) -> tuple[Indices, Mask]:
        """The step that a term reads in each step, and whether there is one."""
        source = np.arange(self.steps) - term.lag
        exists = np.ones(self.steps, dtype=bool)
        for run in self.runs if term.lag else ():
            early = slice(run.start, min(run.stop, run.start + term.lag))
            source[early] = run.start + (source[early] - run.start) % (run.stop - run.start)
            exists[early] = term.wraps
        return source, exists

    def value(self, terms: tuple[Term, ...], x: Series) -> Series:
        """An expression in each step, in the planner's units."""
        total = np.zeros(self.steps)
        for term in terms:
            values: Series | float = 1.0
            if term.column:
                values = x[self.at(term.column)] * term.column.scale
                if term.lag:
                    source, exists = self.sources(term)
                    values = np.asarray(values)[source] * exists
            total += term.factor * values
        return total

    def total(self, terms: tuple[Term, ...], x: Series) -> float:
        """An expression of sizes and totals, in the planner's units."""
        return sum(
            float(np.sum(t.factor * (x[self.at(t.column)] * t.column.scale if t.column else 1.0)))
            for t in terms
        )


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise objective · x + offset; times `objective_scale` that is in the planner's units."""

    layout: Layout
    matrix: csr_array
    row_low: Series
    row_high: Series
    row_scales: Mapping[Row, float]  # the solver's 1 is this much of the row's unit
    low: Series
    high: Series
    objective: Series
    offset: float
    objective_scale: float
    terms: tuple[Term, ...] = ()  # of the objective, from which it can be stamped again

    @cached_property
    def integer(self) -> Mask:
        return self.layout.mask("integer") & (self.low < self.high)

    @cached_property
    def binaries(self) -> Mask:
        """The on/off decisions of the steps."""
        return self.integer & self.layout.mask("each_step")

    @cached_property
    def coupling_rows(self) -> Indices:
        """The linking rows that add up over the steps."""
        spans = [
            any(term.column and term.column.each_step for term in row.terms)
            for row in self.layout.linking_rows
        ]
        return self.layout.first_linking_row + np.flatnonzero(spans)

    @cached_property
    def size_rows(self) -> Indices:
        """The linking rows that read sizes alone."""
        linking = np.arange(self.layout.first_linking_row, len(self.row_low))
        return np.setdiff1d(linking, self.coupling_rows)

    @property
    def couplings(self) -> list[Row]:
        return [
            self.layout.linking_rows[r - self.layout.first_linking_row] for r in self.coupling_rows
        ]

    def value(self, x: Series) -> float:
        return float(self.objective @ x) + self.offset

    def tie_breaks(self) -> Series:
        costs = np.zeros(self.layout.column_count)
        for column in self.layout.step_columns:
            costs[self.layout.at(column)] = column.tie_break
        return costs

    def priced(self, prices: Series) -> Series:
        """The objective, with the coupling rows charged at these prices in place of held."""
        if not len(prices):
            return self.objective
        is_floor = np.isfinite(self.row_low[self.coupling_rows])
        return (
            self.objective + np.where(is_floor, -prices, prices) @ self.matrix[self.coupling_rows]
        )

    def completed(self, x: Series) -> Series:
        """With whole numbers rounded, and the starts and stops that follow from them."""
        x = np.where(self.integer, np.round(x), x)
        for column in self.layout.step_columns:
            if column.follows:
                at = self.layout.at(column)
                x[at] = np.clip(self.layout.value(column.follows, x), self.low[at], self.high[at])
        return x

    def copied_from(self, other: Program, x: Series) -> Series:
        """The values of another program's columns, where this one has them too."""
        copy = np.zeros(self.layout.column_count)
        for column in (*self.layout.linking_columns, *self.layout.step_columns):
            if theirs := other.layout.namesake(column):
                copy[self.layout.at(column)] = x[other.layout.at(theirs)] * (
                    theirs.scale / column.scale
                )
        return np.clip(copy, self.low, self.high)
