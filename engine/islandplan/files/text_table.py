"""The one reader of text tables, however they were saved: encoding, separator, title, blanks."""

from __future__ import annotations

import codecs
import contextlib
import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from islandplan.files import git
from islandplan.system.errors import InvalidInput, Problem

DELIMITERS = ",;\t|"
RECORDS_SEARCHED = 120  # for the header and the separator
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF document",
    **dict.fromkeys((b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ"), "a compressed file"),
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05"), "a NetCDF file"),
    b"\x89HDF": "a NetCDF or HDF5 file",
    b"GRIB\x00": "a GRIB file",
    b"SQLite format 3": "an SQLite database",
    b"MATLAB 5.0": "a MATLAB file",
    b"ARROW1": "an Arrow or Feather file",
    **dict.fromkeys((b'"TOB1"', b'"TOB2"', b'"TOB3"'), "a Campbell logger's binary file"),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff"), "a picture"),
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_STARTS_AS_DATA = re.compile(r"(?i)(he ?|[-+−]?[.,]?)\d[\d\s.,:/TZeE+%'-]*([ap]m|[km]?wh?)?")
_DATE = re.compile(r"\d+[-./]\w+[-./]\d+|^(19|20)\d{6}$")
_NO_VALUE = re.compile(r"nan|n/?a|null|none|inf|#\S+[!?]|#n/?[adv]|-+|\?", re.IGNORECASE)

Record = tuple[int, list[str]]  # the line on which it begins, and its cells


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: tuple[str, ...]  # empty where the file begins with its data
    header_row: int
    first_data_row: int


def refusal(label: str, message: str, row: int | None = None) -> InvalidInput:
    return InvalidInput([Problem("error", label, row, None, message)])


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ").strip()


def header_key(text: str) -> str:
    """What a header or keyword is compared by: ` Capacity kW` is `capacity_kw`."""
    return re.sub(r"[\s_-]+", "_", tidy(text).casefold())


def read_bytes(path: Path, label: str, size: int = -1) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise refusal(label, "this is not an ordinary file. Give the path of a table.")
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise refusal(label, f"cannot be read: {error.strerror}. Check the path.") from error


def refuse_git_leavings(raw: bytes, label: str) -> None:
    if row := git.conflict_row(raw):
        remedy = "Keep the lines that you want, and remove those of <<<<<<<, ======= and >>>>>>>."
        raise refusal(label, f"a git merge has left conflict markers here. {remedy}", row)
    if git.is_lfs_pointer(raw):
        raise refusal(label, f"this is {git.LFS_POINTER}")


def read_text(
    path: Path, label: str, encoding: str | None = None
) -> tuple[str, str, list[Problem]]:
    """The text with plain line ends, its encoding, and a warning if that had to be guessed."""
    raw = read_bytes(path, label)
    refuse_git_leavings(raw, label)
    for signature, kind in _SIGNATURES.items():
        if raw.startswith(signature):
            raise refusal(label, f"this is {kind}, not a text table. Save it as CSV.")
    problems = []
    found = _unicode_encoding(raw) or encoding
    if found is None:
        found = _likely_code_page(raw)
        word = re.search(r"[^\s,;\"]*[^\x00-\x7f][^\s,;\"]*", raw.decode(found, "replace"))
        message = (
            f"this file is not Unicode and was read as {found}, which gives "
            f"'{word.group()[:40] if word else ''}'. If that is wrong, save it as UTF-8 or "
            "name its code page in the setting `encoding`."
        )
        problems.append(Problem("warning", label, None, None, message))
    try:
        text = raw.decode(found)
    except LookupError as error:
        message = f"the setting `encoding` is '{found}', which is no code page. Try cp1252."
        raise refusal(label, message) from error
    except UnicodeError as error:
        message = f"this is not {found} text. Save it as UTF-8, or correct the setting `encoding`."
        raise refusal(label, message) from error
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise refusal(label, "this is not a text table. Save it as CSV.")
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # copied with its fence
    return text, found, problems


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likely_code_page(raw: bytes) -> str:
    """Western, unless whole words or odd bytes lie outside ASCII: guessers err on short tables."""
    if not re.search(rb"[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = (line for line in raw.splitlines() if not line.isascii())
    best = from_bytes(b"\n".join(itertools.islice(lines, 500))).best()
    return best.encoding if best else "latin-1"


def records(
    text: str, delimiter: str, label: str, first_row: int = 1, **quoting: Any
) -> Iterator[Record]:
    """The rows that hold anything, without the blank cells at their ends."""
    style: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": True, **quoting}
    reader = csv.reader(io.StringIO(text), **style)
    row = first_row
    try:
        for cells in reader:
            cells = [tidy(cell) for cell in cells]
            if any(cell.count("\n") and cell.count(delimiter) > 1 for cell in cells):
                _require_closed_quotes(text, style, row - first_row, reader.line_num)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield row, cells
            row = first_row + reader.line_num
    except csv.Error as error:
        message = 'a quotation mark (") opens here and is not closed. Close or remove it.'
        raise refusal(label, message, row) from error


def _require_closed_quotes(text: str, style: dict[str, Any], first: int, last: int) -> None:
    """A stray quote would otherwise swallow the rows below it without a word."""
    lines = itertools.islice(io.StringIO(text), first, last)
    list(csv.reader(lines, **style, strict=True))


def looks_like_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_STARTS_AS_DATA.fullmatch(cell)) for cell in filled) > len(filled)


def _heads_days_or_steps(cells: list[str]) -> bool:
    """A header may be made of numbers: a date for each column, or the steps of a day."""
    dates = sum(bool(_DATE.search(cell)) for cell in cells)
    whole = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 5]
    counts = len(whole) >= 24 and whole == list(range(whole[0] > 0, len(whole) + (whole[0] > 0)))
    return dates >= 2 or counts or sum(":" in cell or "he" in cell.lower() for cell in cells) >= 24


