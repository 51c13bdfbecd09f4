"""Presolve: which rows and columns of a step the LP keeps, and which rows may break."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.formulation import Column, Row, Term
from islandplan.model.program import Indices, Program
from islandplan.model.roles import Rule
from islandplan.system.horizon import Series

# The price of breaking a row by one unit, or None if it must hold.
Penalty = Callable[[Row], float | None]


@dataclass(frozen=True, eq=False)
class Presolved:
    """Rows and columns are numbered by their place in a step."""

    program: Program
    columns: Indices  # that are not fixed in every step
    linking: Indices  # likewise
    rows: Indices
    linking_rows: Indices
    lags: Indices  # by kept row: how far back it reads
    limits: Indices  # rows on one column, which become its bounds
    elastics: list[tuple[int, float, float]]  # a place in `rows`, a sign and a price
    penalty: Penalty

    def fixed_x(self) -> Series:
        """With 0 for all that it keeps."""
        x, layout = self.program.low.copy(), self.program.layout
        x[self.linking] = 0.0
        x[layout.first_column(0) :].reshape(layout.steps, -1)[:, self.columns] = 0.0
        return x


def presolve(
    program: Program, penalty: Penalty, memory: int, *, tightens: bool = False
) -> Presolved:
    """Rules of on and off look back only `memory` steps, which relaxes them.

    If it `tightens`, rows on one column become its bounds, and get no duals.
    """
    layout, is_open = program.layout, program.low < program.high
    live = {
        c for c in (*layout.linking_columns, *layout.step_columns) if is_open[layout.at(c)].any()
    }
    if idle := _held_at_zero(program, live):
        program, live = replace(program, high=program.high.copy()), live - idle
        for column in idle:
            program.high[layout.at(column)] = 0.0
    applies = np.isfinite(program.row_low) | np.isfinite(program.row_high)
    rows, lags, limits = list[int](), list[int](), list[int]()
    elastics: list[tuple[int, float, float]] = []
    for place, row in enumerate(layout.step_rows):
        terms = _remembered(row, [term for term in row.terms if term.column in live], memory)
        price, first = penalty(row), terms[0].column if terms else None
        if first is None:
            continue
        if tightens and len(terms) == 1 and first.each_step and not terms[0].lag and price is None:
            limits.append(place)
            continue
        for sign in (1.0, -1.0):
            if price and sign * row.sense >= 0 and not _is_always_met(program, row, sign):
                elastics.append((len(rows), sign, price))
        rows.append(place)
        lags.append(max(term.lag for term in terms))

    def places(columns: tuple[Column, ...]) -> Indices:
        return np.flatnonzero([column in live for column in columns])

    return Presolved(
        program,
        places(layout.step_columns),
        places(layout.linking_columns),
        np.array(rows, np.intp),
        np.flatnonzero(applies[layout.first_linking_row :]),
        np.array(lags, np.intp),
        np.array(limits, np.intp),
        elastics,
        penalty,
    )


def _held_at_zero(program: Program, live: set[Column]) -> set[Column]:
    """The columns to which their own rows leave no room, as those of a plant that is not built."""
    layout, idle = program.layout, set[Column]()

    def is_zero(column: Column | None) -> bool:
        is_fixed = column and column not in live and not program.low[layout.at(column)].any()
        return bool(column in idle or is_fixed)

    for row in (row for row in layout.step_rows if row.kind == "own" and row.when is None):
        terms = [term for term in row.terms if not is_zero(term.column)]
        if row.sense and all(
            t.column
            and t.column.each_step
            and np.max(row.sense * t.factor) < 0 <= np.min(t.column.low)
            for t in terms
        ):
            idle.update(t.column for t in terms if t.column in live and t.column and not t.lag)
    return idle


def _remembered(row: Row, terms: list[Term], memory: int) -> list[Term]:
    """None at all where the row is left out."""
    counts_changes = row.sense and any(term.column and term.column.follows for term in terms)
    if not (
        counts_changes
        and all(
            t.column and (t.column.integer or t.column.follows or not t.column.each_step)
            for t in terms
        )
    ):
        return terms
    if not memory and row.role in (Rule.MIN_UP, Rule.MIN_DOWN):
        return []
    if any(term.lag > memory and np.max(term.factor * row.sense) > 0 for term in terms):
        return []
    return [term for term in terms if term.lag <= memory]


def _is_always_met(program: Program, row: Row, sign: float) -> bool:
    """By a column without limit, such as a reserve's shortfall."""
    limited = {
        t.column for other in program.layout.step_rows if other.kind == "own" for t in other.terms
    }
    return row.kind != "own" and any(
        term.column
        and term.column not in limited
        and term.column.each_step
        and np.isinf(program.high[program.layout.at(term.column)]).all()
        and np.min(sign * term.factor) > 0
        for term in row.terms
    )
