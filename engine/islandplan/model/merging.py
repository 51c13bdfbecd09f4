"""A smaller system with the same relaxation: units that differ only in size become one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from islandplan.system.generators import Generator
from islandplan.system.island import System

# These grow with a unit's size.
_EXTENSIVE = (
    "no_load_cost_per_h",
    "running_cost_per_h",
    "fuel_no_load_per_h",
    "start_cost",
    "cold_start_cost",
    "stop_cost",
    "ramp_up_kw_per_h",
    "ramp_down_kw_per_h",
)


def alike_units(system: System) -> list[list[Generator]]:
    """The units, in groups that a sum of their rows describes as well as the rows themselves."""
    counts_each = system.settings.min_units_on or any(r.largest_unit_share for r in system.reserves)
    groups: dict[object, list[Generator]] = {}
    for unit in system.units:
        is_limited = unit.min_output_kwh_per_year or unit.max_output_kwh_per_year is not None
        stands_alone = counts_each or is_limited or not 0 < unit.capacity_kw == unit.rated_kw
        stands_alone = stands_alone or unit.may_retire or unit.sizes[0].has_room
        offers = tuple(unit in system.providers(reserve) for reserve in system.reserves)
        key = unit.name if stands_alone else (_scaled(unit, 1.0, "", 11), offers)
        groups.setdefault(key, []).append(unit)
    return list(groups.values())


def merged(system: System) -> System:
    groups = [group for group in alike_units(system) if len(group) > 1]
    if not groups:
        return system
    gone = {unit.name for group in groups for unit in group}
    fleets = (
        replace(
            _scaled(first, sum(u.capacity_kw for u in (first, *rest)), first.name),
            part_of=first.part_of,
        )
        for first, *rest in groups
    )
    return replace(
        system, generators=(*(g for g in system.generators if g.name not in gone), *fleets)
    )


def _scaled(unit: Generator, capacity_kw: float, name: str, digits: int = 17) -> Generator:
    def scaled(value: float) -> float:
        return float(f"{value * capacity_kw / unit.capacity_kw:.{digits}g}")

    amounts: dict[str, Any] = {c: getattr(unit, c) and scaled(getattr(unit, c)) for c in _EXTENSIVE}
    return replace(
        unit,
        name=name,
        part_of=None,
        capacity_kw=capacity_kw,
        max_capacity_kw=None,
        fuel_curve=tuple((load, scaled(burnt)) for load, burnt in unit.fuel_curve),
        **amounts,
    )
