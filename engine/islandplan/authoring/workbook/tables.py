"""What both ways share: the names of the sheets, and a table's cells as numbers and text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from islandplan.files.margins import is_users_own
from islandplan.files.typed_numbers import parse_boolean, parse_number, plain_number
from islandplan.scenario.cells.conversion import NUMERIC, curve_points, refuse_percent_of_amount
from islandplan.scenario.cells.headers import columns_of, in_kilo
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import Resource
from islandplan.scenario.tables.table_rows import Spelling, read_table
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import Field

SETTINGS_SHEET, PACKAGE_SHEET, GUIDE_SHEET, FILES_SHEET = "settings", "package", "columns", "files"
EXPORTED_FROM = "exported_from"  # the package as seen from the workbook, to find its parent by
BLANK_COLUMNS = "blank_columns"  # of a resource: those that it had, among those added for filling
Cells = dict[str, list[Any]]  # by header; a blank is ""


def cells_of(resource: Resource, spelling: Spelling) -> Cells:
    """In no file's spelling. Raises InvalidInput where rows or their meaning would be lost."""
    text, marks = read_table(resource, spelling)
    if errors := [problem for problem in text.problems if problem.severity == "error"]:
        raise InvalidInput(errors)
    fields = columns_of(resource.table)
    return {
        header: [
            _plain(row[place], fields.get(in_kilo(header)[0]), marks[header]) for row in text.rows
        ]
        for place, header in enumerate(text.header)
    }


def _plain(cell: str, field: Field | None, mark: str | None) -> Any:
    """A cell that is not what its column asks for stays text, for `validate` to tell of."""
    with suppress(ValueError):
        if field and field.type in NUMERIC:
            if cell.endswith("%"):
                refuse_percent_of_amount(field)
            number = parse_number(cell, mark)
            return number if math.isfinite(number) else str(number)
        if field and field.type == "boolean":
            return str(parse_boolean(cell)).lower()
        if field and field.type == "curve":
            points = ((parse_number(part, mark) for part in p) for p in curve_points(cell))
            return " ".join(":".join(map(plain_number, point)) for point in points)
    return cell


def named_files(
    folder: Path, content: Mapping[str, Any], tables: Mapping[str, Cells]
) -> Iterator[tuple[str, Path]]:
    """Those in the folder, such as power curves, that a cell, an override or a resource names."""
    overrides = content["islandplan"].get("set")
    names = list(overrides.values()) if isinstance(overrides, dict) else []
    for table, cells in tables.items():
        for header, column in cells.items():
            if (field := columns_of(table).get(in_kilo(header)[0])) and field.type == "path":
                names += column
    for entry in content.get("resources", ()):
        if is_users_own(entry["name"]):
            path = entry.get("path")
            names += [
                *(path if isinstance(path, list) else [path]),
                *map(entry.get, ("schema", "dialect")),
            ]
    for name in dict.fromkeys(name for name in names if isinstance(name, str)):
        with suppress(InvalidInput):
            path = paths.file_inside(folder, name)
            yield path.relative_to(folder).as_posix(), path
