"""From the generic step to the sparse program of all steps."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from islandplan.model.formulation import Formulation, Row, Term
from islandplan.model.program import Layout, Mask, Program
from islandplan.system.horizon import Series

_NEGLIGIBLE = 1e-9  # solvers drop smaller entries
_RARE_SHARE = 0.02  # of the steps: a month in five years. Over 20 years this spares 1 GB


def stamp(formulation: Formulation, objective: tuple[Term, ...]) -> Program:
    layout = Layout(
        formulation.horizon.runs,
        tuple(column for column in formulation.columns if not column.each_step),
        tuple(column for column in formulation.columns if column.each_step),
        tuple(formulation.step_rows),
        tuple(formulation.single_rows),
    )
    low, high = np.zeros((2, layout.column_count))
    for column in formulation.columns:
        low[layout.at(column)] = column.low / column.scale
        high[layout.at(column)] = column.high / column.scale
    scales = {row: _step_scale(row) for row in layout.step_rows}
    scales |= {row: _single_scale(layout, row.terms) for row in layout.single_rows}
    row_low, row_high = np.zeros((2, layout.first_single_row + len(layout.single_rows)))
    for row, scale in scales.items():
        side = -sum(term.factor for term in row.terms if term.column is None) / scale
        applies = True if row.when is None or row in layout.single_rows else row.when
        row_low[layout.row_at(row)] = np.where(applies & (row.sense >= 0), side, -np.inf)
        row_high[layout.row_at(row)] = np.where(applies & (row.sense <= 0), side, np.inf)
    singles = [
        csr_array(_vector(layout, row.terms, row.when)[np.newaxis] / scales[row])
        for row in layout.single_rows
    ]
    scale = _single_scale(layout, objective)
    return Program(
        layout=layout,
        matrix=vstack([_step_matrix(layout, scales), *singles], format="csr"),
        row_low=row_low,
        row_high=row_high,
        row_scales=scales,
        low=low,
        high=high,
        objective=_vector(layout, objective) / scale,
        offset=float(sum(term.factor for term in objective if term.column is None)) / scale,
        objective_scale=scale,
    )


def _step_matrix(layout: Layout, scales: dict[Row, float]) -> csr_array:
    steps = layout.steps
    by_row = [[t for t in row.terms if t.column and not _is_rare(t)] for row in layout.step_rows]
    width = sum(map(len, by_row))
    indices, values = np.zeros((width, steps), dtype=np.int32), np.zeros((width, steps))
    place = 0
    for row, terms in zip(layout.step_rows, by_row, strict=True):
        for term in terms:
            assert term.column
            source, exists = layout.sources(term)
            stride = len(layout.step_columns) if term.column.each_step else 0
            indices[place] = layout.at(term.column).start + source * stride
            applies = exists if row.when is None else exists & row.when
            values[place] = applies * (term.factor * term.column.scale / scales[row])
            place += 1
    values[np.abs(values) <= _NEGLIGIBLE] = 0.0
    starts = np.concatenate([[0], np.cumsum(np.tile([len(terms) for terms in by_row], steps))])
    matrix = csr_array(
        (values.T.ravel(), indices.T.ravel(), starts.astype(np.int32)),
        shape=(layout.first_single_row, layout.column_count),
    )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rare = [
        _rare_entries(layout, row, term, scales[row])
        for row in layout.step_rows
        for term in row.terms
        if _is_rare(term)
    ]
    if not rare:
        return matrix
    rows, columns, factors = map(np.concatenate, zip(*rare, strict=True))
    return matrix + csr_array((factors, (rows, columns)), shape=matrix.shape)


def _is_rare(term: Term) -> bool:
    """A single column that few steps read, as a month's peak, gets no place in the others."""
    if not term.column or term.column.each_step or term.lag:
        return False
    return bool(np.count_nonzero(term.factor) < _RARE_SHARE * np.size(term.factor))


def _rare_entries(
    layout: Layout, row: Row, term: Term, scale: float
) -> tuple[np.ndarray, np.ndarray, Series]:
    assert term.column
    is_entry = np.abs(term.factor) * (term.column.scale / scale) > _NEGLIGIBLE
    steps = np.flatnonzero(is_entry if row.when is None else is_entry & row.when)
    rows = (layout.row_at(row).start + steps * len(layout.step_rows)).astype(np.int32)
    columns = np.full_like(rows, layout.at(term.column).start)
    return rows, columns, np.asarray(term.factor)[steps] * (term.column.scale / scale)


def _vector(layout: Layout, terms: tuple[Term, ...], when: Mask | None = None) -> Series:
    vector = np.zeros(layout.column_count)
    for term in terms:
        if term.column:
            counts = when if when is not None and term.column.each_step else 1
            vector[layout.at(term.column)] += term.factor * term.column.scale * counts
    return vector


def _step_scale(row: Row) -> float:
    """By the flows in it: a large factor on a switch must not loosen the row's tolerance."""
    entries = [
        (t.column.each_step and not t.column.integer, np.abs(t.factor).max() * t.column.scale)
        for t in row.terms
        if t.column
    ]
    flows = [size for is_flow, size in entries if is_flow]
    return float(max(flows or [size for _, size in entries] or [1.0]))


def _single_scale(layout: Layout, terms: tuple[Term, ...]) -> float:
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
