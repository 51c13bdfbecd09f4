"""The cash flow of a plan against its base case, and the returns that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from islandplan.analysis.costs import ENERGY_BOUGHT, PENALTIES, Ledger, ledger
from islandplan.analysis.equity import owners_flow, write_offs
from islandplan.analysis.operation import RELATIVE_TOLERANCE, Operation, ratio
from islandplan.analysis.purchases import annuities, present_worth, purchases
from islandplan.analysis.returns import internal_rates, payback_years
from islandplan.analysis.tables import capacities
from islandplan.analysis.totals import fuel_used, mean_totals, totals_by_year
from islandplan.system.advice import as_typed
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.system.island import System

# Penalties get a note once they are this share of all that the plan saves or adds in operation.
NOTABLE_PENALTY_SHARE = 0.1
NOTABLE_DEMAND_SHARE = 0.01
_SLIGHT_LOAD, _SLIGHT_COST = 1e-5, 1e-3  # shares
Figures = tuple[dict[str, Any], list[str]]  # and the notes on them


def check_comparable(system: System, base: System) -> None:
    """Refuse a base case whose money cannot be set against that of the plan."""
    for name in ("currency", "discount_rate", "project_years"):
        ours, theirs = getattr(system.settings, name), getattr(base.settings, name)
        if ours != theirs and theirs is not None:
            raise InvalidInput(
                f"base_case has {name} = {theirs}, but this scenario has {ours}. Returns can only "
                f"be measured between like figures: give both the same {name}."
            )


def appraise(plan: Operation, base: Operation, years: int) -> tuple[dict[str, Any], pd.DataFrame]:
    """The figures for the summary, and the cash-flow table."""
    check_comparable(plan.system, base.system)
    costs, base_costs = ledger(plan), ledger(base)
    table = _cash_flow(plan, costs, base, base_costs, years)
    # The same allowance as the audit's, so that an NPV held at zero counts as paid back.
    worth = present_worth(plan.system.settings.discount_rate, years)
    rounding = RELATIVE_TOLERANCE * worth * (costs.turnover + base_costs.turnover)
    returns, notes = project_returns(table, plan.system.settings.discount_rate, rounding)
    owner: dict[str, Any] = {
        "min_dscr": None,
        "cash_min_dscr": None,
        "min_dscr_after_renewals": None,
    }
    owner |= {f"{c}equity_{key}": returns[c + key] for c in ("", "cash_") for key in ("npv", "irr")}
    if plan.system.settings.is_financed:
        savings = table[["upkeep", "operation", "energy_bought"]].sum(axis=1).to_numpy()
        table = table.join(owners_flow(plan, base, table, savings))
        owner, owners_notes = _owners_returns(plan.system, table, rounding)
        notes += owners_notes
    flow = ["cash", "cash_discounted"]  # last, so that the columns before keep their places
    table = table[[*table.columns.drop(flow), *flow]]

    totals = totals_by_year(plan)
    discounted_kwh = (plan.cost_weights * plan.year_lengths) @ [each.served_kwh for each in totals]
    year, base_year = mean_totals(plan, totals), mean_totals(base, totals_by_year(base))
    burnt, base_burnt = fuel_used(plan), fuel_used(base)
    figures = {
        "project_years": years,
        "base_total_cost": base_costs.total,
        "base_investment": float(base.investments.sum()),
        "base_added": _added(base),
        **returns,
        **_npv_range(plan, base, float(table["discounted"].sum()), worth),
        **owner,
        "levelised_cost_per_kwh": ratio(costs.total, float(discounted_kwh)),
        "fuel_avoided": {
            fuel: base_burnt.get(fuel, 0.0) - burnt.get(fuel, 0.0) for fuel in burnt | base_burnt
        },
        "co2_avoided_kg": base_year.co2_kg - year.co2_kg,
        "notes": [
            *notes,
            *_blackout_notes(plan, base),
            *_penalty_notes(plan.system, table, rounding),
            *_other_cost_notes(costs, base_costs, plan.system.settings.currency),
            *_demand_notes(year.demand_kwh, base_year.demand_kwh),
        ],
    }
    spared = np.pad(base.investments, (0, len(table) - base.system.life_years))
    return figures, table.assign(base_investment=spared, **write_offs(plan, base))


def _cash_flow(
    plan: Operation, costs: Ledger, base: Operation, base_costs: Ledger, years: int
) -> pd.DataFrame:
    settings = plan.system.settings
    ours, theirs = spending(plan, costs, years), spending(base, base_costs, years)
    table = pd.DataFrame({column: theirs[column] - ours[column] for column in ours})
    bought = _paid_by_year(plan, costs.items(*ENERGY_BOUGHT), years)
    table["energy_bought"] = 0.0 - bought * settings.charge_energy_bought
    table["net"] = table.sum(axis=1)
    table["discounted"] = table["net"] * discount_factors(plan.system, years)
    table["cumulative"] = table["net"].cumsum()
    table["cumulative_discounted"] = table["discounted"].cumsum()
    table["cash"] = table["net"] - table["penalties"]
    table["cash_discounted"] = table["cash"] * discount_factors(plan.system, years)
    return table.rename_axis("year").reset_index()


def discount_factors(system: System, years: int) -> Series:
    return (1.0 + system.settings.discount_rate) ** -np.arange(years + 1.0)


def spending(operation: Operation, costs: Ledger, years: int) -> dict[str, Series]:
    running = costs.part("operating").where(lambda entry: entry.item not in PENALTIES)
    return {
        **_capital(operation, years),
        "upkeep": _paid_by_year(operation, costs.part("fixed_om"), years),
        "operation": _paid_by_year(operation, running, years),
        "penalties": _paid_by_year(operation, costs.items(*PENALTIES), years),
    }


def _paid_by_year(operation: Operation, costs: Ledger, years: int) -> Series:
    return by_project_year(operation, costs.each_year, years)


def by_project_year(operation: Operation, each_year: Series, years: int | None = None) -> Series:
    """Nothing in year 0, then each year's own amount, or the mean year's where all are alike."""
    if operation.system.horizon.life_rate is None:
        mean = each_year @ operation.cost_weights
        each_year = np.full(years or operation.system.life_years, mean)
    return np.concatenate([[0.0], each_year])


def _capital(operation: Operation, years: int) -> dict[str, Series]:
    rate = operation.system.settings.discount_rate
    investment, replacements, salvage = np.zeros((3, years + 1))
    for size in operation.paid_for:
        for bought in purchases(operation, size):
            # One that falls due within a year is carried, with interest, to that year's end.
            carried = bought.outlay * (1.0 + rate) ** (bought.booked_in - bought.time)
            (replacements if bought.is_renewal else investment)[bought.booked_in] += carried
            left_years = max(0.0, bought.time + bought.lifetime_years - years)
            annuity = bought.outlay / present_worth(rate, bought.lifetime_years)
            salvage[years] -= annuity * present_worth(rate, left_years)
    return {"investment": investment, "replacements": replacements, "salvage": salvage}


def _added(base: Operation) -> dict[str, dict[str, float]]:
    added: dict[str, dict[str, float]] = {}
    for row in capacities(base).itertuples():
        if row.added > base.tolerance_kw or (row.quantity == "built" and row.added > 0.5):
            added.setdefault(row.name, {})[row.quantity] = float(row.added)
    return added


def _npv_range(plan: Operation, base: Operation, npv: float, worth: float) -> dict[str, Any]:
    """What `npv` would be if the base case, or else the plan, cost only its proved bound."""

    def room(operation: Operation) -> float | None:
        found = operation.plan
        if base.plan is plan.plan or operation.is_simulated or found.objective_value is not None:
            return 0.0
        bound = found.lower_bound
        return None if bound is None else worth * max(0.0, found.total_cost - bound)

    below, above = room(base), room(plan)
    return {
        "least_npv": None if below is None else npv - below,
        "most_npv": None if above is None else npv + above,
    }


def project_returns(
    table: pd.DataFrame, rate: float, rounding: float
) -> tuple[dict[str, float | None], list[str]]:
    """Of the columns that every release has written: in cash, and with penalties counted."""
    net, discount = table["net"].to_numpy(), (1.0 + rate) ** -np.arange(float(len(table)))
    invests = table["investment"].min() < -rounding

    def of(flows: Series) -> Figures:
        figures: dict[str, Any] = {"npv": float(flows @ discount), "irr": None}
        figures |= {"payback_years": None, "discounted_payback_years": None}
        if not invests:
            return figures, ["No IRR or payback: the plan invests no more than the base case."]
        figures["irr"], notes = rate_of_return(flows, "IRR")
        for key, column, name in (
            ("payback_years", flows, "payback"),
            ("discounted_payback_years", flows * discount, "discounted payback"),
        ):
            figures[key] = payback_years(column, rounding)
            if figures[key] is None:
                years = len(flows) - 1
                notes.append(f"No {name}: the outlay is not earned back within {years} years.")
        return figures, notes

    return _joined(of(net - table["penalties"].to_numpy()), of(net))


def _joined(cash: Figures, counted: Figures) -> Figures:
    """People read the cash figures, so a note on the others says which it is about."""
    figures = counted[0] | {f"cash_{key}": value for key, value in cash[0].items()}
    others = (f"With penalties counted: {note}" for note in counted[1] if note not in cash[1])
    return figures, [*cash[1], *others]


def rate_of_return(flows: Series, name: str) -> tuple[float | None, list[str]]:
    rates = internal_rates(flows)
    if len(rates) == 1:
        return rates[0], []
    if not rates:
        return None, [f"No {name}: there is no rate of return at which the NPV is zero."]
    listed = " and ".join(f"{rate:.1%}" for rate in rates)
    return None, [f"No single {name}: the NPV is zero at {listed}. Go by the NPV."]


def _owners_returns(system: System, table: pd.DataFrame, rounding: float) -> Figures:
    pays = (table["investment"] + table["grant"] + table["loan"]).min() < -rounding

    def least(column: str) -> float | None:
        return float(table[column].min()) if table[column].notna().any() else None

    def of(prefix: str) -> Figures:
        irr, notes = None, ["No IRR for the owner, who puts in no money."]
        if pays:
            irr, notes = rate_of_return(table[f"{prefix}equity"].to_numpy(), "IRR for the owner")
        npv = float(table[f"{prefix}equity_discounted"].sum())
        return {"equity_npv": npv, "equity_irr": irr, "min_dscr": least(f"{prefix}dscr")}, notes

    figures, notes = _joined(of("cash_"), of(""))
    figures["min_dscr_after_renewals"] = least("dscr_after_renewals")
    return figures, [*notes, *cover_notes(system, table, rounding, "cash_", "Savings")]


def cover_notes(
    system: System, table: pd.DataFrame, rounding: float, prefix: str, income: str
) -> Iterator[str]:
    """`prefix` is that of the owner's columns in cash."""
    cover, year_0 = table[f"{prefix}dscr"].dropna(), system.start_year - 1
    if len(cover) and cover.min() < 1:
        yield (
            f"{income} after tax do not cover the loan payment in {(cover < 1).sum()} of its "
            f"{len(cover)} years, least of all in {year_0 + int(cover.idxmin())}."
        )
    # What the owner puts into a new stage is an outlay by design, and no lack of cash.
    left = table[f"{prefix}equity"] - table["investment"] - table["grant"] - table["loan"]
    left = left[(table["replacements"] < -rounding) & (left < -rounding)]
    if len(left):
        year = int(left.idxmin())
        after = table["dscr_after_renewals"][year]
        yield (
            f"Renewals leave the owner's cash at {left[year]:,.0f} {system.settings.currency} in "
            f"{year_0 + year}"
            + f", and below zero in {len(left)} years in all" * (len(left) > 1)
            + f". The debt cover after renewals is {after:.2f} in {year_0 + year}" * pd.notna(after)
            + ". That money must be saved up or borrowed."
        )


