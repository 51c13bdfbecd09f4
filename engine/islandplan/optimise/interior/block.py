"""A time block of the program turned on its side: each entry of a step, as a series over the steps.

Every row gets a variable for its value, which bears the row's limits. So all rows read = 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from islandplan.model.program import Indices
from islandplan.optimise.interior.presolve import Presolved
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Block:
    """Variables are the columns, the rows' values, the elastics and last the linking columns.

    Rows are the presolved ones, and then the linking rows that it adds to.
    """

    low: Series  # [variable, step], without the linking ones
    high: Series
    cost: Series
    linking: Indices  # places in the program
    linking_rows: Indices
    entries: Indices  # [entry, 3] a row, how many steps after the variable's it lies, a variable
    values: Series  # [entry, step of the variable]


def block_of(presolved: Presolved, steps: range, run: slice) -> Block:
    program, layout = presolved.program, presolved.program.layout
    first, last = layout.first_column(steps.start), layout.first_column(steps.stop)

    def by_kind(values: Series) -> Series:
        return values.reshape(len(steps), -1).T

    entries, values, taken = _entries(presolved, steps, run)
    row_low, row_high = (
        by_kind(side[layout.rows_in(steps)] - taken) for side in (program.row_low, program.row_high)
    )
    low, high = (by_kind(side[first:last]).copy() for side in (program.low, program.high))
    is_limit = np.isin(entries[:, 0], presolved.limits)
    for (row, _, column), factors in zip(entries[is_limit], values[is_limit], strict=True):
        at = np.flatnonzero(factors)
        ends = row_low[row, at] / factors[at], row_high[row, at] / factors[at]
        low[column, at] = np.maximum(low[column, at], np.minimum(*ends))
        high[column, at] = np.minimum(high[column, at], np.maximum(*ends))
    is_void = np.isinf(row_low) & np.isinf(row_high)
    row_low, row_high = (
        np.where(is_void, 0.0, side)[presolved.rows] for side in (row_low, row_high)
    )
    entries, values = entries[~is_limit], values[~is_limit]

    kinds, row_kinds = len(layout.step_columns), len(layout.step_rows)
    linking, linking_rows = (
        np.unique(numbers[numbers >= count])
        for numbers, count in ((entries[:, 2], kinds), (entries[:, 0], row_kinds))
    )
    added = [(row, -1.0, 0.0) for row in range(len(presolved.rows))] + presolved.elastics
    rows, signs, prices = np.array(added).reshape(-1, 3).T
    own = len(presolved.columns)
    entries[:, 0] = np.searchsorted(np.append(presolved.rows, linking_rows), entries[:, 0])
    places = np.searchsorted(np.append(presolved.columns, linking), entries[:, 2])
    entries[:, 2] = places + len(added) * (places >= own)
    more = np.stack([rows, 0 * rows, own + np.arange(len(added))], axis=1).astype(np.intp)
    ones, elastic = np.ones(len(steps)), np.zeros((len(presolved.elastics), len(steps)))
    return Block(
        np.vstack([low[presolved.columns], row_low, elastic]),
        np.vstack([np.maximum(low, high)[presolved.columns], row_high, elastic + np.inf]),
        np.vstack(
            [by_kind(program.objective[first:last])[presolved.columns], np.outer(prices, ones)]
        ),
        linking - kinds,
        linking_rows - row_kinds,
        np.vstack([entries, more]),
        np.vstack([values, np.outer(signs, ones)]),
    )


def _entries(presolved: Presolved, steps: range, run: slice) -> tuple[Indices, Series, Series]:
    """With singles numbered on from those of a step, and what fixed columns put into each row."""
    program, layout = presolved.program, presolved.program.layout
    matrix, linking, length = program.matrix, layout.first_column(0), run.stop - run.start
    kinds, row_kinds = len(layout.step_columns), len(layout.step_rows)
    reach = np.full(row_kinds + len(layout.linking_rows), -1)
    reach[presolved.rows], reach[presolved.limits] = presolved.lags, 0
    reach[row_kinds + presolved.linking_rows] = 0
    is_live = np.zeros(kinds + linking, dtype=bool)
    is_live[presolved.columns] = is_live[kinds + presolved.linking] = True

    # Rows that read the last steps lie beyond them, or at the start of a run that is a cycle.
    after = range(steps.stop, steps.stop + min(int(reach.max(initial=0)), length - len(steps)))
    later = [run.start + (step - run.start) % length for step in after]
    found = []
    taken: NDArray[Any] = np.zeros(0)
    for time_block in (steps, *(range(step, step + 1) for step in later)):
        rows = layout.rows_in(time_block)
        places = slice(matrix.indptr[rows.start], matrix.indptr[rows.stop])
        columns, factors = matrix.indices[places], matrix.data[places]
        within = np.repeat(
            np.arange(rows.stop - rows.start, dtype=np.int32),
            np.diff(matrix.indptr[rows.start : rows.stop + 1]),
        )
        row_step, row = np.divmod(within, row_kinds)
        row_step += time_block.start
        step, kind = np.divmod(columns - linking, kinds)
        is_linking = columns < linking
        step[is_linking], kind[is_linking] = row_step[is_linking], kinds + columns[is_linking]
        lag = row_step - step
        lag[lag < 0] += length
        if time_block is steps:
            fixed = ~is_live[kind]
            taken = np.bincount(
                within[fixed], factors[fixed] * program.low[columns[fixed]], rows.stop - rows.start
            )
        found.append((row, lag, kind, step, factors))
    for row in program.coupling_rows:
        columns, factors = (
            part[matrix.indptr[row] : matrix.indptr[row + 1]]
            for part in (matrix.indices, matrix.data)
        )
        inside = slice(
            *np.searchsorted(
                columns, [layout.first_column(steps.start), layout.first_column(steps.stop)]
            )
        )
        step, kind = np.divmod(columns[inside] - linking, kinds)
        found.append(
            (
                0 * step + (row - layout.first_linking_row + row_kinds),
                0 * step,
                kind,
                step,
                factors[inside],
            )
        )

    row, lag, kind, step, factors = map(np.concatenate, zip(*found, strict=True))
    kept = is_live[kind] & (lag <= reach[row]) & (step >= steps.start) & (step < steps.stop)
    shape = (len(reach), int(reach.max(initial=0)) + 1, len(is_live))
    keys = np.ravel_multi_index((row[kept], lag[kept], kind[kept]), shape)
    numbers = np.zeros(np.prod(shape), np.intp)
    numbers[keys] = 1
    distinct = np.flatnonzero(numbers)
    numbers[distinct] = np.arange(len(distinct))
    values = np.zeros((len(distinct), len(steps)))
    values[numbers[keys], step[kept] - steps.start] = factors[kept]
    return np.stack(np.unravel_index(distinct, shape), axis=1), values, taken
