"""The cash flow of a plan against its base case, and the returns that follow from it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from islandplan.analysis.costs import ENERGY_BOUGHT, PENALTIES, Ledger, ledger
from islandplan.analysis.operation import RELATIVE_TOLERANCE, Operation, ratio
from islandplan.analysis.purchases import present_worth, purchases
from islandplan.analysis.returns import internal_rates, payback_years
from islandplan.analysis.totals import fuel_used, mean_totals, totals_by_year
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.system.island import System

# Penalties get a note once they are this share of all that the plan saves or adds in operation.
NOTABLE_PENALTY_SHARE = 0.1
NOTABLE_DEMAND_SHARE = 0.01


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
    returns, notes = _returns(table, rounding)

    totals = totals_by_year(plan)
    discounted_kwh = (plan.cost_weights * plan.year_lengths) @ [each.served_kwh for each in totals]
    year, base_year = mean_totals(plan, totals), mean_totals(base, totals_by_year(base))
    burnt, base_burnt = fuel_used(plan), fuel_used(base)
    figures = {
        "project_years": years,
        "base_total_cost": base_costs.total,
        "npv": float(table["discounted"].sum()),
        **returns,
        "levelised_cost_per_kwh": ratio(costs.total, float(discounted_kwh)),
        "fuel_avoided": {
            fuel: base_burnt.get(fuel, 0.0) - burnt.get(fuel, 0.0) for fuel in burnt | base_burnt
        },
        "co2_avoided_kg": base_year.co2_kg - year.co2_kg,
        "notes": [
            *notes,
            *_penalty_notes(plan.system, table, rounding),
            *_demand_notes(year.demand_kwh, base_year.demand_kwh),
        ],
    }
    return figures, table


def _cash_flow(
    plan: Operation, costs: Ledger, base: Operation, base_costs: Ledger, years: int
) -> pd.DataFrame:
    settings = plan.system.settings
    ours, theirs = _spending(plan, costs, years), _spending(base, base_costs, years)
    table = pd.DataFrame({column: theirs[column] - ours[column] for column in ours})
    bought = _by_project_year(plan, costs.items(*ENERGY_BOUGHT), years)
    table["energy_bought"] = 0.0 - bought * settings.charge_energy_bought
    table["net"] = table.sum(axis=1)
    table["discounted"] = table["net"] * _discount(plan.system, years)
    table["cumulative"] = table["net"].cumsum()
    table["cumulative_discounted"] = table["discounted"].cumsum()
    return table.rename_axis("year").reset_index()


def _discount(system: System, years: int) -> Series:
    return (1.0 + system.settings.discount_rate) ** -np.arange(years + 1.0)


def _spending(operation: Operation, costs: Ledger, years: int) -> dict[str, Series]:
    running = costs.part("operating").where(lambda entry: entry.item not in PENALTIES)
    return {
        **_capital(operation, years),
        "upkeep": _by_project_year(operation, costs.part("fixed_om"), years),
        "operation": _by_project_year(operation, running, years),
        "penalties": _by_project_year(operation, costs.items(*PENALTIES), years),
    }


def _by_project_year(operation: Operation, costs: Ledger, years: int) -> Series:
    """Nothing in year 0, then each year's own cost, or the mean year's where all are alike."""
    differ = operation.system.horizon.life_rate is not None
    return np.concatenate([[0.0], costs.each_year if differ else np.full(years, costs.total)])


def _capital(operation: Operation, years: int) -> dict[str, Series]:
    rate = operation.system.settings.discount_rate
    investment, replacements, salvage = np.zeros((3, years + 1))
    for size in operation.system.sizes:
        for bought in purchases(operation, size):
            # One that falls due within a year is carried, with interest, to that year's end.
            carried = bought.outlay * (1.0 + rate) ** (bought.booked_in - bought.time)
            (replacements if bought.is_renewal else investment)[bought.booked_in] += carried
            left_years = max(0.0, bought.time + bought.lifetime_years - years)
            annuity = bought.outlay / present_worth(rate, bought.lifetime_years)
            salvage[years] -= annuity * present_worth(rate, left_years)
    return {"investment": investment, "replacements": replacements, "salvage": salvage}


def _returns(table: pd.DataFrame, rounding: float) -> tuple[dict[str, float | None], list[str]]:
    net, years = table["net"].to_numpy(), len(table) - 1
    returns: dict[str, float | None] = dict.fromkeys(
        ("irr", "payback_years", "discounted_payback_years")
    )
    if table["investment"].min() >= -rounding:
        return returns, ["No IRR or payback: the plan invests no more than the base case."]
    notes = []
    rates = internal_rates(net)
    if len(rates) == 1:
        returns["irr"] = rates[0]
    elif rates:
        listed = " and ".join(f"{rate:.1%}" for rate in rates)
        notes.append(f"No single IRR: the NPV is zero at {listed}. Go by the NPV.")
    else:
        notes.append("No IRR: there is no rate of return at which the NPV is zero.")
    for key, column, name in (
        ("payback_years", "net", "payback"),
        ("discounted_payback_years", "discounted", "discounted payback"),
    ):
        returns[key] = payback_years(table[column].to_numpy(), rounding)
        if returns[key] is None:
            notes.append(f"No {name}: the outlay is not earned back within {years} years.")
    return returns, notes


def _penalty_notes(system: System, table: pd.DataFrame, rounding: float) -> list[str]:
    discount = _discount(system, len(table) - 1)
    penalties, operation, npv = (
        float(table[c] @ discount) for c in ("penalties", "operation", "net")
    )
    is_large = abs(penalties) > NOTABLE_PENALTY_SHARE * (abs(penalties) + abs(operation))
    turns_sign = npv >= -rounding > npv - penalties
    if abs(penalties) <= rounding or not (is_large or turns_sign):
        return []
    currency = system.settings.currency
    return [
        f"{penalties:,.0f} {currency} of the NPV is the change in penalties (load not served, "
        "missing reserve, dumping, curtailment), which may never be cash. Without them the NPV is "
        f"{npv - penalties:,.0f} {currency}."
    ]


def _demand_notes(demand_kwh: float, base_kwh: float) -> list[str]:
    if math.isclose(demand_kwh, base_kwh, rel_tol=NOTABLE_DEMAND_SHARE, abs_tol=1.0):
        return []
    return [
        f"The base case has a demand of {base_kwh:,.0f} kWh a year, and this plan of "
        f"{demand_kwh:,.0f}. The returns include the cost of that difference."
    ]
