"""Tells a file's format by its content, and has it read."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from islandplan.authoring.importing import downloads, services
from islandplan.authoring.importing.logs.columns import checked_name, variable_in
from islandplan.authoring.importing.logs.reading import read_log
from islandplan.authoring.importing.request import Reading, Request
from islandplan.files import sheets, text_table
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
_NOT_READ = {
    "a NEM12 or NEM13 meter file": r"\A\W*100\W+NEM1[23]|\A\W*200,(?s:.*)\n300,\d{8},",
    "an EDIFACT (MSCONS) meter file": r"\A\W*UN[AB][:+]",
    "a Green Button file": r"(?s)\A\W*<.*naesb\.org/espi",
    "a web page": r"(?i)\A\W*<(!doctype html|html|table)",
    "an XML file": r"\A[^\w<]*<\?xml",
    "an OpenDocument spreadsheet": r"(?s)\APK.{,60}opendocument\.spreadsheet",
}
_FOR_LOGS = {
    "units": "--unit",
    "capacity_kw": "--capacity-kw",
    "time_columns": "--time-column",
    "stamp": "--stamp",
    "interval_s": "--interval",
    "missing": "--missing",
    "stuck": "--stuck",
    "repeats": "--repeats",
    "unix_time": "--unix-time",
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
    try:
        _refuse_other_formats(path, head)
        book = sheets.read_sheets(path, label) if sheets.is_workbook(path, label) else None
        page = next(iter((book or {}).values()), [])
        kind = _kind(head if book is None else _as_text(page[:100]))
        if kind and book is None:
            text = text_table.read_text(path, label, request.encoding)[0]
            return [selected(_read_download(kind, text, label, request), request)]
        if kind and not _log_flags(request):
            return [selected(_read_download(kind, _as_text(page), label, request), request)]
        readings = read_log(path, label, book, request, package_zone)
        if kind:
            readings[0].warnings.append(
                f"It is from {kind}, but was read as a plain log. Leave out "
                f"{listed(_log_flags(request))} to have its own place, units and clock obeyed."
            )
        return readings
    except InvalidInput as refused:
        problems = [replace(p, message=_with_flags(p.message)) for p in refused.problems]
        raise InvalidInput(problems) from refused


def _refuse_other_formats(path: Path, head: str) -> None:
    if re.match(r'[^\w"]{0,4}[\[{]\s*["{\[]', head) and not _kind(head):
        known = "PVGIS, NASA POWER or Open-Meteo"
        raise refusal(path.name, f"this JSON is not from {known}. Save its data as CSV.")
    for kind, sign in _NOT_READ.items():
        if re.search(sign, head.removeprefix("ï»¿")):
            message = f"this is {kind}, which is not read. Save or download its data as CSV or xlsx"
            raise refusal(path.name, f"{message}, with a row for each time.")
    if head.startswith("PK"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            if "[Content_Types].xml" not in archive.namelist():
                raise refusal(path.name, "this is a zip archive. Unpack it, and give its files.")


def _kind(head: str) -> str | None:
    """The service that the file was downloaded from."""
    signs = {} if head.startswith("PAR1") else _SIGNS
    return next((kind for kind, sign in signs.items() if re.search(sign, head)), None)


def _as_text(rows: list[text_table.Record]) -> str:
    """A download that was saved as a workbook, as CSV again."""
    text, by_row = io.StringIO(), dict(rows)
    lines = (by_row.get(row, []) for row in range(1, max(by_row, default=0) + 1))
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def _with_flags(message: str) -> str:
    """Here a flag settles what a setting does for a package's own tables."""
    for setting, flag in _FLAGS.items():
        message = message.replace(f"`{setting}`", f"`{setting}` ({flag})")
    return message


def _log_flags(request: Request) -> list[str]:
    return [flag for field, flag in _FOR_LOGS.items() if getattr(request, field)]


def refuse_log_flags(request: Request, source: str) -> None:
    if flags := _log_flags(request):
        raise WrongUsage(f"{source} states its own units and times. Leave out {flags[0]}.")


def _read_download(kind: str, text: str, label: str, request: Request) -> Reading:
    text, height_m = text.lstrip(), request.place.get("wind_height_m")
    refuse_log_flags(request, f"{label} ({kind})")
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
