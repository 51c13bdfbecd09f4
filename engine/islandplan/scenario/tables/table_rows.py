"""The rows of one table's file, merged over those of the parents."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from islandplan.files import margins
from islandplan.files.margins import is_users_own
from islandplan.files.small_table import SmallTable, read_small_table
from islandplan.files.text_table import header_key
from islandplan.files.typed_numbers import find_decimal_mark, is_boolean
from islandplan.scenario import limits
from islandplan.scenario.cells.conversion import NUMERIC, curve_points, write_cell
from islandplan.scenario.cells.headers import columns_of, in_kilo, nearest, unknown
from islandplan.scenario.cells.origins import Findings, Origin, quoted
from islandplan.scenario.cells.rows import Cell, Row, key_of
from islandplan.scenario.descriptor.datapackage import Resource
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import Field
from islandplan.system.island import TABLES

_MOST_UNKNOWN_COLUMNS = 100  # that are reported one by one
# Release 0.2.0 passed over columns of words like these as remarks, and its packages still load.
_NEWER_TABLES = ("appliances", "other_costs")
_NEWER_COLUMNS = ("title", "connections", "tariff_per_kwh", "fee_per_month", "connection_fee")


@dataclass(frozen=True)
class Spelling:
    """The settings that settle what a file alone leaves in doubt."""

    decimal_mark: str | None = None
    date_order: str | None = None
    encoding: str | None = None


def read_table(resource: Resource, spelling: Spelling) -> tuple[SmallTable, dict[str, str | None]]:
    """Its cells, and the decimal mark under each header."""
    fields = columns_of(resource.table)
    text = read_small_table(
        resource.path,
        known_columns=fields,
        label=resource.label,
        title=resource.table,
        encoding=spelling.encoding,
        decimal_mark=spelling.decimal_mark,
        declared=resource.declared,
    )
    numbers = _numbers(text, fields)
    mark = find_decimal_mark(numbers, setting=spelling.decimal_mark, delimiter=text.delimiter)
    return text, {header: "point" if header in text.with_points else mark for header in text.header}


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
    text, marks = read_table(resource, spelling)
    findings.adopt(text.problems, file)
    if len(text.rows) > limits.MAX_COMPONENTS:
        raise InvalidInput(
            f"The table has {len(text.rows):,} rows, above the limit of "
            f"{limits.MAX_COMPONENTS:,} components. Join alike ones into one row."
        )
    columns, misspelt = _columns(resource.table, text, replace(file, row=text.header_row), findings)
    if "name" not in columns:
        return False
    if not text.rows:
        findings.warn(file, "The table has no rows. Fill it, or remove it from the resources.")
    whole = not any(problem.severity == "error" for problem in text.problems)
    _check_foreign_keys(resource, file, findings)
    told = {(problem.row, problem.column) for problem in text.problems}
    own = {place: header for place, header in enumerate(text.header) if is_users_own(header)}
    seen: dict[str, int] = {}
    for number, cells in zip(text.row_numbers, text.rows, strict=True):
        origin, place = replace(file, row=number), columns["name"][0]
        name = cells[place]
        key = key_of(name, cells[columns["load"][0]] if "load" in columns else None)
        if not name and not any(cells[place] for place, _ in columns.values()):
            continue  # a row of notes alone
        if not name or key in seen:
            fault = f"{quoted(name)} is also the name of row {seen[key]}" if name else "It has none"
            message = f"Each row needs a name of its own. {fault}: name this row, or remove it."
            findings.error(origin.at(text.header[place]), message)
            whole = whole and bool(name)
            row = Row(resource.table, fields, origin, findings)  # to report its other faults
        elif key in rows:
            row = rows[key]
        else:
            row = rows[key] = Row(resource.table, fields, origin, findings)
            row.put("name", Cell(name, origin.at(text.header[place])))
            if (
                resource.table != "buses"
                and len(columns) > 1
                and not any(cells[:place] + cells[place + 1 :])
            ):
                message = f"{quoted(name)} stands alone in its row. If it is a remark, remove it."
                findings.warn(origin, message)
        seen.setdefault(key, number)
        row.broken.update(column for column, place in misspelt.items() if cells[place])
        row.own.update({header: cells[place] for place, header in own.items() if cells[place]})
        for column, (place, exponent) in columns.items():
            header = text.header[place]
            if column != "name" and (number, header) in told:
                row.give_up(column)
            elif column != "name" and cells[place]:
                at = origin.at(header)
                write_cell(row, column, cells[place], at, exponent, folder, marks[header])
    return whole


def _columns(
    table: str, text: SmallTable, origin: Origin, findings: Findings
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
        elif _is_remarks(header, [cells[place] for cells in text.rows], fields):
            findings.add(margins.remarks_warning(text.label, text.header_row, header))
        else:
            findings.error(origin.at(header), unknown(header, absent, f"a column of {table}"))
            if near := nearest(header, absent):
                misspelt[near] = place
    if "name" not in columns and "name" not in misspelt:
        findings.error(
            origin.at("name"), "The column `name` is missing. Add it, and name each row."
        )
    return columns, misspelt


def _is_remarks(header: str, cells: list[str], fields: Mapping[str, Field]) -> bool:
    """Numbers, or a name like a real column's, were meant to change the model."""
    if margins.is_named_as_remarks(header):
        return True
    name, older = in_kilo(header)[0], [column for column in fields if column not in _NEWER_COLUMNS]
    elsewhere = any(name in columns_of(table) for table in TABLES if table not in _NEWER_TABLES)
    elsewhere &= name not in _NEWER_COLUMNS
    if elsewhere or nearest(header, older) or margins.names_power(header):
        return False
    return margins.holds_only_words(cells) and not all(map(is_boolean, filter(None, cells)))


def _check_foreign_keys(resource: Resource, file: Origin, findings: Findings) -> None:
    """The references that the format has are checked with every package."""
    fields = columns_of(resource.table)
    for key in resource.declared.schema.get("foreignKeys", ()):
        known = (
            {"fields": own, "reference": {"resource": field.refers, "fields": other}}
            for name, field in fields.items()
            for own, other in ((name, "name"), ([name], ["name"]))
            if field.refers
        )
        if key not in known:
            message = "One of the schema's `foreignKeys` is no reference of this format"
            findings.warn(file, f"{message}, and is not checked: run `frictionless validate`.")


def _numbers(text: SmallTable, fields: Mapping[str, Field]) -> Iterator[str]:
    for place, header in enumerate(text.header):
        if (field := fields.get(in_kilo(header)[0])) and header not in text.with_points:
            for cells in text.rows:
                if field.type in NUMERIC:
                    yield cells[place]
                elif field.type == "curve":
                    yield from (number for point in curve_points(cells[place]) for number in point)
