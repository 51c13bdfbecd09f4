"""Benders cuts: planes that lie below the cost as a function of the sizes alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from islandplan.model.program import Program
from islandplan.optimise.backends.highs import on_a_few_columns
from islandplan.optimise.backends.problem import Problem, on_sizes
from islandplan.optimise.relax.repair import repaired
from islandplan.system.horizon import Series

Box = tuple[Series, Series]  # the least and the most of each linking column

SMALL_SIZE = 0.3  # of the typical load: what a share of a size near 0 is taken of
_SAFETY = 1e-7
_NODES = 5000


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
    if (x := on_a_few_columns(problem).solve().decided().x) is None:
        return None
    x = (
        x[:count]
        if rules.integer is None
        else np.where(rules.integer, x[:count].round(), x[:count])
    )
    return np.clip(x, rules.low, rules.high)


def _least(prices: Series, low: Series, high: Series) -> float:
    """Of prices · values between these limits. A price toward no limit is only rounding."""
    ends = np.where(prices > 0, low, high)
    ends[np.isinf(ends)] = 0.0
    return float(prices @ ends)


@dataclass(frozen=True, eq=False)
class Cut:
    constant: float
    slopes: Series

    @staticmethod
    def of(program: Program, duals: Series) -> Cut:
        """Any repaired duals give one, by Lagrange's relaxation, however they were found."""
        linking, priced = program.layout.first_column(0), duals.copy()
        priced[program.size_rows] = 0.0
        constant = program.offset + _least(priced, program.row_low, program.row_high)
        reduced = program.objective - priced @ program.matrix
        constant += _least(*(v[linking:] for v in (reduced, program.low, program.high)))
        return Cut(constant, reduced[:linking].copy())

    def at(self, sizes: Series) -> float:
        return self.constant + float(self.slopes @ sizes)

    def least_in(self, box: Box) -> float:
        return self.at(np.where(self.slopes > 0, *box))


class Cuts:
    """With the means to make the duals behind each, which over 20 years take 60 MB."""

    def __init__(self, program: Program) -> None:
        self.rules, self.cuts = on_sizes(program), list[Cut]()
        self.duals: list[Callable[[], Series]] = []
        rows = len(program.row_low)
        if (none := repaired(program, np.zeros(rows))) is not None:
            self.add(Cut.of(program, none), lambda: np.zeros(rows))  # what is built costs its price

    def add(self, cut: Cut, duals: Callable[[], Series]) -> None:
        self.cuts.append(cut)
        self.duals.append(duals)

    def bound(
        self, box: Box | None = None, more: Cut | None = None, is_alone: bool = False
    ) -> float:
        """With one cut more, which may stand alone."""
        cuts = [*(() if is_alone else self.cuts), *([more] if more else ())]
        if not cuts:
            return -math.inf
        problem = self._problem(cuts, box)
        if box:  # whole sizes are branched on, and the LP takes a twentieth of the time
            problem = replace(problem, integer=None)
        answer = on_a_few_columns(problem, mip_max_nodes=_NODES).solve()
        if answer.status == "infeasible" and box:
            return math.inf
        return answer.bound - _SAFETY * abs(answer.bound)

    def box(self, most_cost: float, within: Box | None = None) -> Box | None:
        """The sizes outside which every plan costs more than this; None if all do."""
        edges = np.array(within or (self.rules.low, self.rules.high))
        solver = on_a_few_columns(
            replace(self._problem(self.cuts, within, most_cost), integer=None)
        )
        for side, place in np.ndindex(edges.shape):
            way = 2 * side - 1
            solver.set_costs(-way * np.eye(1, edges.shape[1] + 1, place)[0])
            if (answer := solver.solve()).status == "infeasible":
                return None
            if answer.x is not None:
                edge = answer.x[place] + way * 10 * _SAFETY * (1 + abs(answer.x[place]))
                edges[side, place] = way * min(way * edge, way * edges[side, place])
        assert self.rules.integer is not None
        low, high = np.where(self.rules.integer, (np.ceil(edges[0]), np.floor(edges[1])), edges)
        return (low, high) if np.all(low <= high) else None

    def best_for(self, box: Box) -> int:
        """The number of the cut that is highest where it is lowest in the box."""
        return int(np.argmax([cut.least_in(box) for cut in self.cuts]))

    def _problem(self, cuts: list[Cut], box: Box | None, most_cost: float = np.inf) -> Problem:
        """Its columns are the sizes, and then the cost."""
        rules, count = self.rules, len(cuts)
        assert rules.integer is not None
        slopes = np.reshape([cut.slopes for cut in cuts], (count, len(rules.cost)))
        own = np.pad(rules.matrix.toarray(), ((0, 0), (0, 1)))
        low, high = box or (rules.low, rules.high)
        return Problem(
            csr_array(np.vstack([own, np.hstack([-slopes, np.ones((count, 1))])])),
            np.append(rules.row_low, [cut.constant for cut in cuts]),
            np.append(rules.row_high, np.full(count, np.inf)),
            np.append(low, -np.inf),
            np.append(high, most_cost),
            np.append(np.zeros(len(rules.cost)), 1.0),
            np.append(rules.integer, False),
        )
