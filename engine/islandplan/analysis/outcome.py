"""What a plan comes to: the summary and tables, all worked out from its sizes and dispatch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from islandplan.analysis import carriers, tables
from islandplan.analysis.business import venture
from islandplan.analysis.costs import PENALTIES, Ledger, ledger
from islandplan.analysis.finance import appraise, base_cost_by_year
from islandplan.analysis.indicators import engines_off_h, indicators
from islandplan.analysis.operation import Operation, ratio, technology
from islandplan.analysis.reserves import Position, position
from islandplan.analysis.totals import Totals, fuel_used, mean_totals, totals_by_year
from islandplan.system.island import System
from islandplan.system.plan import Plan
from islandplan.system.stages import is_staged


@dataclass(frozen=True, eq=False)
class Outcome:
    summary: dict[str, Any]
    capacities: pd.DataFrame
    costs: pd.DataFrame
    energy: pd.DataFrame
    dispatch: pd.DataFrame
    tables: dict[str, pd.DataFrame]  # parts, operation, stages, reserve_offers, years, cash_flow


def evaluate(system: System, plan: Plan, base: tuple[System, Plan] | None = None) -> Outcome:
    """With `project_years` and a solved base case, the outcome has the returns too."""
    operation = Operation(system, plan)
    positions = {reserve.name: position(operation, reserve) for reserve in system.reserves}
    if system.settings.reserve_shortfall_cost_per_kwh == 0:
        operation = _with_true_shortfall(operation, positions)
    costs, yearly = ledger(operation), totals_by_year(operation)
    capacities, energy = tables.capacities(operation), tables.energy(operation.electric)
    use = pd.DataFrame(
        [
            (row.row, technology(row), quantity, value)
            for row, figures in indicators(operation, costs, positions)
            for quantity, value in figures.items()
        ],
        columns=["name", "technology", "quantity", "value"],
    )
    summary = {
        **_money(operation, costs),
        **_energy(operation, costs, mean_totals(operation, yearly), energy),
        "capacities": _nested(capacities, "total"),
        "operation": _nested(use, "value"),
    }
    further = {"parts": tables.parts(operation), "operation": use}
    if system.settings.project_years or is_staged(system):
        further["stages"] = tables.stages(operation)
        summary["stages"] = _stages(system, further["stages"])
    if system.other_carriers:
        further["carriers"] = carriers.table(operation)
        summary["carriers"] = carriers.figures(further["carriers"])
        apart = carriers.cost_from_boilers(operation, costs)
        summary["electricity_cost_per_kwh"] = (
            None if apart is None else ratio(costs.total - apart, summary["load_served_kwh"])
        )
    if plan.search:
        summary["search"], further["designs"] = dict(plan.search), pd.DataFrame(plan.designs)
    if positions:
        further["reserve_offers"] = tables.reserve_offers(operation, positions)
    if len(yearly) > 1:
        further["years"] = tables.years(operation, costs, yearly)
        summary["years"] = _spread(further["years"])
    if base is not None and (life_years := system.settings.project_years):
        summary["finance"], further["cash_flow"] = appraise(operation, Operation(*base), life_years)
        if system.horizon.life_rate is not None and "years" in further:
            further["years"]["base_total_cost"] = base_cost_by_year(Operation(*base), life_years)
    if system.settings.project_years:
        summary["business"], of_venture = venture(operation, costs, yearly)
        further |= of_venture
    dispatch = tables.dispatch(operation, positions)
    return Outcome(summary, capacities, tables.costs(costs), energy, dispatch, further)


def _with_true_shortfall(operation: Operation, positions: dict[str, Position]) -> Operation:
    """Where missing reserve is free, the solver has no reason to count every offer."""
    missing = {
        f"{name}.shortfall_kw": np.where(p.missing_kw > operation.tolerance_kw, p.missing_kw, 0.0)
        for name, p in positions.items()
    }
    plan = replace(operation.plan, dispatch={**operation.plan.dispatch, **missing})
    return Operation(operation.system, plan)


def _money(operation: Operation, costs: Ledger) -> dict[str, Any]:
    plan, settings = operation.plan, operation.system.settings
    figures: dict[str, Any] = {
        "status": plan.status,
        "currency": settings.currency,
        "total_cost": costs.total,
        "lower_bound": None,
        "gap": _number(plan.gap),
    }
    if settings.objective != "cost":
        figures["objective"] = settings.objective
        figures["objective_value"] = _number(plan.objective_value)
        figures["objective_bound"] = _number(plan.objective_bound)
    elif plan.lower_bound is not None:
        # The audit has shown that it passes the cost by no more than rounding.
        figures["lower_bound"] = min(float(plan.lower_bound), costs.total)
    return figures | {
        **{f"{part}_cost": costs.part(part).total for part in ("capital", "fixed_om", "operating")},
        "horizon_operating_cost": float(costs.part("operating").each_year.sum()),
        "investment": float(operation.investments.sum()),
        "marginal_costs": {target: float(cost) for target, cost in plan.marginal_costs.items()},
    }


def _energy(
    operation: Operation, costs: Ledger, year: Totals, energy: pd.DataFrame
) -> dict[str, Any]:
    system = operation.system
    by_kind = energy[energy["flow"] == "output"].groupby("technology")["kwh_per_year"].sum()
    shortfall_kw = operation.total(system.reserves, "shortfall_kw")
    figures = {
        "cost_per_kwh": ratio(costs.total, year.served_kwh),
        "cash_cost_per_kwh": ratio(costs.total - costs.items(*PENALTIES).total, year.served_kwh),
        "renewable_share": year.renewable_share,
        "self_sufficiency": year.self_sufficiency,
        "self_consumption": year.self_consumption,
        "load_served_kwh": year.served_kwh,
        "generation_kwh": {kind: float(kwh) for kind, kwh in by_kind.items()},
        "import_kwh": year.import_kwh,
        "export_kwh": year.export_kwh,
        "fuel_used": fuel_used(operation),
        "co2_kg": year.co2_kg,
        "unserved_kwh": year.unserved_kwh,
        "shed_kwh": year.shed_kwh,
        "reserve_shortfall_kwh": operation.mean_year(shortfall_kw),
        "shortage_share": ratio(operation.mean_year(operation.shortage_kw()), year.demand_kwh),
        "engines_off_h": engines_off_h(operation),
        "curtailed_kwh": year.curtailed_kwh,
        "dumped_kwh": year.dumped_kwh,
    }
    for key, flow in (("spilled_kwh", "spilled"), ("line_loss_kwh", "loss")):
        if len(kwh := energy.loc[energy["flow"] == flow, "kwh_per_year"]):
            figures[key] = float(kwh.sum())
    if operation.is_simulated:
        figures["stored_change_kwh"] = sum(
            map(operation.stored_change_kwh, system.electric.storage + system.hydrogen), 0.0
        )
    return figures


def _spread(years: pd.DataFrame) -> dict[str, Any]:
    return {
        "count": len(years),
        "worst": int(years["year"][years["total_cost"].idxmax()]),
        **{
            f"{end}_{column}": float(years[column].agg(end))
            for column in ("total_cost", "unserved_kwh")
            for end in ("min", "max")
        },
    }


def _stages(system: System, table: pd.DataFrame) -> list[dict[str, Any]]:
    other = sum(lump.capex for lump in system.lump_sums)
    return [
        {
            "year": int(rows["year"].iloc[0]),
            "investment": float(rows["investment"].sum() + other * (year == system.start_year)),
            "added": _nested(rows, "added"),
            "retired": _nested(rows, "retired"),
            "capacities": _nested(rows, "total"),
        }
        for year, rows in table.groupby("year")
    ]


def _nested(table: pd.DataFrame, column: str) -> dict[str, dict[str, float]]:
    nested: dict[str, dict[str, float]] = {}
    for name, quantity, value in zip(table["name"], table["quantity"], table[column], strict=True):
        nested.setdefault(name, {})[quantity] = float(value)
    return nested


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)