def _has_a_gap(cells: list[str]) -> bool:
    """A row of data in which words stand for missing values is no header."""
    return bool(_STARTS_AS_DATA.fullmatch(cells[0]) or _NO_VALUE.fullmatch(cells[0]))


def find_header(head: list[Record], known_columns: Collection[str]) -> tuple[int, int | None]:
    """How many known columns the header has, and its place; None if the data comes first."""
    known = {header_key(name) for name in known_columns}
    hits = [len(known & {header_key(cell) for cell in cells}) for _, cells in head]
    if max(hits):
        return max(hits), hits.index(max(hits))
    is_data = [looks_like_data(cells) for _, cells in head]
    heading = [_heads_days_or_steps(cells) for _, cells in head]
    for place in range(len(head) - 2):
        is_wide = len(head[place][1]) >= len(head[place + 1][1]) > 2
        if heading[place] and is_wide and is_data[place + 1] and heading.count(True) < 3:
            return 0, place
    # The data is the last long run of numeric rows; short ones above it belong to a preamble.
    runs = [
        list(run) for data, run in itertools.groupby(range(len(head)), is_data.__getitem__) if data
    ]
    if runs:
        first = max(runs, key=len)[0]
        while first and _has_a_gap(head[first - 1][1]):
            first -= 1
        if first == 0:
            return 0, None
        has_units_row = first > 1 and all(c[:1] in "[(" for c in head[first - 1][1])
        return 0, first - 2 if has_units_row else first - 1
    widest = max(len(cells) for _, cells in head)
    return 0, next(i for i, (_, cells) in enumerate(head) if 2 * len(cells) > widest)


def find_layout(
    text: str, label: str, known_columns: Collection[str] = (), stated: str | None = None
) -> Layout:
    """A `stated` separator gives way only to one that finds more of the known columns."""
    start = "".join(itertools.islice(io.StringIO(text[:1_000_000]), 4 * RECORDS_SEARCHED))
    declared = re.match(r'"?sep=(.)"?\n', start, re.IGNORECASE)
    if declared:
        start = start[declared.end() - 1 :]
    best: tuple[tuple[float, ...], Layout] | None = None
    unquoted = re.sub(r'"[^"\n]*"', "", start)
    usual = "".join(mark for mark in DELIMITERS if mark == "," or mark in unquoted)
    for delimiter in declared.group(1) if declared else dict.fromkeys((stated or "") + usual):
        head = first_records(start, delimiter, label)
        if not head:
            continue
        hits, place = find_header(head, known_columns)
        row, header = (0, []) if place is None else head[place]
        if header:  # with the columns at its end that have no name
            line = start.split("\n", row)[row - 1]
            blanks = re.search(rf'(?:{re.escape(delimiter)}(?:""| *))*$', line[-2000:])
            header = header + [""] * (blanks[0].count(delimiter) if blanks else 0)
        body = head if place is None else head[place + 1 :]
        widths = Counter(len(cells) for _, cells in body or head)
        width = len(header) or widths.most_common(1)[0][0]
        fitting = sum(count for cells, count in widths.items() if cells <= width) / widths.total()
        # Where two separators both split the rows evenly, the commas are decimal marks.
        evenness = (width > 1 and fitting > 0.8, fitting > 0.8, width > 1 and delimiter != ",")
        splits_rows = evenness[0] and 2 * widths[1] < widths.total()  # and not the header alone
        score = (hits, delimiter == stated, splits_rows, *evenness)
        if best is None or score > best[0]:
            first_data_row = row + 1 + "".join(header).count("\n") if header else head[0][0]
            best = score, Layout(delimiter, tuple(header), row, first_data_row)
    if best is None or not start.strip(DELIMITERS + ' \n"'):
        list(records(start, ",", label))
        raise refusal(label, "the file is empty. Give it a header row and its data.")
    if not (best[1].header or stated) and _is_one_column_with_commas(start):
        return replace(best[1], delimiter=";")
    return best[1]


def _is_one_column_with_commas(text: str) -> bool:
    """`812,5` on every line is one number, unless what stands before the comma counts or rises."""
    found = [re.fullmatch(r"(-?\d{1,15})(,\d+)?", line) for line in text.split()]
    wholes = [int(match[1]) for match in found if match]
    rises = [after - before for before, after in itertools.pairwise(wholes)]
    return all(found) and min(rises, default=1) <= 0 and 2 * rises.count(1) < len(rises)


def first_records(text: str, delimiter: str, label: str) -> list[Record]:
    head: list[Record] = []
    # A fault is the wrong separator, or one that the full reading will report.
    with contextlib.suppress(InvalidInput):
        head.extend(itertools.islice(records(text, delimiter, label), RECORDS_SEARCHED))
    return head


def below_header(text: str, layout: Layout) -> str:
    parts = text.split("\n", layout.first_data_row - 1)
    return parts[-1] if len(parts) == layout.first_data_row else ""


def overflow(label: str, row: int, cells: list[str], layout: Layout) -> Problem:
    remedy = (
        "Put quotes round a cell that holds a comma, or save the file with semicolons."
        if layout.delimiter == ","
        else "Remove the extra cells, or name their column."
    )
    message = f"this row has {len(cells)} cells and the header has {len(layout.header)}. {remedy}"
    return Problem("error", label, row, None, message)
