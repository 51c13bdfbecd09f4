"""The order of preference, as a price for each column of a step. No price here is ever billed.

A column is ranked by what it costs, as a multiple of the dearest kWh on the island. Between the
plants that are always taken first and the engines lies a ladder of thin rungs, which ranks the uses
of a surplus and the stores.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Amount, Column
from islandplan.model.roles import Role
from islandplan.system.component import Component
from islandplan.system.generators import Generator
from islandplan.system.island import System
from islandplan.system.stores import Storage

RUNG = 1e-4
FILL_WATER_TANK = 1e3
HELD = 1e4  # what a rule holds back is still used before reserve or load go short
SHORT_OF_RESERVE = 1e5
UNSERVED = 1e6
FORBIDDEN = 1e7


class Rung(IntEnum):
    OVERFLOW = 1  # water that a full store would spill
    EXPORT = 2
    CONVERT = 3  # to another carrier, whose own ladder lies between this rung and the next
    ELECTROLYSE = 4
    ENGINE_CHARGING = 5
    CHARGE = 7
    DISCHARGE = 8
    FUEL_CELL = 9
    ENGINE = 10


# By table and column of the dispatch. A source is never ranked below its rung, nor a use above.
_SOURCES = {
    ("storage", "discharge_kw"): Rung.DISCHARGE,
    ("hydrogen", "fuel_cell_kw"): Rung.FUEL_CELL,
    ("interconnectors", "import_kw"): Rung.ENGINE,
    ("demand_response", "shed_kw"): Rung.ENGINE,
}
_USES = {("storage", "charge_kw"): Rung.CHARGE, ("hydrogen", "electrolyser_kw"): Rung.ELECTROLYSE}


class Merit:
    def __init__(self, model: Model, costs: Mapping[Column, Amount]) -> None:
        """`costs` are money an hour, for each kW or other unit of a column."""
        self._model, self._costs, system = model, costs, model.system
        per_kwh = {g.name: self._cost(g, "output_kw") for g in system.generators}
        bought = [
            *(
                per_kwh[g.name]
                for g in system.electric.generators
                if g.kind == "thermal" and g.rated_kw
            ),
            *(system.import_price(cable) for cable in system.interconnectors if cable.import_kw),
        ]
        at_full_load = (np.abs(per_kwh[g.name]) + self._idle_cost(g) for g in system.generators)
        self.dearest = (
            max((float(np.max(np.abs(c))) for c in (*bought, *at_full_load)), default=0.0) or 1.0
        )
        cheapest_bought = min(map(np.mean, bought), default=np.inf)
        others = (g.name for g in system.electric.generators if g.kind != "thermal")
        self._taken_first = [name for name in others if np.mean(per_kwh[name]) <= cheapest_bought]
        self._foot = max([0.0, *(np.max(per_kwh[n]) for n in self._taken_first)]) / self.dearest
        # Where no converter beats the boilers on bought power, converters take only a surplus.
        self._gain = (
            max((system.values(c.efficiency).max() for c in system.converters), default=0.0) or 1.0
        )
        boilers = (g for g in system.generators if not system.is_electric(g.bus))
        dearest_boiler = max((np.mean(per_kwh[g.name]) for g in boilers), default=np.inf)
        self._converts_bought = (
            bool(system.converters) and cheapest_bought / self._gain < dearest_boiler
        )
        self._arriving = _least_share_arriving(system)
        ranked = sorted(system.components(), key=lambda c: -getattr(c, "curtailment_priority", 0))
        self._rank = {(c.TABLE, c.name): k / len(ranked) for k, c in enumerate(ranked)}

    def tie_break(self, part: Component) -> float:
        """Among equals the higher curtailment priority goes first, and then the earlier row."""
        return RUNG * self._rank[part.TABLE, part.name]

    def rung(self, rung: float) -> float:
        """Two gaps in the ladder let surplus, and then engines, charge across lossy lines."""
        gaps = (rung > Rung.OVERFLOW) + (rung > Rung.ENGINE_CHARGING)
        return (self._foot + RUNG * rung) / self._arriving**gaps

    def prices(self, *, engines_charge: bool) -> dict[Column, Amount]:
        """If engines charge, each ranks just below the worth of charging, the cheaper first."""
        system, layout = self._model.system, self._model.program.layout
        prices: dict[Column, Amount] = defaultdict(float)
        for column in layout.step_columns:
            cost = self._costs.get(column, 0.0) / self.dearest
            prices[column] = cost + max(column.tie_break, 0.0) / 2
        for part in system.components():
            for quantity, price in self._ranked(part, engines_charge).items():
                terms = self._model.dispatch[part.name, quantity]
                flow = next((t.column for t in terms if t.column and not t.column.integer), None)
                change = price - (
                    prices[flow] if flow else self._cost(part, quantity) / self.dearest
                )
                for term in terms:
                    assert term.column
                    prices[term.column] = prices[term.column] + change * term.factor
        for unit in system.units:
            on, start, stop, cold = (
                layout.column_of(unit.name, role)
                for role in (Role.ON, Role.START, Role.STOP, Role.COLD_START)
            )
            assert on
            prices[on] = prices[on] + self.tie_break(unit) * unit.rated_kw
            # A start, and the stop that it leads to, are spread over the shortest run.
            spread = system.horizon.step_h / max(unit.min_up_h, 1.0)
            if start and stop:
                prices[start], prices[stop] = (prices[start] + prices[stop]) * spread, 0.0
            if cold:
                prices[cold] = prices[cold] * spread
        return prices

    def _ranked(self, part: Component, engines_charge: bool) -> dict[str, Amount]:
        """Those of its columns of the dispatch that are not ranked by their cost alone."""
        tie_break, system = self.tie_break(part), self._model.system
        if isinstance(part, Generator | Storage) and not system.is_electric(part.bus):
            return self._ranked_in_other_carrier(part)
        ranked: dict[str, Amount] = {}
        for (table, quantity), rung in _SOURCES.items():
            if table == part.TABLE:
                cost = self._cost(part, quantity) / self.dearest
                ranked[quantity] = np.maximum(cost, self.rung(rung)) + tie_break
        for (table, quantity), rung in _USES.items():
            if table == part.TABLE:
                ranked[quantity] = tie_break - self.rung(rung)
        if isinstance(part, Generator):
            price = self._cost(part, "output_kw") / self.dearest
            if part.name not in self._taken_first:
                price = np.maximum(price, self.rung(Rung.ENGINE))
            ranked["output_kw"] = price = price + tie_break
            if engines_charge and part.kind == "thermal":
                order = RUNG * np.tanh(price) + tie_break / 100
                ranked["output_kw"] = self.rung(Rung.ENGINE_CHARGING) + order
        elif part.TABLE == "interconnectors":
            worth = 2 * RUNG - self._cost(part, "export_kw") / self.dearest
            ranked["export_kw"] = tie_break - np.minimum(worth, self.rung(Rung.EXPORT))
        elif part.TABLE == "converters" and not self._converts_bought:
            ranked["input_kw"] = tie_break / 100
        elif part.TABLE == "desalination":
            ranked["draw_kw"] = tie_break - FILL_WATER_TANK
        elif part.TABLE == "buses":
            # Above what curtailing saves, so that nothing is generated only to be dumped.
            saved = max((g.curtailment_cost_per_kwh for g in system.generators), default=0.0)
            ranked["dumped_kw"] = (self._cost(part, "dumped_kw") + saved) / self.dearest + RUNG
            ranked["unserved_kw"] = UNSERVED
        elif part.TABLE == "reserves":
            ranked["shortfall_kw"] = SHORT_OF_RESERVE
        elif (part.name, "spilled_kw") in self._model.dispatch:
            saved = self.rung(Rung.DISCHARGE) + tie_break - self.rung(Rung.OVERFLOW)
            ranked["spilled_kw"] = saved * getattr(part, "discharge_efficiency", 1.0)
        return ranked

    def _ranked_in_other_carrier(self, part: Generator | Storage) -> dict[str, Amount]:
        """First what is free, then a surplus through converters, the tank, and the boilers."""

        def step(above: float) -> float:
            return (self.rung(Rung.CONVERT + above) + self.tie_break(part) / 100) / self._gain

        if isinstance(part, Storage):
            return {"charge_kw": -step(0.0), "discharge_kw": step(0.2)}
        cost = self._cost(part, "output_kw") / self.dearest
        paid = cost if self._converts_bought else RUNG * np.tanh(cost) / (2 * self._gain)
        is_free = np.max(cost) <= 0
        return {"output_kw": self.tie_break(part) / 100 if is_free else step(0.4) + paid}

    def _cost(self, part: Component, quantity: str) -> Amount:
        """Of one more kWh, or of the mean one for a unit that runs only at full load."""
        terms = [term for term in self._model.dispatch[part.name, quantity] if term.column]
        term = min(terms, key=lambda term: bool(term.column and term.column.integer), default=None)
        return self._costs.get(term.column, 0.0) / term.factor if term and term.column else 0.0

    def _idle_cost(self, plant: Generator) -> Amount:
        """Of an hour on, for each kW of rating."""
        on = self._model.program.layout.column_of(plant.name, Role.ON)
        if not (on and plant.rated_kw):
            return 0.0
        at_least_load = self._costs.get(on, 0.0) / plant.rated_kw
        return np.abs(at_least_load - plant.min_load * self._cost(plant, "output_kw"))


def _least_share_arriving(system: System) -> float:
    """Of what is sent the best way between the two joined buses that lose the most."""
    place = {bus.name: k for k, bus in enumerate(system.buses)}
    shares = np.eye(len(place))
    for line in system.lines:
        a, b = place[line.from_bus], place[line.to_bus]
        shares[a, b] = shares[b, a] = max(shares[a, b], 1.0 - line.loss_share)
    for via in place.values():
        shares = np.maximum(shares, np.outer(shares[via], shares[via]))
    return float(shares[shares > 0].min())
