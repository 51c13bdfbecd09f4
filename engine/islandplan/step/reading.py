"""A program's step, read once into the instructions that pose it for any sizes and any past.

A row that reads one free column becomes a bound on it, so the LP keeps only the rows that join
columns. What a binary decides enters as bounds too, one pair for each of its statuses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from islandplan.model.formulation import Amount, Column, Row, Term
from islandplan.model.program import Program
from islandplan.model.roles import Role, Rule
from islandplan.step import posing
from islandplan.step.posing import AT_LEAST, AT_MOST, CAP, EQUALS, FOLLOW, PRICE, Step
from islandplan.step.tables import PLENTY
from islandplan.system.horizon import Series

Terms = Sequence[Term]  # here, factors apply to columns in the solver's units
Prices = Mapping[Column, Amount]  # of the solver's unit of each column
Input = tuple[Column, int]  # a column that a binary decides, times a series
Variable = Column | Input | Row | None  # None is the one that is always 0
Limit = tuple[Variable, int, Terms]  # and AT_LEAST, AT_MOST or EQUALS
_NO_LIMIT = 1e7


class StepReading:
    def __init__(
        self, program: Program, prices: Sequence[Prices], readings: Sequence[tuple[Term, ...]] = ()
    ) -> None:
        """Each step also works out the `readings`, in the planner's units, for a policy's use."""
        self.program, layout = program, program.layout
        self._place = {c: k for k, c in enumerate(layout.step_columns)}
        self._size_place = {c: k for k, c in enumerate(layout.linking_columns)}
        self._series: dict[bytes, int] = {np.ones(layout.steps).tobytes(): 0}
        self._terms: list[tuple[int, int, int, float]] = []
        self._term_sizes: list[int] = []
        self._lists: dict[str, list[tuple[int, int, int, int]]] = defaultdict(list)
        self._sort_columns()
        self._limits: dict[Column | None, list[Limit]] = defaultdict(list)  # by binary
        self._conditioned: dict[Column, Column] = {}  # the commitment that bounds each column
        self.rows: dict[Row, dict[Column | Input, float]] = {}
        self._inputs: dict[Input, None] = {}
        for column in layout.step_columns:
            self._read_bounds(column)
        for row in layout.step_rows:
            self._read_row(row)
        variables: list[Variable] = [*self.free, *self._inputs, *self.rows, None]
        self.variable = {variable: k for k, variable in enumerate(variables)}
        self._boxes = [self._box(variable) for variable in variables]
        self.condition_slots: dict[tuple[Column, Variable], int] = {}
        self._write(prices, readings)

    def sized(self, linking: Series) -> Step:
        """For these values of the linking columns."""
        terms = self._step.terms.copy()
        terms["factor"] *= np.append(linking, 1.0)[self._sizes_of_terms]
        return self._step._replace(terms=terms)

    # From the formulation to limits

    def _sort_columns(self) -> None:
        self.free: dict[Column, None] = {}  # the LP's to choose
        self.binaries: list[Column] = []
        self._binary_of: dict[Column | None, Column] = {}  # also of the columns that follow one
        self._late: list[Column] = []  # these follow from the LP's solution
        for column in self.program.layout.step_columns:
            read = [term.column for term in column.follows or () if not term.lag]
            if column.integer:
                self.binaries.append(column)
                self._binary_of[column] = column
            elif column.follows is None:
                if np.any(column.low) or np.any(column.high):
                    self.free[column] = None
            elif any(other in self.free or other in self._late for other in read):
                self._late.append(column)
            elif binary := next((self._binary_of[c] for c in read if c in self._binary_of), None):
                self._binary_of[column] = binary

    def _read_bounds(self, column: Column) -> None:
        if column.integer and np.min(column.high) < 1:
            self._limits[column].append(
                (None, AT_MOST, [Term(None, column.high), Term(column, -1.0)])
            )
        for action, bound in ((AT_LEAST, column.low), (AT_MOST, column.high)):
            if column in self.free and np.isfinite(bound).any():
                finite = np.clip(np.divide(bound, column.scale), -_NO_LIMIT, _NO_LIMIT)
                self._limits[None].append((column, action, [Term(None, finite)]))

    def _read_row(self, row: Row) -> None:
        defined = self.program.layout.columns.get(row.label)
        if row.role is Rule.TRANSITION or (defined and defined.follows):
            return  # what follows keeps these by itself
        if any(term.column and term.column.is_epigraph for term in row.terms):
            return  # it is worked out after the run
        terms = _scaled(row.terms, 1 / self.program.row_scales[row])
        free = [t for t in terms if t.column in self.free and not t.lag]
        rest = [t for t in terms if t not in free]
        assert not any(t.column in self._late and not t.lag for t in rest), row.label
        assert not any(np.ptp(t.factor) for t in free), f"{row.label} varies in its factors"
        factors = {t.column: float(np.max(t.factor)) for t in free if t.column}
        decided = [t for t in rest if t.column in self._binary_of and not t.lag]
        binaries = list(dict.fromkeys(self._binary_of[t.column] for t in decided))
        only, factor = next(iter(factors.items()), (None, 1.0))
        binary = binaries[0] if binaries else None
        is_bound = len(factors) <= 1 and len(binaries) <= 1 and row.kind != "level"
        if is_bound and only and binary and binary.role is not Role.MODE:
            # With two commitments on one column, their costs could not be told apart.
            is_bound = self._conditioned.setdefault(only, binary) is binary
        if is_bound:
            self._limit(binary, only, row, rest, factor)
            return
        assert all(binary.role is not Role.MODE for binary in binaries), row.label
        self.rows[row] = dict([*factors.items(), *map(self._input, decided)])
        self._limit(None, row, row, [t for t in rest if t not in decided], 1.0)

    def _input(self, term: Term) -> tuple[Input, float]:
        assert term.column
        series, factor = self._series_of(term.factor)
        if (key := (term.column, series)) not in self._inputs:
            self._inputs[key] = None
            value = Term(term.column, term.factor / factor)
            self._limits[self._binary_of[term.column]].append((key, EQUALS, [value]))
        return key, factor

    def _limit(
        self, binary: Column | None, variable: Variable, row: Row, rest: Terms, factor: float
    ) -> None:
        """Of a row that says: factor · variable + rest is at most, at least or just 0."""
        bound = [replace(term, factor=-term.factor / factor) for term in rest]
        if not row.sense and row.when is None and variable is row:
            self._limits[binary].append((variable, EQUALS, bound))
            return
        for action, way in ((AT_LEAST, 1), (AT_MOST, -1)):
            if row.sense * factor * way >= 0:
                eased = [] if row.when is None else [Term(None, -way * _NO_LIMIT * ~row.when)]
                self._limits[binary].append((variable, action, [*bound, *eased]))

    def _box(self, variable: Variable) -> tuple[float, float]:
        is_level = isinstance(variable, Column) and variable.is_level
        most = 0.0 if variable is None else _NO_LIMIT if is_level else PLENTY
        return -most, most

    # From limits to instructions

    def _write(self, prices: Sequence[Prices], readings: Sequence[tuple[Term, ...]]) -> None:
        followers = [c for c in self.program.layout.step_columns if c.follows is not None]
        self._follow("before", (c for c in followers if c not in {*self._binary_of, *self._late}))
        for variable, action, terms in self._limits[None]:
            self._instruct(action, self.variable[variable], terms)
        for price_set, by_column in enumerate(prices):
            for column in self.free:
                target = price_set * len(self.variable) + self.variable[column]
                self._instruct(PRICE, target, [Term(None, by_column.get(column, 0.0))])
        self.reading_slots = [self._slots(1) for _ in readings]
        for slot, reading in zip(self.reading_slots, readings, strict=True):
            self._instruct(EQUALS, slot, _scaled(reading, 1.0))
        conditions: list[tuple[int, int]] = []
        binaries = {b: self._write_binary(b, prices[0], conditions) for b in self.binaries}
        self._follow("after", (c for c in followers if c in self._binary_of or c in self._late))
        self.commitments = [b for b in self.binaries if b.role is not Role.MODE]
        modes = [b for b in self.binaries if b.role is Role.MODE]
        self.matrix = np.zeros((len(self.rows), len(self.free) + len(self._inputs)))
        for values, factors in zip(self.matrix, self.rows.values(), strict=True):
            values[[self.variable[key] for key in factors]] = list(factors.values())
        self._sizes_of_terms = np.array(self._term_sizes, np.intp)
        places = [*(self._place[column] for column in self.free), *[-1] * len(self._inputs)]
        once, before, after = (
            np.array(self._lists[name], posing.INSTRUCTION) for name in ("once", "before", "after")
        )
        self._step = Step(
            self.matrix,
            np.stack([np.frombuffer(values) for values in self._series], axis=1),
            np.array(self._terms, posing.TERM),
            *(once, before, after),
            np.array(self._boxes).T.copy(),
            np.array(conditions, posing.CONDITION),
            np.array([binaries[b] for b in self.commitments], posing.BINARY),
            np.array([binaries[b] for b in modes], posing.BINARY),
            np.array(places, np.int32),
        )
        self._series.clear()

    def _write_binary(
        self, binary: Column, prices: Prices, conditions: list[tuple[int, int]]
    ) -> tuple[int, int, int, int]:
        first, cost, limits = len(conditions), self._slots(2), self._limits[binary]
        for variable in dict.fromkeys(variable for variable, _, _ in limits):
            slot = self.condition_slots[binary, variable] = self._slots(2)
            conditions.append((self.variable[variable], slot))
        own = [c for c, theirs in self._binary_of.items() if c and theirs is binary]
        for status in (0, 1):
            self._follow("before", own[1:], {binary: status})
            for variable, action, terms in limits:
                slot = self.condition_slots[binary, variable] + status
                self._instruct(action, slot, _given(terms, {binary: status}))
            paid = [Term(column, prices.get(column, 0.0)) for column in own]
            self._instruct(EQUALS, cost + status, _given(paid, {binary: status}))
        return self._place[binary], first, len(conditions), cost

    def _follow(
        self, when: str, columns: Iterable[Column], known: Mapping[Column, int] | None = None
    ) -> None:
        for column in columns:
            terms = _given(_scaled(column.follows or (), 1 / column.scale), known or {})
            self._instruct(FOLLOW, self._place[column], terms, when)
            if np.min(column.high) < 1:
                self._instruct(CAP, self._place[column], [Term(None, column.high)], when)

    def _slots(self, count: int) -> int:
        self._boxes += [(-_NO_LIMIT, _NO_LIMIT)] * count
        return len(self._boxes) - count

    def _instruct(self, action: int, target: int, terms: Terms, when: str | None = None) -> None:
        first, varies = len(self._terms), False
        for term in (term for term in terms if np.any(term.factor)):
            assert not term.wraps, "a step cannot read the end of its run"
            series, factor = self._series_of(term.factor)
            column = self._place.get(term.column, -1) if term.column else -1
            self._terms.append((series, column, term.lag, factor))
            self._term_sizes.append(self._size_place.get(term.column, -1) if term.column else -1)
            varies |= series > 0 or column >= 0
        instruction = (first, len(self._terms), action, target)
        self._lists[when or ("before" if varies else "once")].append(instruction)

    def _series_of(self, amount: Amount) -> tuple[int, float]:
        """Its number in the table, and the factor on that."""
        values = np.asarray(amount, float)
        if values.min() == values.max():
            return 0, float(values.flat[0])
        factor = float(values[np.abs(values).argmax()])
        return self._series.setdefault((values / factor).tobytes(), len(self._series)), factor


def _scaled(terms: Terms, by: float) -> list[Term]:
    return [
        replace(term, factor=term.factor * (by * term.column.scale if term.column else by))
        for term in terms
    ]


def _given(terms: Terms, statuses: Mapping[Column, int]) -> list[Term]:
    return [
        Term(None, term.factor * statuses[term.column])
        if term.column and term.column in statuses and not term.lag
        else term
        for term in terms
    ]
