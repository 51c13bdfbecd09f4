"""A new package from a workbook. It is checked as it lies in the sheets, so faults name those."""

from __future__ import annotations

import base64
import binascii
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from islandplan.authoring import rewriting
from islandplan.authoring.editing import descriptor_text
from islandplan.authoring.starting import LINKS, named, new_folder
from islandplan.authoring.stored_series import series_of
from islandplan.authoring.workbook import keys, tables
from islandplan.files import sheets
from islandplan.files.dialect import Dialect
from islandplan.files.margins import TIME_HEADERS, is_users_own
from islandplan.files.table_schema import Declared, parse_declared
from islandplan.files.text_table import (
    Record,
    header_key,
    read_bytes,
    refusal,
    refuse_git_leavings,
)
from islandplan.scenario import reading
from islandplan.scenario.cells.headers import columns_of
from islandplan.scenario.cells.origins import Findings, closest, quoted
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import (
    FORMAT,
    TIMESERIES,
    Descriptor,
    Resource,
    lineage,
)
from islandplan.scenario.descriptor.paths import DESCRIPTOR
from islandplan.scenario.tables.merged import merge
from islandplan.system.errors import InvalidInput, Problem
from islandplan.system.island import TABLES

_TABLES = (*TABLES, TIMESERIES)
_OTHER = (tables.SETTINGS_SHEET, tables.PACKAGE_SHEET, tables.FILES_SHEET)
_STILL_HOLDING = ("name", "type", "constraints", "categories", "decimalChar", "groupChar")
_NOT_FOR_FILES = ("results", "sweeps", DESCRIPTOR)


def from_workbook(folder: Path, path: Path) -> list[Problem]:
    """Returns the warnings. Raises InvalidInput, and makes nothing, if a sheet has a fault."""
    book = _Book(path)
    with new_folder(folder) as draft:
        book.write_files(draft)
        content = book.descriptor(folder)
        entries = book.entries(content)
        # The parents are found as for any package, by a descriptor that lists no table yet.
        _write(draft, DESCRIPTOR, descriptor_text(book.linked(content, draft, folder)).encode())
        findings = Findings()
        try:
            *parents, own = lineage(draft, findings)
        except InvalidInput as refused:
            raise InvalidInput(map(book.placed, refused.problems)) from None
        own.content["resources"] = content["resources"]
        line = [*parents, replace(own, resources=dict(book.resources(entries)))]
        findings.add(*book.write_tables(line, entries, draft), *reading.check(line))
        problems = [*map(book.placed, findings.problems), *book.warnings]
        # A series can only be imported into a package that exists.
        awaited = [p for p in problems if p.message.startswith("There is no timeseries")]
        if any(p.severity == "error" and p not in awaited for p in problems):
            raise InvalidInput(problems)
        content["islandplan"] = book.linked(content, folder, folder)["islandplan"]
        _write(draft, DESCRIPTOR, descriptor_text(content).encode())
    return [replace(problem, severity="warning") for problem in problems]


def _write(draft: Path, name: str, content: bytes) -> None:
    (draft / name).parent.mkdir(parents=True, exist_ok=True)
    (draft / name).write_bytes(content)


def _is_plain_path(name: Any) -> bool:
    """A workbook may come from a stranger: it writes nothing outside, and nothing hidden."""
    if not isinstance(name, str) or not name.isprintable() or set(name) & set("\\:"):
        return False
    parts = PurePosixPath(name).parts
    is_hidden = any(part.startswith((".", "/")) for part in parts)
    return bool(parts) and not is_hidden and parts[0].casefold() not in _NOT_FOR_FILES


