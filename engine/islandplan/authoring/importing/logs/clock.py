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

from islandplan.authoring.importing import units
from islandplan.authoring.importing.downloads import offset_name
from islandplan.authoring.importing.logs import time_parts
from islandplan.authoring.importing.logs.cells import called, filled_down, sample_of
from islandplan.authoring.importing.logs.time_parts import Given, Parts
from islandplan.authoring.importing.request import TYPICAL_YEAR
from islandplan.files import typed_dates
from islandplan.files.long_table import Columns, matches, text_of
from islandplan.files.series_table import is_time_of_day, joined
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import Stamps
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S, HOUR_S

_ENDING = re.compile(r"(?<![a-z])(end|ending|he|fin|bis|until)(?![a-z])", re.IGNORECASE)
_RANGE = r"^(.*\d:\d\d)\s*(?:-\s|–|\sto\s).*\d:\d\d.*$"  # of which the start counts
_CLOCK_RANGE = r"^(\d\d?[:h]\d\d)\s*[-–]\s*\d\d?[:h]\d\d$"


@dataclass
class Clock:
    """What the rows' stamps show."""

    places: list[int]
    shown: Stamps
    elapsed_s: Series | None = None  # after the midnight shown, on days of 23 or 25 hours too
    stamp: str | None = None  # "start" where steps are counted, "end" where the file says so
    typical: bool = False
    zone: str | None = None  # that the file declares
    notes: list[str] = field(default_factory=list)

    @property
    def shown_s(self) -> Series:
        """Tells the rows' moments apart before the zone is known."""
        elapsed_s = 0.0 if self.elapsed_s is None else self.elapsed_s
        return _seconds(self.shown.wall) - np.nan_to_num(self.shown.offset_s) + elapsed_s

    @property
    def is_daily(self) -> bool:
        of_day_s = _seconds(self.shown.wall) + (0.0 if self.elapsed_s is None else self.elapsed_s)
        return not (of_day_s % DAY_S).any()

    def of_rows(self, rows: NDArray[np.intp]) -> Clock:
        shown = Stamps(self.shown.wall[rows], self.shown.offset_s[rows])
        elapsed_s = None if self.elapsed_s is None else self.elapsed_s[rows]
        return replace(self, shown=shown, elapsed_s=elapsed_s)


def date_places(table: Columns) -> list[int]:
    """The columns that hold dates, the most telling first."""
    found = [p for p, array in enumerate(table.arrays) if holds_dates(array, table.header[p])]
    return sorted(
        found,
        key=lambda p: (
            len(sample_of(table.arrays[p]).unique()) == 1,  # the day of the export, say
            typed_dates.zone_in(table.header[p]) != "UTC",
            _says_end(table, p),
        ),
    )


def _says_end(table: Columns, place: int) -> bool:
    return bool(_ENDING.search(table.header[place]))


def holds_dates(array: pa.Array, header: str = "") -> bool:
    if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
        return True
    array = filled_down(array)
    sample = sample_of(array)
    sample = sample.filter(pa.array(matches(sample, r"\d")))
    if not len(sample) or matches(sample, r"^-?\d{1,4}([.,:]\d+)?$").all():
        return False
    is_plain = matches(sample, r"^\d+([.,]\d+)?$").all()
    is_compact = matches(sample, r"^(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}$").all()
    # A load of 40,000 kW is also a day in a spreadsheet's count, but it does not rise evenly.
    if is_plain and not is_compact and not re.search("time|date|fecha", header.casefold()):
        cells = pc.replace_substring(text_of(array[:3000]), ",", ".").to_pandas()
        rises = np.diff(pd.to_numeric(cells, errors="coerce").dropna())
        rises = rises[rises != 0]
        if not len(rises) or np.isclose(rises, np.median(rises), rtol=0.05).mean() < 0.9:
            return False
    if (is_plain and units.unit_in_header(header)) or matches(sample, r"^\d+[.,]\d{3}[.,]").all():
        return False
    wall = typed_dates.parse_stamps(pc.replace_substring_regex(sample, _RANGE, r"\1"), "dmy").wall
    return bool(np.isnat(wall).mean() < (0.1 if is_plain else 0.5))


def find_clock(table: Columns, given: Given, date_order: str | None) -> Clock | None:
    """None where no whole date is found."""
    if "date" in given:
        dates = [place for place in [given["date"]] if place is not None]
    elif any(given.get(part) is not None for part in ("month", "day", "day_of_year")):
        dates = []
    else:
        dates = [place for place in date_places(table) if place not in given.values()]
    told = [given[part] for part in ("time", "hour", "period") if part in given]
    others = told[:1] or [place for place in range(len(table.header)) if place not in dates]
    times = [p for p in others if p is not None and is_time_of_day(table.arrays[p])]
    times.sort(key=lambda p: (len(sample_of(table.arrays[p]).unique()) == 1, _says_end(table, p)))
    if told and not times and "time" in given:
        given = {"hour" if part == "time" else part: place for part, place in given.items()}
    clock = (
        _from_dates(table, dates, times, given, date_order)
        if dates
        else _from_parts(table, times, given)
    )
    if clock is None:
        return None
    if clock.elapsed_s is None and clock.stamp != "start":
        wall_s = _seconds(clock.shown.wall)
        if (late := _written_last(wall_s, DAY_S)).any():
            clock.shown = replace(clock.shown, wall=_moments(wall_s + DAY_S * late))
            clock.stamp = "end"
            clock.notes.append("Each day's rows end with 00:00, which is the midnight after it.")
    _add_zone(table, clock)
    clock.places += [place for place in (*dates, *times) if place not in clock.places]
    _spot_typical_year(clock)
    return clock


