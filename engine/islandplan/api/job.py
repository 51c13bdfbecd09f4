"""Everything that a solve reads from disk, in one object that can be sent to another machine."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from islandplan.api import shaping
from islandplan.api.request import Request
from islandplan.files import git
from islandplan.files.text_table import header_key
from islandplan.results import system_json
from islandplan.results.draft import series_hashes
from islandplan.results.folders import DESCRIPTOR
from islandplan.results.versions import is_results, open_results
from islandplan.scenario.cells.headers import in_kilo
from islandplan.scenario.checks import memory
from islandplan.scenario.loaded import Scenario
from islandplan.scenario.reading import load
from islandplan.scenario.tables.overrides import Overrides, split_assignment
from islandplan.system import reshape
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Horizon
from islandplan.system.island import System


@dataclass(frozen=True, eq=False)
class Job:
    scenario: Scenario
    request: Request
    system: System  # sliced and coarsened, but not yet spread over the project's life
    base: System | None  # likewise, where the scenario names a `base_case`
    notes: tuple[str, ...]
    record: Mapping[str, Any]  # its provenance, for the descriptor

    @property
    def fingerprint(self) -> str:
        """Equal for two jobs whose results may stand for one another."""
        return self.record["fingerprint"]


def prepare(
    package: str | os.PathLike[str] | Scenario, overrides: Overrides, request: Request
) -> Job:
    scenario = _scenario(package, overrides)
    system, on_sizes = scenario.system, list[str]()
    if request.sizes_from is not None:
        from islandplan.api.sizes_from import with_sizes_from

        system, on_sizes = with_sizes_from(system, open_results(request.sizes_from))
    system, notes = shaping.weather_years(system, request)
    notes += on_sizes
    notes += _unpaid_sizes(scenario)
    if system.breakables:
        notes.append(
            "This plan assumes that nothing breaks: only `islandplan stress` reads "
            "forced_outage_rate and repair_h."
        )
    memory.require_fit(system, request.options)
    reshape.over_project_life(system)  # its refusals come before any work
    record: dict[str, Any] = {
        "scenario": scenario.name,
        "extends": [_relative(parent, scenario.folder) for parent in scenario.parents],
        "tool": tool_versions(),
        "options": _options_that_bear(request, scenario.system.horizon, system.horizon),
        "overrides": list(scenario.overrides),
        "inputs": dict(scenario.input_hashes),
        "series": series_hashes(scenario.system.series),
        "synthetic": list(scenario.synthetic),
        "synthetic_readers": dict(scenario.synthetic_readers),
        "filled": scenario.filled(system.horizon),
        "places": dict(scenario.places),
    }
    base = None
    if scenario.base_case is not None and system.settings.project_years is not None:
        named = load(scenario.base_case)
        base = _comparable(named, scenario, system, request)
        where = _relative(named.folder, scenario.folder)
        record["base_case"] = {"package": where, "inputs": dict(named.input_hashes)}
        if scenario.overrides:
            notes.append(
                f"--set changes this scenario but not its base case, {where}, which keeps its own "
                "prices and loads. The returns include that difference."
            )
    record["fingerprint"] = _fingerprint(record, system)
    record["git_commit"], record["git_modified"] = git.commit_of(scenario.folder, record["inputs"])
    return Job(scenario, request, system, base, tuple(notes), record)


@cache
def tool_versions() -> dict[str, str]:
    return {name: version(name) for name in ("islandplan", "highspy", "pulp")}


def _scenario(package: str | os.PathLike[str] | Scenario, overrides: Overrides) -> Scenario:
    if isinstance(package, Scenario):
        if overrides:
            raise InvalidInput("The scenario is already loaded. Give `set` to load(), not solve().")
        return package
    path = Path(package)
    if is_results(path.parent if path.name == DESCRIPTOR else path):
        raise InvalidInput(f"{path} holds results. Give the folder of the scenario to solve.")
    return load(path, overrides)


def _unpaid_sizes(scenario: Scenario) -> Iterator[str]:
    """A loop over sizes with --set would show each of them as free."""
    for override in scenario.overrides:
        key = split_assignment(override)[0].rstrip("*")
        table, column = key.partition(".")[0], in_kilo(key.rpartition(".")[2])[0]
        pattern = key.partition(".")[2].rpartition(".")[0]
        if any(
            size.quantity == column and size.existing and not getattr(part, "to_buy", False)
            for part in scenario.system.components()
            if part.table == header_key(table)
            and (part.row == pattern or fnmatchcase(part.row, pattern))
            for size in part.sizes
        ):
            yield (
                f"{key} is what exists already, so the plan pays no capital cost for it. A larger "
                "one looks cheaper than it would be to build."
            )


def _options_that_bear(request: Request, whole: Horizon, solved: Horizon) -> dict[str, Any]:
    """A --from, --to or --step that leaves the series as it is makes no other results."""
    idle = {
        "from": solved.start == whole.start,
        "to": solved.end == whole.end,
        "step_minutes": solved.step == whole.step,
    }
    return {name: value for name, value in request.record().items() if not idle.get(name)}


def _relative(path: Path, start: Path) -> str:
    return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()


def _comparable(named: Scenario, scenario: Scenario, system: System, request: Request) -> System:
    """The base case at least cost, over the plan's steps and life and at the plan's rate."""
    ours, theirs = system.settings, named.system.settings
    if theirs.currency != ours.currency:
        raise InvalidInput(
            f"base_case {named.folder} is in {theirs.currency} and this scenario in "
            f"{ours.currency}, so one cannot be taken from the other. Use one currency."
        )
    spans = [(s.horizon.start, s.horizon.end) for s in (named.system, scenario.system)]
    if spans[0] != spans[1] or named.system.horizon.year_weights != (
        scenario.system.horizon.year_weights
    ):
        raise InvalidInput(
            f"base_case {named.folder} covers {spans[0][0]} to {spans[0][1]}, and this scenario "
            f"{spans[1][0]} to {spans[1][1]}. Give both the same period and year_weights."
        )
    settings = replace(
        theirs,
        objective="cost",
        cost_limit_per_year=None,
        discount_rate=ours.discount_rate,
        project_years=None,
    )
    base = shaping.weather_years(replace(named.system, settings=settings), request)[0]
    life: dict[str, Any] = {"project_years": ours.project_years, "start_year": ours.start_year}
    base = replace(base, settings=replace(base.settings, **life))
    reshape.over_project_life(base)
    return base


def _fingerprint(record: Mapping[str, Any], system: System) -> str:
    # The system itself counts too: a caller of the library may have changed it after loading.
    options = {name: value for name, value in record["options"].items() if name != "threads"}
    deciding = {**record, "options": options, "system": system_json.describe(system)}
    del deciding["scenario"]  # a folder that is renamed or cloned keeps its versions
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()
