"""Results packages: finding the right version, and reading its tables."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from islandplan.files.hashes import file_hash
from islandplan.results import system_json
from islandplan.results.folders import (
    DESCRIPTOR,
    VERSION,
    how_to_solve,
    kind_of,
    left_by_git,
    numbers_in,
    read_descriptor,
    reading,
    refuse_sweep_or_stress,
)
from islandplan.results.table_files import read_table
from islandplan.scenario.reading import input_hashes
from islandplan.system.advice import as_typed
from islandplan.system.errors import InvalidInput, IslandplanError
from islandplan.system.island import System
from islandplan.system.plan import Plan
from islandplan.system.settings import Settings

_DEFAULT_SETTINGS = system_json.plain(asdict(Settings()))
SYSTEM_FILE = "system.json"
VERSIONS_FOLDER = "results"
Hashes = Mapping[str, str]
_FILE_NAME = re.compile(r"[a-z0-9_]+\.(csv|parquet|json)")
_NUMBER = int | float
_AMOUNTS = """total_cost capital_cost fixed_om_cost operating_cost investment co2_kg unserved_kwh
    reserve_shortfall_kwh curtailed_kwh dumped_kwh"""
_RATIOS_AND_BOUNDS = "lower_bound gap cost_per_kwh renewable_share self_sufficiency"
# What readers rely on in a descriptor.
_RECORD: dict[str, Any] = {
    **dict.fromkeys(("scenario", "package", "fingerprint"), str),
    **dict.fromkeys(("options", "inputs", "series", "files"), dict),
    **dict.fromkeys(("overrides", "notes"), list),
    "cut_short": bool,
    "horizon": {"start": str, "steps": int, "step_h": _NUMBER},
    "settings": dict.fromkeys(("currency", "timezone", "objective"), str),
    "summary": {
        "status": str,
        **dict.fromkeys(("capacities", "fuel_used"), dict),
        **dict.fromkeys(_AMOUNTS.split(), _NUMBER),
        **dict.fromkeys(_RATIOS_AND_BOUNDS.split(), _NUMBER | None),
    },
}


class Written:
    """A data package that a command wrote. A table is read when it is first asked for."""

    KIND: ClassVar[str]
    SHAPE: ClassVar[Mapping[str, Any]]

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.descriptor: dict[str, Any] = _checked_descriptor(folder, self.KIND, self.SHAPE)
        self.warnings: tuple[str, ...] = ()  # about the choice of this version
        self.reused = False  # the command found it, and did no work
        self._tables: dict[str, pd.DataFrame] = {}

    @property
    def record(self) -> dict[str, Any]:
        """How it was made: options, overrides, hashes, versions and the git commit."""
        return self.descriptor["islandplan"]

    @property
    def notes(self) -> tuple[str, ...]:
        """Caveats that belong with the figures."""
        return tuple(self.record["notes"])

    @property
    def table_names(self) -> tuple[str, ...]:
        resources = self.descriptor["resources"]
        return tuple(resource["name"] for resource in resources if "schema" in resource)

    def table(self, name: str) -> pd.DataFrame:
        """Any table by its name. One with a row for each step has `time` as a column."""
        if name not in self.table_names:
            raise InvalidInput(
                f"{self.folder} has no table {name!r}. It has {', '.join(self.table_names)}."
            )
        if name not in self._tables:
            resource = next(r for r in self.descriptor["resources"] if r["name"] == name)
            with reading(self.folder / resource["path"], self.KIND) as path:
                self._tables[name] = read_table(path, resource)
        return self._tables[name].copy()

    def is_intact(self) -> bool:
        """Whether every file is still as it was written."""
        present = all((self.folder / name).is_file() for name in self.record["files"])
        return present and not self.edited_files()

    def edited_files(self) -> list[str]:
        return [
            name
            for name, written in self.record["files"].items()
            if (path := self.folder / name).is_file()
            and (path.is_symlink() or file_hash(name, path.read_bytes()) != written)
        ]


class Results(Written):
    """One results package."""

    KIND, SHAPE = "results", _RECORD

    def __init__(self, folder: Path, hashed: dict[Path, Hashes | None] | None = None) -> None:
        super().__init__(folder)
        self._hashed = {} if hashed is None else hashed  # the versions of a scenario share it

    def __repr__(self) -> str:
        return f"<Results {self.label}: {self.summary['status']}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The figures that `solve --json` prints, but for `seconds`."""
        return {**self.record["summary"], "notes": list(self.notes), "results": str(self.folder)}

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting as solved, defaults included: also of those added since."""
        return _DEFAULT_SETTINGS | self.record["settings"]

    @property
    def version(self) -> int | None:
        """The N of `results/vN`; None for a folder of the user's choosing."""
        return version_of(self.folder)

    @property
    def name(self) -> str:
        """The scenario's folder for a version, or else the results' own folder."""
        folder = self.folder.resolve()
        return folder.parent.parent.name if self.version else folder.name

    @property
    def label(self) -> str:
        return f"{self.name} v{self.version}" if self.version else self.name

    @property
    def package(self) -> Path:
        """Where the scenario lay, seen from the results, when they were written."""
        return Path(os.path.normpath(self.folder.resolve() / self.record["package"]))

    @cached_property
    def stale(self) -> bool:
        """Whether the scenario's files have changed since; False if it is no longer there."""
        if not (self.package / DESCRIPTOR).is_file():
            return False
        base = self.record.get("base_case") or {}
        return self._has_changed(self.package, self.record["inputs"]) or (
            "package" in base and self._has_changed(self.package / base["package"], base["inputs"])
        )

    def _has_changed(self, package: Path, then: Hashes) -> bool:
        if package not in self._hashed:
            self._hashed[package] = _hashes_now(package)
        return self._hashed[package] != then

    @property
    def capacities(self) -> pd.DataFrame:
        return self.table("capacities")

    @property
    def costs(self) -> pd.DataFrame:
        return self.table("costs")

    @property
    def energy(self) -> pd.DataFrame:
        return self.table("energy")

    @property
    def dispatch(self) -> pd.DataFrame:
        return self.table("dispatch")

    @cached_property
    def system(self) -> System:
        """The system exactly as it was solved, after any slice, coarser step or project life."""
        series = self.table("timeseries").drop(columns="time")
        return replace(self.outline, series={name: series[name].to_numpy(float) for name in series})

    @cached_property
    def outline(self) -> System:
        """The system without its series, for which no Parquet file need be there."""
        with reading(self.folder / SYSTEM_FILE):
            return system_json.rebuild(self.record["scenario"], self._solved)

    @cached_property
    def plan(self) -> Plan:
        """The plan as it was audited."""
        dispatch, outline = self.dispatch, self.plan_outline
        with reading(self.folder / SYSTEM_FILE):
            names = self._solved["plan"]["dispatch"]
            return replace(outline, dispatch={n: dispatch[n].to_numpy(float) for n in names})

    @cached_property
    def plan_outline(self) -> Plan:
        """The plan without its dispatch, for which no Parquet file need be there."""
        with reading(self.folder / SYSTEM_FILE):
            plan = {**self._solved["plan"], "dispatch": {}}
            plan["notes"] = tuple(plan["notes"])
            for key in ("additions", "closures"):
                if plan.get(key) is not None:
                    plan[key] = tuple(map(tuple, plan[key]))
            return Plan(**plan)

    @cached_property
    def _solved(self) -> dict[str, Any]:
        with reading(self.folder / SYSTEM_FILE) as path:
            return json.loads(path.read_bytes())


