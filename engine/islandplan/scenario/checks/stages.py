"""The years of a plan in stages: within the life, and each with something to act on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from islandplan.scenario.cells.origins import choices, listed, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.tables.merged import Merged
from islandplan.system import stages
from islandplan.system.component import Size
from islandplan.system.island import System

_DATED_SETTINGS = (*stages.YEARLY_TARGETS, "capital_budget")


def check(system: System, merged: Merged) -> None:
    settings = merged.settings
    if system.settings.project_years is None:
        for name in _DATED_SETTINGS:
            if isinstance(settings[name], Mapping):
                message = "needs the setting project_years. Give the project's life, or one number."
                settings.error((name, "project_years"), f"{name} by year {message}")
    else:
        _check_settings(system, settings)
    sizes: dict[str, list[Size]] = {}
    for part in system.components():
        sizes.setdefault(part.row, []).extend(part.sizes)
    for row in merged.rows():
        if "retire_year" in row.fields:
            _check_row(system, row, sizes[row.name], settings)
    _check_loops(system, merged)
    growing = [name for name, own in sizes.items() if any(size.has_room for size in own)]
    _check_base_case_builds(settings, sizes, growing)


def _is_within_life(system: System, row: Row, column: str, years: Iterable[int]) -> bool:
    first, last = system.start_year, system.start_year + system.life_years - 1
    for year in years:
        if not first <= year <= last:
            given = system.settings.start_year is not None
            remedy = "change start_year" if given else "set start_year"
            row.error(
                column,
                f"{column} has {year}, outside the project's life of {first} to {last}. Give a "
                f"year within it, or {remedy if year < first else 'raise project_years'}.",
            )
            return False
    return True


def _check_settings(system: System, settings: Row) -> None:
    if not _is_within_life(system, settings, "investment_years", settings["investment_years"]):
        return
    for name in stages.YEARLY_TARGETS:
        if isinstance(settings[name], Mapping):
            _is_within_life(system, settings, name, settings[name])
    if not isinstance(budgets := settings["capital_budget"], Mapping):
        return
    years, columns = _investment_years(system), ("capital_budget", "investment_years")
    if strays := [str(year) for year in budgets if year not in years]:
        settings.error(
            columns,
            f"capital_budget has {listed(strays)}, but additions are made only in "
            f"{listed(map(str, years))}. Use those years, or add to investment_years.",
        )
    elif free := [str(year) for year in years if year not in budgets]:
        message = f"capital_budget sets no limit for {listed(free)}. Add one if that is not meant."
        settings.warn(columns, message)


def _investment_years(system: System) -> list[int]:
    return [system.start_year + year for year in stages.investment_years(system)]


def _check_row(system: System, row: Row, sizes: list[Size], settings: Row) -> None:
    name = quoted(row.name)
    if not any(size.existing for size in sizes):
        for column in filter(row.given, ("retire_year", "may_retire")):
            message = f"{column} closes what exists, and nothing of {name} exists."
            row.warn(column, f"{message} An addition stays to the project's end: leave this blank.")
    if system.settings.project_years is None:
        return
    for column in filter(row.given, ("earliest_year", "retire_year")):
        if not _is_within_life(system, row, column, [row[column]]):
            return
    if not any(size.has_room for size in sizes):
        wears = "cycle_life" in row.fields and row["cycle_life"]
        for column in filter(row.given, ("earliest_year", "capex_change_per_year")):
            if not (wears and column == "capex_change_per_year"):
                message = f"{column} has no effect: nothing may be added to {name}."
                row.warn(column, f"{message} Give it a max_ size, or leave this blank.")
    elif settings["investment_years"] != () or row["earliest_year"]:
        _check_can_be_added(system, row, sizes)


def _check_can_be_added(system: System, row: Row, sizes: list[Size]) -> None:
    if not (years := _investment_years(system)):
        return
    is_replacement = all(size.maximum == size.existing and not size.may_retire for size in sizes)
    for column in ("earliest_year", "retire_year")[: 1 + is_replacement]:
        if (row[column] or 0) > years[-1]:
            row.warn(
                column,
                f"Nothing can be added to {quoted(row.name)}: its {column} is {row[column]}, after "
                f"the last investment year, {years[-1]}. Add a later year to investment_years.",
            )


def _check_loops(system: System, merged: Merged) -> None:
    """The loops of the power flow are the same in every year."""
    passive = [line for line in system.lines if line.reactance(system.settings.base_mva)]
    for line in passive:
        size = line.sizes[0]
        if not (size.may_leave or (not size.existing and stages.changes_size(system, size))):
            continue
        others = replace(system, lines=tuple(other for other in passive if other is not line))
        if any({line.from_bus, line.to_bus} <= set(buses) for buses in others.islands):
            merged.tables["lines"][line.name].error(
                ("retire_year", "may_retire", "earliest_year", "capacity_kw"),
                f"{quoted(line.name)} closes a loop of lines with a reactance, so it must stand "
                "in every year. Give it a capacity_kw that stays, or leave its reactance blank "
                "to make it a controllable link.",
            )


def _check_base_case_builds(settings: Row, rows: Iterable[str], growing: list[str]) -> None:
    names = settings["base_case_builds"]
    if names and settings["base_case"]:
        settings.error(
            ("base_case_builds", "base_case"),
            "base_case_builds is for a blank base_case: one that is named builds what its own "
            "tables allow. Remove one of the two.",
        )
    for name in names:
        if name not in rows:
            settings.error(
                "base_case_builds", f"No row is called {quoted(name)}.{choices(name, growing)}"
            )
        elif name not in growing:
            message = f"Nothing may be added to {quoted(name)}, so the base case cannot build it."
            settings.warn("base_case_builds", f"{message} Give it a max_ size.")
