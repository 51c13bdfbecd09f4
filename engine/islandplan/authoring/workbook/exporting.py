"""A package as a workbook: its settings, a sheet for each table, and what each column means."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from openpyxl.utils import get_column_letter

from islandplan.authoring import rewriting
from islandplan.authoring.starting import LINKS
from islandplan.authoring.stored_series import series_of
from islandplan.authoring.workbook import keys, tables
from islandplan.authoring.workbook.tables import Cells
from islandplan.files.long_table import text_of
from islandplan.files.sheet_writing import MOST_CHARACTERS, Sheet, write_workbook
from islandplan.files.text_table import header_key
from islandplan.scenario.cells.conversion import NUMERIC, allowed, as_written
from islandplan.scenario.cells.headers import SETTINGS, columns_of, in_kilo
from islandplan.scenario.cells.origins import Findings
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import TIMESERIES, lineage, package_folder
from islandplan.scenario.limits import MAX_COMPONENTS
from islandplan.scenario.tables.merged import Merged, merge
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import Field
from islandplan.system.island import TABLES

_GUIDE = ("unit", "default", "allowed", "meaning")


def export_workbook(package: Path, out: Path) -> list[str]:
    """Returns the warnings. A package need not be valid, as long as its files can be read."""
    findings = Findings()
    line = lineage(package_folder(package), findings)
    if findings.has_errors:
        raise InvalidInput(findings.problems)
    merged, own = merge(line, (), findings), line[-1]
    currency, spelling = merged.settings["currency"], merged.spellings[-1]
    cells = {t: tables.cells_of(r, spelling) for t, r in own.resources.items() if t != TIMESERIES}
    in_order = dict.fromkeys([*cells, *TABLES])
    sheets = [
        _settings_sheet(own.settings, currency),
        *(_table_sheet(table, cells.get(table, {}), currency) for table in in_order),
        *_series_sheet(merged),
        _guide_sheet(currency),
        _package_sheet(merged, cells, out),
        *_files_sheet(merged, cells),
    ]
    for sheet in (sheet for sheet in sheets if sheet.title != TIMESERIES):
        for row in sheet.rows:
            if any(isinstance(cell, str) and len(cell) > MOST_CHARACTERS for cell in row):
                raise InvalidInput(
                    f"'{row[0]}' of {sheet.title} is too long for a cell. Shorten it."
                )
    write_workbook(sheets, out, own.folder.name)
    warnings = [str(problem) for problem in findings.problems]
    if len(line) > 1:
        parent = own.settings["extends"]
        warnings.append(f"This is a variant: the workbook holds only what differs from {parent}.")
    return warnings


def _guide(field: Field, currency: str) -> tuple[Any, ...]:
    default = as_written(field, field.default)
    return (
        field.unit.replace("money", currency),
        str(default).lower() if isinstance(default, bool) else default,
        ", ".join(_words(field)) or allowed(field),
        field.about.replace("`", ""),
    )


def _words(field: Field) -> tuple[str, ...]:
    return ("true", "false") if field.type == "boolean" else field.choices


def _as_headed(field: Field, header: str) -> Field:
    """Under a header in MW, the default and the range, which are in kW, would mislead."""
    if not in_kilo(header)[1]:
        return field
    return Field(field.about, field.type, field.unit.replace("kW", "MW"))


def _settings_sheet(settings: Mapping[str, Any], currency: str) -> Sheet:
    given = list(keys.rows_of(settings))
    present = {in_kilo(key)[0] for key in settings}
    rows, choices = [], {}
    for key, value in [*given, *((name, None) for name in SETTINGS if name not in present)]:
        field = SETTINGS.get(in_kilo(key)[0])
        rows.append(
            (key, value, *(_guide(_as_headed(field, key), currency) if field else [""] * 4))
        )
        if field and _words(field):
            choices[f"B{len(rows) + 1}"] = _words(field)
    return Sheet(tables.SETTINGS_SHEET, ("setting", "value", *_GUIDE), rows, choices=choices)


def _table_sheet(table: str, cells: Cells, currency: str) -> Sheet:
    """The columns that it has, and then every other, to be filled in."""
    fields, present = columns_of(table), {in_kilo(header)[0] for header in cells}
    spare = [name for name in fields if name not in present]
    header = [*cells, *spare]
    rows = [(*row, *[""] * len(spare)) for row in zip(*cells.values(), strict=True)]
    about, choices, texts = {}, {}, set(header)
    for place, name in enumerate(header, 1):
        if field := fields.get(in_kilo(name)[0]):
            *facts, meaning = _guide(_as_headed(field, name), currency)
            told = (f"{k.title()}: {v}" for k, v in zip(_GUIDE, facts, strict=False) if v or v == 0)
            about[name] = "\n".join([meaning, *told])
            if _words(field):
                letter = get_column_letter(place)
                choices[f"{letter}2:{letter}{MAX_COMPONENTS + 1}"] = _words(field)
            if field.type in NUMERIC:
                texts.remove(name)
    return Sheet(table, header, rows, about, choices, frozenset(texts))


def _series_sheet(merged: Merged) -> Iterator[Sheet]:
    """Stamps are text with their offset, since a sheet's own dates know no zone."""
    if resource := merged.line[-1].resources.get(TIMESERIES):
        file = series_of(resource, merged.settings["timezone"], merged.spellings[-1])
        columns = {
            "time": [time.isoformat() for time in file.times],
            **{header: values.tolist() for header, values in file.columns.items()},
            **{header: text_of(cells).to_pylist() for header, cells in file.remarks.items()},
        }
        about = dict.fromkeys(file.columns, "Mean over the step") | {"time": "Start of the step"}
        yield Sheet(TIMESERIES, list(columns), list(zip(*columns.values(), strict=True)), about)