def open_results(target: str | os.PathLike[str] | Results) -> Results:
    """Open a results folder, or the version of a scenario folder that stands for it.

    That is its newest version which matches the folder as it is now, without overrides; failing
    that its newest, with a warning.
    """
    if isinstance(target, Results):
        return target
    folder = package_folder(target)
    if is_results(folder):
        results = Results(folder)
        results.warnings = tuple(_doubts(results))
        return results
    found, unread = versions(folder)
    if not found:
        if unread:
            raise InvalidInput("\n".join(unread.values()))
        raise InvalidInput(f"{folder} has no results yet. {how_to_solve(folder)}")
    current = [results for results in found if not (results.record["overrides"] or results.stale)]
    chosen = (current or found)[-1]
    warnings = [why for number, why in unread.items() if number > (chosen.version or 0)]
    warnings += _doubts(chosen)
    if overrides := chosen.record["overrides"]:
        warnings.append(
            f"No version matches {folder} as it is now. Its newest, v{chosen.version}, was solved "
            f"with --set {' --set '.join(overrides)}."
        )
    whole = [results for results in current if not _shortcuts(results)]
    if whole and (shortcuts := _shortcuts(chosen)):
        warnings.append(
            f"{chosen.label} is the newest version, but was solved with {' and '.join(shortcuts)}. "
            f"For the package as it stands, give {as_typed(whole[-1].folder)}."
        )
    chosen.warnings = tuple(warnings)
    return chosen


