"""The island as its operator expects it. No value rests on what comes after it is first needed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islandplan.files.text_table import header_key
from islandplan.system.component import Component
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import Field, declared_fields, whole_steps
from islandplan.system.generators import Generator
from islandplan.system.horizon import Horizon, Series
from islandplan.system.island import TABLES, System
from islandplan.system.parts import FORECAST_SUFFIX as SUFFIX
from islandplan.system.plan import Options

_DAYS = 7  # of the mean day
_HALF_LIFE_H = 8.0  # of the present's departure from the mean day
_DOUBT = 0.9  # a shortfall that is only forecast costs this share of one that is certain
_SAFETY = 0.25  # of a water tank's usable part, which no plan counts on


@dataclass(frozen=True)
class Rhythm:
    """In steps. A view begins with the step in which its plan is made."""

    view: int
    replan: int

    @staticmethod
    def of(options: Options, horizon: Horizon) -> Rhythm:
        hours = options.look_ahead_h, options.replan_h
        view, replan = (max(1, whole_steps(h, horizon.step_h)) for h in hours)
        return Rhythm(view, min(view, replan))


@dataclass(frozen=True)
class _Use:
    part: Component
    field: Field

    @property
    def series(self) -> str:
        return getattr(self.part, self.field.name)

    @property
    def source(self) -> tuple[str, float]:
        """The series as the package names it, and the factor that this cell puts on it."""
        name, _, factor = self.series.partition(" * ")
        return header_key(name.removesuffix(" profile")), float(factor or 1.0)

    @property
    def is_timetable(self) -> bool:
        return "price" in self.field.name or self.part.TABLE in ("vehicles", "demand_response")

    @property
    def binds_later_steps(self) -> bool:
        """Such a plant could not keep its minimum time or its ramp if its profile came unseen."""
        part = self.part
        return isinstance(part, Generator) and bool(part.has_memory or part.ramp_down_kw_per_h)


def expected(system: System, options: Options) -> tuple[System, System]:
    """For the steps until the next plan, and for the rest of the view."""
    if options.forecast == "perfect":
        return system, system
    horizon, rhythm = system.horizon, Rhythm.of(options, system.horizon)
    steps = np.arange(horizon.steps)
    since_plan = np.concatenate([np.arange(r.stop - r.start) for r in horizon.runs]) % rhythm.replan
    firsts = np.concatenate([np.full(r.stop - r.start, r.start) for r in horizon.runs])
    earliest = np.maximum(steps - rhythm.view + 1, firsts)
    return (
        _foreseen(system, lambda values: persistence(values, steps - since_plan, horizon.step_h)),
        _foreseen(system, lambda values: persistence(values, earliest, horizon.step_h)),
    )


def persistence(values: Series, made_at: np.ndarray, step_h: float) -> Series:
    """Each step as it was foreseen at `made_at`: the mean of its hour over the last days, and a
    fading part of how far the present is from its own mean."""
    steps, day = np.arange(len(values)), max(1, round(24 / step_h))

    def past_days(targets: np.ndarray) -> tuple[Series, Series]:
        days_back = np.maximum(1, -((made_at - targets) // day)) + np.arange(_DAYS)[:, np.newaxis]
        sources = targets - day * days_back
        seen, count = np.where(sources >= 0, values[sources.clip(0)], 0.0), (sources >= 0).sum(0)
        now = values[made_at]
        return np.where(count, seen.sum(0) / count.clip(1), now), np.where(count, seen.max(0), now)

    (usual, most), usual_now = past_days(steps), past_days(made_at)[0]
    fading = 0.5 ** ((steps - made_at) * step_h / _HALF_LIFE_H)
    foreseen = usual + fading * (values[made_at] - usual_now)
    least, highest = (so_far.accumulate(values)[made_at] for so_far in (np.minimum, np.maximum))
    return np.where(most == 0, 0.0, np.clip(foreseen, least, highest))  # no sun at night


def notes(system: System, options: Options) -> Iterator[str]:
    uses, given = list(_uses(system)), {name for name in system.series if name.endswith(SUFFIX)}
    given -= {use.source[0] for use in uses}
    if options.forecast == "perfect":
        if given:
            yield f"--forecast perfect leaves {', '.join(sorted(given))} unused."
        return
    if idle := given - {use.source[0] + SUFFIX for use in uses}:
        yield (
            f"Unused, as no row names the series that it forecasts: {', '.join(sorted(idle))}. For "
            f"a plant that is described by weather, give its share of capacity as <plant>{SUFFIX}."
        )
    if known := dict.fromkeys(use.part.row for use in uses if use.binds_later_steps):
        yield (
            f"The profile of {', '.join(known)} is taken as known in advance, like maintenance: "
            "ramps and minimum times could not be kept otherwise."
        )


def _uses(system: System) -> Iterator[_Use]:
    for part in (part for part in system.components() if part.TABLE != "prosumers"):
        for field in declared_fields(type(part)).values():
            names_series = field.type in ("series", "number_or_series")
            if names_series and isinstance(getattr(part, field.name), str):
                yield _Use(part, field)


def _foreseen(system: System, from_the_past: Callable[[Series], Series]) -> System:
    series, changes = dict(system.series), dict[tuple[str, str], dict[str, Any]]()
    for use in (use for use in _uses(system) if not use.binds_later_steps):
        label = f"{use.series} as foreseen"
        if use.source[0] + SUFFIX in series:
            series[label] = _given(system, use)
        elif use.is_timetable:
            continue
        elif label not in series:
            series[label] = from_the_past(series[use.series])
        changes.setdefault((use.part.TABLE, use.part.name), {})[use.field.name] = label
    for plant in system.desalination:
        kept = plant.min_tank_share + _SAFETY * (1 - plant.min_tank_share)
        changes.setdefault((plant.TABLE, plant.name), {})["min_tank_share"] = kept
    tables: dict[str, Any] = {
        table: tuple(replace(p, **changes.get((table, p.name), {})) for p in getattr(system, table))
        for table in TABLES
    }
    prices: dict[str, Any] = {
        name: price and _DOUBT * price
        for name in ("unserved_cost_per_kwh", "reserve_shortfall_cost_per_kwh")
        for price in [getattr(system.settings, name)]
    }
    return replace(system, series=series, settings=replace(system.settings, **prices), **tables)


def _given(system: System, use: _Use) -> Series:
    name, factor = use.source
    values, field = factor * system.series[name + SUFFIX], use.field
    allowed = np.clip(values, -np.inf if field.low is None else field.low, field.high)
    if (wrong := np.flatnonzero(~(np.abs(values - allowed) < 1e-6))).size:
        when = f"{system.horizon.times[wrong[0]]:%Y-%m-%d %H:%M}"
        raise InvalidInput(
            f"{name}{SUFFIX} is {values[wrong[0]]:g} at {when}, which the {field.name} of "
            f"{use.part.row} cannot be. Give it in the unit of {name}."
        )
    return allowed
