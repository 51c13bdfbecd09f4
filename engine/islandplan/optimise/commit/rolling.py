"""On/off by MILP windows that roll through the horizon, where the DP does not fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from islandplan.model.program import Indices, Mask, Program
from islandplan.optimise.backends.highs import LEAN_MILP, Solver
from islandplan.optimise.backends.problem import Problem, reluctance
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.relax.block import with_columns
from islandplan.optimise.relax.split import stretches
from islandplan.system.horizon import Series

KEPT_STEPS, LOOK_AHEAD_STEPS = 12, 6
CHAIN_STEPS, CHAIN_MEMORIES = 1460, 20
# A search near the window's LP finds far better plans than the same time spent on branching.
_OPTIONS = LEAN_MILP | {"mip_heuristic_run_rens": True, "mip_rel_gap": 0.01}
# Prices, in ordinary costs, of a level that ends below its guide, and of a broken rule.
_OFF_GUIDE, _AT_THE_END, _BROKEN = 1.0, 100.0, 1000.0


def memory_steps(program: Program, free: Mask) -> int:
    """How far back the rules on these columns read, levels apart."""
    layout = program.layout
    # One more, because a start follows from the step before it.
    return max(
        (
            term.lag + 1
            for row in layout.step_rows
            for term in row.terms
            if term.lag
            and term.column
            and not term.column.is_level
            and free[layout.at(term.column)].any()
        ),
        default=0,
    )


def window(
    program: Program, x: Series, columns: Indices, rows: Indices | slice, costs: Series
) -> Problem:
    """These rows, with all but these columns as in `x`."""
    matrix = program.matrix[rows]
    own = with_columns(matrix, columns)
    taken = matrix @ x - own @ x[columns]
    matters = np.diff(own.indptr) > 0
    return Problem(
        own,
        np.where(matters, program.row_low[rows] - taken, -np.inf),
        np.where(matters, program.row_high[rows] - taken, np.inf),
        program.low[columns],
        program.high[columns],
        costs[columns],
        program.integer[columns],
    )


class Rolling:
    """Sizes and whatever is not `free` stay as in the guide, whose levels each window aims at."""

    def __init__(
        self, program: Program, guide: Series, free: Mask, costs: Series, clock: Clock
    ) -> None:
        self._program, self._guide, self._free, self._costs = program, guide, free, costs
        self._clock, self._memory = clock, memory_steps(program, free)
        self._is_level, self._reluctance = program.layout.mask("is_level"), reluctance(program)

    def commit(self) -> Series:
        layout, x = self._program.layout, self._guide.copy()
        chains = stretches(layout.runs, CHAIN_STEPS + CHAIN_MEMORIES * self._memory)
        ends = {run.stop for run in layout.runs}
        # Chains run side by side, each from a history that a few steps before it have settled.
        heads = [
            chain for chain in chains if chain.start and chain.start not in ends and self._memory
        ]
        for head, settled in zip(heads, self._clock.map(self._lead_in, heads), strict=True):
            before = layout.columns_in(range(head.start - self._memory, head.start))
            x[before] = settled[-len(before) :]
        joined = {head.start for head in heads}
        found = self._clock.map(
            lambda chain: self._roll(x.copy(), chain, chain.stop in joined), chains
        )
        for chain, values in zip(chains, found, strict=True):
            x[layout.columns_in(chain)] = values
        return self._program.completed(x)

    def _lead_in(self, chain: range) -> Series:
        layout, x = self._program.layout, self._guide.copy()
        steps = range(
            chain.start - 2 * self._memory - LOOK_AHEAD_STEPS,
            chain.start + self._memory + LOOK_AHEAD_STEPS,
        )
        self._solve(x, steps, range(steps.start + self._memory, steps.stop), _OFF_GUIDE)
        return x[layout.columns_in(range(steps.start, chain.start))]

    def _roll(self, x: Series, chain: range, is_joined: bool) -> Series:
        ahead, first = max(LOOK_AHEAD_STEPS, min(self._memory, 4 * KEPT_STEPS)), chain.start
        stop = chain.stop - self._memory * is_joined
        while first + KEPT_STEPS + 2 * ahead < stop:
            steps = range(first, first + KEPT_STEPS + ahead)
            self._solve(x, steps, steps, _OFF_GUIDE)
            first += KEPT_STEPS
        self._solve(x, range(first, stop), range(first, chain.stop), _AT_THE_END, is_joined)
        return x[self._program.layout.columns_in(chain)]

    def _solve(
        self, x: Series, steps: range, rules: range, off_guide: float, is_joined: bool = False
    ) -> None:
        program, layout = self._program, self._program.layout
        self._clock.check()
        inside = layout.columns_in(range(steps.start, rules.stop))
        # Where the next chain's history is already settled, flows and starts may still adapt.
        is_open = (inside < layout.first_column(steps.stop)) | ~program.integer[inside]
        columns, rows = inside[self._free[inside] & is_open], layout.rows_in(rules)
        problem = window(program, x, columns, rows, self._costs)
        last = np.flatnonzero(
            self._is_level[columns] & (columns >= layout.first_column(rules.stop - 1))
        )
        aim = self._guide[columns[last]]
        ends = csr_array(
            (np.ones(len(last)), (np.arange(len(last)), last)), shape=(len(last), len(columns))
        )
        is_backlog = program.low[columns[last]] < 0
        problem = replace(
            problem,
            matrix=vstack([problem.matrix, ends], format="csr"),
            row_low=np.append(problem.row_low, aim),
            row_high=np.append(problem.row_high, np.where(is_backlog, aim, np.inf)),
        )
        in_a_hurry = self._clock.is_up(0.5)
        effort = {"mip_max_improving_sols": 1} if in_a_hurry else {"mip_max_nodes": 1}
        for broken, limits in (
            (np.inf, effort),
            (np.inf, {"mip_max_improving_sols": 1}),
            (_BROKEN, {}),
        ):
            penalties = np.append(broken * self._reluctance[rows], np.full(len(last), off_guide))
            solver = Solver(problem.elastic(penalties), **_OPTIONS, **limits)
            if (found := solver.solve(self._clock.seconds_left).x) is not None:
                x[columns] = np.where(
                    program.integer[columns], found[: len(columns)].round(), found[: len(columns)]
                )
                return
        self._clock.check()
        raise OutOfTime
