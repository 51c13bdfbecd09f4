"""A change to a package's series, which is checked first and is made whole or not at all."""

from __future__ import annotations

import copy
import itertools
import json
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from islandplan.authoring import rewriting
from islandplan.authoring.stored_series import Stored, read_stored, series_of
from islandplan.files.table_schema import NOTHING_DECLARED, parse_declared
from islandplan.files.text_table import header_key
from islandplan.files.typed_dates import find_zone
from islandplan.files.whole_file import cannot_write, write_in_turn, write_synced
from islandplan.scenario import reading
from islandplan.scenario.cells.headers import in_kilo
from islandplan.scenario.cells.origins import Findings
from islandplan.scenario.descriptor.datapackage import (
    TIMESERIES,
    Descriptor,
    Resource,
    lineage,
    package_folder,
)
from islandplan.scenario.descriptor.paths import DESCRIPTOR
from islandplan.scenario.plants.sites import site_of_series
from islandplan.scenario.series import provenance, recipes
from islandplan.scenario.tables.table_rows import Spelling
from islandplan.system.errors import InvalidInput, Problem
from islandplan.system.plants import GHI, WIND, weather_variable
from islandplan.weather.steps import moments

_SYNTHETIC_SOURCE = "Synthetic, not measured: "
_NEEDING = {GHI: ("sun_spread",), WIND: ("wind_height_m", "weibull_k", "wind_spread")}


