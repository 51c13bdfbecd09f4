"""Tells a file's format by its content, and has it read."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from islandplan.authoring.importing import downloads, services
from islandplan.authoring.importing.logs.columns import checked_name, variable_in
from islandplan.authoring.importing.logs.reading import read_log
from islandplan.authoring.importing.request import Reading, Request
from islandplan.files import text_table
from islandplan.files.text_table import header_key, refusal
from islandplan.scenario import limits
from islandplan.scenario.cells.origins import listed
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.plants import VARIABLES

_SIGNS = {
    "EPW": r"(?i)\A\W*(sep=.\W*)?LOCATION\W(?s:.*)DATA PERIODS",
    "TMY3": r"Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)",
    "NSRDB": r"Source\W+Location ID",
    "PVGIS typical year": r"(?s)Latitude \(decimal degrees\).*time\(UTC\)"
    r'|"(months_selected|tmy_hourly)"',
    "PVGIS hourly": r'Latitude \(decimal degrees\)|"radiation_db"',
    "NASA POWER": r'-BEGIN HEADER-|(?s:"geometry".*"parameter")',
    "Open-Meteo": r"utc_offset_seconds",
    "Renewables.ninja": r"# Renewables\.ninja",
}
_FOR_LOGS = {
    "units": "--unit",
    "capacity_kw": "--capacity-kw",
    "time_columns": "--time-column",
    "stamp": "--stamp",
    "interval_s": "--interval",
    "missing": "--missing",
    "sheets": "--sheet",
    "meters": "--meter",
    "meter_column": "--meter-column",
}
_FLAGS = {"decimal_mark": "--decimal-mark", "date_order": "--date-order", "encoding": "--encoding"}


def read_file(path: Path, request: Request, package_zone: str | None) -> list[Reading]:
    """A reading for each sheet that is taken."""
    label = path.name
    head = text_table.read_bytes(path, label, 30_000).replace(b"\0", b"").decode("latin-1")
    if path.stat().st_size > limits.MAX_SERIES_BYTES:
        raise refusal(label, "the file is above the limit of 2 GB. Split it, or use a longer step.")
    is_text = not head.startswith(("PK", "PAR1"))
    kind = next((kind for kind, sign in _SIGNS.items() if is_text and re.search(sign, head)), None)
    try:
        if kind:
            return [selected(_read_download(kind, path, request), request)]
        if re.match(r'[^\w"]{0,4}[\[{]\s*["{\[]', head):
            known = "PVGIS, NASA POWER or Open-Meteo"
            raise refusal(label, f"this JSON is not from {known}. Save its data as CSV.")
        return read_log(path, label, request, package_zone)
    except InvalidInput as refused:
        problems = [replace(p, message=_with_flags(p.message)) for p in refused.problems]
        raise InvalidInput(problems) from refused


def _with_flags(message: str) -> str:
    """Here a flag settles what a setting does for a package's own tables."""
    for setting, flag in _FLAGS.items():
        message = message.replace(f"`{setting}`", f"`{setting}` ({flag})")
    return message


def refuse_log_flags(request: Request, source: str) -> None:
    if flags := [flag for field, flag in _FOR_LOGS.items() if getattr(request, field)]:
        raise WrongUsage(f"{source} states its own units and times. Leave out {flags[0]}.")


def _read_download(kind: str, path: Path, request: Request) -> Reading:
    label, height_m = path.name, request.place.get("wind_height_m")
    refuse_log_flags(request, f"{label} ({kind})")
    text = text_table.read_text(path, label, request.encoding)[0].lstrip()
    try:
        text = text if text.startswith("{") else downloads.as_published(text)
        if kind == "NASA POWER":
            return services.read_nasa_power(text, label, height_m)
        if kind == "Open-Meteo":
            return services.read_open_meteo(text, label, height_m)
        if kind == "Renewables.ninja":
            return services.read_ninja(text, label)
        from islandplan.authoring.importing import (
            pvgis,
            stations,  # these need pvlib
        )

        return {
            "EPW": stations.read_epw,
            "TMY3": stations.read_tmy3,
            "NSRDB": stations.read_nsrdb,
            "PVGIS typical year": pvgis.read_typical,
            "PVGIS hourly": pvgis.read_hourly,
        }[kind](text, label)
    except Exception as fault:  # pvlib and pandas raise whatever a damaged line leads to
        reason = f"it lacks {fault}" if isinstance(fault, KeyError) else str(fault).split("\n")[0]
        raise refusal(
            label,
            f"this is a file of {kind}, but it is cut short, edited or of another kind "
            f"({reason[:120]}). Download it again, and import it as it comes.",
        ) from fault


def selected(reading: Reading, request: Request) -> Reading:
    """The download's columns that have values and were asked for, under the site's name."""
    if empty := [column.name for column in reading.columns if np.isnan(column.values).all()]:
        reading.warnings.append(f"It has no values for {listed(empty)}.")
    by_name = {column.name: column for column in reading.columns if column.name not in empty}
    if not by_name:
        raise refusal(reading.label, "it has no irradiance, wind speed or output. Download those.")
    wanted = []
    for name in request.columns:
        key = header_key(name) if header_key(name) in by_name else variable_in(name, None)
        if key not in by_name:
            raise refusal(reading.label, f"it has no '{name}'. Choose from {listed(by_name)}.")
        wanted.append(by_name[str(key)])
    reading.columns = wanted or list(by_name.values())
    outputs = [column for column in reading.columns if column.name not in VARIABLES]
    if len(request.names) > len(outputs):
        raise WrongUsage("Weather series are named after their site. Give --site in place of --as.")
    for column, name in zip(outputs, request.names, strict=False):
        column.name = checked_name(name, request.site)
    for column in reading.columns:
        column.name = f"{request.site}_{column.name}" if column.name in VARIABLES else column.name
    return reading
