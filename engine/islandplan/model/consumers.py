"""Prosumers, vehicles with their charging points, and demand response."""

from __future__ import annotations

import numpy as np

from islandplan.model.builder import TIE_BREAK_DUMP, Builder
from islandplan.model.formulation import Amount
from islandplan.model.levels import add_backlog
from islandplan.model.roles import Role
from islandplan.system import stages
from islandplan.system.demand import DemandResponse, Fleet
from islandplan.system.fields import whole_steps
from islandplan.system.horizon import Series
from islandplan.system.parts import has_battery


def add_prosumers(model: Builder) -> None:
    """Their load, roofs and batteries are parts of their own; these rules tie them together."""
    system = model.system
    for home in filter(has_battery, system.prosumers):
        roof, battery = f"{home.name}/pv", f"{home.name}/battery"
        own = [load for load in system.loads if load.part_of == (home.TABLE, home.name)]
        own_kw = model.sum(model.times(system.load_kw(load)) for load in own)
        rule = model.dispatch[battery, "charge_kw"] <= model.dispatch[roof, "output_kw"]
        model.require((battery, "charges from the roof"), rule, kind="shared")
        rule = model.dispatch[battery, "discharge_kw"] <= own_kw
        model.require((battery, "serves the homes"), rule, kind="shared")
        if home.max_kwh_per_panel is not None:
            most_kwh = home.max_kwh_per_panel / home.panel_kw * model.sizes[roof, "capacity_kw"]
            rule = model.sizes[battery, "energy_kwh"] <= most_kwh
            model.require_standing((home.name, "max_kwh_per_panel"), rule, "kWh")


def add_vehicles(model: Builder) -> None:
    for fleet in model.system.vehicles:
        _add_fleet(model, fleet)
    for bus in dict.fromkeys(charger.bus for charger in model.system.chargers):
        _add_points(model, bus)


def _add_fleet(model: Builder, fleet: Fleet) -> None:
    fixed_kw, day = model.system.fixed_charging_kw(fleet), model.horizon.day
    if fleet.charging == "fixed":
        charge_kw = model.dispatch[fleet.name, "charge_kw"] = model.times(fixed_kw)
        model.add("interruptible_kw", charge_kw, fleet.bus)
    else:
        charge_kw = model.power(
            fleet, "charge_kw", fleet.charge_kw * model.system.plugged_in(fleet)
        )
        day_ends = np.diff(day, append=day[-1] + 1) > 0
        day_kwh = np.bincount(day, fixed_kw * model.step_h)[day]
        put_off_kw = model.times(fixed_kw) - charge_kw
        add_backlog(model, (fleet.name, "kwh_per_day"), put_off_kw, day_ends, day_kwh)
    model.add("use_kw", charge_kw, fleet.bus)
    model.add("demand_kw", charge_kw)


def _add_points(model: Builder, bus: str) -> None:
    system = model.system
    chargers = [charger for charger in system.chargers if charger.bus == bus]
    fleets = [fleet for fleet in system.vehicles if fleet.bus == bus]
    name = chargers[0].name
    plugged_in = sum(fleet.share_at_public_points * system.plugged_in(fleet) for fleet in fleets)
    points = model.sum(model.size(charger, "points") for charger in chargers)
    needed = model.times(np.ceil(_peak_of_stage(model, plugged_in) - 1e-9))
    model.require_standing((name, "a point for each vehicle"), points >= needed, "points")
    rated_kw = model.sum(charger.power_kw * model.size(charger, "points") for charger in chargers)
    public_kw = model.sum(
        fleet.share_at_public_points * model.dispatch[fleet.name, "charge_kw"] for fleet in fleets
    )
    label = (name, "power of the points")
    if model.is_constant(public_kw):
        peak_kw = _peak_of_stage(model, sum(term.factor for term in model.terms(public_kw)))
        model.require_standing(label, rated_kw >= model.times(peak_kw), "kW")
    else:
        model.require(label, public_kw <= rated_kw)


def _peak_of_stage(model: Builder, values: Amount) -> Series:
    peaks = np.zeros(model.horizon.steps) + values
    for years in stages.stretches(model.system, *model.system.sizes):
        within = model.in_years(years)
        peaks[within] = peaks[within].max()
    return peaks


def add_demand_response(model: Builder) -> None:
    for response in model.system.demand_response:
        _add_response(model, response)


def _add_response(model: Builder, response: DemandResponse) -> None:
    responsive_kw = model.system.responsive_kw(response)
    moves, sheds = response.window_h is not None, response.shed_cost_per_kwh is not None
    reduced_kw = model.power(
        response, "reduced_kw", responsive_kw * moves, tie_break=TIE_BREAK_DUMP / 10
    )
    increased_kw = model.power(response, "increased_kw", responsive_kw * moves)
    shed_kw = model.power(response, "shed_kw", responsive_kw * sheds, role=Role.SHED)
    if moves and sheds:
        rule = reduced_kw + shed_kw <= model.times(responsive_kw)
        model.require((response.name, "capacity_kw"), rule)
    if response.window_h is not None:
        length = max(1, whole_steps(response.window_h, model.step_h))
        window_ends = model.steps_into_run % length == length - 1
        most_kwh = float(responsive_kw.max()) * length * model.step_h
        put_off_kw = reduced_kw - increased_kw
        add_backlog(model, (response.name, "window_h"), put_off_kw, window_ends, most_kwh)
    model.pay(response.shift_cost_per_kwh, reduced_kw)
    model.pay(response.shed_cost_per_kwh or 0.0, shed_kw)
    model.add("use_kw", increased_kw - reduced_kw - shed_kw, response.bus)
    model.add("interruptible_kw", -reduced_kw - shed_kw, response.bus)
    model.add("shed_kw", shed_kw)
    model.offers[response.name] = lambda reserve: (
        model.times(responsive_kw) - reduced_kw - shed_kw
        if reserve.direction == "up"
        else model.times(responsive_kw * moves) - increased_kw
    )
