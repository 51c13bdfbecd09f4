"""What each step costs: a merit order of flows, and the rules that they share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from islandplan.model.formulation import Label, Row
from islandplan.optimise.dp.reading import Reading
from islandplan.system.horizon import Series
from islandplan.system.stores import Storage

FORBIDDEN = 1e4  # the price of breaking a rule that has none, in ordinary costs of a step
Integers = NDArray[np.int64]


class Steps(NamedTuple):
    """Option 0 is what is there in any case; each other is one way for one unit to be on."""

    supply: Series  # [step, option] least supply; for option 0, less the demand
    cost: Series  # [step, option] cost of that
    slack: Series  # [step, option, rule] what it adds to each rule
    room: Series  # [step, option, flow] supply on top of that
    flow_cost: Series  # [step, flow]
    flow_slack: Series  # [flow, rule]
    first_rule: Integers  # [group + 1] the rules of one group share one shortfall
    price: Series  # [step, group]
    store_slack: Series  # [2, rule] for each unit of charge, and of discharge
    store_cost: Series  # [step, 2]
    store_offer: (
        Series  # [group, 2] direction (1 up, -1 down, 0 none), and power for a unit of level
    )


@dataclass(frozen=True, eq=False)
class StepCosts:
    arrays: Steps
    options: list[list[int]]  # by unit, in the order of its switches
    is_exact: bool  # the merit order is the best dispatch of every step


def read_steps(reading: Reading, store: Storage | None) -> StepCosts:
    model, layout, system = reading.model, reading.layout, reading.model.system
    flows: list[Label] = [(g.name, "output_kw") for g in system.generators if not g.is_unit]
    flows += [(c.name, way) for c in system.interconnectors for way in ("import_kw", "export_kw")]
    flows += [(bus.name, way) for bus in system.buses for way in ("unserved_kw", "dumped_kw")]
    flows += reading.draws
    _clear(reading, flows, store)
    groups: dict[Label, list[Row]] = {}
    for row in layout.step_rows:
        if row.kind == "shared":
            is_reserve = row.label[1].startswith("reserve")
            groups.setdefault(
                (row.label[0], "shortfall_kw") if is_reserve else row.label, []
            ).append(row)
    rules = [row for rows in groups.values() for row in rows]
    table = _Table(reading, rules)
    table.add_option((), flows)
    options = [
        [
            table.add_option(unit.switches[: count + 1], unit.pieces, unit.switches)
            for count in range(len(unit.switches))
        ]
        for unit in model.units.values()
    ]
    ways = [(store.name if store else "", way) for way in ("charge_kw", "discharge_kw")]
    flow_slack = np.array(table.flow_slacks).reshape(len(table.flow_slacks), len(rules))
    arrays = Steps(
        *table.by_option(),
        np.stack(table.flow_costs, axis=1),
        flow_slack,
        np.cumsum([0, *map(len, groups.values())], dtype=np.int64),
        np.array([_price(reading, label) for label in groups]).reshape(-1, layout.steps).T,
        np.array([[reading.factor(row, way)[0] for row in rules] for way in ways]),
        np.stack([reading.cost(way) for way in ways], axis=1),
        np.array([_offer(reading, store, label) for label in groups]).reshape(-1, 2),
    )
    # Rules that all bear on one sum of flows keep the cost of a step a sum of convex parts.
    bearing = {np.abs(column).round(12).tobytes() for column in flow_slack.T if column.any()}
    one_sum = len(bearing) <= 1 and all(len(set(column) - {0.0}) <= 1 for column in flow_slack.T)
    packed = Steps._make(np.array(part, order="C") for part in arrays)
    return StepCosts(packed, options, one_sum)


def _clear(reading: Reading, flows: list[Label], store: Storage | None) -> None:
    for label, column in reading.layout.columns.items():
        is_moved = store and label[0] == store.name and column.each_step
        is_of_unit = label[0] in reading.model.units and column.each_step
        if label in flows or is_moved or is_of_unit or label[1] == "shortfall_kw":
            reading.set(label, 0.0)
        elif label[1].startswith("offer to"):
            reading.set(label, np.maximum(reading.limits(label)[1], 0.0))


def _price(reading: Reading, shortfall: Label) -> Series:
    if shortfall in reading.layout.columns and reading.layout.columns[shortfall].high:
        return reading.cost(shortfall)
    return np.full(reading.layout.steps, FORBIDDEN)


def _offer(reading: Reading, store: Storage | None, group: Label) -> tuple[float, float]:
    if not store or (store.name, f"offer to {group[0]}") not in reading.layout.columns:
        return 0.0, 0.0
    reserve = next(row for row in reading.model.system.reserves if row.name == group[0])
    if reserve.direction == "up":
        return 1.0, store.discharge_efficiency / reserve.duration_h
    return -1.0, 1 / (store.charge_efficiency * reserve.duration_h)


class _Table:
    def __init__(self, reading: Reading, rules: list[Row]) -> None:
        self._reading, self._rules = reading, rules
        buses = [row for row in reading.layout.step_rows if row.kind == "balance"]
        self._balance = replace(buses[0], terms=tuple(t for row in buses for t in row.terms))
        self._options: list[tuple[Series, Series, list[Series], dict[int, Series]]] = []
        self._flows: dict[bytes, int] = {}
        self.flow_costs: list[Series] = []
        self.flow_slacks: list[list[float]] = []
        # More than could ever be dumped, and small enough to keep the sums precise.
        sizes = (
            reading.model.size(label, reading.x)
            for label in reading.model.sizes
            if label[1].endswith("_kw")
        )
        self._plenty = 1e3 + 2 * sum(sizes) / reading.model.typical_kw

    def add_option(
        self,
        closed: tuple[Label, ...],
        flows: tuple[Label, ...] | list[Label],
        switches: tuple[Label, ...] = (),
    ) -> int:
        reading, rows = self._reading, [self._balance, *self._rules]
        sums = [
            reading.slack(row) if not closed else np.zeros(reading.layout.steps) for row in rows
        ]
        cost, rooms = np.zeros(reading.layout.steps), dict[int, Series]()
        fixed: list[tuple[Label, Series | float]] = [(switch, 1.0) for switch in closed]
        for switch in closed:
            reading.set(switch, 1.0)
        for flow in flows:
            low, high = reading.limits(flow, switches)
            cost = np.where(low > high + 1e-9, FORBIDDEN**2, cost)
            high = np.clip(high, low, low + self._plenty)
            way = reading.factor(self._balance, flow)[0]
            fixed.append((flow, low if way > 0 else high))
            slacks = [way * reading.factor(rule, flow)[0] for rule in self._rules]
            parts = [(way * reading.cost(flow), high - low)]
            if flow in reading.draws:
                planned, worth = reading.draws[flow]
                planned = np.clip(planned, low, high)
                margin = reading.effort.water_margin * np.abs(worth)
                parts = [(worth - margin, high - planned), (worth + margin, planned - low)]
                cost = cost - (worth - margin) * (high - planned)
            for part_cost, room in parts:
                place = self._place(part_cost, slacks)
                rooms[place] = rooms.get(place, 0.0) + room
        for label, value in fixed:
            cost = cost + value * reading.cost(label)
            sums = [
                total + value * reading.factor(row, label)
                for total, row in zip(sums, rows, strict=True)
            ]
        for switch in closed:
            reading.set(switch, 0.0)
        self._options.append((sums[0], cost, sums[1:], rooms))
        return len(self._options) - 1

    def by_option(self) -> tuple[Series, Series, Series, Series]:
        shape = self._reading.layout.steps, len(self._options)
        supply, cost = np.zeros((2, *shape))
        slack, room = np.zeros((*shape, len(self._rules))), np.zeros((*shape, len(self._flows)))
        for option, (supply[:, option], cost[:, option], slacks, rooms) in enumerate(self._options):  # noqa: B020
            for rule, values in enumerate(slacks):
                slack[:, option, rule] = values
            for flow, values in rooms.items():
                room[:, option, flow] = values
        return supply, cost, slack, room

    def _place(self, cost: Series, slacks: list[float]) -> int:
        """Flows that cost the same and count alike are one."""
        key = (np.append(cost, slacks).round(12) + 0.0).tobytes()
        if key not in self._flows:
            self._flows[key] = len(self._flows)
            self.flow_costs.append(cost)
            self.flow_slacks.append(slacks)
        return self._flows[key]