def _blackout_notes(plan: Operation, base: Operation) -> list[str]:
    """Whatever makes the base case dear makes the returns look good."""
    system, unserved_kw = base.system, base.total(base.system.buses, "unserved_kw")
    kwh, price = base.mean_year(unserved_kw), system.settings.unserved_cost_per_kwh or 0.0
    # A few kWh that are not worth a start are no lack of engines, and do not move the returns.
    is_slight = kwh < _SLIGHT_LOAD * base.mean_year(system.bus_load_kw())
    is_slight &= kwh * price < _SLIGHT_COST * base.plan.total_cost
    if base.plan is plan.plan or kwh < 1 or is_slight:
        return []
    first = system.horizon.years[int(np.argmax(base.each_year(unserved_kw) >= 1))].label
    when = f", first in {first}" * (len(system.horizon.years) > 1)
    return [
        f"The base case cannot meet its load: it lacks {kwh:,.0f} kWh a year{when}. The cash "
        f"returns put no value on serving that load. {engines_remedy(plan.system)}"
    ]


def engines_remedy(system: System) -> str:
    """How to let the base case of this system buy engines."""
    allowed = system.settings.base_case_builds
    if system.settings.base_case:
        return "To let it buy engines, give a row of its generators a max_capacity_kw."
    rows = (g.row for g in system.generators if g.kind == "thermal" and g.sizes[0].has_room)
    if engines := [row for row in dict.fromkeys(rows) if row not in allowed]:
        names = ",".join((*allowed, *engines))
        names += "," * (" " in names and "," not in names)  # or the spaces would part the names
        return f"To let it buy engines, add --set {as_typed(f'base_case_builds={names}')}."
    if allowed:
        return f"To let it buy more, raise the max_ size of {', '.join(allowed)}."
    return (
        "To let it buy engines, add a row of generators with a max_capacity_kw and a "
        "capex_per_kw, and name it in the setting base_case_builds."
    )


