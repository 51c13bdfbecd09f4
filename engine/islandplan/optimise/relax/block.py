"""The LP of a stretch of steps, given the sizes and the levels at its two ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from islandplan.model.program import Indices, Mask, Program
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.optimise.solution import NOISE
from islandplan.system.errors import NoPlan
from islandplan.system.horizon import Series

# A block that is infeasible may break, at a price: its seams; then shared rules; then any rule.
_SEAMS, _SHARED, _ANY = range(3)
_RULE_OVER_SEAM = 30.0
_CLOSING_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Roles:
    """What each column of the program is to the blocks."""

    links: Indices  # chosen by the master
    is_given: Mask  # a link, or held
    budgets: csr_array  # the budget rows, each turned to read ≤
    reluctance: Series


@dataclass(frozen=True, eq=False)
class Outcome:
    cost: float
    breach: float  # of rules, weighted: the penalty is paid on this
    used: Series  # of each budget
    slopes: Series  # of the priced and penalised cost, by link
    duals: Series  # of the block's rows


class Block:
    def __init__(self, program: Program, roles: Roles, steps: range, keeps_solver: bool) -> None:
        layout, self._keeps_solver = program.layout, keeps_solver
        inside, rows = layout.columns_in(steps), layout.rows_in(steps)
        self.columns = inside[~roles.is_given[inside]]
        matrix = program.matrix[rows]
        is_own = (matrix.indices >= inside[0]) & (matrix.indices <= inside[-1])
        is_given = roles.is_given[matrix.indices]
        row_of = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))

        def count(entries: Mask) -> Indices:
            return np.bincount(row_of[entries], minlength=matrix.shape[0])

        # A rule that reads another block's own columns is left out, which only relaxes.
        applies = np.isfinite(program.row_low[rows]) | np.isfinite(program.row_high[rows])
        applies &= count(~is_own & ~is_given) == 0
        has_own = count(is_own & ~is_given) > 0
        self.outer_rows = rows.start + np.flatnonzero(applies & ~has_own)
        self.rows = rows.start + np.flatnonzero(applies & has_own)
        matrix = matrix[applies & has_own]
        self._own = with_columns(matrix, self.columns)
        self._given = _only(matrix, roles.is_given[matrix.indices])
        self._by_link = with_columns(matrix, roles.links)
        self._budgets = with_columns(roles.budgets, self.columns)
        self.in_budget = np.diff(self._budgets.indptr) > 0
        self._program, self._reluctance = program, roles.reluctance[self.rows]
        kinds = np.array([row.kind for row in layout.step_rows])[self.rows % len(layout.step_rows)]
        step_links = roles.links >= layout.first_column(0)
        self._is_seam = (kinds == "level") & (abs(self._by_link) @ step_links > 0)
        self._is_shared = kinds != "own"
        self._arrange(_SEAMS)

    def evaluate(self, x: Series, prices: Series, penalty: float) -> Outcome:
        answer = self._solve(x, self._costs(prices), penalty)
        assert answer.x is not None
        own, slack = answer.x[: len(self.columns)], answer.x[len(self.columns) :]
        duals = self._duals(answer)
        self._rest()
        return Outcome(
            cost=float(self._program.objective[self.columns] @ own),
            breach=float(self._slack_weights @ slack),
            used=self._budgets @ own,
            slopes=-(duals @ self._by_link),
            duals=duals,
        )

    def settle(
        self,
        x: Series,
        duals: Series,
        terms: tuple[Series, float, Series],
        tie_breaks: Series,
        pairs: Indices,
    ) -> None:
        """Write the final dispatch into `x`: within its share of the budgets, and one way only."""
        prices, penalty, shares = terms
        costs, count = self._costs(prices) + tie_breaks[self.columns], len(self.columns)
        answer = self._solve(x, costs, penalty)
        solver = self._solver
        assert solver
        if self.in_budget.any():
            padding = csr_array((len(shares), len(self._slack_weights)))
            least = np.where(prices > 0, shares - NOISE, -np.inf)
            solver.add_rows(hstack([self._budgets, padding], format="csr"), least, shares + NOISE)
            answer = _or_else(solver.solve(), answer)
        pairs = np.searchsorted(self.columns, pairs[:, np.isin(pairs, self.columns).all(axis=0)])
        high = self._high.copy()
        for rounds_left in reversed(range(_CLOSING_ROUNDS)):
            assert answer.x is not None
            flows = answer.x[pairs]
            both = flows.min(axis=0, initial=np.inf) > NOISE
            if not both.any():
                break
            lesser = np.where(flows[0] < flows[1], pairs[0], pairs[1])
            high[lesser[both] if rounds_left else lesser] = 0.0
            solver.set_bounds(self._low, high)
            answer = _or_else(solver.solve(), answer)
        assert answer.x is not None
        x[self.columns], duals[self.rows] = answer.x[:count], self._duals(answer)
        solver.drop_added_rows()
        self._rest()

    def _costs(self, prices: Series) -> Series:
        return self._program.objective[self.columns] + prices @ self._budgets

    def _arrange(self, leniency: int) -> None:
        """Rows on a single column become its bounds, which leaves a far smaller LP."""
        self._leniency = leniency
        may_break = self._is_seam | (self._is_shared & (leniency >= _SHARED)) | (leniency >= _ANY)
        is_bound = (np.diff(self._own.indptr) == 1) & ~may_break
        self._kept, self._bounds = np.flatnonzero(~is_bound), np.flatnonzero(is_bound)
        entries = self._own.indptr[self._bounds]
        self._bounded, self._factors = self._own.indices[entries], self._own.data[entries]
        weights = np.where(self._is_seam, 1.0, _RULE_OVER_SEAM * self._reluctance)
        self._weights = np.where(may_break, weights, np.inf)[self._kept]
        self._solver: Solver | None = None
        self._basis: Any = None

    def _new_solver(self) -> Solver:
        program, rows, columns = self._program, self.rows[self._kept], self.columns
        problem = Problem(
            self._own[self._kept],
            program.row_low[rows],
            program.row_high[rows],
            program.low[columns],
            program.high[columns],
            np.zeros(len(columns)),
        ).elastic(self._weights)
        self._slack_weights, self._last_costs = problem.cost[len(columns) :], np.zeros(0)
        solver = Solver(problem, simplex_dual_edge_weight_strategy=1, presolve="off")
        if self._basis is not None:
            solver.start_from(self._basis)
        return solver

    def _solve(self, x: Series, costs: Series, penalty: float) -> Answer:
        program, taken = self._program, self._given @ x
        low, high = program.row_low[self.rows] - taken, program.row_high[self.rows] - taken
        while True:
            if self._set_bounds(low[self._bounds], high[self._bounds]):
                solver = self._solver = self._solver or self._new_solver()
                solver.set_row_bounds(low[self._kept], high[self._kept])
                solver.set_bounds(self._low, self._high)
                all_costs = np.append(costs, penalty * self._slack_weights)
                if not np.array_equal(all_costs, self._last_costs):
                    solver.set_costs(all_costs)
                    self._last_costs = all_costs
                if (answer := solver.solve()).status == "optimal":
                    return answer
            if self._leniency == _ANY:
                raise NoPlan("The solver failed on a part of the horizon. Try --method milp.")
            self._arrange(self._leniency + 1)

    def _set_bounds(self, row_low: Series, row_high: Series) -> bool:
        ends = row_low / self._factors, row_high / self._factors
        self._floors, self._ceilings = np.minimum(*ends), np.maximum(*ends)
        self._low, self._high = self._program.low[self.columns], self._program.high[self.columns]
        np.maximum.at(self._low, self._bounded, self._floors)
        np.minimum.at(self._high, self._bounded, self._ceilings)
        self._at_floor = self._floors == self._low[self._bounded]
        self._at_ceiling = self._ceilings == self._high[self._bounded]
        is_possible = bool(np.all(self._low <= self._high + NOISE))
        self._high = np.maximum(self._high, self._low)
        return is_possible

    def _duals(self, answer: Answer) -> Series:
        """A bound that binds hands its reduced cost back to one row that set it."""
        duals = np.zeros(len(self.rows))
        duals[self._kept] = answer.duals[: len(self._kept)]
        reduced = answer.reduced_costs[self._bounded]
        binding = np.flatnonzero(
            (self._at_floor & (reduced > 0)) | (self._at_ceiling & (reduced < 0))
        )
        chosen = np.full(len(self.columns), -1)
        chosen[self._bounded[binding]] = binding
        chosen = chosen[chosen >= 0]
        duals[self._bounds[chosen]] = reduced[chosen] / self._factors[chosen]
        return duals

    def _rest(self) -> None:
        if self._solver and not self._keeps_solver:
            self._basis, self._solver = self._solver.basis, None


def _or_else(answer: Answer, earlier: Answer) -> Answer:
    return answer if answer.status == "optimal" else earlier


def _only(matrix: csr_array, entries: Mask) -> csr_array:
    starts = np.concatenate([[0], np.cumsum(entries)])[matrix.indptr].astype(matrix.indptr.dtype)
    return csr_array((matrix.data[entries], matrix.indices[entries], starts), shape=matrix.shape)


def with_columns(matrix: csr_array, columns: Indices) -> csr_array:
    """As matrix[:, columns] for sorted columns, without a pass over all that the program has."""
    if not len(columns):
        return csr_array((matrix.shape[0], 0))
    near = _only(matrix, (matrix.indices >= columns[0]) & (matrix.indices <= columns[-1]))
    places = np.searchsorted(columns, near.indices)
    is_wanted = columns[places] == near.indices
    kept = _only(near, is_wanted)
    indices = places[is_wanted].astype(kept.indptr.dtype)
    return csr_array((kept.data, indices, kept.indptr), shape=(matrix.shape[0], len(columns)))
