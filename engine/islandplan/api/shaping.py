"""The system as it will be solved: cut to --from and --to, at --step, over the project's life."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

import pandas as pd

from islandplan.api.request import Request
from islandplan.system import reshape, stages
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.horizon import HOURS_PER_YEAR
from islandplan.system.island import System
from islandplan.system.steps import coarser_steps_min, step_flag


def weather_years(system: System, request: Request) -> tuple[System, list[str]]:
    """The system over the steps asked for, and what the planner must know about that."""
    notes: list[str] = []
    zone = system.settings.timezone
    start, end = _zoned(request.start_time, zone), _zoned(request.end_time, zone)
    part = reshape.sliced(system, start, end)
    is_cut = part is not system
    if is_cut:
        part = _with_life(_with_weights(part, system, notes), system, notes)
    horizon = part.horizon
    if horizon.hours < HOURS_PER_YEAR and not horizon.is_calendar_years:
        span = f"{horizon.hours / 24:g} days" if horizon.hours >= 48 else f"{horizon.hours:g} h"
        if any(size.can_grow for size in part.sizes):
            notes.append(
                f"Sizes are chosen on {span}, less than a year, as if the whole year were like "
                "that. Solve a full year before you rely on them."
            )
        elif is_cut:
            notes.append(f"Yearly figures are scaled up from {span}.")
    if (step := request.step_length) is not None and step != horizon.step:
        part = reshape.coarser(part, pd.Timedelta(step))
        notes.append(
            f"Steps of {part.horizon.step_h:g} h average out peaks and lulls, which usually "
            "understates cost and storage. The gap holds for these steps only."
        )
        if extra_h := round(part.horizon.hours - horizon.hours, 6):
            notes.append(
                f"The clocks change within these days, so the last step is the mean of "
                f"{part.horizon.step_h - extra_h:g} h."
            )
    if request.each_year and len(part.horizon.years) < 2:
        raise WrongUsage("--each-year needs a series of two years or more. Leave it out.")
    return part, notes


def _zoned(time: datetime | None, zone: str) -> pd.Timestamp | None:
    if time is None:
        return None
    stamp = pd.Timestamp(time)
    if stamp.tzinfo is None:
        return stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_convert(zone)


def _with_weights(part: System, whole: System, notes: list[str]) -> System:
    weights = whole.horizon.year_weights
    if weights is None:
        return part
    years = sorted({int(year) for year in part.horizon.times.year})
    if len(years) == 1:
        notes.append(f"The slice lies within {years[0]}, so year_weights does not apply.")
        return replace(part, settings=replace(part.settings, year_weights=None))
    total = sum(weights[year] for year in years)
    if not part.horizon.is_calendar_years or total <= 0:
        raise InvalidInput(
            "year_weights makes each year an alternative of its own, and --from and --to leave "
            f"{'a part of one among others' if total else 'only years of weight 0'}. Cut at "
            "1 January, or stay within one year."
        )
    kept = {year: weights[year] / total for year in years}
    notes.append(f"The weights of {years[0]} to {years[-1]} are scaled to add up to 1.")
    settings = replace(part.settings, year_weights=kept)
    return replace(part, settings=settings, horizon=replace(part.horizon, year_weights=kept))


def _with_life(part: System, whole: System, notes: list[str]) -> System:
    """Parts of a year cannot be repeated into a project's life."""
    life_years = part.settings.project_years
    if life_years is None or all(abs(year.length - 1) < 1e-9 for year in part.horizon.years):
        return part
    if stages.years_differ(part):
        steps_min = [minutes for minutes in coarser_steps_min(whole) if minutes >= 240]
        quick = "".join(
            f" For a quick look, take a coarser step instead, such as {step_flag(m)}."
            for m in steps_min[:1]
        )
        raise InvalidInput(
            f"A plan in stages needs whole years, and --from and --to leave a part of one.{quick}"
        )
    if part.settings.objective != "self_sufficiency":
        notes.append(
            "Returns, growth, ageing and escalation need whole years, so project_years = "
            f"{life_years} does not apply to this slice."
        )
        return replace(part, settings=replace(part.settings, project_years=None))
    if reshape.changes_with_age(part) or len(part.horizon.years) > 1:
        raise InvalidInput(
            f"The objective self_sufficiency weighs returns over {life_years} years, which a part "
            "of a year cannot stand for. Cut at whole years, or add --set objective=cost."
        )
    notes.append(f"The returns take this slice to stand for all {life_years} years.")
    return part
