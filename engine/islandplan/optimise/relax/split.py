"""A program cut into blocks of time, and the links between them."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, diags_array

from islandplan.model.program import Indices, Layout, Mask, Program
from islandplan.optimise.backends.problem import Problem, reluctance
from islandplan.optimise.clock import Clock
from islandplan.optimise.relax.block import Block, Roles, with_columns
from islandplan.system.horizon import Series

# The simplex method slows down faster than its LP grows: with 20 units, a step takes 14 ms in a
# block of 168 steps and 4 ms in one of 24. But each seam loses a little and burdens the master.
BLOCK_COLUMNS = 6000
BLOCK_STEPS = (24, 168, 336)  # the least, the most, and the most for a long horizon
_BLOCKS_OF_A_LONG_HORIZON = 100
_LEAN_ABOVE_COLUMNS = 100  # of one step
_COLUMNS_KEPT_IN_SOLVERS = 700_000  # a solver takes 0.7 kB a column; a basis alone is slower


def stretches(runs: tuple[slice, ...], steps: int) -> list[range]:
    """Each run in equal parts of about this length."""
    found = []
    for run in runs:
        count = max(1, round((run.stop - run.start) / steps))
        edges = np.linspace(run.start, run.stop, count + 1).round().astype(int)
        found += [range(first, last) for first, last in pairwise(edges)]
    return found


class Split:
    """With `exact`, no rule is lost at a seam. Without, only levels cross, which relaxes."""

    def __init__(self, program: Program, held: Mask, exact: bool, clock: Clock) -> None:
        layout = self.layout = program.layout
        self.program, self.held = program, held | (program.low == program.high)
        most = int(np.clip(layout.steps // _BLOCKS_OF_A_LONG_HORIZON, *BLOCK_STEPS[1:]))
        fitting = BLOCK_COLUMNS * layout.steps // max(1, int(np.count_nonzero(~self.held)))
        parts = stretches(layout.runs, int(np.clip(fitting, BLOCK_STEPS[0], most)))
        is_link = _crossing(program, parts)
        is_link &= True if exact else layout.mask("is_level")
        is_link[: layout.first_column(0)] = True
        self.links = np.flatnonzero(is_link & ~self.held)
        rows = program.budget_rows
        self.budget_signs = np.where(np.isfinite(program.row_low[rows]), -1.0, 1.0)
        self.budgets = csr_array(diags_array(self.budget_signs) @ program.matrix[rows])
        self._limits = np.where(
            self.budget_signs > 0, program.row_high[rows], -program.row_low[rows]
        )
        roles = Roles(self.links, is_link | self.held, self.budgets, reluctance(program))
        keeps = int(np.count_nonzero(~roles.is_given)) <= _COLUMNS_KEPT_IN_SOLVERS
        self.blocks = clock.map(lambda steps: Block(program, roles, steps, keeps), parts)
        singles = self.single_rows = program.size_rows
        self._outer_rows = np.concatenate([singles, *(block.outer_rows for block in self.blocks)])

    def on_links(self, x: Series) -> tuple[Problem, Problem] | None:
        """The rules that concern links alone, and the budgets; None if what is held breaks one."""
        program, links, held_x = self.program, self.links, np.where(self.held, x, 0.0)
        outer = program.matrix[self._outer_rows]
        low, high = (
            side[self._outer_rows] - outer @ held_x for side in (program.row_low, program.row_high)
        )
        matrix = with_columns(outer, links)
        is_constant = np.diff(matrix.indptr) == 0
        if np.any(is_constant & ((low > 1e-6) | (high < -1e-6))):
            return None
        low[is_constant], high[is_constant] = -np.inf, np.inf
        kept = _without_repeats(matrix, low, high, len(self.single_rows))
        self.rule_rows = self._outer_rows[kept]
        rules = Problem(
            matrix[kept],
            low[kept],
            high[kept],
            program.low[links],
            program.high[links],
            program.objective[links],
            program.integer[links],
            program.offset + float(program.objective @ held_x),
        )
        limits = self._limits - self.budgets @ held_x
        budgets = Problem(
            with_columns(self.budgets, links),
            np.full(len(limits), -np.inf),
            limits,
            rules.low,
            rules.high,
            rules.cost,
        )
        return rules, budgets


def lean(program: Program) -> Program:
    """A large fleet without its minimum times: half the work, for a bound 0.15 % lower."""
    layout = program.layout
    if len(layout.step_columns) <= _LEAN_ABOVE_COLUMNS:
        return program
    low, high = program.row_low.copy(), program.row_high.copy()
    for row in (row for row in layout.step_rows if row.label[1] in ("min_up_h", "min_down_h")):
        low[layout.row_at(row)], high[layout.row_at(row)] = -np.inf, np.inf
    return replace(program, row_low=low, row_high=high)


def on_sizes(program: Program) -> Problem:
    """The single columns and their own rules."""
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


def _crossing(program: Program, parts: list[range]) -> Mask:
    layout: Layout = program.layout
    crossing = np.zeros(layout.column_count, dtype=bool)
    for steps in parts:
        rows, starts = layout.rows_in(steps), program.matrix.indptr
        read = program.matrix.indices[starts[rows.start] : starts[rows.stop]]
        first, last = layout.first_column(steps.start), layout.first_column(steps.stop)
        crossing[read[(read < first) | (read >= last)]] = True
    return crossing


def _without_repeats(matrix: csr_array, low: Series, high: Series, protected: int) -> Indices:
    """Of rows that differ only in their limits keep one, and give it the tightest."""
    first: dict[tuple[bytes, bytes], int] = {}
    for row in (protected + np.flatnonzero(np.diff(matrix.indptr)[protected:])).tolist():
        entries = slice(*matrix.indptr[row : row + 2])
        kept = first.setdefault(
            (matrix.indices[entries].tobytes(), matrix.data[entries].tobytes()), row
        )
        low[kept], high[kept] = max(low[kept], low[row]), min(high[kept], high[row])
    return np.array([*range(protected), *first.values()], dtype=np.intp)
