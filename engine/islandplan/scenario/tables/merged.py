"""A package's settings and rows after `extends`, `set` and `--set`, not yet checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from islandplan.files.dialect import is_code_page
from islandplan.files.margins import is_users_own
from islandplan.scenario.cells.conversion import write_override
from islandplan.scenario.cells.headers import SETTINGS, columns_of, in_kilo, nearest, unknown
from islandplan.scenario.cells.origins import Findings, Origin, quoted
from islandplan.scenario.cells.rows import Cell, Row
from islandplan.scenario.descriptor import datapackage
from islandplan.scenario.descriptor.datapackage import PACKAGE_KEYS, TIMESERIES, Descriptor
from islandplan.scenario.tables import overrides
from islandplan.scenario.tables.overrides import Override, Overrides
from islandplan.scenario.tables.table_rows import Spelling, merge_table
from islandplan.system.island import TABLES
from islandplan.system.parts import DEFAULT_LOAD

SECTIONS = ("recipe", "weather")  # objects among the settings that have readers of their own
RANKS_PER_PACKAGE = 10**6  # more than the overrides that a descriptor can hold
DEFAULT_LOAD_NAME = "load"
_SPELLING = ("decimal_mark", "date_order", "encoding")


@dataclass
class Merged:
    line: list[Descriptor]  # the eldest first
    findings: Findings
    settings: Row
    tables: dict[str, dict[str, Row]] = field(default_factory=lambda: {t: {} for t in TABLES})
    # Tables with rows that could not be read: that a name is not among them proves nothing.
    incomplete: set[str] = field(default_factory=set)
    spellings: list[Spelling] = field(default_factory=list)  # for each package of the line
    series_overrides: list[Override] = field(default_factory=list)
    user_overrides: list[Override] = field(default_factory=list)
    matched: dict[Origin, list[Row]] = field(default_factory=dict)  # the rows of each override

    @property
    def folder(self) -> Path:
        return self.line[-1].folder

    def rows(self, *tables: str) -> Iterator[Row]:
        """The rows that are switched on, of these tables or of all."""
        for table in tables or TABLES:
            yield from (row for row in self.tables[table].values() if row["enabled"])

    def plant_rows(self) -> list[Row]:
        """The generators whose output is needed: roofs may use one that is switched off."""
        lent = {home["pv_profile"] for home in self.rows("prosumers")}
        return [r for r in self.tables["generators"].values() if r["enabled"] or r.name in lent]


def merge(line: list[Descriptor], given: Overrides, findings: Findings) -> Merged:
    """Goes on after any fault, so that one run finds them all."""
    folder = line[-1].folder
    merged = Merged(line, findings, Row("settings", SETTINGS, Origin(line[-1].label), findings))
    ranks = [level * RANKS_PER_PACKAGE for level in range(len(line) + 1)]
    sets = [overrides.from_descriptor(d, ranks[k] + 1, findings) for k, d in enumerate(line)]
    merged.user_overrides = overrides.from_user(given, folder, ranks[-1], findings)
    _merge_settings(merged, sets)  # first, because they say how the tables are spelt
    for level, package in enumerate(line):
        datapackage.warn_of_unlisted_tables(package, folder, findings)
        merged.incomplete |= package.unread
        _merge_tables(merged, level)
        _override_rows(merged, sets[level])
    _override_rows(merged, merged.user_overrides)
    for override in (*sets[-1], *merged.user_overrides):
        rows = merged.matched.get(override.origin, ())
        switches = in_kilo(override.key.rpartition(".")[2])[0] == "enabled"
        if rows and not switches and not any(row["enabled"] for row in rows):
            message = f"This changes nothing: {quoted(rows[0].name)} is switched off."
            findings.warn(override.origin, f"{message} Set its `enabled` to true.")
    return merged


def _merge_settings(merged: Merged, sets: list[list[Override]]) -> None:
    settings, own = merged.settings, []
    for level, package in enumerate(merged.line):
        _write_settings(settings, package, level * RANKS_PER_PACKAGE)
        _override_settings(settings, sets[level])
        own.append({name: settings[name] for name in _SPELLING})
    _override_settings(settings, merged.user_overrides)
    if settings["encoding"] is not None and not is_code_page(settings["encoding"]):
        message = f"{quoted(settings['encoding'])} is no code page. Write one such as cp1252."
        settings.refuse("encoding", message)
    # A variant's spelling never changes what a parent's files mean where the parent has its own.
    forced = {in_kilo(override.key)[0] for override in merged.user_overrides}
    for values in own:
        chosen: dict[str, Any] = {
            name: settings[name] if value is None or name in forced else value
            for name, value in values.items()
        }
        if not is_code_page(chosen["encoding"]):
            chosen["encoding"] = None
        merged.spellings.append(Spelling(**chosen))


def _write_settings(settings: Row, package: Descriptor, rank: int) -> None:
    seen: dict[str, str] = {}
    for key, value in package.settings.items():
        if key in (*PACKAGE_KEYS, *SECTIONS) or is_users_own(key):
            continue
        (name, exponent), origin = in_kilo(key), package.origin(key, rank=rank)
        if name in seen:
            message = f"{quoted(key)} and {quoted(seen[name])} are the same setting. Keep one."
            settings.findings.error(origin, message)
        elif name in SETTINGS:
            seen[name] = key
            write_override(settings, name, value, origin, exponent, package.folder)
        elif "." in key:
            message = f'{quoted(key)} changes a table. Move it into "set": {{…}}.'
            settings.findings.error(origin, message)
        else:
            known = (*SETTINGS, *PACKAGE_KEYS, *SECTIONS)
            settings.findings.error(origin, unknown(key, known, "a setting"))
            if (near := nearest(key, SETTINGS)) and near not in settings.cells:
                settings.broken.add(near)


def _override_settings(settings: Row, given: list[Override]) -> None:
    for override in given:
        if override.table is None:
            with settings.findings.catching(override.origin):
                overrides.apply_to_settings(override, settings)


def _merge_tables(merged: Merged, level: int) -> None:
    package = merged.line[level]
    for table, resource in package.resources.items():
        if table == TIMESERIES:
            continue
        whole = False
        with merged.findings.catching(Origin(resource.label)):
            whole = merge_table(
                resource,
                merged.tables[table],
                folder=package.folder,
                spelling=merged.spellings[level],
                rank=level * RANKS_PER_PACKAGE,
                findings=merged.findings,
            )
        if not whole:
            merged.incomplete.add(table)


def _override_rows(merged: Merged, given: list[Override]) -> None:
    for override in given:
        if override.table == TIMESERIES:
            merged.series_overrides.append(override)
        elif override.table is not None and override.table not in merged.incomplete:
            _add_default_load(merged, override)
            with merged.findings.catching(override.origin):
                merged.matched[override.origin] = overrides.apply_to_rows(override, merged.tables)


def _add_default_load(merged: Merged, override: Override) -> None:
    """So that `loads.*.scale` works in a package that has no such table."""
    pattern = override.key.partition(".")[2].rpartition(".")[0]
    loads = merged.tables["loads"]
    if override.table == "loads" and not loads and fnmatchcase(DEFAULT_LOAD_NAME, pattern):
        row = Row("loads", columns_of("loads"), override.origin, merged.findings)
        row.put("name", Cell(DEFAULT_LOAD_NAME, override.origin))
        row.put("profile", Cell(DEFAULT_LOAD, override.origin))
        loads[DEFAULT_LOAD_NAME] = row
