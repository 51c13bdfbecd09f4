"""A package's datapackage.json, and the line of parents that it extends."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

from islandplan.files.margins import is_users_own
from islandplan.files.table_schema import NOTHING_DECLARED, Declared, parse_declared
from islandplan.files.text_table import header_key
from islandplan.scenario import limits
from islandplan.scenario.cells.headers import SETTINGS, in_kilo
from islandplan.scenario.cells.origins import Findings, Origin, choices, quoted
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.json_files import read_json
from islandplan.scenario.descriptor.paths import DESCRIPTOR
from islandplan.system.errors import InvalidInput
from islandplan.system.island import TABLES

FORMAT = 1
TIMESERIES = "timeseries"
PACKAGE_KEYS = ("format", "extends", "set")
_SUFFIXES = (".csv", ".parquet", ".xlsx")
_START = '"islandplan": {"format": 1}'

_WRITTEN = {"results": "results", "sweep": "a sweep", "stress": "a stress test"}


@dataclass(frozen=True)
class Resource:
    table: str
    path: Path
    label: str  # the file, as seen from the package that the user named
    entry: Mapping[str, Any]
    declared: Declared = NOTHING_DECLARED
    companions: tuple[Path, ...] = ()  # the files of its schema and dialect


@dataclass
class Descriptor:
    folder: Path
    label: str
    text: str
    content: dict[str, Any]
    resources: dict[str, Resource] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)  # tables that it lists, but that cannot be had

    @property
    def settings(self) -> dict[str, Any]:
        return self.content["islandplan"]

    def origin(self, key: str, *, after: str = "islandplan", rank: int = 0) -> Origin:
        """The line on which a key stands."""
        section = re.search(rf'"{after}"\s*:', self.text)
        return Origin(self.label, self._line(key, "", r"\s*:", section), key, rank)

    def resource_origin(self, name: str) -> Origin:
        section = re.search(r'"resources"\s*:', self.text)
        return Origin(self.label, self._line(name, r'"name"\s*:\s*', "", section), "resources")

    def _line(self, word: str, before: str, behind: str, after: re.Match[str] | None) -> int | None:
        pattern = re.compile(before + re.escape(json.dumps(word, ensure_ascii=False)) + behind)
        found = pattern.search(self.text, after.start() if after else 0) or pattern.search(
            self.text
        )
        return self.text.count("\n", 0, found.start()) + 1 if found else None


def package_folder(path: str | os.PathLike[str]) -> Path:
    """The folder of a package that is given as that folder or as its descriptor."""
    given = Path(path)
    folder = given.parent if given.name == DESCRIPTOR else given
    if not os.path.lexists(folder):
        message = f"{given} does not exist. Give the folder that holds {DESCRIPTOR}."
    elif not os.path.isdir(folder):  # noqa: PTH112 (it raises nothing)
        message = f"{given} is a file. Give the folder that holds {DESCRIPTOR}."
    elif not os.path.lexists(folder / DESCRIPTOR):
        message = f"There is no {DESCRIPTOR} in {given}. Start a package with `islandplan init`."
    else:
        return folder.resolve()
    raise InvalidInput(message)


def lineage(folder: Path, findings: Findings, home: Path | None = None) -> list[Descriptor]:
    """The package and all that it extends, the eldest first.

    Raises InvalidInput where a descriptor is unusable, since nothing can then be said of the rest.
    """
    home = home or folder
    line = [_read(folder, home, findings)]
    while (extends := line[-1].settings.get("extends")) is not None:
        origin = line[-1].origin("extends")
        if not isinstance(extends, str):
            _stop(origin, f'{quoted(extends)} is not a path. Name one parent, such as "../base".')
        try:
            parent = paths.other_package(line[-1].folder, extends)
        except InvalidInput as refusal:
            _stop(origin, refusal.problems[0].message)
        if parent in [descriptor.folder for descriptor in line]:
            loop = " extends ".join([*(d.folder.name for d in line), parent.name])
            _stop(origin, f"{quoted(extends)} closes a loop: {loop}. Remove one `extends`.")
        if len(line) > limits.MAX_EXTENDS_DEPTH:
            _stop(
                origin,
                f"The chain of `extends` is deeper than the limit of {limits.MAX_EXTENDS_DEPTH}. "
                "Extend the base package directly.",
            )
        line.append(_read(parent, home, findings))
    return line[::-1]


def _stop(origin: Origin, message: str) -> NoReturn:
    raise InvalidInput([origin.error(message)])


def _read(folder: Path, home: Path, findings: Findings) -> Descriptor:
    label = paths.shown(folder / DESCRIPTOR, home)
    descriptor = Descriptor(folder, label, *_parse(folder, label, findings))
    _require_known_format(descriptor, findings)
    if (kind := str(descriptor.settings.get("kind"))) in _WRITTEN:
        _stop(Origin(label), f"{folder} holds {_WRITTEN[kind]}. Give the folder of a scenario.")
    for key in descriptor.content:
        if in_kilo(key)[0] in (*SETTINGS, "extends", "set"):
            message = f'The setting {quoted(key)} is in the wrong place. Move it into "islandplan".'
            findings.error(descriptor.origin(key, after="name"), message)
    entries = descriptor.content.get("resources", [])
    if not isinstance(entries, list):
        _stop(
            descriptor.origin("resources"),
            'This must be a list, such as [{"name": "generators", "path": "generators.csv"}].',
        )
    if len(entries) > limits.MAX_COMPONENTS:
        _stop(descriptor.origin("resources"), "There are too many resources. List each table once.")
    for entry in entries:
        _add_resource(descriptor, entry, home, findings)
    return descriptor


def _parse(folder: Path, label: str, findings: Findings) -> tuple[str, dict[str, Any]]:
    try:
        path = paths.file_inside(folder, DESCRIPTOR, limits.MAX_DESCRIPTOR_BYTES)
    except InvalidInput as refusal:
        _stop(Origin(label), refusal.problems[0].message)
    text, content = read_json(path, label, findings)
    if not isinstance(content, dict):
        _stop(Origin(label), f"This must be a JSON object, with {_START} and its resources.")
    return text, content


def _require_known_format(descriptor: Descriptor, findings: Findings) -> None:
    settings = descriptor.content.get("islandplan")
    if not isinstance(settings, dict):
        _stop(
            Origin(descriptor.label, None, "islandplan"), f"The settings are missing. Add {_START}."
        )
    number, origin = settings.get("format"), descriptor.origin("format")
    if str(number) in ("1", "1.0"):
        pass
    elif re.fullmatch(r"[1-9]\d*(\.\d+)?", str(number)):
        _stop(
            origin,
            f"This package is in format {number}, which is newer than this islandplan reads "
            f"(format {FORMAT}). Upgrade islandplan.",
        )
    else:
        found = "is missing" if number is None else f"is {quoted(number)}"
        findings.error(origin, f'The format number {found}. Write "format": 1 in "islandplan".')
    if (descriptor.folder / "dispatch.parquet").exists() and "version" in descriptor.content:
        _stop(Origin(descriptor.label), "This is a results folder. Give its scenario's folder.")


def _add_resource(descriptor: Descriptor, entry: Any, home: Path, findings: Findings) -> None:
    name = entry.get("name") if isinstance(entry, dict) else None
    if not isinstance(name, str):
        findings.error(
            descriptor.origin("resources"),
            f"The resource {quoted(json.dumps(entry))} has no name. Write each as "
            '{"name": "generators", "path": "generators.csv"}.',
        )
        descriptor.unread.update((TIMESERIES, *TABLES))
        return
    table, origin = header_key(name), descriptor.resource_origin(name)
    if is_users_own(name):
        return
    if table not in (TIMESERIES, *TABLES):
        hint = choices(table, (TIMESERIES, *TABLES))
        findings.error(
            origin,
            f"{quoted(name)} is not a table.{hint} To keep it for your own use, begin its name "
            "with x_.",
        )
        descriptor.unread.update(t for t in (TIMESERIES, *TABLES) if hint.endswith(f"'{t}'?"))
        return
    if table in descriptor.resources:
        findings.error(origin, f"{quoted(name)} is listed twice. Put its rows in one file.")
        descriptor.unread.add(table)
        return
    with findings.catching(origin):
        descriptor.resources[table] = resource_of(descriptor.folder, table, entry, home, findings)
        for note in descriptor.resources[table].declared.passed_over:
            findings.warn(origin, note)
    if table not in descriptor.resources:
        descriptor.unread.add(table)


def resource_of(
    folder: Path, table: str, entry: Mapping[str, Any], home: Path, findings: Findings
) -> Resource:
    path = _file_of(folder, table, entry)
    if entry.get("layout"):
        raise InvalidInput("`layout` is not supported. Say what it says in `dialect`.")
    described, companions, unread = [], [], []
    for key in ("dialect", "schema"):
        found = entry.get(key) or {}
        if isinstance(found, str):
            try:
                companions.append(paths.file_inside(folder, found, limits.MAX_DESCRIPTOR_BYTES))
                found = read_json(companions[-1], paths.shown(companions[-1], home), findings)[1]
            except InvalidInput as refusal:  # format 1 has always allowed a URL here
                unread.append(f"The table is read without its `{key}`. {refusal}")
                found = {}
        described.append(found)
    declared = parse_declared(described[0], described[1], entry.get("encoding"))
    declared = replace(declared, passed_over=(*unread, *declared.passed_over))
    label, sheet = paths.shown(path, home), declared.dialect.sheet
    label += f" ({sheet})" * (sheet is not None)
    return Resource(table, path, label, entry, declared, tuple(companions))


def _file_of(folder: Path, table: str, entry: Mapping[str, Any]) -> Path:
    path = entry.get("path")
    if isinstance(path, list) and len(path) == 1:
        path = path[0]
    if not isinstance(path, str) or "data" in entry or entry.get("extrapaths"):
        raise InvalidInput(
            f'A table is one file, not several or inline data. Write "path": "{table}.csv".'
        )
    may_hold_series = table == TIMESERIES or path.lower().endswith(".xlsx")
    most = limits.MAX_SERIES_BYTES if may_hold_series else limits.MAX_TABLE_BYTES
    return paths.file_inside(folder, path, most)


def warn_of_unlisted_tables(descriptor: Descriptor, home: Path, findings: Findings) -> None:
    entries = descriptor.content.get("resources", [])
    named = {Path(str(entry.get("path"))).name for entry in entries if isinstance(entry, dict)}
    named.update(resource.path.name for resource in descriptor.resources.values())
    for path in sorted(descriptor.folder.glob("*.*")):
        table = header_key(path.stem)
        is_table = table in (TIMESERIES, *TABLES) and path.suffix.lower() in _SUFFIXES
        if is_table and path.name not in named and table not in descriptor.unread:
            entry = json.dumps({"name": table, "path": path.name})
            findings.warn(
                Origin(paths.shown(path, home)),
                f'This file is not read, because "resources" in {DESCRIPTOR} does not list it. '
                f"To use it, list it there as {entry}.",
            )
