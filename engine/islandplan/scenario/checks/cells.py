"""Each cell on its own: present where it is required, in its range, and in its final type."""

from __future__ import annotations

import re
from datetime import timedelta

import pandas as pd

from islandplan.files import typed_dates
from islandplan.scenario.cells.conversion import number_fault
from islandplan.scenario.cells.headers import shifted
from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.tables.merged import Merged

_DAY = r"\d{4}-\d\d-\d\d"
_MOMENT = rf"{_DAY}(?:[T ]\d\d?:\d\d(?::\d\d)?(?:Z|[+-]\d\d:?\d\d)?)?"
_PERIOD = re.compile(rf"({_MOMENT}) ?/ ?({_MOMENT})")


def check(merged: Merged) -> None:
    _check_timezone(merged.settings)
    for row in dict.fromkeys((merged.settings, *merged.rows(), *merged.plant_rows())):
        for column, field in row.fields.items():
            value = row[column]
            if field.required and value is None:
                row.refuse(
                    column, f"{quoted(row.name)} has no {column}, which is required. Give it."
                )
            elif column not in row.cells:
                continue
            elif field.type in ("number", "integer", "number_or_series"):
                _check_number(row, column)
            elif field.type == "periods" and isinstance(value, str):
                _read_periods(row, column, merged.settings["timezone"])


def _check_timezone(settings: Row) -> None:
    try:
        zone = typed_dates.find_zone(settings["timezone"])
    except ValueError as fault:
        settings.refuse("timezone", str(fault))
        return
    if "timezone" in settings.cells:
        settings.amend("timezone", str(zone))  # a spelling that pandas knows too


def _check_number(row: Row, column: str) -> None:
    value, field = row[column], row.fields[column]
    if value is None or isinstance(value, str):
        return
    if isinstance(value, dict):
        for year, number in value.items():
            if fault := number_fault(field, number):
                row.refuse(column, f"For {year}, {fault}")
        return
    if fault := number_fault(field, value):
        cell = row.cells[column]
        if cell.exponent and fault.startswith(figure(value)):
            written = figure(shifted(value, -cell.exponent))
            fault = f"{written}, which as {column} is {fault.replace(' is ', ', is ', 1)}"
        row.refuse(column, fault)
    elif field.type == "integer":
        row.amend(column, int(value))


def _read_periods(row: Row, column: str, zone: str) -> None:
    text = row[column]
    if _PERIOD.sub("", text).strip(" ,;\n"):
        row.refuse(
            column,
            f"{quoted(text)} is not a list of periods. Write each as start/end, year first, such "
            "as 2030-03-01/2030-03-15 or 2030-03-01T08:00/2030-03-01T18:00.",
        )
        return
    periods: list[tuple[pd.Timestamp, pd.Timestamp]] = []
    for written in _PERIOD.findall(text):
        try:
            start, end = (typed_dates.parse_stamp(moment, zone) for moment in written)
        except ValueError as fault:
            row.refuse(column, str(fault))
            return
        if end - start <= timedelta(0):
            remedy = "The end is not included: for one whole day, end on the next."
            row.refuse(column, f"{'/'.join(written)} does not end after it starts. {remedy}")
            return
        periods.append((start, end))
    row.amend(column, tuple(periods))