class _Book:
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, list[Problem]()
        if not sheets.is_workbook(path, path.name):
            refuse_git_leavings(read_bytes(path, path.name, 200), path.name)
            raise refusal(path.name, "this is no xlsx workbook. Give one such as `export` writes.")
        self.titles: dict[str, str] = {}
        for title in sheets.titles_of(path, path.name):
            self._take(title)
        wanted = [self.titles[name] for name in _OTHER if name in self.titles]
        self._rows = sheets.read_sheets(path, path.name, wanted)
        self._key_rows: dict[str, int] = {}
        self._exported_from: Any = None
        if not self.titles.keys() & {*_TABLES, tables.SETTINGS_SHEET}:
            message = "no sheet is called settings, generators or the like."
            raise refusal(path.name, f"{message} For a log, use `islandplan import`.")

    def _take(self, title: str) -> None:
        key, known = header_key(title), (*_TABLES, *_OTHER)
        if key in known and key not in self.titles:
            self.titles[key] = title
        elif near := closest(key, known):
            raise refusal(
                self.path.name,
                f"the sheet {quoted(title)} would not be read. Its rows belong on {quoted(near)}; "
                "to keep it as your own, begin its name with x_.",
            )
        elif key != tables.GUIDE_SHEET and not is_users_own(title):
            self._warn(f"The sheet {quoted(title)} is no table, and is not read.")

    def _warn(self, message: str) -> None:
        self.warnings.append(Problem("warning", self.path.name, None, None, message))

    def _label(self, sheet: str) -> str:
        return f"{self.path.name} ({self.titles.get(sheet, sheet)})"

    def placed(self, problem: Problem) -> Problem:
        """A fault of the descriptor is one of the sheet of settings."""
        if problem.file != DESCRIPTOR:
            return problem
        row = self._key_rows.get((problem.column or "").removesuffix("*"))
        return replace(problem, file=self._label(tables.SETTINGS_SHEET), row=row)

    def _pairs(self, sheet: str, *header: str) -> Iterator[tuple[int, str, str]]:
        """The row, key and value below a header of two columns, which may stand anywhere."""
        rows: list[Record] = self._rows.get(self.titles.get(sheet, ""), [])
        for index, (_, cells) in enumerate(rows):
            if set(header) <= set(found := [header_key(cell) for cell in cells]):
                for row, below in rows[index + 1 :]:
                    key, value = ((below[found.index(name) :] or [""])[0] for name in header)
                    if value:
                        yield row, key, value
                return
        if rows:
            message = f"the header is missing. Call two columns {' and '.join(header)}."
            raise refusal(self._label(sheet), message)

    def _object(self, sheet: str, key_header: str) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for row, key, value in self._pairs(sheet, key_header, "value"):
            try:
                keys.put(content, key, keys.value_of(value))
            except ValueError:
                message = f"{quoted(key)} is given twice. Remove one of them."
                raise refusal(self._label(sheet), message, row) from None
            if sheet == tables.SETTINGS_SHEET:
                parts = [part.strip().removesuffix("*") for part in key.split(keys.JOINT.strip())]
                self._key_rows |= dict.fromkeys((parts[-1], ".".join(parts)), row)
        return {key: keys.with_lists(value) for key, value in content.items()}

    def descriptor(self, folder: Path) -> dict[str, Any]:
        content = self._object(tables.PACKAGE_SHEET, "key") or named({}, folder)
        self._exported_from = content.pop(tables.EXPORTED_FROM, None)
        content["islandplan"] = {"format": FORMAT} | self._object(tables.SETTINGS_SHEET, "setting")
        listed = content.setdefault("resources", [])
        if not isinstance(listed, list) or not all(
            isinstance(entry, dict) and isinstance(entry.get("name"), str) for entry in listed
        ):
            message = "a resource has no name. Restore its row, or remove this sheet."
            raise refusal(self._label(tables.PACKAGE_SHEET), message)
        return content

    def linked(self, content: dict[str, Any], place: Path, folder: Path) -> dict[str, Any]:
        """Without resources, and with the parent and the base case as seen from `place`."""
        settings = dict(content["islandplan"])
        homes = [self.path.parent / str(self._exported_from)] if self._exported_from else []
        for key in (key for key in LINKS if isinstance(settings.get(key), str)):
            for home in (*homes, folder, self.path.parent):
                with suppress(InvalidInput, ValueError):  # it is not there, or on another drive
                    other = paths.other_package(home.resolve(), settings[key])
                    is_itself = home in homes and other == home.resolve()
                    settings[key] = "." if is_itself else paths.shown(other, place.resolve())
                    break
        return {**content, "islandplan": settings, "resources": []}

    def write_files(self, draft: Path) -> None:
        label, texts = self._label(tables.FILES_SHEET), defaultdict[str, str](str)
        for row, name, text in self._pairs(tables.FILES_SHEET, "file", "base64"):
            if not _is_plain_path(name):
                raise refusal(label, f"{quoted(name)} is no place for a file. Remove the row.", row)
            texts[name] += text
        for name, text in texts.items():
            try:
                _write(draft, name, base64.b64decode(text, validate=True))
            except (binascii.Error, ValueError):
                raise refusal(label, f"{quoted(name)} is damaged. Export it again.") from None

    def entries(self, content: dict[str, Any]) -> dict[str, dict[str, Any]]:
        """The resource of each sheet that was listed or has been filled. Amends `content`."""
        entries = {}
        for entry in list(content["resources"]):
            if (table := header_key(entry["name"])) in self.titles:
                entries[table] = entry
            elif not is_users_own(table):
                content["resources"].remove(entry)
                self._warn(f"There is no sheet {table}, so the package has no such table.")
        unlisted = {self.titles[t]: t for t in _TABLES if t in self.titles and t not in entries}
        for title, rows in sheets.read_sheets(self.path, self.path.name, unlisted).items():
            table = unlisted[title]
            headers = {"time"} if table == TIMESERIES else set(columns_of(table))
            if len(rows) > 1 or (rows and not headers & set(map(header_key, rows[0][1]))):
                content["resources"].append(entries.setdefault(table, {"name": table}))
        return entries

    def resources(self, entries: dict[str, dict[str, Any]]) -> Iterator[tuple[str, Resource]]:
        """With what each schema demands of the values; how it spelt them no longer holds."""
        for table, entry in entries.items():
            old = parse_declared({}, entry.get("schema", {}), None).fields
            fields = [
                {key: value for key, value in field.items() if key in _STILL_HOLDING}
                for name, field in old.items()
                if name not in TIME_HEADERS
            ]
            schema = {"fields": fields} if fields else {}
            declared = Declared(Dialect(sheet=self.titles[table]), schema)
            yield table, Resource(table, self.path, self._label(table), entry, declared)

    def write_tables(
        self, line: list[Descriptor], entries: dict[str, dict[str, Any]], draft: Path
    ) -> Iterator[Problem]:
        """One that cannot be read is left out: the check of the package will say why."""
        merged, written = merge(line, (), Findings()), {}
        spelling = merged.spellings[-1]
        for table, entry in entries.items():
            resource, blank = line[-1].resources[table], entry.pop(tables.BLANK_COLUMNS, [])
            declared = parse_declared(entry.pop("dialect", {}), entry.pop("schema", {}), None)
            name = _file_name(table, entry, draft)
            try:
                if table == TIMESERIES:
                    file = series_of(resource, merged.settings["timezone"], spelling)
                    columns, as_text = file.columns | file.remarks, name.endswith(".csv")
                    made = rewriting.series_file(file.times, columns, declared, as_text=as_text)
                else:
                    written[table] = {
                        header: cells
                        for header, cells in tables.cells_of(resource, spelling).items()
                        if set(cells) - {""} or header in blank or header_key(header) == "name"
                    }
                    made = rewriting.table_file(written[table], declared)
            except InvalidInput as refused:
                yield from refused.problems
                continue
            _write(draft, name, made[0])
            entry |= {"path": name, **made[1]}
        for name, path in tables.named_files(self.path.parent, line[-1].content, written):
            if _is_plain_path(name) and not os.path.lexists(draft / name):  # newly named in a cell
                _write(draft, name, path.read_bytes())


def _file_name(table: str, entry: dict[str, Any], draft: Path) -> str:
    """The one that it had, unless that was a workbook's."""
    name, suffixes = entry.get("path"), (".csv", ".parquet") if table == TIMESERIES else (".csv",)
    if _is_plain_path(name) and str(name).endswith(suffixes) and not (draft / str(name)).exists():
        return str(name)
    for key in ("format", "mediatype"):
        entry.pop(key, None)
    return f"{table}.csv"
