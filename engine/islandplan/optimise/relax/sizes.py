"""What is known of the cost as a function of the sizes alone: planes that lie below it (cuts)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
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
    if (x := on_a_few_columns(problem).solve().x) is None:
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


class Cuts:
    """Any duals give one, by Lagrange's relaxation. So none rests on how they were found."""

    def __init__(self, program: Program) -> None:
        self._program, self._rules = program, on_sizes(program)
        self._constants: list[float] = []
        self._slopes: list[Series] = []
        self._duals: list[NDArray[np.float32]] = []
        self.add(np.zeros(len(program.row_low)))  # what is built costs at least its price

    def add(self, duals: Series) -> Series | None:
        """Returns the duals as they were taken, if they could be."""
        program, linking = self._program, len(self._rules.cost)
        if (fit := repaired(program, duals)) is None:
            return None
        priced = fit.copy()
        priced[program.size_rows] = 0.0
        constant = program.offset + _least(priced, program.row_low, program.row_high)
        reduced = program.objective - priced @ program.matrix
        constant += _least(*(v[linking:] for v in (reduced, program.low, program.high)))
        self._constants.append(constant)
        self._slopes.append(reduced[:linking].copy())
        self._duals.append(fit.astype(np.float32))
        return fit

    def at(self, sizes: Series) -> float:
        return float(np.max(self._constants + np.array(self._slopes) @ sizes))

    def bound(self) -> float:
        if not self._constants:
            return -math.inf
        answer = on_a_few_columns(self._problem(), mip_max_nodes=_NODES).solve()
        return answer.bound - _SAFETY * abs(answer.bound)

    def box(self, most_cost: float, within: Box | None) -> Box | None:
        """The sizes outside which every plan costs more than this; None if all do."""
        edges = np.array(within or (self._rules.low, self._rules.high))
        least, most = np.append(edges[0], -np.inf), np.append(edges[1], most_cost)
        solver = on_a_few_columns(replace(self._problem(), integer=None, low=least, high=most))
        for side, place in np.ndindex(edges.shape):
            way = 2 * side - 1
            solver.set_costs(-way * np.eye(1, edges.shape[1] + 1, place)[0])
            if (answer := solver.solve()).status == "infeasible":
                return None
            if answer.x is not None:
                edge = answer.x[place] + way * 10 * _SAFETY * (1 + abs(answer.x[place]))
                edges[side, place] = way * min(way * edge, way * edges[side, place])
        assert self._rules.integer is not None
        low, high = np.where(self._rules.integer, (np.ceil(edges[0]), np.floor(edges[1])), edges)
        return (low, high) if np.all(low <= high) else None

    def nearest_below(self, most_cost: float, wish: Series) -> Series | None:
        """The sizes closest to these, whole where they must be, that may cost less than this."""
        problem = self._problem()
        problem = replace(problem, high=np.append(self._rules.high, most_cost))
        found = nearest(problem, np.append(wish, most_cost))
        return None if found is None else found[:-1]

    def duals_for(self, box: Box) -> Series:
        """Those of the cut that is highest where it is lowest in the box."""
        lowest = [np.minimum(slopes * box[0], slopes * box[1]).sum() for slopes in self._slopes]
        if not lowest:
            return np.zeros(len(self._program.row_low))
        return self._duals[int(np.argmax(np.add(self._constants, lowest)))].astype(float)

    def _problem(self) -> Problem:
        """Its columns are the sizes, and then the cost."""
        rules, count = self._rules, len(self._constants)
        assert rules.integer is not None
        cuts = np.hstack([-np.reshape(self._slopes, (count, len(rules.cost))), np.ones((count, 1))])
        own = np.pad(rules.matrix.toarray(), ((0, 0), (0, 1)))
        return Problem(
            csr_array(np.vstack([own, cuts])),
            np.append(rules.row_low, self._constants),
            np.append(rules.row_high, np.full(count, np.inf)),
            np.append(rules.low, -np.inf),
            np.append(rules.high, np.inf),
            np.append(np.zeros(len(rules.cost)), 1.0),
            np.append(rules.integer, False),
        )
