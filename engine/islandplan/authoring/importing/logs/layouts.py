"""From a log as it is laid out to a table with one value in each row."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from islandplan.authoring.importing import units
from islandplan.authoring.importing.logs.cells import filled_down, sample_of
from islandplan.authoring.importing.logs.clock import are_days, date_places, holds_dates
from islandplan.authoring.importing.logs.counts import STEPS_PER_DAY, count_in, parts_named
from islandplan.authoring.importing.request import TYPICAL_LEAP_YEAR, TYPICAL_YEAR, duration
from islandplan.files import typed_dates
from islandplan.files.long_table import Columns, matches, text_of
from islandplan.files.series_table import is_time_of_day
from islandplan.files.text_table import refusal
from islandplan.weather.steps import DAY_S

_YEARLESS = (
    r"^(?P<day>\pL{3,9}\.?[ -]\d\d?|\d\d?\.?[ -]?\pL{3,9}\.?|\d\d?/\d\d?|\d\d?\.\d\d?\.)"
    r"(?P<time>,? +\d\d?(?::\d\d.*| ?[apAP]\.?[mM].*))?$"
)
_STEP = re.compile(
    r"(?i)(?:[^\W\d]{1,10}[ _.]?)?(\d{1,4})(?:[:h](\d\d))?(?::00)?[^\W\d]?"
    r"(?:\s*[-–]\s*\d\d?(?:[:h]\d\d)?h?)?(?:\s*[(\[].*)?"
)


def with_month_of(title: str, table: Columns) -> Columns:
    """A sheet called `March 2030` or `2030-03` gives its rows their month."""
    numeric = re.fullmatch(r"(\d{4})[-_. ]?(\d\d?)|(\d\d?)[-_. ](\d{4})", title.strip())
    named = re.fullmatch(r"([^\W\d]+)[-_. ]*(\d{4})?", title.strip())
    if numeric:
        year, month = numeric[1] or numeric[4], numeric[2] or numeric[3]
    elif named and (number := typed_dates.month_named(named[1])):
        year, month = named[2], str(number)
    else:
        return table
    parts = {part: cell for part, cell in (("year", year), ("month", month)) if cell}
    arrays = [pa.repeat(cell, len(table.row_numbers)) for cell in parts.values()]
    return replace(table, header=(*table.header, *parts), arrays=(*table.arrays, *arrays))


def with_a_year(table: Columns) -> tuple[Columns, bool] | None:
    """Dates such as `Jan 1` or `01/31 14:00` made whole, and whether the year had to be made up."""
    places = (p for p, array in enumerate(table.arrays) if _lacks_its_year(array))
    if (place := next(places, None)) is None or date_places(table):
        return None
    split = pc.extract_regex(filled_down(table.arrays[place]), _YEARLESS)
    days, times = (pc.struct_field(split, name) for name in ("day", "time"))
    named = (p for p, header in enumerate(table.header) if "year" in parts_named(header))
    own = next((p for p in named if matches(table.arrays[p], r"^\d{4}$").all()), None)
    years = _made_up_years(days) if own is None else text_of(filled_down(table.arrays[own]))
    cells = pc.binary_join_element_wise(_in_years(days, years), times, "")
    arrays = [*table.arrays]
    arrays[place] = pc.coalesce(cells, arrays[place])
    return replace(table, arrays=tuple(arrays)), own is None


def _lacks_its_year(array: pa.Array) -> bool:
    sample = sample_of(filled_down(array))
    if matches(sample, _YEARLESS).mean() < 0.9:
        return False
    words = re.findall(r"[^\W\d]{3,}", sample[len(sample) // 2].as_py())
    return not words or typed_dates.month_named(words[0]) is not None


def _in_years(days: pa.Array, years: pa.Array | str) -> pa.Array:
    days = pc.replace_substring_regex(days, r"^(\d+/\d+)$", r"\1/")
    days = pc.replace_substring_regex(days, r"^(.*\pL.*)$", r"\1 ")
    return pc.binary_join_element_wise(days, years, "")


def _made_up_years(days: pa.Array) -> pa.Array:
    """One year, and the next where the rows run on from December to January."""
    cells = _in_years(days, str(TYPICAL_LEAP_YEAR))
    readings = [typed_dates.parse_stamps(cells, order).wall for order in ("dmy", "mdy")]
    dates = pd.DatetimeIndex(min(readings, key=lambda wall: np.isnat(wall).sum()))
    jumps = np.nan_to_num(np.diff(dates.day_of_year, prepend=dates.day_of_year[0]))
    later = np.cumsum((jumps < -355).astype(int) - (jumps > 355))
    leap_days = later[(dates.month == 2) & (dates.day == 29)]
    first = TYPICAL_LEAP_YEAR - leap_days[0] if len(leap_days) else TYPICAL_YEAR - later.min()
    return text_of(pa.array(first + later))


def stacked(table: Columns, notes: list[str]) -> Columns | None:
    """A column for each day or for each step of the day, as rows. The values come last."""
    if len(table.header) < 3:
        return None
    days = [p for p, header in enumerate(table.header) if _is_date(header)]
    if len(days) > 1:
        notes.append("Each column is a day.")
        return _stacked(table, days, "date", [table.header[p] for p in days], by_column=True)
    found = {p: m for p, header in enumerate(table.header) if (m := _STEP.fullmatch(header))}
    numbers = [int(match[1]) for match in found.values()]
    if 28 <= len(found) <= 31 and numbers == list(range(1, len(found) + 1)):
        if not _has_time_of_day(table, found) or len(table.row_numbers) > 12 * 100:
            return None
        notes.append("Each column is a day of the month.")
        whole = _stacked(table, list(found), "day", list(map(str, numbers)), by_column=True)
        return whole.of_rows(np.flatnonzero(matches(whole.arrays[-1], ".")))  # as 30 February
    per_day = next((n for n in STEPS_PER_DAY if len(found) in (n, n * 25 // 24)), 0)
    if not per_day or _has_time_of_day(table, found):
        return None
    if len(table.row_numbers) in (8760, 8784) and not date_places(table):  # a bare year
        return None
    minutes = np.array([int(m[1]) * 60 + int(m[2] or 0) for m in found.values()])
    if len(minutes) == per_day == 24 and minutes[-1] > 1440:  # as 100 to 2400
        minutes = minutes // 100
    rises = np.diff(minutes) % 1440
    if (rises != rises[0]).any():
        message = "the columns of the day's steps are not in order. Sort them from midnight on."
        raise refusal(table.label, message, table.header_row)
    if minutes[0] not in (0, rises[0]):
        message = "the first column of steps is not the one after midnight. Begin each row there."
        raise refusal(table.label, message, table.header_row)
    notes.append(f"Each row is a day, and each column a step of {duration(DAY_S / per_day)}.")
    steps = [str(step + 1) for step in range(len(found))]
    return _stacked(table, list(found), "period", steps, by_column=False)


def _is_date(header: str) -> bool:
    return bool(re.search(r"\d\D+\d|^(19|20)\d{6}$", header)) and holds_dates(pa.array([header]))


def _has_time_of_day(table: Columns, values: dict[int, re.Match[str]]) -> bool:
    """Then numbered columns are no steps: they may be feeders."""
    return any(_tells_hours(table, p) for p in range(len(table.header)) if p not in values)


def _tells_hours(table: Columns, place: int) -> bool:
    array = table.arrays[place]
    if holds_dates(array, table.header[place]):
        return not are_days(filled_down(array))
    if is_time_of_day(array):  # the time of each day's peak does not go round evenly
        return len(array.unique()) >= 24 and len(array) % len(array.unique()) == 0
    count = count_in(table, place)
    return bool(count and count.time_of_day and "day" not in count.names)


def _stacked(
    table: Columns, places: list[int], name: str, labels: list[str], *, by_column: bool
) -> Columns:
    count = len(table.row_numbers)
    grid = np.arange(count * len(places)).reshape(len(places), count)
    order = (grid if by_column else grid.T).ravel()
    kept = [place for place in range(len(table.header)) if place not in places]
    own_units = {units.unit_in_header(table.header[place]) for place in places}
    if len(own_units) > 1:
        message = "its columns of values differ in their units. Write the same one above each."
        raise refusal(table.label, message, table.header_row)
    unit = own_units.pop()
    values = pa.concat_arrays([text_of(table.arrays[place]) for place in places])
    return replace(
        table,
        header=(*(table.header[p] for p in kept), name, unit.written if unit else ""),
        arrays=(
            *(filled_down(table.arrays[p]).take(order % count) for p in kept),
            pa.array(labels).take(order // count),
            values.take(order),
        ),
        row_numbers=table.row_numbers[order % count],
        with_points=frozenset([len(kept) + 1] if table.with_points >= set(places) else []),
        preamble=" ".join([table.preamble, *(table.header[p] for p in kept)]),
    )
