"""The LP of a long horizon by cutting planes: blocks side by side, links from a master.

Budgets (a CO2 cap, NPV ≥ 0) are priced in the blocks. The best mix of the points tried so far meets
them, and its duals are the next prices. Each round then either improves that mix or raises the
master's bound.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from islandplan.model.program import Indices, Program
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem
from islandplan.optimise.clock import Clock
from islandplan.optimise.relax.block import Block, Outcome
from islandplan.optimise.relax.master import Master, nearest
from islandplan.optimise.relax.split import Split
from islandplan.system.horizon import Series

_FIRST_PENALTY, _LAST_PENALTY = 4.0, 3e5
_LAST_PRICE = 1e6
_BREACH = 1e-7
_SMALL_LINK = 0.2  # of the typical load: the trust region of a link near 0
_WHOLE_SIZE_TRIES = 8
_FULL_PRECISION_COLUMNS = 6e6  # summed over the rounds
LinkBounds = tuple[Series, Series]
Tell = Callable[[float], None] | None


@dataclass(frozen=True, eq=False)
class Point:
    links: Series
    cost: float
    breach: float
    used: Series  # by block and budget
    over: Series  # by budget


@dataclass(frozen=True, eq=False)
class Mix:
    point: Point
    merit: float  # cost with penalties
    prices: Series
    # The master's duals. A mix's own prices can be anything once one point just meets a budget.
    margins: Series | None = None

    @property
    def is_feasible(self) -> bool:
        return self.point.breach <= _BREACH and bool(np.all(self.point.over <= _BREACH))


@dataclass(frozen=True)
class Tolerance:
    """The relative gap at which to stop. It widens as the last digits get dear."""

    first: float
    last: float
    least_size: float = 1.0  # an objective nearer 0 counts as this large

    def at(self, value: float, columns_solved: int) -> float:
        widened = self.first * max(1.0, columns_solved / _FULL_PRECISION_COLUMNS) ** 4
        return min(widened, self.last) * max(abs(value), self.least_size)


class Impossible(Exception):
    """The links cannot obey their own rules."""


class Benders:
    def __init__(
        self, split: Split, x: Series, prices: Series, clock: Clock, *, keeps_duals: bool = False
    ) -> None:
        """`x` gives the held columns and a first guess at the links."""
        self.split, self._clock, self._keeps_duals = split, clock, keeps_duals
        self.until = 0.6  # the share of the time limit after which any feasible point will do
        self._x = np.clip(x, split.program.low, split.program.high)
        if (on_links := split.on_links(self._x)) is None:
            raise Impossible
        self.rules, self._budgets = on_links
        in_budget = np.array([block.in_budget for block in split.blocks])
        self.master = Master(self.rules, self._budgets, in_budget)
        self._prices = np.where(np.isfinite(self._budgets.row_high), prices, 0.0)
        self._price_caps = 2 * self._prices + 0.25
        self._penalty = _FIRST_PENALTY * max(1.0, self._prices.max(initial=0.0))
        # Such as the wear beyond a store's years: no block reads it, so a mix may set it freely.
        read = {term.column for row in split.layout.step_rows for term in row.terms}
        unread = [split.layout.at(c).start for c in split.layout.single_columns if c not in read]
        self._is_loose = np.isin(split.links, unread) & ~split.program.integer[split.links]
        self._is_loose &= abs(self.rules.matrix).sum(axis=0) == 0
        self._points: list[Point] = []
        self._block_duals: list[list[Series]] = []
        self.bound, self.rounds = -math.inf, 0

    def minimise(self, tolerance: Tolerance, rounds: int, radius: float, tell: Tell = None) -> Mix:
        """With whole sizes left fractional."""
        bounds = self.rules.low, self.rules.high
        start = self._best_mix(bounds).point.links if self._points else self._x[self.split.links]
        mix, bound = self._descend(start, bounds, tolerance, rounds, radius, tell)
        self.bound = max(self.bound, bound)
        return mix

    def with_whole_sizes(self, mix: Mix, tolerance: Tolerance, rounds: int) -> Mix:
        """The master picks whole numbers, and the cuts around each choice correct it."""
        whole = self.rules.integer
        if whole is None or not whole.any():
            return mix
        best, tried = None, set[bytes]()
        while len(tried) < _WHOLE_SIZE_TRIES and not (best and self._clock.is_up(self.until)):
            answer = self.master.solve_whole_sizes(max(1.0, self._clock.seconds_left))
            if answer.status == "infeasible" and not best:
                raise Impossible
            self.bound = max(self.bound, answer.bound)
            wish = mix.point.links if answer.x is None else answer.x[: len(whole)]
            counts = np.ceil(wish - 1e-4) + 0.0
            if counts[whole].tobytes() in tried or (
                best
                and best.merit - self.bound
                <= 3 * tolerance.at(best.merit, self.rounds * len(self._x))
            ):
                break
            tried.add(counts[whole].tobytes())
            bounds = tuple(
                np.where(whole, counts, side) for side in (self.rules.low, self.rules.high)
            )
            cutoff = best.merit if best and best.is_feasible else math.inf
            found, _ = self._descend(
                wish, (bounds[0], bounds[1]), tolerance, rounds, 0.05, None, cutoff
            )
            if not best or (not found.is_feasible, found.merit) < (
                not best.is_feasible,
                best.merit,
            ):
                best = found
        return best or mix

    def proves_infeasible(self, mix: Mix) -> bool:
        """Whether even the bound pays most of the penalties, which no feasible plan would."""
        return self.bound > mix.point.cost + (mix.merit - mix.point.cost) / 2

    def settle(self, mix: Mix, pairs: Indices | None = None) -> tuple[Series, Series]:
        """The values of all columns and the duals of all rows. `pairs` must not flow together."""
        split, program = self.split, self.split.program
        x, duals = self._x.copy(), np.zeros(len(program.row_low))
        x[split.links] = mix.point.links
        tie_breaks = program.tie_breaks() * (pairs is not None)
        one_way = np.zeros((2, 0), dtype=np.intp) if pairs is None else pairs
        self._clock.map(
            lambda place: split.blocks[place].settle(
                x, duals, (mix.prices, self._penalty, mix.point.used[place]), tie_breaks, one_way
            ),
            range(len(split.blocks)),
        )
        if mix.margins is not None:
            budgets = mix.margins[len(self.rules.row_low) :][: len(mix.prices)]
            duals[split.single_rows] = mix.margins[: len(split.single_rows)]
            duals[program.budget_rows] = split.budget_signs * budgets
        return np.clip(x, program.low, program.high), duals

    def bounding_duals(self) -> Series | None:
        """Duals of all rows that agree across the seams: the blocks' own, mixed as the cuts are."""
        split, answer = self.split, self.master.solve(self.rules.low, self.rules.high, wide=True)
        if answer.status != "optimal":
            return None
        duals = np.zeros(len(split.program.row_low))
        rules, budgets = len(self.rules.row_low), len(split.budget_signs)
        duals[split.rule_rows] = answer.duals[:rules]
        duals[split.program.budget_rows] = (
            split.budget_signs * answer.duals[rules : rules + budgets]
        )
        weights = answer.duals[rules + budgets :].reshape(-1, len(split.blocks))
        for cut, place in zip(*np.nonzero(weights), strict=True):
            duals[split.blocks[place].rows] += weights[cut, place] * self._block_duals[cut][place]
        return duals

    def _descend(
        self,
        wish: Series,
        bounds: LinkBounds,
        tolerance: Tolerance,
        rounds: int,
        radius: float,
        tell: Tell,
        cutoff: float = math.inf,
    ) -> tuple[Mix, float]:
        if (
            links := nearest(replace(self.rules, low=bounds[0], high=bounds[1], integer=None), wish)
        ) is None:
            raise Impossible
        self.evaluate(links)
        mix, bound = self._best_mix(bounds), -math.inf
        bounding = np.zeros(len(self.rules.row_low) + len(self._prices))
        for done in range(1, 4 * rounds):
            wide = self.master.solve(*bounds, wide=True)
            if wide.status == "optimal":
                bound, bounding = wide.value, wide.duals
            if tell:
                tell(bound)
            enough = tolerance.at(mix.merit, self.rounds * len(self._x))
            has_converged = mix.merit - bound <= enough
            is_late = mix.is_feasible and self._clock.is_up(self.until)
            if (
                is_late
                or bound >= cutoff
                or (mix.is_feasible and (has_converged or done >= rounds))
            ):
                break
            if not self._tighten(mix, has_converged or done % rounds == 0):
                break
            if not mix.is_feasible:
                mix = self._best_mix(bounds)
            links, promised, radius = self._next_links(mix, bounds, radius, enough / 2)
            self._prices = mix.prices
            self.evaluate(links)
            before, mix = mix, self._best_mix(bounds)
            gained = before.merit - mix.merit
            radius *= 1.6 if gained > 0.6 * promised else 1.0 if gained > 0.05 * promised else 0.6
        return replace(mix, margins=bounding), bound

    def _tighten(self, mix: Mix, has_converged: bool) -> bool:
        """Make what is still broken dearer; False where that has been tried to the end."""
        is_over = mix.point.over > _BREACH
        if has_converged and not mix.is_feasible:
            is_spent = (self._price_caps[is_over] >= _LAST_PRICE).any()
            if is_spent or (mix.point.breach > _BREACH and self._penalty >= _LAST_PENALTY):
                return False
            self._penalty *= 15.0 if mix.point.breach > _BREACH else 1.0
        self._price_caps[is_over] *= 10.0 if has_converged else 2.0
        self._price_caps = np.minimum(self._price_caps, _LAST_PRICE)
        return True

    def _next_links(
        self, mix: Mix, bounds: LinkBounds, radius: float, worthwhile: float
    ) -> tuple[Series, float, float]:
        centre, layout = mix.point.links, self.split.layout
        reach = np.maximum(np.abs(centre), _SMALL_LINK)
        first = layout.first_column(0)
        quantity = np.where(
            self.split.links < first, -1, (self.split.links - first) % len(layout.step_columns)
        )
        for level in np.unique(quantity[quantity >= 0]):  # a store's levels move alike
            reach[quantity == level] = max(reach[quantity == level].max(), 1.0)
        reach[self._is_loose] = np.inf
        while True:
            low, high = (np.clip(centre + sign * radius * reach, *bounds) for sign in (-1, 1))
            near = self.master.solve(low, high, wide=False)
            if near.x is not None and (mix.merit - near.value >= worthwhile or radius > 100):
                return np.clip(near.x[: len(centre)], low, high), mix.merit - near.value, radius
            if radius > 100:
                return centre, 0.0, 1.0
            radius *= 2

    def evaluate(self, links: Series) -> None:
        self._x[self.split.links] = links
        prices, penalty = self._prices, self._penalty

        def outcome(block: Block) -> Outcome:
            self._clock.check()
            return block.evaluate(self._x, prices, penalty)

        outcomes = self._clock.map(outcome, self.split.blocks)
        self.master.cut(links, prices, penalty, outcomes)
        if self._keeps_duals:
            self._block_duals.append([outcome.duals for outcome in outcomes])
        links = np.where(self._is_loose, 0.0, links)
        used = np.array([outcome.used for outcome in outcomes])
        cost = self.rules.offset + self.rules.cost @ links + sum(o.cost for o in outcomes)
        over = self._budgets.matrix @ links + used.sum(axis=0) - self._budgets.row_high
        breach = sum(outcome.breach for outcome in outcomes)
        self._points.append(Point(links, float(cost), breach, used, np.maximum(over, -1e12)))
        self.rounds += 1

    def _best_mix(self, bounds: LinkBounds) -> Mix:
        points = [
            p for p in self._points if np.all((bounds[0] <= p.links) & (p.links <= bounds[1]))
        ]
        merits = np.array([point.cost + self._penalty * point.breach for point in points])
        binds = np.isfinite(self._budgets.row_high)
        if not binds.any():
            return Mix(points[int(merits.argmin())], float(merits.min()), self._prices)
        count, budgets = len(points), int(binds.sum())
        overs = np.array([point.over for point in points]).T
        loose = self._budgets.matrix[:, np.flatnonzero(self._is_loose)].toarray()
        rows = np.hstack([overs[binds], loose[binds], -np.eye(budgets)])
        shares = np.arange(rows.shape[1]) < count
        answer = Solver(
            Problem(
                csr_array(np.vstack([rows, shares])),
                np.append(np.full(budgets, -np.inf), 1.0),
                np.append(np.zeros(budgets), 1.0),
                np.zeros(len(shares)),
                np.full(len(shares), np.inf),
                np.concatenate(
                    [
                        merits - merits.min(),
                        self.rules.cost[self._is_loose],
                        self._price_caps[binds],
                    ]
                ),
            ),
            primal_feasibility_tolerance=1e-9,
        ).solve()
        assert answer.x is not None
        weights, added = np.maximum(answer.x[:count], 0.0), answer.x[count : count + loose.shape[1]]
        weights /= weights.sum()

        def mixed(part: str) -> Series:
            return np.tensordot(weights, [getattr(point, part) for point in points], axes=1)

        links, prices = np.clip(mixed("links"), *bounds), np.zeros(len(binds))
        links[self._is_loose], prices[binds] = added, np.maximum(-answer.duals[:budgets], 0.0)
        cost = float(mixed("cost") + self.rules.cost[self._is_loose] @ added)
        point = Point(
            links, cost, float(mixed("breach")), mixed("used"), mixed("over") + loose @ added
        )
        return Mix(point, float(merits.min()) + answer.value, prices)


def nearest_point(program: Program, clock: Clock) -> Series:
    """The relaxation's optimum or, where it has none, the point that breaks its rules least."""
    split = Split(program, np.zeros(len(program.low), dtype=bool), False, clock)
    start = np.zeros(len(program.low))
    try:
        benders = Benders(split, start, np.zeros(len(program.budget_rows)), clock)
        x = benders.settle(benders.minimise(Tolerance(1e-4, 1e-3, 1e-4), 60, 0.5))[0]
    except Impossible:
        x = np.clip(start, program.low, program.high)
    clock.check()
    return x