def _shortcuts(results: Results) -> list[str]:
    options = results.record["options"]
    flags = {"from": "--from", "to": "--to", "step_minutes": "--step"}
    flags["sizes_from"] = "--sizes-from"
    unfinished = ["a simulation that did not end"] * ("simulated_share" in results.summary)
    return [flag for option, flag in flags.items() if option in options] + unfinished


def stale_warning(results: Results) -> str:
    return f"{results.label} is stale: its package has changed since. Solve it again."


def _doubts(results: Results) -> Iterator[str]:
    if results.stale:
        yield stale_warning(results)
        yield from filter(
            None, (left_by_git(results.package / n) for n in results.record["inputs"])
        )
    left = {name: left_by_git(results.folder / name) for name in results.edited_files()}
    yield from filter(None, left.values())
    if edited := [name for name in left if not left[name]]:
        yield f"{results.label} has been edited since it was written: {', '.join(edited)}."


def package_folder(target: str | os.PathLike[str]) -> Path:
    """The folder of a scenario or of results, given as that folder or its descriptor."""
    path = Path(target)
    folder = path.parent if path.name == DESCRIPTOR and path.is_file() else path
    if not path.exists():
        raise InvalidInput(f"{path} does not exist. Give a scenario folder or a results folder.")
    if not (folder / DESCRIPTOR).is_file():
        raise InvalidInput(
            f"{path} is neither a scenario nor a results folder: there is no {DESCRIPTOR} in it."
        )
    if left := left_by_git(folder / DESCRIPTOR):
        raise InvalidInput(left)
    refuse_sweep_or_stress(folder)
    return folder


def version_of(folder: Path) -> int | None:
    folder = folder.resolve()
    found = VERSION.fullmatch(folder.name)
    return int(found[1]) if found and folder.parent.name == VERSIONS_FOLDER else None


def version_numbers(package: Path) -> list[int]:
    return numbers_in(package / VERSIONS_FOLDER)


def versions(package: Path) -> tuple[list[Results], dict[int, str]]:
    """A scenario's versions, oldest first, and the reason for each that cannot be read."""
    found, unread = [], {}
    hashed: dict[Path, Hashes | None] = {}
    for number in version_numbers(package):
        folder = package / VERSIONS_FOLDER / f"v{number}"
        if not folder.resolve().is_relative_to(package.resolve()):
            unread[number] = f"{folder} is a link that leads out of the package, and is not read."
            continue
        try:
            found.append(Results(folder, hashed))
        except InvalidInput as failure:
            unread[number] = str(failure)
    return found, unread


def is_results(folder: Path) -> bool:
    return kind_of(folder) == "results"


def _hashes_now(package: Path) -> Hashes | None:
    try:
        return input_hashes(package)
    except (IslandplanError, OSError):
        return None


def _checked_descriptor(folder: Path, kind: str, shape: Mapping[str, Any]) -> dict[str, Any]:
    with reading(folder / DESCRIPTOR, kind) as path:
        descriptor = read_descriptor(path, kind)
        record = descriptor["islandplan"]
        _check_shape(record, shape)
        for resource in descriptor["resources"]:
            _check_shape(resource, {"name": str, "path": str})
        for name in (*record["files"], *(item["path"] for item in descriptor["resources"])):
            if not _FILE_NAME.fullmatch(name):
                raise ValueError(f"{name!r} is not a file of the results' own folder")
    return descriptor


def _check_shape(found: Any, shape: Mapping[str, Any]) -> None:
    for key, kind in shape.items():
        if isinstance(kind, dict):
            _check_shape(found[key], kind)
        elif not isinstance(found[key], kind):
            raise ValueError(f"{key!r} is not as it was written")
