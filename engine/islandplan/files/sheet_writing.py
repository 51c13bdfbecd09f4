"""Tables as an Excel workbook, in which text stays text and a number keeps every digit."""

from __future__ import annotations

import io
import itertools
import math
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from islandplan.files.forms import Form, add_forms, with_values
from islandplan.files.whole_file import cannot_write, write_whole
from islandplan.system.errors import InvalidInput, WrongUsage

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_575, 16_384, 32_767
_AUTHOR = "islandplan"
_AS_TEXT = "@"  # the number format in which a spreadsheet leaves alone what is typed
_LONGEST_LIST = 255


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    about: Mapping[str, str] = field(default_factory=dict)  # by header, shown on pointing at it
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by range, such as B2:B9
    texts: frozenset[str] = frozenset()  # headers under which `1:2` or `007` must not be converted
    hidden: bool = False

    @property
    def fits(self) -> bool:
        return len(self.rows) <= MOST_ROWS and len(self.header) <= MOST_COLUMNS


def sheet_of(title: str, table: pd.DataFrame, about: Mapping[str, str] | None = None) -> Sheet:
    rows = list(table.itertuples(index=False, name=None))
    return Sheet(title, list(map(str, table.columns)), rows, about or {})


def check_replaceable(path: Path) -> None:
    """Only a workbook that islandplan wrote, and that nobody has saved since, is replaced."""
    if not path.exists():
        return
    try:
        with zipfile.ZipFile(path) as archive:
            core = fromstring(archive.read("docProps/core.xml"))
            mark, expected = archive.comment, _mark(archive)
    except (OSError, KeyError, zipfile.BadZipFile, ParseError):
        is_ours = False
    else:
        # A script that edits a workbook may keep its author, but not the archive's comment.
        # Earlier releases wrote the author's name as that comment, or neither comment nor title.
        is_older = mark == _AUTHOR.encode() or (not mark and core.find("{*}title") is None)
        is_ours = core.findtext("{*}lastModifiedBy") == _AUTHOR and (mark == expected or is_older)
    if not is_ours:
        raise WrongUsage(
            f"--out {path} exists, and is not a workbook as islandplan left it. Give another name."
        )


def _mark(archive: zipfile.ZipFile) -> bytes:
    parts = sorted((part.filename, part.CRC) for part in archive.infolist())
    return f"{_AUTHOR} {zlib.crc32(repr(parts).encode()):08x}".encode()


def write_workbook(
    sheets: Iterable[Sheet], path: Path, title: str, forms: Sequence[Form] = ()
) -> None:
    """The forms come first."""
    check_replaceable(path)
    sheets = list(sheets)
    for sheet in (sheet for sheet in sheets if not sheet.fits):
        raise InvalidInput(
            f"A sheet holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, and {sheet.title} "
            f"has {len(sheet.rows):,} and {len(sheet.header):,}. Narrow it, or keep it as CSV."
        )
    book, content = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = book.properties.lastModifiedBy = _AUTHOR
    book.properties.title = ILLEGAL_CHARACTERS_RE.sub("", title)
    try:
        add_forms(book, forms, _text_cell)
        for sheet in sheets:
            _add(book, sheet)
        book.save(content)
    except OSError as error:  # openpyxl keeps each sheet in a temporary file
        for page in book.worksheets:
            with suppress(Exception):  # or its half-written sheet complains as Python ends
                page.close()
        raise cannot_write(f"{path} by way of the temporary folder", error) from error
    if forms:
        content = io.BytesIO(with_values(content.getvalue(), forms))
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = _mark(archive)
    write_whole(path, content.getvalue())


def _add(book: Workbook, sheet: Sheet) -> None:
    page = book.create_sheet(sheet.title)
    page.freeze_panes, page.sheet_state = "B2", "hidden" if sheet.hidden else "visible"
    header = [_text_cell(page, name) for name in sheet.header]
    for place, (name, cell) in enumerate(zip(sheet.header, header, strict=True)):
        column = page.column_dimensions[get_column_letter(place + 1)]
        shown = (row[place] for row in itertools.islice(sheet.rows, 100))
        longest = max(10 if isinstance(one, float) else len(str(one)) for one in (name, *shown))
        column.width = min(60, longest + 3)
        if name in sheet.texts:
            column.number_format = _AS_TEXT
        cell.font = Font(bold=True)
        if about := sheet.about.get(name):
            text = ILLEGAL_CHARACTERS_RE.sub("", about)
            cell.comment = Comment(text, _AUTHOR, height=40 + len(text) // 2, width=320)
    for cells, words in sheet.choices.items():
        listed = ",".join(words)
        if len(listed) <= _LONGEST_LIST:
            rule = DataValidation(type="list", formula1=f'"{listed}"', allow_blank=True)
            rule.add(cells)
            page.data_validations.append(rule)
    page.append(header)
    is_text = [name in sheet.texts for name in sheet.header]
    for row in sheet.rows:
        page.append([_cell(page, *pair) for pair in zip(row, is_text, strict=True)])
    page.close()


def _cell(page: Any, value: Any, is_text: bool) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and math.isfinite(value):
        if float(f"{value:.16g}") == value:
            return value
        cell = WriteOnlyCell(page, repr(value))  # openpyxl would round it to 16 digits
        cell.data_type = "n"
        return cell
    if value == "" if isinstance(value, str) else pd.isna(value) is True:
        return None
    if isinstance(value, datetime):  # a sheet knows no zones: this is the island's clock
        return value.replace(tzinfo=None)
    if isinstance(value, int | Decimal | date):
        return value
    return _text_cell(page, str(value), stays_text=is_text)


def _text_cell(page: Any, text: str, *, stays_text: bool = False) -> Any:
    cell = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"
    if text.startswith(tuple("=+-@")):  # no formula, also once it has been edited
        cell.quotePrefix = True
    if stays_text:
        cell.number_format = _AS_TEXT
    return cell
