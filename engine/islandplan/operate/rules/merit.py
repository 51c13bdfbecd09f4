"""The order of preference, as a price for each kWh. No price here is ever billed.

Prices are multiples of the dearest kWh on the island. Between the plants that are always taken
first and the engines lies a ladder of thin rungs, which ranks the uses of a surplus and the stores.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from islandplan.system.component import Component
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.island import System

RUNG = 1e-4
FILL_WATER_TANK = 1e3
HELD_CHARGE = 1e4  # what a rule holds back is still used before reserve or load go short
SHORT_OF_RESERVE = 1e5
UNSERVED = 1e6
FORBIDDEN = 1e7


class Rung(IntEnum):
    OVERFLOW = 1  # water that a full store would spill
    EXPORT = 2
    ELECTROLYSE = 4
    ENGINE_CHARGING = 5
    CHARGE = 7
    DISCHARGE = 8
    FUEL_CELL = 9
    ENGINE = 10


class Merit:
    def __init__(self, system: System) -> None:
        self.system = system
        generators, cables = system.generators, system.interconnectors
        bought = [
            *(self.running_cost(g)[0] for g in generators if g.kind == "thermal" and g.rated_kw),
            *(system.import_price(cable) for cable in cables if cable.import_kw),
        ]
        costs = [*bought, *(np.abs(self.running_cost(g)).sum(axis=0) for g in generators)]
        self.dearest = max((float(np.max(np.abs(cost))) for cost in costs), default=0.0) or 1.0
        cheapest_bought = min((float(cost.mean()) for cost in bought), default=np.inf)
        others = {g.name: self.running_cost(g)[0] for g in generators if g.kind != "thermal"}
        first = {name: cost for name, cost in others.items() if cost.mean() <= cheapest_bought}
        self.taken_first = set(first)
        self._foot = max([0.0, *(float(cost.max()) for cost in first.values())]) / self.dearest
        self._arriving = _least_share_arriving(system)
        ranked = sorted(system.components(), key=lambda c: -getattr(c, "curtailment_priority", 0))
        self._rank = {(c.TABLE, c.name): k / len(ranked) for k, c in enumerate(ranked)}

    def tie_break(self, part: Component) -> float:
        """Among equals the higher curtailment priority goes first, and then the earlier row."""
        return RUNG * self._rank[part.TABLE, part.name]

    def rung(self, rung: Rung) -> float:
        """Two gaps in the ladder let surplus, and then engines, charge across lossy lines."""
        gaps = (rung > Rung.OVERFLOW) + (rung > Rung.ENGINE_CHARGING)
        return (self._foot + RUNG * rung) / self._arriving**gaps

    def supply(self, part: Component, rung: Rung, cost: Series | float = 0.0) -> Series:
        """The price of a source: its cost, but never below its rung."""
        return np.maximum(cost / self.dearest, self.rung(rung)) + self.tie_break(part)

    def use(self, part: Component, rung: Rung, worth: Series | float = np.inf) -> Series:
        """The (negative) price of a use of surplus: its worth, but never above its rung."""
        return self.tie_break(part) - np.minimum(worth / self.dearest + 2 * RUNG, self.rung(rung))

    def output(self, plant: Generator) -> Series:
        cost = self.running_cost(plant)[0]
        if plant.name in self.taken_first:
            return cost / self.dearest + self.tie_break(plant)
        return self.supply(plant, Rung.ENGINE, cost)

    def dump(self) -> float:
        """Above what curtailing saves, so that nothing is generated only to be dumped."""
        system = self.system
        saved = max((g.curtailment_cost_per_kwh for g in system.generators), default=0.0)
        return ((system.settings.dump_cost_per_kwh or 0.0) + saved) / self.dearest + RUNG

    def running_cost(self, plant: Generator) -> tuple[Series, Series]:
        """Money for one more kWh, and for an hour on for each kW of rating.

        A fuel curve is ranked by the straight line between its ends.
        """
        system, rated_kw = self.system, plant.rated_kw or 1.0
        per_kwh, no_load = plant.fuel_per_kwh, plant.fuel_no_load_per_h
        if plant.fuel_curve:
            (least, idle), (most, full) = min(plant.fuel_curve), max(plant.fuel_curve)
            per_kwh = (full - idle) / ((most - least) * rated_kw) if most > least else 0.0
            no_load = full - per_kwh * most * rated_kw
        price = system.values(0.0)
        if fuel := system.fuel_of(plant):
            co2_price = system.settings.co2_price_per_kg * fuel.co2_kg_per_unit
            price = system.fuel_price(fuel) + co2_price
        spared = 0.0 if plant.is_unit else plant.curtailment_cost_per_kwh
        return (
            plant.variable_cost_per_kwh - spared + price * per_kwh,
            (plant.no_load_cost_per_h + plant.running_cost_per_h + price * no_load) / rated_kw,
        )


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
