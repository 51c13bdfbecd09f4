"""The year's energy and money by technology: of one plan, and of several side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from islandplan.report import figures
from islandplan.report.names import Names
from islandplan.report.page import Block, Chart, Figure, Table
from islandplan.report.style import INK, Unit, in_order, look, money_for, unit_for
from islandplan.report.tiles import a_year
from islandplan.report.timeline import side_look
from islandplan.results.versions import Results
from islandplan.study.formats import number, percent
from islandplan.study.stages import has_life_years

_COST_COLUMNS = {
    "annuity": "Capital",
    "upkeep": "Upkeep",
    "fuel": "Fuel",
    "co2": "CO2",
    "import": "Import",
    "demand_charge": "Demand charge",
    "export": "Export",
}
_PENALTIES = ("curtailment", "dump", "reserve_shortfall", "unserved")


def _supply_kwh(results: Results) -> pd.Series:
    """Stores are left out: what they give was counted when it was made."""
    energy = results.energy.query("side == 'supply' and technology not in ('storage', 'hydrogen')")
    return energy.groupby("technology")["kwh_per_year"].sum()


def _costs(results: Results) -> pd.Series:
    return results.costs.groupby("technology")["cost_per_year"].sum()


def blocks(results: Results) -> Iterator[Block]:
    supply_kwh, costs = _supply_kwh(results), _costs(results)
    supply_kwh, costs = supply_kwh[supply_kwh >= 0.5], costs[costs.abs() >= 0.5]
    rows = max(len(supply_kwh), len(costs))
    if len(supply_kwh):
        figure = _shares(supply_kwh, unit_for("kWh", supply_kwh), "Energy", rows)
        caption = "After curtailment. Stored energy is counted where it was made."
        caption += " It is the plain mean of the years." * has_life_years(results)
        yield Chart("mix", "Where the energy comes from", figure, caption, half=True)
    if len(costs):
        figure = _shares(costs, money_for(results.settings["currency"], costs), "Cost", rows)
        caption = "Capital, as a yearly payment on what is added, with upkeep and operation."
        caption += " Income is below zero." * bool(costs.min() < 0)
        caption += " It is levelised: a discounted mean of the years." * has_life_years(results)
        yield Chart("costs", "Where the money goes", figure, caption, half=True)
        yield _cost_table(results)


def _shares(amounts: pd.Series, unit: Unit, quantity: str, rows: int) -> Figure:
    amounts, whole = amounts.sort_values(ascending=False), amounts[amounts > 0].sum()
    values, traces = unit.of(amounts), []
    for place, (technology, value) in enumerate(zip(amounts.index, values, strict=True)):
        share = f" ({percent(value * unit.size / whole, 0)})" if value > 0 else ""
        label = {"text": [number(value) + share], "textposition": "outside", "cliponaxis": False}
        traces.append(figures.bars(look(technology), [value], y=[place], **label))
    names = [look(technology).name for technology in amounts.index]
    title = f"{quantity} ({unit.name} a year)"
    figure = figures.bar_figure(traces, names, title, showlegend=False, height=90 + 36 * rows)
    low, high = min(0.0, values.min()), max(0.0, values.max())
    figure["layout"]["xaxis"]["range"] = [low - 0.3 * (high - low) * (low < 0), high]
    figure["layout"]["yaxis"]["range"] = [rows - 0.5, -0.5]  # bars as thick as their neighbour's
    figure["layout"]["margin"] |= {"t": 8, "r": 92}  # the longest bar's label stands in the margin
    return figure


def _cost_table(results: Results) -> Table:
    costs, names = results.costs, Names(results)
    # What a bus pays is for load not served, or for dumping. Its own name would not say so.
    costs["name"] = [
        f"{look(kind).name}: {names[name]}" if kind == "reserves" else names[name]
        for name, kind in zip(costs["name"], costs["technology"], strict=True)
    ]
    at_bus = costs["technology"].isin(("unserved", "dumped"))
    costs.loc[at_bus, "name"] = [look(kind).name for kind in costs["technology"][at_bus]]
    kinds = _COST_COLUMNS | dict.fromkeys(_PENALTIES, "Penalties")
    costs["column"] = [kinds.get(item, "Other operation") for item in costs["item"]]
    table = costs.pivot_table("cost_per_year", "name", "column", "sum", fill_value=0.0)
    order = (*_COST_COLUMNS.values(), "Other operation", "Penalties")
    table = table[[name for name in order if name in table and table[name].abs().max() >= 0.5]]
    table = table[table.abs().max(axis=1) >= 0.5].assign(Total=lambda part: part.sum(axis=1))
    table = table.sort_values("Total", ascending=False)
    technologies = dict(zip(costs["name"], costs["technology"], strict=True))
    rows = [
        [name, *(number(cost) if abs(cost) >= 0.5 else "" for cost in row)]
        for name, row in [*zip(table.index, table.to_numpy(), strict=True), ("In all", table.sum())]
    ]
    colours = [*(look(technologies[name]).colour for name in table.index), None]
    title = f"Cost by component ({results.settings['currency']} {a_year(results)[0]})"
    return Table(title, ["Name", *table.columns], rows, colours=colours, has_total=True)


def _layers(amounts: Sequence[pd.Series]) -> list[tuple[str, np.ndarray]]:
    table = pd.DataFrame(list(amounts)).fillna(0.0)
    return [(t, table[t].to_numpy()) for t in in_order(table) if table[t].abs().max() >= 0.5]


def cost_bars(plans: Sequence[Results], labels: Sequence[str]) -> Chart:
    """The plans share one currency."""
    totals = np.array([results.summary["total_cost"] for results in plans])
    layers = _layers([_costs(results) for results in plans])
    unit = money_for(plans[0].settings["currency"], totals)
    traces = [figures.bars(look(technology), unit.of(costs)) for technology, costs in layers]
    bounds = np.array([results.summary["lower_bound"] for results in plans], dtype=float)
    reach = {"array": np.zeros(len(plans)), "arrayminus": unit.of(totals - bounds)}
    total = figures.diamonds("Total", unit.of(totals), range(len(plans)))
    traces.append(total | {"error_x": reach | {"symmetric": False, "color": INK, "width": 6}})
    figure = figures.bar_figure(traces, labels, f"Cost ({unit.name} a year)")
    caption = "The whisker reaches down to the proved bound: no plan for that case costs less."
    return Chart("costs", "Cost by technology", figure, caption * bool(np.isfinite(bounds).any()))


def mix_bars(plans: Sequence[Results], labels: Sequence[str]) -> Iterator[Chart]:
    if not (layers := _layers([_supply_kwh(results) for results in plans])):
        return
    looks = [(side_look(technology, True), kwh) for technology, kwh in layers]
    curtailed_kwh = np.array([results.summary["curtailed_kwh"] for results in plans])
    if curtailed_kwh.max() >= 0.5:
        looks.append((replace(look("curtailed"), name="Curtailed, not used"), curtailed_kwh))
    unit = unit_for("kWh", sum(kwh for _, kwh in looks))
    traces = [figures.bars(shown, unit.of(kwh)) for shown, kwh in looks]
    figure = figures.bar_figure(traces, labels, f"Energy ({unit.name} a year)")
    yield Chart("mix", "Where the energy comes from", figure)
