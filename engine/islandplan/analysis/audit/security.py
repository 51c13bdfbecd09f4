"""Reserves, and the rules that keep each island stable in every step."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.reserves import position
from islandplan.system.component import Connected

Part = TypeVar("Part", bound=Connected)


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    for reserve in operation.system.reserves:
        shortfall_kw = operation.column(reserve, "shortfall_kw")
        missing_kw = position(operation, reserve).missing_kw
        inspection.limit(
            reserve.name, "offers fall short of the reserve", missing_kw - shortfall_kw
        )
        if operation.system.settings.reserve_shortfall_cost_per_kwh is None:
            inspection.limit(reserve.name, "reserve is short, which is forbidden,", shortfall_kw)
    for buses in operation.system.islands:
        _spinning(inspection, buses)
        _shares_of_supply(inspection, buses)


def _at(buses: tuple[str, ...], parts: Iterable[Part]) -> list[Part]:
    return [part for part in parts if part.bus in buses]


def _spinning(inspection: Inspection, buses: tuple[str, ...]) -> None:
    operation = inspection.operation
    system, settings, island = operation.system, operation.system.settings, ", ".join(buses)
    units = _at(buses, system.units)
    if settings.min_units_on:
        missing = settings.min_units_on - operation.add_up(map(operation.on, units))
        inspection.limit(island, "units on are below min_units_on", missing, "", 0.5)
    if settings.min_inertia_kws:
        inertia_kws = operation.add_up(
            unit.inertia_s * operation.size(unit, "capacity_kw") * operation.on(unit)
            for unit in units
        ) + sum(s.inertia_s * operation.size(s, "power_kw") for s in _at(buses, system.storage))
        missing_kws = settings.min_inertia_kws - inertia_kws
        inspection.limit(island, "inertia is below min_inertia_kws", missing_kws, "kWs")


def _shares_of_supply(inspection: Inspection, buses: tuple[str, ...]) -> None:
    operation = inspection.operation
    system, settings, total = operation.system, operation.system.settings, operation.total
    if settings.max_pv_wind_share is None and not settings.min_thermal_share:
        return
    generators, island = _at(buses, system.generators), ", ".join(buses)
    supply_kw = (
        total(generators, "output_kw")
        + total(_at(buses, system.storage), "discharge_kw")
        + total(_at(buses, system.hydrogen), "fuel_cell_kw")
        + total(_at(buses, system.interconnectors), "import_kw")
        - total((bus for bus in system.buses if bus.name in buses), "dumped_kw")
    )
    if settings.max_pv_wind_share is not None:
        weather_kw = total((g for g in generators if g.is_pv_or_wind), "output_kw")
        excess_kw = weather_kw - settings.max_pv_wind_share * supply_kw
        inspection.limit(island, "PV and wind are above max_pv_wind_share", excess_kw)
    thermal_kw = total((g for g in generators if g.kind == "thermal"), "output_kw")
    short_kw = settings.min_thermal_share * supply_kw - thermal_kw
    inspection.limit(island, "thermal output is below min_thermal_share", short_kw)
