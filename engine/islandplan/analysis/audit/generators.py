"""Generators: output, on and off, minimum times, ramps and the order of curtailment."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.switching import ROUNDING_H, switches
from islandplan.system.generators import Generator
from islandplan.system.island import System
from islandplan.system.stores import Desalination


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    for generator in operation.system.generators:
        name, output_kw = generator.name, operation.column(generator, "output_kw")
        available_kw = operation.available_kw(generator) * operation.on(generator)
        inspection.limit(name, "output is above what is available", output_kw - available_kw)
        if generator.is_unit:
            _unit(inspection, generator)
        else:
            unused_kw = (available_kw - output_kw) * operation.system.must_run(generator)
            inspection.limit(name, "must run, but is curtailed", unused_kw)
        _ramps(inspection, generator)
    _curtailment_order(inspection)


def _unit(inspection: Inspection, unit: Generator) -> None:
    operation = inspection.operation
    on, must_run = operation.on(unit), operation.system.must_run(unit, operation.availability(unit))
    short_kw = operation.minimum_kw(unit) - operation.column(unit, "output_kw")
    inspection.limit(unit.name, "output is below min_load", short_kw)
    inspection.never(unit.name, "is on while not available", ~operation.can_run(unit) & (on > 0))
    inspection.never(unit.name, "must run, but is off", must_run & (on < 1))
    minimum_times(inspection, unit, unit.min_up_h, unit.min_down_h)


def minimum_times(
    inspection: Inspection, part: Generator | Desalination, up_h: float, down_h: float
) -> None:
    changes, steps = switches(inspection.operation, part), inspection.operation.system.horizon.steps
    for rule, least_h, ended in (
        ("stops before min_up_h is over", up_h, ~changes.is_start),
        ("starts before min_down_h is over", down_h, changes.is_start),
    ):
        early_h = changes.by_step(np.where(ended, least_h - changes.held_h, 0.0), steps)
        inspection.limit(part.name, rule, early_h, "h", ROUNDING_H)


def _ramps(inspection: Inspection, generator: Generator) -> None:
    operation = inspection.operation
    horizon = operation.system.horizon
    for rule, ramp_kw_per_h, sign in (
        ("output rises faster than ramp_up_kw_per_h", generator.ramp_up_kw_per_h, 1),
        ("output falls faster than ramp_down_kw_per_h", generator.ramp_down_kw_per_h, -1),
    ):
        if ramp_kw_per_h is None:
            continue
        ramp_kw = ramp_kw_per_h * horizon.step_h
        minimum_kw = generator.min_load * generator.rated_kw
        switched = np.diff(operation.on(generator), prepend=0.0) != 0
        allowed_kw = np.where(switched, max(minimum_kw, ramp_kw), ramp_kw)
        change_kw = sign * np.diff(operation.column(generator, "output_kw"), prepend=0.0)
        firsts = [run.start for run in horizon.runs]
        change_kw[firsts] = 0.0
        if sign > 0 and generator.is_unit and (generator.initial_status_h or 0.0) < 0:
            change_kw[firsts] = operation.column(generator, "output_kw")[firsts]
            allowed_kw[firsts] = max(minimum_kw, ramp_kw)
        inspection.limit(generator.name, rule, change_kw - allowed_kw)


def _curtailment_order(inspection: Inspection) -> None:
    operation = inspection.operation
    system = operation.system
    if len({generator.curtailment_priority for generator in system.generators}) < 2:
        return
    free = [(g, _likeness(system, g)) for g in system.generators if _is_free(system, g)]
    for (first, likeness), (last, other_likeness) in permutations(free, 2):
        if likeness == other_likeness and first.curtailment_priority < last.curtailment_priority:
            could_give_way_kw = operation.column(first, "output_kw") * ~system.must_run(first)
            inspection.limit(
                last.name,
                f"is curtailed ahead of {first.name}, against curtailment_priority,",
                np.minimum(could_give_way_kw, operation.curtailed_kw(last)),
            )


def _is_free(system: System, plant: Generator) -> bool:
    """Whether its output can be traded for that of a like plant with no rule noticing."""
    may_trip = any(plant in system.at_risk(reserve) for reserve in system.reserves)
    return not (
        plant.is_unit
        or plant.table != "generators"
        or plant.fuel
        or plant.ramp_up_kw_per_h
        or plant.ramp_down_kw_per_h
        or plant.min_output_kwh_per_year
        or plant.max_output_kwh_per_year is not None
        or may_trip
    )


def _likeness(system: System, plant: Generator) -> tuple[object, ...]:
    return (
        plant.bus,
        round(plant.variable_cost_per_kwh - plant.curtailment_cost_per_kwh, 12),
        system.renewable_share(plant),
        plant.is_pv_or_wind or plant.kind,
        [plant in system.providers(reserve) for reserve in system.reserves],
    )
