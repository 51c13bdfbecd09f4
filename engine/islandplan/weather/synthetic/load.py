"""A load, or any series with a day and a season, that meets its totals, peak and base exactly."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from islandplan.system.horizon import Series
from islandplan.system.recipe import DAYS, Pattern
from islandplan.weather.synthetic.years import (
    MONTH_NAMES,
    CalendarYear,
    group_means,
    normals,
    persistent,
    year_factors,
)

_MOST_BENDING = 30.0  # the largest power, and the inverse of the least, applied to the shape


def pattern_series(pattern: Pattern, name: str, seed: int, years: list[CalendarYear]) -> Series:
    """Raises ValueError, with a sentence for the planner, where the figures contradict."""
    draws = np.array([normals(1, seed, name, year.label, "level")[0] for year in years])
    growth = (1 + pattern.growth_per_year) ** np.arange(len(years))
    factors = year_factors(draws, pattern.year_spread) * growth
    return np.concatenate(
        [
            factor * _fitted(pattern, _shape(pattern, year, seed, name), year)
            for factor, year in zip(factors, years, strict=True)
        ]
    )


def _shape(pattern: Pattern, year: CalendarYear, seed: int, name: str) -> Series:
    day = DAYS[pattern.day].split() if isinstance(pattern.day, str) else pattern.day
    shape = np.interp(year.hour, np.arange(24) + 0.5, np.array(day, dtype=float), period=24)
    shape *= np.where(year.is_weekend, pattern.weekend, 1.0)
    if pattern.monthly_kwh:
        shape *= year.smooth(np.array(pattern.monthly_kwh) / np.bincount(year.month))
    elif pattern.months:
        shape *= year.smooth(np.resize(pattern.months, 12))
    hours = persistent(normals(8760, seed, name, year.label, "hours"), 3, len(shape))
    days = persistent(normals(365, seed, name, year.label, "days"), 3, len(shape))
    return shape * np.exp(pattern.noise * (0.7 * hours + 0.7 * days))


def _fitted(pattern: Pattern, shape: Series, year: CalendarYear) -> Series:
    groups = year.groups(len(pattern.monthly_kwh or ()))
    totals = pattern.monthly_kwh or pattern.energy_kwh_per_year
    hours = np.bincount(groups) * year.step_h
    means = np.array(totals) / hours if totals else np.array([pattern.mean], dtype=float)
    shape = shape * (means / group_means(shape, groups))[groups]
    high = pattern.peak_kw or pattern.highest
    low = pattern.base_kw if pattern.base_kw is not None else pattern.lowest
    if high is None and low is None:
        return shape
    _require_room(means, low, high, " kW" if totals else "")
    if np.ptp(shape) < 1e-9 * shape.max():
        raise ValueError("A flat day without noise has no peak or base. Allow some noise.")
    if low is None and high is not None:  # the lower end stretches with the upper, if not to 0
        stretch = (high - shape.mean()) / (shape.max() - shape.mean())
        low = float(shape.min() * (shape.min() / shape.mean()) ** (min(stretch, 2.0) - 1))
        low = min(low, 0.98 * means.min())
    assert low is not None
    high = high or float(shape.max())
    scaled = (shape - shape.min()) / np.ptp(shape)
    return low + (high - low) * _bent(scaled, (means - low) / (high - low), groups)


def _require_room(means: Series, low: float | None, high: float | None, unit: str) -> None:
    for limit, side, index in ((high, "peak", means.argmax()), (low, "base", means.argmin())):
        mean = means[index]
        if limit is not None and (limit <= mean if side == "peak" else limit >= mean):
            when = MONTH_NAMES[index] if len(means) == 12 else "the year"
            raise ValueError(
                f"The {side} of {limit:,.6g}{unit} is not {'above' if side == 'peak' else 'below'} "
                f"the mean of {when}, {mean:,.6g}{unit}. Check both figures and their units."
            )


def _bent(scaled: Series, means: Series, groups: NDArray[np.intp]) -> Series:
    """Raise a shape from 0 to 1 to the power that gives each group its mean; the ends stay."""
    logs = np.log(np.maximum(scaled, 1e-300))
    log_power, limit = np.zeros(len(means)), np.log(_MOST_BENDING)
    for _ in range(60):  # Newton's method
        exponents = np.exp(log_power)[groups] * logs
        bent = np.exp(exponents) * (scaled > 0)
        error = group_means(bent, groups) - means
        if np.abs(error).max() < 1e-12:
            return bent
        step = error / np.minimum(group_means(bent * exponents, groups), -1e-12)
        log_power = np.clip(log_power - step.clip(-1, 1), -limit, limit)
    raise ValueError(
        "The mean lies too close to the peak or the base for a believable series. Check the "
        "figures, or leave out the peak or the base."
    )
