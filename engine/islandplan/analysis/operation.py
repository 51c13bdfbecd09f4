"""A plan beside its system: the physical quantities that follow from the two, step by step."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from islandplan.system import stages
from islandplan.system.component import Component, Size
from islandplan.system.demand import Prosumer
from islandplan.system.generators import Fuel, Generator
from islandplan.system.grid import Converter, Interconnector, Line, Plot
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.plan import Plan
from islandplan.system.stores import HYDROGEN_KWH_PER_KG, Desalination, Hydrogen, Storage
from islandplan.system.village import LUMP_SUM

# Ten times what the solver allows itself, and far below anything that a meter would show.
RELATIVE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Operation:
    system: System
    plan: Plan

    @property
    def electric(self) -> Operation:
        """The same plan, without the buses of other carriers and all that stands at them."""
        return Operation(self.system.electric, self.plan) if self.system.other_carriers else self

    def column(self, part: Component, quantity: str) -> Series:
        return np.asarray(self.plan.dispatch[f"{part.name}.{quantity}"], dtype=float)

    def standing(self, size: Size) -> Series:
        """In each year of the project's life."""
        return stages.standing(self.system, self.plan, size)

    def size_by_step(self, part: Component, quantity: str) -> Series:
        return self.system.by_step(self.standing(part.size_of(quantity)))

    def most(self, part: Component, quantity: str) -> float:
        """The most that stands in any year."""
        return float(self.standing(part.size_of(quantity)).max())

    def additions(self, size: Size) -> dict[int, float]:
        """What is bought, by project year, without the solver's rounding below zero."""
        if size.quantity == LUMP_SUM:
            return {0: 1.0}
        added = stages.additions(self.system, self.plan, size)
        added = {year: max(0.0, amount) for year, amount in added.items()}
        return added | {0: added.get(0, 0.0) + size.to_buy} if size.to_buy else added

    @property
    def paid_for(self) -> tuple[Size, ...]:
        """All that may have a capital cost."""
        return self.system.sizes + self.system.lump_sums

    def price(self, size: Size, year: int) -> float:
        return size.capex * (1.0 + size.capex_change_per_year) ** year

    def _aged(self, size: Size, share: Callable[[int], Series]) -> Series:
        vintages = stages.vintages(self.system, self.plan, size).items()
        return self.add_up(self.system.by_step(stands) * share(year) for year, stands in vintages)

    def add_up(self, series: Iterable[Series]) -> Series:
        return sum(series, np.zeros(self.system.horizon.steps))

    def total(self, parts: Iterable[Component], quantity: str) -> Series:
        return self.add_up(self.column(part, quantity) for part in parts)

    @property
    def is_simulated(self) -> bool:
        return self.plan.status == "simulated"

    @cached_property
    def tolerance_kw(self) -> float:
        """Power that is rounding and no more, on a system of this size."""
        system = self.system
        taken_kw = (
            system.bus_load_kw(*system.carriers)
            + self.total(system.desalination, "draw_kw")
            + self.total(system.vehicles, "charge_kw")
            + self.total(system.hydrogen, "electrolyser_kw")
            + self.total(system.interconnectors, "export_kw")
        )
        return RELATIVE_TOLERANCE * max(float(taken_kw.max()), 1.0)

    # From steps to years

    @cached_property
    def _year_starts(self) -> list[int]:
        return [year.steps.start for year in self.system.horizon.years]

    @cached_property
    def year_lengths(self) -> Series:
        return np.array([year.length for year in self.system.horizon.years])

    @cached_property
    def mean_weights(self) -> Series:
        """What each year's total counts for in the mean year."""
        return self.system.horizon.mean_weight[self._year_starts]

    @cached_property
    def cost_weights(self) -> Series:
        """What each year's money counts for in `total_cost`."""
        return self.system.horizon.cost_weight[self._year_starts]

    def each_year(self, per_hour: Series) -> Series:
        """A rate (kW, money an hour) added up over each year."""
        return np.add.reduceat(per_hour, self._year_starts) * self.system.horizon.step_h

    def mean_year(self, per_hour: Series) -> float:
        return float(self.each_year(per_hour) @ self.mean_weights)

    def hours_a_year(self, in_steps: np.ndarray) -> float:
        return self.mean_year(in_steps.astype(float))

    def mean(self, values: Series) -> float:
        return float(np.average(values, weights=self.system.horizon.mean_weight))

    # Generators

    def on(self, part: Generator | Desalination) -> Series:
        """1 or 0 in each step; always 1 for a plant that runs freely from zero up."""
        switched = part.is_unit if isinstance(part, Generator) else part.min_load > 0
        if switched:
            return np.rint(self.column(part, "on"))
        return np.ones(self.system.horizon.steps)

    def stands(self, unit: Generator) -> NDArray[np.bool_]:
        """False while a candidate is not built, and once it has retired."""
        return self.size_by_step(unit, "capacity_kw") > unit.rated_kw / 2

    def availability(self, unit: Generator) -> Series:
        """The share of a unit that is on offer at its own age, and 0 while it does not stand."""
        share = self.add_up(())
        for year, kw in stages.vintages(self.system, self.plan, unit.sizes[0]).items():
            is_this_one = self.system.by_step(kw) > unit.rated_kw / 2
            share = np.where(is_this_one, self.system.availability(unit, year), share)
        return share

    def can_run(self, generator: Generator) -> NDArray[np.bool_]:
        if not generator.is_unit:
            return self.available_kw(generator) > 0
        return self.system.can_run(generator, self.availability(generator))

    def available_kw(self, generator: Generator) -> Series:
        return self._aged(generator.sizes[0], partial(self.system.availability, generator))

    def minimum_kw(self, generator: Generator) -> Series:
        return generator.min_load * self.size_by_step(generator, "capacity_kw") * self.on(generator)

    def curtailed_kw(self, generator: Generator) -> Series:
        return np.maximum(0.0, self.available_kw(generator) - self.column(generator, "output_kw"))

    @cached_property
    def curtailable(self) -> tuple[Generator, ...]:
        """The plants whose unused output is reported as curtailed."""
        return tuple(
            generator
            for generator in self.system.generators
            if generator.is_pv_or_wind
            or (generator.curtailment_cost_per_kwh and not generator.is_unit)
        )

    def fuel_per_h(self, generator: Generator) -> Series:
        output_kw, on = self.column(generator, "output_kw"), self.on(generator)
        if not generator.fuel_curve:
            return generator.fuel_per_kwh * output_kw + generator.fuel_no_load_per_h * on
        loads, rates = np.array(sorted(generator.fuel_curve)).T
        return np.interp(output_kw, loads * generator.rated_kw, rates) * on

    def burnt_per_h(self, fuel: Fuel) -> Series:
        burners = (g for g in self.system.generators if g.fuel == fuel.name)
        return self.add_up(self.fuel_per_h(generator) for generator in burners)

    def bought_kw(self, cable: Interconnector) -> Series:
        return self.column(cable, "import_kw") / (1.0 - cable.loss_share)

    def sold_kw(self, cable: Interconnector) -> Series:
        return self.column(cable, "export_kw") * (1.0 - cable.loss_share)

    def cable_limit_kw(self, cable: Interconnector, rating_kw: float) -> Series:
        return (
            rating_kw * self.system.values(cable.availability) * self.size_by_step(cable, "built")
        )

    def monthly_peak_kw(self, cable: Interconnector) -> Series:
        """For each step, the highest import of its calendar month."""
        firsts = [month.steps.start for month in self.system.horizon.months]
        peaks_kw = np.maximum.reduceat(self.column(cable, "import_kw"), firsts)
        return np.repeat(peaks_kw, np.diff(firsts, append=self.system.horizon.steps))

    # Shortage

    def shortage_kw(self) -> Series:
        """Load not served, plus the largest shortfall of any up reserve."""
        up = [self.column(r, "shortfall_kw") for r in self.system.reserves if r.direction == "up"]
        return self.total(self.system.electric.buses, "unserved_kw") + np.max(
            [self.add_up(()), *up], axis=0
        )

    # Between carriers

    def converted_kw(self, converter: Converter) -> Series:
        return self.system.values(converter.efficiency) * self.column(converter, "input_kw")

    def recovered_kw(self, part: Generator | Hydrogen) -> Series:
        if isinstance(part, Hydrogen):
            made_kw = self.column(part, "fuel_cell_kw")
            burnt_kw = made_kw / part.fuel_cell_efficiency
        else:
            made_kw, fuel = self.column(part, "output_kw"), self.system.fuel_of(part)
            burnt_kw = self.fuel_per_h(part) * (fuel and fuel.kwh_per_unit or 0.0)
        return part.heat_recovery * (burnt_kw - made_kw)

    def arriving_kw(self, bus: str) -> Iterator[tuple[Component, str, Series]]:
        """What parts that stand at other buses give to this one, and the name of each flow."""
        burners: tuple[Generator | Hydrogen, ...] = (*self.system.generators, *self.system.hydrogen)
        for part in burners:
            if part.heat_bus == bus:
                yield part, "recovered", self.recovered_kw(part)
        for converter in self.system.converters:
            if converter.to_bus == bus:
                yield converter, "output", self.converted_kw(converter)

    # Lines

    def lost_kw(self, line: Line) -> Series:
        return line.loss_share * np.abs(self.column(line, "flow_kw"))

    def over_lines_kw(self, bus: str) -> Series:
        """What lines deliver to the bus, less what it sends into them."""
        net_kw = self.add_up(())
        for line in self.system.lines:
            if bus in (line.from_bus, line.to_bus):
                toward_kw = self.column(line, "flow_kw") * (1 if bus == line.to_bus else -1)
                net_kw += toward_kw - line.loss_share * np.maximum(toward_kw, 0.0)
        return net_kw

    # Stores

    def taken_in_kw(self, store: Storage) -> Series:
        """Its inflow, less what it spills."""
        if not store.inflow_profile:
            return self.add_up(())
        return self.system.values(store.inflow_profile) - self.column(store, "spilled_kw")

    def hydro_kw(self, store: Storage) -> Series:
        """The river's part of its discharge, in the proportion in which river and pump fill it."""
        river_kwh = self.mean_year(self.taken_in_kw(store))
        pumped_kwh = store.charge_efficiency * self.mean_year(self.column(store, "charge_kw"))
        share = ratio(river_kwh, river_kwh + pumped_kwh) if store.can_charge else 1.0
        return (share or 0.0) * self.column(store, "discharge_kw")

    def energy_kwh(self, store: Storage) -> Series:
        """Its energy capacity in each step, after age."""
        return self._aged(store.size_of("energy_kwh"), partial(self.system.unworn_share, store))

    def drawn_kwh_per_year(self, store: Storage) -> float:
        """What leaves the cells, which is what wears them."""
        return self.mean_year(self.column(store, "discharge_kw")) / store.discharge_efficiency

    def starting_kwh(self, store: Storage | Hydrogen, run: slice) -> float:
        """The level before the first step of a run."""
        if isinstance(store, Storage):
            capacity_kwh, full = self.energy_kwh(store), store.max_soc
        else:
            capacity_kwh, full = self.size_by_step(store, "tank_kwh"), 1.0
        if store.initial_soc is not None:
            return store.initial_soc * float(capacity_kwh[run.start])
        if self.is_simulated:
            return full * float(capacity_kwh[run.start])
        return float(self.column(store, "stored_kwh")[run.stop - 1])

    def stored_change_kwh(self, store: Storage | Hydrogen) -> float:
        stored_kwh = self.column(store, "stored_kwh")
        runs = self.system.horizon.runs
        return float(sum(stored_kwh[run.stop - 1] - self.starting_kwh(store, run) for run in runs))

    def rated_draw_kw(self, plant: Desalination) -> Series:
        return self.size_by_step(plant, "capacity_m3_per_h") * plant.kwh_per_m3

    def made_kg_per_h(self, plant: Hydrogen) -> Series:
        made_kw = self.column(plant, "electrolyser_kw") * plant.electrolyser_efficiency
        return made_kw / HYDROGEN_KWH_PER_KG

    # Prosumers and land

    def roof(self, home: Prosumer) -> Generator:
        return next(g for g in self.system.generators if g.part_of == (home.TABLE, home.name))

    def home_batteries(self, home: Prosumer) -> list[Storage]:
        return [s for s in self.system.storage if s.part_of == (home.TABLE, home.name)]

    def home_load_kw(self, home: Prosumer) -> Series:
        own = (load for load in self.system.loads if load.part_of == (home.TABLE, home.name))
        return self.add_up(self.system.load_kw(load) for load in own)

    def own_use_and_feed_in_kw(self, home: Prosumer) -> tuple[Series, Series]:
        batteries = self.home_batteries(home)
        given_kw = (
            self.column(self.roof(home), "output_kw")
            - self.total(batteries, "charge_kw")
            + self.total(batteries, "discharge_kw")
        )
        own_use_kw = np.minimum(self.home_load_kw(home), given_kw)
        return own_use_kw, given_kw - own_use_kw

    def land_used_m2(self, plot: Plot) -> Series:
        """In each year of the project's life."""
        on_plot = (size for size in self.system.sizes if size.plot == plot.name)
        return sum(
            (s.land_m2 * self.standing(s) for s in on_plot), np.zeros(self.system.life_years)
        )

    @property
    def investments(self) -> Series:
        """What additions cost in each year of the project's life, without their renewals."""
        spent = np.zeros(self.system.life_years)
        for size in self.paid_for:
            for year, amount in self.additions(size).items():
                spent[year] += self.price(size, year) * amount
        return spent


def technology(part: Component) -> str:
    """What charts colour by: a generator's kind, or else the table."""
    return part.kind if isinstance(part, Generator) else part.TABLE


def ratio(amount: float, whole: float) -> float | None:
    return amount / whole if whole > 0 else None
