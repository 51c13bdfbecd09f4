"""What `stress` found, as a small data package beside the results that it tried."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from islandplan.files.hashes import file_hash
from islandplan.results.draft import Draft, figures_table, flattened
from islandplan.results.folders import kind_of, numbers_in
from islandplan.results.store import Shelf
from islandplan.results.system_json import plain
from islandplan.results.table_files import table_file, unit_of
from islandplan.results.versions import SYSTEM_FILE, Results, Written
from islandplan.system.errors import InvalidInput, WrongUsage

SUFFIX = "-stress"


class StressTest(Written):
    """Either years of breakdowns, or the loss of named parts."""

    KIND = "stress"
    SHAPE = {
        **dict.fromkeys(("fingerprint", "plan"), str),
        **dict.fromkeys(("options", "summary", "files"), dict),
        "notes": list,
        "cut_short": bool,
    }

    def __repr__(self) -> str:
        return f"<StressTest {self.folder}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The figures that `stress --json` prints, but for `seconds`."""
        return {**self.record["summary"], "notes": list(self.notes), "results": str(self.folder)}

    @property
    def lost(self) -> tuple[str, ...]:
        return tuple(self.record["options"].get("lose", ()))


class StressDestination(Shelf[StressTest]):
    """Here `package` is the folder of the results."""

    COMMAND = KIND = "stress"

    @property
    def _home(self) -> Path:
        return _beside(self.package)

    def _versions(self) -> list[StressTest]:
        return all_in(self._home)

    def _open(self, folder: Path) -> StressTest:
        return StressTest(folder)

    def check(self) -> None:
        place = self._target.resolve()
        for folder in (f for f in (place, *place.parents) if kind_of(f) == "results"):
            raise WrongUsage(
                f"{self._target} is, or lies in, the results {folder}, and stress never writes "
                "into results. Give --out another folder."
            )
        super().check()


def is_stress_test(folder: Path) -> bool:
    return kind_of(folder) == StressTest.KIND


def plan_hash(results: Results) -> str:
    """Tells these results from any others that may later take their place."""
    files = results.record["files"]
    hashes = [files.get(name) for name in (SYSTEM_FILE, "dispatch.parquet", "timeseries.parquet")]
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()


def tests_of(results: Results) -> list[StressTest]:
    """Those beside these results that tried them, oldest first."""
    plan = plan_hash(results)
    return [test for test in all_in(_beside(results.folder)) if test.record["plan"] == plan]


def stress_draft(
    results: Results, record: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Draft:
    figures = flattened(record["summary"])
    units = {name: unit_of(name.removesuffix("_error"), "") for name in figures}
    tables = {"summary": figures_table(figures, units, ""), **tables}
    written = [table_file(name, table, "") for name, table in tables.items()]
    files = {resource["path"]: content for resource, content in written}
    hashes = {path: file_hash(path, content) for path, content in files.items()}
    heading = {"name": "stress", "title": f"Stress test of {results.label}"}
    record = plain({"kind": StressTest.KIND, **record, "files": hashes})
    return Draft(files, heading, record, tuple(resource for resource, _ in written))


def _beside(results: Path) -> Path:
    named = results.resolve() if results.name in ("", "..") else results
    return named.with_name(named.name + SUFFIX)


def all_in(home: Path) -> list[StressTest]:
    found = []
    for folder in (home / f"v{number}" for number in numbers_in(home)):
        with suppress(InvalidInput):
            if not folder.is_symlink():
                found.append(StressTest(folder))
    return found
