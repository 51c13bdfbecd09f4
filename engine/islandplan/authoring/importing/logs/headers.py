"""Which rows of a log are its header, which are data, and which are neither."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.authoring.importing import units
from islandplan.authoring.importing.logs.cells import sample_of
from islandplan.authoring.importing.logs.clock import date_places, holds_dates
from islandplan.authoring.importing.request import RowCount
from islandplan.files import typed_dates
from islandplan.files.long_table import MISSING_WORDS, Columns, matches, text_of
from islandplan.files.text_table import refusal

Cells = list[str]
_MARGIN_ROWS = 12  # of units, totals and remarks, above or below the data
_SEARCHED = 12  # columns, for the one that shows where the data begin and end
_ABOVE = "title or header lines"
_TOTAL = r"total|sum|average|mean"
_WORDY = rf"(?i)^\D*$|^[#*]|{_TOTAL}|source|export|generated|©"
_IS_NUMBER = re.compile(r"[-+−]?[\d.,][\d.,\s]*([eE][-+]?\d+)?\s*(%|[kM]?Wh?)?").fullmatch
_IS_MOMENT = re.compile(r"\d[-./]\w+[-./]\d|\d:\d\d").search
# How a logger worked a value out says nothing of what it is.
_IS_STATISTIC = re.compile(r"(?i)|avg|smp|tot|max|min|std|wvc|analog|counter").fullmatch
_IS_UNIT = re.compile(r"[(\[].*[)\]]|TS|[^\W\d]{1,12}/[^\W\d]{1,12}\d?").fullmatch


def only_data(table: Columns, count: RowCount) -> Columns:
    """The rows of data, wherever they stand, under one header that holds each column's unit."""
    count.leave_out("the header again", table.repeated_headers)
    table = _without_false_header(table)
    place = _telling_place(table)
    cells = table.arrays[place]
    wordy = matches(cells, _WORDY) if pa.types.is_string(cells.type) else np.ones(1, bool)
    if wordy.all():
        count.leave_out(_ABOVE, [row for row, _ in table.above])
        return table
    has_dates = holds_dates(cells, table.header[place])
    if has_dates and matches(sample_of(cells), r"^\d").mean() > 0.9:
        wordy = wordy | matches(cells, r"^\pL")
    first, last = _extent(table, place, wordy, has_dates)
    below = _cells_of(table, np.arange(first))
    count.leave_out(_ABOVE, table.row_numbers[:first])
    count.leave_out("totals or remarks below the data", table.row_numbers[last:])
    data, wordy = table.of_rows(np.arange(first, last)), wordy[first:last]
    data, late = _without_interruptions(data, place, wordy, below, has_dates, count)
    data = _with_rows_above(data, count)
    if late:
        data, below = replace(data, header=tuple(late[0])), late[1:]
    return _with_joined_header(data, below, place)


def _without_false_header(table: Columns) -> Columns:
    """A first row of data may pass for a header, if most of its cells are words."""
    shape = tuple(map(_shape, table.header))
    if not table.header_row or shape.count("moment") not in (1, 2) or shape not in _shapes(table):
        return table
    above = (*table.above, (table.header_row, list(table.header)))
    return replace(table, header=("",) * len(shape), above=above)


def _telling_place(table: Columns) -> int:
    """A date that is written once a day leaves blanks, so the column must be a full one."""
    front = replace(table, header=table.header[:_SEARCHED], arrays=table.arrays[:_SEARCHED])
    places = [*date_places(front), *range(len(table.header))]
    return next((p for p in places if matches(sample_of(table.arrays[p]), r"\d").mean() > 0.6), 0)


def _cells_of(table: Columns, rows: NDArray[np.intp]) -> list[Cells]:
    columns = [text_of(array.take(rows)).to_pylist() for array in table.arrays]
    return [list(cells) for cells in zip(*columns, strict=True)]


