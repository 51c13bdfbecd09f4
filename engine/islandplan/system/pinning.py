"""A system with a plan's sizes put in: stage by stage, or as they stand in one year."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from islandplan.system import stages
from islandplan.system.component import Built, Size
from islandplan.system.errors import InvalidInput
from islandplan.system.island import TABLES, System
from islandplan.system.plan import Plan

_ROUNDING = 1e-6  # of a size, or of 1 where it is smaller


def pinned_to(system: System, planned: System, plan: Plan) -> System:
    """Each part that the plan has too, with nothing left to choose: what stands in each project
    year is the plan's. Additions still pay their annuity. Spread it over the life afterwards."""
    theirs = {(part.TABLE, part.name): part for part in planned.components()}

    def pinned(part: Any) -> Any:
        other = theirs.get((part.TABLE, part.name))
        if not (isinstance(part, Built) and other):
            return part
        dates = (stages.retirement(planned, plan, size) for size in other.sizes)
        gone = min((year for year in dates if year is not None), default=None)
        part = replace(part, pinned_closure=gone)
        matched = {size.quantity: size for size in other.sizes}
        additions = (
            (size.quantity, year, amount)
            for size in part.sizes
            if size.quantity in matched
            for year, amount in _additions(system, size, planned, plan, matched[size.quantity])
        )
        return replace(part, pinned_additions=tuple(additions))

    tables: dict[str, Any] = {table: tuple(map(pinned, getattr(system, table))) for table in TABLES}
    return replace(system, **tables)


def _additions(
    system: System, size: Size, planned: System, plan: Plan, theirs: Size
) -> list[tuple[int, float]]:
    years, wanted = np.arange(system.life_years), stages.standing(planned, plan, theirs)
    name, rounding = f"{size.component}.{size.quantity}", _ROUNDING * max(1.0, wanted.max())
    changes = [
        year
        for year, amount in stages.additions(planned, plan, theirs).items()
        if amount > rounding
    ]
    if (last := max([size.pinned_closure or 0, *changes])) >= len(years):
        raise InvalidInput(
            f"The plan changes {name} in {planned.start_year + last}, its year {last + 1}, which "
            f"this scenario does not reach. Set project_years to {planned.life_years}, and solve "
            "whole years."
        )
    gone = stages.dated_retirement(system, size)
    kept = size.existing * (years < (np.inf if gone is None else gone))
    added = np.diff(wanted[np.minimum(years, len(wanted) - 1)] - kept, prepend=0.0)
    if added.min() < -rounding:
        raise InvalidInput(
            f"The plan has less of {name} than the {size.existing:g} that exist in this scenario. "
            "Lower what exists, or take another plan."
        )
    if size.step:
        whole = size.step * np.round(added / size.step)
        added = np.where(np.abs(added - whole) < 1e-4 * size.step, whole, added)
    return [(int(year), float(added[year])) for year in years if added[year] > rounding]


def fixed_plan(system: System) -> Plan:
    """The sizes of a system that leaves none to choose, as a plan with no dispatch or cost yet."""
    added = tuple((s.component, s.quantity, *pin) for s in system.sizes for pin in s.pinned or ())
    plan = Plan(sizes={}, additions=added, dispatch={}, status="simulated", total_cost=0.0)
    sizes: dict[str, dict[str, float]] = {}
    for size in system.sizes:
        last = float(stages.standing(system, plan, size)[-1])
        sizes.setdefault(size.component, {})[size.quantity] = last
    return replace(plan, sizes=sizes, additions=added if stages.is_staged(system) else None)
