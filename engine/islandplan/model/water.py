"""Desalination and its tank."""

from __future__ import annotations

from islandplan.model.builder import Builder
from islandplan.model.commitment import add_changes
from islandplan.model.formulation import Expression
from islandplan.model.levels import add_level
from islandplan.model.roles import Role
from islandplan.system.grid import Reserve
from islandplan.system.stores import Desalination


def add_desalination(model: Builder) -> None:
    for plant in model.system.desalination:
        _add_plant(model, plant)


def _add_plant(model: Builder, plant: Desalination) -> None:
    rated_kw = plant.kwh_per_m3 * model.size(plant, "capacity_m3_per_h")
    tank_m3 = model.size(plant, "tank_m3")
    draw_kw = model.power(plant, "draw_kw")
    model.require((plant.name, "capacity_m3_per_h"), draw_kw <= rated_kw)
    taken_m3_per_h = model.times(model.system.values(plant.demand_profile)) + model.sum_of(
        "water_m3_per_h", [plant.name]
    )
    stored_m3 = add_level(
        model,
        (plant.name, "stored_m3"),
        (1 / plant.kwh_per_m3) * draw_kw - taken_m3_per_h,
        tank_m3,
        unit="m3",
        scale=model.typical_kw / plant.kwh_per_m3,
        shares=(plant.min_tank_share, 1.0),
        changes_size=model.changes_size(plant, "tank_m3"),
    )
    floor_kw = _least_draw_kw(model, plant, draw_kw, rated_kw) if plant.min_load else 0.0
    model.add("use_kw", draw_kw, plant.bus)
    model.add("demand_kw", draw_kw)

    def offer(reserve: Reserve) -> Expression:
        if reserve.direction == "up":
            return draw_kw - floor_kw
        room_kw = plant.kwh_per_m3 / reserve.duration_h * (tank_m3 - stored_m3)
        return model.offer(plant, reserve, power=rated_kw - draw_kw, energy=room_kw)

    model.offers[plant.name] = offer


def _least_draw_kw(
    model: Builder, plant: Desalination, draw_kw: Expression, rated_kw: Expression
) -> Expression:
    name, most_kw = plant.name, model.most_kw(plant, "capacity_m3_per_h", plant.kwh_per_m3)
    on = model.dispatch[name, "on"] = model.binary((name, "on"), Role.ON)
    model.require((name, "off"), draw_kw <= most_kw * on)
    if model.is_constant(rated_kw):
        known_kw = sum(term.factor for term in model.terms(rated_kw))
        floor_kw = model.times(plant.min_load * known_kw, on)
    else:
        floor_kw = model.variable((name, "least draw"), model.typical_kw)
        rule = floor_kw >= plant.min_load * (rated_kw - most_kw * (1 - on))
        model.require((name, "least draw"), rule)
    model.require((name, "min_load"), draw_kw >= floor_kw)
    if plant.min_up_h:
        add_changes(model, name, on, model.earlier(on), ~model.first_step, plant.min_up_h, 0.0)
    return floor_kw
