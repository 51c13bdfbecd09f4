"""Generators: output, fuel, curtailment, ramps and yearly limits."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from islandplan.model.builder import TIE_BREAK_DUMP, Builder, Unit
from islandplan.model.commitment import Status, add_status, free_to_start, has_chosen_age
from islandplan.model.converters import may_burn_for_heat, recover
from islandplan.model.formulation import Expression
from islandplan.model.roles import Role, Rule
from islandplan.model.wear import add_wear
from islandplan.system import stages
from islandplan.system.generators import Generator
from islandplan.system.grid import Reserve
from islandplan.system.horizon import Series


def add_generators(model: Builder) -> None:
    for plant in model.system.generators:
        _add_generator(model, plant)
    _add_yearly_limits(model)


def _add_generator(model: Builder, plant: Generator) -> None:
    system = model.system
    if plant.is_unit:
        status = add_status(model, plant)
        output_kw, fuel_per_h = _unit_output(model, plant, status)
        top_kw = _unit_top_kw(model, plant, status, output_kw)
        floor_kw = plant.min_load * plant.rated_kw * status.on
        model.pay(plant.no_load_cost_per_h + plant.running_cost_per_h, status.on)
        running_kw = plant.rated_kw * status.on
        add_wear(model, plant.sizes[0], running_kw, plant.lifetime_running_h, "lifetime_running_h")
        model.add("units_on", status.on, plant.bus)
        model.add("inertia_kws", plant.inertia_s * plant.rated_kw * status.on, plant.bus)
    else:
        status, floor_kw = None, 0.0
        top_kw = _available_kw(model, plant)
        output_kw = model.power(plant, "output_kw", tie_break=_tie_break(model, plant))
        fuel_per_h = plant.fuel_per_kwh * output_kw
        model.require((plant.name, "available output"), output_kw <= top_kw)
        model.require((plant.name, "must_run"), output_kw >= top_kw, when=system.must_run(plant))
        model.pay(plant.curtailment_cost_per_kwh, top_kw - output_kw)
    _add_ramps(model, plant, output_kw, status)
    model.pay(plant.variable_cost_per_kwh, output_kw)
    if fuel := system.fuel_of(plant):
        model.add("bought_per_h", model.times(system.fuel_price(fuel), fuel_per_h))
        model.add("co2_kg_per_h", fuel.co2_kg_per_unit * fuel_per_h)
        model.add("fuel_per_h", fuel_per_h, fuel.name)
        if plant.heat_bus:
            recover(model, plant, (fuel.kwh_per_unit or 0.0) * fuel_per_h - output_kw)
    model.add("supply_kw", output_kw, plant.bus)
    model.add("output_kw", output_kw, plant.row)
    if not system.is_electric(plant.bus):
        return
    renewable_share = system.renewable_share(plant)
    model.add("renewable_kw", renewable_share * output_kw, plant.bus)
    model.add("non_renewable_kw", (1 - renewable_share) * output_kw)
    if plant.is_pv_or_wind:
        model.add("pv_wind_kw", output_kw, plant.bus)
        model.add(f"available_{plant.kind}_kw", _available_kw(model, plant), plant.bus)
    if plant.kind == "thermal":
        model.add("thermal_kw", output_kw, plant.bus)
    _add_offers(model, plant, status, {"up": top_kw - output_kw, "down": output_kw - floor_kw})


def _available_kw(model: Builder, plant: Generator) -> Expression:
    return model.aged(plant, "capacity_kw", partial(model.system.availability, plant))


def _unit_top_kw(
    model: Builder, unit: Generator, status: Status, output_kw: Expression
) -> Expression:
    best_kw = model.times(stages.best_availability(model.system, unit) * unit.rated_kw, status.on)
    if not has_chosen_age(model, unit):
        return best_kw
    top_kw = model.variable((unit.name, "available kw"), model.typical_kw)
    model.require((unit.name, "available while on"), top_kw <= best_kw)
    model.require((unit.name, "available at its age"), top_kw <= _available_kw(model, unit))
    model.require((unit.name, "available output"), output_kw <= top_kw)
    return top_kw


def _if_standing_kw(
    model: Builder, unit: Generator, reserve: Reserve, offer_kw: Expression
) -> Expression:
    """An offer while off, held to what the plan has standing in each year."""
    size, system = unit.sizes[0], model.system
    if not (model.changes_size(unit, "capacity_kw") and (size.can_grow or size.may_retire)):
        return offer_kw

    def usable(year: int) -> Series:
        available = system.availability(unit, year)
        return available * system.can_run(unit, available)

    name, quantity = unit.name, f"offer to {reserve.name} while off"
    held_kw = model.variable((name, quantity), model.typical_kw, role=Role.OFFER)
    model.require((name, quantity), held_kw <= offer_kw)
    model.require(
        (name, f"size behind its {quantity}"), held_kw <= model.aged(unit, "capacity_kw", usable)
    )
    return held_kw


def _add_offers(
    model: Builder, plant: Generator, status: Status | None, room_kw: dict[str, Expression]
) -> None:
    is_free = cache(lambda: free_to_start(model, plant, status) if status else 0.0)

    def offer(reserve: Reserve) -> Expression:
        offer_kw, minutes = room_kw[reserve.direction], reserve.response_minutes
        if minutes is None or not plant.rated_kw:
            return offer_kw
        kw_per_minute = (getattr(plant, f"ramp_{reserve.direction}_kw_per_h") or np.inf) / 60
        least_kw, moved_kw = plant.min_load * plant.rated_kw, kw_per_minute * minutes
        if moved_kw < plant.rated_kw - least_kw:
            in_time_kw = moved_kw * status.on if status else moved_kw
            offer_kw = model.offer(plant, reserve, power=offer_kw, ramp=in_time_kw)
        if not reserve.awaits_start_of(plant):
            return offer_kw
        reached_kw = stages.best_availability(model.system, plant) * plant.rated_kw
        if moved_kw < np.inf:
            ramped_kw = moved_kw - kw_per_minute * (plant.start_minutes or 0.0)
            reached_kw = np.minimum(reached_kw, min(moved_kw, max(least_kw, ramped_kw)))
        return offer_kw + _if_standing_kw(model, plant, reserve, model.times(reached_kw, is_free()))

    model.offers[plant.name] = offer


def _unit_output(model: Builder, plant: Generator, status: Status) -> tuple[Expression, Expression]:
    """Output is the minimum load plus the pieces of the fuel curve above it."""
    name, rated_kw = plant.name, plant.rated_kw
    available = stages.best_availability(model.system, plant)
    curve = plant.fuel_curve or tuple(
        (load, plant.fuel_no_load_per_h + plant.fuel_per_kwh * load * rated_kw)
        for load in (plant.min_load, 1.0)
    )
    if model.is_ruled and len(curve) > 2 and not plant.heat_bus:  # heat needs the true curve
        return _output_by_chord(model, plant, status, curve)
    fuel = model.system.fuel_of(plant)
    # Where burning more can pay, no piece would wait for the one below it without a binary.
    burning_pays = bool(
        (fuel and (model.system.fuel_price(fuel).min() <= 0 or fuel.min_use_per_year))
        or may_burn_for_heat(model.system, plant)
        # A simulation must have the same columns whatever its forecast says.
        or (model.is_simulated and plant.heat_bus)
    )
    output_kw, fuel_per_h = plant.min_load * rated_kw * status.on, curve[0][1] * status.on
    binaries, pieces, reached = [(name, "on")], [], status.on
    section: list[tuple[Expression, float]] = []
    last_slope = -np.inf
    for number, ((load, burnt), (next_load, next_burnt)) in enumerate(pairwise(curve), 1):
        width_kw = (next_load - load) * rated_kw
        if width_kw <= 0:
            continue
        slope = (next_burnt - burnt) / width_kw
        if section and (burning_pays or slope < last_slope - 1e-12 or last_slope < 0):
            binaries.append((name, f"above point {number}"))
            reached = model.binary(binaries[-1], Role.ABOVE_BEND)
            for place, (below_kw, full_kw) in enumerate(section, number - len(section)):
                model.require((name, f"piece {place} is full"), below_kw >= full_kw * reached)
            section = []
        pieces.append((name, f"piece {number} kw"))
        piece_kw = model.variable(pieces[-1], model.typical_kw, role=Role.SEGMENT)
        usable_kw = np.clip((available - load) * rated_kw, 0.0, width_kw)
        model.require(
            (name, f"end of piece {number}"),
            piece_kw <= model.times(usable_kw, reached),
            role=Rule.SEGMENT_END,
        )
        section.append((piece_kw, width_kw))
        output_kw, fuel_per_h = output_kw + piece_kw, fuel_per_h + slope * piece_kw
        last_slope = slope
    model.units[name] = Unit(tuple(binaries), tuple(pieces))
    model.dispatch[name, "output_kw"] = output_kw
    return output_kw, fuel_per_h


def _output_by_chord(
    model: Builder, plant: Generator, status: Status, curve: tuple[tuple[float, float], ...]
) -> tuple[Expression, Expression]:
    """A rule ranks a fuel curve by the line between its ends. The bends follow from the output."""
    straight = replace(plant, fuel_curve=(curve[0], curve[-1]))
    output_kw, fuel_per_h = _unit_output(model, straight, status)
    points = [(load * plant.rated_kw, burnt) for load, burnt in curve]
    if points[-1][0] <= points[0][0]:
        return output_kw, fuel_per_h
    last_slope = (points[-1][1] - points[0][1]) / (points[-1][0] - points[0][0])
    for number, ((kw, burnt), (next_kw, next_burnt)) in enumerate(pairwise(points), 1):
        if next_kw > kw:
            slope = (next_burnt - burnt) / (next_kw - kw)
            above_kw = model.positive_part((plant.name, f"above point {number}"), output_kw - kw)
            fuel_per_h, last_slope = fuel_per_h + (slope - last_slope) * above_kw, slope
    return output_kw, fuel_per_h


def _add_ramps(
    model: Builder, plant: Generator, output_kw: Expression, status: Status | None
) -> None:
    rise_kw, least_kw = output_kw - model.earlier(output_kw), plant.min_load * plant.rated_kw
    for column, sign in (("ramp_up_kw_per_h", 1), ("ramp_down_kw_per_h", -1)):
        if (rate := getattr(plant, column)) is None:
            continue
        allowed_kw = step_kw = rate * model.step_h
        if status:
            along, against = (status.start, status.stop)[::sign]
            stays_on = status.on - status.start
            allowed_kw = step_kw * stays_on + max(least_kw, step_kw) * along - least_kw * against
        model.require(
            (plant.name, column),
            sign * rise_kw <= allowed_kw,
            when=~model.first_step,
            role=Rule.RAMP,
        )
        if status and sign > 0 and (plant.initial_status_h or 0.0) < 0:
            from_rest = output_kw <= max(least_kw, step_kw) * status.on
            model.require((plant.name, f"{column} from rest"), from_rest, when=model.first_step)


def _tie_break(model: Builder, plant: Generator) -> float:
    """Among plans of one cost, the least is curtailed, and that by `curtailment_priority`."""
    priorities = sorted({other.curtailment_priority for other in model.system.generators})
    rank = priorities.index(plant.curtailment_priority) + 0.5 * plant.is_pv_or_wind
    return -TIE_BREAK_DUMP * rank / len(priorities)


def _add_yearly_limits(model: Builder) -> None:
    for name, plant in {plant.row: plant for plant in model.system.generators}.items():
        limits = plant.min_output_kwh_per_year, plant.max_output_kwh_per_year
        _limit_each_year(model, name, "output_kwh_per_year", "output_kw", limits, "kWh")
    for fuel in model.system.fuels:
        limits = fuel.min_use_per_year, fuel.max_use_per_year
        _limit_each_year(model, fuel.name, "use_per_year", "fuel_per_h", limits, fuel.unit)


def _limit_each_year(
    model: Builder,
    name: str,
    column: str,
    amount: str,
    limits: tuple[float, float | None],
    unit: str,
) -> None:
    least, most = limits
    if not least and most is None:
        return
    for year in model.horizon.years:
        in_year = model.in_year(year, model.sum_of(amount, [name]))
        rules = {"min": in_year >= least} if least else {}
        rules |= {} if most is None else {"max": in_year <= most}
        for end, rule in rules.items():
            label = (name, f"{end}_{column} in {year.label}")
            model.require_once(label, rule, unit, target=f"{name}.{end}_{column}")
