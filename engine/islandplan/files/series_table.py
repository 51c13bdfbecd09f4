"""A table of series as stamps and numbers, with the row that each came from."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.files import typed_dates
from islandplan.files.long_table import PROBLEMS_SHOWN, Columns, first_few, read_columns, to_numbers
from islandplan.files.text_table import header_key, refusal
from islandplan.system.errors import Problem
from islandplan.system.horizon import Series

TIME_HEADERS = ("time", "timestamp", "datetime", "date_time", "date")


@dataclass(frozen=True)
class SeriesFile:
    times: pd.DatetimeIndex  # in the zone asked for, in the file's order; NaT where unreadable
    columns: dict[str, Series]  # by header as written; NaN where blank or unreadable
    row_numbers: NDArray[np.int64]
    header_row: int | None
    problems: tuple[Problem, ...]


def is_users_own(header: str) -> bool:
    return header_key(header) == "notes" or header_key(header).startswith("x_")


def read_series(
    path: Path,
    *,
    timezone: str = "UTC",
    decimal_mark: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    label: str | None = None,
) -> SeriesFile:
    """Read a package's timeseries. Gaps, repeats, blanks and ranges are left to the caller.

    Raises InvalidInput where there is no table or no `time` column.
    """
    label = label or path.name
    table = read_columns(path, label=label, encoding=encoding, known_columns=TIME_HEADERS)
    keys = [header_key(name) for name in table.header]
    clock = _time_places(table, keys)
    if not clock:
        message = "there is no `time` column. Add one with the start of each step."
        raise refusal(label, message, table.header_row)
    if not len(table.row_numbers):
        raise refusal(label, "there are no rows below the header. Add a row for each step.")
    problems, places = list(table.problems), []
    for place, name in enumerate(table.header):
        if place in clock or is_users_own(name) or (not name and _counts_rows(table, place)):
            continue
        if name and keys[place] not in keys[:place]:
            places.append(place)
            continue
        fault = "this column appears twice" if name else f"column {place + 1} has no name"
        message = f"{fault}. Rename or remove it."
        problems.append(Problem("error", label, table.header_row, name or None, message))
    times, time_problems = _times(table, clock, timezone, date_order)
    numbers, number_problems = to_numbers(table, places, decimal_mark)
    return SeriesFile(
        times,
        {table.header[place]: values for place, values in numbers.items()},
        table.row_numbers,
        table.header_row,
        (*problems, *time_problems, *number_problems),
    )


def _time_places(table: Columns, keys: list[str]) -> list[int]:
    if "date" in keys and "time" in keys and is_time_of_day(table.arrays[keys.index("time")]):
        return [keys.index("date"), keys.index("time")]
    named = [keys.index(name) for name in TIME_HEADERS if name in keys]
    unnamed = [p for p, key in enumerate(keys) if not key and not _counts_rows(table, p)]
    return (named or (unnamed if any(keys) else []))[:1]


def _counts_rows(table: Columns, place: int) -> bool:
    """The unnamed index that pandas and R write in front."""
    head = table.arrays[place][:20].cast(pa.string()).to_pylist()
    return any(head == [str(n + first) for n in range(len(head))] for first in (0, 1))


def is_time_of_day(array: pa.Array) -> bool:
    first = array[:1].cast(pa.string()).to_pylist()
    return bool(first and re.match(r"\d\d?[:h]\d\d|\d\d? ?[ap]m", first[0] or "", re.IGNORECASE))


def joined(*arrays: pa.Array) -> pa.Array:
    """A date column and a time column as one."""
    if len(arrays) == 1:
        return arrays[0]
    day, *clock = (array.cast(pa.string()) for array in arrays)
    day = pc.replace_substring_regex(day, r"[ T]00:00:00(\.0+)?$", "")
    return pc.binary_join_element_wise(day, *clock, " ")


def _times(
    table: Columns, places: list[int], zone_name: str, date_order: str | None
) -> tuple[pd.DatetimeIndex, list[Problem]]:
    cells = joined(*(table.arrays[place] for place in places))
    name = table.header[places[-1]] or None
    try:
        zone = typed_dates.find_zone(zone_name)
        read = typed_dates.parse_stamps(cells, date_order)
    except ValueError as error:
        problem = Problem("error", table.label, int(table.row_numbers[0]), name, str(error))
        return pd.DatetimeIndex([pd.NaT] * len(cells), tz="UTC", name="time"), [problem]
    moments = typed_dates.to_utc(read, zone)
    bad = np.flatnonzero(np.isnat(moments))
    problems = []
    for index in bad[:PROBLEMS_SHOWN]:
        text = cells[index : index + 1].cast(pa.string()).to_pylist()[0] or ""
        message = typed_dates.not_a_stamp(text)
        if not np.isnat(read.wall[index]):
            message = (
                f"{typed_dates.skipped_by_clock(text, zone_name)} If this log ignores summer "
                "time, give its stamps an offset, or bring it in with `islandplan import`."
            )
        problems.append(Problem("error", table.label, int(table.row_numbers[index]), name, message))
    times = pd.DatetimeIndex(moments, name="time").tz_localize("UTC").tz_convert(zone)
    return times, first_few(problems, len(bad))
