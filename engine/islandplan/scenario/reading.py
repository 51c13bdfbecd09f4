"""From a package's folder to the system that it describes, or to all that is wrong with it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from islandplan.files.hashes import file_hash
from islandplan.scenario import checks, named_series
from islandplan.scenario.cells.origins import Findings, Origin
from islandplan.scenario.checks import adequacy, cells, memory, names, prices
from islandplan.scenario.checks import settings as settings_checks
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import Descriptor, lineage, package_folder
from islandplan.scenario.plants import profiles
from islandplan.scenario.series.timeseries import Timeseries, read_timeseries
from islandplan.scenario.tables.merged import Merged, merge
from islandplan.scenario.tables.overrides import Overrides
from islandplan.system.errors import InvalidInput, Problem
from islandplan.system.horizon import Horizon
from islandplan.system.island import TABLES, System
from islandplan.system.parts import assemble
from islandplan.system.plan import Options
from islandplan.system.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A package, read and checked."""

    name: str
    folder: Path
    title: str | None
    parents: tuple[Path, ...]  # what it extends, the nearest first
    overrides: tuple[str, ...]  # those of the caller, as KEY=VALUE
    warnings: tuple[Problem, ...]
    synthetic: tuple[str, ...]  # the series that are not measured
    base_case: Path | None
    sources: tuple[Mapping[str, Any], ...] = field(repr=False)
    input_hashes: Mapping[str, str] = field(repr=False)  # by path from the folder
    tables: Mapping[str, pd.DataFrame] = field(repr=False)  # after `extends` and every override
    plants: profiles.Plants = field(repr=False)
    system: System = field(repr=False)  # over the weather years, not yet the project's life

    @property
    def places(self) -> dict[str, tuple[float, float]]:
        """Latitude and longitude of each described plant whose weather has them."""
        sites = {name: plant.weather.site for name, plant in self.plants.checked.items()}
        return {
            name: (site.latitude_deg, site.longitude_deg)
            for name, site in sites.items()
            if site.latitude_deg is not None and site.longitude_deg is not None
        }


def load(
    path: str | os.PathLike[str], overrides: Overrides = (), *, compute_plants: bool = True
) -> Scenario:
    """Raises InvalidInput with every problem, warnings included, if any is an error.

    Without `compute_plants` the plants' output is left out, which is quick but not fit to solve.
    """
    findings = Findings()
    scenario = _read(path, overrides, findings, compute_plants)
    if scenario is None:
        raise InvalidInput(findings.problems)
    return scenario


def validate(path: str | os.PathLike[str], overrides: Overrides = ()) -> list[Problem]:
    """Every problem, the errors first."""
    return inspect(path, overrides)[1]


def inspect(
    path: str | os.PathLike[str], overrides: Overrides = ()
) -> tuple[Scenario | None, list[Problem]]:
    """As `validate`, and also the scenario, without its plants' output, if it is valid."""
    findings = Findings()
    scenario = _read(path, overrides, findings, compute_plants=False)
    if scenario and (shortage := memory.shortage(scenario.system, Options())):
        findings.warn(Origin(paths.DESCRIPTOR), shortage)
    if scenario and scenario.base_case and scenario.base_case != scenario.folder:
        of_base = Findings()
        _read(scenario.base_case, (), of_base, compute_plants=False)
        for problem in of_base.problems:
            if problem.severity == "error":
                file = paths.shown(scenario.base_case / (problem.file or ""), scenario.folder)
                findings.add(replace(problem, file=file))
    return None if findings.has_errors else scenario, findings.problems


def check(line: list[Descriptor]) -> list[Problem]:
    """As `validate`, for descriptors that may not be written yet; the eldest first."""
    findings = Findings()
    _scenario(merge(line, (), findings), compute_plants=False)
    return findings.problems


def input_hashes(path: str | os.PathLike[str]) -> dict[str, str]:
    """Those that `load` would give, without reading the series."""
    return _hashes(merge(lineage(package_folder(path), Findings()), (), Findings()))


def _read(
    path: str | os.PathLike[str], overrides: Overrides, findings: Findings, compute_plants: bool
) -> Scenario | None:
    try:
        line = lineage(package_folder(path), findings)
    except InvalidInput as refusal:
        for problem in refusal.problems:
            findings.add(problem)
        return None
    return _scenario(merge(line, overrides, findings), compute_plants)


