"""What the readers of weather downloads share."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from islandplan.authoring.importing import units
from islandplan.authoring.importing.request import TYPICAL_LEAP_YEAR, TYPICAL_YEAR, Column
from islandplan.system.horizon import Series
from islandplan.system.plants import IRRADIANCES
from islandplan.weather.steps import DAY_S, seconds

PV, WIND_OUTPUT = "pv", "wind"  # the series of plant output, as shares of capacity


def as_published(text: str) -> str:
    """The text with commas and decimal points again, after a spreadsheet has saved it."""
    text = re.sub(r'(?i)\A\s*("?sep=."?\n)?', "", text)
    lines = text.split("\n")
    sample = lines[len(lines) // 2]
    delimiter = ";" if ";" in sample else "\t" if "\t" in sample else ","
    if delimiter == "," and not re.search(r',\n|"', text[:4000]):
        return text
    saved = io.StringIO()
    writer = csv.writer(saved, lineterminator="\n")
    for line, cells in zip(
        lines, (next(csv.reader([one], delimiter=delimiter), []) for one in lines), strict=True
    ):
        while cells and not cells[-1].strip():
            cells.pop()
        if line.startswith("#"):
            saved.write(line.rstrip(delimiter) + "\n")
        else:
            writer.writerow(re.sub(r"^(\s*-?\d+),(\d+)$", r"\1.\2", cell).strip() for cell in cells)
    return saved.getvalue()


def numbers(cells: pd.Series, *, missing_from: float | None = None) -> Series:
    """Floats, with NaN for the codes that downloads use where they have no value."""
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    absent = (values <= -990) | (values >= (missing_from or np.inf))
    return np.where(absent, np.nan, values + 0.0)


def weather_columns(
    stamps_s: Series,
    values: Mapping[str, tuple[Series, str]],
    *,
    sun_at_s: float | None = None,
    sun_ends_step: bool = False,
) -> list[Column]:
    """Columns from the values and unit of each variable.

    With `sun_at_s`, sunlight was sampled that long after each stamp. Temperature and wind always
    stand for the step that their stamp falls in: to blend them would flatten the wind.
    """
    step_s = float(np.median(np.diff(stamps_s))) if len(stamps_s) > 1 else DAY_S
    phase_s = stamps_s[0] % step_s if sun_at_s is not None else 0.0
    columns = []
    for name, (series, unit) in values.items():
        column = Column(name=name, stamps_s=stamps_s, values=series, unit=units.known(unit))
        if name not in (*IRRADIANCES, PV):
            column.offset_s = -phase_s
        elif sun_at_s is not None:
            column.stamp, column.offset_s = "instant", sun_at_s
        elif sun_ends_step:
            column.stamp = "end"
        columns.append(column)
    return columns


def typical_stamps_s(count: int, utc_offset_h: float) -> Series:
    """The starts of a typical year's hours, whatever years its months came from."""
    if count not in (8760, 8784):
        raise ValueError(f"it has {count:,} rows, and a typical year has 8,760")
    year = TYPICAL_YEAR if count == 8760 else TYPICAL_LEAP_YEAR
    return seconds(pd.date_range(str(year), periods=count, freq="h")) - utc_offset_h * 3600


def require_in_order(times: pd.DatetimeIndex) -> None:
    """A typical year is placed by its rows, so none may be out of place."""
    place = (times.month * 100 + times.day) * 100 + times.hour
    if (np.diff(place) <= 0).any():
        raise ValueError(
            f"its hours are out of order at {times[np.argmax(np.diff(place) <= 0)]:%d %B}"
        )


def offset_name(utc_offset_h: float) -> str:
    hours, minutes = divmod(round(abs(utc_offset_h) * 60), 60)
    sign = "-" if utc_offset_h < 0 else "+"
    return f"UTC{sign}{hours}{f':{minutes:02}' if minutes else ''}" if utc_offset_h else "UTC"


def place(latitude: object, longitude: object, altitude: object = None) -> dict[str, float]:
    found = {"latitude_deg": latitude, "longitude_deg": longitude, "altitude_m": altitude}
    return {key: float(str(value)) for key, value in found.items() if value is not None}
