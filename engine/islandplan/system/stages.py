"""When each size may change during the project's life, and what a plan makes of that.

Years are project years here: 0 is `start_year`.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from islandplan.system.component import Size
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series, Year
from islandplan.system.island import System
from islandplan.system.plan import Plan

YEARLY_TARGETS = ("min_renewable_share", "co2_cap_kg_per_year")


def investment_years(system: System) -> tuple[int, ...]:
    given = system.settings.investment_years or (system.start_year,)
    years = sorted(year - system.start_year for year in given)
    return tuple(year for year in years if 0 <= year < system.life_years)


def addition_years(system: System, size: Size) -> tuple[int, ...]:
    """Those at whose start the size may be added to."""
    if size.pinned is not None:
        return tuple(sorted(year for year, _ in size.pinned))
    earliest = (size.earliest_year or system.start_year) - system.start_year
    return tuple(year for year in investment_years(system) if size.can_grow and year >= earliest)


def dated_retirement(system: System, size: Size) -> int | None:
    """The year from whose start what exists is gone for certain."""
    given = None if size.retire_year is None else max(0, size.retire_year - system.start_year)
    dates = (year for year in (given, size.pinned_closure) if year is not None and size.existing)
    return min((year for year in dates if year < system.life_years), default=None)


def closing_years(system: System, size: Size) -> tuple[int, ...]:
    """Those at whose start the optimiser may close what exists."""
    if not (size.may_retire and size.existing) or size.pinned is not None:
        return ()
    due = dated_retirement(system, size)
    return tuple(year for year in investment_years(system) if due is None or year < due)


def change_years(system: System, *sizes: Size) -> tuple[int, ...]:
    """Those at whose start one of these sizes may change."""
    years: set[int | None] = set()
    for size in sizes:
        years.update(addition_years(system, size), closing_years(system, size))
        years.add(dated_retirement(system, size))
    return tuple(sorted(year for year in years if year is not None))


def changes_size(system: System, *sizes: Size) -> bool:
    """Whether what stands may differ from one year of the life to another."""
    return any(change_years(system, *sizes))


def stretches(system: System, *sizes: Size) -> list[range]:
    """The life, cut wherever one of these sizes may change."""
    cuts = sorted({0, *change_years(system, *sizes), system.life_years})
    return [range(first, last) for first, last in pairwise(cuts)]


def stage_years(system: System) -> tuple[int, ...]:
    """The investment years, and any other in which a size changes."""
    bought = [0] * any(size.to_buy for size in system.sizes) + [0] * len(system.lump_sums)
    return tuple(sorted({*bought, *investment_years(system), *change_years(system, *system.sizes)}))


def is_staged(system: System) -> bool:
    """Whether there is more to a plan than what it adds at the start."""
    return changes_size(system, *system.sizes) or any(size.may_leave for size in system.sizes)


def years_differ(system: System) -> bool:
    """Whether a stage or a dated target sets one year of the life apart from another."""
    dated = (getattr(system.settings, name) for name in YEARLY_TARGETS)
    return changes_size(system, *system.sizes) or any(
        isinstance(target, Mapping) and max(target) > system.start_year for target in dated
    )


def dated_years(system: System) -> list[tuple[Year, int]]:
    """The horizon's years, each with the calendar year of the life that it stands for."""
    ages = system.horizon.age_years
    return [(y, system.start_year + int(ages[y.steps.start])) for y in system.horizon.years]


def target_since(target: Mapping[int, float], calendar_year: int) -> int | None:
    """The key of a dated target that is in force in this year."""
    return max((since for since in target if since <= calendar_year), default=None)


def best_availability(system: System, generator: Generator) -> Series:
    """That of the least aged capacity that may stand in each step, and 0 where none can."""
    size, age_years = generator.sizes[0], system.horizon.age_years
    due = dated_retirement(system, size)
    exists = (size.existing > 0) & (age_years < (np.inf if due is None else due))
    best = system.availability(generator) * exists
    for year in addition_years(system, size):
        if size.pinned is None or dict(size.pinned)[year]:
            best = np.maximum(best, system.availability(generator, year) * (age_years >= year))
    return best


def additions(system: System, plan: Plan, size: Size) -> dict[int, float]:
    """What the plan adds to a size, by year."""
    if plan.additions is not None:
        own = (entry for entry in plan.additions if entry[:2] == (size.component, size.quantity))
        return {year: amount for _, _, year, amount in own}
    if size.pinned is not None and is_staged(system):
        return dict(size.pinned)
    kept = size.existing if dated_retirement(system, size) is None else 0.0
    return {0: plan.sizes[size.component][size.quantity] - kept}


def retirement(system: System, plan: Plan, size: Size) -> int | None:
    """The year from whose start what exists is gone, by the plan's choice or by date."""
    if not size.existing:
        return None
    return dict(plan.closures).get(size.row, dated_retirement(system, size))


def vintages(system: System, plan: Plan, size: Size) -> dict[int, Series]:
    """What stands in each year of the life, by the year that it ages from."""
    years, gone = np.arange(system.life_years), retirement(system, plan, size)
    standing = {0: np.where(years < (np.inf if gone is None else gone), float(size.existing), 0.0)}
    for year, amount in additions(system, plan, size).items():
        standing[year] = standing.get(year, 0.0) + amount * (years >= year)
    return standing


def standing(system: System, plan: Plan, size: Size) -> Series:
    """What stands in each year of the life. `System.by_step` spreads it over the steps."""
    return np.sum(list(vintages(system, plan, size).values()), axis=0)
