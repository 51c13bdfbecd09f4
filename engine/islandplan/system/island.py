"""The system to plan: its settings, horizon, series and components, and the inputs by step."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from islandplan.system.component import Breakable, Built, Component, Connected, Size
from islandplan.system.demand import Charger, DemandResponse, Fleet, Load, Prosumer
from islandplan.system.generators import Fuel, Generator, Periods
from islandplan.system.grid import (
    ELECTRICITY,
    Bus,
    Converter,
    Interconnector,
    Line,
    Plot,
    Reserve,
    carrier_named,
)
from islandplan.system.horizon import Horizon, Series
from islandplan.system.settings import Settings
from islandplan.system.stores import Desalination, Hydrogen, Storage
from islandplan.system.village import Appliance, OtherCost

TABLES: dict[str, type[Component]] = {
    table.TABLE: table
    for table in (
        Generator,
        Fuel,
        Storage,
        Desalination,
        Hydrogen,
        Reserve,
        Load,
        Bus,
        Line,
        Converter,
        Interconnector,
        Prosumer,
        Fleet,
        Charger,
        DemandResponse,
        Plot,
        Appliance,
        OtherCost,
    )
}
PROVIDER_TABLES = (
    "generators",
    "storage",
    "desalination",
    "hydrogen",
    "interconnectors",
    "demand_response",
    "converters",
)
# By table, the column of the dispatch that supplies the bus.
SUPPLY = {
    "generators": "output_kw",
    "storage": "discharge_kw",
    "hydrogen": "fuel_cell_kw",
    "interconnectors": "import_kw",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    """Each table is the attribute of its name. `parts.assemble` makes it ready to solve."""

    name: str
    settings: Settings
    horizon: Horizon
    series: Mapping[str, Series]
    generators: tuple[Generator, ...] = ()
    fuels: tuple[Fuel, ...] = ()
    storage: tuple[Storage, ...] = ()
    desalination: tuple[Desalination, ...] = ()
    hydrogen: tuple[Hydrogen, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    loads: tuple[Load, ...] = ()
    buses: tuple[Bus, ...] = ()
    lines: tuple[Line, ...] = ()
    converters: tuple[Converter, ...] = ()
    interconnectors: tuple[Interconnector, ...] = ()
    prosumers: tuple[Prosumer, ...] = ()
    vehicles: tuple[Fleet, ...] = ()
    chargers: tuple[Charger, ...] = ()
    demand_response: tuple[DemandResponse, ...] = ()
    plots: tuple[Plot, ...] = ()
    appliances: tuple[Appliance, ...] = ()
    other_costs: tuple[OtherCost, ...] = ()

    def components(self) -> Iterator[Component]:
        """Appliances are not among them: they have become the profiles of their loads."""
        for table in TABLES:
            if table != Appliance.TABLE:
                yield from getattr(self, table)

    @cached_property
    def carriers(self) -> dict[str, str]:
        """By bus."""
        return {bus.name: carrier_named(bus.carrier) for bus in self.buses}

    @property
    def other_carriers(self) -> tuple[str, ...]:
        return tuple(c for c in dict.fromkeys(self.carriers.values()) if c != ELECTRICITY)

    def is_electric(self, bus: str) -> bool:
        return self.carriers.get(bus, ELECTRICITY) == ELECTRICITY

    def of_carrier(self, carrier: str) -> System:
        """The buses of one carrier, and what stands at them. A converter stands where it takes."""

        def is_kept(part: Component) -> bool:
            bus = getattr(part, "bus", None) or getattr(part, "from_bus", None)
            bus = part.name if isinstance(part, Bus) else bus
            return bus is None or self.carriers[bus] == carrier

        tables: dict[str, Any] = {t: tuple(filter(is_kept, getattr(self, t))) for t in TABLES}
        return replace(self, **tables)

    @property
    def electric(self) -> System:
        """What every figure about electricity is taken from."""
        return self._electric_part if self.other_carriers else self

    @cached_property
    def _electric_part(self) -> System:
        return self.of_carrier(ELECTRICITY)

    def unserved_cost(self, bus: Bus) -> float | None:
        """For a kWh, or None where all load must be served."""
        own = bus.unserved_cost_per_kwh
        return self.settings.unserved_cost_per_kwh if own is None else own

    def dump_cost(self, bus: Bus) -> float | None:
        return self.settings.dump_cost_per_kwh if self.is_electric(bus.name) else 0.0

    @cached_property
    def sizes(self) -> tuple[Size, ...]:
        return tuple(size for component in self.components() for size in component.sizes)

    @cached_property
    def lump_sums(self) -> tuple[Size, ...]:
        """The other costs, which are paid whatever is built."""
        return tuple(row.lump_sum(self.connections) for row in self.other_costs)

    @property
    def customers(self) -> tuple[Load, ...]:
        """The rows of the loads table that take electricity."""
        return tuple(load for load in self.electric.loads if not load.part_of)

    @property
    def connections(self) -> int:
        return sum(load.connections for load in self.customers)

    @property
    def has_revenue(self) -> bool:
        return any(
            load.tariff_per_kwh is not None or load.fee_per_month or load.connection_fee
            for load in self.loads
        )

    @property
    def is_new_venture(self) -> bool:
        """Whether it sells power where there was none, so that no base case is worth showing."""
        if not self.has_revenue or self.settings.base_case or self.settings.base_case_builds:
            return False
        supply = (*self.electric.generators, *self.interconnectors, *self.rivers())
        return not any(size.existing > size.to_buy for part in supply for size in part.sizes)

    @cached_property
    def alternatives(self) -> dict[str, dict[str, list[Size]]]:
        """By `one_of` and then by row, the sizes that may be added to or bought."""
        groups: dict[str, dict[str, list[Size]]] = {}
        for size in self.sizes:
            if size.one_of and (size.has_room or size.to_buy):
                groups.setdefault(size.one_of, {}).setdefault(size.row, []).append(size)
        return {group: rows for group, rows in groups.items() if len(rows) > 1}

    @property
    def start_year(self) -> int:
        return self.settings.start_year or self.horizon.start.year

    @property
    def life_years(self) -> int:
        return self.settings.project_years or 1

    def by_step(self, by_project_year: Series) -> Series:
        return by_project_year[self.horizon.age_years.astype(int)]

    @property
    def units(self) -> tuple[Generator, ...]:
        return tuple(generator for generator in self.generators if generator.is_unit)

    @property
    def breakables(self) -> tuple[Breakable, ...]:
        """The parts that have a rate of breakdowns."""
        parts = (part for part in self.components() if isinstance(part, Breakable))
        return tuple(part for part in parts if part.forced_outage_rate)

    @cached_property
    def islands(self) -> tuple[tuple[str, ...], ...]:
        """The groups of buses that lines join."""
        group = {bus.name: [bus.name] for bus in self.buses}
        for line in self.lines:
            if group[line.from_bus] is not group[line.to_bus]:
                joined = group[line.from_bus] + group[line.to_bus]
                group.update(dict.fromkeys(joined, joined))
        return tuple(dict.fromkeys(tuple(names) for names in group.values()))

    def island_of(self, bus: str | None) -> tuple[str, ...]:
        return next((island for island in self.islands if bus in island), ())

    def values(self, number_or_series: float | str | None, blank: float = 0.0) -> Series:
        if isinstance(number_or_series, str):
            return self.series[number_or_series]
        value = blank if number_or_series is None else number_or_series
        return np.full(self.horizon.steps, float(value))

    def grown(self, change_per_year: float) -> Series:
        """The factor on something that changes each year of the project's life."""
        return (1.0 + change_per_year) ** self.horizon.age_years

    def unworn_share(self, asset: Generator | Storage, since: int = 0) -> Series:
        """What age leaves of output or energy built in project year `since`; a renewal is new."""
        age_years = np.maximum(0.0, self.horizon.age_years - since)
        if isinstance(asset, Built) and asset.lifetime_years:
            age_years = np.floor(age_years % asset.lifetime_years)
        return (1.0 - asset.degradation_per_year) ** age_years

    def within(self, periods: Periods) -> NDArray[np.bool_]:
        """The steps that overlap any of the periods."""
        inside = np.zeros(self.horizon.steps, dtype=bool)
        for start, end in periods:
            times = self.horizon.times
            inside |= (times < end) & (times + self.horizon.step > start)
        return inside

    def availability(self, generator: Generator, since: int = 0) -> Series:
        """The share of capacity on offer in each step, after age and maintenance."""
        share = self.values(generator.profile, 1.0) * self.unworn_share(generator, since)
        return np.where(self.within(generator.maintenance_periods), 0.0, share)

    def can_run(self, generator: Generator, available: Series | None = None) -> NDArray[np.bool_]:
        """With this share available, or else that of what stands from the start."""
        available = self.availability(generator) if available is None else available
        return (available > 0) & (available >= generator.min_load)

    def must_run(self, generator: Generator, available: Series | None = None) -> NDArray[np.bool_]:
        wanted = generator.must_run | self.within(generator.must_run_periods)
        return wanted & self.can_run(generator, available)

    def fuel_of(self, generator: Generator) -> Fuel | None:
        return next((fuel for fuel in self.fuels if fuel.name == generator.fuel), None)

    def fuel_price(self, fuel: Fuel) -> Series:
        return self.values(fuel.price_per_unit) * self.grown(fuel.price_escalation)

    def renewable_share(self, generator: Generator) -> float:
        fuel = self.fuel_of(generator)
        for given in (generator.renewable_share, fuel.renewable_share if fuel else None):
            if given is not None:
                return given
        return {"thermal": 0.0, "waste": 0.5}.get(generator.kind, 1.0)

    def import_price(self, cable: Interconnector) -> Series:
        return self.values(cable.import_price_per_kwh) * self.grown(cable.price_escalation)

    def export_price(self, cable: Interconnector) -> Series:
        return self.values(cable.export_price_per_kwh) * self.grown(cable.price_escalation)

    def demand_charge(self, cable: Interconnector) -> Series:
        return cable.demand_charge_per_kw_month * self.grown(cable.price_escalation)

    def load_kw(self, load: Load) -> Series:
        factor = load.scale * (1.0 + self.settings.load_margin)
        return self.series[load.profile] * factor * self.grown(self.settings.load_growth)

    def bus_load_kw(self, *buses: str) -> Series:
        """The loads at these buses, or at all electric ones, without desalination or charging."""
        loads = (load for load in self.loads if load.bus in buses) if buses else self.electric.loads
        return sum(map(self.load_kw, loads), np.zeros(self.horizon.steps))

    def plugged_in(self, fleet: Fleet) -> Series:
        return self.values(fleet.count) * self.values(fleet.presence)

    def fixed_charging_kw(self, fleet: Fleet) -> Series:
        """Each day's energy, spread over that day in proportion to the vehicles plugged in."""
        day, plugged_in = self.horizon.day, self.plugged_in(fleet)
        even_kw = self.values(fleet.count) * fleet.kwh_per_day / 24.0
        day_total, day_plugged = np.bincount(day, even_kw)[day], np.bincount(day, plugged_in)[day]
        return day_total * plugged_in / np.where(day_plugged > 0, day_plugged, 1.0)

    def responsive_kw(self, response: DemandResponse) -> Series:
        """What can respond: never more than the bus's load, shared pro rata among its rows."""
        at_bus = (row for row in self.demand_response if row.bus == response.bus)
        offered = sum((self.values(row.capacity_kw) for row in at_bus), np.zeros(1))
        covered = np.minimum(1.0, self.bus_load_kw(response.bus) / np.maximum(offered, 1e-12))
        return self.values(response.capacity_kw) * covered

    def water_source(self, plant: Hydrogen) -> str | None:
        return plant.water_from or next((source.name for source in self.desalination), None)

    def providers(self, reserve: Reserve) -> tuple[Connected, ...]:
        """The components whose offers count toward this reserve."""
        beyond = self.buses_beyond(reserve)

        def offers(component: Connected) -> bool:
            is_generator = isinstance(component, Generator) and component.table == "generators"
            kind = getattr(component, "kind", None) if is_generator else None
            if not (reserve.holds_at(component.bus) or component.bus in beyond):
                return False
            if reserve.providers:
                labels = {component.name, component.row, component.table, kind}
                return bool(labels.intersection(reserve.providers))
            usual = component.table in ("generators", "storage", "desalination")
            return usual and kind not in ("pv", "wind")

        return tuple(c for t in PROVIDER_TABLES for c in getattr(self.electric, t) if offers(c))

    def buses_beyond(self, reserve: Reserve) -> tuple[str, ...]:
        """The buses outside the reserve's own from which lines may bring it offers."""
        if not reserve.respects_lines:
            return ()
        joined = (island for island in self.islands if any(map(reserve.holds_at, island)))
        return tuple(bus for island in joined for bus in island if not reserve.holds_at(bus))

    def at_risk(self, reserve: Reserve) -> tuple[Generator | Storage | Interconnector, ...]:
        """The components whose loss, one at a time, the reserve must survive."""
        if not reserve.largest_unit_share:
            return ()
        # A prosumer's row is many roofs and batteries, which do not fail together.
        parts: tuple[Generator | Storage | Interconnector, ...] = (
            *(
                g
                for g in self.electric.generators
                if reserve.covers_renewables or not g.is_pv_or_wind
            ),
            *(self.electric.storage if reserve.covers_storage else ()),
            *(self.interconnectors if reserve.covers_cables else ()),
        )
        return tuple(p for p in parts if p.table != "prosumers" and reserve.holds_at(p.bus))

    def green_cables(self, buses: Collection[str]) -> tuple[Interconnector, ...]:
        """The cables at these buses that export renewable power only."""
        return tuple(c for c in self.interconnectors if c.export_renewable_only and c.bus in buses)

    def rivers(self, buses: Collection[str] | None = None) -> tuple[Storage, ...]:
        """The stores that have an inflow, at these buses or at all."""
        fed = (store for store in self.storage if store.inflow_profile)
        return tuple(store for store in fed if buses is None or store.bus in buses)
