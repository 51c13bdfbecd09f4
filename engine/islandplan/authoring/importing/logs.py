"""A utility's log, or any other table of values over time, from CSV, xlsx or Parquet."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.authoring.importing import log_clock, log_columns, units
from islandplan.authoring.importing.log_clock import Clock, text_of
from islandplan.authoring.importing.request import Column, Reading, Request, counted
from islandplan.files.long_table import MISSING_WORDS, Columns, read_columns, to_numbers
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import find_zone
from islandplan.scenario.cells.origins import listed
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.horizon import Series
from islandplan.system.plants import WIND, weather_variable

_MARGIN_ROWS = 12  # of units, totals and remarks, above or below the data
_NO_VALUE = (-99.0, -99.9, -999.0, -999.9, -999.99, -9900.0, -9999.0, -9999.9, -99999.0, -32768.0)
_FULL_SCALE = (9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0)


def read_log(path: Path, label: str, request: Request, package_zone: str | None) -> Reading:
    table = read_columns(
        path,
        label=label,
        encoding=request.encoding,
        known_columns=(*log_clock.TIME_WORDS, *request.time_columns, *_named(request.columns)),
        sheet=request.sheet,
    )
    reading = Reading(label=label, format="log", columns=[])
    if not len(table.row_numbers):
        raise refusal(label, "there are no rows below the header. Check that it is the right file.")
    table = _without_margins(table, request, reading)
    if errors := [problem for problem in table.problems if problem.severity == "error"]:
        raise InvalidInput(errors)
    reading.warnings += [problem.message for problem in table.problems]
    clock = log_clock.find_clock(table, request)
    if clock and request.interval_s:
        raise WrongUsage(f"--interval is for values without stamps, and {label} has stamps.")
    if not clock and _is_power_curve(table):
        message = "this is a turbine's power curve, not a series. Copy it into the package and name"
        raise refusal(
            label, f"{message} it as a generator's power_curve, or try `yields --turbine`."
        )
    clock = clock or log_clock.bare_clock(table, request)
    stamps_s, stamp = _moments(clock, request, package_zone, reading)
    chosen, values = _chosen(table, clock, request, reading)
    for choice in chosen:
        notes: list[str] = []
        numbers = _without_codes(values[choice.place], request, notes)
        if np.isnan(numbers).all():
            raise refusal(label, f"'{choice.header}' holds no values. Choose another --column.")
        unit = log_columns.settled_unit(table, choice, numbers, request, reading.warnings)
        source = f"Column '{choice.header}'" if choice.header else "Values"
        notes.insert(0, f"{source}, {f'in {unit.written}' if unit.written else 'as they are'}.")
        height = re.search(r"(?<![\d.])(\d{1,3}) ?m(?![a-z/])", choice.header.casefold())
        if weather_variable(choice.name) == WIND and height:
            reading.site["wind_height_m"] = float(height[1])
        real = ~np.isnan(stamps_s)
        reading.columns.append(
            Column(
                name=choice.name,
                stamps_s=stamps_s[real],
                values=numbers[real],
                unit=unit,
                stamp=stamp,
                notes=notes,
            )
        )
    return reading


def _is_power_curve(table: Columns) -> bool:
    header = " ".join(table.header).casefold()
    return len(table.row_numbers) < 300 and bool(re.search("(speed|m/s|m_per_s).*power", header))


def _named(columns: tuple[str, ...]) -> list[str]:
    return [column for column in columns if not column.isdecimal()]


def _matches(array: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return pc.match_substring_regex(text_of(array), pattern).to_numpy(zero_copy_only=False)


def _without_margins(table: Columns, request: Request, reading: Reading) -> Columns:
    """Without a row of units below the header, or totals and remarks below the data."""
    place = (log_clock.stamp_places(table, request) or [0])[0]
    if not pa.types.is_string(table.arrays[place].type):
        return table
    wordy = r"(?i)^\D*$|^[#*]|total|sum|average|mean|source|export|generated|©"
    data = np.flatnonzero(~_matches(table.arrays[place], wordy))
    if not len(data):
        return table
    # In a bare column, a blank or a word at either end is a value that is missing.
    blank = np.isin(pc.utf8_lower(table.arrays[place][: data[0]]).to_pylist(), MISSING_WORDS)
    count, first, last = len(table.row_numbers), int(data[0]), int(data[-1]) + 1
    first = 0 if first > _MARGIN_ROWS or (len(table.header) == 1 and blank.any()) else first
    last = count if count - last > _MARGIN_ROWS else last
    header = list(table.header)
    for column, array in enumerate(table.arrays):
        for cell in array[:first].to_pylist():
            if column != place and units.parse_unit(cell or "") and header[column]:
                header[column] += f" [{cell.strip('()[]')}]"
    skipped = [*table.row_numbers[:first], *table.row_numbers[last:]]
    if skipped:
        reading.notes.append(f"Left out as no data: row {listed(map(str, skipped))}.")
    return replace(
        table,
        header=tuple(header),
        arrays=tuple(array[first:last] for array in table.arrays),
        row_numbers=table.row_numbers[first:last],
    )


def _moments(
    clock: Clock, request: Request, package_zone: str | None, reading: Reading
) -> tuple[Series, Literal["start", "end"]]:
    reading.typical, notes = clock.typical, reading.notes
    notes += clock.notes
    if request.stamp and clock.stamp == "start":
        notes.append("--stamp has no effect: the steps are counted, not stamped.")
    elif request.stamp:
        clock.stamp = request.stamp
    if clock.stamp is None and log_clock.stamps_end_steps(clock.shown.wall):
        clock.stamp = "end"
        notes.append("It runs from one step after midnight to a midnight (--stamp overrules this).")
    ends = clock.stamp == "end"
    zone = request.timezone or package_zone or "UTC"
    local = np.isnan(clock.shown.offset_s).any()
    whose = f"are in {zone}" if local else "state their offset from UTC"
    notes.append(f"Times {whose}, and {'end' if ends else 'start'} their step.")
    reading.zone_assumed = bool(local) and not (request.timezone or package_zone)
    stamps_s = log_clock.utc_seconds(clock, find_zone(zone), ends)
    if skipped := int(np.isnan(stamps_s).sum()):
        first = str(clock.shown.wall[np.isnan(stamps_s)][0].astype("datetime64[m]"))
        reading.warnings.append(
            f"{counted(skipped, 'row')} from {first.replace('T', ' ')} fell in an hour that the "
            f"clocks of {zone} skipped, and had to be left out. If the log stays on winter time "
            "all year, give that offset, as in --timezone UTC+1."
        )
    return stamps_s, "end" if ends else "start"


def _chosen(
    table: Columns, clock: Clock, request: Request, reading: Reading
) -> tuple[list[log_columns.Choice], dict[int, Series]]:
    if clock.wide:
        if request.columns:
            raise WrongUsage(f"{table.label} has a column for each step. Leave out --column.")
        by_step = _numbers(table, clock.wide, request, reading)
        values = np.column_stack([by_step[place] for place in clock.wide]).ravel()
        return log_columns.choose(replace(table, header=("",)), [0], request), {0: values}
    numeric = [p for p in range(len(table.header)) if p not in clock.places and _is_data(table, p)]
    places = [log_clock.place_of(table, _with_unit(table, name)) for name in request.columns]
    if len(set(places)) < len(places) or set(places) & set(clock.places):
        raise WrongUsage("Give --column each column of values once, and none of dates.")
    places = places or log_columns.default_places(table, numeric)
    if others := [f"'{table.header[p] or p + 1}'" for p in numeric if p not in places]:
        reading.notes.append(f"Not taken (see --column): {listed(others)}.")
    return log_columns.choose(table, places, request), _numbers(table, places, request, reading)


def _with_unit(table: Columns, name: str) -> str:
    """A column may be asked for without the unit that follows its name."""
    bare = {h: re.sub(r"\s*[(\[].*", "", h).casefold() for h in table.header}
    alike = [header for header, stem in bare.items() if stem == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def _is_data(table: Columns, place: int) -> bool:
    """Numbers, other than a count of the rows."""
    array = table.arrays[place]
    sample = text_of(array.take(np.arange(0, len(array), len(array) // 500 + 1)))
    is_number = _matches(sample, r"^[-+−']?[\d.,][\d.,\s\x{a0}\x{202f}'’]*([eE][-+]?\d+)?\s*%?$")
    if is_number.sum() <= 0.5 * _matches(sample, r"\d").sum():
        return False
    head = text_of(array[:20]).to_pylist()
    counts = any(head == [str(n + first) for n in range(len(head))] for first in (0, 1))
    return not counts or len(table.header) == 1


def _numbers(
    table: Columns, places: list[int], request: Request, reading: Reading
) -> dict[int, Series]:
    """A word in place of a number is a gap; a number that cannot be read is refused."""
    arrays = list(table.arrays)
    for place in places:
        if not pa.types.is_string(arrays[place].type):
            continue
        words = ~_matches(arrays[place], r"\p{Nd}") | _matches(arrays[place], "^#")
        found = arrays[place].filter(pa.array(words)).drop_null().unique().to_pylist()
        if odd := [f"'{word[:20]}'" for word in found if word.casefold() not in MISSING_WORDS]:
            reading.notes.append(f"Taken as gaps: {listed(odd, 4)}.")
        arrays[place] = pc.if_else(pa.array(words), "", arrays[place])
    numbers, problems = to_numbers(
        replace(table, arrays=tuple(arrays)), places, request.decimal_mark
    )
    if problems:
        raise InvalidInput(problems)
    return numbers


def _without_codes(values: Series, request: Request, notes: list[str]) -> Series:
    """Loggers write numbers such as -999 where they have no value."""
    coded = np.isin(values, request.missing) | np.isinf(values)
    suspect = np.isin(values, _NO_VALUE + _FULL_SCALE)
    others = values[~suspect & np.isfinite(values)]
    if len(others):
        coded |= suspect & (
            (values < min(0, 2 * others.min())) | (values > max(0, 2 * others.max()))
        )
    if coded.any():
        codes = listed(f"{code:g}" for code in np.unique(values[coded]))
        notes.append(f"{counted(int(coded.sum()), 'value')} of {codes} taken as missing.")
    return np.where(coded, np.nan, values)
