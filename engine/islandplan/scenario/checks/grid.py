"""Buses, lines, cables and reserve rules."""

from __future__ import annotations

from islandplan.scenario.cells.origins import quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import require_lifetime, warn_if_nothing
from islandplan.scenario.tables.merged import Merged

_PHYSICAL = ("length_km", "voltage_kv", "reactance_ohm_per_km")
_REQUIREMENTS = (
    "load_share",
    "renewable_share",
    "pv_share",
    "wind_share",
    "fixed_kw",
    "largest_unit_share",
)
_NEED_A_RATING = {
    "import_kw": (
        "import_price_per_kwh",
        "co2_kg_per_kwh",
        "renewable_share",
        "demand_charge_per_kw_month",
    ),
    "export_kw": ("export_price_per_kwh", "export_renewable_only"),
}


def check(merged: Merged) -> None:
    for row in merged.rows("buses"):
        if (row["latitude"] is None) != (row["longitude"] is None):
            row.error(("latitude", "longitude"), "Half of the place is missing. Give both or none.")
    for row in merged.rows("lines"):
        _check_line(row)
    for row in merged.rows("interconnectors"):
        _check_cable(row)
    for row in merged.rows("reserves"):
        _check_reserve(row)


def _check_line(row: Row) -> None:
    warn_if_nothing(row, "capacity_kw", "nothing flows on it")
    if row["from_bus"] and row["from_bus"] == row["to_bus"]:
        row.error(
            ("to_bus", "from_bus"),
            f"The line {quoted(row.name)} runs from {quoted(row['to_bus'])} to itself. Name "
            "another bus at one end.",
        )
    given = [column for column in _PHYSICAL if row[column]]
    missing = [column for column in _PHYSICAL if not row[column]]
    if row["one_way"] and (given or row["reactance_pu"]):
        row.error(
            ("one_way", "reactance_pu", *given),
            "A line with a reactance carries power as physics dictates, so it cannot be one_way. "
            "Leave its reactance blank if it is a converter.",
        )
    elif given and row["reactance_pu"]:
        row.error(
            ("reactance_pu", *given),
            f"Both reactance_pu and {given[0]} give the reactance. Keep either reactance_pu, or "
            "length_km, voltage_kv and reactance_ohm_per_km.",
        )
    elif given and missing:
        row.error(
            (*missing, *given),
            f"{given[0]} gives no reactance without {' and '.join(missing)}. Give all three, or "
            "none for a controllable link.",
        )


def _check_cable(row: Row) -> None:
    require_lifetime(row, "build_cost")
    if not any(rating in row.cells for rating in _NEED_A_RATING):
        message = f"{quoted(row.name)} carries nothing. Give import_kw, export_kw or both."
        row.warn(tuple(_NEED_A_RATING), message)
        return
    for rating, columns in _NEED_A_RATING.items():
        for column in columns:
            if row[column] and rating not in row.cells:
                row.warn(
                    (column, rating), f"{column} has no effect without {rating}. Give that too."
                )
    if row["import_kw"] and "import_price_per_kwh" not in row.cells:
        message = "Its import is free. Give import_price_per_kwh, or 0 if that is meant."
        row.warn("import_price_per_kwh", message)


def _check_reserve(row: Row) -> None:
    if not any(column in row.cells for column in _REQUIREMENTS):
        message = f"{quoted(row.name)} requires nothing. Give any of {', '.join(_REQUIREMENTS)}."
        row.warn(_REQUIREMENTS, message)
    for column in ("covers_cables", "covers_storage", "covers_renewables"):
        if row[column] and not row["largest_unit_share"]:
            row.needs(column, "largest_unit_share", "a largest_unit_share. Give that too.")
    if row["largest_unit_share"] and row["direction"] == "down":
        row.warn(
            ("largest_unit_share", "direction"),
            "The loss of a generator calls for up reserve, and this row is down. Check the row.",
        )
    if row["respects_lines"] and not row["buses"]:
        remedy = "`buses`: with none, no line leads into them. Name those that need the reserve."
        row.needs("respects_lines", "buses", remedy)
