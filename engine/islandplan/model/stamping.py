"""From the generic step to the sparse program of all steps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from islandplan.model.formulation import Formulation, Row, Term
from islandplan.model.program import Indices, Layout, Program
from islandplan.system.horizon import Series

_NEGLIGIBLE = 1e-9  # solvers drop smaller entries


def layout_of(formulation: Formulation) -> Layout:
    return Layout(
        formulation.horizon.runs,
        tuple(column for column in formulation.columns if not column.each_step),
        tuple(column for column in formulation.columns if column.each_step),
        tuple(formulation.step_rows),
        tuple(formulation.linking_rows),
    )


def stamp(layout: Layout, objective: tuple[Term, ...]) -> Program:
    low, high = np.zeros((2, layout.column_count))
    for column in (*layout.linking_columns, *layout.step_columns):
        low[layout.at(column)] = column.low / column.scale
        high[layout.at(column)] = column.high / column.scale
    scales = {row: _step_scale(row) for row in layout.step_rows}
    scales |= {row: _linking_scale(layout, row.terms) for row in layout.linking_rows}
    row_low, row_high = np.zeros((2, layout.first_linking_row + len(layout.linking_rows)))
    for row, scale in scales.items():
        side = -sum(term.factor for term in row.terms if term.column is None) / scale
        applies = True if row.when is None or row in layout.linking_rows else row.when
        row_low[layout.row_at(row)] = np.where(applies & (row.sense >= 0), side, -np.inf)
        row_high[layout.row_at(row)] = np.where(applies & (row.sense <= 0), side, np.inf)
    scale = _linking_scale(layout, objective)
    return Program(
        layout=layout,
        matrix=_matrix(layout, scales),
        row_low=row_low,
        row_high=row_high,
        row_scales=scales,
        low=low,
        high=high,
        objective=vector(layout, objective) / scale,
        offset=float(sum(term.factor for term in objective if term.column is None)) / scale,
        objective_scale=scale,
        terms=objective,
    )


def _matrix(layout: Layout, scales: dict[Row, float]) -> csr_array:
    """Counted first and then filled in place: over 20 years, each copy would take 250 MB."""
    width = len(layout.step_rows)
    counts = np.zeros((width, layout.steps), dtype=np.int32)
    for place, row in enumerate(layout.step_rows):
        for steps, _, _ in _step_entries(layout, row, scales[row]):
            counts[place, steps] += 1
    linking = [_linking_entries(layout, row, scales[row]) for row in layout.linking_rows]
    lengths = np.array([len(columns) for columns, _ in linking], dtype=np.int32)
    starts = np.zeros(counts.size + len(linking) + 1, dtype=np.int32)
    np.cumsum(np.concatenate([counts.T.ravel(), lengths]), out=starts[1:])
    indices, values = np.empty(starts[-1], dtype=np.int32), np.empty(starts[-1])
    for place, row in enumerate(layout.step_rows):
        free = starts[place : counts.size : width].astype(np.intp)
        for steps, columns, factors in _step_entries(layout, row, scales[row]):
            indices[free[steps]], values[free[steps]] = columns, factors
            free[steps] += 1
    for start, (columns, factors) in zip(starts[counts.size : -1], linking, strict=True):
        at = slice(start, start + len(columns))
        indices[at], values[at] = columns, factors
    matrix = csr_array((values, indices, starts), shape=(len(starts) - 1, layout.column_count))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _step_entries(
    layout: Layout, row: Row, scale: float
) -> Iterator[tuple[Indices | slice, Indices, Series]]:
    """For each term: the steps in which it has an entry, and its columns and factors there."""
    for term in row.terms:
        if not term.column:
            continue
        source, exists = layout.sources(term)
        factors = np.broadcast_to(term.factor * term.column.scale / scale, layout.steps)
        is_entry = exists & (np.abs(factors) > _NEGLIGIBLE) & (row.when is None or row.when)
        steps = slice(None) if is_entry.all() else np.flatnonzero(is_entry)
        stride = len(layout.step_columns) if term.column.each_step else 0
        yield steps, layout.at(term.column).start + source[steps] * stride, factors[steps]


def _linking_entries(layout: Layout, row: Row, scale: float) -> tuple[Indices, Series]:
    columns, factors = [np.zeros(0, dtype=np.intp)], [np.zeros(0)]
    for term in row.terms:
        if term.column:
            at = np.arange(*layout.at(term.column).indices(layout.column_count))
            values = np.broadcast_to(term.factor * term.column.scale / scale, len(at))
            is_entry = (values != 0) & (row.when is None or not term.column.each_step or row.when)
            columns.append(at[is_entry])
            factors.append(values[is_entry])
    return np.concatenate(columns), np.concatenate(factors)


def vector(layout: Layout, terms: tuple[Term, ...], length: int | None = None) -> Series:
    """An expression's factor on each column, or on the first so many if it reads no others."""
    vector = np.zeros(layout.column_count if length is None else length)
    for term in terms:
        if term.column:
            vector[layout.at(term.column)] += term.factor * term.column.scale
    return vector


def _step_scale(row: Row) -> float:
    """By the flows in it: a large factor on a binary must not loosen the row's tolerance."""
    entries = [
        (t.column.each_step and not t.column.integer, np.abs(t.factor).max() * t.column.scale)
        for t in row.terms
        if t.column
    ]
    flows = [size for is_flow, size in entries if is_flow]
    return float(max(flows or [size for _, size in entries] or [1.0]))


def _linking_scale(layout: Layout, terms: tuple[Term, ...]) -> float:
    """So that an ordinary step adds about 1. Penalties are not ordinary."""
    spans = any(term.column and term.column.each_step for term in terms)
    ordinary, others = list[float](), list[float]()
    for term in terms:
        if column := term.column:
            size = float(np.abs(term.factor).mean()) * column.scale
            size /= layout.steps if spans and not column.each_step else 1
            is_ordinary = not (column.is_penalty or column.integer or column.follows)
            (ordinary if is_ordinary else others).append(size)
    return max(ordinary) if ordinary else max(others, default=1.0)
