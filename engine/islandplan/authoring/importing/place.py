"""The site that imported weather belongs to, and whether its clock fits the sun there."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from islandplan.authoring.editing import Edit
from islandplan.authoring.importing.request import Reading, Request
from islandplan.authoring.importing.tracks import Track
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import find_zone
from islandplan.scenario.cells.conversion import number_fault
from islandplan.scenario.cells.origins import Findings, listed
from islandplan.scenario.plants import sites
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.fields import declared_fields
from islandplan.system.plants import (
    DEFAULT_SITE,
    GHI,
    IRRADIANCES,
    POA,
    WIND,
    Site,
    weather_variable,
)
from islandplan.weather.steps import HOUR_S, moments

FLAGS = {
    "latitude_deg": "--latitude",
    "longitude_deg": "--longitude",
    "altitude_m": "--altitude-m",
    "wind_height_m": "--wind-height-m",
    "plane_tilt_deg": "--plane-tilt-deg",
    "plane_azimuth_deg": "--plane-azimuth-deg",
}
_DESCRIBES = {"wind_height_m": WIND, "plane_tilt_deg": POA, "plane_azimuth_deg": POA}
_FROM_A_MAST = ("log", "EPW weather file", "TMY3 typical year")  # whose height the planner may know
_SAME_PLACE_DEG = 0.5


def check_flags(place: dict[str, float]) -> None:
    for key, value in place.items():
        if fault := number_fault(declared_fields(Site)[key], value):
            raise WrongUsage(f"{FLAGS[key]}: {fault}")
    for first, second in (
        ("latitude_deg", "longitude_deg"),
        ("plane_tilt_deg", "plane_azimuth_deg"),
    ):
        if (first in place) != (second in place):
            raise WrongUsage(f"Give {FLAGS[first]} and {FLAGS[second]} together.")


def known_sites(edit: Edit) -> dict[str, Site]:
    found = sites.read_sites(edit.line, [*edit.stored, *edit.synthetic], Findings())
    return {name: site for name, site in found.items() if site}


def by_site(request: Request, readings: list[Reading]) -> list[tuple[Request, list[Reading]]]:
    """The import as each site sees it. A series belongs to the site that its name begins with."""
    names = [column.name for reading in readings for column in reading.columns]
    found = list(dict.fromkeys(filter(None, map(sites.site_of_series, names))))
    if found and request.site not in (DEFAULT_SITE, *found):
        message = f"--as names weather of the site '{found[0]}', and --site says '{request.site}'."
        raise WrongUsage(f"{message} Leave out --site.")
    if len(found) > 1 and request.place:
        message = f"{FLAGS[next(iter(request.place))]} describes one site, and these series are of"
        raise WrongUsage(f"{message} {listed(found)}. Import each site in a command of its own.")
    if not found:
        return [(request, readings)]
    return [(replace(request, site=site), [_of_site(r, site) for r in readings]) for site in found]


def _of_site(reading: Reading, site: str) -> Reading:
    own = [column for column in reading.columns if sites.site_of_series(column.name) == site]
    heights = (c.height_m for c in own if c.height_m and weather_variable(c.name) == WIND)
    stated = reading.site | (
        {"wind_height_m": height_m} if (height_m := next(heights, None)) else {}
    )
    return replace(reading, columns=own, site=stated)


def settle(
    edit: Edit, request: Request, readings: list[Reading], warnings: list[str]
) -> tuple[Site | None, list[str]]:
    """The site after the import, and those of its other series that no longer belong to it."""
    names = [column.name for reading in readings for column in reading.columns]
    variables = {weather_variable(name) for name in names} - {None}
    for key in request.place:
        if not variables or _DESCRIBES.get(key) not in {None, *variables}:
            raise WrongUsage(f"{FLAGS[key]} describes weather that is not imported. Leave it out.")
    if not variables and request.site != DEFAULT_SITE:
        raise WrongUsage("--site is for weather, and none is imported. Name the series with --as.")
    if not variables:
        return None, []
    stated, old = _stated(readings, request), known_sites(edit).get(request.site, Site())
    new_sun = bool(variables.intersection(IRRADIANCES))
    measured, synthetic = (
        [name for name in group if sites.site_of_series(name) == request.site]
        for group in (edit.stored, edit.synthetic)
    )
    # The place of made-up weather says nothing of where a measurement was taken.
    is_made_up = not measured or f"{request.site}_{GHI}" in synthetic
    moved = "latitude_deg" in stated and not _is_near(old, stated)
    stale = [
        name
        for name in (*measured, *synthetic)
        if name not in names
        and (
            ((moved or new_sun) and weather_variable(name) in IRRADIANCES)
            or (moved and not is_made_up and name in measured)
        )
    ]
    if any(name in edit.stored and edit.stored[name].inherited for name in stale):
        message = f"The parent's {listed(stale)} would be mixed with this weather."
        raise InvalidInput(f"{message} Give it a site of its own with --site.")
    if moved or (is_made_up and new_sun):
        old = replace(old, latitude_deg=None, longitude_deg=None, altitude_m=0.0)
    elif not new_sun and old.latitude_deg is not None:  # the sun stays where it was taken
        stated = {k: v for k, v in stated.items() if k not in ("latitude_deg", "longitude_deg")}
    renewed = variables | ({POA} if new_sun else set())
    kept = {key: value for key, value in asdict(old).items() if _DESCRIBES.get(key) not in renewed}
    site = Site(**kept | stated)
    if GHI in variables and site.latitude_deg is None:
        message = "its irradiance is of no use without its place. Give --latitude and --longitude."
        raise refusal(readings[0].label, message)
    if WIND in variables and "wind_height_m" not in stated:
        warnings.append("The wind was taken to be at 10 m. If it is not, give --wind-height-m.")
    if left := [name for name in synthetic if name not in (*names, *stale)]:
        warnings.append(f"Still synthetic at this site: {listed(left)}.")
    return site, stale


def _stated(readings: list[Reading], request: Request) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for reading in readings:
        if "latitude_deg" in reading.site and not _is_near(Site(**stated), reading.site):
            raise refusal(reading.label, "it is of another place. Import each with its own --site.")
        height_m, asked_m = reading.site.get("wind_height_m"), request.place.get("wind_height_m")
        if asked_m and height_m not in (None, asked_m) and reading.format not in _FROM_A_MAST:
            raise refusal(
                reading.label, f"its wind is at {height_m:g} m. Leave out --wind-height-m."
            )
        has = {weather_variable(column.name) for column in reading.columns}
        stated |= {k: v for k, v in reading.site.items() if _DESCRIBES.get(k) in {None, *has}}
    for key, value in stated.items():
        if value is not None and (fault := number_fault(declared_fields(Site)[key], value)):
            raise refusal(readings[0].label, f"its {key} cannot be true. {fault}")
    return stated | request.place


def _is_near(site: Site, place: dict[str, Any]) -> bool:
    if site.latitude_deg is None or site.longitude_deg is None:
        return True
    east = (site.longitude_deg - place["longitude_deg"] + 180) % 360 - 180
    north = site.latitude_deg - place["latitude_deg"]
    return bool(np.hypot(north, east * np.cos(np.radians(site.latitude_deg))) < _SAME_PLACE_DEG)


def record(edit: Edit, name: str, site: Site) -> None:
    entry = edit.section(sites.KEY, name)
    has_parent = len(edit.line) > 1  # whose value a null takes away
    for key, value in asdict(site).items():
        if value is None and not has_parent:
            entry.pop(key, None)
        else:
            entry[key] = value


def check_sun(track: Track, site: Site | None, warnings: list[str]) -> None:
    if weather_variable(track.name) != GHI or site is None or site.latitude_deg is None:
        return
    from islandplan.weather.sun import clock_error_h

    late_h = clock_error_h(track.values, track.edges, site) or 0.0
    message = (
        f"its light comes {abs(late_h):.1f} hours {'after' if late_h > 0 else 'before'} the sun at "
        f"longitude {site.longitude_deg:g}. Check --timezone, --stamp and the sign of --longitude."
    )
    if abs(late_h) > 1.75:
        raise refusal(track.files[0], message)
    if abs(late_h) > 0.6:
        warnings.append(f"{track.files[0]}: {message}")


def check_zone(edit: Edit, start_s: float, warnings: list[str]) -> None:
    """A load that was read in the wrong zone meets the sun at the wrong hour."""
    offset = moments(np.array([start_s]))[0].tz_convert(find_zone(edit.timezone)).utcoffset()
    for name, site in known_sites(edit).items():
        if site.longitude_deg is None:
            continue
        noon_h = (12 + offset.total_seconds() / HOUR_S - site.longitude_deg / 15) % 24
        if abs(noon_h - 12) > 2.75:
            warnings.append(
                f"At the site '{name}' the sun is highest at about {noon_h:.0f}:00 in "
                f"{edit.timezone}, the package's zone. Unless that is meant, correct the setting "
                "`timezone` or the site, and import again any load that has no offsets."
            )
            return
