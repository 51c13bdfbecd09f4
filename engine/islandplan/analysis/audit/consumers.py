"""Prosumers, vehicles and demand response."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.audit.sizes import WHOLE_TOLERANCE
from islandplan.system.demand import DemandResponse, Fleet, Prosumer
from islandplan.system.fields import whole_steps
from islandplan.system.horizon import Series


def check(inspection: Inspection) -> None:
    system = inspection.operation.system
    for home in system.prosumers:
        _prosumer(inspection, home)
    for fleet in system.vehicles:
        _fleet(inspection, fleet)
    for bus in dict.fromkeys(charger.bus for charger in system.chargers):
        _charging_points(inspection, bus)
    for response in system.demand_response:
        _response(inspection, response)


def _prosumer(inspection: Inspection, home: Prosumer) -> None:
    operation = inspection.operation
    roof = operation.roof(home)
    for battery in operation.home_batteries(home):
        from_grid_kw = operation.column(battery, "charge_kw") - operation.column(roof, "output_kw")
        to_grid_kw = operation.column(battery, "discharge_kw") - operation.home_load_kw(home)
        inspection.limit(home.name, "battery charges from the grid", from_grid_kw)
        inspection.limit(home.name, "battery discharges into the grid", to_grid_kw)
        if home.max_kwh_per_panel is not None:
            most_kwh = (
                home.max_kwh_per_panel * operation.size_by_step(roof, "capacity_kw") / home.panel_kw
            )
            excess_kwh = operation.size_by_step(battery, "energy_kwh") - most_kwh
            inspection.limit(home.name, "battery is above max_kwh_per_panel", excess_kwh, "kWh")


def _cancels_out(
    inspection: Inspection, subject: str, rule: str, power_kw: Series, period: NDArray[np.intp]
) -> None:
    """The energy of each period is zero; a fault is reported at the period's first step."""
    energy_kwh = np.bincount(period, power_kw) * inspection.operation.system.horizon.step_h
    opens = np.diff(period, prepend=-1) != 0
    inspection.limit(subject, rule, np.abs(energy_kwh[period]) * opens, "kWh")


def _fleet(inspection: Inspection, fleet: Fleet) -> None:
    system = inspection.operation.system
    charge_kw = inspection.operation.column(fleet, "charge_kw")
    moved_kw = charge_kw - system.fixed_charging_kw(fleet)
    if fleet.charging == "fixed":
        inspection.limit(fleet.name, "fixed charging is moved", np.abs(moved_kw))
        return
    rule = "a day's charging differs from kwh_per_day"
    _cancels_out(inspection, fleet.name, rule, moved_kw, system.horizon.day)
    excess_kw = charge_kw - fleet.charge_kw * system.plugged_in(fleet)
    inspection.limit(fleet.name, "charging is above what the vehicles can take", excess_kw)


def _charging_points(inspection: Inspection, bus: str) -> None:
    operation = inspection.operation
    system = operation.system
    chargers = [(c, operation.size_by_step(c, "points")) for c in system.chargers if c.bus == bus]
    fleets = [(f, f.share_at_public_points) for f in system.vehicles if f.bus == bus]
    waiting = operation.add_up(share * system.plugged_in(fleet) for fleet, share in fleets)
    waiting -= sum(points for _, points in chargers)
    inspection.limit(bus, "vehicles outnumber the charging points", waiting, "", WHOLE_TOLERANCE)
    public_kw = operation.add_up(share * operation.column(f, "charge_kw") for f, share in fleets)
    rating_kw = sum(charger.power_kw * points for charger, points in chargers)
    inspection.limit(bus, "charging is above the power of the points", public_kw - rating_kw)


def _response(inspection: Inspection, response: DemandResponse) -> None:
    operation = inspection.operation
    horizon, name = operation.system.horizon, response.name
    responsive_kw = operation.system.responsive_kw(response)
    reduced_kw, increased_kw, shed_kw = (
        operation.column(response, quantity)
        for quantity in ("reduced_kw", "increased_kw", "shed_kw")
    )
    inspection.limit(name, "load taken off is too large", reduced_kw + shed_kw - responsive_kw)
    inspection.limit(name, "load put on is too large", increased_kw - responsive_kw)
    if response.shed_cost_per_kwh is None:
        inspection.limit(name, "load is shed, which is forbidden,", shed_kw)
    if response.window_h is None:
        inspection.limit(name, "load moves without a window_h", reduced_kw + increased_kw)
        return
    opens = np.zeros(horizon.steps, dtype=np.intp)
    for run in horizon.runs:
        opens[run.start : run.stop : max(1, whole_steps(response.window_h, horizon.step_h))] = 1
    rule = "load moved is not made up within its window"
    _cancels_out(inspection, name, rule, reduced_kw - increased_kw, np.cumsum(opens) - 1)
