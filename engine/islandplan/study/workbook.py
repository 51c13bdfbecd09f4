"""A table as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
import math
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from islandplan.files.whole_file import write_whole
from islandplan.system.errors import InvalidInput, WrongUsage

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384
_AUTHOR = "islandplan"


def check_replaceable(path: Path) -> None:
    """Only a workbook that `query` wrote, and that nobody has saved since, is replaced."""
    if not path.exists():
        return
    try:
        with zipfile.ZipFile(path) as archive:
            properties = archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        properties = b""
    if f">{_AUTHOR}</cp:lastModifiedBy>".encode() not in properties:
        raise WrongUsage(
            f"--out {path} exists, and is not a workbook as query left it. Give another name."
        )


def write_workbook(table: pd.DataFrame, path: Path) -> None:
    check_replaceable(path)
    if len(table) > MOST_ROWS or len(table.columns) > MOST_COLUMNS:
        raise InvalidInput(
            f"A sheet holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, and the answer has "
            f"{len(table):,} and {len(table.columns):,}. Narrow it, or use --format csv."
        )
    book = Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = _AUTHOR
    sheet = book.create_sheet("query")
    sheet.freeze_panes = "A2"
    for index, name in enumerate(table.columns, 1):
        longest = max(len(str(cell)) for cell in (name, *table.iloc[:100, index - 1]))
        sheet.column_dimensions[get_column_letter(index)].width = min(40, longest + 2)
    header = [_cell(sheet, name) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    write_whole(path, content.getvalue())


def _cell(sheet: Any, value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, datetime):  # a sheet knows no zones: this is the island's clock
        return value.replace(tzinfo=None)
    if isinstance(value, int | Decimal | date) or (
        isinstance(value, float) and math.isfinite(value)
    ):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
    cell.data_type = "s"
    cell.quotePrefix = cell.value.startswith(tuple("=+-@"))  # also once it has been edited
    return cell
