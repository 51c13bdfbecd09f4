"""What joins one carrier to another: converters, and heat recovered from what burns."""

from __future__ import annotations

import numpy as np

from islandplan.model.builder import TIE_BREAK_DUMP, Builder
from islandplan.model.formulation import Expression
from islandplan.system.component import Recovering
from islandplan.system.generators import Generator
from islandplan.system.grid import Converter
from islandplan.system.horizon import Series
from islandplan.system.island import System


def add_converters(model: Builder) -> None:
    for converter in model.system.converters:
        _add_converter(model, converter)


def _add_converter(model: Builder, converter: Converter) -> None:
    system, capacity_kw = model.system, model.size(converter, "capacity_kw")
    input_kw = model.power(converter, "input_kw", tie_break=TIE_BREAK_DUMP)
    model.require((converter.name, "capacity_kw"), input_kw <= capacity_kw)
    model.pay(converter.variable_cost_per_kwh, input_kw)
    model.add("use_kw", input_kw, converter.from_bus)
    output_kw = model.times(system.values(converter.efficiency), input_kw)
    model.add("supply_kw", output_kw, converter.to_bus)
    if system.is_electric(converter.from_bus):
        model.add("converted_kw", input_kw)
    model.offers[converter.name] = lambda reserve: (
        input_kw if reserve.direction == "up" else capacity_kw - input_kw
    )


def recover(model: Builder, part: Recovering, lost_kw: Expression) -> None:
    if part.heat_bus:
        model.add("supply_kw", part.heat_recovery * lost_kw, part.heat_bus)


def may_burn_for_heat(system: System, engine: Generator) -> bool:
    """Whether it could pay to waste fuel for the heat that is recovered.

    It cannot where boilers that are always free to run can meet the whole load with less.
    """
    fuel, buses = system.fuel_of(engine), system.island_of(engine.heat_bus)
    if not (fuel and engine.heat_bus and engine.heat_recovery):
        return False
    if any(c.from_bus in buses for c in system.converters) or len(buses) > 1:
        return True
    wasted_per_kwh = 1 / (engine.heat_recovery * (fuel.kwh_per_unit or 1.0))

    def firm_kw(boiler: Generator) -> Series:
        saved = (wasted_per_kwh - boiler.fuel_per_kwh) * system.fuel_price(fuel)
        is_held = boiler.is_unit or boiler.ramp_up_kw_per_h or boiler.ramp_down_kw_per_h
        is_held = is_held or boiler.max_output_kwh_per_year is not None or boiler.sizes[0].may_leave
        is_cheaper = saved > max(boiler.variable_cost_per_kwh, 0.0)
        return boiler.capacity_kw * system.availability(boiler) * is_cheaper * (not is_held)

    boilers = (g for g in system.generators if g.bus in buses and g.fuel == engine.fuel)
    return bool(np.any(sum(map(firm_kw, boilers)) < system.bus_load_kw(*buses)))
