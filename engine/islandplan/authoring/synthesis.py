"""Writes what a planner knows into a package's recipe."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from islandplan.authoring.editing import Edit, editing
from islandplan.authoring.importing import fitting, place, units
from islandplan.authoring.series_figures import Figures, figures
from islandplan.files.typed_dates import find_zone
from islandplan.scenario.cells.origins import Findings, listed
from islandplan.scenario.plants import sites
from islandplan.scenario.series import recipes
from islandplan.system.errors import InvalidInput, Problem, WrongUsage
from islandplan.weather.steps import edges_of, moments


@dataclass(frozen=True)
class Made:
    series: list[Figures]
    horizon: str
    changes: list[str]
    warnings: list[str]
    problems: list[Problem]  # what `validate` now says


def add_to_recipe(
    package: Path,
    part: str,
    name: str,
    known: dict[str, Any],
    frame: dict[str, int],
    *,
    flags: dict[str, str],
    replace_measured: bool = False,
) -> Made:
    """`part` is "series" or "weather"; `flags` gives the flag for each key, for the messages."""

    def belongs(series: str) -> bool:
        return series == name if part == "series" else sites.site_of_series(series) == name

    with editing(package) as edit:
        changes = _make_room(edit, [n for n in edit.stored if belongs(n)], replace_measured)
        if edit.has_file and (fixed := [key for key in recipes.HORIZON_KEYS if key in frame]):
            raise WrongUsage(f"The package's series set the steps. Leave out {flags[fixed[0]]}.")
        for series in filter(belongs, edit.synthetic):
            edit.drop_synthetic(series)
        inherited = recipes.merged(edit.line[:-1], Findings())
        unset = getattr(inherited, part).get(name) if inherited else None
        edit.section(recipes.KEY).update(frame)
        edit.section(recipes.KEY, part)[name] = dict.fromkeys(unset.values if unset else ()) | known
        if part == "weather" and isinstance(edit.settings.get(sites.KEY), dict):
            edit.settings[sites.KEY].pop(name, None)
        findings, zone, recipe = Findings(), find_zone(edit.timezone), edit.recipe
        stamps = moments(edit.edges[:-1]) if edit.has_file and edit.edges is not None else None
        assert recipe is not None
        measured = {n: s.values for n, s in edit.stored.items() if n not in edit.synthetic}
        times, columns = recipes.make(recipe, stamps, edit.timezone, findings, measured)
        if findings.has_errors or times is None:
            raise InvalidInput(_by_flag(problem, name, flags) for problem in findings.problems)
        edges, warnings = edges_of(times), list[str]()
        place.check_zone(edit, edges[0], warnings)
        problems = edit.save()
    if edit.backup:
        changes.append(f"The earlier series are kept in {edit.backup}.")
    made = [
        figures(series, units.unit_of_series(series) or "", values, edges, zone)
        for series, values in columns.items()
        if belongs(series)
    ]
    return Made(made, fitting.described(edges, edit.timezone), changes, warnings, problems)


def _make_room(edit: Edit, measured: list[str], allowed: bool) -> list[str]:
    own = [name for name in measured if not edit.stored[name].inherited]
    if own and not allowed:
        raise InvalidInput(
            f"The package's timeseries has {listed(own)}. Give --replace to put synthetic values "
            "in place of that, or choose another name."
        )
    for name in measured:
        del edit.stored[name]
    return [f"Taken out of the timeseries: {listed(own)}."] if own else []


def _by_flag(problem: Problem, name: str, flags: dict[str, str]) -> Problem:
    """What came from the command line is not in the descriptor yet."""
    *path, key = (problem.column or "").split(".")
    if key != name and path[2:] not in ([], [name]):
        return problem
    message = problem.message
    for written, flag in flags.items():
        message = message.replace(written, flag) if "_" in written else message
    return replace(problem, file=None, row=None, column=flags.get(key), message=message)
