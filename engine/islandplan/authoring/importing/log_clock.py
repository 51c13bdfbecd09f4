"""Which columns of a log tell the time, and the moments that they give."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.authoring.importing.request import (
    TYPICAL_LEAP_YEAR,
    TYPICAL_YEAR,
    Request,
    counted,
    duration,
)
from islandplan.files import typed_dates
from islandplan.files.long_table import Columns, to_numbers
from islandplan.files.series_table import TIME_HEADERS, is_time_of_day, joined
from islandplan.files.text_table import header_key, refusal
from islandplan.files.typed_dates import Stamps
from islandplan.scenario.cells.origins import choices
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S

_PARTS = {
    "year": "year yr yyyy année annee año ano anno jahr",
    "month": "month mo mois mes mês mese monat",
    "day": "day dy jour dia día giorno tag",
    "hour": "hour hr he hour_ending hour_beginning heure hora ora stunde",
    "minute": "minute min minuto",
}
TIME_WORDS = (
    *TIME_HEADERS,
    *"fecha data datum zeit zeitstempel horodate horodatage".split(),  # noqa: SIM905
    *" ".join(_PARTS.values()).split(),
)
_ENDING = re.compile(r"(?<![a-z])(end|ending|he|fin|bis|until)(?![a-z])", re.IGNORECASE)
_PERIOD = re.compile(r"hour|^hr$|^he$|heure|hora|^ora|stunde|period|interval|slot|^time$")
_RANGE = r"^(.*\d:\d\d)\s*(?:-\s|–|\sto\s).*\d:\d\d.*$"  # of which the start counts
_CLOCK_RANGE = r"^(\d\d?:\d\d)\s*[-–]\s*\d\d?:\d\d$"
_STEPS_PER_DAY = (24, 48, 72, 96, 144, 288, 720, 1440)


@dataclass
class Clock:
    """What the rows' stamps show. In a table with a column for each hour, a row is a day."""

    places: list[int]
    shown: Stamps
    elapsed_s: Series | None = None  # after the midnight shown, on days of 23 or 25 hours too
    wide: list[int] = field(default_factory=list)
    stamp: str | None = None
    typical: bool = False
    notes: list[str] = field(default_factory=list)


def text_of(array: pa.Array) -> pa.Array:
    return array.cast(pa.string()).fill_null("")


def place_of(table: Columns, wanted: str) -> int:
    """A column by its header, or by its number from 1."""
    keys = [header_key(header) for header in table.header]
    if keys.count(header_key(wanted)) == 1:
        return keys.index(header_key(wanted))
    if wanted.isdecimal() and 1 <= int(wanted) <= len(keys):
        return int(wanted) - 1
    if header_key(wanted) in keys:
        raise refusal(table.label, f"several columns are called '{wanted}'. Give its number.")
    hint = choices(wanted, filter(None, table.header), " Give its number, from 1.")
    raise refusal(table.label, f"there is no column '{wanted}'.{hint}", table.header_row)


def stamp_places(table: Columns, request: Request) -> list[int]:
    """The columns that hold dates, the most telling first."""
    if request.time_columns:
        return [place_of(table, name) for name in request.time_columns[:1]]
    found = [place for place in range(len(table.header)) if _holds_dates(table, place)]
    return sorted(found, key=lambda p: (not _says_utc(table, p), _says_end(table, p)))


def _says_utc(table: Columns, place: int) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])", table.header[place]))


def _says_end(table: Columns, place: int) -> bool:
    return bool(_ENDING.search(table.header[place]))


