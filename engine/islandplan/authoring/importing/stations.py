"""EPW, TMY3 and NSRDB files, through pvlib's readers."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd
from pvlib import iotools

from islandplan.authoring.importing import downloads, pvgis
from islandplan.authoring.importing.downloads import numbers, offset_name
from islandplan.authoring.importing.request import TYPICAL_YEAR, Reading
from islandplan.system import plants
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S, seconds

# pvlib's name, ours, and the value from which EPW means that there is none.
_VARIABLES = (
    ("ghi", plants.GHI, "W/m2", 9999),
    ("dni", plants.DNI, "W/m2", 9999),
    ("dhi", plants.DHI, "W/m2", 9999),
    ("temp_air", plants.TEMPERATURE, "°C", 99.9),
    ("wind_speed", plants.WIND, "m/s", 999),
    ("atmospheric_pressure", plants.PRESSURE, "Pa", 999_999),
    ("pressure", plants.PRESSURE, "mbar", 9999),
)


def _values(data: pd.DataFrame) -> dict[str, tuple[Series, str]]:
    return {
        name: (numbers(data[key], missing_from=code), unit)
        for key, name, unit, code in _VARIABLES
        if key in data
    }


def _hours_ending(utc_offset_h: float) -> str:
    return f"Times are in {offset_name(utc_offset_h)} all year, and end their hour."


def read_epw(text: str, label: str) -> Reading:
    data, meta = iotools.read_epw(io.StringIO(text))
    site = downloads.place(meta["latitude"], meta["longitude"], meta["altitude"])
    head = text[:20_000]
    sampled = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", head)
    if data.index.has_duplicates:
        raise ValueError("it has several rows an hour, and only hourly EPW files are read")
    last = re.search(r"(?m)^DATA PERIODS.*,\s*(\d+)/\s*(\d+)(?:/\d+)?\s*$", head)
    if last and (data.index[-1].month, data.index[-1].day) < (int(last[1]), int(last[2])):
        raise ValueError(f"it ends on {data.index[-1]:%d %B}, before the day that its header gives")
    # Real weather may run from July to June, with or without 29 February.
    apart_h = np.diff(seconds(data.index)) / 3600
    is_unbroken = ((apart_h == 1) | (apart_h == 25)).all()
    is_typical = data["year"].nunique() > 1 and len(data) <= 8784 and not is_unbroken
    if is_typical:
        downloads.require_in_order(data.index)
    if sampled or meta["data_type"] == "ECMWF/ERA":
        # PVGIS declares a zone but writes UTC, and counts its offset from the hour's end.
        offset_h = float(sampled[1]) + 1 if sampled else None
        reading = pvgis.typical_year(_values(data), site, offset_h, label)
        reading.notes.append(f"The zone that it declares, {offset_name(meta['TZ'])}, was not used.")
        return reading
    stamps_s = (
        downloads.typical_stamps_s(len(data), meta["TZ"]) if is_typical else seconds(data.index)
    )
    return Reading(
        label=label,
        format="EPW weather file",
        columns=downloads.weather_columns(stamps_s, _values(data)),
        site={**site, "wind_height_m": 10.0},
        typical=is_typical,
        credit=f"EPW weather of {meta['city']} ({meta['data_type']})",
        notes=[_hours_ending(meta["TZ"])],
    )


def read_tmy3(text: str, label: str) -> Reading:
    data, meta = iotools.read_tmy3(io.StringIO(text), coerce_year=TYPICAL_YEAR)
    stamps_s = downloads.typical_stamps_s(len(data), meta["TZ"])
    downloads.require_in_order(data.index - pd.Timedelta(hours=1))
    site = downloads.place(meta["latitude"], meta["longitude"], meta["altitude"])
    station = meta["Name"].strip('"').title()
    return Reading(
        label=label,
        format="TMY3 typical year",
        columns=downloads.weather_columns(stamps_s, _values(data)),
        site={**site, "wind_height_m": 10.0},
        typical=True,
        credit=f"TMY3 of {station}, National Renewable Energy Laboratory",
        notes=[_hours_ending(meta["TZ"])],
    )


def read_nsrdb(text: str, label: str) -> Reading:
    head, values, rest = text.split("\n", 2)
    stated = dict(zip(head.split(","), values.split(","), strict=False))
    utc_offset_h = float(stated["Time Zone"])
    # pvlib takes only whole hours and metres, so the site is read here and the rows there.
    plain = "Latitude,Longitude,Time Zone,Local Time Zone,Elevation\n0,0,0,0,0\n"
    data, _ = iotools.read_nsrdb_psm4(io.StringIO(plain + rest))
    stamps_s = seconds(data.index) - utc_offset_h * 3600
    is_typical = len(data) == 8760 and np.abs(np.diff(stamps_s)).max() > 300 * DAY_S
    if is_typical:
        downloads.require_in_order(data.index)
        stamps_s = downloads.typical_stamps_s(8760, utc_offset_h) + 60.0 * data.index[0].minute
    site = downloads.place(stated["Latitude"], stated["Longitude"], stated["Elevation"])
    return Reading(
        label=label,
        format="NSRDB download",
        columns=downloads.weather_columns(stamps_s, _values(data), sun_at_s=0.0),
        site={**site, "wind_height_m": 2.0},
        typical=bool(is_typical),
        credit="NSRDB, National Renewable Energy Laboratory",
        notes=[f"Times are in {offset_name(utc_offset_h)}, and are moments. Its wind is at 2 m."],
    )
