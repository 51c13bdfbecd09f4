"""The yearly cost, the targets, and what is minimised."""

from __future__ import annotations

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression

SETTINGS = "settings"
NPV_RULE = (SETTINGS, "NPV ≥ 0")
COST_RULE = (SETTINGS, "cost_limit_per_year")
OBJECTIVE_RULE = (SETTINGS, "objective")


def yearly_figures(model: Builder) -> dict[str, Expression]:
    bought_per_h, co2_kg_per_h = model.sum_of("bought_per_h"), model.sum_of("co2_kg_per_h")
    operation = model.levelised(
        model.sum_of("cost_per_h") + bought_per_h + model.settings.co2_price_per_kg * co2_kg_per_h
    )
    cost = model.sum(model.yearly_costs) + operation
    charged = model.levelised(bought_per_h) if model.settings.charge_energy_bought else 0.0
    not_met_kw = model.sum_of("unserved_kw") + model.sum_of("shed_kw")
    return {
        "cost": cost,
        "outlay": cost + charged,
        "co2": model.mean_year(co2_kg_per_h),
        "self_sufficiency": model.mean_year(model.sum_of("import_kw") + not_met_kw),
        "demand_kwh": model.mean_year(model.sum_of("demand_kw")),
        "served_kwh": model.mean_year(model.sum_of("demand_kw") - not_met_kw),
    }


def add_targets(model: Builder, yearly: dict[str, Expression], base_cost: float | None) -> None:
    settings = model.settings

    def target(name: str, rule: Expression, unit: str, per: Expression | None = None) -> None:
        model.require_once((SETTINGS, name), rule, unit, target=name, per=per)

    if settings.co2_cap_kg_per_year is not None:
        target("co2_cap_kg_per_year", yearly["co2"] <= settings.co2_cap_kg_per_year, "kg")
    if settings.min_renewable_share:
        other_kwh, served_kwh = (
            model.mean_year(model.sum_of("non_renewable_kw")),
            yearly["served_kwh"],
        )
        rule = other_kwh <= (1 - settings.min_renewable_share) * served_kwh
        target("min_renewable_share", rule, "kWh", served_kwh)
    if settings.max_unserved_share is not None:
        unserved_kwh = model.mean_year(model.sum_of("unserved_kw"))
        rule = unserved_kwh <= settings.max_unserved_share * yearly["demand_kwh"]
        target("max_unserved_share", rule, "kWh", yearly["demand_kwh"])
    if settings.capital_budget is not None:
        rule = model.sum(model.investments) <= settings.capital_budget
        target("capital_budget", rule, settings.currency)
    if settings.objective != "cost" and settings.cost_limit_per_year is not None:
        rule = yearly["cost"] <= settings.cost_limit_per_year
        model.require_once(COST_RULE, rule, settings.currency)
    if settings.objective == "self_sufficiency" and base_cost is not None:
        model.require_once(NPV_RULE, yearly["outlay"] <= base_cost, settings.currency)
