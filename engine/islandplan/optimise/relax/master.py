"""The small problem that picks the links, from cuts that lie below each block's cost.

Its columns are the links, then each block's cost, then what each block uses of each budget.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, hstack, vstack

from islandplan.model.program import Mask
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.optimise.relax.block import Outcome
from islandplan.system.horizon import Series

_WHOLE_SIZE_NODES = 5000


def nearest(rules: Problem, wish: Series) -> Series | None:
    """The point closest to this one that obeys the rules."""
    if not (count := len(wish)):
        return wish
    same = eye_array(count)
    problem = Problem(
        block_array([[rules.matrix, None, None], [same, same, -same]], format="csr"),
        np.append(rules.row_low, wish),
        np.append(rules.row_high, wish),
        np.append(rules.low, np.zeros(2 * count)),
        np.append(rules.high, np.full(2 * count, np.inf)),
        np.append(np.zeros(count), np.tile(1 / (1 + np.abs(wish)), 2)),
        None if rules.integer is None else np.pad(rules.integer, (0, 2 * count)),
    )
    x = Solver(problem).solve().x
    return None if x is None else np.clip(x[:count], rules.low, rules.high)


class Master:
    def __init__(self, links: Problem, budgets: Problem, in_budget: Mask) -> None:
        """`budgets` holds their rows on the links; `in_budget` is by block and budget."""
        self._links, self._count, self._blocks = links, len(links.cost), len(in_budget)
        self._use_block, self._use_budget = np.nonzero(in_budget)
        uses, rest = len(self._use_block), self._blocks + len(self._use_block)
        totals = csr_array(
            (np.ones(uses), (self._use_budget, self._blocks + np.arange(uses))),
            shape=(len(budgets.row_high), rest),
        )
        padding = csr_array((len(links.row_low), rest))
        self._problem = Problem(
            vstack(
                [hstack([links.matrix, padding]), hstack([budgets.matrix, totals])], format="csr"
            ),
            np.append(links.row_low, budgets.row_low),
            np.append(links.row_high, budgets.row_high),
            np.append(links.low, np.full(rest, -np.inf)),
            np.append(links.high, np.full(rest, np.inf)),
            np.concatenate([links.cost, np.ones(self._blocks), np.zeros(uses)]),
            offset=links.offset,
        )
        self._cuts: list[tuple[csr_array, Series]] = []
        # One for the bound and one for the next step, so that each keeps a basis near its answer.
        self._solvers = {wide: Solver(self._problem, presolve="off") for wide in (True, False)}

    def cut(self, links: Series, prices: Series, penalty: float, outcomes: list[Outcome]) -> None:
        slopes = np.array([outcome.slopes for outcome in outcomes])
        slopes[np.abs(slopes) < 1e-8] = 0.0
        values = np.array([o.cost + penalty * o.breach + prices @ o.used for o in outcomes])
        uses = len(self._use_block)
        priced = csr_array(
            (prices[self._use_budget], (self._use_block, np.arange(uses))),
            shape=(self._blocks, uses),
        )
        rows = hstack([csr_array(-slopes), eye_array(self._blocks), priced], format="csr")
        rows.eliminate_zeros()
        self._cuts.append((rows, values - slopes @ links))
        for solver in self._solvers.values():
            solver.add_rows(*self._cuts[-1], np.full(self._blocks, np.inf))

    def solve(self, low: Series, high: Series, *, wide: bool) -> Answer:
        self._solvers[wide].set_bounds(low, high)
        return self._solvers[wide].solve()

    def solve_whole_sizes(self, seconds: float) -> Answer:
        assert self._links.integer is not None
        problem = self.with_cuts()
        integer = np.zeros(len(problem.cost), dtype=bool)
        integer[: self._count] = self._links.integer
        solver = Solver(
            replace(problem, integer=integer), mip_rel_gap=1e-5, mip_max_nodes=_WHOLE_SIZE_NODES
        )
        return solver.solve(seconds)

    def furthest(self, directions: Series, most_cost: float) -> list[Series | None]:
        """For each direction, the links furthest along it at which the cuts allow this cost."""
        problem = self.with_cuts()
        solver, found = Solver(problem, presolve="off"), list[Series | None]()
        limits = np.array([[-np.inf], [most_cost - problem.offset]])
        solver.add_rows(csr_array(problem.cost[np.newaxis]), *limits)
        for direction in directions:
            solver.set_costs(np.pad(-direction, (0, len(problem.cost) - len(direction))))
            x = solver.solve().x
            found.append(None if x is None else x[: self._count])
        return found

    def with_cuts(self) -> Problem:
        least = np.concatenate([low for _, low in self._cuts])
        cuts = vstack([rows for rows, _ in self._cuts], format="csr")
        return self._problem.with_rows(cuts, least, np.full(len(least), np.inf))
