"""Prosumers, vehicles and demand response."""

from __future__ import annotations

import math

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import require_ceiling_above, require_lifetime
from islandplan.scenario.tables.merged import Merged


def check(merged: Merged) -> None:
    for row in merged.rows("prosumers"):
        _check_home_battery(row, _check_roofs(row))
        if row.given("load_scale") and not row["load_profile"]:
            row.needs("load_scale", "load_profile", "a load_profile. Name the homes' own use.")
    for row in merged.rows("vehicles"):
        _check_fleet(row)
    for row in merged.rows("demand_response"):
        if row["shift_cost_per_kwh"] and not row["window_h"]:
            row.needs("shift_cost_per_kwh", "window_h", "a window_h. Give that too.")
        elif not row["window_h"] and row["shed_cost_per_kwh"] is None:
            message = "This load can neither move nor be shed. Give window_h or shed_cost_per_kwh."
            row.warn(("window_h", "shed_cost_per_kwh"), message)


def _check_roofs(row: Row) -> float:
    """Returns the most PV that there can be."""
    require_ceiling_above(row, "pv_kw")
    ceilings = [] if row["max_pv_kw"] is None else [row["max_pv_kw"]]
    if row["roof_m2"] is not None:
        panels = row["roof_m2"] / row["panel_m2"]
        if not math.isfinite(panels):
            row.refuse("panel_m2", f"{figure(row['panel_m2'])} is too small. Check its unit.")
            return math.inf
        ceilings.append(math.floor(panels + 1e-9) * row["panel_kw"])
        if row["pv_kw"] > ceilings[-1] * (1 + 1e-9):
            row.error(
                ("roof_m2", "pv_kw", "panel_m2", "panel_kw"),
                f"{figure(row['roof_m2'])} m2 of roofs hold {figure(ceilings[-1])} kW, less than "
                f"the pv_kw of {figure(row['pv_kw'])}. The roofs count old and new: raise roof_m2.",
            )
    elif row.given("panel_m2"):
        row.needs("panel_m2", "roof_m2", "a roof_m2. Give that too, or leave this blank.")
    most_kw = max(row["pv_kw"], min(ceilings, default=0.0))
    if most_kw > row["pv_kw"]:
        require_lifetime(row, "pv_capex_per_kw")
    elif row["pv_capex_per_kw"] and not {"max_pv_kw", "roof_m2"} & row.cells.keys():
        message = "pv_capex_per_kw is not paid: no PV may be added. Give max_pv_kw or roof_m2."
        row.warn(("pv_capex_per_kw", "max_pv_kw", "roof_m2"), message)
    return most_kw


def _check_home_battery(row: Row, most_pv_kw: float) -> None:
    require_ceiling_above(row, "battery_kwh")
    existing, ceiling, per_panel = (
        row["battery_kwh"],
        row["max_battery_kwh"],
        row["max_kwh_per_panel"],
    )
    grows = bool(per_panel) if ceiling is None else ceiling > existing
    if (
        grows
        and row["battery_lifetime_years"] is None
        and "battery_lifetime_years" not in row.broken
    ):
        require_lifetime(row, "battery_capex_per_kwh")
    allowed_kwh = per_panel * most_pv_kw / row["panel_kw"] if per_panel else 0.0
    if per_panel is not None and existing > allowed_kwh * (1 + 1e-9):
        row.error(
            ("max_kwh_per_panel", "battery_kwh", "pv_kw", "max_pv_kw", "roof_m2", "panel_kw"),
            f"{figure(per_panel)} kWh a panel allows {figure(allowed_kwh)} kWh, less than the "
            f"battery_kwh of {figure(existing)}. Raise it, or leave it blank.",
        )
    if (grows or existing) and not row["load_profile"]:
        message = f"The batteries of {quoted(row.name)} serve only the homes, which use nothing."
        row.warn("load_profile", f"{message} Name the series of their own use.")
    ceilings = {"max_battery_kwh", "max_kwh_per_panel"}
    if row["battery_capex_per_kwh"] and not ceilings & row.cells.keys():
        message = "battery_capex_per_kwh is not paid: none may be added. Give max_battery_kwh."
        row.warn(("battery_capex_per_kwh", *sorted(ceilings)), message)


def _check_fleet(row: Row) -> None:
    if row["public_share"] is not None and row["density_per_km2"]:
        row.needs("density_per_km2", "public_share", "a blank public_share. Keep one of them.")
    if row.given("density_limit_per_km2") and not row["density_per_km2"]:
        row.needs("density_limit_per_km2", "density_per_km2", "a density_per_km2. Give that too.")
