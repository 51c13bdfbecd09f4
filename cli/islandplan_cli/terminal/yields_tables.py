"""Yields and screened sites as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

import pandas as pd

from islandplan.scenario.loaded import Scenario
from islandplan.study.formats import Column, columns_text, number, paragraphs, percent, table_text
from islandplan.study.yields.per_kw import Yield
from islandplan.study.yields.screening import Region, Screening, Verdict


def text(
    scenario: Scenario, yields: list[Yield], screened: Screening | None, format: str, width: int
) -> str:
    """CSV holds one table: the sites and then their regions if there are any, else the yields."""
    if format == "csv":
        rows: Sequence[Yield | Verdict | Region] = (
            [*screened.sites, *screened.regions] if screened else yields
        )
        table = pd.DataFrame([asdict(row) for row in rows])
        return table_text(table.drop(columns="sites", errors="ignore"), "csv")
    cost = f"{scenario.system.settings.currency}\nper kWh"
    parts = [_yields(yields, cost, format), paragraphs(_notes(yields), format, width)]
    if screened:
        parts += _screening(screened, cost, format, width)
    return "\n\n".join(parts)


def _yields(yields: list[Yield], cost: str, format: str) -> str:
    columns = {
        "plant": [one.plant + " *" * (not one.as_in_package) for one in yields],
        "site": [one.site or "" for one in yields],
        "design": [one.design for one in yields],
        "full-load\nhours": [number(one.full_load_hours) for one in yields],
        "±": [number(one.uncertainty_hours) for one in yields],
        "yearly\nspread": [percent(one.spread_between_years) for one in yields],
        "worst\nyear": [number(one.worst_year_hours) for one in yields],
        cost: [f"{one.cost_per_kwh:.3f}" if one.cost_per_kwh else "" for one in yields],
    }
    return _table(columns, format, texts=3)


def _table(columns: dict[str, list[str]], format: str, *, texts: int) -> str:
    """Without the columns that are blank throughout."""
    every = (Column(*column, place >= texts) for place, column in enumerate(columns.items()))
    return columns_text((column for column in every if any(column.cells)), format)


def _notes(yields: list[Yield]) -> list[str]:
    notes = ["Hours and cost are for all the output that is available, before any is curtailed."]
    if any(one.uncertainty_hours for one in yields):
        notes.append("± is the error of the plant's model; that of the weather comes on top.")
    if not any(one.spread_between_years is not None for one in yields):
        notes.append("The spread between years needs two years of weather or more.")
    if not all(one.as_in_package for one in yields):
        notes.append(
            "* Not in the package: at the prices of the row named, though a tracker or another "
            "turbine will have others. Give it a row of its own to price it."
        )
    return notes


def _screening(screened: Screening, cost: str, format: str, width: int) -> list[str]:
    """Rows of generators that differ only in their own site are shown once."""
    alike: dict[tuple[Verdict, ...], list[str]] = {}
    for plant in dict.fromkeys(one.plant for one in screened.sites):
        verdicts = tuple(replace(one, plant="") for one in screened.sites if one.plant == plant)
        alike.setdefault(verdicts, []).append(plant)
    shown = {first: others for first, *others in alike.values()}
    sites = [one for one in screened.sites if one.plant in shown and not one.excluded_because]
    regions = [one for one in screened.regions if one.plant in shown]
    excluded = [
        f"Excluded for {one.plant}: {one.site} ({one.excluded_because})."
        for one in screened.sites
        if one.plant in shown and one.excluded_because
    ]
    notes = [
        screened.land[plant] + (f" The same holds for {', '.join(others)}." if others else "")
        for plant, others in shown.items()
    ]
    if len(screened.land) > 1:
        notes.append("Each plant is given a site's whole area. Where they compete, use `plots`.")
    by_site = {
        "plant": [one.plant for one in sites],
        "site": [one.site for one in sites],
        "max_capacity_kw": [number(one.max_capacity_kw) for one in sites],
        "full-load\nhours": [number(one.full_load_hours) for one in sites],
        cost: [f"{one.cost_per_kwh:.3f}" if one.cost_per_kwh else "" for one in sites],
    }
    by_region = {
        "plant": [one.plant for one in regions],
        "region": [one.region or "(all)" for one in regions],
        "sites": [str(one.sites) for one in regions],
        "max_capacity_kw": [number(one.max_capacity_kw) for one in regions],
    }
    parts = [
        _table(by_site, format, texts=2) if sites else "",
        paragraphs(excluded, format, width),
        _table(by_region, format, texts=2),
        paragraphs(notes, format, width),
    ]
    return list(filter(None, parts))
