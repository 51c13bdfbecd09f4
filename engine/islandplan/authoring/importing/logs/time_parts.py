"""Which column is which part of the time: every reading that fits is tried, and one must win."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from islandplan.authoring.importing.logs.cells import as_flag, called, place_of
from islandplan.authoring.importing.logs.counts import WORDS, Count, count_in
from islandplan.authoring.importing.request import TYPICAL_LEAP_YEAR, TYPICAL_YEAR
from islandplan.files.long_table import Columns
from islandplan.files.text_table import header_key, refusal
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S

PARTS = ("date", "time", *WORDS)
Given = dict[str, int | None]  # the planner's word on parts; None is "there is no such column"
Parts = dict[str, Count]
_CLEARLY = 1.5  # times as many moments, or as dense, for one reading to beat another
_LEAST_DENSITY = 0.3  # of its span, that a date made of columns without names must fill
_RANGES = {"month": (1, 12), "day": (1, 31), "day_of_year": (1, 366)}


def given_parts(table: Columns, flags: Iterable[str]) -> Given:
    """`PART=COLUMN`; or a column alone, which is the date the first time and then the hour."""
    given: Given = {}
    for flag in flags:
        part, is_named, column = flag.partition("=")
        if flag.casefold() == "none":
            return dict.fromkeys(PARTS)
        if not is_named or flag in table.header:
            part, column = "time" if "date" in given else "date", flag
        part = header_key(part)
        if part not in PARTS or part in given:
            raise WrongUsage(
                f"--time-column {flag}: name each part once, as in hour=HR. The parts are "
                f"{', '.join(PARTS)}."
            )
        given[part] = None if column.casefold() == "none" else place_of(table, column)
    places = [place for place in given.values() if place is not None]
    if len(set(places)) < len(places):
        raise WrongUsage("--time-column gives one column for two parts. Give each its own.")
    return given


@dataclass(frozen=True)
class _Reading:
    parts: Parts
    times_s: Series
    moments: int  # how many are distinct
    density: float  # the share of the steps from the first to the last that have a row

    @property
    def named(self) -> int:
        return sum(_is_named(part, count) for part, count in self.parts.items())

    def beats(self, other: _Reading) -> bool:
        denser = self.moments >= other.moments and self.density >= _CLEARLY * other.density
        longer = self.moments >= _CLEARLY * other.moments and self.density >= 0.99 * other.density
        return denser or longer


def _is_named(part: str, count: Count) -> bool:
    return part in count.names or (part == "hour" and "period" in count.names)


class Search:
    """Among the columns that are not `taken`."""

    def __init__(self, table: Columns, given: Given, taken: Iterable[int]) -> None:
        self._table, self._given = table, dict(given)
        if "period" in given and "hour" not in given:  # then it counts through the day
            self._given["hour"] = self._given.pop("period")
        spoken_for = {*taken, *given.values()}
        free = (p for p in range(len(table.header)) if p not in spoken_for)
        self.counts = [count for p in free if (count := count_in(table, p))]
        self._told = {place: part for part, place in given.items()}

    def parts(self, midnights_s: Series | None, *, needs_hour: bool) -> Parts | None:
        """The date's parts unless `midnights_s` gives it, and the time's. None without a date."""
        calendars = list(self._calendars()) if midnights_s is None else [({}, midnights_s)]
        hours = self._candidates("hour") if needs_hour else []
        readings = self._readings(calendars, hours) or self._readings(calendars, [None])
        if not readings:
            return None
        most = max(reading.named for reading in readings)
        readings = [reading for reading in readings if reading.named == most]
        best = [r for r in readings if not any(other.beats(r) for other in readings)]
        if not needs_hour or "hour" in best[0].parts:
            rivals = best[1:]
        else:  # with a row a day, the first twelve of a month look just like twelve months
            rivals = [r for r in readings if r.moments == best[0].moments]
        for rival in rivals:
            if not np.array_equal(rival.times_s, best[0].times_s, equal_nan=True):
                raise self._doubt(best[0].parts, rival.parts)
        parts = best[0].parts
        if midnights_s is None and "year" not in parts and "year" not in self._given:
            self._refuse_hidden_year(parts)
        return parts | self._within_the_hour(parts)

    def _candidates(self, part: str) -> list[Count]:
        if part not in self._given:
            return [count for count in self.counts if _fits(part, count)]
        if (place := self._given[part]) is None:
            return []
        told = self._told[place]
        count = count_in(self._table, place, "hour" if told == "time" else told)
        if count is None or not _fits(part, count, is_told=True):
            message = f"{called(self._table, place)} does not count like the {told} of a time."
            raise refusal(self._table.label, f"{message} Correct --time-column.")
        return [count]

    def _calendars(self) -> Iterator[tuple[Parts, Series]]:
        years = self._candidates("year")
        for shape in (("month", "day"), ("day_of_year",)):
            if any(self._given.get(part) is not None for part in _RANGES if part not in shape):
                continue
            names = ("year", *shape) if years else shape
            found = [years if part == "year" else self._candidates(part) for part in names]
            for counts in itertools.product(*found):
                if len(set(counts)) == len(counts):
                    parts = dict(zip(names, counts, strict=True))
                    days = midnights_of(parts)
                    is_named = all(part in parts[part].names for part in shape)
                    if is_named or np.isnan(days).mean() <= 0.01:
                        yield parts, days

    def _readings(
        self, calendars: list[tuple[Parts, Series]], hours: Iterable[Count | None]
    ) -> list[_Reading]:
        readings = []
        for hour, (calendar, times_s) in itertools.product(hours, calendars):
            if hour in calendar.values():
                continue
            days = np.unique(times_s[~np.isnan(times_s)]) // DAY_S
            if hour and hour.time_of_day:
                times_s = times_s + hour.time_of_day.after_s
            distinct = np.unique(times_s[~np.isnan(times_s)])
            step_s = np.median(np.diff(distinct)) if len(distinct) > 1 else DAY_S
            span = np.ptp(distinct) / min(step_s, DAY_S) + 1 if len(distinct) else 1
            parts = calendar | ({"hour": hour} if hour else {})
            is_named = all(
                part in count.names for part, count in calendar.items() if part != "year"
            )
            fills = len(distinct) > 1 and len(days) > _LEAST_DENSITY * np.ptp(days)
            if is_named or fills:
                readings.append(_Reading(parts, times_s, len(distinct), len(distinct) / span))
        return readings

    def _unused(self, part: str, parts: Parts) -> list[Count]:
        return [count for count in self._candidates(part) if count not in parts.values()]

    def _within_the_hour(self, parts: Parts) -> Parts:
        of_day = parts["hour"].time_of_day if "hour" in parts else None
        if of_day is None or not of_day.in_hours:
            for part in ("minute", "second", "period"):
                if self._given.get(part) is not None:
                    raise WrongUsage(f"--time-column {part}= needs a column of whole hours.")
            return {}
        for part in ("minute", "period"):
            found = self._unused(part, parts)
            found = [count for count in found if part in count.names] or found
            if self._given.get("period") is not None and part not in self._given:
                continue
            for rival in found[1:]:
                if not np.array_equal(rival.values, found[0].values):
                    raise self._doubt({part: found[0]}, {part: rival})
            if found:
                seconds = self._unused("second", parts)[:1]
                return {part: found[0]} | ({"second": seconds[0]} if seconds else {})
        return {}

    def _refuse_hidden_year(self, parts: Parts) -> None:
        for count in self.counts:
            distinct = count.tally[0]
            is_short_year = count.within(10, 99) and np.ptp(distinct) < len(distinct) <= 30
            is_likely = is_short_year and (count.changes_seldom or len(distinct) < 5)
            if count not in parts.values() and (is_likely or "year" in count.names):
                raise refusal(
                    self._table.label,
                    f"{called(self._table, count.place)} holds {distinct[0]:g}, which may or may "
                    f"not be the year. Give --time-column year={as_flag(self._table, count.place)} "
                    "if it is the year's last two digits, or --time-column year=none if it is not.",
                )

    def _doubt(self, first: Parts, second: Parts) -> InvalidInput:
        def described(parts: Parts, other: Parts) -> str:
            own = {part: c.place for part, c in parts.items() if other.get(part) is not c}
            words = (
                f"{called(self._table, p)} is the {part.replace('_', ' ')}"
                for part, p in own.items()
            )
            flags = (f"--time-column {part}={as_flag(self._table, p)}" for part, p in own.items())
            return f"{' and '.join(words)}, give {' '.join(flags)}"

        return refusal(
            self._table.label,
            f"its time can be read in two ways. If {described(first, second)}. If "
            f"{described(second, first)}.",
        )


def _fits(part: str, count: Count, *, is_told: bool = False) -> bool:
    is_named, distinct = part in count.names, count.tally[0]
    match part:
        case "year" if is_named:
            return count.within(1900, 2200) or count.within(0, 99)
        case "year":
            return count.within(1900, 2200) and int(np.ptp(distinct)) < 2 * len(distinct) <= 120
        case "day_of_year":  # up to 31, it could as well be the day of some month
            return count.within(1, 366) and (is_named or _runs_through_days(count))
        case "month" if not is_named:  # a meter's number or a status has the same range
            return count.within(1, 12) and count.changes_seldom
        case "month" | "day":
            return count.within(*_RANGES[part])
        case "hour":
            return count.time_of_day is not None
        case "minute":  # `Min` may also be a minimum
            is_plain = is_told or count.is_constant or len(count.common) > 1
            return count.goes_round_the_hour or (is_named and count.within(0, 60) and is_plain)
        case "period":
            return is_named and count.within(0, 12) and len(distinct) in (2, 3, 4, 6, 12)
    return is_named and count.within(0, 60)


def _runs_through_days(count: Count) -> bool:
    """A small load in whole numbers has the same range, but jumps about."""
    changes = np.abs(np.diff(count.values))
    changes = changes[changes > 0]
    in_turn = len(changes) > 0 and (changes == 1).mean() >= 0.5 and len(count.common) > 0
    return bool(count.tally[0][-1] > 31 and (in_turn or "day" in count.names))


def midnights_of(parts: Parts) -> Series:
    """Seconds since 1970, as the clock shows them. NaN where the parts make no date."""
    is_by_month = "month" in parts
    day = parts["day" if is_by_month else "day_of_year"].values
    month = parts["month"].values if is_by_month else np.ones(len(day))
    if "year" in parts:
        year = parts["year"].values
        year = year + np.where(year < 70, 2000, np.where(year < 100, 1900, 0))
    else:
        is_leap = (((month == 2) & (day == 29)) | (day == 366)).any()
        year = np.full(len(day), float(TYPICAL_LEAP_YEAR if is_leap else TYPICAL_YEAR))
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64)
    first, after = _first_days(months), _first_days(months + (1 if is_by_month else 12))
    is_date = (day >= 1) & (day <= after - first) & (month >= 1) & (month <= 12)
    is_date &= (year >= 1900) & (year <= 2200) & ((year + month + day) % 1 == 0)
    return np.where(is_date, (first + day - 1) * DAY_S, np.nan)


def _first_days(months: NDArray[np.int64]) -> NDArray[np.int64]:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