def _from_dates(
    table: Columns, dates: list[int], times: list[int], given: Given, date_order: str | None
) -> Clock:
    cells = filled_down(table.arrays[dates[0]])
    if spelt := re.search(r"(?i)\b(dd?\Wmm?|mm?\Wdd?)\Wyy", table.header[dates[0]]):
        date_order = date_order or ("dmy" if spelt[1][0] in "dD" else "mdy")
    if pa.types.is_string(cells.type) and re.match(_RANGE, cells[0].as_py() or ""):
        cells = pc.replace_substring_regex(cells, _RANGE, r"\1")
    is_daily = are_days(cells)
    if is_daily and times:
        clock = _with_time_of_day(table, cells, dates[:1], times, date_order)
    elif is_daily:
        clock = Clock(dates[:1], _parsed(table, cells, date_order, has_hours=_repeats(cells)))
        search = time_parts.Search(table, given, dates)
        parts = search.parts(_seconds(clock.shown.wall), needs_hour=clock.is_daily)
        _add_counted_time(table, clock, parts or {})
    else:
        clock = Clock(dates[:1], _parsed(table, cells, date_order))
    if unused := [part for part, p in given.items() if p is not None and p not in clock.places]:
        message = f"{called(table, dates[0])} tells that already. Leave out --time-column"
        raise refusal(table.label, f"{message} {unused[0]}=.")
    if clock.stamp is None and _says_end(table, dates[0]) and not (is_daily and times):
        clock.stamp = "end"
    return clock


def are_days(dates: pa.Array) -> bool:
    """Without a time of day."""
    wall = typed_dates.parse_stamps(sample_of(dates), "dmy").wall
    return not (wall - wall.astype("datetime64[D]") > np.timedelta64(0, "s")).any()


def _repeats(cells: pa.Array) -> bool:
    return 4 * len(cells.unique()) <= len(cells)


def _from_parts(table: Columns, times: list[int], given: Given) -> Clock | None:
    parts = time_parts.Search(table, given, times).parts(None, needs_hour=not times)
    if parts is None:
        return None
    midnights_s = time_parts.midnights_of(parts)
    _require_all(table, midnights_s, "this year, month and day are no date. Correct them.")
    places, wall = [count.place for count in parts.values()], _moments(midnights_s)
    if times:
        clock = _with_time_of_day(
            table, pa.array(wall.astype("datetime64[D]")), places, times, None
        )
    else:
        clock = Clock(places, Stamps(wall, np.full(len(wall), np.nan)))
        _add_counted_time(table, clock, parts)
    clock.typical = "year" not in parts
    told = (f"{part.replace('_', ' ')} {called(table, c.place)}" for part, c in parts.items())
    clock.notes.insert(0, f"Its time: {', '.join(told)}{'; no year' * clock.typical}.")
    return clock


def _with_time_of_day(
    table: Columns, days: pa.Array, places: list[int], times: list[int], date_order: str | None
) -> Clock:
    of_day = pc.replace_substring_regex(text_of(table.arrays[times[0]]), _CLOCK_RANGE, r"\1")
    if not pa.types.is_string(days.type) or matches(days[:1], r"^\d{5}$").all():
        days = pa.array(_parsed(table, days, date_order).wall.astype("datetime64[D]"))
    shown = _parsed(table, joined(days, of_day), date_order)
    return Clock([*places, times[0]], shown, stamp="end" if _says_end(table, times[0]) else None)


def _parsed(
    table: Columns, cells: pa.Array, date_order: str | None, *, has_hours: bool = False
) -> Stamps:
    try:
        shown = typed_dates.parse_stamps(cells, date_order, has_hours=has_hours)
    except typed_dates.AmbiguousDates as doubt:
        raise refusal(table.label, str(doubt), int(table.row_numbers[0])) from None
    if np.isnat(shown.wall).any():
        index = int(np.isnat(shown.wall).argmax())
        message = typed_dates.not_a_stamp(text_of(cells[index : index + 1])[0].as_py())
        raise refusal(table.label, message, int(table.row_numbers[index]))
    return shown


def _require_all(table: Columns, values: Series, message: str) -> None:
    if np.isnan(values).any():
        raise refusal(table.label, message, int(table.row_numbers[np.isnan(values).argmax()]))


