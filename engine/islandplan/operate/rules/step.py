"""One step: fill the order of preference within every limit that holds in that step.

That is a linear program of a few dozen columns. Its rows never change, since loads and levels
enter as fixed columns, so each step only moves bounds and prices and starts from the last basis.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from islandplan.operate.rules.merit import FORBIDDEN, SHORT_OF_RESERVE
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem
from islandplan.system.component import Component
from islandplan.system.horizon import Series
from islandplan.system.island import System

Terms = list[tuple[int, float]]
Value = Series | float
_SIZE_TO_SOLVER = 1e3  # the peak load, as the solver sees it


class Broken(Exception):
    """A limit that may not be broken cannot be kept in this step."""


@dataclass(frozen=True)
class Dispatch:
    on: Series  # 1 or 0 by unit
    values: Series  # by column
    cost: float
    penalty: float  # the part of the cost for what is short or forbidden
    duals: Series  # of the rows, before any either-or choice


class Step:
    def __init__(self, system: System) -> None:
        self.system = system
        ratings_kw = [g.rated_kw for g in system.generators]
        self.peak_kw = float(system.bus_load_kw().max()) or max([1.0, *ratings_kw])
        self.rounding_kw = 1e-8 * self.peak_kw
        self.to_bus: dict[str, Terms] = defaultdict(list)
        self.units: list[list[int]] = []  # the columns that are 0 while each unit is off
        self.either: list[tuple[int, int]] = []  # never both above 0
        self.at_least: list[tuple[int, float]] = []  # 0, or at least this
        self.rules: dict[int, str] = {}  # what each rule of security is short by
        self._columns: list[tuple[Value, Value, Value]] = []
        self._rows: list[tuple[Terms, float]] = []
        self._named: dict[tuple[str, str], int] = {}
        self.reported: dict[str, tuple[int, float]] = {}
        self.breaches: dict[int, str] = {}  # the forbidden columns, and what each means

    # Stating the step

    def column(self, lower: Value = 0.0, upper: Value = np.inf, price: Value = 0.0) -> int:
        self._columns.append((lower, upper, price))
        return len(self._columns) - 1

    def fixed(self, value: Value = 0.0, price: Value = 0.0) -> int:
        return self.column(value, value, price)

    def forbidden(self, what: str) -> int:
        """The amount by which a rule is broken, so that the step can say which it is."""
        column = self.column(price=FORBIDDEN)
        self.breaches[column] = what
        return column

    def name(self, part: Component, quantity: str, column: int) -> int:
        self._named[part.name, quantity] = column
        return column

    def report(self, part: Component, quantity: str, column: int, factor: float = 1.0) -> int:
        """Make it a column of the plan's dispatch."""
        self.reported[f"{part.name}.{quantity}"] = column, factor
        return self.name(part, quantity, column)

    def of(self, part: Component, quantity: str) -> int:
        return self._named[part.name, quantity]

    def terms(self, parts: Iterable[Component], quantity: str, factor: float = 1.0) -> Terms:
        return [(self.of(part, quantity), factor) for part in parts]

    def zero(self, terms: Terms) -> None:
        self._rows.append((terms, 0.0))

    def not_negative(self, terms: Terms) -> None:
        self._rows.append((terms, np.inf))

    def close(self) -> None:
        count = len(self._columns)
        self.matrix = np.zeros((len(self._rows), count))
        for row, (terms, _) in zip(self.matrix, self._rows, strict=True):
            for column, factor in terms:
                row[column] += factor
        stated = [
            np.asarray(v, dtype=float) for kind in zip(*self._columns, strict=True) for v in kind
        ]
        self._usual = np.array([values.flat[0] for values in stated])
        self._varying = np.flatnonzero([values.min() < values.max() for values in stated])
        self._by_step = np.zeros((self.system.horizon.steps, len(self._varying)))
        for k, index in enumerate(self._varying):
            self._by_step[:, k] = stated[index]
        self._penalties = np.where(self._usual[2 * count :] >= SHORT_OF_RESERVE, 1.0, 0.0)
        self._penalties *= self._usual[2 * count :] / SHORT_OF_RESERVE
        self.ownership = np.zeros((count, len(self.units)))
        for unit, columns in enumerate(self.units):
            self.ownership[columns, unit] = 1.0
        self._kept = np.array([column for column, _ in self.reported.values()])
        self._record = np.zeros((self.system.horizon.steps, len(self._kept)))
        self._row_tops = np.array([upper for _, upper in self._rows])
        zeros, row_floors = np.zeros(count), np.zeros(len(self._rows))
        problem = Problem(csr_array(self.matrix), row_floors, self._row_tops, zeros, zeros, zeros)
        self._solver = Solver(problem, presolve="off", solver="simplex")

    def tolerate(self, rounding_kw: float) -> None:
        """Accept values that another solver has rounded by this much."""
        self.rounding_kw = rounding_kw
        floor = -rounding_kw * _SIZE_TO_SOLVER / self.peak_kw
        self._solver.set_row_bounds(np.where(self._row_tops > 0, floor, 0.0), self._row_tops)

    # Running it

    def begin(self, t: int) -> None:
        now = self._usual.copy()
        now[self._varying] = self._by_step[t]
        self.lower, self.upper, self.price = now.reshape(3, -1)

    def fix(self, column: int, value: float) -> None:
        self.lower[column] = self.upper[column] = value

    def settle(self, on: Series) -> Dispatch | None:
        """The dispatch that the rule prefers with these units on."""
        usable = 1.0 - self.ownership @ (1.0 - on)
        self._solver.set_costs(self.price)
        return self._choose(on, self.lower * usable, self.upper * usable, None)

    def _choose(
        self, on: Series, lower: Series, upper: Series, duals: Series | None
    ) -> Dispatch | None:
        solved = self._solve(lower, upper)
        if solved is None:
            return None
        values, duals = solved[0], solved[1] if duals is None else duals
        penalty = float(self._penalties @ values)
        if not (choices := self._choices(values)):
            return Dispatch(on, values, float(self.price @ values), penalty, duals)
        found = []
        for column, least, most in choices:
            low, high = lower.copy(), upper.copy()
            low[column], high[column] = max(low[column], least), min(high[column], most)
            if low[column] <= high[column] and (dispatch := self._choose(on, low, high, duals)):
                found.append(dispatch)
        return min(found, key=lambda dispatch: dispatch.cost, default=None)

    def _choices(self, values: Series) -> list[tuple[int, float, float]]:
        """The two ways out of the first either-or that is not kept, as bounds on a column."""
        for one, other in self.either:
            if values[one] > self.rounding_kw and values[other] > self.rounding_kw:
                return [(one, 0.0, 0.0), (other, 0.0, 0.0)]
        for column, least in self.at_least:
            if self.rounding_kw < values[column] < least - self.rounding_kw:
                return [(column, 0.0, 0.0), (column, least, np.inf)]
        return []

    def _solve(self, lower: Series, upper: Series) -> tuple[Series, Series] | None:
        scale = _SIZE_TO_SOLVER / self.peak_kw
        self._solver.set_bounds(lower * scale, upper * scale)
        answer = self._solver.solve().decided()
        if answer.x is None:
            return None
        return np.minimum(np.maximum(answer.x / scale, lower), upper), answer.duals

    def record(self, t: int, dispatch: Dispatch) -> None:
        if dispatch.penalty > self.rounding_kw:
            for column, what in self.breaches.items():
                if dispatch.values[column] > 10 * self.rounding_kw:
                    raise Broken(what.replace("{kw}", f"{dispatch.values[column]:,.6g} kW"))
        self._record[t] = dispatch.values[self._kept]

    def columns(self) -> dict[str, Series]:
        self._record[np.abs(self._record) < self.rounding_kw / 100] = 0.0
        columns = {
            name: values * factor
            for (name, (_, factor)), values in zip(
                self.reported.items(), self._record.T, strict=True
            )
        }
        return {name: np.rint(v) if name.endswith(".on") else v for name, v in columns.items()}