def _guide_sheet(currency: str) -> Sheet:
    rows = [
        (table, name, *_guide(field, currency))
        for table in TABLES
        for name, field in columns_of(table).items()
    ]
    return Sheet(tables.GUIDE_SHEET, ("table", "column", *_GUIDE), rows)


def _package_sheet(merged: Merged, cells: Mapping[str, Cells], out: Path) -> Sheet:
    """The rest of the descriptor, with each resource as it is to be written again."""
    own, entries = merged.line[-1], []
    for entry in own.content.get("resources", ()):
        if resource := own.resources.get(header_key(entry["name"])):
            entry = {k: v for k, v in entry.items() if k not in rewriting.OF_THE_OLD_FILE}
            entry |= rewriting.still_declared(resource.declared)
            blank = [h for h, c in cells.get(resource.table, {}).items() if set(c) <= {""}]
            entry |= {tables.BLANK_COLUMNS: blank} if blank else {}
        entries.append(entry)
    rest = {**own.content, "islandplan": "see the sheet settings", "resources": entries}
    if any(map(own.settings.get, LINKS)):
        with suppress(ValueError):  # it is on another drive
            rest[tables.EXPORTED_FROM] = paths.shown(own.folder, out.resolve().parent)
    return Sheet(tables.PACKAGE_SHEET, ("key", "value"), list(keys.rows_of(rest)))


def _files_sheet(merged: Merged, cells: Mapping[str, Cells]) -> Iterator[Sheet]:
    """Whatever else the package names, byte for byte."""
    own, rows = merged.line[-1], []
    files = dict(tables.named_files(own.folder, own.content, cells))
    with suppress(InvalidInput):
        files["README.md"] = paths.file_inside(own.folder, "README.md")
    for name, path in files.items():
        text = base64.b64encode(path.read_bytes()).decode()
        starts = range(0, len(text) or 1, MOST_CHARACTERS)
        rows += [(name, text[start : start + MOST_CHARACTERS]) for start in starts]
    if rows:
        yield Sheet(tables.FILES_SHEET, ("file", "base64"), rows, hidden=True)
