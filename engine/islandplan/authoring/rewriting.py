"""A package's table written anew, with all that its resource declared and that still holds."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from islandplan.files.long_table import text_of
from islandplan.files.margins import TIME_HEADERS
from islandplan.files.table_schema import Declared, marks_of, texts_of
from islandplan.files.text_table import header_key
from islandplan.files.typed_numbers import plain_number
from islandplan.system.horizon import Series

Cells = Mapping[str, Sequence[str | float]]  # by header; a blank is ""
OF_THE_OLD_FILE = ("bytes", "hash", "rows", "fields", "stats", "dialect", "encoding", "schema")
_NOT_REWRITTEN = ("trueValues", "falseValues", "delimiter")


def series_file(
    times: pd.DatetimeIndex,
    columns: Mapping[str, Series | pa.Array],
    declared: Declared,
    *,
    as_text: bool,
) -> tuple[bytes, dict[str, Any]]:
    """The file, and its resource's dialect and schema."""
    old = declared.fields
    clock = next((old[key] for key in TIME_HEADERS if key in old), {})
    fields = [{**clock, "name": "time", "type": "datetime"}]
    marked = next(filter(marks_of, old.values()), {})
    marks = {key: value for key, value in marked.items() if key in ("decimalChar", "groupChar")}
    for header, values in columns.items():
        kind = {"type": "number"} if isinstance(values, np.ndarray) else {}
        new = kind | marks if kind else {"type": "any"}
        fields.append({**old.get(header_key(header), new), "name": header, **kind})
    pattern = fields[0].get("format", "").removeprefix("fmt:")
    stamps = _stamps(times, pattern) if as_text and "%" in pattern else None
    if stamps is None and pattern != "any":
        fields[0].pop("format", None)
    if as_text:
        cells = {
            header: values.tolist() if isinstance(values, np.ndarray) else text_of(values).tolist()
            for header, values in columns.items()
        }
        stamps = stamps or [time.isoformat() for time in times]
        return _text_file({"time": stamps, **cells}, fields, declared)
    import pyarrow.parquet as pq

    content, moments = io.BytesIO(), pa.array(times.tz_convert("UTC").as_unit("ms"))
    pq.write_table(pa.table({"time": moments, **columns}), content, compression="zstd")
    return content.getvalue(), _schema(fields, declared)


def table_file(cells: Cells, declared: Declared) -> tuple[bytes, dict[str, Any]]:
    """As `series_file`, for a table of components."""
    fields = []
    for header in cells:
        old = declared.fields.get(header_key(header), {"type": "any"})
        fields.append({k: v for k, v in old.items() if k not in _NOT_REWRITTEN} | {"name": header})
    return _text_file(cells, fields, declared)


def still_declared(declared: Declared) -> dict[str, Any]:
    """The dialect and schema that can hold for the table once it has been written anew."""
    old = declared.dialect
    dialect: dict[str, Any] = {"csv": {"delimiter": old.delimiter}} if old.delimiter else {}
    dialect |= {"commentChar": old.comment} if old.comment else {}
    described = {"dialect": dialect, "schema": declared.schema}
    return {key: value for key, value in described.items() if value}


def _stamps(times: pd.DatetimeIndex, pattern: str) -> list[str] | None:
    """In the declared format, unless that cannot hold them."""
    is_utc = bool(re.search(r"%[zZ]|(Z|UTC|GMT)$", pattern))
    shown = times.tz_convert("UTC") if is_utc and "%z" not in pattern else times
    stamps = shown.strftime(pattern)
    read = pd.to_datetime(stamps, format=pattern, errors="coerce", utc=is_utc)
    is_whole = (read == (times if is_utc else times.tz_localize(None))).all()
    return list(stamps) if is_whole and read.is_unique else None


def _text_file(
    cells: Cells, fields: list[dict[str, Any]], declared: Declared
) -> tuple[bytes, dict[str, Any]]:
    old, text = declared.dialect, io.StringIO()
    gaps = {*texts_of(declared.schema.get("missingValues", [])), old.null}
    columns = [_texts(c, field, gaps) for c, field in zip(cells.values(), fields, strict=True)]
    writer = csv.writer(text, delimiter=old.delimiter or ",", lineterminator="\n")
    writer.writerows([list(cells), *zip(*columns, strict=True)])
    if old.comment and any(c.startswith(old.comment) for c in (fields[0]["name"], *columns[0])):
        declared = replace(declared, dialect=replace(old, comment=None))
    return text.getvalue().encode(), still_declared(declared) | _schema(fields, declared)


def _texts(cells: Sequence[str | float], field: Mapping[str, Any], gaps: set[Any]) -> list[str]:
    mark = (marks_of(field) or ".")[0]
    gaps = gaps | {*texts_of(field.get("missingValues", []))}

    def spelt(number: float) -> str:
        text = "" if math.isnan(number) else plain_number(number).replace(".", mark)
        # A true 9999 must not turn into the code for a gap.
        return f"{text}e0" if text and text in gaps else text

    return [cell if isinstance(cell, str) else spelt(cell) for cell in cells]


def _schema(fields: list[dict[str, Any]], declared: Declared) -> dict[str, Any]:
    if not declared.schema:
        return {}
    schema = {**declared.schema, "fields": fields}
    if "" not in texts_of(schema.get("missingValues", [""])):  # gaps are written as blanks
        schema["missingValues"] = ["", *schema["missingValues"]]
    names = {header_key(field["name"]) for field in fields}
    if not all(header_key(name) in names for key in declared.keys for name in key):
        schema = {k: v for k, v in schema.items() if k not in ("primaryKey", "uniqueKeys")}
    return {"schema": schema}
