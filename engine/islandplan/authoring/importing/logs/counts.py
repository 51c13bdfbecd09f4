"""Columns that count like a part of the time: years, months, days, hours or minutes."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from islandplan.authoring.importing import units
from islandplan.authoring.importing.logs.cells import distinct_cells
from islandplan.files.long_table import Columns
from islandplan.files.typed_dates import month_named
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S

STEPS_PER_DAY = (24, 48, 72, 96, 144, 288, 720, 1440)
# Names only choose among readings that the cells allow, so a word may stand for several parts.
WORDS = {
    "year": "y yy yr yyyy year année año ano anno jahr jaar år rok yıl tahun taon mwaka vuosi "
    "έτος год 年 년",
    "month": "m mm mo mon month mois mes mês mese monat maand månad måned miesiąc ay bulan buwan "
    "mwezi kuukausi μήνας месяц 月 월",
    "day": "d dd dy day day_of_month date jour dia día giorno tag dag dzień gün tanggal tgl hari "
    "araw siku päivä ημέρα день 日 일",
    "day_of_year": "doy yday day_of_year dayofyear julian_day julian jday day_number",
    "hour": "h hh hr hrs he hour hours hour_ending hour_beginning hour_of_day time hhmm heure hora "
    "ora stunde uur timme godzina saat jam oras saa tunti ώρα час 時 时 시",
    "period": "period interval slot quarter settlement_period sp periodo période",
    "minute": "m mm mi mn min minute minutes minuto minuut minuta dakika menit λεπτά минута 分 분",
    "second": "ss sec second seconds seconde segundo sekunde detik 秒",
}
_MOST_DISTINCT = 1500  # the minutes of a day of 25 hours
_COUNT = re.compile(r"(?:[^\W\d]+[ _.]?)?(\d{1,5}(?:[.,]\d+)?)(?: ?[-–] ?\d{1,4})? ?[^\W\d]{0,5}")
_COMMON = 0.3  # of the most frequent value's rows: a clock shows each value about equally often
_STRAY = 0.02  # of the rows, which may be late, mistyped or blank


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.sub(r"[\W_]+", "_", "".join(c for c in letters if not unicodedata.combining(c)))


_PLAIN_WORDS = {part: set(map(_plain, words.split())) for part, words in WORDS.items()}


def parts_named(header: str) -> set[str]:
    """By the whole header, or else by a longer word in it, as in `Delivery Hour`."""
    key = _plain(re.sub(r"[(\[].*", "", header)).strip("_")
    words = {w for w in _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).split("_") if w[3:]}
    whole = {part for part, known in _PLAIN_WORDS.items() if key in known}
    return whole or {part for part, known in _PLAIN_WORDS.items() if words & known}


@dataclass(frozen=True)
class TimeOfDay:
    after_s: Series  # from midnight to the start of the step
    in_hours: bool  # so that another column may give the minutes
    from_one: bool
    long_days: bool  # it counts on to a 25th hour when the clocks go back


@dataclass(frozen=True, eq=False)
class Count:
    """A column of few distinct numbers, such as 7, `HE07` or `July`. NaN where it has none."""

    place: int
    values: Series
    names: set[str]  # the parts that its header stands for
    ending: bool = False  # the header or the cells say "hour ending"

    @cached_property
    def tally(self) -> tuple[Series, NDArray[np.intp]]:
        return np.unique(self.values[~np.isnan(self.values)], return_counts=True)

    @cached_property
    def common(self) -> Series:
        """The values of a column that goes round like a clock; none if it does not."""
        distinct, rows = self.tally
        usual = rows >= _COMMON * rows.max()
        return distinct[usual] if rows[~usual].sum() <= 2 * _STRAY * rows.sum() else distinct[:0]

    @property
    def is_constant(self) -> bool:
        return len(self.tally[0]) == 1

    @property
    def changes_seldom(self) -> bool:
        return int(np.count_nonzero(np.diff(self.values))) <= max(1, len(self.values) // 10)

    def within(self, low: int, high: int) -> bool:
        """Whole numbers in this range, but for a few that are then refused by their row."""
        distinct, rows = self.tally
        fits = (distinct >= low) & (distinct <= high) & (distinct % 1 == 0)
        return bool(rows[~fits].sum() <= len(self.values) // 500)

    @property
    def goes_round_the_hour(self) -> bool:
        return self.within(0, 60) and _spacing(self.common) * len(self.common) == 60

    @cached_property
    def time_of_day(self) -> TimeOfDay | None:
        """Unless its name says so, a column must go round the whole day to tell the time."""
        common = self.common
        as_clock = _clock_minutes(common, 1), _clock_minutes(common, 100)
        scales = [(common, self.values, day) for day in (24, 1440, DAY_S, 1, *STEPS_PER_DAY[1:])]
        scales += [
            (minutes, _clock_minutes(self.values, factor), 1440)
            for minutes, factor in zip(as_clock, (1, 100), strict=True)
        ]
        for usual, values, day in scales:
            spacing = _spacing(usual)
            per_day = round(day / spacing) if spacing else 0
            if per_day < 4 or abs(per_day * spacing - day) > 0.01 * day:
                continue
            if day in STEPS_PER_DAY[1:-1] and spacing != 1:
                continue
            from_one = abs(usual[0] - spacing) < 0.01 * spacing
            goes_round = per_day <= len(usual) <= max(per_day * 25 // 24, per_day + 1)
            if goes_round and 0 <= usual[0] <= 1.01 * spacing:
                return self._of_day(values * DAY_S / day, DAY_S / per_day, from_one)
        return self._part_of_day() if self.names & {"hour", "period"} else None

    def _part_of_day(self) -> TimeOfDay | None:
        distinct = self.tally[0]
        low, high = distinct[0], distinct[-1]
        if low < 0 or (self.is_constant and "hour" not in self.names):
            return None
        steps = STEPS_PER_DAY if "period" in self.names else (24,)
        per_day = next((n for n in steps if high <= n * 25 // 24), 0)
        if not per_day:
            return None
        from_one = low >= 1 and (low == 1 or high >= per_day or per_day > 24 or self.ending)
        step_s = DAY_S / per_day
        return self._of_day(self.values * step_s, step_s, from_one and self.within(1, 1500))

    def _of_day(self, shown_s: Series, step_s: float, from_one: bool) -> TimeOfDay:
        after_s = np.round(shown_s / 60) * 60 - step_s * from_one
        # A day that is written from 0 to 24 every time ends on the next one's first stamp.
        beyond, first = (after_s >= DAY_S).sum(), (after_s == 0).sum()
        long_days = beyond > 0 and (from_one or beyond < 0.9 * first)
        return TimeOfDay(after_s, step_s == 3600, bool(from_one), bool(long_days))


def _spacing(distinct: Series) -> float:
    """0 unless the values are evenly spaced, as far as rounding lets them be."""
    if len(distinct) < 2:
        return 0.0
    mean = (distinct[-1] - distinct[0]) / (len(distinct) - 1)
    return float(mean) if np.abs(np.diff(distinct) - mean).max() <= 0.1 * mean else 0.0


def _clock_minutes(values: Series, factor: int) -> Series:
    """Half past one is written 130 by loggers, and 1.30 in some countries."""
    hours, minutes = np.divmod(np.round(values * factor), 100)
    return np.where(minutes < 60, hours * 60 + minutes, np.nan)


def count_in(table: Columns, place: int, part: str | None = None) -> Count | None:
    """`part` is what the planner says that the column is."""
    header = table.header[place]
    cells, which = distinct_cells(table.arrays[place])
    if len(cells) > _MOST_DISTINCT or (units.unit_in_header(header) and not part):
        return None
    texts = cells.to_pylist()
    values = np.array([_number(text) for text in texts])[which]
    if np.isnan(values).sum() > max(_STRAY * len(values), len(values) > 2):
        return None
    ending = re.search(r"(?i)(?<![a-z])(he|ending)(?![a-z])", f"{header} {texts[0]}")
    names = {part} if part else parts_named(header) | ({"hour"} if ending else set())
    if not any(map(str.isdecimal, "".join(texts))):
        names = {"month"}
    return Count(place, values, names, bool(ending))


def _number(text: str) -> float:
    if found := _COUNT.fullmatch(text):
        if (rest := text[found.end(1) :]) and units.parse_unit(rest):
            return np.nan
        return float(found[1].replace(",", "."))
    return (text.rstrip(".").isalpha() and month_named(text)) or np.nan
