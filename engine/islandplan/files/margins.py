"""What people add round a package's table: a row of units, and columns of remarks."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from islandplan.files.long_table import MISSING_WORDS, Columns, text_of
from islandplan.files.text_table import header_key
from islandplan.system.errors import Problem

TIME_HEADERS = ("time", "timestamp", "datetime", "date_time", "date")
_REMARKS = re.compile(
    r"(note|nota|remark|remarque|comment|commentaire|comentario|comentário|kommentar|bemerkung"
    r"|anmerkung|opmerking|observation|observaciones|observações|description|source|reference"
    r"|keterangan|catatan)(s|en|e)?"
)
_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|\D*(?<![a-z])([kmg]?w[hps]?|kg|m[23]|m/s|°c|eur|usd|p\.?u\.?)(?![a-z]).{0,12}"
    r"|%|h|years?|share|[€$£].{0,3}"
)
_NO_SCALE = "per share pu p u unit units l litre liter fuel money text eur usd gbp"
_SAME = {"yr": "year", "a": "year", "years": "year", "hours": "h", "kwp": "kw", "mwp": "mw"}
_NO_NAME = re.compile(r"(?i)\W*|[\[(].*|units?|unités?|unidad(es?)?|einheit|text|utc|local|yyyy.*")
_POWER = re.compile(r"[kmg]?wh?")


def is_users_own(header: str) -> bool:
    return header_key(header) == "notes" or header_key(header).startswith("x_")


def is_named_as_remarks(header: str) -> bool:
    return bool(_REMARKS.fullmatch(header_key(header)))


def holds_only_words(cells: Collection[str]) -> bool:
    """A cell such as `500 kW` is no word: a column of those is meant to be read."""
    filled = [cell for cell in cells if cell.casefold() not in MISSING_WORDS]
    is_number = re.compile(r"\W*\d[\d\W]*([eE][-+]?\d+)?\s*\S{0,8}|#.*[!?]").fullmatch
    return bool(filled) and not any(map(is_number, filled))


def remarks_warning(label: str, row: int | None, header: str) -> Problem:
    message = "This column is taken as remarks, and not read. To say so, begin its name with x_."
    return Problem("warning", label, row, header, message)


def _words(text: str) -> set[str]:
    words = re.findall(r"[^\W_]+|%|¢", unicodedata.normalize("NFKC", text).casefold())
    return {_SAME.get(word, word) for word in words}


def names_power(header: str) -> bool:
    return any(map(_POWER.fullmatch, _words(header)))


def is_other_power(header: str, unit: str) -> bool:
    """Whether the unit is a power or an energy, and not the one that the header is read in."""
    if not _POWER.fullmatch(unit := unit.casefold()) or unit in _words(header):
        return False
    return names_power(header) or not unit.startswith("k")


def without_units(table: Columns, numeric: Sequence[int], label: int) -> Columns:
    """A row of units below the header is passed over if the header says the same, else refused.

    `label` is the place of the column that names or dates each row.
    """
    if not len(table.row_numbers):
        return table
    cells = [text_of(array[:1])[0].as_py() for array in table.arrays]
    units = {place: cells[place] for place in numeric if cells[place]}
    has_none = not cells[label] and set(units.values()) == {"-"}
    has_some = any(map(_UNIT.fullmatch, units.values())) and holds_only_words(units.values())
    if not (has_none or has_some):
        return table
    row, problems = int(table.row_numbers[0]), []
    for place, unit in units.items():
        header = table.header[place]
        if _words(unit) - _words(header) - {*_NO_SCALE.split()}:
            message = (
                f"This is a row of units, and '{unit[:40]}' is not what the column's name says. "
                "Only the name counts, as in load_mw: make the values fit it, and remove the row."
            )
            problems.append(Problem("error", table.label, row, header, message))
    if not problems and (_NO_NAME.fullmatch(cells[label]) or cells[label] == table.header[label]):
        problems.append(Problem("warning", table.label, row, None, "A row of units is not read."))
    elif not problems:
        message = "This row holds units in place of numbers. Correct or remove it."
        problems.append(Problem("error", table.label, row, None, message))
    rest = table.of_rows(np.arange(1, len(table.row_numbers)))
    return replace(rest, problems=(*table.problems, *problems))
