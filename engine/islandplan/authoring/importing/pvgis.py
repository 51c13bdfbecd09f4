"""PVGIS typical years and hourly series, from a file or from its service."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
import pandas as pd
from pvlib import iotools

from islandplan.authoring.importing import downloads
from islandplan.authoring.importing.downloads import PV, numbers
from islandplan.authoring.importing.request import Reading
from islandplan.system import plants
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.weather import sun
from islandplan.weather.steps import seconds

CREDIT = "PVGIS, © European Union"
_TIMEOUT_S = 120
_VARIABLES = {
    "ghi": (plants.GHI, "W/m2"),
    "dni": (plants.DNI, "W/m2"),
    "dhi": (plants.DHI, "W/m2"),
    "poa_global": (plants.POA, "W/m2"),
    "temp_air": (plants.TEMPERATURE, "°C"),
    "wind_speed": (plants.WIND, "m/s"),
    "pressure": (plants.PRESSURE, "Pa"),
}
_COMPONENTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]


def _values(data: pd.DataFrame) -> dict[str, tuple[Series, str]]:
    return {
        name: (numbers(data[key]), unit) for key, (name, unit) in _VARIABLES.items() if key in data
    }


def read_typical(text: str, label: str) -> Reading:
    if text.startswith("{"):
        return _typical(iotools.read_pvgis_tmy(io.StringIO(text), "json"), label)
    return _typical(iotools.read_pvgis_tmy(io.BytesIO(text.encode()), "csv"), label)


def _typical(answer: tuple[pd.DataFrame, dict[str, Any]], label: str) -> Reading:
    data, meta = answer
    inputs = meta["inputs"].get("location", meta["inputs"])
    offset_h = inputs.get("irradiance_time_offset", inputs.get("irradiance time offset"))
    downloads.require_in_order(data.index)
    site = downloads.place(inputs["latitude"], inputs["longitude"], inputs["elevation"])
    return typical_year(_values(data), site, offset_h, label)


def typical_year(
    values: dict[str, tuple[Series, str]],
    site: dict[str, float],
    offset_h: float | None,
    label: str,
) -> Reading:
    """In every format the rows are UTC hours, and the sun was sampled `offset_h` into each."""
    stamps_s = downloads.typical_stamps_s(len(values[plants.GHI][0]), 0)
    if offset_h is None:
        offset_h = _offset_from_sun_h(values, stamps_s, plants.Site(**site))
    note = f"Rows are hours of UTC, with the sun sampled at minute {offset_h * 60:.0f} of each."
    return Reading(
        label=label,
        format="PVGIS typical year",
        columns=downloads.weather_columns(stamps_s, values, sun_at_s=offset_h * 3600),
        site={**site, "wind_height_m": 10.0},
        typical=True,
        credit=CREDIT,
        notes=[note],
    )


def _offset_from_sun_h(
    values: dict[str, tuple[Series, str]], stamps_s: Series, site: plants.Site
) -> float:
    """Older files do not say. It is the moment at which beam and diffuse add up to global."""
    ghi, dni, dhi = (values[name][0] for name in (plants.GHI, plants.DNI, plants.DHI))

    def misfit(offset_h: float) -> float:
        cos_zenith = sun.at(stamps_s + offset_h * 3600, site).cos_zenith
        return float(np.nansum(np.abs(dni * cos_zenith + dhi - ghi)))

    return float(min(np.arange(-12, 13) / 12, key=misfit))


def read_hourly(text: str, label: str) -> Reading:
    kind = "json" if text.startswith("{") else "csv"
    return _hourly(iotools.read_pvgis_hourly(io.StringIO(text), kind), label)


def _leading_number(inputs: dict[str, Any], pattern: str) -> float | None:
    written = next((str(v) for key, v in inputs.items() if re.search(pattern, key)), "")
    found = re.match(r"-?[\d.]+", written)
    return float(found.group()) if found else None


def _hourly(answer: tuple[pd.DataFrame, dict[str, Any]], label: str) -> Reading:
    data, meta = answer
    inputs = meta["inputs"]
    location = inputs.get("location", inputs)
    site: dict[str, Any] = downloads.place(
        *(location[k] for k in ("latitude", "longitude", "elevation"))
    )
    if "mounting_system" in inputs:
        plane = inputs["mounting_system"].get("fixed", {})
        tilt, azimuth = (plane.get(key, {}).get("value") for key in ("slope", "azimuth"))
        peak_kw = (inputs.get("pv_module") or {}).get("peak_power")
    else:
        tilt, azimuth, peak_kw = (_leading_number(inputs, k) for k in ("Slope", "Azimuth", "kWp"))
    is_fixed = tilt is not None and azimuth is not None
    if "poa_direct" in data:
        data = data.assign(poa_global=data[_COMPONENTS].sum(axis=1))
    notes = ["Times are in UTC, and are the moments at which the sun was sampled."]
    if is_fixed and tilt == 0:
        data = data.rename(columns={"poa_global": "ghi", "poa_sky_diffuse": "dhi"})
    else:
        site["plane_tilt_deg"] = float(tilt) if is_fixed else None
        site["plane_azimuth_deg"] = (azimuth + 180.0) % 360 if is_fixed else None
        plane_name = f"a plane tilted {tilt:g}°" if is_fixed else "a tracker's plane"
        notes.append(f"Its irradiance is in {plane_name}, so a plant cannot choose another.")
    values = _values(data)
    if "P" in data and peak_kw:
        values[PV] = numbers(data["P"]) / peak_kw, "W/kWp"
    return Reading(
        label=label,
        format="PVGIS hourly series",
        columns=downloads.weather_columns(seconds(data.index), values, sun_at_s=0.0),
        site={**site, "wind_height_m": 10.0},
        credit=CREDIT,
        notes=notes,
    )


def fetch(
    latitude_deg: float, longitude_deg: float, years: tuple[int, int] | None, url: str | None
) -> Reading:
    """The typical year, or else these years."""
    where = {"url": url.rstrip("/") + "/"} if url else {}
    label = f"PVGIS at {latitude_deg:g}, {longitude_deg:g}"
    otherwise = "download the file from PVGIS in a browser and import that"
    try:
        if years:
            answer = iotools.get_pvgis_hourly(
                latitude_deg, longitude_deg, *years, timeout=_TIMEOUT_S, **where
            )
            return _hourly(answer, label)
        answer = iotools.get_pvgis_tmy(latitude_deg, longitude_deg, timeout=_TIMEOUT_S, **where)
        return _typical(answer, label)
    except (ValueError, LookupError, TypeError, AttributeError) as fault:
        if type(fault).__name__ in ("MissingSchema", "InvalidSchema", "InvalidURL"):
            raise InvalidInput(f"'{url}' is no web address. Correct --pvgis-url.") from fault
        raise InvalidInput(
            f"The answer of PVGIS is no weather. Try later, or {otherwise}."
        ) from fault
    except OSError as fault:  # every failure of the requests library is one
        if type(fault).__name__ != "HTTPError":
            what = (
                "did not answer in time"
                if "Timeout" in type(fault).__name__
                else "cannot be reached"
            )
            raise InvalidInput(f"PVGIS {what}. Check the connection, or {otherwise}.") from fault
        reason = str(fault).partition(" for url")[0][:300].rstrip(". ")
        hint = (
            "Take a point on land, a little inland"
            if "sea" in reason
            else "Check the place and years"
        )
        hint = "Try later" if getattr(fault, "response", None) is not None else hint
        raise InvalidInput(f"PVGIS refused: {reason}. {hint}.") from fault
