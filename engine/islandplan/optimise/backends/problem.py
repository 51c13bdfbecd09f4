"""A linear problem as plain arrays, and a solver's answer to it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from islandplan.model.program import Indices, Mask, Program
from islandplan.system.errors import SolverFailed
from islandplan.system.horizon import Series

# How unwillingly each kind of row is broken, so that the blame falls where a planner would put it.
RELUCTANCE = {"shared": 1.0, "balance": 3.0, "level": 10.0, "own": 100.0, "linking": 1000.0}


@dataclass(frozen=True, eq=False)
class Problem:
    matrix: csr_array
    row_low: Series
    row_high: Series
    low: Series
    high: Series
    cost: Series
    integer: Mask | None = None
    offset: float = 0.0

    @staticmethod
    def of(program: Program) -> Problem:
        bounds = program.row_low, program.row_high, program.low, program.high
        return Problem(program.matrix, *bounds, program.objective, program.integer, program.offset)

    def holding(self, held: Mask, x: Series) -> Problem:
        """As an LP, with these columns fixed."""
        low, high = np.where(held, x, self.low), np.where(held, x, self.high)
        return replace(self, low=low, high=high, integer=None)

    def with_rows(self, matrix: csr_array, low: Series, high: Series) -> Problem:
        return replace(
            self,
            matrix=vstack([self.matrix, matrix], format="csr"),
            row_low=np.append(self.row_low, low),
            row_high=np.append(self.row_high, high),
        )

    def elastic(self, penalties: Series) -> Problem:
        """With columns appended that let each row of finite penalty be broken at that price."""
        may_break = np.isfinite(penalties)
        short = np.flatnonzero(may_break & np.isfinite(self.row_low))
        over = np.flatnonzero(may_break & np.isfinite(self.row_high))
        rows, count = np.concatenate([short, over]), len(short) + len(over)
        signs = np.repeat([1.0, -1.0], [len(short), len(over)])
        slacks = csr_array((signs, (rows, np.arange(count))), shape=(len(penalties), count))
        return replace(
            self,
            matrix=hstack([self.matrix, slacks], format="csr"),
            low=np.append(self.low, np.zeros(count)),
            high=np.append(self.high, np.full(count, np.inf)),
            cost=np.append(self.cost, penalties[rows]),
            integer=None if self.integer is None else np.append(self.integer, [False] * count),
        )


@dataclass(frozen=True, eq=False)
class Answer:
    status: Literal["optimal", "infeasible", "stopped", "failed"]
    x: Series | None = None
    value: float = math.inf
    bound: float = -math.inf
    duals: Series = field(default_factory=lambda: np.zeros(0))
    work: int = 0  # simplex iterations of a MILP

    def decided(self) -> Answer:
        """For callers to whom no `x` means that there is none: a failure must not pass for that."""
        if self.status == "failed":
            raise SolverFailed
        return self


def reluctance(program: Program) -> Series:
    layout = program.layout
    each_step = np.tile([RELUCTANCE[row.kind] for row in layout.step_rows], layout.steps)
    return np.append(each_step, np.full(len(layout.linking_rows), RELUCTANCE["linking"]))


def excess(program: Program, x: Series) -> Series:
    """How far each row is above (+) or below (-) what it allows."""
    activity = program.matrix @ x
    return activity - np.clip(activity, program.row_low, program.row_high)


def on_sizes(program: Program) -> Problem:
    """The linking columns and their own rules."""
    rows, sizes = program.size_rows, np.arange(program.layout.first_column(0))
    return Problem(
        with_columns(program.matrix[rows], sizes),
        program.row_low[rows],
        program.row_high[rows],
        program.low[sizes],
        program.high[sizes],
        program.objective[sizes],
        program.integer[sizes],
    )


def with_columns(matrix: csr_array, columns: Indices) -> csr_array:
    """As matrix[:, columns] for sorted columns, without a pass over all that the program has."""
    if not len(columns):
        return csr_array((matrix.shape[0], 0))
    places = np.minimum(np.searchsorted(columns, matrix.indices), len(columns) - 1)
    is_kept, kind = columns[places] == matrix.indices, matrix.indptr.dtype
    starts = np.concatenate([[0], np.cumsum(is_kept)])[matrix.indptr].astype(kind)
    entries = matrix.data[is_kept], places[is_kept].astype(kind), starts
    return csr_array(entries, shape=(matrix.shape[0], len(columns)))