def _add_counted_time(table: Columns, clock: Clock, parts: Parts) -> None:
    """Hours or shorter steps that are counted through the day, from 0 or from 1."""
    if "hour" not in parts or (of_day := parts["hour"].time_of_day) is None:
        return
    clock.places += [count.place for count in parts.values() if count.place not in clock.places]
    hours, midnights_s = called(table, parts["hour"].place), _seconds(clock.shown.wall)
    after_s = np.where(of_day.after_s < DAY_S + HOUR_S, of_day.after_s, np.nan)
    after_s = np.where(after_s >= 0, after_s, np.nan)
    if of_day.from_one:
        clock.stamp = "start"
        clock.notes.append(f"{hours} counts from 1: its first step begins at midnight.")
    elif _says_end(table, parts["hour"].place):
        clock.stamp = "end"
    if period := parts.get("period"):
        distinct = period.tally[0]
        after_s = after_s + (period.values - distinct[0]) * HOUR_S / len(distinct)
        clock.stamp = "start"
    if minute := parts.get("minute"):
        after_s = after_s + 60 * np.where(minute.values <= 60, minute.values, np.nan)
        late = _written_last(midnights_s + after_s, HOUR_S)
        after_s = after_s + HOUR_S * late
        if late.any() or minute.tally[0][-1] == 60:
            clock.stamp = "end"
    if second := parts.get("second"):
        after_s = after_s + second.values
    _require_all(table, after_s, f"{hours} gives no time of day here. Correct or remove the row.")
    if of_day.long_days and (of_day.from_one or not minute):
        clock.elapsed_s = after_s
    else:
        clock.shown = replace(clock.shown, wall=_moments(midnights_s + after_s))


def _forwards(wall_s: Series) -> slice:
    """Reverses a log that has its newest row first. Its days may still come in any order."""
    return slice(None, None, -1 if np.sign(np.diff(wall_s)).sum() < 0 else 1)


def _written_last(wall_s: Series, cycle_s: float) -> NDArray[np.bool_]:
    """The rows that show 0 at the end of their day or hour, where they mean 24 or 60."""
    at_zero = wall_s % cycle_s == 0
    ordered_s = wall_s[_forwards(wall_s)]
    back_s = -np.diff(ordered_s)
    closing = (ordered_s[1:] % cycle_s == 0) & (back_s > cycle_s / 2) & (back_s < cycle_s)
    if not closing.any():
        return np.zeros(len(wall_s), dtype=bool)
    # A day that began with 0 is only starting again, for another meter.
    opening_s = ordered_s[np.unique(ordered_s // cycle_s, return_index=True)[1]]
    closed = np.setdiff1d(ordered_s[1:][closing], opening_s)
    return at_zero & (2 * len(closed) > len(np.unique(wall_s[at_zero])))


def _add_zone(table: Columns, clock: Clock) -> None:
    """That of a Parquet column, of stamps with one offset throughout, or of a header."""
    offsets_s = np.unique(clock.shown.offset_s)
    typed = getattr(table.arrays[clock.places[0]].type, "tz", None)
    if np.isnan(offsets_s).any():
        headers = [table.header[place] for place in clock.places]
        clock.zone = next(filter(None, map(typed_dates.zone_in, headers)), None)
    elif typed and not typed.startswith(("+", "-")):
        clock.zone = typed
    elif len(offsets_s) == 1:
        clock.zone = offset_name(offsets_s[0] / HOUR_S)


def _spot_typical_year(clock: Clock) -> None:
    """Twelve months in order, each from a year of its own."""
    wall = pd.DatetimeIndex(clock.shown.wall)
    if len(wall) % 8760 or len(wall) > 525_600 or (np.diff(wall.month[:-1]) < 0).any():
        return
    if wall.year[:-1].nunique() > 2 and wall.month.nunique() == 12 and wall.is_unique:
        step = np.timedelta64(round(365 * DAY_S / len(wall)), "s")
        if (np.diff(wall) != step).sum() > 24:  # several years, sorted by month
            return
        start = wall[0].replace(year=TYPICAL_YEAR).to_datetime64()
        clock.shown = replace(clock.shown, wall=start + step * np.arange(len(wall)))
        clock.typical = True
        clock.notes.append("Its months come from different years, so it is a typical year.")


def stamps_end_steps(wall: NDArray[np.datetime64]) -> bool:
    """Whether the log runs from one step after midnight up to a midnight."""
    ordered = (np.unique(np.floor(_seconds(wall))) + 30) // 60 * 60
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
    order = _forwards(_seconds(shown.wall))
    readings = []
    # At a clock change, the end of a step may be written in the old time or in the new.
    for back_s in (0, 1) if ends else (0,):
        wall = shown.wall[order] - np.timedelta64(back_s, "s")
        moments = typed_dates.to_utc(Stamps(wall, shown.offset_s[order]), zone)
        readings.append((_seconds(moments) + back_s)[order])
    return max(readings, key=lambda found: len(np.unique(found[~np.isnan(found)])))


def _seconds(moments: NDArray[np.datetime64]) -> Series:
    return (moments - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")


def _moments(seconds: Series) -> NDArray[np.datetime64]:
    return np.round(seconds).astype("int64").astype("datetime64[s]").astype("datetime64[us]")
