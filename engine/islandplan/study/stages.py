"""A plan's stages and dated targets, as the summary, the report and `explain` all tell them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from islandplan.results.versions import Results
from islandplan.system import stages

LEAST_SIZE = 0.005  # less is a solver's tolerance
# The column of years.csv that each dated target limits.
TARGET_FIGURES = {"min_renewable_share": "renewable_share", "co2_cap_kg_per_year": "co2_kg"}


@dataclass(frozen=True, eq=False)
class Stage:
    year: int
    investment: float
    added: pd.DataFrame  # its rows of stages.csv
    retired: list[str]


def is_staged(results: Results) -> bool:
    return stages.is_staged(results.outline)


def has_life_years(results: Results) -> bool:
    """Whether years.csv follows the project's life, and not just the weather."""
    return results.outline.horizon.life_rate is not None and "years" in results.table_names


def stages_of(results: Results) -> Iterator[Stage]:
    spent = {stage["year"]: stage["investment"] for stage in results.summary.get("stages", ())}
    for _, rows in results.table("stages").groupby("year"):
        year = int(rows["year"].iloc[0])
        added = rows[rows["added"] >= LEAST_SIZE]
        retired = rows.loc[rows["retired"] >= LEAST_SIZE, "name"].unique().tolist()
        yield Stage(year, spent.get(year, float(rows["investment"].sum())), added, retired)


def dated_targets(results: Results) -> dict[str, dict[int, float]]:
    """Those that hold in single years, by setting and then by the year that each holds from."""
    given = ((name, getattr(results.outline.settings, name)) for name in TARGET_FIGURES)
    return {name: by_year for name, by_year in given if isinstance(by_year, dict)}


def in_force(by_year: dict[int, float], year: int) -> float | None:
    since = stages.target_since(by_year, year)
    return None if since is None else by_year[since]
