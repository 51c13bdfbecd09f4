"""The settings that depend on one another, on the rows or on the horizon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from islandplan.scenario.cells.origins import figure, listed
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.descriptor import paths
from islandplan.scenario.series.equal_steps import shown
from islandplan.scenario.tables.merged import Merged
from islandplan.system import reshape
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Horizon
from islandplan.system.island import System

_OVER_A_LIFE = (
    "start_year",
    "investment_years",
    "earliest_year",
    "retire_year",
    "capex_change_per_year",
    "load_growth",
    "base_case",
    "base_case_builds",
    "charge_energy_bought",
    "grant_share",
    "loan_share",
    "loan_rate",
    "loan_years",
    "tax_rate",
    "depreciation_years",
    "inflation",
    "price_escalation",
    "degradation_per_year",
    "pv_degradation_per_year",
    "tariff_per_kwh",
    "fee_per_month",
    "connection_fee",
)
_WEIGHTS_ROUNDING = 1e-4


def check(merged: Merged) -> None:
    settings = merged.settings
    if settings["project_years"] is None:
        for row in (settings, *merged.rows()):
            for column in _OVER_A_LIFE:
                if column in row.cells and row[column]:
                    remedy = "the setting project_years. Give the project's life, or remove this."
                    row.needs(column, "project_years", remedy, within=settings)
    objective = settings["objective"]
    if objective == "self_sufficiency" and settings["project_years"] is None:
        message = "self_sufficiency holds NPV at 0 or more, which needs project_years. Give it."
        settings.error(("objective", "project_years"), message)
    if objective == "co2" and settings["cost_limit_per_year"] is None:
        message = "The least CO2 at any cost is to serve no load. Give cost_limit_per_year."
        settings.error(("objective", "cost_limit_per_year"), message)
    if objective == "cost" and settings["cost_limit_per_year"] is not None:
        remedy = "an objective other than cost. Set objective to co2, or remove the limit."
        settings.needs("cost_limit_per_year", "objective", remedy)


def base_case_folder(merged: Merged) -> Path | None:
    settings = merged.settings
    if not settings["base_case"]:
        return None
    cell = settings.cells["base_case"]
    with merged.findings.catching(cell.origin):
        return paths.other_package(cell.folder or merged.folder, cell.value)
    return None


def horizon_of(times: pd.DatetimeIndex, settings: Row) -> Horizon:
    horizon = Horizon(times[0], times[1] - times[0], len(times))
    weights = settings["year_weights"]
    if weights is None:
        return horizon
    years = [year.label for year in horizon.years]
    if not horizon.is_calendar_years:
        fault: str | None = (
            f"year_weights needs whole calendar years, but the series runs from "
            f"{shown(horizon.start)} to {shown(horizon.end)}, so it holds a part of a "
            "year. Cut it at 1 January in the package's timezone, or remove year_weights."
        )
    else:
        weights = dict.fromkeys(years, 1 / len(years)) if weights == "equal" else weights
        fault = _weights_fault(weights, years)
    if fault:
        settings.refuse("year_weights", fault)
        return horizon
    total = sum(weights.values())
    return replace(horizon, year_weights={year: weights[year] / total for year in years})


def _weights_fault(weights: Mapping[int, float], years: list[int]) -> str | None:
    if absent := sorted(weights.keys() - set(years)):
        held = listed(map(str, years))
        return f"The series has no year {absent[0]}. Give weights for its years: {held}."
    if unweighted := [str(year) for year in years if year not in weights]:
        return f"There is no weight for {listed(unweighted)}. Give each year of the series one."
    for year, weight in weights.items():
        if weight < 0:
            return f"The weight of {year} is {figure(weight)}. Write a share from 0 to 1."
    total = sum(weights.values())
    if not abs(total - 1) <= _WEIGHTS_ROUNDING:
        return f'The weights add up to {figure(total)}, not to 1. Correct them, or write "equal".'
    return None


def check_project_life(system: System, settings: Row) -> None:
    try:
        reshape.over_project_life(replace(system, series={}))
    except InvalidInput as refusal:
        settings.error("project_years", refusal.problems[0].message)
