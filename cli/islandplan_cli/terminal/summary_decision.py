"""What the summary says of the decision: what to build, its cost and returns, and the proof."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study import stages, wording
from islandplan.study.caveats import caveats_of
from islandplan.study.formats import number, percent, size_name, size_word
from islandplan.study.returns import base_builds, returns_of
from islandplan.system.horizon import HOURS_PER_YEAR

MOST_ROWS = 8
MOST_SPANS = 5
NOISE_SHARE = 1e-8  # of a total: what a solver's tolerances leave
_COST_GROUPS = {
    "annuity": "capital",
    "upkeep": "fixed upkeep",
    "fuel": "fuel",
    "co2": "CO2",
    "import": "import",
    "demand_charge": "demand charge",
    "export": "export income",
    "unserved": "penalties",
    "reserve_shortfall": "penalties",
    "dump": "penalties",
    "curtailment": "penalties",
}
# For each target: its name, the step by which it is tightened in words, and that in its own unit.
_TARGETS = {
    "co2_cap_kg_per_year": ("CO2 cap", "t less", 1000.0),
    "min_renewable_share": ("renewable share", "point more", 0.01),
    "max_unserved_share": ("share not served", "0.01 point less", 0.0001),
    "max_shortage_share": ("shortage", "0.01 point less", 0.0001),
    "capital_budget": ("budget", "1,000 less", 1000.0),
}


@dataclass(frozen=True)
class Part:
    """One part of a whole, which a terminal shows with a bar."""

    name: str
    amount: float
    colour: str = "cyan"
    unit: str = ""


@dataclass(frozen=True)
class Topic:
    label: str
    lines: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()  # set in columns
    parts: Sequence[Part] = ()
    items: Sequence[str] = ()  # as many as fit
    lists: Sequence[tuple[Sequence[str], Sequence[str]]] = ()  # cells in columns, and their items
    trend: Sequence[float] = ()  # a share for each month


def decision(results: Results) -> Iterator[Topic]:
    yield from _objective(results.summary)
    yield _stages(results) if stages.is_staged(results) else _build(results)
    yield _cost(results)
    yield from _returns(results)
    yield from _years(results)
    yield from _dated_targets(results)
    yield from _targets(results.summary)


def _objective(summary: dict[str, Any]) -> Iterator[Topic]:
    if summary.get("objective") == "self_sufficiency":
        reached = percent(summary["self_sufficiency"])
        yield Topic("Objective", [f"the most self-sufficiency with an NPV of 0 or more: {reached}"])
    elif summary.get("objective") == "co2":
        reached = f"{number(summary['co2_kg'] / 1000)} t a year"
        yield Topic("Objective", [f"the least CO2 within the cost limit: {reached}"])


def _build(results: Results) -> Topic:
    free = wording.free_rows(results)
    if not free:
        return Topic("Build", ["nothing: all sizes are fixed"])
    sizes, currency = results.capacities, results.settings["currency"]
    added = sizes[sizes["added"] >= stages.LEAST_SIZE]
    if added.empty:
        source = results.record["options"].get("sizes_from")
        return Topic(
            "Build", [f"nothing, as in {source}" if source else "nothing: no addition pays"]
        )
    left_out, rows = sorted(free - set(added["name"])), _additions(added)
    shown = [(name, sized, f"{number(outlay)} {currency}") for name, sized, outlay in rows]
    if other := sum(lump.capex for lump in results.outline.lump_sums):
        shown.append(("other costs", "", f"{number(other)} {currency}"))
    if len(shown) > 1:
        shown.append(("in all", "", f"{number(results.summary['investment'])} {currency}"))
    return Topic("Build", rows=shown, items=[f"not built: {_some(left_out)}"] * bool(left_out))


def _stages(results: Results) -> Topic:
    currency, unbuilt, lists = results.settings["currency"], wording.free_rows(results), []
    for stage in stages.stages_of(results):
        items = [f"{name} {sized}" for name, sized, _ in _additions(stage.added, totals=False)]
        items += [f"retire {_some(stage.retired)}"] * bool(stage.retired)
        outlay = f"{number(round(stage.investment))} {currency}"
        lists.append(((str(stage.year), outlay), items or ["nothing"]))
        unbuilt -= set(stage.added["name"])
    remarks = [f"not built: {_some(sorted(unbuilt))}"] * bool(unbuilt)
    if len(lists) < 2:
        return Topic("Build", lists=lists, items=remarks)
    outlay = f"{number(round(results.summary['investment']))} {currency}"
    return Topic("Build", lists=[*lists, (("in all", outlay), remarks)])


def _additions(added: pd.DataFrame, *, totals: bool = True) -> list[tuple[str, str, float]]:
    """Name, sizes in words and investment, the dearest first."""
    if added["name"].nunique() > MOST_ROWS:
        places = added.groupby("technology")["name"].transform("nunique")
        together = added["technology"] + " (" + places.astype(str) + " rows)"
        added = added.assign(name=added["name"].where(places == 1, together))
    rows = []
    for name, group in added.groupby("name", sort=False):
        amounts = group.groupby("quantity", sort=False)[
            ["added", "total" if totals else "added"]
        ].sum()
        sized = [
            _addition(quantity, *row)
            for quantity, row in zip(amounts.index, amounts.to_numpy(), strict=True)
            if quantity != "built" or len(amounts) == 1
        ]
        rows.append((str(name), ", ".join(sized), group["investment"].sum()))
    return sorted(rows, key=lambda row: -row[2])


def _some(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def _addition(quantity: str, added: float, total: float) -> str:
    if quantity == "built":
        return "yes"
    text = " ".join(filter(None, (f"+{number(added)}", unit_of(quantity, ""), size_word(quantity))))
    return text if number(added) == number(total) else f"{text} (to {number(total)})"


def _cost(results: Results) -> Topic:
    summary, costs = results.summary, results.costs
    currency = summary["currency"]
    line = f"{number(summary['total_cost'])} {currency} a year"
    if summary["cost_per_kwh"] is not None:
        line += f", {number(summary['cost_per_kwh'])} {currency} per kWh"
    if (hours := wording.hours_solved(results)) < HOURS_PER_YEAR:
        operating = summary["horizon_operating_cost"]
        line += f"; {operating:,.2f} to run the {number(hours)} h solved"
    amounts: dict[str, float] = {}
    for item, cost in zip(costs["item"], costs["cost_per_year"], strict=True):
        group = _COST_GROUPS.get(item, "running")
        amounts[group] = amounts.get(group, 0.0) + cost
    parts = [
        Part(name, cost, "red" if name == "penalties" else "cyan")
        for name, cost in sorted(amounts.items(), key=lambda item: -item[1])
        if abs(cost) >= max(0.005, NOISE_SHARE * abs(summary["total_cost"]))
    ]
    return Topic("Cost", [line], parts=parts)


def _returns(results: Results) -> Iterator[Topic]:
    summary = results.summary
    if (cash := returns_of(results)) is None:
        if wording.lacks_saving(results):
            yield Topic("Returns", [wording.how_to_get_saving(results)])
        return
    currency, finance = summary["currency"], summary["finance"]
    base = results.record["base_case"].get("package") or wording.unnamed_base(results)
    irr, payback, npv = cash.irr, cash.payback_years, number(round(cash.npv))
    returns = [
        f"NPV {npv} {currency} over {finance['project_years']} years",
        "no IRR" if irr is None else f"IRR {percent(irr)}",
        "no payback" if payback is None else f"payback in {payback:.1f} years",
    ]
    if (discounted := cash.discounted_payback_years) is not None:
        returns[-1] += f" ({discounted:.1f} discounted)"
    units = wording.fuel_units(results)
    avoided = [
        f"{number(amount)} {units.get(fuel, 'units')} of {fuel}"
        for fuel, amount in finance["fuel_avoided"].items()
        if amount >= 0.5
    ]
    if finance["co2_avoided_kg"] >= 0.5:
        avoided.append(f"{number(finance['co2_avoided_kg'] / 1000)} t of CO2")
    against = f"against {base}, at {number(finance['base_total_cost'])} {currency} a year"
    against += f"; it avoids {' and '.join(avoided)} a year" * bool(avoided)
    built = [f"the base case builds {what}" for what in [base_builds(results)] if what]
    doubts = [caveat.text for caveat in caveats_of(results) if caveat.about == "returns"]
    lead = "in cash: " * cash.counts_penalties + ", ".join(returns)
    yield Topic("Returns", [lead, against, *built, *doubts])
    if cash.is_financed:
        covers = cash.min_dscr, cash.min_dscr_after_renewals
        yield owner_topic(results, cash.equity_npv, cash.equity_irr, *covers)


def owner_topic(
    results: Results, npv: float | None, irr: float | None, cover: float | None, after: float | None
) -> Topic:
    figures = [
        f"NPV {number(round(npv or 0.0))} {results.summary['currency']}",
        "no IRR" if irr is None else f"IRR {percent(irr)}",
    ]
    line = f"{', '.join(figures)} after {wording.financing(results)}"
    if cover is not None:
        line += f"; least debt cover {cover:.2f}"
    if after is not None and after != cover:
        line += f", and {after:.2f} after renewals"
    return Topic("Owner", [line])


def _years(results: Results) -> Iterator[Topic]:
    if not (years := results.summary.get("years")):
        return
    currency = results.summary["currency"]
    lines = [
        f"{years['count']} years cost from {number(years['min_total_cost'])} to "
        f"{number(years['max_total_cost'])} {currency}; the worst is {years['worst']}"
    ]
    if years["max_unserved_kwh"] >= 0.5:
        lines.append(
            f"load not served runs from {number(years['min_unserved_kwh'])} to "
            f"{number(years['max_unserved_kwh'])} kWh"
        )
    yield Topic("Years", lines)
    if "year_optima" in results.table_names:
        yield _each_alone(results)


def _each_alone(results: Results) -> Topic:
    table = results.table("year_optima")
    common, alone = table.iloc[0], table.iloc[1:].dropna(subset="total_cost")
    if alone.empty:
        return Topic("Each alone", ["no year found a plan"])
    sizes = []
    for column in (column for column in table if "." in column):
        name, _, quantity = column.rpartition(".")
        low, high, chosen = map(number, (alone[column].min(), alone[column].max(), common[column]))
        if not low == high == chosen:
            span = f"{low} to {high} {unit_of(quantity, '')}".rstrip()
            sizes.append(f"{size_name(name, quantity)} {span}, against {chosen} for all years")
    if len(sizes) > MOST_SPANS:
        sizes[MOST_SPANS - 1 :] = [f"and {len(sizes) - MOST_SPANS + 1} more in year_optima.csv"]
    costs = alone["total_cost"]
    line = f"cost {number(costs.min())} to {number(costs.max())} {results.summary['currency']}"
    if missing := len(table) - 1 - len(alone):
        line += f"; no plan for {missing} of the years"
    return Topic("Each alone", [line, *(sizes or ["each year chooses the same sizes"])])


def _dated_targets(results: Results) -> Iterator[Topic]:
    if not stages.has_life_years(results):
        return
    items = []
    for name, by_year in stages.dated_targets(results).items():
        reached = results.table("years").set_index("year")[stages.TARGET_FIGURES[name]]
        for since, until in pairwise([*sorted(by_year), reached.index[-1] + 1]):
            years = reached.loc[since : until - 1]
            if name == "min_renewable_share":
                asked, worst = f"{percent(by_year[since], 0)} renewable", percent(years.min())
                items.append(f"{asked} from {since}: at least {worst}")
            else:
                asked, worst = (f"{number(kg / 1000)} t" for kg in (by_year[since], years.max()))
                items.append(f"{asked} of CO2 from {since}: at most {worst}")
    if items:
        yield Topic("Targets", items=items)


def _targets(summary: dict[str, Any]) -> Iterator[Topic]:
    items = []
    for target, cost in summary["marginal_costs"].items():
        setting, _, year = target.partition(".")
        name, step, size = _TARGETS.get(setting, (target, "unit tighter", 1.0))
        if year and setting in _TARGETS:
            name += f" {'of' if setting == 'capital_budget' else 'from'} {year}"
        items.append(f"{name}: {number(cost * size)} {summary['currency']} a year for each {step}")
    if items:
        yield Topic("Binding", items=items)


def proof(results: Results) -> Topic:
    summary, record = results.summary, results.record
    gap, objective = summary["gap"], summary.get("objective", "cost")
    held = wording.held_fixed(results)
    if summary["status"] == "simulated":
        text = f"Simulated by {wording.simulation(record['options'])}: not an optimum."
        if abs(change_kwh := summary.get("stored_change_kwh") or 0.0) >= 0.5:
            text += f" Stored energy changed by {number(change_kwh, signed=True)} kWh."
    elif gap is None:
        text = "No bound was proved: a better plan may exist."
    elif summary["status"] == "optimal":
        better = {"cost": "costs less", "co2": "emits less"}.get(
            objective, "is more self-sufficient"
        )
        text = f"Optimal: it is proved that no plan{held} {better}."
    else:
        text = f"At most {wording.gap_text(gap)} from the best possible: "
        text += f"no plan{held} {_bound(summary)}."
    if objective != "cost" and summary["status"] != "simulated":
        text += " This refers to the objective, not to cost."
    return Topic("Proof", [f"{text} Audit passed."])


def _bound(summary: dict[str, Any]) -> str:
    if summary.get("objective") == "self_sufficiency":
        return f"passes {percent(summary['objective_bound'], 2)}"
    if summary.get("objective") == "co2":
        return f"emits under {number(summary['objective_bound'] / 1000)} t"
    return f"costs under {number(summary['lower_bound'])}"
