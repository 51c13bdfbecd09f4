"""Downloads from NASA POWER, Open-Meteo and Renewables.ninja, for which pvlib reads no files."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from islandplan.authoring.importing import downloads
from islandplan.authoring.importing.downloads import PV, WIND_OUTPUT, numbers, offset_name
from islandplan.authoring.importing.request import Reading
from islandplan.files import typed_dates
from islandplan.system import plants
from islandplan.system.horizon import Series
from islandplan.weather.steps import seconds

# The names that each service has for a variable, the best first.
_NASA = {
    plants.GHI: "ALLSKY_SFC_SW_DWN",
    plants.DNI: "ALLSKY_SFC_SW_DNI",
    plants.DHI: "ALLSKY_SFC_SW_DIFF",
    plants.TEMPERATURE: "T2M",
    plants.PRESSURE: "PSC PS",
}
_OPEN_METEO = {
    plants.GHI: "shortwave_radiation shortwave_radiation_sum",
    plants.DNI: "direct_normal_irradiance",
    plants.DHI: "diffuse_radiation",
    plants.POA: "global_tilted_irradiance",
    plants.TEMPERATURE: "temperature_2m temperature_2m_mean",
    plants.PRESSURE: "surface_pressure",
}
_NINJA = {
    plants.GHI: "swgdn irradiance_surface radiation_surface",
    plants.TEMPERATURE: "t2m temperature",
}


def _table(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), index_col=False).dropna(how="all")


def _picked(
    data: pd.DataFrame, unit_of: Mapping[str, str], names: Mapping[str, str]
) -> dict[str, tuple[Series, str]]:
    values = {}
    for variable, keys in names.items():
        if key := next((key for key in keys.split() if key in data), None):
            values[variable] = numbers(data[key]), unit_of[key]
    return values


def _wind_at(
    data: pd.DataFrame, pattern: str, wanted_m: float | None, site: dict[str, Any]
) -> dict[str, str]:
    """Of the heights in the file, the one asked for, or else the highest."""
    heights = {float(m[1]): key for key in data if (m := re.fullmatch(pattern, key))}
    if not heights:
        return {}
    site["wind_height_m"] = wanted_m if wanted_m in heights else max(heights)
    return {plants.WIND: heights[site["wind_height_m"]]}


def _stamps_s(cells: pd.Series, utc_offset_h: float) -> Series:
    shown = typed_dates.parse_stamps(pa.array(cells.astype(str).tolist(), pa.string()))
    if np.isnat(shown.wall).any():
        raise ValueError(f"'{cells.iloc[int(np.isnat(shown.wall).argmax())]}' is not a time")
    offset_s = np.where(np.isnan(shown.offset_s), utc_offset_h * 3600, shown.offset_s)
    return seconds(pd.DatetimeIndex(shown.wall)) - offset_s


def _found(pattern: str, text: str, what: str) -> str:
    found = re.search(pattern, text, re.IGNORECASE)
    if found is None:
        raise ValueError(f"its header does not give the {what}")
    return found[1]


def read_nasa_power(text: str, label: str, wind_height_m: float | None) -> Reading:
    if text.startswith("{"):
        content = json.loads(text)
        longitude, latitude, altitude = content["geometry"]["coordinates"]
        data = pd.DataFrame(content["properties"]["parameter"])
        unit_of = {key: about["units"] for key, about in content["parameters"].items()}
        standard, wall = content["header"]["time_standard"], _stamps_s(data.index.to_series(), 0)
    else:
        head, _, body = text.partition("-END HEADER-")
        latitude, longitude = (
            _found(rf"{k}\s+(-?[\d.]+)", head, k) for k in ("latitude", "longitude")
        )
        altitude = next(iter(re.findall(r"= (-?[\d.]+) meters", head)), None)
        unit_of = dict(re.findall(r'(?m)^"?(\w+) .*\(([^()]*)\)[\s"]*$', head))
        standard, data = "UTC" if re.search(r"\bin UTC\b", head) else "LST", _table(body)
        if "DOY" in data:
            days = pd.to_datetime(data["YEAR"] * 1000 + data["DOY"], format="%Y%j")
        elif "DY" in data:
            days = pd.to_datetime({"year": data["YEAR"], "month": data["MO"], "day": data["DY"]})
        else:
            raise ValueError(
                "it has no hours or days; monthly means go to `islandplan synth weather`"
            )
        wall = seconds(pd.DatetimeIndex(days)) + 3600.0 * np.asarray(data.get("HR", 0))
    site: dict[str, Any] = downloads.place(latitude, longitude, altitude)
    # Its local solar time is that of the nearest meridian of a whole hour.
    utc_offset_h = 0 if standard == "UTC" else round(site["longitude_deg"] / 15)
    names = {**_NASA, **_wind_at(data, r"WS(\d+)M", wind_height_m, site)}
    return Reading(
        label=label,
        format="NASA POWER download",
        columns=downloads.weather_columns(
            wall - utc_offset_h * 3600, _picked(data, unit_of, names)
        ),
        site=site,
        credit="NASA POWER project, Langley Research Center",
        notes=[f"Times are in {offset_name(utc_offset_h)}, and start their step; -999 is a gap."],
    )


def read_open_meteo(text: str, label: str, wind_height_m: float | None) -> Reading:
    if text.startswith("{"):
        stated = json.loads(text)
        key = next(key for key in ("hourly", "minutely_15", "daily") if key in stated)
        data, unit_of = pd.DataFrame(stated[key]), stated[f"{key}_units"]
    else:
        head, *blocks = re.split(r"(?m)^(?=(?:location_id,)?time,)", text)
        places = _table(head)
        if len(places) > 1:
            raise ValueError("it holds several places, and one is read at a time")
        stated, data = places.iloc[0], _table(max(blocks, key=len))
        unit_of = {key.split(" (")[0]: key.partition(" (")[2].rstrip(")") for key in data}
        data.columns = list(unit_of)
    site: dict[str, Any] = downloads.place(
        *(stated[k] for k in ("latitude", "longitude", "elevation"))
    )
    utc_offset_h = float(stated["utc_offset_seconds"]) / 3600  # one offset for the whole file
    stamps_s = _stamps_s(data["time"], utc_offset_h)
    instants = "shortwave_radiation_instant" in data and "shortwave_radiation" not in data
    names = {
        name: f"{keys.split()[0]}_instant" if instants and name in plants.IRRADIANCES else keys
        for name, keys in _OPEN_METEO.items()
    }
    names.update(_wind_at(data, r"wind_?speed_(\d+)m(?:_mean)?", wind_height_m, site))
    values = _picked(data, unit_of, names)
    if plants.GHI in values:
        values.pop(plants.POA, None)
    elif plants.DHI in values and "direct_radiation" in data:
        values[plants.GHI] = values[plants.DHI][0] + numbers(data["direct_radiation"]), "W/m2"
    ends = not instants and "shortwave_radiation_sum" not in data
    sunlight = "is the mean of the step before each" if ends else "is as stamped"
    return Reading(
        label=label,
        format="Open-Meteo download",
        columns=downloads.weather_columns(
            stamps_s, values, sun_at_s=0.0 if instants else None, sun_ends_step=ends
        ),
        site=site,
        credit="Open-Meteo, CC BY 4.0",
        notes=[f"Times are in {offset_name(utc_offset_h)}; sunlight {sunlight}."],
    )


def read_ninja(text: str, label: str) -> Reading:
    head = "\n".join(re.findall(r'(?m)^"?#.*', text[:20_000])).replace('""', '"')
    data = _table(re.sub(r'(?m)^"?#.*\n', "", text))
    stamps_s = _stamps_s(data["time"], 0)
    notes, site = ["Times are in UTC, and start their step."], {}
    if "electricity" in data:
        capacity_kw = float(_found(r'"?capacity"?: *"?([\d.]+)', head, "capacity"))
        kind = WIND_OUTPUT if re.search("wind", head.partition("\n")[0], re.IGNORECASE) else PV
        values = {kind: (numbers(data["electricity"]) / capacity_kw, "share")}
        notes.append(
            f"Its kW were divided by the {capacity_kw:,g} kW of plant that its header names."
        )
    else:
        site = downloads.place(
            *(_found(rf'"{k}": *"?(-?[\d.]+)', head, "place") for k in ("lat", "lon"))
        )
        unit_of = dict(re.findall(r"(\w+) in ([^,\n]+)", head))
        values = _picked(data, unit_of, _NINJA)
    return Reading(
        label=label,
        format="Renewables.ninja download",
        columns=downloads.weather_columns(stamps_s, values),
        site=site,
        credit="Renewables.ninja, CC BY-NC 4.0",
        notes=notes,
    )
