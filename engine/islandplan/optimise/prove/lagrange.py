"""The objective shared out among windows of time, so that their optima add up to a bound.

With any duals y, the objective is Σ y·row + (reduced costs)·x. A window takes the terms of its own
rows and columns, and a private copy of every other column that they read: sizes, and the steps just
before it. Copies need not agree, which only relaxes. At the LP's duals the windows' LPs add up to
the LP bound, and whatever whole on/off adds to a window is added to the bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, kron

from islandplan.model.program import Indices, Program
from islandplan.optimise.backends.highs import on_a_few_columns
from islandplan.optimise.backends.problem import Problem, with_columns
from islandplan.system.horizon import Series

_DUAL_NOISE = 1e-6
_LEAST_GAP = 0.002


@dataclass(frozen=True, eq=False)
class Ladder:
    """The shares of a merged fleet that its units can make up: on = rises · rungs."""

    rises: Series
    most: Series
    is_whole: list[bool]
    order: csr_array  # rows ≥ 0 that make the rungs fill from the bottom


def ladder(capacities_kw: list[float], most_gaps: int) -> Ladder:
    common_w = math.gcd(*(round(1000 * capacity_kw) for capacity_kw in capacities_kw))
    multiples = [1000 * capacity_kw / max(common_w, 1) for capacity_kw in capacities_kw]
    if min(multiples) < 2.5 and np.allclose(multiples, np.round(multiples), rtol=1e-12):
        count = round(sum(multiples))
        return Ladder(np.array([1 / count]), np.array([count]), [True], csr_array((0, 1)))
    sums = np.zeros(1)
    for capacity_kw in capacities_kw[:16]:
        sums = np.unique(np.append(sums, sums + capacity_kw / sum(capacities_kw)).round(12))
    if len(capacities_kw) > 16:  # too many to list, and so many leave no gap but the first
        sums = np.append(0.0, np.linspace(min(capacities_kw) / sum(capacities_kw), 1.0, 1000))
    # A gap is jumped whole. Lesser gaps are left open, and low ones matter most.
    widths = np.diff(sums)
    ranked = np.argsort(-widths / sums[1:], kind="stable")[:most_gaps]
    gaps = ranked[widths[ranked] >= _LEAST_GAP]
    edges = np.unique([0.0, sums[-1], *sums[gaps], *sums[gaps + 1]])
    count = len(edges) - 1
    order = eye_array(count - 1, count) - eye_array(count - 1, count, k=1)
    is_whole = np.isin(edges[:-1], sums[gaps]).tolist()
    return Ladder(np.diff(edges), np.ones(count), is_whole, csr_array(order))


class Shares:
    def __init__(
        self,
        program: Program,
        duals: Series,
        box: tuple[Series, Series],
    ) -> None:
        """The bound holds for plans whose linking columns lie in `box`."""
        layout = self.layout = program.layout
        self._program, linking = program, layout.first_column(0)
        sides = np.where(duals > 0, program.row_low, program.row_high)
        self._duals = np.where(np.isfinite(sides), duals, 0.0)
        self._row_terms = self._duals * np.where(np.isfinite(sides), sides, 0.0)
        self._reduced = program.objective - self._duals @ program.matrix
        self._low, self._high = program.low.copy(), program.high.copy()
        self._low[:linking], self._high[:linking] = box
        ends = np.where(self._reduced > 0, self._low, self._high)
        is_noise = ~np.isfinite(ends) & (np.abs(self._reduced) <= _DUAL_NOISE)
        self._reduced[is_noise] = 0.0
        self._column_terms = self._reduced * np.where(self._reduced == 0, 0.0, ends)

    def outside_windows(self) -> float:
        """The constant, the coupling rows' terms, and the sizes' own share at its least."""
        program, rows = self._program, self._program.size_rows
        sizes = np.arange(self.layout.first_column(0))
        problem = self._problem(rows, sizes)
        cost = self._reduced[sizes] + self._duals[rows] @ problem.matrix
        answer = on_a_few_columns(replace(problem, cost=cost)).solve()
        least = answer.bound if answer.status == "optimal" else -np.inf
        return program.offset + float(self._row_terms[program.coupling_rows].sum()) + least

    def least(self, steps: range) -> float:
        """What the duals alone prove of a window."""
        own = self._column_terms[self.layout.columns_in(steps)].sum()
        return float(self._row_terms[self.layout.rows_in(steps)].sum() + own)

    def window(self, steps: range, ladders: dict[str, Ladder]) -> Problem:
        layout, matrix, linking = self.layout, self._program.matrix, self.layout.first_column(0)
        rows, own = layout.rows_in(steps), layout.columns_in(steps)
        own_rows = np.arange(rows.start, rows.stop)
        columns = np.unique(np.concatenate([np.arange(linking), matrix[rows].indices, own]))
        # Rows of the step before that read nothing new keep the copies within their limits.
        before = np.arange(max(0, rows.start - len(layout.step_rows)), rows.start)
        entries = matrix[before]
        before = before[np.diff(with_columns(entries, columns).indptr) == np.diff(entries.indptr)]
        problem = self._problem(
            np.concatenate([own_rows, before, self._program.size_rows]), columns
        )
        cost, is_own = (
            self._duals[own_rows] @ problem.matrix[: len(own_rows)],
            np.isin(columns, own),
        )
        cost[is_own] += self._reduced[columns[is_own]]
        places = (columns - linking) % len(layout.step_columns)
        owners = np.array([column.owner for column in layout.step_columns])[places]
        # A merged fleet's binaries are shares, not yes or no.
        is_share = (columns >= linking) & np.isin(owners, list(ladders))
        problem = replace(
            problem,
            cost=np.where(np.abs(cost) < 1e-11, 0.0, cost),
            integer=self._program.integer[columns] & ~is_share,
        )
        for name, rungs in ladders.items():
            on = layout.step_columns.index(layout.columns[name, "on"])
            problem = _climbing(problem, np.flatnonzero(is_own & (places == on)), rungs)
        return problem

    def _problem(self, rows: Indices, columns: Indices) -> Problem:
        program = self._program
        return Problem(
            with_columns(program.matrix[rows], columns),
            program.row_low[rows],
            program.row_high[rows],
            self._low[columns],
            self._high[columns],
            np.zeros(len(columns)),
            program.integer[columns],
        )


def _climbing(problem: Problem, on: Indices, rungs: Ladder) -> Problem:
    assert problem.integer is not None
    steps, each = len(on), eye_array(len(on))
    picks = csr_array((np.ones(steps), (np.arange(steps), on)), shape=(steps, len(problem.cost)))
    sums, order = kron(each, csr_array(-rungs.rises[np.newaxis])), kron(each, rungs.order)
    added, orders = sums.shape[1], order.shape[0]
    matrix = block_array([[problem.matrix, None], [picks, sums], [None, order]], format="csr")
    matrix.eliminate_zeros()
    return Problem(
        matrix,
        np.append(problem.row_low, np.zeros(steps + orders)),
        np.concatenate([problem.row_high, np.zeros(steps), np.full(orders, np.inf)]),
        np.append(problem.low, np.zeros(added)),
        np.append(problem.high, np.tile(rungs.most, steps)),
        np.append(problem.cost, np.zeros(added)),
        np.append(problem.integer, np.tile(rungs.is_whole, steps)),
    )
