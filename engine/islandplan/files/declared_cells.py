"""From cells spelt as a table's schema declares to the plain spelling that every reader knows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from islandplan.files import constraints
from islandplan.files.long_table import SHEET, Columns, faults, matches, text_of
from islandplan.files.table_schema import Declared, marks_of, texts_of
from islandplan.files.text_table import header_key
from islandplan.system.errors import Problem

_RESET = "default"  # has a meaning of its own, though `islandplan schema` lists it as missing
_SPACE = r"[ \x{a0}\x{202f}]"
_POINT = (".", "")
_IN_UTC = re.compile(r"%[zZ]|(Z|UTC|GMT)$")
_ISO_DAY = r"^\d{4}-\d\d-\d\d"


def obeying(table: Columns, declared: Declared, decimal_mark: str | None) -> Columns:
    """The table in plain spelling, with a problem for each cell that breaks its declaration."""
    if not declared.schema and declared.dialect.null is None:
        return table
    by_key = declared.fields
    fields = [by_key.get(header_key(name), {}) for name in table.header]
    arrays, problems, plain = list(table.arrays), list(table.problems), set[int]()
    arrays = [_without_missing(*both, declared) for both in zip(arrays, fields, strict=True)]
    if any(map(_has_lost_its_point, arrays, fields)):
        fields = [_unmarked(field) if marks_of(field) == _POINT else field for field in fields]
        problems.append(_outdated(table, None, "`decimalChar` '.'"))
    for place, field in enumerate(fields):
        cells = arrays[place]
        if pa.types.is_string(cells.type):
            cells, found = _respelt(table, place, cells.fill_null(""), field)
            problems += found
        arrays[place] = cells
        if marks_of(field):
            plain.add(place)
    # A number has a point unless its field says otherwise; but a spreadsheet may have saved the
    # file with commas since, and then its own cells decide, as they do without a schema.
    numeric = {p for p, field in enumerate(fields) if field.get("type") == "number"} - plain
    unmarked = (cells for place, cells in enumerate(arrays) if place not in plain)
    if numeric and decimal_mark != "comma" and not any(map(_has_commas, unmarked)):
        plain |= numeric
    table = replace(table, arrays=tuple(arrays), with_points=frozenset(plain))
    if not any(problem.severity == "error" for problem in problems):
        problems += constraints.broken(table, declared, decimal_mark)
    return replace(table, problems=tuple(problems))


def _has_lost_its_point(cells: pa.Array, field: Mapping[str, Any]) -> bool:
    """A spreadsheet saved it with decimal commas: 0,3 can be nothing else, though 1,200 can."""
    if marks_of(field) != _POINT or not pa.types.is_string(cells.type):
        return False
    return bool(matches(cells, r"^-?(0,\d+|\d+,(\d\d?|\d{4,}))$").any())


def _unmarked(field: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in field.items() if key != "decimalChar"}


def _outdated(table: Columns, column: str | None, rule: str) -> Problem:
    message = f"The cells do not fit the schema's {rule}, and are read without it. Correct it."
    return Problem("warning", table.label, table.header_row, column, message)


def _has_commas(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) and bool(matches(cells, r"\d,\d").any())


def _without_missing(cells: pa.Array, field: Mapping[str, Any], declared: Declared) -> pa.Array:
    words = texts_of(field.get("missingValues", declared.schema.get("missingValues", [])))
    words = [word for word in (*words, declared.dialect.null) if word and word != _RESET]
    if not words:
        return cells
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    is_missing = pc.is_in(text_of(cells), pa.array(words))
    return pc.if_else(is_missing, pa.scalar(None, cells.type), cells)


def _respelt(
    table: Columns, place: int, cells: pa.Array, field: Mapping[str, Any]
) -> tuple[pa.Array, list[Problem]]:
    if field.get("bareNumber") is False:
        mark = re.escape((marks_of(field) or ".")[0])
        number = rf"^(?:\D*\pL\.|\D*?)([-−]?{mark}?\d(?:.*\d)?)\D*$"  # Rs.5 is not .5
        cells = pc.replace_substring_regex(cells, number, r"\1")
    if marks := marks_of(field):
        if table.delimiter == SHEET and not table.has_typed_numbers:
            return cells, []
        plain, wrong = _numbers(cells, *marks)
        rule = f"`decimalChar` '{marks[0]}'" + f" and `groupChar` '{marks[1]}'" * bool(marks[1])
    elif field.get("type") in ("datetime", "date", "time") and "%" in field.get("format", ""):
        plain, wrong = _stamps(cells, field["format"].removeprefix("fmt:"), field["type"])
        rule = f"`format` {field['format']}"
        # Saved again in another spelling. Not so in UTC, which only the format may have said.
        if 2 * wrong.sum() > len(wrong) and not _IN_UTC.search(field["format"]):
            return cells, [_outdated(table, table.header[place], rule)]
    else:
        return _words(cells, field), []
    message = f"does not fit the schema's {rule}. Correct the cell or the schema."
    return pc.if_else(pa.array(wrong), cells, plain), faults(table, place, wrong, message)


def _words(cells: pa.Array, field: Mapping[str, Any]) -> pa.Array:
    if field.get("type") == "list":  # with a comma at its end, a name may hold spaces
        listed = pc.replace_substring(cells, field.get("delimiter") or ",", ",")
        return pc.replace_substring_regex(listed, r"(.)$", r"\1,")
    plain = cells
    for word in ("true", "false"):
        if spellings := texts_of(field.get(f"{word}Values", [])):
            plain = pc.if_else(pc.is_in(cells, pa.array(spellings)), word, plain)
    return plain


def _numbers(cells: pa.Array, decimal: str, group: str) -> tuple[pa.Array, np.ndarray]:
    point, between = re.escape(decimal), "|".join([_SPACE, *map(re.escape, group)])
    whole = rf"\d*|[1-9]\d{{0,2}}(?:(?:{between})\d\d\d?)*(?:{between})\d{{3}}"
    fits = matches(cells, rf"^[^\d.,]*(?:{whole})(?:{point}\d*)?(?:[eE][-+]?\d+)?[^\d.,]*$")
    wrong = ~fits & matches(cells, r"^[^\pL]*\d[^\pL]*$")
    plain = pc.replace_substring(pc.replace_substring_regex(cells, between, ""), decimal, ".")
    return pc.if_else(pa.array(fits & matches(cells, r"\d")), plain, cells), wrong


def _stamps(cells: pa.Array, pattern: str, kind: str) -> tuple[pa.Array, np.ndarray]:
    is_utc = bool(_IN_UTC.search(pattern))
    try:
        read = pd.to_datetime(cells.to_pandas(), format=pattern, errors="coerce", utc=is_utc)
    except (ValueError, re.error):  # the pattern is none
        return cells, matches(cells, ".")
    plain = text_of(pa.array(read).cast(pa.timestamp("s", "UTC" if is_utc else None), safe=False))
    unread = read.isna().to_numpy()
    # A sheet's true dates and times are spelt as ISO, whatever its text cells look like.
    is_iso = matches(cells, r"^\d\d:\d\d:\d\d$" if kind == "time" else _ISO_DAY)
    wrong = unread & matches(cells, r"\d") & ~(is_iso & ("%Y-%d" not in pattern))
    plain = pc.utf8_slice_codeunits(plain, 11) if kind == "time" else plain
    return pc.if_else(pa.array(unread), cells, plain), wrong
