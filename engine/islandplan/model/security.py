"""The floors that keep an island stable."""

from __future__ import annotations

from islandplan.model.builder import Builder
from islandplan.model.roles import Rule


def add_floors(model: Builder) -> None:
    settings = model.settings
    for island in model.system.electric.islands:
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
            model.require((island[0], setting), rule, unit, kind="shared", role=Rule.STABILITY)