def _extent(
    table: Columns, place: int, wordy: NDArray[np.bool_], has_dates: bool
) -> tuple[int, int]:
    """The first row of data, and the one after the last."""
    data, cells = np.flatnonzero(~wordy), table.arrays[place]
    first, last = int(data[0]), int(data[-1]) + 1
    for row, texts in zip(data[1:4], _cells_of(table, data[:3]), strict=False):
        is_other = not holds_dates(cells[first : first + 1]) and (
            has_dates or typed_dates.zone_in(texts[place])
        )
        if not is_other or any(map(_IS_NUMBER, texts)):
            break
        first = int(row)  # that one had digits, as in UTC+1, but is of the header
    # In a bare column, a blank or a word at either end is a value that is missing.
    blank = np.isin(pc.utf8_lower(cells[:first]).to_pylist(), MISSING_WORDS)
    first = 0 if first > _MARGIN_ROWS or (len(table.header) == 1 and blank.any()) else first
    last = len(cells) if len(cells) - last > _MARGIN_ROWS else last
    return first, last - _is_total(table, place, first, last)


def _is_total(table: Columns, place: int, first: int, last: int) -> bool:
    """A last row with a word in front, or with the sum of the numbers above it."""
    for array in table.arrays[:place]:
        cells = text_of(array[last - 1 : last])
        if matches(cells, r"^\pL\D*$").all() and not matches(array[: last - 1], r"^\pL\D*$").any():
            return last - first > 2
    if last - first < 20 or not matches(table.arrays[place][last - 1 : last], r"^[\d.,]+$").all():
        return False
    cells = pc.replace_substring(table.arrays[place][first:last], ",", ".").to_pandas()
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    return bool(values[-1] > 0 and np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3))


def _without_interruptions(
    table: Columns,
    place: int,
    wordy: NDArray[np.bool_],
    below: list[Cells],
    has_dates: bool,
    count: RowCount,
) -> tuple[Columns, list[Cells]]:
    """Without headers and remarks between the data. Also the header, if the file began without."""
    if len(table.header) == 1:
        return table, []
    known = {tuple(cells) for cells in (*below, *(cells for _, cells in table.above))}
    titles = [cells[place] for cells in known if cells[place] and _shape(cells[place]) == "word"]
    wordy = wordy | pc.is_in(table.arrays[place], pa.array(titles, pa.string())).to_numpy(False)
    rows, late = np.flatnonzero(wordy), dict[int, Cells]()
    again, remarks = list[int](), list[int]()
    for row, cells in zip(rows.tolist(), _cells_of(table, rows), strict=True):
        words = [cell for cell in cells if cell.casefold() not in MISSING_WORDS]
        is_text = bool(words) and not any(map(_IS_NUMBER, words))
        is_title = table.row_numbers[row] + 1 in table.repeated_headers  # of the next page
        is_names = is_text and len(words) > 1 and cells[place][:1] != "#" and not is_title
        is_first_header = row - 1 in late if late else is_names and not any(table.header)
        if tuple(cells) in known:
            again.append(row)
        elif is_text and is_first_header:
            late[row] = cells
            known.add(tuple(cells))
        elif is_names and has_dates:
            raise refusal(
                table.label,
                "another header begins here, so the columns or units may change. Cut the file in "
                "two at this row, and give both files in one command.",
                int(table.row_numbers[row]),
            )
        elif has_dates and (
            re.search(rf"(?i)^[#*]|{_TOTAL}", cells[place]) or is_text and not is_names
        ):
            remarks.append(row)
    count.leave_out("the header again", table.row_numbers[again])
    count.leave_out("totals or remarks", table.row_numbers[remarks])
    count.leave_out(_ABOVE, table.row_numbers[list(late)[1:]])
    if going := [*again, *remarks, *late]:
        table = table.of_rows(np.delete(np.arange(len(wordy)), going))
    return table, list(late.values())


def _shape(cell: str) -> str:
    if _IS_MOMENT(cell):
        return "moment"
    return "number" if _IS_NUMBER(cell) or cell.casefold() in MISSING_WORDS else "word"


def _shapes(table: Columns) -> set[tuple[str, ...]]:
    sample = _cells_of(table, np.arange(min(50, len(table.row_numbers))))
    return {tuple(map(_shape, cells)) for cells in sample}


