"""The figures that the solver states: cost, objective, NPV, bound and status."""

from __future__ import annotations

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.audit.targets import co2_tolerance_kg
from islandplan.analysis.costs import ENERGY_BOUGHT, Ledger, ledger
from islandplan.analysis.operation import RELATIVE_TOLERANCE
from islandplan.analysis.purchases import present_worth
from islandplan.analysis.totals import mean_totals, totals_by_year
from islandplan.system.plan import OPTIMAL_GAP

MISMATCH = "differs from what the plan adds up to"
BOUND_PASSES = "passes the plan that it should bound"


def check(inspection: Inspection, base_cost: float | None) -> None:
    operation = inspection.operation
    plan, settings, costs = operation.plan, operation.system.settings, ledger(operation)
    rounding = RELATIVE_TOLERANCE * max(costs.turnover, 1.0)

    def limit(subject: str, rule: str, excess: float) -> None:
        inspection.limit(subject, rule, excess, settings.currency, rounding)

    limit("total_cost", MISMATCH, abs(plan.total_cost - costs.total))
    if plan.lower_bound is not None:
        limit("lower_bound", BOUND_PASSES, plan.lower_bound - costs.total)
    if plan.status == "optimal" and (plan.gap is None or plan.gap > OPTIMAL_GAP):
        inspection.fail("status", "is optimal, but no bound proves it")
    if settings.objective == "cost":
        return
    if settings.cost_limit_per_year is not None:
        limit("cost_limit_per_year", "is exceeded", costs.total - settings.cost_limit_per_year)
    _objective(inspection)
    if settings.objective == "self_sufficiency":
        _npv(inspection, costs, base_cost)


def _objective(inspection: Inspection) -> None:
    operation = inspection.operation
    plan, year = operation.plan, mean_totals(operation, totals_by_year(operation))
    if plan.objective_value is None:
        inspection.fail("objective_value", "is missing")
        return
    if operation.system.settings.objective == "co2":
        value, better, unit = year.co2_kg, -1, "kg"
        rounding = co2_tolerance_kg(inspection) + RELATIVE_TOLERANCE * value
    else:
        value, better, unit = year.self_sufficiency or 0.0, 1, ""
        rounding = RELATIVE_TOLERANCE
    inspection.limit("objective_value", MISMATCH, abs(plan.objective_value - value), unit, rounding)
    if plan.objective_bound is not None:
        passed = better * (value - plan.objective_bound)
        inspection.limit("objective_bound", BOUND_PASSES, passed, unit, rounding)


def _npv(inspection: Inspection, costs: Ledger, base_cost: float | None) -> None:
    plan, settings = inspection.operation.plan, inspection.operation.system.settings
    if plan.npv is None:
        inspection.fail("npv", "is missing")
        return
    worth = present_worth(settings.discount_rate, settings.project_years or 1)
    rounding = RELATIVE_TOLERANCE * worth * max(costs.turnover + abs(base_cost or 0.0), 1.0)
    inspection.limit("npv", "is below zero", -plan.npv, settings.currency, rounding)
    if base_cost is not None:
        charged = costs.items(*ENERGY_BOUGHT).total if settings.charge_energy_bought else 0.0
        npv = worth * (base_cost - costs.total - charged)
        inspection.limit("npv", MISMATCH, abs(plan.npv - npv), settings.currency, rounding)
