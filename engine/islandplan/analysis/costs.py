"""What a plan costs, item by item and year by year, worked out from its sizes and dispatch."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from islandplan.analysis.operation import Operation
from islandplan.analysis.purchases import annuities
from islandplan.analysis.switching import ROUNDING_H, switches
from islandplan.system import stages
from islandplan.system.component import Component, Size
from islandplan.system.generators import Generator
from islandplan.system.grid import Interconnector
from islandplan.system.horizon import Series

# Prices that steer the plan, and that nobody is sure to be billed for.
PENALTIES = ("curtailment", "dump", "reserve_shortfall", "unserved")
ENERGY_BOUGHT = ("fuel", "import")

Rate = tuple[Component, str, Series]  # who pays, for what, and money an hour in each step


@dataclass(frozen=True)
class Entry:
    payer: Component
    item: str
    each_year: Series  # money spent in each year of the horizon
    per_year: float  # what it adds to `total_cost`

    @property
    def part(self) -> str:
        return {"annuity": "capital", "upkeep": "fixed_om"}.get(self.item, "operating")


@dataclass(frozen=True)
class Ledger:
    entries: tuple[Entry, ...]
    years: int

    def where(self, wanted: Callable[[Entry], bool]) -> Ledger:
        return Ledger(tuple(filter(wanted, self.entries)), self.years)

    def part(self, name: str) -> Ledger:
        return self.where(lambda entry: entry.part == name)

    def items(self, *names: str) -> Ledger:
        return self.where(lambda entry: entry.item in names)

    @property
    def total(self) -> float:
        return math.fsum(entry.per_year for entry in self.entries)

    @property
    def turnover(self) -> float:
        """Costs and income alike: the scale for rounding where the two nearly cancel."""
        return math.fsum(abs(entry.per_year) for entry in self.entries)

    @property
    def each_year(self) -> Series:
        return sum((entry.each_year for entry in self.entries), np.zeros(self.years))


def ledger(operation: Operation) -> Ledger:
    entries = [_fixed_entry(operation, *cost) for cost in _yearly_costs(operation)]
    for rates in (_generators, _storage_and_cables, _consumers, _surplus):
        for payer, item, per_hour in rates(operation):
            each_year = operation.each_year(per_hour)
            entries.append(Entry(payer, item, each_year, float(each_year @ operation.cost_weights)))
    paid = tuple(entry for entry in entries if entry.each_year.any())
    return Ledger(paid, len(operation.year_lengths))


def _fixed_entry(operation: Operation, payer: Component, item: str, by_year: Series) -> Entry:
    """From a cost in each year of the life, for which a mean year may have to stand."""
    discount = (1.0 + operation.system.settings.discount_rate) ** -np.arange(float(len(by_year)))
    per_year = float(np.average(by_year, weights=discount))
    is_life = operation.system.horizon.life_rate is not None
    return Entry(payer, item, (by_year if is_life else per_year) * operation.year_lengths, per_year)


def _yearly_costs(operation: Operation) -> Iterator[tuple[Component, str, Series]]:
    for component in operation.system.components():
        for size in component.sizes:
            yield component, "annuity", annuities(operation, size)
            yield component, "upkeep", size.fixed_om_per_year * operation.standing(size)
    for row, lump in zip(operation.system.other_costs, operation.system.lump_sums, strict=True):
        yield row, "annuity", annuities(operation, lump)
        yield row, "upkeep", np.full(operation.system.life_years, lump.fixed_om_per_year)
    for store in operation.system.storage:
        if store.cycle_life is not None:
            drawn_kw = operation.column(store, "discharge_kw") / store.discharge_efficiency
            yield (
                store,
                "wear",
                _wear(operation, store.size_of("energy_kwh"), drawn_kw / store.cycle_life),
            )
    for unit in operation.system.units:
        if unit.lifetime_running_h is not None:
            worn_kw_per_h = unit.rated_kw * operation.on(unit) / unit.lifetime_running_h
            yield unit, "wear", _wear(operation, unit.sizes[0], worn_kw_per_h)


def _wear(operation: Operation, size: Size, worn_per_h: Series) -> Series:
    """Reckoned on the mean year of each stretch in which the part keeps its size."""
    system = operation.system
    worn = np.full(system.life_years, operation.mean_year(worn_per_h))
    if stages.changes_size(system, size):
        each_year = operation.each_year(worn_per_h)
        for years in stages.stretches(system, size):
            worn[years] = each_year[years].mean()
    aged = operation.standing(size) / (size.lifetime_years or math.inf)
    prices = np.array([operation.price(size, year) for year in range(system.life_years)])
    return prices * np.maximum(0.0, worn - aged)


def _generators(operation: Operation) -> Iterator[Rate]:
    system = operation.system
    for generator in system.generators:
        output_kw = operation.column(generator, "output_kw")
        yield generator, "variable", generator.variable_cost_per_kwh * output_kw
        if fuel := system.fuel_of(generator):
            burnt = operation.fuel_per_h(generator)
            yield generator, "fuel", system.fuel_price(fuel) * burnt
            yield generator, "co2", system.settings.co2_price_per_kg * fuel.co2_kg_per_unit * burnt
        if generator.is_unit:
            yield from _unit(operation, generator)


def _unit(operation: Operation, unit: Generator) -> Iterator[Rate]:
    horizon, on = operation.system.horizon, operation.on(unit)
    yield unit, "no_load", unit.no_load_cost_per_h * on
    yield unit, "running", unit.running_cost_per_h * on
    changes = switches(operation, unit)
    is_cold = changes.held_h > unit.cold_start_after_h + ROUNDING_H
    cold_cost = unit.start_cost if unit.cold_start_cost is None else unit.cold_start_cost
    for item, paid in (
        ("starts", changes.is_start * np.where(is_cold, cold_cost, unit.start_cost)),
        ("stops", ~changes.is_start * unit.stop_cost),
    ):
        yield unit, item, changes.by_step(paid, horizon.steps) / horizon.step_h


def _storage_and_cables(operation: Operation) -> Iterator[Rate]:
    system = operation.system
    for store in system.storage:
        discharge_kw = operation.column(store, "discharge_kw")
        yield store, "variable", store.variable_cost_per_kwh * discharge_kw
    for cable in system.interconnectors:
        bought_kw = operation.bought_kw(cable)
        co2_kg_per_h = system.values(cable.co2_kg_per_kwh) * bought_kw
        yield cable, "import", system.import_price(cable) * bought_kw
        if cable.demand_charge_per_kw_month:
            yield cable, "demand_charge", _demand_charge_per_h(operation, cable)
        yield cable, "export", -system.export_price(cable) * operation.sold_kw(cable)
        yield cable, "co2", system.settings.co2_price_per_kg * co2_kg_per_h


def _demand_charge_per_h(operation: Operation, cable: Interconnector) -> Series:
    per_month = operation.system.demand_charge(cable) * operation.monthly_peak_kw(cable)
    return np.concatenate([per_month[m.steps] / m.whole_h for m in operation.system.horizon.months])


def _consumers(operation: Operation) -> Iterator[Rate]:
    system, settings = operation.system, operation.system.settings
    for response in system.demand_response:
        reduced_kw = operation.column(response, "reduced_kw")
        shed_kw = operation.column(response, "shed_kw")
        yield response, "shift", response.shift_cost_per_kwh * reduced_kw
        yield response, "shed", (response.shed_cost_per_kwh or 0.0) * shed_kw
    for converter in system.converters:
        input_kw = operation.column(converter, "input_kw")
        yield converter, "variable", converter.variable_cost_per_kwh * input_kw
    for bus in system.buses:
        unserved_kw = operation.column(bus, "unserved_kw")
        yield bus, "unserved", (system.unserved_cost(bus) or 0.0) * unserved_kw
        yield bus, "dump", (system.dump_cost(bus) or 0.0) * operation.column(bus, "dumped_kw")
    for reserve in system.reserves:
        price = settings.reserve_shortfall_cost_per_kwh or 0.0
        yield reserve, "reserve_shortfall", price * operation.column(reserve, "shortfall_kw")


def _surplus(operation: Operation) -> Iterator[Rate]:
    """Curtailment, and at the same price every other way to be rid of energy."""
    system = operation.system
    priced = [g for g in system.generators if g.curtailment_cost_per_kwh and not g.is_unit]
    if not priced:
        return
    highest = np.zeros(system.horizon.steps)
    for plant in priced:
        price = plant.curtailment_cost_per_kwh
        yield plant, "curtailment", price * operation.curtailed_kw(plant)
        highest = np.maximum(highest, price * (system.availability(plant) > 0))
    for part, lost_kw in _losses_kw(operation):
        yield part, "curtailment", highest * lost_kw


def _losses_kw(operation: Operation) -> Iterator[tuple[Component, Series]]:
    system, column = operation.system, operation.column
    for bus in system.electric.buses:
        yield bus, column(bus, "dumped_kw")
    for store in system.storage:
        yield store, column(store, "charge_kw") * (1 - store.charge_efficiency)
        yield store, column(store, "discharge_kw") * (1 / store.discharge_efficiency - 1)
    for plant in system.hydrogen:
        yield plant, column(plant, "electrolyser_kw") * (1 - plant.electrolyser_efficiency)
        yield plant, column(plant, "fuel_cell_kw") * (1 / plant.fuel_cell_efficiency - 1)
    for cable in system.interconnectors:
        yield cable, operation.bought_kw(cable) - column(cable, "import_kw")
        yield cable, column(cable, "export_kw") - operation.sold_kw(cable)
    for line in system.lines:
        yield line, operation.lost_kw(line)
