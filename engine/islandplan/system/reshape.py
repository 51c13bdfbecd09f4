"""The same island over another horizon, or with other freedom to build."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from islandplan.system import stages
from islandplan.system.component import Built
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import HOURS_PER_YEAR, Horizon, Year
from islandplan.system.island import TABLES, System
from islandplan.system.settings import Settings


def changes_with_age(system: System) -> bool:
    rates = ("degradation_per_year", "price_escalation")
    return bool(system.settings.load_growth) or any(
        getattr(component, rate, 0.0) for component in system.components() for rate in rates
    )


def years_differ(system: System) -> bool:
    """Whether each year of the project's life has to be dispatched on its own."""
    horizon = system.horizon
    # A log that ends within a year cannot be repeated, so its mean year stands for all.
    several_years = len(horizon.years) > 1 and horizon.year_weights is None and _is_whole(horizon)
    return several_years or changes_with_age(system) or stages.years_differ(system)


def _is_whole(horizon: Horizon) -> bool:
    return all(abs(year.length - 1.0) <= 1e-9 for year in horizon.years)


def over_project_life(system: System) -> System:
    """Repeat the weather years until they span `project_years`, where the years differ."""
    horizon, life_years = system.horizon, system.settings.project_years
    if life_years is None or not years_differ(system):
        return system
    if horizon.year_weights is not None:
        raise InvalidInput(
            "Stages, growth, ageing and escalation need years that follow one another, but "
            "year_weights makes them alternatives. Remove year_weights, or do without those."
        )
    if not _is_whole(horizon):
        raise InvalidInput(
            f"project_years repeats whole years, but the series covers {horizon.hours:,.0f} hours."
            f" Give whole calendar years or multiples of {HOURS_PER_YEAR:,} hours."
        )
    if len(horizon.years) > life_years:
        raise InvalidInput(
            f"The series covers {len(horizon.years)} years, more than project_years = {life_years}."
            " Raise project_years, shorten the series, or weight its years with year_weights."
        )
    start = horizon.start
    if later_years := system.start_year - start.year:
        local = start.tz_localize(None) + pd.DateOffset(years=later_years)
        start = local.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward")
    rows = np.concatenate([_rows_of_life_year(horizon, start.year, k) for k in range(life_years)])
    life = Horizon(start, horizon.step, len(rows), life_rate=system.settings.discount_rate)
    return replace(system, horizon=life, series={k: v[rows] for k, v in system.series.items()})


def _rows_of_life_year(horizon: Horizon, start_year: int, age: int) -> NDArray[np.intp]:
    source = horizon.years[age % len(horizon.years)]
    rows = np.arange(source.steps.start, source.steps.stop)
    if not horizon.is_calendar_years:
        return rows
    day = round(24 / horizon.step_h)
    leap_day = 59 * day
    wanted = pd.Timestamp(year=start_year + age, month=12, day=31).day_of_year * day
    if wanted > len(rows):  # 28 February serves twice
        return np.concatenate([rows[:leap_day], rows[leap_day - day :]])
    if wanted < len(rows):
        return np.concatenate([rows[:leap_day], rows[leap_day + day :]])
    return rows


def sliced(system: System, start: pd.Timestamp | None, end: pd.Timestamp | None) -> System:
    """The steps that begin from `start` up to, and not including, `end`."""
    horizon = system.horizon
    first = 0 if start is None else int(horizon.times.searchsorted(start))
    last = horizon.steps if end is None else int(horizon.times.searchsorted(end))
    if first >= last:
        raise InvalidInput(
            f"No step lies between --from and --to: the series runs from {horizon.start} "
            f"to {horizon.end}."
        )
    if last - first == horizon.steps:
        return system
    part = Horizon(horizon.times[first], horizon.step, last - first)
    series = {name: values[first:last] for name, values in system.series.items()}
    return replace(_with_start_year(system), horizon=part, series=series)


def _with_start_year(system: System) -> System:
    """Dated stages stay where they are, whichever of the weather years are taken."""
    settings = system.settings
    is_dated = (
        settings.investment_years
        or any(isinstance(value, Mapping) for value in _targets(settings).values())
        or any(size.earliest_year or size.retire_year for size in system.sizes)
    )
    if not is_dated:
        return system
    return replace(system, settings=replace(settings, start_year=system.start_year))


def one_year(system: System, year: Year) -> System:
    """One of the weather years as if it were the only one."""
    times = system.horizon.times
    end = times[year.steps.stop] if year.steps.stop < len(times) else None
    alone = sliced(system, times[year.steps.start], end)
    return replace(alone, settings=replace(alone.settings, year_weights=None))


def coarser(system: System, step: pd.Timedelta) -> System:
    """Longer steps, each the mean of those that it joins."""
    horizon = system.horizon
    factor = step / horizon.step
    if factor < 1 or factor != int(factor) or step > pd.Timedelta(hours=24):
        raise InvalidInput(
            f"--step must be a whole multiple of the series' step of {horizon.step_h * 60:g} "
            "minutes, and at most 24h."
        )
    joined = int(factor)
    # Where the clocks change, days that would divide evenly are an hour short or long.
    shift = horizon.end.utcoffset() - horizon.start.utcoffset()
    on_the_clock = horizon.steps + shift / horizon.step
    steps = horizon.steps // joined if horizon.steps % joined == 0 else on_the_clock / joined
    if steps % 1 or (steps - 1) * joined >= horizon.steps:
        raise InvalidInput(
            f"The {horizon.hours:,g} hours of the series do not divide into steps of "
            f"{joined * horizon.step_h:g} h. Choose another --step, or cut the series with --to."
        )
    last = (int(steps) - 1) * joined
    series = {
        name: np.append(v[:last].reshape(-1, joined).mean(axis=1), v[last:].mean())
        for name, v in system.series.items()
    }
    longer = replace(horizon, step=step, steps=int(steps))
    return replace(system, horizon=longer, series=series)


def _targets(settings: Settings) -> dict[str, Any]:
    names = (
        "objective",
        "cost_limit_per_year",
        "co2_cap_kg_per_year",
        "min_renewable_share",
        "max_unserved_share",
        "max_shortage_share",
        "capital_budget",
    )
    return {name: getattr(settings, name) for name in names}


def nothing_added(system: System) -> System:
    """The base case: what exists until it retires, at least cost and free of the plan's targets."""
    tables: dict[str, Any] = {}
    for table in TABLES:
        rows = []
        for row in getattr(system, table):
            if isinstance(row, Built):
                row = replace(row, pinned_additions=None, pinned_closure=None)
            sizes = () if row.row in system.settings.base_case_builds else row.sizes
            ceilings: dict[str, Any] = {f"max_{s.quantity}": 0.0 for s in sizes if s.can_grow}
            for size in (size for size in sizes if size.to_buy):
                ceilings |= {size.quantity: 0.0, f"max_{size.quantity}": 0.0}
            if ceilings.pop("max_built", None) is None:
                rows.append(replace(row, **ceilings))
        tables[table] = tuple(rows)
    settings = replace(system.settings, **_targets(Settings()))
    # Public points are a duty of the plan; the base case only has to charge the vehicles.
    tables["chargers"] = tuple(charger for charger in tables["chargers"] if charger.points)
    tables["vehicles"] = tuple(replace(fleet, public_share=0.0) for fleet in system.vehicles)
    return replace(system, settings=settings, **tables)
