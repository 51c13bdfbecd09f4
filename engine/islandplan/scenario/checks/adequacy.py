"""Whether there is supply and load at all, and whether the one seems enough for the other."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from islandplan.scenario.cells.origins import Origin, figure, listed, quoted, suggestion
from islandplan.scenario.series.equal_steps import shown
from islandplan.scenario.series.timeseries import Timeseries
from islandplan.scenario.tables.merged import Merged
from islandplan.system.component import Component
from islandplan.system.island import System
from islandplan.system.parts import DEFAULT_LOAD
from islandplan.system.stores import HYDROGEN_KWH_PER_KG

_SUPPLY = ("generators", "interconnectors", "prosumers")
_BURNERS = {"generators": "capacity_kw", "hydrogen": "fuel_cell_kw"}
_OTHER_DEMAND = ("desalination", "hydrogen", "vehicles", "prosumers", "interconnectors")


def check_supply_and_load(merged: Merged, series: Timeseries, described: Collection[str]) -> None:
    findings = merged.findings
    has_river = any(row["inflow_profile"] for row in merged.rows("storage"))
    if not (any(merged.rows(*_SUPPLY)) or has_river or merged.incomplete.intersection(_SUPPLY)):
        findings.error(
            Origin(merged.line[-1].label, None, "resources"),
            f"There is no source of supply. Add or switch on a row of {listed(_SUPPLY)}.",
        )
    for row in merged.rows("generators"):
        if row["kind"] in ("pv", "wind") and not row["profile"] and row.name not in described:
            row.warn(
                "profile",
                f"{quoted(row.name)} is {row['kind']} but has no profile, so it is fully available "
                "day and night. Name a series, or describe the plant and its weather.",
            )
    has_load = merged.tables["loads"] or DEFAULT_LOAD in series.columns
    if has_load or not series.whole or "loads" in merged.incomplete:
        return
    if any(row["load_profile"] for row in merged.rows("prosumers")):
        return
    origin = next((c.origin for c in series.columns.values()), Origin(merged.line[-1].label))
    near = suggestion("load", series.columns).replace("Did you mean", "Is it")
    report = findings.warn if any(merged.rows(*_OTHER_DEMAND)) and not near else findings.error
    report(
        origin.at(DEFAULT_LOAD),
        f"There is no load: no series is called {DEFAULT_LOAD}, and there is no loads table.{near} "
        f"Head the load's column {DEFAULT_LOAD} or load_mw, or name it in a loads table.",
    )


def check(system: System, merged: Merged) -> None:
    carrying = tuple(line for line in system.lines if line.sizes[0].maximum > 0)
    for buses in replace(system, lines=carrying).islands:
        _check_peak(system, merged, buses)
    for buses in system.electric.islands:
        _check_security(system, merged, buses)
    _check_water_and_hydrogen(system, merged)


def _most(component: Component, quantity: str) -> float:
    return next(size.maximum for size in component.sizes if size.quantity == quantity)


def _check_peak(system: System, merged: Merged, buses: tuple[str, ...]) -> None:
    load_kw = system.bus_load_kw(*buses)
    generators = [g for g in system.generators if g.bus in buses and g.rated_kw]
    cables = [c for c in system.interconnectors if c.bus in buses and c.import_kw]
    bus = next((load.bus for load in system.loads if load.bus in buses), buses[0])
    row = merged.tables["buses"].get(bus)
    fed_kw = [
        *(
            _most(c, "capacity_kw") * system.values(c.efficiency).max()
            for c in system.converters
            if c.to_bus in buses
        ),
        *(
            part.heat_recovery * _most(part, size)
            for rows, size in _BURNERS.items()
            for part in getattr(system, rows)
            if part.heat_bus in buses
        ),
    ]
    if not (generators or cables or fed_kw or system.rivers(buses)):
        consumers = (*system.desalination, *system.vehicles)
        if load_kw.any() or any(consumer.bus in buses for consumer in consumers):
            merged.findings.warn(
                row.origin.at("name") if row else Origin(merged.line[-1].label),
                f"The bus {quoted(bus)} has load and no way to serve it. Put a generator or a "
                "cable there, or join it by a line to a bus that has one.",
            )
        return
    firm_kw = (
        sum(generator.rated_kw for generator in generators if not generator.is_pv_or_wind)
        + sum(fed_kw)
        + sum(cable.import_kw for cable in cables)
        + sum(_most(store, "power_kw") for store in system.storage if store.bus in buses)
        + sum(_most(plant, "fuel_cell_kw") for plant in system.hydrogen if plant.bus in buses)
    )
    if load_kw.max() > firm_kw * (1 + 1e-9):
        place = f" at {listed(buses, 4)}" if len(system.buses) > 1 else ""
        first = next(merged.rows(*_SUPPLY, "storage"))
        merged.findings.warn(
            Origin(first.origin.file),
            f"The peak load{place} is {figure(load_kw.max())} kW "
            f"({shown(system.horizon.times[load_kw.argmax()])}), above all firm supply: "
            f"{figure(firm_kw)} kW without PV and wind. Load may go unserved: check kW against MW, "
            "or allow more capacity.",
        )


def _check_security(system: System, merged: Merged, buses: tuple[str, ...]) -> None:
    settings = system.settings
    units = [unit for unit in system.units if unit.bus in buses]
    stores = [store for store in system.storage if store.bus in buses and store.inertia_s]
    inertia_kws = sum(unit.inertia_s * unit.rated_kw for unit in units) + sum(
        store.inertia_s * _most(store, "power_kw") for store in stores
    )
    place = f" at {listed(buses, 4)}" if len(system.electric.islands) > 1 else ""
    if settings.min_units_on > len(units):
        merged.settings.warn(
            "min_units_on",
            f"{settings.min_units_on} units cannot be on: there are {len(units)}{place}. Lower it, "
            "or make more generators units by giving them a min_load.",
        )
    if settings.min_inertia_kws > inertia_kws * (1 + 1e-9):
        merged.settings.warn(
            "min_inertia_kws",
            f"{figure(settings.min_inertia_kws)} kWs cannot be met: all plant{place} together has "
            f"{figure(inertia_kws)}. Lower it, or give the generators their inertia_s.",
        )


def _check_water_and_hydrogen(system: System, merged: Merged) -> None:
    for plant in system.desalination:
        mean = float(np.mean(system.values(plant.demand_profile)))
        most = _most(plant, "capacity_m3_per_h")
        if mean > most * (1 + 1e-9):
            merged.tables["desalination"][plant.name].warn(
                "capacity_m3_per_h",
                f"The mean demand of {figure(mean)} m3/h cannot be met by at most {figure(most)}. "
                "Check that the demand is per hour, or allow a larger plant.",
            )
    for chain in system.hydrogen:
        mean = float(np.mean(system.values(chain.demand_profile)))
        most = _most(chain, "electrolyser_kw") * chain.electrolyser_efficiency / HYDROGEN_KWH_PER_KG
        if mean > most * (1 + 1e-9):
            merged.tables["hydrogen"][chain.name].warn(
                "electrolyser_kw",
                f"The mean demand of {figure(mean)} kg/h cannot be met by at most {figure(most)}. "
                "Check that the demand is in kg per hour, or allow a larger electrolyser.",
            )
