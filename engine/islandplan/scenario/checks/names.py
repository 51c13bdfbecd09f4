"""Names are unique, and every name that a cell refers to exists."""

from __future__ import annotations

import math
from collections.abc import Collection

from islandplan.files.text_table import header_key
from islandplan.scenario import limits
from islandplan.scenario.cells.origins import Origin, choices, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.tables.merged import Merged
from islandplan.system.generators import KINDS
from islandplan.system.island import PROVIDER_TABLES, TABLES
from islandplan.system.parts import DEFAULT_BUS

# None is a component: an engine and its fuel may both be called diesel.
_OWN_NAMESPACE = ("fuels", "plots", "appliances")
_TOTALS = (
    "total",
    "totals",
    "grand_total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
)
_OFFERING = (*PROVIDER_TABLES, "prosumers")


def check(merged: Merged) -> None:
    _check_unique(merged)
    for table in TABLES:
        _refuse_totals(list(merged.tables[table].values()))
    for row in merged.rows():
        for column in list(row.cells):
            if row.fields[column].refers and row[column]:
                _check_reference(merged, row, column)
    for row in merged.rows("reserves"):
        _check_providers(merged, row)


def check_count(merged: Merged) -> bool:
    """Whether the rows are few enough to go on with."""
    count = sum(len(rows) for rows in merged.tables.values())
    if count > limits.MAX_COMPONENTS:
        merged.findings.error(
            Origin(merged.line[-1].label),
            f"The tables hold {count:,} rows, above the limit of {limits.MAX_COMPONENTS:,} "
            "components. Join alike ones into one row.",
        )
    return count <= limits.MAX_COMPONENTS


def _check_unique(merged: Merged) -> None:
    components: dict[str, Row] = {}
    for table in TABLES:
        spellings: dict[str, Row] = {}
        for row in merged.rows(table):
            _check_spelling(row, spellings.setdefault(row.key.casefold(), row))
            first = row if table in _OWN_NAMESPACE else components.setdefault(row.name, row)
            if first is not row:
                message = f"{quoted(row.name)} is also the name in {first.origin}."
                row.error("name", f"{message} Names must be unique across tables: rename one.")
    for name, row in components.items():
        engine, _, number = name.rpartition("#")
        home, _, part = name.rpartition("/")
        owner = None
        if number.isdigit() and engine in merged.tables["generators"]:
            owner = engine if merged.tables["generators"][engine]["unit_kw"] else None
        elif part in ("load", "pv", "battery") and home in merged.tables["prosumers"]:
            owner = home
        if owner:
            row.error("name", f"{quoted(name)} is kept for a part of {quoted(owner)}. Rename it.")


def _refuse_totals(rows: list[Row]) -> None:
    """A spreadsheet's last line would otherwise count as one more plant, as large as all."""
    for row in rows:
        if header_key(row.name).strip(":_") not in _TOTALS or not row["enabled"]:
            continue
        others = [o for o in rows if o is not row and o.origin.file == row.origin.file]
        for column, cell in row.cells.items():
            parts = [o for o in others if column in o.cells and isinstance(o[column], float)]
            sums = (sum(o[column] for o in parts), sum(o[column] for o in parts if o["enabled"]))
            is_amount = isinstance(cell.value, float) and cell.value and parts
            if is_amount and any(math.isclose(total, cell.value) for total in sums):
                message = f"{quoted(row.name)} is the sum of the other rows' {column}, and would"
                row.error("name", f"{message} count them twice. Remove the row, or rename it.")
                break


def _check_spelling(row: Row, first: Row) -> None:
    if len(row.name) > limits.MAX_NAME_LENGTH:
        message = f"{quoted(row.name)} is longer than the limit of {limits.MAX_NAME_LENGTH}"
        row.error("name", f"{message} characters. Shorten it, and put the rest in `notes`.")
    if first.name != row.name:
        row.warn(
            "name",
            f"{quoted(row.name)} differs from {quoted(first.name)} in {first.origin} only by "
            "letter case, and counts as another row. If it is the same, spell it alike.",
        )


def _matching(name: str, known: Collection[str]) -> str | None:
    """The name itself, or the only one that differs from it in letter case alone."""
    if name in known:
        return name
    alike = {other for other in known if other.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else None


def _as_meant(names: tuple[str, ...], known: Collection[str]) -> tuple[str, ...]:
    """A lone name with a space in it has no comma to show that it is one."""
    whole = " ".join(names)
    is_one = not all(name in known for name in names) and _matching(whole, known)
    return (whole,) if is_one else names


def _check_reference(merged: Merged, row: Row, column: str) -> None:
    table = row.fields[column].refers
    rows = merged.tables[table]
    known = rows if rows or table != "buses" else (DEFAULT_BUS,)
    is_list = isinstance(row[column], tuple)
    names, found = _as_meant(row[column], known) if is_list else (row[column],), []
    for name in names:
        match = _matching(name, known)
        if match is None and table not in merged.incomplete:
            hint = choices(
                name, rows, f" The package has no {table} table: add one, with this row."
            )
            row.error(column, f"{quoted(name)} is not in the {table} table.{hint}")
        elif match in rows and not rows[match]["enabled"]:
            row.error(
                column,
                f"{quoted(name)} is switched off in {rows[match].cells['enabled'].origin}, but "
                f"{quoted(row.name)} needs it. Switch this row off too, or change its {column}.",
            )
        elif match is not None:
            found.append(match)
    if len(found) < len(names):
        row.give_up(column)
    else:
        row.amend(column, tuple(found) if is_list else found[0])


def _check_providers(merged: Merged, row: Row) -> None:
    """A provider that is switched off offers nothing, so that a variant need not edit the row."""
    if not row["providers"]:
        return
    keywords = (*KINDS, *_OFFERING)
    known = {name: None for table in _OFFERING for name in merged.tables[table]}
    names, found = _as_meant(row["providers"], known), []
    for name in names:
        keyword = header_key(name) if header_key(name) in keywords else None
        match = name if name in known else keyword or _matching(name, known)
        if match or _is_part(merged, name):
            found.append(match or name)
        elif name in TABLES or any(name in merged.tables[t] for t in TABLES if t != "fuels"):
            remedy = f"Name a kind of generator, or a row or table of {', '.join(_OFFERING)}."
            row.error("providers", f"{quoted(name)} cannot offer reserve. {remedy}")
        elif not merged.incomplete.intersection(_OFFERING):
            hint = choices(name, (*known, *keywords))
            row.error("providers", f"{quoted(name)} is not a kind, a table or a component.{hint}")
    if len(found) < len(names):
        row.give_up("providers")
    else:
        row.amend("providers", tuple(found))


def _is_part(merged: Merged, name: str) -> bool:
    home, _, part = name.rpartition("/")
    return part in ("pv", "battery") and home in merged.tables["prosumers"]
