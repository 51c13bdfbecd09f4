"""Buses of other carriers: what may stand at them, and what joins them to the rest."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import warn_if_nothing
from islandplan.scenario.tables.merged import Merged
from islandplan.system.grid import ELECTRICITY, carrier_named
from islandplan.system.island import System

_ANY_CARRIER = ("generators", "storage", "loads")
_ONLY_ELECTRIC = {
    "generators": ("heat_bus", "inertia_s", "curtailment_cost_per_kwh", "forced_outage_rate"),
    "storage": ("inertia_s", "forced_outage_rate"),
    "loads": ("tariff_per_kwh", "fee_per_month", "connection_fee"),
    "lines": ("reactance_pu", "reactance_ohm_per_km", "forced_outage_rate"),
}
# Release 0.2.0 had none of these, and took `carrier` for a remark.
_NEW_COLUMNS = {
    "buses": "unserved_cost_per_kwh",
    "fuels": "kwh_per_unit",
    "generators": "heat_bus",
    "hydrogen": "heat_bus",
    "converters": "name",
}
Fault = tuple[Row, str, str]


def check(merged: Merged) -> None:
    carriers = {row.name: carrier_named(row["carrier"]) for row in merged.rows("buses")}
    faults = list(_misplaced(merged, carriers)) if {*carriers.values()} - {ELECTRICITY} else []
    is_new = any(row[column] for t, column in _NEW_COLUMNS.items() for row in merged.rows(t))
    if faults and not is_new:
        row, column, fault = faults[0]
        row.warn(column, f"{fault} Until then, carrier is only a remark: every bus is electric.")
        for bus in merged.rows("buses"):
            if "carrier" in bus.cells:
                bus.amend("carrier", None)
        return
    for row, column, fault in faults:
        row.error(column, fault)
    for row in merged.rows("converters"):
        warn_if_nothing(row, "capacity_kw", "it converts nothing")
        _require_other_carrier(row, "to_bus", carriers)
    for row in merged.rows("generators", "hydrogen"):
        _check_recovery(row, merged, carriers)


def _misplaced(merged: Merged, carriers: dict[str, str]) -> Iterator[Fault]:
    first = next(merged.rows("buses"))
    if ELECTRICITY not in carriers.values():
        yield first, "carrier", "No bus is electric. Leave the carrier of the electric ones blank."
    for row in merged.rows("lines"):
        start, end = carriers.get(row["from_bus"]), carriers.get(row["to_bus"])
        if start and end and start != end:
            remedy = "Make it a row of the converters table, or give both buses one carrier."
            yield row, "to_bus", f"The line {quoted(row.name)} joins {start} to {end}. {remedy}"
    others = {bus: carrier for bus, carrier in carriers.items() if carrier != ELECTRICITY}
    for row in merged.rows():
        place = "from_bus" if row.table == "lines" else "bus"
        if place not in row.fields or (bus := row[place] or first.name) not in others:
            continue
        where = f"{quoted(row.name)} is at {quoted(bus)}, which carries {others[bus]}"
        if row.table not in _ONLY_ELECTRIC:
            yield row, place, f"{where}, but {row.table} need electricity. Name an electric bus."
        for column in filter(row.given, _ONLY_ELECTRIC.get(row.table, ())):
            yield row, column, f"{where}, but {column} is only for electricity. Leave it blank."
    for row in merged.rows("reserves"):
        plants = {p.name: p["bus"] or first.name for p in merged.rows(*_ANY_CARRIER)}
        plants |= {c.name: c["from_bus"] for c in merged.rows("converters")}
        for column in ("buses", "providers"):
            for name in (name for name in row[column] if plants.get(name, name) in others):
                fault = f"Reserve is about electricity, and {quoted(name)} is not. Leave it out."
                yield row, column, fault


def _require_other_carrier(row: Row, column: str, carriers: dict[str, str]) -> None:
    if row[column] and carriers.get(row[column], ELECTRICITY) == ELECTRICITY:
        row.error(
            column,
            f"{quoted(row[column])} is electric, but {column} must be a bus of another carrier. "
            "Give it a carrier, such as heat, in the buses table, or name another bus.",
        )


def _check_recovery(row: Row, merged: Merged, carriers: dict[str, str]) -> None:
    if not row["heat_bus"]:
        if row["heat_recovery"]:
            row.needs("heat_recovery", "heat_bus", "a heat_bus. Name the bus that gets the heat.")
        return
    _require_other_carrier(row, "heat_bus", carriers)
    if "heat_recovery" not in row.cells:
        row.needs("heat_bus", "heat_recovery", "heat_recovery. Give the share that is recovered.")
    if row.table == "generators":
        fuel = merged.tables["fuels"].get(row["fuel"])
        if not fuel:
            row.error(("heat_bus", "fuel"), "Heat is recovered from a fuel. Name the one it burns.")
        elif not fuel["kwh_per_unit"]:
            remedy = "Give the energy in one unit of it: about 10 kWh in a litre of diesel."
            fuel.error("kwh_per_unit", f"Heat is recovered from {quoted(fuel.name)}. {remedy}")


def check_system(system: System, merged: Merged) -> None:
    """Energy is never made from nothing."""
    for plant in (g for g in system.generators if g.heat_bus and g.rated_kw):
        fuel, rated_kw = system.fuel_of(plant), min(plant.rated_kw, 1e12)
        full = plant.fuel_no_load_per_h + plant.fuel_per_kwh * rated_kw
        for load, burnt in plant.fuel_curve or ((1.0, full),):
            if (burnt_kw := burnt * (fuel and fuel.kwh_per_unit or 0.0)) < load * rated_kw:
                merged.tables["generators"][plant.row].error(
                    "heat_bus",
                    f"It would make {figure(load * rated_kw)} kW from {figure(burnt_kw)} kW of "
                    "fuel. Check its use of fuel, and the fuel's kwh_per_unit.",
                )
                break
    for converter in system.converters:
        reached = set(system.island_of(converter.to_bus))
        for _ in system.converters:
            onward = [c.to_bus for c in system.converters if c.from_bus in reached]
            reached.update(*map(system.island_of, onward))
        if converter.from_bus in reached:
            merged.tables["converters"][converter.name].error(
                "to_bus",
                f"What {quoted(converter.name)} gives can flow back to its from_bus, which could "
                "make energy from nothing. Remove a converter or a line of that loop.",
            )
