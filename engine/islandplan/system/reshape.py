"""The same island over another horizon, or with other freedom to build."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import HOURS_PER_YEAR, Horizon, Year
from islandplan.system.island import TABLES, System
from islandplan.system.settings import Settings


def changes_with_age(system: System) -> bool:
    rates = ("degradation_per_year", "price_escalation")
    return bool(system.settings.load_growth) or any(
        getattr(component, rate, 0.0) for component in system.components() for rate in rates
    )


def over_project_life(system: System) -> System:
    """Repeat the weather years until they span `project_years`, where the years differ."""
    horizon, life_years = system.horizon, system.settings.project_years
    several_years = len(horizon.years) > 1 and horizon.year_weights is None
    if life_years is None or not (changes_with_age(system) or several_years):
        return system
    if horizon.year_weights is not None:
        raise InvalidInput(
            "Growth, ageing and escalation need years that follow one another, but year_weights "
            "makes them alternatives. Remove year_weights, or set those rates to 0."
        )
    if any(abs(year.length - 1.0) > 1e-9 for year in horizon.years):
        raise InvalidInput(
            f"project_years repeats whole years, but the series covers {horizon.hours:,.0f} hours."
            f" Give whole calendar years or multiples of {HOURS_PER_YEAR:,} hours."
        )
    if len(horizon.years) > life_years:
        raise InvalidInput(
            f"The series covers {len(horizon.years)} years, more than project_years = {life_years}."
            " Raise project_years, shorten the series, or weight its years with year_weights."
        )
    rows = np.concatenate([_rows_of_life_year(horizon, k) for k in range(life_years)])
    life = Horizon(horizon.start, horizon.step, len(rows), life_rate=system.settings.discount_rate)
    return replace(system, horizon=life, series={k: v[rows] for k, v in system.series.items()})


def _rows_of_life_year(horizon: Horizon, age: int) -> NDArray[np.intp]:
    source = horizon.years[age % len(horizon.years)]
    rows = np.arange(source.steps.start, source.steps.stop)
    if not horizon.is_calendar_years:
        return rows
    day = round(24 / horizon.step_h)
    leap_day = 59 * day
    wanted = pd.Timestamp(year=horizon.start.year + age, month=12, day=31).day_of_year * day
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
    return replace(system, horizon=part, series=series)


def one_year(system: System, year: Year) -> System:
    """One of the weather years as if it were the only one."""
    times = system.horizon.times
    end = times[year.steps.stop] if year.steps.stop < len(times) else None
    alone = sliced(system, times[year.steps.start], end)
    return replace(alone, settings=replace(system.settings, year_weights=None))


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


def nothing_added(system: System) -> System:
    """The base case: what exists, run at least cost and free of the plan's targets."""
    tables: dict[str, Any] = {}
    for table in TABLES:
        rows = []
        for row in getattr(system, table):
            ceilings: dict[str, Any] = {
                f"max_{size.quantity}": size.existing for size in row.sizes if size.can_grow
            }
            if ceilings.pop("max_built", None) is None:
                rows.append(replace(row, **ceilings))
        tables[table] = tuple(rows)
    targets = (
        "objective",
        "cost_limit_per_year",
        "co2_cap_kg_per_year",
        "min_renewable_share",
        "max_unserved_share",
        "capital_budget",
    )
    settings = replace(system.settings, **{name: getattr(Settings(), name) for name in targets})
    # Public points are a duty of the plan; the base case only has to charge the vehicles.
    tables["chargers"] = tuple(charger for charger in tables["chargers"] if charger.points)
    tables["vehicles"] = tuple(replace(fleet, public_share=0.0) for fleet in system.vehicles)
    return replace(system, settings=settings, **tables)