@contextmanager
def editing(package: Path) -> Iterator[Edit]:
    """Edits of one package take turns, so that neither undoes the other."""
    folder = package_folder(package)
    with _locked(folder):
        yield Edit(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def descriptor_text(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


class Edit:
    """Change `settings`, `edges` and `stored`, and then `save`."""

    def __init__(self, folder: Path) -> None:
        findings = Findings()
        self.folder, self._line = folder, lineage(folder, findings)
        if findings.has_errors and not self._lacks_only_its_series(findings):
            raise InvalidInput(p for p in findings.problems if p.severity == "error")
        self.content = copy.deepcopy(self._line[-1].content)
        self._spelling = Spelling(
            *(self.setting(key) for key in ("decimal_mark", "date_order", "encoding"))
        )
        try:
            find_zone(self.timezone)
        except ValueError as fault:
            raise InvalidInput(
                [Problem("error", DESCRIPTOR, None, "timezone", str(fault))]
            ) from None
        self.edges, self.stored = read_stored(self._line, self.timezone, self._spelling)
        self._edges_before, self._stored_before = self.edges, dict(self.stored)
        self.backup: str | None = None

    def _lacks_only_its_series(self, findings: Findings) -> bool:
        """A descriptor may list its timeseries before there is one."""
        errors = [problem for problem in findings.problems if problem.severity == "error"]
        awaited = self._line[-1].unread == {TIMESERIES} and len(errors) == 1
        return awaited and "does not exist" in errors[0].message

    @property
    def settings(self) -> dict[str, Any]:
        return self.content["islandplan"]

    @property
    def line(self) -> list[Descriptor]:
        """The package as changed so far, after its parents."""
        own = replace(self._line[-1], content=self.content, text=descriptor_text(self.content))
        return [*self._line[:-1], own]

    def setting(self, name: str) -> str | None:
        found = None
        for descriptor in self.line:
            overrides = descriptor.settings.get("set")
            for given in (descriptor.settings, overrides if isinstance(overrides, dict) else {}):
                found = next((v for key, v in given.items() if header_key(key) == name), found)
        if not isinstance(found, str) or found == "default":
            return None
        return found if name == "timezone" else found.strip().casefold()

    @property
    def timezone(self) -> str:
        return self.setting("timezone") or "UTC"

    @property
    def recipe(self) -> recipes.Recipe | None:
        return recipes.merged(self.line, Findings())

    @property
    def synthetic(self) -> list[str]:
        """The series that come from the recipe, because no file of a younger package has them."""
        recipe, own_rank = self.recipe, len(self._line) - 1
        return [
            name
            for name, origin in (recipe.origins if recipe else {}).items()
            if name not in self.stored or (self.stored[name].inherited and origin.rank == own_rank)
        ]

    @property
    def has_file(self) -> bool:
        """Whether a file sets the steps, and not the recipe."""
        return bool(self.stored) or any(
            TIMESERIES in parent.resources for parent in self._line[:-1]
        )

    def section(self, *keys: str) -> dict[str, Any]:
        """An object within the settings, made if need be."""
        found = self.settings
        for key in keys:
            key = next((written for written in found if in_kilo(written)[0] == key), key)
            if not isinstance(found.get(key), dict):
                found[key] = {}
            found = found[key]
        return found

    def drop_synthetic(self, name: str, *, is_replaced: bool = True) -> dict[str, Any]:
        """Take a series out of the recipe. Returns the figures that it was made from.

        A parent's recipe gives way to a series that replaces it, and needs no word against it.
        """
        recipe, site, variable = self.recipe, site_of_series(name), weather_variable(name)
        if recipe is None or name not in recipe.origins:
            return {}
        part, key = ("series", name) if name in recipe.series else ("weather", str(site))
        given = getattr(recipe, part)[key].values
        own = [k for k, made in recipes.CLIMATE_VARIABLES.items() if made == variable]
        is_all = part == "series" or not set(given) & set(recipes.CLIMATE_VARIABLES) - set(own)
        keys = [k for k in given if is_all or k in (*own, *_NEEDING.get(str(variable), ()))]
        entries, entry = self.section(recipes.KEY, part), self.section(recipes.KEY, part, key)
        for written in [k for k in entry if in_kilo(k)[0] in keys]:
            del entry[written]
        parents = recipes.merged(self._line[:-1], Findings())
        inherited = getattr(parents, part).get(key) if parents else None
        if is_all or (is_replaced and not entry):
            del entries[next(k for k in entries if entries[k] is entry)]
            is_unwanted = not is_replaced or None in entry.values()
            entries.update({key: None} if inherited and is_unwanted else {})
        elif inherited:
            entry.update({k: None for k in keys if k in inherited.values})
        return {given[k][0]: given[k][1] for k in keys}

    def save(self, *, dry_run: bool = False) -> list[Problem]:
        """Returns what `validate` will say. A valid package is never made invalid."""
        self._tidy()
        own = {name: series for name, series in self.stored.items() if not series.inherited}
        old = self._line[-1].resources.get(TIMESERIES)
        before = {name: s for name, s in self._stored_before.items() if not s.inherited}
        same = own.keys() == before.keys() and all(own[name] is before[name] for name in own)
        draft = self.folder / f".adding-{secrets.token_hex(6)}"
        try:
            if same:
                line = self.line
            else:
                path = old.path if old else self._free_path(TIMESERIES, ".parquet")
                draft = draft.with_suffix(path.suffix)
                line = self._with_series(own, old, draft, path)
            problems = reading.check(line)
            if _errors(problems) and not _errors(reading.check(self._line)):
                lead = "Nothing was changed, because the package would no longer be valid:"
                raise InvalidInput([Problem("error", None, None, None, lead), *_errors(problems)])
            if not dry_run and same:
                write_in_turn(self._descriptor_file())
            elif not dry_run:
                self._commit(old, draft if own else None, path, before)
        finally:
            if draft.name not in (self.folder / DESCRIPTOR).read_text(errors="replace"):
                draft.unlink(missing_ok=True)
        return problems

    def _tidy(self) -> None:
        recipe = self.settings.get(recipes.KEY)
        if isinstance(recipe, dict):
            for key in ("series", "weather"):
                if recipe.get(key) == {}:
                    del recipe[key]
            for key in recipes.HORIZON_KEYS if self.has_file else ():
                recipe.pop(key, None)
            is_used = bool(self.synthetic or {"series", "weather"} & set(recipe))
            is_used = is_used or any("appliances" in package.resources for package in self._line)
            if not (recipe and is_used):
                del self.settings[recipes.KEY]
        sources = self.content.get("sources", [])
        if not isinstance(sources, list):
            return
        used, unused = (
            {series.record.get("credit") for series in stored.values() if not series.inherited}
            for stored in (self.stored, self._stored_before)
        )
        titles = [str(s.get("title")) if isinstance(s, dict) else "" for s in sources]
        kept = [
            source
            for source, title in zip(sources, titles, strict=True)
            if title not in unused - used and not title.startswith(_SYNTHETIC_SOURCE)
        ]
        added = sorted(title for title in used if title and title not in titles)
        if self.synthetic and self.settings.get(recipes.KEY):
            added.append(_SYNTHETIC_SOURCE + ", ".join(self.synthetic))
        self.content["sources"] = kept + [{"title": title} for title in added]
        if not self.content["sources"]:
            del self.content["sources"]

    def _with_series(
        self, own: dict[str, Stored], old: Resource | None, draft: Path, path: Path
    ) -> list[Descriptor]:
        """Write the draft of the series file, and return the line that would read it."""
        entries, entry = self.content.setdefault("resources", []), self._entry
        resources = {k: r for k, r in self._line[-1].resources.items() if k != TIMESERIES}
        if own and self.edges is not None:
            if entry is None:
                entries.append(entry := {"name": TIMESERIES})
            columns = {series.header: series.values for series in own.values()}
            if old and not self._horizon_moved:
                columns |= series_of(old, self.timezone, self._spelling).remarks
            times = moments(self.edges[:-1]).tz_convert(find_zone(self.timezone))
            as_text = path.suffix.lower() != ".parquet"
            if path.suffix.lower() == ".xlsx":
                raise InvalidInput(
                    f"{path.name} is a workbook, which is never rewritten. Save it as CSV."
                )
            declared = old.declared if old else NOTHING_DECLARED
            content, described = rewriting.series_file(times, columns, declared, as_text=as_text)
            try:
                write_synced(draft, content)
            except OSError as error:
                raise cannot_write(path, error) from error
            label = path.relative_to(self.folder).as_posix()
            records = {name: series.record for name, series in own.items() if series.record}
            for key in rewriting.OF_THE_OLD_FILE:
                entry.pop(key, None)
            entry |= {"path": label, **described, provenance.KEY: records}
            declared = parse_declared(entry.get("dialect", {}), entry.get("schema", {}), None)
            resources[TIMESERIES] = Resource(TIMESERIES, draft, label, entry, declared)
        elif entry is not None:
            entries.remove(entry)
        *parents, changed = self.line
        return [*parents, replace(changed, resources=resources, unread=set())]

    @property
    def _entry(self) -> dict[str, Any] | None:
        entries = self.content.get("resources", [])
        return next((entry for entry in entries if header_key(entry["name"]) == TIMESERIES), None)

    @property
    def _horizon_moved(self) -> bool:
        before, after = self._edges_before, self.edges
        return before is None or after is None or not np.array_equal(before, after)

    def _commit(
        self, old: Resource | None, draft: Path | None, path: Path, before: dict[str, Stored]
    ) -> None:
        """After each write the descriptor fits the file that it names, so a crash does no harm."""
        lost = any(self.stored.get(name) is not series for name, series in before.items())
        by_hand = old and old.path.suffix.lower() != ".parquet" and provenance.KEY not in old.entry
        writes = []
        if old and (lost or by_hand):
            backup = self._free_path(f"{old.path.stem}.before", old.path.suffix)
            writes.append((backup, old.path.read_bytes()))
            self.backup = backup.name
        if draft:
            entry = self._entry or {}
            lasting, entry["path"] = entry["path"], draft.name
            writes += [self._descriptor_file(), (path, draft.read_bytes())]
            entry["path"] = lasting
        write_in_turn(*writes, self._descriptor_file())
        if draft is None:
            path.unlink()

    def _descriptor_file(self) -> tuple[Path, bytes]:
        return self.folder / DESCRIPTOR, descriptor_text(self.content).encode()

    def _free_path(self, stem: str, suffix: str) -> Path:
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (self.folder / f"{name}{suffix}" for name in names)
        return next(path for path in paths if not os.path.lexists(path))


def _errors(problems: list[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity == "error"]
