"""The rows of one table's file, merged over those of the parents."""

from __future__ import annotations

import codecs
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from islandplan.files.series_table import is_users_own
from islandplan.files.text_table import TextTable, header_key, read_text_table
from islandplan.files.typed_numbers import find_decimal_mark
from islandplan.scenario import limits
from islandplan.scenario.cells.conversion import NUMERIC, curve_points, write_cell
from islandplan.scenario.cells.headers import columns_of, in_kilo, nearest, unknown
from islandplan.scenario.cells.origins import Findings, Origin, quoted
from islandplan.scenario.cells.rows import Cell, Row
from islandplan.scenario.descriptor.datapackage import Resource
from islandplan.system.errors import InvalidInput

_MOST_UNKNOWN_COLUMNS = 100  # that are reported one by one


@dataclass(frozen=True)
class Spelling:
    """The settings that settle what a file alone leaves in doubt."""

    decimal_mark: str | None = None
    date_order: str | None = None
    encoding: str | None = None

    def of(self, resource: Resource) -> Spelling:
        """What a resource says of its own file, in Frictionless terms, comes first."""
        marks = {str(field.get("decimalChar")) for field in _schema_fields(resource.entry)}
        encoding = resource.entry.get("encoding")
        return replace(
            self,
            decimal_mark="comma" if "," in marks else self.decimal_mark,
            encoding=encoding if is_code_page(encoding) else self.encoding,
        )


def is_code_page(name: Any) -> bool:
    try:
        return isinstance(name, str) and bool("a".encode(codecs.lookup(name).name))
    except (LookupError, ValueError):
        return False


def _schema_fields(entry: Mapping[str, Any]) -> list[dict[str, Any]]:
    schema = entry.get("schema")
    fields = schema.get("fields") if isinstance(schema, dict) else None
    return [f for f in fields if isinstance(f, dict)] if isinstance(fields, list) else []


def _blanks(entry: Mapping[str, Any]) -> list[Any]:
    schema = entry.get("schema")
    declared = schema.get("missingValues") if isinstance(schema, dict) else None
    return ["", *declared] if isinstance(declared, list) else [""]


def merge_table(
    resource: Resource,
    rows: dict[str, Row],
    *,
    folder: Path,
    spelling: Spelling,
    rank: int,
    findings: Findings,
) -> bool:
    """Merge the file into `rows`, by name and cell by cell. Returns whether every row was read."""
    fields, file = columns_of(resource.table), Origin(resource.label, rank=rank)
    spelling = spelling.of(resource)
    text = read_text_table(
        resource.path, encoding=spelling.encoding, known_columns=fields, label=resource.label
    )
    findings.adopt(text.problems, file)
    if len(text.rows) > limits.MAX_COMPONENTS:
        raise InvalidInput(
            f"The table has {len(text.rows):,} rows, above the limit of "
            f"{limits.MAX_COMPONENTS:,} components. Join alike ones into one row."
        )
    columns, misspelt = _columns(resource.table, text, replace(file, row=text.header_row), findings)
    if "name" not in columns:
        return False
    numbers = _numbers(resource.table, text, columns)
    mark = find_decimal_mark(numbers, setting=spelling.decimal_mark, delimiter=text.delimiter)
    whole = not any(problem.severity == "error" for problem in text.problems)
    blanks = _blanks(resource.entry)
    own = {place: header for place, header in enumerate(text.header) if is_users_own(header)}
    seen: dict[str, int] = {}
    for number, cells in zip(text.row_numbers, text.rows, strict=True):
        origin, place = replace(file, row=number), columns["name"][0]
        name = cells[place]
        if not name and not any(cells[place] for place, _ in columns.values()):
            continue  # a row of notes alone
        if not name or name in seen:
            fault = (
                f"{quoted(name)} is also the name of row {seen[name]}" if name else "It has none"
            )
            message = f"Each row needs a name of its own. {fault}: name this row, or remove it."
            findings.error(origin.at(text.header[place]), message)
            whole = whole and bool(name)
            row = Row(resource.table, fields, origin, findings)  # to report its other faults
        elif name in rows:
            row = rows[name]
        else:
            row = rows[name] = Row(resource.table, fields, origin, findings)
            row.put("name", Cell(name, origin.at(text.header[place])))
        seen.setdefault(name, number)
        row.broken.update(column for column, place in misspelt.items() if cells[place])
        row.own.update({header: cells[place] for place, header in own.items() if cells[place]})
        for column, (place, exponent) in columns.items():
            if column != "name" and cells[place] not in blanks:
                at = origin.at(text.header[place])
                write_cell(row, column, cells[place], at, exponent, folder, mark)
    return whole


def _columns(
    table: str, text: TextTable, origin: Origin, findings: Findings
) -> tuple[dict[str, tuple[int, int]], dict[str, int]]:
    """The place and power of ten of each column, and the places of those that are misspelt."""
    fields = columns_of(table)
    columns: dict[str, tuple[int, int]] = {}
    misspelt: dict[str, int] = {}
    headers = {p: header for p, header in enumerate(text.header) if not is_users_own(header)}
    if "name" not in map(header_key, headers.values()) and len(headers) > 2 * len(fields):
        headers = {}  # no table of this kind at all: one message is enough
    elif len(headers) > len(fields) + _MOST_UNKNOWN_COLUMNS:
        message = f"The table has {len(headers):,} columns, and {table} only {len(fields)}."
        findings.error(origin, f"{message} Remove the others, or begin their names with x_.")
        return {}, {}
    present = {in_kilo(header)[0] for header in headers.values()}
    absent = [name for name in fields if name not in present]
    for place, header in headers.items():
        column, exponent = in_kilo(header)
        if column in columns:
            other = text.header[columns[column][0]]
            message = f"{quoted(header)} and {quoted(other)} are the same column. Keep one of them."
            findings.error(origin.at(header), message)
            misspelt[column] = place
        elif column in fields:
            columns[column] = place, exponent
        else:
            findings.error(origin.at(header), unknown(header, absent, f"a column of {table}"))
            if near := nearest(header, absent):
                misspelt[near] = place
    if "name" not in columns and "name" not in misspelt:
        findings.error(
            origin.at("name"), "The column `name` is missing. Add it, and name each row."
        )
    return columns, misspelt


def _numbers(table: str, text: TextTable, columns: dict[str, tuple[int, int]]) -> Iterator[str]:
    for column, (place, _) in columns.items():
        kind = columns_of(table)[column].type
        for cells in text.rows:
            if kind in NUMERIC:
                yield cells[place]
            elif kind == "curve":
                yield from (number for point in curve_points(cells[place]) for number in point)
