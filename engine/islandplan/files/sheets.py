"""The sheets of an xlsx workbook, as rows of text."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from pathlib import Path

from islandplan.files.text_table import Record, read_bytes, refusal, tidy

Sheets = dict[str, list[Record]]


def is_workbook(path: Path, label: str) -> bool:
    return read_bytes(path, label, 4) == b"PK\x03\x04"


def read_sheets(path: Path, label: str) -> Sheets:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state too few rows
            return {page.title: list(_records(page.values)) for page in book.worksheets}
    except Exception as error:  # openpyxl lets through whatever zip and XML readers raise
        message = "this is not a readable xlsx workbook. Save it again as xlsx or CSV."
        raise refusal(label, message) from error


def main_sheets(sheets: Sheets) -> list[str]:
    """Without those of a few notes or totals."""
    longest = max(map(len, sheets.values()), default=0)
    return [title for title, rows in sheets.items() if rows and 4 * len(rows) > longest]


def only_table(path: Path, label: str) -> list[Record]:
    sheets = read_sheets(path, label)
    if len(titles := main_sheets(sheets)) != 1:
        found = "several sheets hold tables" if titles else "no table was found"
        raise refusal(label, f"{found}. Keep one of: {', '.join(sheets)}.")
    return sheets[titles[0]]


def _records(rows: Iterable[tuple[object, ...]]) -> Iterable[Record]:
    for number, row in enumerate(rows, 1):
        cells = [_cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _cell_text(value: object) -> str:
    if value == datetime(1900, 1, 1):  # a spreadsheet's day 1
        return "24:00"
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return _cell_text(datetime.combine(datetime.min, value) - datetime.min)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):  # a true number must never look like a doubtful 1.200
        return re.sub(r"^-?[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", repr(value))
    return "" if value is None else tidy(str(value))
