"""A table of series as stamps and numbers, with the row that each came from."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.files import margins, typed_dates
from islandplan.files.declared_cells import obeying
from islandplan.files.long_table import (
    PROBLEMS_SHOWN,
    Columns,
    first_few,
    matches,
    read_columns,
    text_of,
    to_numbers,
)
from islandplan.files.margins import TIME_HEADERS
from islandplan.files.table_schema import NOTHING_DECLARED, Declared
from islandplan.files.text_table import header_key, looks_like_data, refusal
from islandplan.system.errors import Problem
from islandplan.system.horizon import Series

_MARGIN_ROWS = 12  # of totals and remarks below the data


@dataclass(frozen=True)
class SeriesFile:
    times: pd.DatetimeIndex  # in the zone asked for, in the file's order; NaT where unreadable
    columns: dict[str, Series]  # by header as written; NaN where blank or unreadable
    remarks: dict[str, pa.Array]  # the user's own columns, as they stand
    row_numbers: NDArray[np.int64]
    header_row: int | None
    problems: tuple[Problem, ...]


def read_series(
    path: Path,
    *,
    timezone: str = "UTC",
    decimal_mark: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    label: str | None = None,
    declared: Declared = NOTHING_DECLARED,
) -> SeriesFile:
    """Read a package's timeseries. Gaps, repeats, blanks and ranges are left to the caller.

    Raises InvalidInput where there is no table or no `time` column.
    """
    label = label or path.name
    table = read_columns(
        path,
        label=label,
        encoding=encoding,
        known_columns=TIME_HEADERS,
        dialect=declared.dialect,
        title="timeseries",
    )
    keys = [header_key(name) for name in table.header]
    clock = _time_places(table, keys, declared)
    if not clock:
        message = "there is no `time` column. Add one with the start of each step."
        raise refusal(label, message, table.header_row)
    others = [p for p, name in enumerate(table.header) if p not in clock]
    amounts = [p for p in others if not margins.is_users_own(table.header[p])]
    written = _without_totals(margins.without_units(table, amounts, clock[0]), clock[0])
    if not len(written.row_numbers):
        raise refusal(label, "there are no rows below the header. Add a row for each step.")
    table = obeying(written, declared, decimal_mark)
    problems, places, remarks = list(table.problems), [], {}
    if dated := [row for row, cells in table.above if looks_like_data(cells) and _is_dated(cells)]:
        message = (
            "Rows above the header are not read. If these are data, move the header to the top."
        )
        problems.append(Problem("warning", label, dated[0], None, message))
    for place in others:
        name = table.header[place]
        if margins.is_users_own(name):
            remarks[name] = written.arrays[place]
        elif name and keys[place] in keys[:place] or not (name or _counts_rows(table, place)):
            fault = "this column appears twice" if name else f"column {place + 1} has no name"
            message = f"{fault}. Rename or remove it."
            problems.append(Problem("error", label, table.header_row, name or None, message))
        elif name and _holds_remarks(name, table.arrays[place]):
            remarks[name] = written.arrays[place]
            problems.append(margins.remarks_warning(label, table.header_row, name))
        elif name:
            places.append(place)
    times, time_problems = _times(table, clock, timezone, date_order)
    numbers, number_problems = to_numbers(table, places, decimal_mark)
    told = {(problem.row, problem.column) for problem in problems}
    problems += (p for p in (*time_problems, *number_problems) if (p.row, p.column) not in told)
    columns = {table.header[place]: values for place, values in numbers.items()}
    return SeriesFile(times, columns, remarks, table.row_numbers, table.header_row, tuple(problems))


def _is_dated(cells: list[str]) -> bool:
    return any(re.match(r"\d+[-./]\d+[-./]\d", cell) for cell in cells)


def _holds_remarks(header: str, cells: pa.Array) -> bool:
    first = text_of(cells[:1]).to_pylist()
    if margins.names_power(header) or (first[0][:1].isdigit() and not first[0][-1].isalpha()):
        return False
    texts = text_of(cells).unique().to_pylist()
    if margins.is_named_as_remarks(header):
        return not any(texts) or any(margins.holds_only_words([text]) for text in texts)
    return margins.holds_only_words(texts)


def _without_totals(table: Columns, clock: int) -> Columns:
    """Without the last rows, if they have a word such as Total in place of their time."""
    tail = table.arrays[clock][-_MARGIN_ROWS:]
    wordy = matches(tail, r"(?i)^\W*(\pL\D*$|total|sum|gesamt|average|mean|source|export)")
    count = int(np.argmin(wordy[::-1])) if len(wordy) else 0
    if not count:
        return table
    message = "From here down there are totals or remarks, which are not read."
    warning = Problem("warning", table.label, int(table.row_numbers[-count]), None, message)
    rest = table.of_rows(np.arange(len(table.row_numbers) - count))
    return replace(rest, problems=(*table.problems, warning))


def _time_places(table: Columns, keys: list[str], declared: Declared) -> list[int]:
    if "date" in keys and "time" in keys:
        cells, kind = table.arrays[keys.index("time")], declared.fields.get("time", {}).get("type")
        if kind == "time" or is_time_of_day(cells) or is_time_of_day(cells[1:]):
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
    return bool(first and re.match(r"(?i)\d\d?[:h]\d\d|\d\d?\s?[ap]\.?\s?m", first[0] or ""))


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
        if not text.strip():
            message = "This row has no time. Give it one; or if it holds totals, remove it."
        elif not np.isnat(read.wall[index]):
            message = (
                f"{typed_dates.skipped_by_clock(text, zone_name)} If this log ignores summer "
                "time, give its stamps an offset, or bring it in with `islandplan import`."
            )
        problems.append(Problem("error", table.label, int(table.row_numbers[index]), name, message))
    times = pd.DatetimeIndex(moments, name="time").tz_localize("UTC").tz_convert(zone)
    return times, first_few(problems, len(bad))
