"""The sheets of an xlsx workbook, as rows of text."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from islandplan.files.dialect import Dialect
from islandplan.files.formulas import awaits_calculation, first_without_value
from islandplan.files.text_table import (
    RECORDS_SEARCHED,
    Record,
    find_header,
    header_key,
    read_bytes,
    refusal,
    tidy,
)
from islandplan.files.typed_numbers import plain_number
from islandplan.system.errors import InvalidInput, Problem

Sheets = dict[str, list[Record]]
MAX_UNPACKED_BYTES = 2 * 2**30
_FEW_ROWS = 40  # a sheet of totals is told from the data only beside a longer one
_PERCENT_FORMATS = (9, 10)  # those that are built in
_MERGED = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([A-Z]+\d+:[A-Z]+\d+)""")


class TrueNumber(str):
    """The text of a cell that holds a number, and so has no decimal mark of its own."""


def is_workbook(path: Path, label: str) -> bool:
    return read_bytes(path, label, 4) == b"PK\x03\x04"


@contextmanager
def _opened(path: Path, label: str) -> Iterator[dict[str, Any]]:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            if size > MAX_UNPACKED_BYTES:
                message = f"it unpacks to {size / 2**20:,.0f} MB, above the limit of 2 GB."
                raise refusal(label, f"{message} Save the table as CSV.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield {page.title: page for page in book.worksheets}
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever zip and XML readers raise
        message = "this is not a readable xlsx workbook. Save it again as xlsx or CSV."
        raise refusal(label, message) from error


def titles_of(path: Path, label: str) -> list[str]:
    with _opened(path, label) as pages:
        return list(pages)


def read_sheets(path: Path, label: str, titles: Collection[str] | None = None) -> Sheets:
    with _opened(path, label) as pages:
        wanted = (title for title in pages if titles is None or title in titles)
        return {title: _rows(pages[title], label, None) for title in wanted}


def main_sheets(sheets: Sheets) -> list[str]:
    """Without those of a few notes or totals."""
    longest = max(map(len, sheets.values()), default=0)
    return [title for title, rows in sheets.items() if rows and 4 * len(rows) > longest]


def one_table(
    path: Path, label: str, dialect: Dialect, title: str, known_columns: Collection[str]
) -> tuple[list[Record], list[Problem]]:
    """The sheet that is declared, or else has this title, or else holds such a table."""
    with _opened(path, label) as pages:
        named: dict[Any, str] = dict(enumerate(pages, 1))
        named |= {header_key(name): name for name in pages} | {name: name for name in pages}
        wanted = title if dialect.sheet is None else dialect.sheet
        if found := named.get(wanted) or named.get(header_key(str(wanted))):
            return _rows(pages[found], label, dialect.fills_merged), []
        if dialect.sheet is not None:
            raise refusal(label, f"there is no sheet '{wanted}'. Name one of: {', '.join(pages)}.")
        sheets = {name: _rows(page, label, dialect.fills_merged) for name, page in pages.items()}
    fitting = {
        name: rows
        for name, rows in sheets.items()
        if rows and find_header(rows[:RECORDS_SEARCHED], known_columns)[0]
    }
    is_short = 0 < max(map(len, fitting.values()), default=0) < _FEW_ROWS
    titles = list(fitting) if is_short else main_sheets(fitting or sheets)
    if len(titles) == 1:
        return sheets[titles[0]], []
    if not titles:
        raise refusal(label, "every sheet is empty. Check that it is the right file.")
    if not title:
        raise refusal(label, f"several sheets hold tables. Keep one of: {', '.join(titles)}.")
    remedy = f'Name one of {", ".join(titles)} in the resource: "dialect": {{"sheetName": "…"}}.'
    if not is_short or titles[0] != next(iter(sheets)):
        raise refusal(label, f"several sheets hold tables. {remedy}")
    message = f"Only the first sheet is read. {remedy}"
    return sheets[titles[0]], [Problem("warning", label, None, None, message)]


def _rows(page: Any, label: str, fills_merged: bool | None) -> list[Record]:
    with page._get_source() as source:  # openpyxl's quick reader tells of neither of these
        xml = source.read()
    if cell := first_without_value(xml, awaits=awaits_calculation(page.parent._archive)):
        from openpyxl.utils import get_column_letter

        raise refusal(
            label,
            f"the formula in {get_column_letter(cell[1])}{cell[0]} of the sheet '{page.title}' has "
            "no value yet. Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in "
            "Excel, Ctrl+Shift+F9 in LibreOffice), and save it.",
            cell[0],
        )
    merged = _MERGED.findall(xml) if fills_merged is not False else []
    del xml
    page.reset_dimensions()  # some programs state too few rows
    rows = dict(_records(_values(page)))
    _fill(rows, merged, across=bool(fills_merged))
    return list(rows.items())


def _values(page: Any) -> Iterable[Iterable[object]]:
    """A share that is shown as 25% is read as that, lest a header in % divide it again."""
    book = page.parent
    has_own = any(map(_is_percent, book._number_formats))
    if not has_own and not any(style.numFmtId in _PERCENT_FORMATS for style in book._cell_styles):
        return page.values  # which is quicker
    return (map(_shown, row) for row in page.rows)


def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)


def _shown(cell: Any) -> object:
    if type(cell.value) in (int, float) and _is_percent(cell.number_format):
        return TrueNumber(f"{plain_number(float(Decimal(repr(cell.value)) * 100))}%")
    return cell.value


def _fill(rows: dict[int, list[str]], ranges: list[bytes], *, across: bool) -> None:
    """A cell that is merged downwards holds for each of its rows. One merged across is a title."""
    from openpyxl.utils import range_boundaries

    end = max(rows, default=0)
    for left, top, right, bottom in (range_boundaries(text.decode()) for text in ranges):
        if (value := rows.get(top, [])[left - 1 : left]) and (across or left == right):
            for cells in filter(None, map(rows.get, range(top, min(bottom, end) + 1))):
                cells += [""] * (right - len(cells))
                cells[left - 1 : right] = value * (right - left + 1)


def _records(rows: Iterable[Iterable[object]]) -> Iterable[Record]:
    for number, row in enumerate(rows, 1):
        cells = [_cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _cell_text(value: object) -> str:
    if isinstance(value, TrueNumber):
        return value
    if value in (datetime(1900, 1, 1), datetime(1904, 1, 2)):  # day 1 of either calendar
        return "24:00"
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return _cell_text(datetime.combine(datetime.min, value) - datetime.min)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return TrueNumber(plain_number(value) if isinstance(value, float) else value)
    return "" if value is None else tidy(str(value))
