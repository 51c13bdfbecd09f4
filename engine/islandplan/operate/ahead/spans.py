"""The formulation's own LP of one step, or of a whole view, with all before it known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from islandplan.model.program import Indices, Layout, Program
from islandplan.operate.ahead.worth import PIECES, Worth
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.system.horizon import Series

Stretches = Sequence[tuple[Program, range]]  # steps that follow on, each as some program has it
Valued = Mapping[int, float]  # a sum of one step's columns, by their places in the step


@dataclass(frozen=True, eq=False)
class Peaks:
    """The monthly peaks of import: what each may reach at no cost, and the cost of more."""

    columns: Indices
    free: Series
    costs: Series


class Spans:
    """Its columns are those of the steps, then the peaks, then the pieces of what is valued.

    One span after another mostly has the same matrix, and then starts from the same basis.
    """

    def __init__(self, layout: Layout, valued: Sequence[Valued], peaks: Indices) -> None:
        self._layout, self._valued = layout, valued
        self._peak_at = np.full(layout.first_column(0) + 1, -1)
        self._peak_at[peaks] = np.arange(len(peaks))
        self._tie_breaks = np.array([column.tie_break for column in layout.step_columns])
        self._entries: tuple[bytes, ...] = ()
        self._matrix = csr_array((0, 0))
        self._solver: Solver | None = None

    def posed(
        self, stretches: Stretches, x: Series, worths: Sequence[Worth], peaks: Peaks
    ) -> Problem:
        layout = self._layout
        first = layout.first_column(stretches[0][1].start)
        counts, places, factors, row_low, row_high, low, high, cost = map(
            np.concatenate, zip(*(self._cut(*stretch) for stretch in stretches), strict=True)
        )
        rows, width = np.repeat(np.arange(len(counts)), counts), len(low)
        columns = places - first
        if len(peaks.columns):
            peak = self._peak_at[np.minimum(places, len(self._peak_at) - 1)]
            columns = np.where(peak >= 0, width + peak, columns)
        is_open = columns >= 0
        known = np.bincount(rows, factors * x[places] * ~is_open, len(counts))
        entries = factors[is_open], rows[is_open], columns[is_open]
        if (key := tuple(part.tobytes() for part in entries)) != self._entries:
            self._entries, self._solver = key, None
            self._matrix = self._assembled(*entries, len(counts), width, len(peaks.columns))
        edges = np.array([worth.edges for worth in worths]).reshape(-1, PIECES + 1)
        return Problem(
            self._matrix,
            np.concatenate([row_low - known, edges[:, 0]]),
            np.concatenate([row_high - known, edges[:, 0]]),
            np.concatenate([low, peaks.free, np.zeros(PIECES * len(worths))]),
            np.concatenate([high, np.full(len(peaks.free), np.inf), np.diff(edges).ravel()]),
            np.concatenate([cost, peaks.costs, *(-worth.slopes for worth in worths)]),
        )

    def solve(self, problem: Problem) -> Answer:
        """The problem last posed, with any bounds or costs changed."""
        if problem.integer is not None or problem.matrix is not self._matrix:
            return Solver(problem, mip_rel_gap=1e-6, mip_feasibility_tolerance=1e-7).solve()
        if self._solver is None:
            self._solver = Solver(problem, presolve="off", dual_feasibility_tolerance=1e-9)
        else:
            self._solver.set_bounds(problem.low, problem.high)
            self._solver.set_row_bounds(problem.row_low, problem.row_high)
            self._solver.set_costs(problem.cost)
        return self._solver.solve()

    def one_way(self, problem: Problem, pairs: Indices) -> Series | None:
        """As `solve`, but of each pair of columns only one may flow: the greater, if that works."""
        x = self.solve(problem).x
        if x is None or not len(both := np.flatnonzero(x[pairs].min(axis=1) > 1e-8)):
            return x
        for lesser in sorted(pairs[both[0]], key=x.__getitem__):
            high = problem.high.copy()
            high[lesser] = 0.0
            if (found := self.one_way(replace(problem, high=high), pairs)) is not None:
                return found
        return None

    def _cut(self, program: Program, steps: range) -> tuple[np.ndarray, ...]:
        layout, matrix = program.layout, program.matrix
        rows = layout.rows_in(steps)
        columns = slice(layout.first_column(steps.start), layout.first_column(steps.stop))
        starts = matrix.indptr[rows.start : rows.stop + 1]
        entries = slice(starts[0], starts[-1])
        cost = program.objective[columns].reshape(len(steps), -1) + self._tie_breaks
        return (
            *(starts[1:] - starts[:-1], matrix.indices[entries], matrix.data[entries]),
            *(program.row_low[rows], program.row_high[rows]),
            *(program.low[columns], program.high[columns], cost.ravel()),
        )

    def _assembled(
        self, factors: Series, rows: Indices, columns: Indices, height: int, width: int, peaks: int
    ) -> csr_array:
        """With a row for each sum that is valued, which cuts its last step into pieces."""
        last_step, more = width - len(self._layout.step_columns), list[tuple[float, int, int]]()
        for number, terms in enumerate(self._valued):
            pieces = range(width + peaks + PIECES * number, width + peaks + PIECES * (number + 1))
            more += [(factor, height + number, last_step + at) for at, factor in terms.items()]
            more += [(-1.0, height + number, piece) for piece in pieces]
        data, down, across = np.concatenate(
            [[factors, rows, columns], np.reshape(more, (-1, 3)).T], axis=1
        )
        shape = height + len(self._valued), width + peaks + PIECES * len(self._valued)
        return csr_array((data, (down.astype(int), across.astype(int))), shape=shape)
