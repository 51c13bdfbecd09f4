"""From the rows that a planner writes to the parts that are solved."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from islandplan.system.component import Connected
from islandplan.system.demand import Load, Prosumer
from islandplan.system.generators import Generator
from islandplan.system.grid import Bus
from islandplan.system.island import TABLES, System
from islandplan.system.stores import Storage

DEFAULT_BUS = "main"
DEFAULT_LOAD = "load_kw"
FORECAST_SUFFIX = "_forecast"  # on the name of a series: what look-ahead expects of it


def assemble(system: System) -> System:
    """Fill in the default bus and load, and split rows that stand for several parts."""
    buses = system.buses or (Bus(name=DEFAULT_BUS),)
    loads = system.loads
    if not loads and DEFAULT_LOAD in system.series:
        loads = (Load(name="load", profile=DEFAULT_LOAD),)
    homes = system.prosumers
    system = replace(
        system,
        buses=buses,
        loads=(*loads, *(_own_load(home) for home in homes if home.load_profile)),
        generators=(
            *(machine for row in system.generators for machine in _machines(row)),
            *(_roof_pv(home) for home in homes),
        ),
        storage=(*system.storage, *(_home_battery(home) for home in homes if has_battery(home))),
    )
    connected: dict[str, Any] = {
        table: tuple(replace(row, bus=row.bus or buses[0].name) for row in getattr(system, table))
        for table, kind in TABLES.items()
        if issubclass(kind, Connected)
    }
    return replace(system, **connected)


def has_battery(home: Prosumer) -> bool:
    return max(home.battery_kwh, _most_battery_kwh(home)) > 0


def _machines(row: Generator) -> tuple[Generator, ...]:
    """Engines bought by the unit are switched one by one, so each is a generator of its own."""
    if not (row.is_unit and row.unit_kw):
        return (row,)
    existing = round(row.capacity_kw / row.unit_kw)
    is_never_replaced = row.sizes[0].may_leave and not row.max_capacity_kw
    return tuple(
        replace(
            row,
            name=f"{row.name}#{number}",
            part_of=(row.TABLE, row.name),
            capacity_kw=row.unit_kw if number <= existing else 0.0,
            max_capacity_kw=None if is_never_replaced else row.unit_kw,
            unit_kw=None,
        )
        for number in range(1, math.floor(row.rated_kw / row.unit_kw + 1e-9) + 1)
    )


def _part(home: Prosumer, part: str) -> dict[str, Any]:
    return {"name": f"{home.name}/{part}", "part_of": (home.TABLE, home.name), "bus": home.bus}


def _dates(home: Prosumer) -> dict[str, Any]:
    columns = (
        "earliest_year",
        "capex_change_per_year",
        "retire_year",
        "may_retire",
        "to_buy",
        "one_of",
    )
    return {column: getattr(home, column) for column in columns}


def _own_load(home: Prosumer) -> Load:
    return Load(**_part(home, "load"), profile=str(home.load_profile), scale=home.load_scale)


def _roof_pv(home: Prosumer) -> Generator:
    limits = [home.max_pv_kw]
    if home.roof_m2 is not None:
        limits.append(math.floor(home.roof_m2 / home.panel_m2 + 1e-9) * home.panel_kw)
    return Generator(
        **_part(home, "pv"),
        **_dates(home),
        kind="pv",
        profile=home.pv_profile,
        capacity_kw=home.pv_kw,
        max_capacity_kw=min((limit for limit in limits if limit is not None), default=None),
        capex_per_kw=home.pv_capex_per_kw,
        fixed_om_per_kw_year=home.pv_fixed_om_per_kw_year,
        variable_cost_per_kwh=home.pv_variable_cost_per_kwh,
        degradation_per_year=home.pv_degradation_per_year,
        lifetime_years=home.lifetime_years,
    )


def _most_battery_kwh(home: Prosumer) -> float:
    if home.max_battery_kwh is not None:
        return home.max_battery_kwh
    return math.inf if home.max_kwh_per_panel else 0.0


def _home_battery(home: Prosumer) -> Storage:
    return Storage(
        **_part(home, "battery"),
        **_dates(home),
        energy_kwh=home.battery_kwh,
        max_energy_kwh=_most_battery_kwh(home),
        power_kw=home.battery_kwh / home.battery_hours,
        max_power_kw=_most_battery_kwh(home) / home.battery_hours,
        min_hours=home.battery_hours,
        max_hours=home.battery_hours,
        capex_per_kwh=home.battery_capex_per_kwh,
        fixed_om_per_kwh_year=home.battery_fixed_om_per_kwh_year,
        lifetime_years=home.battery_lifetime_years or home.lifetime_years,
        charge_efficiency=home.battery_efficiency,
        discharge_efficiency=home.battery_efficiency,
    )
