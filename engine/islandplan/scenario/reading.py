"""From a package's folder to the system that it describes, or to all that is wrong with it.

Each step takes what the ones before it gave, and adds its problems to one `Findings`: descriptor,
tables and overrides in `_read`; series, plants, checks and the System in `_scenario`.
"""

from __future__ import annotations

import os
from dataclasses import replace

from islandplan.scenario import checks, loaded, named_series
from islandplan.scenario.cells.origins import Findings, Origin
from islandplan.scenario.checks import cells, memory, names, settings
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import Descriptor, lineage, package_folder
from islandplan.scenario.loaded import Scenario
from islandplan.scenario.plants.profiles import read_plants
from islandplan.scenario.series import surveyed
from islandplan.scenario.series.timeseries import read_timeseries
from islandplan.scenario.tables.merged import Merged, merge
from islandplan.scenario.tables.overrides import Overrides
from islandplan.system.errors import InvalidInput, Problem
from islandplan.system.plan import Options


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
    return loaded.hashes_of(merge(lineage(package_folder(path), Findings()), (), Findings()))


def _read(
    path: str | os.PathLike[str], overrides: Overrides, findings: Findings, compute_plants: bool
) -> Scenario | None:
    try:
        line = lineage(package_folder(path), findings)
    except InvalidInput as refusal:
        findings.add(*refusal.problems)
        return None
    return _scenario(merge(line, overrides, findings), compute_plants)


def _scenario(merged: Merged, compute_plants: bool) -> Scenario | None:
    findings = merged.findings
    if not names.check_count(merged):
        return None
    hashes = loaded.hashes_of(merged)
    cells.check(merged)
    series = read_timeseries(merged)
    synthetic = sorted(name for name, column in series.columns.items() if column.synthetic)
    plants = read_plants(merged, series, compute=compute_plants and not findings.has_errors)
    synthetic_readers = named_series.readers(merged, plants, synthetic)
    imported = {name: c.imported for name, c in sorted(series.columns.items()) if c.imported}
    readers = named_series.readers(merged, plants, imported)
    named_series.bind(merged, series, plants)
    checks.check_rows(merged, series, plants)
    base_case = settings.base_case_folder(merged)
    horizon = None if series.times is None else settings.horizon_of(series.times, merged.settings)
    drawn = {} if findings.has_errors else surveyed.add(merged, series)
    if horizon is None or findings.has_errors:
        return None
    system = loaded.system_of(merged, series, horizon, plants)
    checks.check_system(system, merged)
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
        synthetic=(*synthetic, *drawn),
        synthetic_readers=synthetic_readers | drawn,
        seed=series.seed,
        imported={name: record for name, record in imported.items() if readers[name]},
        base_case=base_case,
        sources=loaded.sources_of(merged),
        input_hashes=hashes,
        plants=plants,
        tables=loaded.tables_of(merged),
        system=system,
    )
