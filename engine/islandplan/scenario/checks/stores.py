"""Storage, desalination and hydrogen."""

from __future__ import annotations

import math

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import most, require_lifetime, require_order, warn_if_nothing
from islandplan.scenario.tables.merged import Merged


def check(merged: Merged) -> None:
    for row in merged.rows("storage"):
        _check_storage(row)
    for row in merged.rows("desalination"):
        warn_if_nothing(row, "capacity_m3_per_h", "it makes no water")
        if row["min_up_h"] and not row["min_load"]:
            row.needs("min_up_h", "min_load", "a min_load. Give that too, or leave this blank.")
        _require_bounded(row, "min_load", "capacity_m3_per_h")
        if not row["demand_profile"] and not merged.tables["hydrogen"]:
            row.warn("demand_profile", "Nothing uses its water. Name the series of the demand.")
    for row in merged.rows("hydrogen"):
        _check_hydrogen(row, merged)


def _check_storage(row: Row) -> None:
    warn_if_nothing(row, "energy_kwh", "it stores nothing")
    warn_if_nothing(row, "power_kw", "it cannot discharge")
    require_order(row, "min_soc", "max_soc")
    require_order(row, "min_hours", "max_hours")
    if row["min_soc"] <= row["max_soc"]:
        require_order(row, "min_soc", "initial_soc")
        require_order(row, "initial_soc", "max_soc")
    _check_hours(row)
    apart = row["charge_power_kw"] is not None or row["max_charge_power_kw"] is not None
    _require_bounded(row, "min_charge_share", "charge_power_kw" if apart else "power_kw")
    _require_bounded(row, "min_discharge_share", "power_kw")
    if apart and not most(row, "charge_power_kw") and not row["inflow_profile"]:
        row.warn(
            ("charge_power_kw", "inflow_profile"),
            f"Nothing can fill {quoted(row.name)}: its charge_power_kw is 0. For a dam, name the "
            "series of its river in inflow_profile.",
        )
    if row["cycle_life"] and not row["capex_per_kwh"]:
        row.needs("cycle_life", "capex_per_kwh", "a capex_per_kwh, which prices the wear. Give it.")
    elif row["cycle_life"]:
        require_lifetime(row, "capex_per_kwh")


def _check_hours(row: Row) -> None:
    """Whether any sizes within the ceilings keep energy ÷ power within its bounds."""
    sizes = ("energy_kwh", "max_energy_kwh", "power_kw", "max_power_kw")
    most_kwh, most_kw = most(row, "energy_kwh"), most(row, "power_kw")
    if row["min_hours"] * row["power_kw"] > most_kwh * (1 + 1e-9):
        row.error(
            ("min_hours", *sizes),
            f"At most {figure(most_kwh)} kWh with {figure(row['power_kw'])} kW is less than the "
            f"min_hours of {figure(row['min_hours'])}. Lower min_hours, or allow more energy.",
        )
    longest_h = row["max_hours"] or math.inf
    if longest_h < math.inf and row["energy_kwh"] > longest_h * most_kw * (1 + 1e-9):
        row.error(
            ("max_hours", *sizes),
            f"{figure(row['energy_kwh'])} kWh with at most {figure(most_kw)} kW is more than the "
            f"max_hours of {figure(longest_h)}. Raise max_hours, or allow more power.",
        )


def _require_bounded(row: Row, minimum: str, size: str) -> None:
    if row[minimum] and row[f"max_{size}"] == math.inf:
        row.error(
            (f"max_{size}", minimum),
            f"{minimum} switches {quoted(row.name)} on and off, which cannot be modelled for a "
            f"size without limit. Give max_{size} a number.",
        )


def _check_hydrogen(row: Row, merged: Merged) -> None:
    warn_if_nothing(row, "electrolyser_kw", "it makes no hydrogen")
    if not row["demand_profile"] and "demand_profile" not in row.broken:
        warn_if_nothing(row, "fuel_cell_kw", "nothing uses its hydrogen")
        warn_if_nothing(row, "tank_kwh", "it stores nothing")
    has_water = merged.tables["desalination"] or "desalination" in merged.incomplete
    if row["water_m3_per_kg"] and row.given("water_m3_per_kg") and not has_water:
        message = "water_m3_per_kg has no effect without a desalination plant. Leave it blank."
        row.warn("water_m3_per_kg", message)
