"""Reserve, also after the loss of a unit, and the floors that keep an island stable."""

from __future__ import annotations

import math

from islandplan.model.builder import Builder
from islandplan.system.component import Connected
from islandplan.system.grid import Reserve


def add_reserves(model: Builder) -> None:
    for reserve in model.system.reserves:
        _add_reserve(model, reserve)


def _add_reserve(model: Builder, reserve: Reserve) -> None:
    system, price = model.system, model.settings.reserve_shortfall_cost_per_kwh
    most_kw = 0.0 if price is None else math.inf
    shortfall_kw = model.power(reserve, "shortfall_kw", most_kw, is_penalty=True)
    model.pay(price or 0.0, shortfall_kw)
    required_kw = model.times(
        reserve.load_share * system.bus_load_kw(*reserve.buses) + reserve.fixed_kw
    ) + reserve.renewable_share * model.sum_of("available_pv_wind_kw", reserve.buses or None)
    offers_kw = {p.name: model.offers[p.name](reserve) for p in system.providers(reserve)}
    covered_kw = model.sum(offers_kw.values()) + shortfall_kw
    model.require((reserve.name, "reserve"), covered_kw >= required_kw, kind="shared")
    if not reserve.largest_unit_share:
        return
    cables = system.interconnectors if reserve.covers_cables else ()
    sources: tuple[Connected, ...] = (*system.generators, *cables)
    for lost in sources:
        if lost.name in model.at_risk_kw and (not reserve.buses or lost.bus in reserve.buses):
            left_kw = covered_kw - offers_kw.get(lost.name, 0.0)
            missing_kw = reserve.largest_unit_share * model.at_risk_kw[lost.name]
            label = (reserve.name, f"reserve after the loss of {lost.name}")
            model.require(label, left_kw >= required_kw + missing_kw, kind="shared")


def add_floors(model: Builder) -> None:
    settings = model.settings
    for island in model.system.islands:
        # By the balance this equals the supply, and it has fewer terms.
        supply_kw = model.sum_of("use_kw", island) - model.sum_of("unserved_kw", island)
        rules = []
        if settings.min_inertia_kws:
            rule = model.sum_of("inertia_kws", island) >= settings.min_inertia_kws
            rules.append(("min_inertia_kws", rule, "kWs"))
        if settings.min_units_on:
            rule = model.sum_of("units_on", island) >= settings.min_units_on
            rules.append(("min_units_on", rule, "units"))
        if settings.max_pv_wind_share is not None:
            rule = model.sum_of("pv_wind_kw", island) <= settings.max_pv_wind_share * supply_kw
            rules.append(("max_pv_wind_share", rule, "kW"))
        if settings.min_thermal_share:
            rule = model.sum_of("thermal_kw", island) >= settings.min_thermal_share * supply_kw
            rules.append(("min_thermal_share", rule, "kW"))
        for setting, rule, unit in rules:
            model.require((island[0], setting), rule, unit, kind="shared")