def _scenario(merged: Merged, compute_plants: bool) -> Scenario | None:
    findings = merged.findings
    if not names.check_count(merged):
        return None
    hashes = _hashes(merged)
    cells.check(merged)
    series = read_timeseries(merged)
    written = dict(series.columns)
    plants = profiles.profiles(
        merged.plant_rows(),
        merged.line,
        series.values if series.whole else None,
        series.times,
        findings,
        compute=compute_plants and not findings.has_errors,
    )
    named_series.bind(merged, series, plants)
    checks.check_rows(merged)
    settings_checks.check(merged)
    base_case = settings_checks.base_case_folder(merged)
    adequacy.check_supply_and_load(merged, series, plants.described)
    prices.check(merged, series)
    if series.times is None:
        return None
    horizon = settings_checks.horizon_of(series.times, merged.settings)
    if findings.has_errors:
        return None
    system = _system(merged, series, horizon, plants)
    settings_checks.check_project_life(system, merged.settings)
    adequacy.check(system, merged)
    if findings.has_errors:
        return None
    title = merged.line[-1].content.get("title")
    return Scenario(
        name=system.name,
        folder=merged.folder,
        title=title if isinstance(title, str) else None,
        parents=tuple(parent.folder for parent in merged.line[-2::-1]),
        overrides=tuple(map(str, merged.user_overrides)),
        warnings=tuple(findings.problems),
        synthetic=tuple(sorted(name for name, column in written.items() if column.synthetic)),
        base_case=base_case,
        sources=_sources(merged),
        input_hashes=hashes,
        plants=plants,
        tables={table: _table(merged, table) for table in TABLES if any(merged.rows(table))},
        system=system,
    )


def _system(
    merged: Merged, series: Timeseries, horizon: Horizon, plants: profiles.Plants
) -> System:
    outputs = {named_series.plant_series(name): shares for name, shares in plants.profiles.items()}
    values = series.values | outputs
    tables: dict[str, Any] = {t: tuple(row.component() for row in merged.rows(t)) for t in TABLES}
    tables["generators"] = tuple(
        replace(row, profile=named_series.plant_series(row.name))
        if row.name in plants.profiles
        else row
        for row in tables["generators"]
    )
    settings = Settings(**{name: merged.settings[name] for name in merged.settings.fields})
    system = System(name=_name(merged), settings=settings, horizon=horizon, series=values, **tables)
    system = assemble(system)
    if merged.tables["loads"] and not tables["loads"]:  # all are switched off: no default either
        return replace(system, loads=tuple(load for load in system.loads if load.part_of))
    return system


def _name(merged: Merged) -> str:
    """The folder's: a copied package keeps its descriptor's name, and would pass for the first."""
    return merged.folder.name or "island"


def _table(merged: Merged, table: str) -> pd.DataFrame:
    """The columns that any row gives, with the defaults filled in."""
    rows = list(merged.rows(table))
    columns = [c for c in rows[0].fields if c != "enabled" and any(c in row.cells for row in rows)]
    return pd.DataFrame([{c: row[c] for c in columns} | row.own for row in rows])


def _sources(merged: Merged) -> tuple[Mapping[str, Any], ...]:
    """Public data keeps its credit in every variant and result."""
    found: list[Mapping[str, Any]] = []
    for package in merged.line:
        for holder in (package.content, *(r.entry for r in package.resources.values())):
            listed = holder.get("sources")
            for source in listed if isinstance(listed, list) else ():
                if isinstance(source, dict) and source not in found:
                    found.append(source)
    return tuple(found)


def _hashes(merged: Merged) -> dict[str, str]:
    files = []
    for package in merged.line:
        files += [package.folder / paths.DESCRIPTOR, *(r.path for r in package.resources.values())]
    for row in merged.plant_rows():
        if row["power_curve"]:
            with suppress(InvalidInput):  # reported with the plant
                folder = row.cells["power_curve"].folder or merged.folder
                files.append(paths.file_inside(folder, row["power_curve"]))
    # The descriptor of a package that is being started does not exist yet.
    present = (file for file in files if file.exists())
    hashes = {paths.shown(f, merged.folder): file_hash(f.name, f.read_bytes()) for f in present}
    return dict(sorted(hashes.items()))
