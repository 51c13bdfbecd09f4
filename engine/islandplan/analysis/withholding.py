"""Load that a plan leaves unserved although plant could serve it, and the targets that gain."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from islandplan.analysis.operation import Operation, ratio
from islandplan.analysis.totals import Totals, mean_totals, totals_by_year
from islandplan.system import stages
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series

# Of demand, or about an hour of the mean load a year: less cannot carry a target.
_NOTABLE_SHARE = 1e-4
_DIESEL_KG_PER_KWH = 0.7  # where a plan burns nothing that would show its own


@dataclass(frozen=True)
class Withholding:
    targets: tuple[str, ...]  # the settings that would be missed with that load served
    withheld_kwh: float  # in the mean year
    unavoidable_share: float  # of demand: what is unserved because nothing could serve it


@dataclass(frozen=True)
class Shedding:
    kwh: float  # in the mean year, as `hours`
    hours: float
    is_all: bool  # no other load goes unserved


def chosen_shedding(operation: Operation) -> Shedding | None:
    """Load left unserved at a bus where plant that no yearly limit holds back could serve it."""
    system = operation.system.electric
    unserved_kw, chosen_kw = operation.total(system.buses, "unserved_kw"), operation.add_up(())
    if operation.mean_year(unserved_kw) < 1:
        return None
    for bus in system.buses:
        idle_kw = operation.add_up(
            _idle_kw(operation, plant) for plant in system.generators if plant.bus == bus.name
        )
        chosen_kw += np.minimum(operation.column(bus, "unserved_kw"), idle_kw)
    if (kwh := operation.mean_year(chosen_kw)) < 1:
        return None
    hours = operation.hours_a_year(chosen_kw > operation.tolerance_kw)
    return Shedding(kwh, hours, bool((unserved_kw - chosen_kw).max() <= operation.tolerance_kw))


def _idle_kw(operation: Operation, plant: Generator) -> Series:
    system, output_kw = operation.system, operation.column(plant, "output_kw")
    fuel = system.fuel_of(plant)
    is_rationed = plant.max_output_kwh_per_year is not None or (
        fuel is not None and fuel.max_use_per_year is not None
    )
    if plant.is_pv_or_wind or is_rationed:
        return system.values(0.0)
    spare_kw = np.maximum(0.0, operation.available_kw(plant) - output_kw)
    if system.reserves or plant.ramp_up_kw_per_h is not None:  # these hold back one that runs
        return spare_kw * (output_kw <= operation.tolerance_kw)
    return spare_kw


def withholding(operation: Operation) -> Withholding | None:
    system = operation.system.electric
    unserved_kw = operation.total(system.buses, "unserved_kw")
    settings = {name: getattr(system.settings, name) for name in stages.YEARLY_TARGETS}
    if unserved_kw.max() <= operation.tolerance_kw or not any(
        target if name == "min_renewable_share" else target is not None
        for name, target in settings.items()
    ):
        return None
    withheld_kw = np.minimum(unserved_kw, _unused_kw(operation))
    years = totals_by_year(operation)
    mean, mean_kwh = mean_totals(operation, years), operation.mean_year(withheld_kw)

    def held(target: float | Mapping[int, float] | None) -> Iterator[tuple[float, Totals, float]]:
        if isinstance(target, Mapping):
            each_kwh = operation.each_year(withheld_kw) / operation.year_lengths
            for index, (_, year) in enumerate(stages.dated_years(system)):
                if (since := stages.target_since(target, year)) is not None:
                    yield target[since], years[index], each_kwh[index]
        elif target is not None:
            yield target, mean, mean_kwh

    missed = tuple(
        name
        for name, target in settings.items()
        if any(_would_miss(name, *case) for case in held(target))
    )
    if not missed:
        return None
    unavoidable = ratio(operation.mean_year(unserved_kw - withheld_kw), mean.demand_kwh) or 0.0
    return Withholding(missed, mean_kwh, unavoidable if unavoidable > 1e-7 else 0.0)


def _would_miss(name: str, target: float, year: Totals, withheld_kwh: float) -> bool:
    if withheld_kwh <= _NOTABLE_SHARE * year.demand_kwh:
        return False
    if name == "min_renewable_share":
        allowed_kwh = (1 - target) * (year.used_kwh + withheld_kwh)
        return target > 0 and year.non_renewable_kwh + withheld_kwh > allowed_kwh
    kg_per_kwh = ratio(year.co2_kg, year.non_renewable_kwh) or _DIESEL_KG_PER_KWH
    return year.co2_kg + kg_per_kwh * withheld_kwh > target


def _unused_kw(operation: Operation) -> Series:
    """What plant that emits or is not renewable could add, had the plan built all that it may."""
    system, unused_kw = operation.system.electric, operation.add_up(())
    for plant in system.generators:
        fuel = system.fuel_of(plant)
        if system.renewable_share(plant) < 1 or (fuel and fuel.co2_kg_per_unit):
            most_kw = operation.available_kw(plant)
            if plant.sizes[0].can_grow:
                most_kw = stages.best_availability(system, plant) * min(plant.rated_kw, 1e12)
            unused_kw += np.maximum(0.0, most_kw - operation.column(plant, "output_kw"))
    for cable in system.interconnectors:
        most_kw = operation.cable_limit_kw(cable, cable.import_kw)
        if cable.sizes[0].can_grow:
            most_kw = cable.import_kw * system.values(cable.availability)
        unused_kw += np.maximum(0.0, most_kw - operation.column(cable, "import_kw"))
    return unused_kw
