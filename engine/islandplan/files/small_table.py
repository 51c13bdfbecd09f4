"""A table of a few rows, from any file that a long one may be in, as text."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from islandplan.files import margins
from islandplan.files.declared_cells import obeying
from islandplan.files.long_table import Columns, read_columns, text_of
from islandplan.files.table_schema import NOTHING_DECLARED, Declared
from islandplan.files.text_table import header_key, refusal, tidy
from islandplan.system.errors import Problem


@dataclass(frozen=True)
class SmallTable:
    """Trimmed cells. Every row is as wide as the header; blank rows and columns are gone."""

    label: str
    header: tuple[str, ...]
    header_row: int | None
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]  # as the user's editor numbers them
    delimiter: str
    with_points: frozenset[str]  # the headers whose decimal mark is known to be a point
    problems: tuple[Problem, ...]


def read_small_table(
    path: Path,
    *,
    known_columns: Collection[str] = (),
    label: str | None = None,
    title: str = "",
    encoding: str | None = None,
    decimal_mark: str | None = None,
    declared: Declared = NOTHING_DECLARED,
) -> SmallTable:
    """`known_columns` help to tell its header from the lines above it; `title` finds its sheet.

    Raises InvalidInput where there is no table at all; lesser faults are in `problems`.
    """
    table = read_columns(
        path,
        label=label or path.name,
        encoding=encoding,
        known_columns=known_columns,
        dialect=declared.dialect,
        title=title,
    )
    if not any(table.header):
        message = "the header row is missing. Name the columns in the first row."
        raise refusal(table.label, message, int(next(iter(table.row_numbers), 1)))
    keys = [header_key(name) for name in table.header]
    if "name" in keys:
        amounts = [p for p, name in enumerate(table.header) if _names_an_amount(name)]
        table = margins.without_units(table, amounts, keys.index("name"))
    return _as_rows(obeying(table, declared, decimal_mark))


def _names_an_amount(header: str) -> bool:
    return "_" in header_key(header) and not margins.is_users_own(header)


def _as_rows(table: Columns) -> SmallTable:
    problems, rows = list(table.problems), table.row_numbers.tolist()
    kept: dict[str, tuple[str, list[str]]] = {}
    for place, name in enumerate(table.header):
        cells = [tidy(cell) for cell in text_of(table.arrays[place]).to_pylist()]
        filled = [(row, cell) for row, cell in zip(rows, cells, strict=True) if cell]
        is_row_count = place == 0 and all(cell.isdigit() for _, cell in filled)
        if not name and filled and not is_row_count:
            row, cell = filled[0]
            message = f"'{cell}' is in a column that has no name. Name or remove it."
            problems.append(Problem("error", table.label, row, None, message))
        elif header_key(name) in kept:
            message = "this column appears twice. Remove or rename one of them."
            problems.append(Problem("error", table.label, table.header_row, name, message))
        elif name:
            kept[header_key(name)] = name, cells
    return SmallTable(
        label=table.label,
        header=tuple(name for name, _ in kept.values()),
        header_row=table.header_row,
        rows=tuple(zip(*(cells for _, cells in kept.values()), strict=True)),
        row_numbers=tuple(rows),
        delimiter=table.delimiter,
        with_points=frozenset(table.header[place] for place in table.with_points),
        problems=tuple(problems),
    )
