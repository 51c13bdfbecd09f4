"""The columns and cells that break what their table's schema demands.

That is a warning, since the cells mean the same either way. It is an error only where the schema
says that they mean something else than what would be read.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from islandplan.files import margins
from islandplan.files.long_table import Columns, faults, matches, text_of, to_numbers
from islandplan.files.table_schema import Declared, texts_of
from islandplan.files.text_table import header_key
from islandplan.files.typed_dates import parse_moment, parse_stamps
from islandplan.system.errors import Problem

_BEYOND = {
    "minimum": operator.lt,
    "maximum": operator.gt,
    "exclusiveMinimum": operator.le,
    "exclusiveMaximum": operator.ge,
}
_SPELLING = ("missingValues", "trueValues", "falseValues", "decimalChar", "groupChar")
_REMEDY = "Correct the table or the schema."
Severity = Literal["error", "warning"]
Broken = Iterator[tuple[str, np.ndarray]]  # a rule in words, and the rows that break it


def broken(table: Columns, declared: Declared, decimal_mark: str | None) -> list[Problem]:
    """Of a table in plain spelling."""
    places = {header_key(name): place for place, name in enumerate(table.header)}
    problems = [
        Problem(severity, table.label, table.header_row, None, f"{fault} {_REMEDY}")
        for severity, fault in _of_header(table, declared)
    ]
    for key, field in declared.fields.items():
        if key in places and len(table.row_numbers):
            for rule, wrong in _of_column(table, places[key], field, decimal_mark):
                message = f"breaks the schema's {rule}. {_REMEDY}"
                problems += faults(table, places[key], wrong, message, "warning")
    for names in declared.keys:
        if found := [places[key] for key in map(header_key, names) if key in places]:
            message = f"is repeated, but the schema makes {', '.join(names)} a key. {_REMEDY}"
            problems += faults(table, found[0], _repeated(table, found), message, "warning")
    return problems


def _of_header(table: Columns, declared: Declared) -> Iterator[tuple[Severity, str]]:
    fields, headers = declared.fields, {header_key(name): name for name in table.header}
    absent = [field["name"] for key, field in fields.items() if key not in headers]
    extra = [name for key, name in headers.items() if key not in fields]
    match = declared.schema.get("fieldsMatch")
    fits = {
        "exact": list(fields) == list(headers),
        "equal": not absent and not extra,
        "subset": not absent,
        "superset": not extra,
        "partial": len(absent) < len(fields),
    }
    if match and not fits[match]:
        misreads = any(_is_misread(fields[header_key(a)], e) for a in absent for e in extra)
        fault = f"The header does not fit the schema's `fields` as `fieldsMatch` asks: {match}."
        yield "error" if misreads else "warning", fault
    elif not match and len(fields) == len(headers):  # matched by position elsewhere
        for name, header in zip(absent, extra, strict=False):
            fault = f"The schema has a field '{name}', where the header has '{header}'."
            yield "error" if _is_misread(fields[header_key(name)], header) else "warning", fault
    for key, field in fields.items():
        if key not in headers and field.get("constraints", {}).get("required"):
            fault = f"There is no column '{field['name']}', which the schema says is `required`."
            yield "warning", fault
        if key in headers and margins.is_other_power(headers[key], unit := str(field.get("unit"))):
            yield "error", f"The schema's `unit` of '{headers[key]}' is {unit}, unlike its name's."


def _is_misread(field: Mapping[str, Any], header: str) -> bool:
    """Whether a column would be read otherwise, if this field of another name were meant for it."""
    units = (str(field.get("unit")), header_key(field["name"]).rpartition("_")[2])
    is_spelt = any(key in field for key in _SPELLING) or "%" in field.get("format", "")
    return is_spelt or any(margins.is_other_power(header, unit) for unit in units)


def _of_column(table: Columns, place: int, field: Mapping[str, Any], mark: str | None) -> Broken:
    rules, kind = field.get("constraints", {}), field.get("type")
    if not rules and "categories" not in field and kind != "integer":
        return
    cells = text_of(table.arrays[place])
    filled = matches(cells, ".") & ~matches(cells, "^default$")
    if rules.get("required"):
        yield "`required`", ~matches(cells, ".")
    if rules.get("unique"):
        yield "`unique`", filled & _repeated(table, [place])
    is_numeric = kind in ("number", "integer", "year")
    numbers = to_numbers(table, [place], mark)[0][place] if is_numeric else None
    if kind == "integer" and numbers is not None:
        yield "`type` integer", np.isfinite(numbers) & (numbers != np.round(numbers))
    for rule in _BEYOND.keys() & rules.keys():
        yield f"`{rule}` {rules[rule]}", filled & _beyond(cells, numbers, field, rule)
    for rule, allowed in (("enum", rules.get("enum")), ("categories", field.get("categories"))):
        if allowed is not None and numbers is not None:
            values = pd.to_numeric(texts_of(allowed), errors="coerce")
            yield f"`{rule}`", np.isfinite(numbers) & ~np.isin(numbers, values)
        elif allowed is not None:
            keys = pd.Series(map(header_key, cells.to_pylist()))
            yield f"`{rule}`", filled & ~keys.isin(map(header_key, texts_of(allowed))).to_numpy()
    lengths = pc.utf8_length(cells).to_numpy()
    yield "`minLength`", filled & (lengths < rules.get("minLength", 0))
    yield "`maxLength`", filled & (lengths > rules.get("maxLength", np.inf))
    if "pattern" in rules:
        try:  # by Arrow's matcher, whose time is linear whatever the pattern
            fits = matches(cells, f"^(?:{rules['pattern']})$")
        except pa.ArrowInvalid:
            yield "`pattern`, or that looks round or back, which is not supported", filled
        else:
            yield f"`pattern` {rules['pattern']}", filled & ~fits


def _beyond(
    cells: pa.Array, numbers: np.ndarray | None, field: Mapping[str, Any], rule: str
) -> np.ndarray:
    """Every row, if the bound cannot be compared with its column."""
    bound, pattern = field["constraints"][rule], field.get("format", "")
    with suppress(ValueError, OverflowError, re.error):
        if numbers is not None:
            return _BEYOND[rule](numbers, float(bound))
        bound = str(bound)
        moment = datetime.strptime(bound, pattern) if "%" in pattern else parse_moment(bound)
        return _BEYOND[rule](parse_stamps(cells).wall, np.datetime64(moment.replace(tzinfo=None)))
    return np.ones(len(cells), dtype=bool)


def _repeated(table: Columns, places: list[int]) -> np.ndarray:
    """An hour that the clocks show twice is left to the reader of series, which knows the zone."""
    if {header_key(table.header[place]) for place in places} & {*margins.TIME_HEADERS}:
        return np.zeros(len(table.row_numbers), dtype=bool)
    cells = pd.DataFrame({p: text_of(table.arrays[p]).to_pandas() for p in places})
    return (cells.duplicated() & (cells != "").all(axis=1)).to_numpy()