def base_cost_by_year(base: Operation, years: int) -> Series:
    """Its annuities, upkeep and operation in each year of the life."""
    fixed = sum((annuities(base, size) for size in base.paid_for), np.zeros(base.system.life_years))
    others = ledger(base).where(lambda entry: entry.item != "annuity")
    return fixed + _paid_by_year(base, others, years)[1:]


def _penalty_notes(system: System, table: pd.DataFrame, rounding: float) -> list[str]:
    discount = discount_factors(system, len(table) - 1)
    penalties, operation, npv = (
        float(table[c] @ discount) for c in ("penalties", "operation", "net")
    )
    is_large = abs(penalties) > NOTABLE_PENALTY_SHARE * (abs(penalties) + abs(operation))
    turns_sign = (npv >= -rounding) != (npv - penalties >= -rounding)
    if abs(penalties) <= rounding or not (is_large or turns_sign):
        return []
    currency = system.settings.currency
    return [
        "The returns are in cash. They leave out the change in penalties (load not served, "
        f"missing reserve, dumping, curtailment), which is worth {penalties:,.0f} {currency}. "
        f"Counted as money, it would make the NPV {npv:,.0f} {currency}."
    ]


def _other_cost_notes(costs: Ledger, base_costs: Ledger, currency: str) -> list[str]:
    ours, theirs = (
        each.where(lambda entry: entry.payer.TABLE == "other_costs").total
        for each in (costs, base_costs)
    )
    if math.isclose(ours, theirs, abs_tol=0.5):
        return []
    return [
        f"The base case has other costs of {theirs:,.0f} {currency} a year, and this plan of "
        f"{ours:,.0f}. The returns include that difference."
    ]


def _demand_notes(demand_kwh: float, base_kwh: float) -> list[str]:
    if math.isclose(demand_kwh, base_kwh, rel_tol=NOTABLE_DEMAND_SHARE, abs_tol=1.0):
        return []
    return [
        f"The base case has a demand of {base_kwh:,.0f} kWh a year, and this plan of "
        f"{demand_kwh:,.0f}. The returns include the cost of that difference."
    ]
