"""The LP of each step on its own, read off the formulation so that no rule is restated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from islandplan.model.formulation import Amount, Column, Row, Term
from islandplan.model.program import Indices, Layout, Program
from islandplan.step.curves import fill_curves
from islandplan.step.dense import fill_statuses
from islandplan.step.floors import fill_floors
from islandplan.step.simplex import EXTRA_COLUMNS, EXTRA_ROWS
from islandplan.step.tables import PLENTY, Choices, Integers
from islandplan.system.horizon import Series

_POINTS = 22  # of a curve: enough for the pieces of ten engines within a store's power
_BENDS = 8  # of a floor, on each side of its optimum
_BATCH_CELLS = 100_000  # made at a time, so that they are still in the cache when they are read


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's move away from the value that is known, in the solver's units."""

    column: Column
    low: Amount
    high: Amount
    cost: Amount
    helps: int = 0  # 1: it is only in the rows that more of it eases; -1: in the others


@dataclass(frozen=True, eq=False)
class Store:
    """The variables of the store whose level is followed, and how that level moves."""

    flows: tuple[Variable | None, Variable | None]  # out and in
    rates: tuple[float, float]
    needs: tuple[Variable, Variable]  # the least and the most level that a dispatch needs
    inflow: Series
    spill: Series


@dataclass(frozen=True, eq=False)
class Curves:
    points: Series  # [step, combination, point, 4]
    counts: Integers  # [step, combination]
    statuses: Integers  # [step, combination, binary]
    values: Series  # [step, variable], where there is no binary and no store


class Floors(NamedTuple):
    """As `fill_floors` leaves them."""

    optima: Series  # [step, combination, 2]
    bends: Series  # [step, combination, side, point, 2]
    counts: Integers  # [step, combination, side]


