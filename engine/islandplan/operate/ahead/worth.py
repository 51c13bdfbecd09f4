"""What stored energy is worth at the end of the view: the power that it will stand in for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Amount, Column
from islandplan.step.parts import own_limits
from islandplan.system.demand import Fleet
from islandplan.system.generators import Generator
from islandplan.system.grid import ELECTRICITY
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.pinning import fixed_plan
from islandplan.system.stores import Desalination, Hydrogen, Storage

Owner = Storage | Hydrogen | Desalination
PIECES = 4
# Shares of the price of power, from an empty store to a full one, which may soon overflow.
_OF_A_STORE = np.linspace(0.95, 0.5, PIECES)
_OF_A_TANK = np.linspace(2.0, 0.5, PIECES)  # demand for water or hydrogen cannot go unserved
_OF_A_BACKLOG = np.array([-0.5, -0.5, -2.0, -2.0])  # what is put off is soon due
_FOR_A_SURPLUS = 0.1  # of the leeway
_OF_LOST_LOAD = 0.05  # the price of power where there is nothing to burn or buy


@dataclass(frozen=True, eq=False)
class Worth:
    """Of a level or an output, in the solver's units: falling slopes between rising edges."""

    edges: Series
    slopes: Series

    @staticmethod
    def around(aim: float, below: float, above: float, low: float, high: float) -> Worth:
        edges, slopes = np.full(PIECES + 1, high), np.full(PIECES, above)
        edges[:2], slopes[0] = (low, min(max(aim, low), high)), below
        return Worth(edges, slopes)

    def at(self, amounts: Series) -> Series:
        totals = np.concatenate([[0.0], np.cumsum(np.diff(self.edges) * self.slopes)])
        return np.interp(amounts, self.edges, totals)


@dataclass(frozen=True, eq=False)
class Holding:
    """A store, a tank, or a backlog of load that is put off."""

    column: Column
    owner: Owner | None
    low: Series
    high: Series
    price: Series  # of the power that a unit of it gives or takes, in each step
    shares: Series

    @property
    def moves(self) -> bool:
        return bool((self.high - self.low).max() > 1e-6)

    def at_end_of(self, view: range) -> Worth:
        low, high = self.low[view[-1]], self.high[view[-1]]
        edges = np.linspace(low, high, PIECES + 1)
        if not self.owner:  # what a backlog is worth turns at 0
            edges = np.array([low, low, 0.0, high, high])
        return Worth(edges, self.shares * self.mean_price(view))

    def mean_price(self, view: range) -> float:
        return max(float(self.price[view.start : view.stop].mean()), 1e-4)


def with_leeway(below: Amount, above: Amount, leeway: Amount) -> tuple[Series, Series]:
    """Worths on either side of an aim, set apart so that only a real gain leaves it.

    A surplus is stored even where more is forecast, unless the room itself is wanted.
    """
    least = np.where(np.asarray(above) > -1e-6, _FOR_A_SURPLUS * leeway, -np.inf)
    return np.add(below, leeway), np.maximum(above - leeway, least)


def holdings(model: Model, expected: System, sizes: Series) -> list[Holding]:
    system, program = model.system, model.program
    stores: tuple[Owner, ...] = (*system.storage, *system.hydrogen, *system.desalination)
    owners = {store.name: store for store in stores}
    fleets = {fleet.name: fleet for fleet in system.vehicles}
    weight = system.horizon.cost_weight / program.objective_scale
    prices = {c: _price_per_kwh(expected, c) * weight for c in set(system.carriers.values())}
    found = []
    for column in (column for column in program.layout.step_columns if column.is_level):
        owner = owners.get(column.owner)
        kwh, shares = _stands_for(owner)
        price = prices[system.carriers[owner.bus] if owner else ELECTRICITY]
        low, high = own_limits(program, column, sizes)
        if fleet := fleets.get(column.owner):
            early_kwh, late_kwh = _can_be_made_up(system, fleet)
            low = np.maximum(low, -early_kwh / column.scale)
            high = np.minimum(high, late_kwh / column.scale)
        found.append(Holding(column, owner, low, high, price * kwh * column.scale, shares))
    return found


def _can_be_made_up(system: System, fleet: Fleet) -> tuple[Series, Series]:
    """How far charging may be ahead, and behind, after each step and still be right by midnight."""
    day, even_kw = system.horizon.day, system.fixed_charging_kw(fleet)
    last = np.searchsorted(day, day, side="right") - 1
    rates_kw = even_kw, fleet.charge_kw * system.plugged_in(fleet) - even_kw
    early, late = (system.horizon.step_h * np.cumsum(kw) for kw in rates_kw)
    return early[last] - early, late[last] - late


def _stands_for(owner: Owner | None) -> tuple[float, Series]:
    if isinstance(owner, Storage):
        return owner.discharge_efficiency, _OF_A_STORE
    if isinstance(owner, Desalination):
        return owner.kwh_per_m3, _OF_A_TANK
    if isinstance(owner, Hydrogen):
        if owner.demand_profile:
            return 1 / owner.electrolyser_efficiency, _OF_A_TANK
        return owner.fuel_cell_efficiency, _OF_A_STORE
    return 1.0, _OF_A_BACKLOG


def _price_per_kwh(whole: System, carrier: str) -> Series:
    """By step, of the dearest source that the load calls on, or else the cheapest with a cost."""
    system, sizes, offers = whole.of_carrier(carrier), fixed_plan(whole).sizes, []
    for plant in system.generators:
        kw = sizes[plant.name]["capacity_kw"] * system.availability(plant)
        offers.append((_full_load_cost(system, plant), kw))
    for cable in system.interconnectors:
        co2 = system.settings.co2_price_per_kg * system.values(cable.co2_kg_per_kwh)
        kw = sizes[cable.name]["built"] * cable.import_kw * system.values(cable.availability)
        offers.append(((system.import_price(cable) + co2) / (1 - cable.loss_share), kw))
    for converter in (c for c in whole.converters if whole.carriers[c.to_bus] == carrier):
        if whole.is_electric(converter.from_bus):
            gain = np.maximum(whole.values(converter.efficiency), 1e-3)
            kw = sizes[converter.name]["capacity_kw"] * gain
            offers.append((_price_per_kwh(whole, ELECTRICITY) / gain, kw))
    costs, kw = np.array(offers).reshape(-1, 2, system.horizon.steps).transpose(1, 0, 2)
    order = np.argsort(costs, axis=0, kind="stable")
    costs, kw = (np.take_along_axis(values, order, axis=0) for values in (costs, kw))
    is_paid = (costs > 0) & (kw > 0)
    is_called = (kw.cumsum(0) - kw < system.bus_load_kw(*system.carriers)) | (
        is_paid.cumsum(0) == 1
    )
    price = np.max(costs, axis=0, where=is_paid & is_called, initial=0.0)
    return np.where(price, price, _OF_LOST_LOAD * (system.settings.unserved_cost_per_kwh or 10.0))


def _full_load_cost(system: System, plant: Generator) -> Series:
    kw, fuel = plant.rated_kw or 1.0, system.fuel_of(plant)
    per_h = system.values(plant.no_load_cost_per_h + plant.running_cost_per_h)
    if fuel:
        price = system.fuel_price(fuel) + system.settings.co2_price_per_kg * fuel.co2_kg_per_unit
        straight = plant.fuel_no_load_per_h + plant.fuel_per_kwh * kw
        per_h += price * (max(plant.fuel_curve)[1] if plant.fuel_curve else straight)
    return plant.variable_cost_per_kwh + per_h / kw
