"""From the cells that name a series to that series, in the column's unit and within its range."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from islandplan.scenario.cells.conversion import allowed, outside
from islandplan.scenario.cells.headers import columns_of, series_name
from islandplan.scenario.cells.origins import Origin, choices, figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.plants.profiles import Plants
from islandplan.scenario.series.timeseries import Column, Timeseries, in_units_of_kw
from islandplan.scenario.tables.merged import Merged
from islandplan.system.fields import Field
from islandplan.system.parts import DEFAULT_LOAD, FORECAST_SUFFIX
from islandplan.system.plants import VARIABLES, WIND, weather_variable

_ROUNDING = 1e-9  # how far a computed series may stray from its range


def bind(merged: Merged, series: Timeseries, plants: Plants) -> None:
    """Leave each such cell with the name of a series that can be used as it is."""
    named = {
        series_name(row[column])[0]
        for rows in merged.tables.values()
        for row in rows.values()
        for column in _series_columns(row)
    }
    unused = {name: column for name, column in series.columns.items() if name not in named}
    for row in merged.rows():
        for column in _series_columns(row):
            if not (column == "pv_profile" and _takes_plant_output(row, merged, series, plants)):
                _bind(row, column, series)
    _warn_of_unused(merged, series, unused)
    if not merged.tables["loads"] and DEFAULT_LOAD in series.columns:
        _check_range(
            merged.settings, "the load", columns_of("loads")["profile"], series, DEFAULT_LOAD
        )


def readers(merged: Merged, plants: Plants, names: Iterable[str]) -> dict[str, list[str]]:
    """The rows that read each of these series. Ask before `bind`, which renames scaled ones."""
    found: dict[str, list[str]] = {name: [] for name in names}
    for row in merged.rows():
        read = [series_name(row[column])[0] for column in _series_columns(row)]
        if plant := plants.checked.get(row.name):
            of_kind = (v for v in VARIABLES if (v == WIND) == (plant.kind == "wind"))
            read += [f"{plant.site}_{variable}" for variable in of_kind]
        for name in found.keys() & read:
            found[name].append(row.name)
    if DEFAULT_LOAD in found and not merged.tables["loads"]:
        found[DEFAULT_LOAD].append("the load")
    return found


def plant_series(generator: str) -> str:
    """No series of a file has this name: those are in lower case, without spaces."""
    return f"{generator} profile"


def _takes_plant_output(home: Row, merged: Merged, series: Timeseries, plants: Plants) -> bool:
    """Roofs may name a generator that describes its PV plant, in place of a series."""
    name = home["pv_profile"]
    if series_name(name)[0] in series.columns or name not in plants.described:
        return False
    kind = merged.tables["generators"][name]["kind"]
    if kind != "pv":
        home.refuse("pv_profile", f"{quoted(name)} is a {kind} plant. Name a PV plant or a series.")
    elif home.cells["pv_profile"].factor != 1:
        home.refuse("pv_profile", f"The output of {quoted(name)} cannot be scaled. Set its losses.")
    else:
        home.amend("pv_profile", plant_series(name))
    return True


def _series_columns(row: Row) -> list[str]:
    return [
        column
        for column, cell in row.cells.items()
        if row.fields[column].type in ("series", "number_or_series") and isinstance(cell.value, str)
    ]


def _warn_of_unused(merged: Merged, series: Timeseries, unused: dict[str, Column]) -> None:
    """A base may hold series for its variants to choose from; what a variant adds is meant."""
    if merged.incomplete or any(row.broken for row in merged.rows()):
        return
    eldest = min((column.level for column in series.columns.values()), default=0)
    for name, column in unused.items():
        if weather_variable(name) or name.endswith(FORECAST_SUFFIX):
            continue
        if name == DEFAULT_LOAD and merged.tables["loads"]:
            merged.findings.warn(
                column.origin,
                f"{DEFAULT_LOAD} is not counted: the package has a loads table, and no row of it "
                "names this series. To count it, add a row with it as the profile.",
            )
        elif name != DEFAULT_LOAD and column.level > eldest:
            others = (other for other, c in series.columns.items() if c.level < column.level)
            merged.findings.warn(
                column.origin,
                f"No row uses {quoted(name)}, and it replaces no series of the parent."
                f"{choices(name, others)}",
            )


def _bind(row: Row, column: str, series: Timeseries) -> None:
    cell, field = row.cells[column], row.fields[column]
    name = series_name(cell.value)[0]
    if name not in series.columns:
        if series.whole:
            what = "not a" if field.type == "series" else "neither a number nor a"
            hint = choices(name, series.columns, " Add it to the timeseries.")
            row.error(column, f"{quoted(cell.value)} is {what} series of the timeseries.{hint}")
        row.give_up(column)
        return
    words = set(name.split("_"))
    exponent = 0 if words & {"kw", "kwh"} else cell.exponent  # the series' own unit comes first
    if "mwh" in words and field.unit.endswith("/kWh"):
        exponent = -3
    elif "mwh" in words and field.unit == "kW":
        remedy = "Give the mean power of each step, under a name that ends in _mw or _kw."
        row.refuse(column, f"{quoted(cell.value)} is an energy, by its name. {remedy}")
        return
    elif "kwh" in words and field.unit == "kW" and not _is_hourly(series):
        remedy = "If it is the energy of each step, divide it by the step's hours."
        row.warn(column, f"{quoted(cell.value)} is read as the mean kW of each step. {remedy}")
    if exponent or cell.factor != 1:
        source = series.columns[name]
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = replace(source, values=in_units_of_kw(source.values, exponent) * cell.factor)
        if cell.factor != 1:
            scaled = replace(scaled, origin=cell.origin, row_numbers=None)
        name = f"{name} * {cell.factor * 10.0**exponent:.15g}"
        series.columns[name] = scaled
    row.amend(column, name)
    if not _check_range(row, f"the {column} of {quoted(row.name)}", field, series, name):
        row.give_up(column)


def _is_hourly(series: Timeseries) -> bool:
    return series.times is None or (series.times[1] - series.times[0]).total_seconds() == 3600


def _check_range(row: Row, use: str, field: Field, series: Timeseries, name: str) -> bool:
    column = series.columns[name]
    values = column.values
    wrong = outside(field, values) & ~np.isnan(values)
    if column.row_numbers is not None:
        wrong &= np.isfinite(values)  # reported where the file is read
    if not wrong.any():
        return True
    if allowed(field):
        clipped = np.clip(values, field.low, field.high)
        if (abs(clipped - values)[wrong] <= _ROUNDING).all() and not outside(field, clipped).any():
            series.columns[name] = replace(column, values=clipped)
            return True
    row.findings.error(*_range_fault(column, field, use, np.flatnonzero(wrong)))
    return False


def _range_fault(column: Column, field: Field, use: str, wrong: np.ndarray) -> tuple[Origin, str]:
    values = column.values[wrong]
    remedy = "Correct it."
    if field.unit == "share" and values[0] > 1:
        remedy = "Shares are fractions: divide by the capacity, or by 100 if these are percentages."
    others = ""
    if len(wrong) > 1:
        farthest = figure(values[np.argmax(abs(values))])
        others = f" {len(wrong):,} steps are out of range, as far as {farthest}."
    must = allowed(field) if abs(values[0]) < 1e15 else "a plausible number"
    message = f"{figure(values[0])} is out of range: as {use}, it must be {must}.{others} {remedy}"
    return column.at(wrong[0]), message