class StepLp:
    def __init__(
        self,
        program: Program,
        rows: Iterable[Row],
        variables: Sequence[Variable],
        binary_costs: dict[Column, Series],
        known: Series | None,
        store: Store | None = None,
    ) -> None:
        """`known` holds every column's value before the variables and binaries add theirs."""
        self._variables, self._store = variables, store
        self._binary_costs = list(binary_costs.values())
        places: dict[Column | None, list[tuple[int, int]]] = defaultdict(list)
        for place, variable in enumerate(variables):
            places[variable.column].append((place, variable.helps))
        for place, column in enumerate(binary_costs, len(variables)):
            places[column].append((place, 0))
        self._rows: list[tuple[bool, dict[int, Amount]]] = []
        scales = {row.label: scale for row, scale in program.row_scales.items()}
        for row in rows:
            scale = (row.sense or 1) / scales[row.label] * (1 if row.when is None else row.when)
            entries: dict[int, Amount] = {-1: scale * _value(program.layout, row.terms, known)}
            for term in row.terms:
                for place, helps in () if term.lag else places.get(term.column, ()):
                    assert term.column
                    if not helps or helps * np.max(term.factor * scale) > 0:
                        entries[place] = term.factor * term.column.scale * scale
            self._rows.append((not row.sense, entries))

    def curves(self, steps: Indices, choices: Choices) -> Curves:
        """`choices` are those of these steps."""
        shape, is_decided = (len(steps), choices.combinations), not self._binary_costs
        flows = sum(variable.column.each_step for variable in self._variables)
        found = Curves(
            np.empty((*shape, _POINTS if self._store else 1, 4)),
            np.empty(shape, np.int32),
            self._statuses(choices),
            np.empty((len(steps), flows if is_decided and not self._store else 0)),
        )
        spills = self._store.spill[steps] if self._store else np.zeros(len(steps))
        entries, rows, general, store = self._entries(steps)
        for now, tables, work in self._batches(entries, len(rows), general, len(steps)):
            fill_curves(
                *(tables, rows, found.statuses[now], store, spills[now]),
                *(found.points[now], found.counts[now], found.values[now], *work),
            )
        return found

    def floors(self, steps: Indices, choices: Choices, *, has_move: bool) -> Floors:
        """If it `has_move`, its first variable is the change of a store's level."""
        shape, statuses = (len(steps), choices.combinations), self._statuses(choices)
        found = Floors(
            np.empty((*shape, 2)),
            np.empty((*shape, 2, _BENDS if has_move else 0, 2)),
            np.empty((*shape, 2), np.int32),
        )
        entries, rows, general, _ = self._entries(steps)
        for now, tables, work in self._batches(entries, len(rows), general, len(steps)):
            fill_floors(tables, rows, statuses[now], has_move - 1, *(a[now] for a in found), *work)
        return found

    def _statuses(self, choices: Choices) -> Integers:
        shape = len(choices.members), choices.combinations, len(self._binary_costs)
        fill_statuses(*choices[:3], statuses := np.empty(shape, np.int32))
        return statuses

    def _batches(
        self, entries: dict[tuple[int, int], Amount], rows: int, general: int, steps: int
    ) -> Iterator[tuple[slice, Series, tuple[Series, Series, Series]]]:
        """The dense tables of some steps at a time, and the arrays that the simplex works in."""
        count = 1 + max((column for _, column in entries), default=-1) - len(self._binary_costs)
        table = np.zeros((rows + 4, count + len(self._binary_costs) + 1))
        varying = {place: v for place, v in entries.items() if isinstance(v, np.ndarray)}
        for place in entries.keys() - varying.keys():
            table[place] = entries[place]
        at_rows, at_columns = np.array(list(varying), np.intp).reshape(-1, 2).T
        values = np.array(list(varying.values())).reshape(-1, steps).T
        length = min(steps, max(1, _BATCH_CELLS // table.size))
        tables = np.tile(table, (length, 1, 1))
        work = (
            np.zeros((2, general + EXTRA_ROWS, count + EXTRA_COLUMNS)),
            np.zeros((2, count + general)),
            np.zeros((3, sum(table.shape))),
        )
        for first in range(0, steps, length):
            now = slice(first, first + length)
            batch = tables[: len(values[now])]
            batch[:, at_rows, at_columns] = values[now]
            yield now, batch, work

    def _entries(
        self, steps: Indices
    ) -> tuple[dict[tuple[int, int], Amount], Integers, int, Integers]:
        """By row and column, without the rows and sizes that these steps do not read."""

        def within(amount: Amount) -> Amount:
            return amount[steps] if isinstance(amount, np.ndarray) else amount

        rows, variables = [], len(self._variables)
        for is_equation, entries in self._rows:
            here = {place: within(amount) for place, amount in entries.items()}
            here = {p: v for p, v in here.items() if (v.any() if isinstance(v, np.ndarray) else v)}
            if here:
                rows.append(([p for p in here if 0 <= p < variables], is_equation, here))
        rows.sort(key=lambda row: len(row[0]) <= 1)
        read = {place for own, _, _ in rows for place in own}
        kept = [p for p, v in enumerate(self._variables) if v.column.each_step or p in read]
        binaries = range(variables, variables + len(self._binary_costs))
        column = {place: number for number, place in enumerate([*kept, *binaries])} | {-1: -1}
        table = {
            (row, column[place]): amount
            for row, (_, _, here) in enumerate(rows)
            for place, amount in here.items()
        }
        cost, change, low, high = range(len(rows), len(rows) + 4)
        for place in kept:
            variable = self._variables[place]
            table[cost, column[place]] = within(variable.cost)
            table[low, column[place]] = np.maximum(within(variable.low), -PLENTY)
            table[high, column[place]] = np.minimum(within(variable.high), PLENTY)
        for place, costs in zip(binaries, self._binary_costs, strict=True):
            table[cost, column[place]] = costs[steps]
        numbers = [-1] * 4
        if store := self._store:
            own = (*store.flows, *store.needs)
            numbers = [column[self._variables.index(v)] if v else -1 for v in own]
            table |= {(change, n): r for n, r in zip(numbers, store.rates, strict=False) if n >= 0}
            table[change, -1] = store.inflow[steps]
        kinds = [(column[own[0]] if own else 0, is_equation) for own, is_equation, _ in rows]
        general = sum(len(own) > 1 for own, _, _ in rows)
        return table, np.array(kinds, np.int32).reshape(-1, 2), general, np.array(numbers, np.int32)


def _value(layout: Layout, terms: tuple[Term, ...], known: Series | None) -> Amount:
    """As `Layout.value`, but one number where that will do."""
    total: Amount = 0.0
    for term in terms:
        if not term.column:
            total = total + term.factor
        elif known is None:
            continue
        elif not term.column.each_step:
            total = total + term.factor * term.column.scale * known[layout.at(term.column)][0]
        elif known[layout.at(term.column)].any():
            total = total + layout.value((term,), known)
    return total
