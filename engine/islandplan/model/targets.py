"""The yearly cost, the targets, and what is minimised."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression, Label
from islandplan.system import stages
from islandplan.system.horizon import Year

SETTINGS = "settings"
NPV_RULE = (SETTINGS, "NPV ≥ 0")
COST_RULE = (SETTINGS, "cost_limit_per_year")
OBJECTIVE_RULE = (SETTINGS, "objective")


def yearly_figures(model: Builder) -> dict[str, Expression]:
    bought_per_h, co2_kg_per_h = model.sum_of("bought_per_h"), model.sum_of("co2_kg_per_h")
    operation = model.levelised(model.billed_per_h() + model.sum_of("waste_per_h"))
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

    _add_dated_targets(model)
    if isinstance(settings.co2_cap_kg_per_year, int | float):
        target("co2_cap_kg_per_year", yearly["co2"] <= settings.co2_cap_kg_per_year, "kg")
    if isinstance(settings.min_renewable_share, int | float) and settings.min_renewable_share:
        other_kwh, served_kwh = (
            model.mean_year(model.sum_of("non_renewable_kw")),
            yearly["served_kwh"] + model.mean_year(model.sum_of("converted_kw")),
        )
        rule = other_kwh <= (1 - settings.min_renewable_share) * served_kwh
        target("min_renewable_share", rule, "kWh", served_kwh)
    if settings.max_unserved_share is not None:
        unserved_kwh = model.mean_year(model.sum_of("unserved_kw"))
        rule = unserved_kwh <= settings.max_unserved_share * yearly["demand_kwh"]
        target("max_unserved_share", rule, "kWh", yearly["demand_kwh"])
    if settings.max_shortage_share is not None:
        shortage_kwh = model.mean_year(model.sum_of("shortage_kw"))
        rule = shortage_kwh <= settings.max_shortage_share * yearly["demand_kwh"]
        target("max_shortage_share", rule, "kWh", yearly["demand_kwh"])
    if isinstance(settings.capital_budget, Mapping):
        for year, most in settings.capital_budget.items():
            rule = model.sum(model.investments[year - model.system.start_year]) <= most
            label = (SETTINGS, f"capital_budget in {year}")
            model.require_once(label, rule, settings.currency, target=f"capital_budget.{year}")
    elif settings.capital_budget is not None:
        spent = model.sum(outlay for stage in model.investments.values() for outlay in stage)
        target("capital_budget", spent <= settings.capital_budget, settings.currency)
    if settings.objective != "cost" and settings.cost_limit_per_year is not None:
        rule = yearly["cost"] <= settings.cost_limit_per_year
        model.require_once(COST_RULE, rule, settings.currency)
    if settings.objective == "self_sufficiency" and base_cost is not None:
        model.require_once(NPV_RULE, yearly["outlay"] <= base_cost, settings.currency)


def _add_dated_targets(model: Builder) -> None:
    for label, year, target, most_kg in _each_year(model, "co2_cap_kg_per_year"):
        allowed_kg_per_h = (
            most_kg * year.length / ((year.steps.stop - year.steps.start) * model.step_h)
        )
        excess_kg_per_h = model.sum_of("co2_kg_per_h") - allowed_kg_per_h
        model.cap_year(label, year, excess_kg_per_h, "kg", target=target)
    for label, year, target, least in _each_year(model, "min_renewable_share"):
        if least:
            served_kw = (
                model.sum_of("demand_kw") - model.sum_of("unserved_kw") - model.sum_of("shed_kw")
            ) + model.sum_of("converted_kw")
            excess_kw = model.sum_of("non_renewable_kw") - (1 - least) * served_kw
            model.cap_year(label, year, excess_kw, "kWh", target=target, per=served_kw)


def _each_year(model: Builder, name: str) -> Iterator[tuple[Label, Year, str, float]]:
    """For each year that a dated target holds in: its row's label, its key and its value."""
    by_year = getattr(model.settings, name)
    if not isinstance(by_year, Mapping):
        return
    for year, calendar_year in stages.dated_years(model.system):
        if (since := stages.target_since(by_year, calendar_year)) is not None:
            yield (SETTINGS, f"{name} in {year.label}"), year, f"{name}.{since}", by_year[since]
