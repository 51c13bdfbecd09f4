"""Engines and plants: what PyPSA's own attributes can say of them, and rules for the rest."""

from itertools import pairwise

import numpy as np

from islandplan.system.fields import whole_steps

KILO = 1000.0
LONG_AGO = 10_000  # steps: no minimum time is left of the state before the horizon


def fuel_pieces(plant):
    """The fuel an hour that the first piece would burn at 0 kW, and each piece's kW and slope."""
    points = [(load * plant.rated_kw, burnt) for load, burnt in plant.fuel_curve]
    pieces = [(a, (more - burnt) / (b - a)) for (a, burnt), (b, more) in pairwise(points) if b > a]
    if not points:
        return plant.fuel_no_load_per_h, [(0.0, plant.fuel_per_kwh)]
    pieces = pieces or [(points[0][0], 0.0)]
    return points[0][1] - pieces[0][0] * pieces[0][1], pieces


def cold_extra_cost(unit):
    return 0.0 if unit.cold_start_cost is None else unit.cold_start_cost - unit.start_cost


def time_attributes(unit, step_h):
    least = int(cold_extra_cost(unit) > 0)  # see `cold_starts`
    before = LONG_AGO if unit.initial_status_h is None else round(unit.initial_status_h / step_h)
    return {
        "min_up_time": max(least, whole_steps(unit.min_up_h, step_h)),
        "min_down_time": max(least, whole_steps(unit.min_down_h, step_h)),
        "up_time_before": max(0, before),
        "down_time_before": max(0, -before),
    }


def ramp_attributes(plant, step_h):
    attributes = {}
    for way, change in (("up", "start_up"), ("down", "shut_down")):
        if (kw_per_h := getattr(plant, f"ramp_{way}_kw_per_h")) and plant.rated_kw:
            attributes[f"ramp_limit_{way}"] = share = min(1.0, kw_per_h * step_h / plant.rated_kw)
            if plant.is_unit:
                attributes[f"ramp_limit_{change}"] = max(plant.min_load, share)
    return attributes


def free_first_step(model):
    """Ours has no ramp into the first step, and no stop there unless it was on for certain."""
    if not model.system.units:
        return
    constraints, is_first = model.m.constraints, model.by_step(model.snapshots == 0)
    stops = constraints["Generator-com-transition-shut-down"]
    is_known = stops.rhs["name"].isin([u.name for u in model.system.units if u.initial_status_h])
    stops.update(rhs=stops.rhs * is_known)
    if "Generator-p-ramp_limit_up" in constraints:
        rises = constraints["Generator-p-ramp_limit_up"]
        most_mw = max(unit.rated_kw for unit in model.system.units) / KILO
        rises.update(rhs=rises.rhs + most_mw * is_first)


def fuel_curves(model):
    """Output above each bend pays the rise in slope; the first piece is in `marginal_cost`.

    PyPSA's own piecewise cost gives a committable generator more binaries in every step. A convex
    curve needs none, and with the bend scaled by the status this is its tightest form.
    """
    for unit in model.system.units:
        price = KILO * model.network.fuel_price(unit) * model.network.cost_h
        for (_, slope), (bend_kw, steeper) in pairwise(fuel_pieces(unit)[1]):
            if steeper > slope:
                above = model.new_by_step()
                model.at_most(model.power(unit.name) - bend_kw / KILO * model.on(unit), above)
                model.cost += model.total(above, (steeper - slope) * price)


def cold_starts(model):
    """A start is cold unless a stop came shortly before.

    PyPSA bounds its starts and stops only from below, so a unit could feign a stop to stay warm.
    The equation here, with minimum times of at least a step, leaves only the true ones.
    """
    horizon = model.system.horizon
    for unit in (unit for unit in model.system.units if cold_extra_cost(unit)):
        start, stop = (model.of(f"Generator-{v}", unit.name) for v in ("start_up", "shut_down"))
        on, before_h = model.on(unit), unit.initial_status_h or 0.0
        change = start - stop - on + _earlier(on, 1)
        model.m.add_constraints(change == 0, mask=model.by_step(model.snapshots > 0))
        if before_h <= 0:
            model.at_most(stop.isel(snapshot=0, drop=True), 0)
        warm_steps = int(unit.cold_start_after_h / horizon.step_h + 1e-9)
        stopped = sum(_earlier(stop, lag) for lag in range(1, min(warm_steps + 1, horizon.steps)))
        off_h = np.arange(horizon.steps) * horizon.step_h - before_h
        is_still_warm = (before_h < 0) & (off_h <= unit.cold_start_after_h + 1e-9)
        cold = model.new_by_step()
        model.at_most(1 * start - stopped, cold)
        model.cost += model.total(
            cold, cold_extra_cost(unit) * horizon.cost_weight * ~is_still_warm
        )


def _earlier(variable, steps):
    return variable.to_linexpr().shift(snapshot=steps).fillna(0)


def forced_status(model):
    for unit in model.system.units:
        if (must_run := model.system.must_run(unit)).any():
            model.at_most(model.by_step(1.0 * must_run), model.on(unit))
        if not (can_run := model.system.can_run(unit)).all():
            model.at_most(model.on(unit), model.by_step(1.0 * can_run))


def security(model):
    system, settings = model.system, model.system.settings
    if settings.min_units_on:
        model.at_most(settings.min_units_on, sum(model.on(unit) for unit in system.units))
    if settings.min_inertia_kws:
        spinning = [u.inertia_s * u.rated_kw / KILO * model.on(u) for u in system.units]
        stores = [s.inertia_s * model.size(s.name, "power_kw") for s in system.storage]
        model.at_most(settings.min_inertia_kws / KILO, sum(spinning + stores))
