"""Which columns and rows of the formulation make up one step's problem."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.formulation import Column, Row
from islandplan.model.program import Layout, Program
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Part:
    """Columns and rows that no row of a step joins to any others: as a rule, one island."""

    columns: list[Column]
    rows: list[Row]


def parts(layout: Layout) -> list[Part]:
    """A level's row reads the step before; any other that does, or counts starts, is left out."""
    shared = {t.column for row in layout.step_rows if row.kind == "shared" for t in row.terms}
    counters = {c for c in layout.step_columns if c.follows and c not in shared}
    found = {Part([c], []): n for n, c in enumerate(layout.step_columns) if c not in counters}
    part_of: dict[Column | None, Part] = {part.columns[0]: part for part in found}
    for number, row in enumerate(layout.step_rows, len(layout.step_columns)):
        own = tuple(t for t in row.terms if not t.lag and t.column not in counters)
        if (column := layout.columns.get(row.label)) and column.follows and column in shared:
            row = replace(row, terms=own, per=None)  # recent stops only take from a standby offer
        elif len(own) < len(row.terms) and row.kind != "level":
            continue
        read = {part_of[term.column] for term in row.terms if term.column in part_of}
        if joined := sorted(read, key=found.pop):
            columns = [column for part in joined for column in part.columns]
            whole = Part(columns, [*(r for part in joined for r in part.rows), row])
            found[whole] = number
            part_of.update(dict.fromkeys(columns, whole))
    order = {column: place for place, column in enumerate(layout.step_columns)}
    return [Part(sorted(part.columns, key=order.__getitem__), part.rows) for part in found]


def is_own_limit(row: Row, column: Column) -> bool:
    """Whether it bounds this column by sizes and constants alone."""
    read = [term for term in row.terms if term.column and term.column.each_step]
    return row.kind == "own" and [(t.column, t.lag) for t in read] == [(column, 0)]


def own_limits(program: Program, column: Column, x: Series) -> tuple[Series, Series]:
    layout = program.layout
    low, high = program.low[layout.at(column)], program.high[layout.at(column)]
    for row in layout.rows_reading[column]:
        if not is_own_limit(row, column):
            continue
        own = next(term.factor for term in row.terms if term.column is column) * column.scale
        factor = own * (np.ones(layout.steps) if row.when is None else row.when)
        rest = layout.value(tuple(term for term in row.terms if term.column is not column), x)
        edge = -rest / np.where(factor == 0, 1.0, factor)
        low = np.where((factor != 0) & (factor * row.sense >= 0), np.maximum(low, edge), low)
        high = np.where((factor != 0) & (factor * row.sense <= 0), np.minimum(high, edge), high)
    return low, high
