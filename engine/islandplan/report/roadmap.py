"""A plan over its life: what is built when, what stands, and each year against its targets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from islandplan.report import figures
from islandplan.report.decision import all_sizes
from islandplan.report.names import Names
from islandplan.report.page import Block, Chart, Figure, Table
from islandplan.report.style import ACCENT, INK, Look, Unit, in_order, look, money_for, unit_for
from islandplan.results.versions import Results
from islandplan.study.formats import number
from islandplan.study.stages import (
    LEAST_SIZE,
    dated_targets,
    has_life_years,
    in_force,
    is_staged,
    stages_of,
)

MOST_ROWS_APART = 10  # more rows than this are drawn by technology
_PERCENT = Unit("%", 0.01)
_TINTS = (0.0, 0.5, 0.25, 0.75, 0.12, 0.62)  # tell the rows of one technology apart
_STANDING = (
    ("Power that stands", "kW", ("capacity_kw", "pv_kw", "power_kw", "fuel_cell_kw", "import_kw")),
    ("Storage that stands", "kWh", ("energy_kwh", "battery_kwh", "tank_kwh")),
)


def blocks(results: Results) -> Iterator[Block]:
    if is_staged(results):
        yield _what_and_when(results)
    if not has_life_years(results):
        return
    years = results.table("years")
    if is_staged(results):
        yield from _standing(results, years["year"].to_numpy())
    yield from _against_targets(results, years)
    yield _costs(results, years)


def _what_and_when(results: Results) -> Table:
    budgets = results.settings["capital_budget"]
    budgets = budgets if isinstance(budgets, dict) else {}
    rows, names = [], Names(results)
    for stage in stages_of(results):
        added = (
            f"{names[name]}: {all_sizes(results, own, 'added')}"
            for name, own in stage.added.groupby("name")
        )
        row = [str(stage.year), "; ".join(added) or "nothing", names.listed(stage.retired, 99)]
        row.append(number(round(stage.investment)))
        rows.append(row + [number(budgets.get(str(stage.year)))] * bool(budgets))
    currency = results.settings["currency"]
    header = ["Year", "To build", "To retire", f"Investment ({currency})", f"Budget ({currency})"]
    rows.append(["In all", "", "", number(round(results.summary["investment"]))])
    rows[-1] += [""] * bool(budgets)
    caption = "At the start of each year, at that year's prices. Renewals are in the cash flow."
    return Table("What to build when", header[: len(rows[0])], rows, 3, (), caption, has_total=True)


def _by_year(traces: list[figures.Trace], years: np.ndarray, title: str, **y: object) -> Figure:
    x = figures.axis("Year", showgrid=False, separatethousands=False, hoverformat="d")
    x |= {"tickformat": "d", "range": [years[0] - 0.6, years[-1] + 0.6]}
    x |= {"dtick": 1} if len(years) < 8 else {}
    return figures.figure(traces, x, figures.axis(title, **y), hovermode="x unified")


def _standing(results: Results, years: np.ndarray) -> Iterator[Chart]:
    table = results.table("stages").query("technology != 'lines'")
    existing = results.capacities.set_index(["name", "quantity"])["existing"]
    for title, base, quantities in _STANDING:
        rows = table[table["quantity"].isin(quantities)]
        by_stage = rows.pivot_table("total", ["technology", "name", "quantity"], "year", "sum")
        if by_stage.empty or by_stage.max(axis=None) < LEAST_SIZE:
            continue
        if years[0] not in by_stage:
            by_stage[years[0]] = [existing[name, quantity] for _, name, quantity in by_stage.index]
        standing = by_stage.reindex(columns=years).ffill(axis=1)
        standing = standing[standing.max(axis=1) >= LEAST_SIZE].groupby(level=[0, 1]).sum()
        unit = unit_for(base, standing.sum())
        layers = _layers(standing, Names(results))
        traces = [figures.columns(shown, years, unit.of(kw)) for shown, kw in layers]
        caption = "Rated sizes, before any loss with age."
        yield Chart("standing", title, _by_year(traces, years, f"Size ({unit.name})"), caption)


def _layers(standing: pd.DataFrame, names: Names) -> Iterator[tuple[Look, pd.Series]]:
    for technology in in_order(standing.index.get_level_values(0)):
        own = standing.loc[technology]
        if len(standing) > MOST_ROWS_APART or len(own) > len(_TINTS):
            yield look(technology), own.sum()
            continue
        for tint, (name, sizes) in zip(_TINTS, own.iterrows(), strict=False):
            yield Look(names[name], _lighter(look(technology).colour, tint)), sizes


def _lighter(colour: str, white_share: float) -> str:
    mixed = (round(level + (255 - level) * white_share) for level in bytes.fromhex(colour[1:]))
    return f"#{bytes(mixed).hex()}"


def _against_targets(results: Results, table: pd.DataFrame) -> Iterator[Chart]:
    years, dated = table["year"].to_numpy(), dated_targets(results)
    for setting, column, shown, unit in (
        ("min_renewable_share", "renewable_share", Look("Renewable share", "#009e73"), _PERCENT),
        ("co2_cap_kg_per_year", "co2_kg", Look("CO2", "#8c7a6b"), unit_for("kg", table["co2_kg"])),
    ):
        target, caption = results.settings[setting], ""
        if column == "co2_kg" and target is None:
            continue
        traces = [figures.columns(shown, years, unit.of(table[column]))]
        if setting in dated:
            limits = [in_force(dated[setting], year) for year in years]
            traces.append(_limit("Target", years, unit.of(limits)))
            caption = "The target holds in every single year."
        elif target:
            traces.append(_limit("Target of the mean year", years, unit.of([target] * len(years))))
        figure = _by_year(traces, years, f"{shown.name} ({unit.name})", rangemode="tozero")
        yield Chart("years", f"{shown.name} by year", figure, caption, half=True)


def _limit(name: str, years: np.ndarray, values: np.ndarray) -> figures.Trace:
    """Flat over each year's column."""
    edges = np.column_stack([years - 0.5, years + 0.5]).ravel()
    return figures.line(name, INK, edges, np.repeat(values, 2), "dash", hoverinfo="skip")


def _costs(results: Results, table: pd.DataFrame) -> Chart:
    years, total = table["year"].to_numpy(), table["total_cost"]
    base = table.get("base_total_cost")
    unit = money_for(results.settings["currency"], [total, total if base is None else base])
    layers = {
        Look("Capital and upkeep", "#5585b5"): total - table["operating_cost"],
        Look("Fuel and operation", "#aecbe3"): table["operating_cost"],
    }
    traces = [figures.columns(shown, years, unit.of(cost)) for shown, cost in layers.items()]
    if base is not None:
        traces.append(figures.line("Base case", ACCENT, years, unit.of(base), "dash"))
    caption = "Capital counts as a yearly payment on each purchase. Not discounted."
    figure = _by_year(traces, years, f"Cost ({unit.name})")
    return Chart("years", "Cost by year", figure, caption, half=True)
