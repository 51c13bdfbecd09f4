"""Reserves, and the rules that keep each island stable in every step."""

from __future__ import annotations

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.reserves import position
from islandplan.analysis.stability import stability_rules

_BREACHES = {
    "min_units_on": "units on are below",
    "min_inertia_kws": "inertia is below",
    "min_thermal_share": "thermal output is below",
    "max_pv_wind_share": "PV and wind are above",
}


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    for reserve in operation.system.reserves:
        shortfall_kw = operation.column(reserve, "shortfall_kw")
        missing_kw = position(operation, reserve).missing_kw
        inspection.limit(
            reserve.name, "offers fall short of the reserve", missing_kw - shortfall_kw
        )
        if operation.system.settings.reserve_shortfall_cost_per_kwh is None:
            inspection.limit(reserve.name, "reserve is short, which is forbidden,", shortfall_kw)
    for buses in operation.system.electric.islands:
        for rule in stability_rules(operation, buses):
            breach = f"{_BREACHES[rule.setting]} {rule.setting}"
            unit, tolerance = ("", 0.5) if rule.unit == "units" else (rule.unit, None)
            inspection.limit(", ".join(buses), breach, -rule.spare, unit, tolerance)