def _with_rows_above(table: Columns, count: RowCount) -> Columns:
    """A logger may print its header now and then, so that a file begins with data."""
    shapes = _shapes(table)
    alike = [
        (row, cells)
        for row, cells in table.above
        if cells[0] and tuple(map(_shape, cells)) in shapes and any(map(_IS_NUMBER, cells))
    ]
    is_dated = all("moment" in shape for shape in shapes)
    if alike and not is_dated and len(alike) < 4:  # a few numbers may be facts about the site
        alike = alike if alike[0] == table.above[0] and all(alike[0][1]) and alike[0][1][2:] else []
    above = tuple(record for record in table.above if record not in alike)
    count.leave_out(_ABOVE, [row for row, _ in above])
    if not alike:
        return table
    arrays = [
        pa.concat_arrays([pa.array([cells[place] for _, cells in alike], pa.string()), array])
        for place, array in enumerate(map(text_of, table.arrays))
    ]
    rows = np.append([row for row, _ in alike], table.row_numbers)
    return replace(table, arrays=tuple(arrays), row_numbers=rows, above=above)


def _with_joined_header(table: Columns, below: list[Cells], time_place: int) -> Columns:
    """Rows of device, quantity and unit become one name, such as `Inverter 2 Power [W]`."""
    above, own = _rows_over_header(table), list(table.header)
    if not above and not below:
        return table
    values = [place for place in range(len(own)) if place != time_place]
    names = [own[place] for place in values]
    lacks_names = len(set(names)) < len(names) or all(map(_is_unit, names))
    # A line of the title has a label in front, and seldom a cell for each column.
    heading = [
        _spread(cells) if lacks_names else cells
        for cells in above
        if (lacks_names and (not cells[0] or (all(cells) and len(own) > 2)))
        or all(units.parse_unit(cells[place]) for place in values or [0])
    ]
    words: list[Cells] = [[] for _ in own]
    brackets: list[Cells] = [[] for _ in own]
    for cells in (*heading, own, *below):
        texts = [cells[place] for place in values]
        is_units = any(map(_is_unit, texts)) or cells[time_place] == "TS"
        if cells is own and not (heading and lacks_names and is_units):
            is_units = False
        elif not is_units and _tells_nothing(texts):
            cells = [cell if typed_dates.zone_in(cell) else "" for cell in cells]
        for place, cell in enumerate(cells):
            if cell.casefold() in MISSING_WORDS and cells is not own:
                continue
            if is_units or (place == time_place and cells is not own):
                brackets[place].append(f"[{cell[1:-1] if cell[:1] in '([' else cell}]" * bool(cell))
            elif cells is own or not _IS_NUMBER(cell) or lacks_names:
                words[place].append(cell)
    header = [
        " ".join(filter(None, dict.fromkeys([*name, *unit])))
        for name, unit in zip(words, brackets, strict=True)
    ]
    block = [*map(_spread, above), own, *below]
    cells_of = {name: tuple(filter(None, (c[p] for c in block))) for p, name in enumerate(header)}
    return replace(table, header=tuple(header), header_cells=cells_of)


def _rows_over_header(table: Columns) -> list[Cells]:
    """Those with no empty line between them and the header."""
    by_row, row, found = dict(table.above), (table.header_row or 0) - 1, list[Cells]()
    while row in by_row and len(found) < _MARGIN_ROWS and any(by_row[row][1:]):
        found.insert(0, by_row[row])
        row -= 1
    return found


def _spread(cells: Cells) -> Cells:
    """A device's name is often written once, over the first of its columns."""
    spread = cells[:2]
    for cell in cells[2:]:
        spread.append(cell or spread[-1])
    return spread


def _is_unit(cell: str) -> bool:
    return units.parse_unit(cell) not in (None, units.PLAIN) or bool(_IS_UNIT(cell))


def _tells_nothing(cells: Cells) -> bool:
    return all(map(_IS_STATISTIC, cells)) or (len(cells) > 1 and len(set(cells)) == 1)
