"""A log from end to end: its sheets, its layout, its clock, its meters and its values."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from islandplan.authoring.importing import repeats, units
from islandplan.authoring.importing.logs import clock as clocks
from islandplan.authoring.importing.logs import (
    columns,
    headers,
    layouts,
    meters,
    sums,
    values,
    zones,
)
from islandplan.authoring.importing.logs.bare import bare_clock
from islandplan.authoring.importing.logs.cells import place_of
from islandplan.authoring.importing.logs.clock import Clock
from islandplan.authoring.importing.logs.counts import WORDS
from islandplan.authoring.importing.logs.described import declared_for
from islandplan.authoring.importing.logs.time_parts import given_parts
from islandplan.authoring.importing.request import Column, Reading, Request
from islandplan.files import sheets
from islandplan.files.declared_cells import obeying
from islandplan.files.long_table import Columns, from_rows, read_columns
from islandplan.files.margins import TIME_HEADERS
from islandplan.files.table_schema import NOTHING_DECLARED
from islandplan.files.text_table import header_key, refusal
from islandplan.scenario.cells.origins import choices, listed
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.plants import weather_variable

_TIME_WORDS = (
    *TIME_HEADERS,
    *"fecha data datum zeit zeitstempel horodate horodatage".split(),  # noqa: SIM905
    *(word for word in " ".join(WORDS.values()).split() if word[2:] and word != "min"),
)


def read_log(
    path: Path, label: str, book: sheets.Sheets | None, request: Request, package_zone: str | None
) -> list[Reading]:
    """`book` holds the sheets, if the file is a workbook."""
    flagged = (flag.rpartition("=")[2] for flag in (*request.time_columns, *request.columns))
    known = (*_TIME_WORDS, *(name for name in flagged if not name.isdecimal()))
    declared = NOTHING_DECLARED if request.sheets else declared_for(path)
    is_declared = replace(declared, passed_over=()) != NOTHING_DECLARED
    if book is not None and not is_declared:
        tables, notes = _sheets(book, label, known, request.sheets)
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
    book: sheets.Sheets, label: str, known: tuple[str, ...], wanted: tuple[str, ...]
) -> tuple[dict[str, Columns], list[str]]:
    """Those asked for; or else the one table, which may run over sheets with the same header."""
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
    table = headers.only_data(table, reading.rows)
    stacked = layouts.stacked(table, reading.notes)
    if stacked and request.columns:
        raise WrongUsage(f"{table.label} has a column for each day or step. Leave out --column.")
    table = stacked or table
    values_place = len(table.header) - 1 if stacked else None
    table, letters = zones.without_letters(table)
    table, clock = _with_clock(table, title, request)
    meter = meters.meter_place(table, clock, request)
    if values_place is None:
        places = _value_places(table, clock, meter, request, reading.notes)
    else:
        places = [values_place]
    _settle_stamp(clock, request, reading)
    zone = zones.settle(table, clock, letters, request, package_zone, reading)
    if meter is None:
        used = _add_columns(table, clock, places, zone, request, reading)
    else:
        used = _add_meters(table, clock, meter, places, zone, request, reading)
    _close_count(reading, table.row_numbers, used)
    reading.columns = sums.prepared(reading.columns, zero_is_gap=0 in request.missing)
    return reading


def _close_count(reading: Reading, rows: NDArray[np.int64], used: NDArray[np.int64]) -> None:
    """A row that holds a whole day was read, even if one of its cells was not."""
    count, is_read = reading.rows, np.zeros(rows.max() + 1, dtype=bool)
    is_read[used] = True
    count.read, found, count.left_out = int(is_read.sum()), count.left_out, {}
    for reason, own in found.items():
        count.leave_out(reason, (row for row in own if row >= len(is_read) or not is_read[row]))
    if count.left_out:
        reading.notes.append(f"Left out of {reading.label}: {count.reasons()}.")


def _add_meters(
    table: Columns,
    clock: Clock,
    meter: int,
    places: list[int],
    zone: str,
    request: Request,
    reading: Reading,
) -> NDArray[np.int64]:
    if len(places) > 1:
        raise WrongUsage("A table of several meters gives one column. Choose it with --column.")
    rows = meters.chosen_rows(table, meter, places[0], request.meters)
    if len(request.names) not in (0, 1, len(rows)):
        raise WrongUsage(f"Give --as once, or once for each of the {len(rows)} meters.")
    is_apart = [name.casefold() for name in request.meters] == ["each"] and not request.names
    others = np.delete(table.row_numbers, np.concatenate(list(rows.values())))
    reading.rows.leave_out("of other meters", others)
    if not is_apart and len(request.names) < 2 and meters.count_both_ways(rows):
        reading.warnings.append(
            f"{listed(rows)} were added up, though some seem to count what flows in and others "
            "what flows out. To take one direction, name its meters with --meter."
        )
    used = []
    for index, (name, own) in enumerate(rows.items()):
        asked = replace(request, names=request.names[index:][:1] or request.names[:1])
        part, header = table.of_rows(own), list(table.header)
        if is_apart or len(rows) == 1:  # its name may say what it measures
            header[places[0]] = f"{name} {header[places[0]]}"
        part = replace(part, header=tuple(header))
        used.append(_add_columns(part, clock.of_rows(own), places, zone, asked, reading))
        column = reading.columns[-1]
        column.notes.insert(0, f"Meter '{name}'.")
        if is_apart and not weather_variable(column.name):
            column.name = columns.name_after(header_key(name), column.unit.target, request.site)
    if is_apart and len({column.name for column in reading.columns}) < len(rows):
        raise WrongUsage("Several meters would get the same name. Give --as once for each.")
    return np.concatenate(used)


def _with_clock(table: Columns, title: str, request: Request) -> tuple[Columns, Clock]:
    given = given_parts(table, request.time_columns)
    is_typical = False
    if given.get("date", 0) is not None:
        table, is_typical = layouts.with_a_year(table) or (table, False)
    clock = clocks.find_clock(table, given, request.date_order)
    if clock and is_typical:
        clock.typical = True
        clock.notes.append("Its dates have no year, so it is a typical year.")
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


def _settle_stamp(clock: Clock, request: Request, reading: Reading) -> None:
    notes = reading.notes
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


def _add_columns(
    table: Columns, clock: Clock, places: list[int], zone: str, request: Request, reading: Reading
) -> NDArray[np.int64]:
    """Returns the numbers of the rows that count."""
    stamp: Literal["start", "end"] = "end" if clock.stamp == "end" else "start"
    stamps_s = zones.moments_s(clock, zone, reading.warnings)
    real = ~np.isnan(stamps_s)
    incomplete_s = stamps_s[real & values.incomplete_rows(table, clock.places)]
    table, numbers = values.read_values(table, places, request, reading.notes)
    stamps_s, rows = stamps_s[real], table.row_numbers[real]
    used = np.zeros(len(rows), dtype=bool)
    for choice in columns.choose(table, places, request):
        own = numbers[choice.place]
        if np.isnan(own).all():
            message = f"'{choice.header}' holds no values. Choose another --column."
            raise refusal(table.label, message)
        unit = columns.settled_unit(table, choice, own, request, reading.warnings)
        source = f"Column '{choice.header}'" if choice.header else "Values"
        height = re.search(r"(?<![\d.])(\d{1,3}) ?m(?![a-z/])", choice.header.casefold())
        note = f"{source}, {'as they are' if unit == units.PLAIN else f'in {unit.written}'}."
        reading.columns.append(
            Column(
                name=choice.name,
                stamps_s=stamps_s,
                values=own[real],
                unit=unit,
                stamp=stamp,
                height_m=float(height[1]) if height else None,
                incomplete_s=incomplete_s,
                notes=[note],
            )
        )
        used[repeats.counting_rows(stamps_s, own[real], request.repeats)] = True
    reading.rows.leave_out("in an hour that the clocks skipped", table.row_numbers[~real])
    reading.rows.leave_out("another row has the same time", rows[~used])
    return rows[used]
