"""Warnings of prices that seem to be in another unit, or that make load cheaper to drop."""

from __future__ import annotations

import numpy as np

from islandplan.package.merged import Merged
from islandplan.package.origins import figure, quoted
from islandplan.package.rows import Row
from islandplan.package.timeseries import Timeseries

# What is a high price is known only for currencies whose unit is worth about a dollar.
_DOLLAR_LIKE = ("eur", "usd", "gbp", "chf", "cad", "aud", "nzd", "sgd", "€", "$", "£")
_MOST_PER_KWH = 5.0
_MOST_PER_KW = 50_000.0
_MOST_PER_KG = 5.0
_PRICES = (
    "variable_cost_per_kwh",
    "pv_variable_cost_per_kwh",
    "import_price_per_kwh",
    "export_price_per_kwh",
    "curtailment_cost_per_kwh",
    "shift_cost_per_kwh",
)


def check(merged: Merged, series: Timeseries) -> None:
    settings = merged.settings
    is_known = settings["currency"].casefold() in _DOLLAR_LIKE and "currency" not in settings.broken
    for row in merged.rows():
        if not (is_known and _warn_of_units(row, series)) and row.table == "generators":
            _warn_if_dearer_than_unserved(row, merged)
        if row.table == "interconnectors":
            _warn_if_export_earns_more(row, series)
    if is_known and settings["co2_price_per_kg"] > _MOST_PER_KG:
        price = settings["co2_price_per_kg"]
        message = (
            f"{figure(price)} a kg looks like a price per tonne. If so, write {price / 1e3:g}."
        )
        settings.warn("co2_price_per_kg", message)


def _values(row: Row, column: str, series: Timeseries) -> np.ndarray:
    value = row[column]
    return series.columns[value].values if isinstance(value, str) else np.array([value or 0.0])


def _warn_of_units(row: Row, series: Timeseries) -> bool:
    warned = False
    for column in row.cells:
        if column in _PRICES:
            most = _MOST_PER_KWH
        elif "capex" in column and column.endswith(("_kw", "_kwh")):
            most = _MOST_PER_KW
        else:
            continue
        usual = float(np.median(_values(row, column, series)))
        if abs(usual) > most:
            unit = "kWh" if column.endswith("kwh") else "kW"
            row.warn(
                column,
                f"{figure(usual)} a {unit} looks like a price per {unit.replace('k', 'M')}. If so, "
                f"divide it by 1,000, or head the column {column.replace('_kw', '_mw')}.",
            )
            warned = True
    return warned


def _warn_if_dearer_than_unserved(row: Row, merged: Merged) -> None:
    unserved = merged.settings["unserved_cost_per_kwh"]
    if unserved is None or "unserved_cost_per_kwh" in merged.settings.broken:
        return
    fuel = merged.tables["fuels"].get(row["fuel"])
    fuel_cost = row["fuel_per_kwh"] * fuel["price_per_unit"] if fuel else 0.0
    cost = row["variable_cost_per_kwh"] + fuel_cost
    if cost > unserved:
        row.warn(
            "fuel_per_kwh" if fuel_cost > row["variable_cost_per_kwh"] else "variable_cost_per_kwh",
            f"A kWh from {quoted(row.name)} costs {figure(cost)}, more than the {figure(unserved)} "
            "of load not served, so the plan would rather drop load. Check for a figure per MWh, "
            "or raise the setting unserved_cost_per_kwh.",
        )


def _warn_if_export_earns_more(row: Row, series: Timeseries) -> None:
    columns = ("export_price_per_kwh", "import_price_per_kwh")
    export, bought = (_values(row, column, series) for column in columns)
    comparable = 1 in (len(export), len(bought)) or len(export) == len(bought)
    if row["import_kw"] and row["export_kw"] and comparable and (export > bought).all():
        row.warn(columns, "Export always earns more than import costs. Are the two prices swapped?")
