"""A log from end to end: its sheets, its layout, its clock, its meters and its values."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from islandplan.authoring.importing import units
from islandplan.authoring.importing.logs import clock as clocks
from islandplan.authoring.importing.logs import columns, layouts, meters, values
from islandplan.authoring.importing.logs.bare import bare_clock
from islandplan.authoring.importing.logs.cells import place_of
from islandplan.authoring.importing.logs.clock import Clock
from islandplan.authoring.importing.logs.counts import WORDS
from islandplan.authoring.importing.logs.described import declared_for
from islandplan.authoring.importing.logs.time_parts import given_parts
from islandplan.authoring.importing.request import Column, Reading, Request, counted
from islandplan.files import sheets, typed_dates
from islandplan.files.declared_cells import obeying
from islandplan.files.long_table import Columns, from_rows, read_columns
from islandplan.files.margins import TIME_HEADERS
from islandplan.files.table_schema import NOTHING_DECLARED
from islandplan.files.text_table import header_key, refusal
from islandplan.files.typed_dates import find_zone
from islandplan.scenario.cells.origins import choices, listed
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.horizon import Series
from islandplan.system.plants import WIND, weather_variable

_TIME_WORDS = (
    *TIME_HEADERS,
    *"fecha data datum zeit zeitstempel horodate horodatage".split(),  # noqa: SIM905
    *(word for word in " ".join(WORDS.values()).split() if word[2:] and word != "min"),
)
# These do not say whether the clock follows summer time, and some stand for several zones.
_ZONE_LETTERS = re.compile(
    r"(?<![A-Za-z])([CEW]ES?T|MES?Z|BST|[ECMPAH][SDP]T|AK[SD]T|A[ECW][SD]T|NZ[SD]T|[IJK]ST|WITA?|WIB)\b"
)


def read_log(path: Path, label: str, request: Request, package_zone: str | None) -> list[Reading]:
    flagged = (flag.rpartition("=")[2] for flag in (*request.time_columns, *request.columns))
    known = (*_TIME_WORDS, *(name for name in flagged if not name.isdecimal()))
    declared = NOTHING_DECLARED if request.sheets else declared_for(path)
    is_declared = replace(declared, passed_over=()) != NOTHING_DECLARED
    if sheets.is_workbook(path, label) and not is_declared:
        tables, notes = _sheets(path, label, known, request.sheets)
    elif request.sheets:
        raise refusal(label, "this is not a workbook, so it has no sheets. Leave out --sheet.")
    else:
        table = read_columns(
            path,
            label=label,
            encoding=request.encoding,
            known_columns=known,
            dialect=declared.dialect,
        )
        tables = {"": obeying(table, declared, request.decimal_mark)}
        notes = ["Read as its datapackage.json declares."] * is_declared
    readings = [_read_table(t, title, request, package_zone) for title, t in tables.items()]
    readings[0].notes[:0] = notes
    readings[0].warnings += declared.passed_over
    return readings


def _sheets(
    path: Path, label: str, known: tuple[str, ...], wanted: tuple[str, ...]
) -> tuple[dict[str, Columns], list[str]]:
    """Those asked for; or else the one table, which may run over sheets with the same header."""
    book = sheets.read_sheets(path, label)
    tables = {title: from_rows(rows, label, known) for title, rows in book.items() if rows}
    by_key = {title.casefold(): title for title in tables}
    keys = [title.casefold() for title in wanted]
    is_all = keys == ["all"] and "all" not in by_key
    if not tables:
        raise refusal(label, "every sheet is empty. Check that it is the right file.")
    if keys and not is_all:
        for title in wanted:
            if title.casefold() not in by_key:
                raise refusal(label, f"no sheet '{title}' holds a table.{choices(title, tables)}")
        titles = [by_key[key] for key in dict.fromkeys(keys)]
    else:
        shapes = {t: {re.sub(r"\d", "", header_key(h)) for h in tables[t].header} for t in tables}
        main = sheets.main_sheets(book)
        if not is_all and any(shapes[title] != shapes[main[0]] for title in main):
            raise refusal(
                label,
                f"its sheets hold different tables. Choose with --sheet among {listed(tables, 20)}."
                " Repeat it, or give --sheet all, for sheets that follow each other in time.",
            )
        titles = [title for title in tables if title in main or shapes[title] == shapes[main[0]]]
    others = [title for title in tables if title not in titles]
    notes = [f"Sheets not taken: {listed(others)}."] if others and (is_all or not keys) else []
    if len(titles) > 1:
        tables = {title: replace(tables[title], label=f"{label} ({title})") for title in titles}
    return {title: tables[title] for title in titles}, notes


def _read_table(table: Columns, title: str, request: Request, package_zone: str | None) -> Reading:
    reading = Reading(label=table.label, format="log", columns=[])
    if errors := [problem for problem in table.problems if problem.severity == "error"]:
        raise InvalidInput(errors)
    if not len(table.row_numbers):
        message = "there are no rows below the header. Check that it is the right file."
        raise refusal(table.label, message)
    reading.warnings += [problem.message for problem in table.problems]
    table = layouts.without_margins(table, reading.notes)
    stacked = layouts.stacked(table, reading.notes)
    if stacked and request.columns:
        raise WrongUsage(f"{table.label} has a column for each day or step. Leave out --column.")
    table = stacked or table
    values_place = len(table.header) - 1 if stacked else None
    table, clock = _with_clock(table, title, request)
    meter = meters.meter_place(table, clock, request)
    if values_place is None:
        places = _value_places(table, clock, meter, request, reading.notes)
    else:
        places = [values_place]
    zone = _zone(table, clock, request, package_zone, reading)
    if meter is None:
        _add_columns(table, clock, places, zone, request, reading)
        return reading
    if len(places) > 1:
        raise WrongUsage("A table of several meters gives one column. Choose it with --column.")
    rows = meters.chosen_rows(table, meter, places[0], request.meters)
    if len(request.names) not in (0, 1, len(rows)):
        raise WrongUsage(f"Give --as once, or once for each of the {len(rows)} meters.")
    is_apart = [name.casefold() for name in request.meters] == ["each"] and not request.names
    for index, (name, own) in enumerate(rows.items()):
        asked = replace(request, names=request.names[index:][:1] or request.names[:1])
        part, header = table.of_rows(own), list(table.header)
        if is_apart or len(rows) == 1:  # its name may say what it measures
            header[places[0]] = f"{name} {header[places[0]]}"
        part = replace(part, header=tuple(header))
        _add_columns(part, clock.of_rows(own), places, zone, asked, reading)
        column = reading.columns[-1]
        column.notes.insert(0, f"Meter '{name}'.")
        if is_apart and not weather_variable(column.name):
            column.name = columns.name_after(header_key(name), column.unit.target, request.site)
    if is_apart and len({column.name for column in reading.columns}) < len(rows):
        raise WrongUsage("Several meters would get the same name. Give --as once for each.")
    return reading


def _with_clock(table: Columns, title: str, request: Request) -> tuple[Columns, Clock]:
    given = given_parts(table, request.time_columns)
    clock = clocks.find_clock(table, given, request.date_order)
    if clock is None and (dated := layouts.with_month_of(title, table)) is not table:
        clock = clocks.find_clock(dated, given, request.date_order)
        table = dated if clock else table
    if clock and request.interval_s:
        raise WrongUsage(f"--interval is for values without stamps, and {table.label} has stamps.")
    header = " ".join(table.header).casefold()
    if (
        not clock
        and len(table.row_numbers) < 300
        and re.search("(speed|m/s|m_per_s).*power", header)
    ):
        message = "this is a turbine's power curve, not a series. Copy it into the package and name"
        raise refusal(
            table.label, f"{message} it as a generator's power_curve, or try `yields --turbine`."
        )
    return table, clock or bare_clock(table, given, request.interval_s)


def _value_places(
    table: Columns, clock: Clock, meter: int | None, request: Request, notes: list[str]
) -> list[int]:
    taken = {*clock.places, meter}
    numeric = [p for p in range(len(table.header)) if p not in taken and values.is_data(table, p)]
    places = [place_of(table, name) for name in request.columns]
    if len(set(places)) < len(places) or set(places) & taken:
        raise WrongUsage("Give --column each column of values once, and none of time or meters.")
    places = places or columns.default_places(table, numeric, is_daily=clock.is_daily)
    if others := [f"'{table.header[p] or p + 1}'" for p in numeric if p not in places]:
        notes.append(f"Not taken (see --column): {listed(others)}.")
    return places


def _zone(
    table: Columns, clock: Clock, request: Request, package_zone: str | None, reading: Reading
) -> str:
    """Settles the clock, and returns the zone of those stamps that state no offset."""
    reading.typical, reading.zone, notes = clock.typical, clock.zone, reading.notes
    notes += clock.notes
    if request.stamp and clock.stamp == "start":
        notes.append("--stamp has no effect: the steps are counted, not stamped.")
    elif request.stamp:
        clock.stamp = request.stamp
    if clock.stamp is None:
        reading.ends_assumed = clocks.stamps_end_steps(clock.shown.wall)
    if reading.ends_assumed:
        clock.stamp = "end"
        notes.append("It runs from one step after midnight to a midnight (--stamp overrules this).")
    is_local = bool(np.isnan(clock.shown.offset_s).any())
    zone = (clock.zone if is_local else None) or request.timezone or package_zone or "UTC"
    whose = f"are in {zone}" if is_local else "state their offset from UTC"
    whose += ", as the header says" * (is_local and clock.zone is not None)
    notes.append(f"Times {whose}, and {'end' if clock.stamp == 'end' else 'start'} their step.")
    if is_local and not clock.zone and not request.timezone:
        reading.zone_assumed = not package_zone
        _refuse_other_zone(table, clock, zone)
    return zone


def _refuse_other_zone(table: Columns, clock: Clock, zone: str) -> None:
    """A zone that the file hints at, too loosely to be obeyed, must not be passed over."""
    summer_and_winter = [datetime(2030, month, 1, tzinfo=find_zone(zone)) for month in (1, 7)]
    headers = " ".join(table.header[place] for place in clock.places)
    letters, titled = _ZONE_LETTERS.search(headers), typed_dates.zone_in(table.preamble)
    if letters and letters[0] not in [time.tzname() for time in summer_and_winter]:
        hint = f"the header says {letters[0]}"
    elif titled and any(
        time.utcoffset() != find_zone(titled).utcoffset(time.replace(tzinfo=None))
        for time in summer_and_winter
    ):
        hint = f"the lines above the header mention {titled}"
    else:
        return
    raise refusal(
        table.label,
        f"{hint}, but the times would be taken in {zone}. Give --timezone: a place such as "
        "Europe/Paris if the clock follows summer time, or else an offset such as UTC+1.",
    )


def _add_columns(
    table: Columns, clock: Clock, places: list[int], zone: str, request: Request, reading: Reading
) -> None:
    stamp: Literal["start", "end"] = "end" if clock.stamp == "end" else "start"
    stamps_s = _moments(clock, zone, reading.warnings)
    real = ~np.isnan(stamps_s)
    table, numbers = values.read_values(table, places, request, reading.notes)
    for choice in columns.choose(table, places, request):
        own = numbers[choice.place]
        if np.isnan(own).all():
            message = f"'{choice.header}' holds no values. Choose another --column."
            raise refusal(table.label, message)
        unit = columns.settled_unit(table, choice, own, request, reading.warnings)
        source = f"Column '{choice.header}'" if choice.header else "Values"
        height = re.search(r"(?<![\d.])(\d{1,3}) ?m(?![a-z/])", choice.header.casefold())
        if weather_variable(choice.name) == WIND and height:
            reading.site["wind_height_m"] = float(height[1])
        note = f"{source}, {'as they are' if unit == units.PLAIN else f'in {unit.written}'}."
        reading.columns.append(
            Column(
                name=choice.name,
                stamps_s=stamps_s[real],
                values=own[real],
                unit=unit,
                stamp=stamp,
                notes=[note],
            )
        )


def _moments(clock: Clock, zone: str, warnings: list[str]) -> Series:
    stamps_s = clocks.utc_seconds(clock, find_zone(zone), clock.stamp == "end")
    if skipped := int(np.isnan(stamps_s).sum()):
        first = str(clock.shown.wall[np.isnan(stamps_s)][0].astype("datetime64[m]"))
        warnings.append(
            f"{counted(skipped, 'row')} from {first.replace('T', ' ')} fell in an hour that the "
            f"clocks of {zone} skipped, and had to be left out. If the log stays on winter time "
            "all year, give that offset, as in --timezone UTC+1."
        )
    return stamps_s
