"""Warnings of prices that seem to be in another unit, or that make load cheaper to drop."""

from __future__ import annotations

import math

import numpy as np

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import most
from islandplan.scenario.series.timeseries import Timeseries
from islandplan.scenario.tables.merged import Merged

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
    "tariff_per_kwh",
)


def check(merged: Merged, series: Timeseries) -> None:
    settings = merged.settings
    is_known = settings["currency"].casefold() in _DOLLAR_LIKE and "currency" not in settings.broken
    for row in merged.rows():
        warned = is_known and _warn_of_units(row, series)
        if row.table in ("generators", "interconnectors") and not warned:
            _warn_if_dearer_than_unserved(row, merged, series)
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
            highest = _MOST_PER_KWH
        elif "capex" in column and column.endswith(("_kw", "_kwh")):
            highest = _MOST_PER_KW
        else:
            continue
        usual = float(np.median(_values(row, column, series)))
        if abs(usual) > highest:
            unit = "kWh" if column.endswith("kwh") else "kW"
            row.warn(
                column,
                f"{figure(usual)} a {unit} looks like a price per {unit.replace('k', 'M')}. If so, "
                f"divide it by 1,000, or head the column {column.replace('_kw', '_mw')}.",
            )
            warned = True
    return warned


def _warn_if_dearer_than_unserved(row: Row, merged: Merged, series: Timeseries) -> None:
    unserved = merged.settings["unserved_cost_per_kwh"]
    if unserved is None or "unserved_cost_per_kwh" in merged.settings.broken:
        return
    if any(merged.settings[s] is not None for s in ("max_shortage_share", "max_unserved_share")):
        return  # a limit, and not the price, keeps the load served
    column = "variable_cost_per_kwh" if row.table == "generators" else "import_price_per_kwh"
    cost = float(np.median(_values(row, column, series)))
    if row.table == "generators" and (fuel := merged.tables["fuels"].get(row["fuel"])):
        curve = row["fuel_curve"]
        engine_kw = row["unit_kw"] or most(row, "capacity_kw") or math.inf
        per_kwh = curve[-1][1] / engine_kw if curve else row["fuel_per_kwh"]
        fuel_cost = per_kwh * float(np.median(_values(fuel, "price_per_unit", series)))
        if fuel_cost > cost:
            column = "fuel_curve" if curve else "fuel_per_kwh"
        cost += fuel_cost
    if cost > unserved:
        row.warn(
            column,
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