def _holds_dates(table: Columns, place: int) -> bool:
    array = table.arrays[place]
    if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
        return True
    sample = text_of(array[len(array) // 2 :][:30])
    numbers = pd.to_numeric(pc.replace_substring(sample, ",", ".").to_pandas(), errors="coerce")
    # A load of 40,000 kW is also a day in a spreadsheet's count, but it does not rise evenly.
    if numbers.notna().all() and not re.search("time|date|fecha", table.header[place].casefold()):
        rises = np.diff(numbers)
        if not len(rises) or rises.min() <= 0 or np.median(rises) > 1.05 * rises.min():
            return False
    wall = typed_dates.parse_stamps(pc.replace_substring_regex(sample, _RANGE, r"\1"), "dmy").wall
    return bool(np.isnat(wall).mean() < 0.5)


def find_clock(table: Columns, request: Request) -> Clock | None:
    """None for a table of bare values."""
    dates = stamp_places(table, request)
    clock = _from_dates(table, dates, request) if dates else _from_parts(table)
    if clock and not clock.wide:
        _spot_typical_year(clock)
    return clock


def _from_dates(table: Columns, dates: list[int], request: Request) -> Clock:
    first, others = dates[0], [p for p in range(len(table.header)) if p not in dates]
    if request.time_columns[1:]:
        others = [place_of(table, request.time_columns[1])]
    cells = table.arrays[first]
    if pa.types.is_string(cells.type) and re.match(_RANGE, cells[0].as_py() or ""):
        cells = pc.replace_substring_regex(cells, _RANGE, r"\1")
    probe = typed_dates.parse_stamps(cells[:50], "dmy").wall
    is_daily = not (probe - probe.astype("datetime64[D]") > np.timedelta64(0)).any()
    hours = [place for place in others if is_daily and is_time_of_day(table.arrays[place])]
    hours.sort(key=lambda place: _says_end(table, place))
    if hours:
        clock_cells = text_of(table.arrays[hours[0]])
        cells = joined(cells, pc.replace_substring_regex(clock_cells, _CLOCK_RANGE, r"\1"))
    clock = Clock([*dates, *hours], _parsed(table, cells, first, request))
    telling = hours[0] if hours else first
    if _says_utc(table, first) or _says_utc(table, telling):
        clock.shown = replace(clock.shown, offset_s=np.nan_to_num(clock.shown.offset_s))
    if _says_end(table, telling):
        clock.stamp = "end"
    if is_daily and not hours:
        named = (p for p in others if _PERIOD.search(header_key(table.header[p])))
        periods = others if request.time_columns[1:] else list(named)
        if not _add_wide_columns(table, clock, others) and periods:
            _add_periods(table, clock, periods[0], _part_places(table).get("minute"))
    return clock


def _parsed(table: Columns, cells: pa.Array, place: int, request: Request) -> Stamps:
    try:
        shown = typed_dates.parse_stamps(cells, request.date_order)
    except typed_dates.AmbiguousDates as doubt:
        raise refusal(table.label, str(doubt), int(table.row_numbers[0])) from None
    if np.isnat(shown.wall).any():
        index = int(np.isnat(shown.wall).argmax())
        message = typed_dates.not_a_stamp(text_of(cells[index : index + 1])[0].as_py())
        raise refusal(table.label, message, int(table.row_numbers[index]))
    return shown


def _part_places(table: Columns) -> dict[str, int]:
    keys = [header_key(header) for header in table.header]
    return {
        part: keys.index(word)
        for part, words in _PARTS.items()
        for word in words.split()
        if word in keys
    }


def _whole_numbers(table: Columns, place: int) -> NDArray[np.int64]:
    values = to_numbers(table, [place], "point")[0][place]
    wrong = ~((values == np.round(values)) & (values >= 0) & (values < 10_000))
    if wrong.any():
        message = f"'{table.header[place]}' must be a whole number here. Correct or remove the row."
        raise refusal(table.label, message, int(table.row_numbers[wrong.argmax()]))
    return values.astype(np.int64)


def _from_parts(table: Columns) -> Clock | None:
    places = _part_places(table)
    if not {"month", "day"} <= set(places):
        return None
    parts = {
        k: _whole_numbers(table, p) for k, p in places.items() if k in ("year", "month", "day")
    }
    if "year" not in parts:
        leap = ((parts["month"] == 2) & (parts["day"] == 29)).any()
        parts["year"] = np.full(len(parts["day"]), TYPICAL_LEAP_YEAR if leap else TYPICAL_YEAR)
    wall = pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy("datetime64[us]")
    if np.isnat(wall).any():
        row = int(table.row_numbers[np.isnat(wall).argmax()])
        raise refusal(table.label, "this year, month and day are no date. Correct them.", row)
    clock = Clock(list(places.values()), Stamps(wall, np.full(len(wall), np.nan)))
    clock.typical = "year" not in places
    others = [place for place in range(len(table.header)) if place not in clock.places]
    hours = [p for p in (*others, *clock.places) if is_time_of_day(table.arrays[p])]
    if hours:
        cells = joined(pa.array(wall.astype("datetime64[D]")), table.arrays[hours[0]])
        clock.shown = _parsed(table, cells, hours[0], Request())
        clock.places += hours
    elif "hour" in places:
        _add_periods(table, clock, places["hour"], places.get("minute"))
    else:
        _add_wide_columns(table, clock, others)
    return clock


def _add_periods(table: Columns, clock: Clock, place: int, minutes: int | None) -> None:
    """Hours or half hours that are counted through the day, from 0 or from 1."""
    number = _whole_numbers(table, place)
    first, count = int(number.min()), int(number.max() - number.min() + 1)
    per_day = next((n for n in _STEPS_PER_DAY if count <= n * 25 // 24), 0)
    if first > 1 and count < 24 and number.max() < 24:
        first = 0  # a log that is shorter than a day
    if first > 1 or not per_day:
        message = f"'{table.header[place]}' does not count the steps of a day from 0 or 1."
        raise refusal(table.label, f"{message} Name the right columns with --time-column.")
    after_s = (number - first) * DAY_S / per_day
    clock.places.append(place)
    if minutes is not None:
        after_s = after_s + 60.0 * _whole_numbers(table, minutes)
        clock.places.append(minutes)
    if first:
        clock.stamp = "start"
        clock.notes.append(f"'{table.header[place]}' counts from 1: 1 is the day's first step.")
    _add_time_of_day(clock, after_s, elapsed=count > per_day)


def _add_time_of_day(clock: Clock, after_s: Series, *, elapsed: bool) -> None:
    if elapsed:
        clock.elapsed_s = after_s
    else:
        wall = clock.shown.wall + after_s.astype("timedelta64[s]")
        clock.shown = replace(clock.shown, wall=wall)


def _add_wide_columns(table: Columns, clock: Clock, others: list[int]) -> bool:
    """A row for each day, and a column for each hour or shorter step."""
    pattern = (
        r"(?i)[a-z]{0,8}[ _]?(\d{1,4})(?:[:h](\d\d))?(?::00)?h?(?:\s*[-–]\s*\d\d?(?:[:h]\d\d)?h?)?"
    )
    found = {p: m for p in others if (m := re.fullmatch(pattern, table.header[p]))}
    per_day = next((n for n in _STEPS_PER_DAY if len(found) in (n, n * 25 // 24)), 0)
    if not per_day:
        return False
    minutes = np.array([int(m[1]) * 60 + int(m[2] or 0) for m in found.values()])
    rises = np.diff(minutes) % 1440
    if (rises != rises[0]).any():
        message = "the columns of the day's steps are not in order. Sort them from midnight on."
        raise refusal(table.label, message, table.header_row)
    step_s = DAY_S / per_day
    if minutes[0] not in (0, rises[0]):
        message = "the first column of steps is not the one after midnight. Begin each row there."
        raise refusal(table.label, message, table.header_row)
    clock.wide, clock.stamp = list(found), "start"
    clock.notes.append(f"Each row is a day, and each column a step of {duration(step_s)}.")
    days = len(clock.shown.wall)
    clock.shown = Stamps(*(np.repeat(a, len(found)) for a in vars(clock.shown).values()))
    after_s = np.tile(np.arange(len(found)) * step_s, days)
    _add_time_of_day(clock, after_s.astype(np.float64), elapsed=len(found) > per_day)
    return True


def _spot_typical_year(clock: Clock) -> None:
    """Twelve months in order, each from a year of its own."""
    wall = pd.DatetimeIndex(clock.shown.wall)
    if len(wall) % 8760 or len(wall) > 525_600 or (np.diff(wall.month[:-1]) < 0).any():
        return
    if wall.year[:-1].nunique() > 2:
        step = np.timedelta64(round(365 * DAY_S / len(wall)), "s")
        start = wall[0].replace(year=TYPICAL_YEAR).to_datetime64()
        clock.shown = replace(clock.shown, wall=start + step * np.arange(len(wall)))
        clock.typical = True
        clock.notes.append("Its months come from different years, so it is a typical year.")


def bare_clock(table: Columns, request: Request) -> Clock:
    """For values without stamps, which begin on 1 January."""
    count, year, step_s = len(table.row_numbers), TYPICAL_YEAR, request.interval_s
    for days, label in ((365, TYPICAL_YEAR), (366, TYPICAL_LEAP_YEAR)):
        fits = count % days == 0 and count // days in (1, *_STEPS_PER_DAY)
        if fits and step_s in (None, days * DAY_S / count):
            year, step_s = label, days * DAY_S / count
    if step_s is None:
        raise refusal(
            table.label,
            f"no column of dates was found, and {count:,} values are not a year of equal steps, "
            "as 8,760 or 525,600 are. Name the dates with --time-column, or give the length of "
            "a step with --interval.",
        )
    wall = np.datetime64(f"{year}-01-01", "us") + (np.arange(count) * step_s).astype(
        "timedelta64[s]"
    )
    note = f"It has no stamps: {counted(count, 'value')} of {duration(step_s)} from 1 January."
    return Clock(
        [],
        Stamps(wall[:1].repeat(count), np.full(count, np.nan)),
        np.arange(count, dtype=np.float64) * float(step_s),
        stamp="start",
        typical=True,
        notes=[note],
    )


def stamps_end_steps(wall: NDArray[np.datetime64]) -> bool:
    """Whether the log runs from one step after midnight up to a midnight."""
    ordered = np.unique(wall.astype("datetime64[s]").astype("int64") + 30) // 60 * 60
    if len(ordered) < 3:
        return False
    step_s = np.median(np.diff(ordered))
    return bool(0 < step_s < DAY_S and ordered[0] % DAY_S == step_s and ordered[-1] % DAY_S == 0)


def utc_seconds(clock: Clock, zone: tzinfo, ends: bool) -> Series:
    """NaN where the zone's clocks skipped the time shown."""
    shown = clock.shown
    if clock.elapsed_s is not None:
        days, which = np.unique(shown.wall, return_inverse=True)
        local = pd.DatetimeIndex(days).tz_localize(
            zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
        )
        midnights = _seconds(local.tz_convert(None).to_numpy())[which]
        stated = _seconds(shown.wall) - shown.offset_s
        return np.where(np.isnan(stated), midnights, stated) + clock.elapsed_s
    order = slice(None, None, -1 if shown.wall[0] > shown.wall[-1] else 1)
    readings = []
    # At a clock change, the end of a step may be written in the old time or in the new.
    for back_s in (0, 1) if ends else (0,):
        wall = shown.wall[order] - np.timedelta64(back_s, "s")
        moments = typed_dates.to_utc(Stamps(wall, shown.offset_s[order]), zone)
        readings.append((_seconds(moments) + back_s)[order])
    return max(readings, key=lambda found: len(np.unique(found[~np.isnan(found)])))


def _seconds(moments: NDArray[np.datetime64]) -> Series:
    return (moments - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
