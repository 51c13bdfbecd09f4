"""The import command."""

from __future__ import annotations

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from islandplan.system.errors import WrongUsage
from islandplan_cli import terminal
from islandplan_cli.commands import options
from islandplan_cli.commands.options import Number, Text, Texts, flag, given, length_s
from islandplan_cli.terminal import say
from islandplan_cli.terminal.series_output import show_doubts, show_figures

if TYPE_CHECKING:
    from islandplan.authoring.importing.adding import Imported
    from islandplan.authoring.importing.request import Valid


def import_series(
    package: options.Package,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Logs (CSV, xlsx, Parquet) or weather downloads."),
    ] = None,
    columns: Annotated[
        Texts, flag("--column", "NAME", "Take this column, by header or number. May be repeated.")
    ] = None,
    names: Annotated[
        Texts, flag("--as", "SERIES", "Its name in the package. Once for several: their sum.")
    ] = None,
    units: Annotated[Texts, flag("--unit", "UNIT", "Its unit, such as MW, kWh or W/kWp.")] = None,
    capacity_kw: Annotated[
        Number, flag("--capacity-kw", "KW", "Turn a plant's output into a share of this size.")
    ] = None,
    timezone: Annotated[
        Text, flag("--timezone", "ZONE", "Of a log's stamps. Default: the package's.")
    ] = None,
    stamp: Annotated[
        Literal["start", "end"] | None, flag("--stamp", "start|end", "What a stamp is of its step.")
    ] = None,
    time_columns: Annotated[
        Texts,
        flag(
            "--time-column",
            "[PART=]NAME",
            "The column of dates, or of a part: year=YR, hour=4. May be repeated.",
        ),
    ] = None,
    interval: Annotated[
        Text, flag("--interval", "LENGTH", "The step of values that have no stamps.")
    ] = None,
    missing: Annotated[
        list[float] | None, flag("--missing", "NUMBER", "A value that stands for a gap.")
    ] = None,
    valid: Annotated[
        Texts, flag("--valid", "LOW..HIGH", "Values outside this range are gaps. Power is in kW.")
    ] = None,
    drop: Annotated[
        Texts, flag("--drop", "FROM..TO", "This period is a gap. May be repeated.")
    ] = None,
    stuck: Annotated[
        Literal["gap", "keep"] | None,
        flag("--stuck", "gap|keep", "What long runs of one reading are. Default: keep."),
    ] = None,
    repeats: Annotated[
        Literal["last", "first", "mean", "sum"] | None,
        flag("--repeats", "HOW", "Of rows with the same time: last, first, mean or sum."),
    ] = None,
    unix_time: Annotated[
        Literal["utc", "local"] | None,
        flag("--unix-time", "utc|local", "The clock of seconds since 1970. Default: utc."),
    ] = None,
    sheets: Annotated[
        Texts, flag("--sheet", "NAME", "A sheet of a workbook, or all. May be repeated.")
    ] = None,
    meters: Annotated[
        Texts,
        flag("--meter", "NAME", "In a table of several meters: one, all (their sum) or each."),
    ] = None,
    meter_column: Annotated[
        Text, flag("--meter-column", "NAME", "The column that names the meters, or none.")
    ] = None,
    decimal_mark: Annotated[
        Literal["point", "comma"] | None, flag("--decimal-mark", "point|comma", "Settles 1,200.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, flag("--date-order", "dmy|mdy", "Settles 03/04/2030.")
    ] = None,
    encoding: Annotated[Text, flag("--encoding", "NAME", "A code page, such as cp1250.")] = None,
    site: Annotated[str, flag("--site", "NAME", "Whose weather it is. Default: local.")] = "local",
    latitude: Annotated[Number, flag("--latitude", "DEG", "North of the equator.")] = None,
    longitude: Annotated[Number, flag("--longitude", "DEG", "East of Greenwich.")] = None,
    altitude_m: Annotated[Number, flag("--altitude-m", "M", "Above the sea.")] = None,
    wind_height_m: Annotated[
        Number, flag("--wind-height-m", "M", "The height of the wind speed.")
    ] = None,
    plane_tilt_deg: Annotated[
        Number, flag("--plane-tilt-deg", "DEG", "The tilt of in-plane irradiance.")
    ] = None,
    plane_azimuth_deg: Annotated[
        Number, flag("--plane-azimuth-deg", "DEG", "Its azimuth; 180 is south.")
    ] = None,
    pvgis: Annotated[
        bool, flag("--pvgis", None, "Fetch the typical year at --latitude and --longitude.")
    ] = False,
    pvgis_years: Annotated[
        Text, flag("--pvgis-years", "FIRST-LAST", "Fetch these years in its place.")
    ] = None,
    pvgis_url: Annotated[Text, flag("--pvgis-url", "URL", "Another address of its API.")] = None,
    year: Annotated[
        int | None, flag("--year", "YEAR", "Make this calendar year the package's horizon.")
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    step: Annotated[Text, flag("--step", "LENGTH", "The package's step, such as 1h.")] = None,
    keep_dates: Annotated[
        bool, flag("--keep-dates", None, "Move the package's other series to these files' dates.")
    ] = False,
    fill_gaps: Annotated[
        bool, flag("--fill-gaps", None, "Also fill gaps of more than three hours.")
    ] = False,
    replace: Annotated[bool, flag("--replace", None, "Replace series that exist.")] = False,
    credit: Annotated[Text, flag("--credit", "TEXT", "Whom the data comes from.")] = None,
    plot: Annotated[
        Path | None, flag("--plot", "FILE.html", "Draw what was read, dropped and filled.")
    ] = None,
    dry_run: Annotated[bool, flag("--dry-run", None, "Say what would be done.")] = False,
    json: options.Json = False,
) -> None:
    """Add a load, weather or other series from the files you have."""
    from islandplan.authoring.importing import adding
    from islandplan.authoring.importing.logs.columns import checked_site
    from islandplan.authoring.importing.request import Period, Request

    if year is not None and not 1900 <= year <= 2200:
        raise WrongUsage(f"--year is {year}, but must be a year such as 2030.")
    step_s = length_s(step, "--step")
    request = Request(
        columns=tuple(columns or ()),
        names=tuple(names or ()),
        units=tuple(units or ()),
        capacity_kw=capacity_kw,
        time_columns=tuple(time_columns or ()),
        timezone=timezone,
        stamp=stamp,
        interval_s=length_s(interval, "--interval", least_s=1),
        missing=tuple(missing or ()),
        valid=tuple(map(_valid, valid or ())),
        drop=tuple(_ends(text, "--drop", "2030-03-01..2030-03-07") for text in drop or ()),
        stuck=stuck,
        repeats=repeats,
        unix_time=unix_time,
        sheets=tuple(sheets or ()),
        meters=tuple(meters or ()),
        meter_column=meter_column,
        decimal_mark=decimal_mark,
        date_order=date_order,
        encoding=encoding,
        site=checked_site(site),
        place=given(
            latitude_deg=latitude,
            longitude_deg=longitude,
            altitude_m=altitude_m,
            wind_height_m=wind_height_m,
            plane_tilt_deg=plane_tilt_deg,
            plane_azimuth_deg=plane_azimuth_deg,
        ),
        period=Period(year=year, start=start, end=end, step_s=step_s, keep_dates=keep_dates),
        fill_gaps=fill_gaps,
        replace=replace,
        credit=credit,
        dry_run=dry_run,
        pvgis=pvgis,
        pvgis_years=_years(pvgis_years),
        pvgis_url=pvgis_url,
    )
    if plot:
        from islandplan.report import imported_series

        imported_series.check_path(plot)
    imported = adding.import_series(package, files or [], request)
    is_drawn = plot is not None and imported_series.write(imported, plot)
    if json:
        series = [
            asdict(s) | {"treatment": imported.treatment[s.name], "filled": imported.filled[s.name]}
            for s in imported.series
        ]
        rows = {
            label: {"read": count.read, "left_out": {k: len(v) for k, v in count.left_out.items()}}
            for label, count in imported.rows.items()
        }
        report = {
            key: getattr(imported, key) for key in ("files", "horizon", "changes", "warnings")
        }
        terminal.write_json({"series": series, **report, "rows": rows, "written": not dry_run})
    else:
        _show(imported)
        if is_drawn:
            say(f"Drawn in {plot}.")
        unchanged = f"Nothing {'else ' * is_drawn}was written (--dry-run)."
        say(unchanged if dry_run else f"Added to {package}.")
    show_doubts(imported.warnings, imported.problems)


def _ends(text: str, name: str, example: str) -> tuple[str, str]:
    first, mark, last = text.partition("..")
    if not mark or not (first + last).strip() or last.startswith("."):
        raise WrongUsage(f"{name} is {text}, but must be a range such as {example}.")
    return first.strip(), last.strip()


def _valid(text: str) -> Valid:
    from islandplan.authoring.importing.request import Valid
    from islandplan.files.typed_numbers import parse_alone

    series, _, ends = text.rpartition("=")
    first, last = _ends(ends, "--valid", "0..900")
    try:
        low, high = parse_alone(first or "-inf"), parse_alone(last or "inf")
    except ValueError as fault:
        raise WrongUsage(f"--valid: {fault}") from None
    if low >= high:
        raise WrongUsage(f"--valid is {text}, but the lower value must come first.")
    return Valid(low, high, series.strip().casefold() or None)


def _years(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", text.strip())
    if not found or (found[2] or found[1]) < found[1]:
        raise WrongUsage(f"--pvgis-years is {text}, but must be years such as 2014-2023.")
    return int(found[1]), int(found[2] or found[1])


def _show(imported: Imported) -> None:
    for label, kind in imported.files.items():
        rows = f", {imported.rows[label].read:,} rows" if label in imported.rows else ""
        say(f"Read {label}: {kind}{rows}.")
    each = imported.treatment
    common = [note for note in next(iter(each.values())) if all(note in n for n in each.values())]
    for note in common:
        say(note, "  ")
    for name, notes in each.items():
        if own := [note for note in notes if note not in common]:
            say(f"{name}: {' '.join(own)}", "  ")
    show_figures(imported.series)
    for site_name, site in imported.sites.items():
        if site.latitude_deg is None:
            continue
        say(
            f"Site {site_name}: latitude {site.latitude_deg:g}, longitude {site.longitude_deg:g}, "
            f"{site.altitude_m:g} m above the sea, wind at {site.wind_height_m:g} m."
        )
    say(f"Horizon: {imported.horizon}.")
    for change in imported.changes:
        say(change)
