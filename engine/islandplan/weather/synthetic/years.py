"""The calendar years that a horizon touches, and random numbers for each."""

from __future__ import annotations

import calendar
import zlib
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S, HOUR_S, moments, seconds

MONTH_NAMES = calendar.month_name[1:]


@dataclass(frozen=True, eq=False)
class CalendarYear:
    label: int
    edges: Series
    zone: tzinfo | None

    @property
    def step_h(self) -> float:
        return float(self.edges[1] - self.edges[0]) / HOUR_S

    @cached_property
    def middle(self) -> Series:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def _local(self) -> pd.DatetimeIndex:
        return moments(self.middle).tz_convert(self.zone).tz_localize(None)

    @cached_property
    def month(self) -> NDArray[np.intp]:
        """Of each step, from 0."""
        return self._local.month.to_numpy(np.intp) - 1

    @cached_property
    def hour(self) -> Series:
        return seconds(self._local) % DAY_S / HOUR_S

    @cached_property
    def is_weekend(self) -> NDArray[np.bool_]:
        return self._local.day_of_week.to_numpy() >= 5

    def smooth(self, monthly: Series) -> Series:
        """A value for each month, without jumps between them."""
        return np.interp(
            np.linspace(0, 12, len(self.month)), np.arange(12) + 0.5, monthly, period=12
        )

    def groups(self, count: int) -> NDArray[np.intp]:
        """The month of each step for twelve values, and one group for a single value."""
        return self.month if count == 12 else np.zeros_like(self.month)


def year_start_s(year: int, zone: tzinfo | None) -> float:
    midnight = pd.Timestamp(year, 1, 1).tz_localize(
        zone, ambiguous=True, nonexistent="shift_forward"
    )
    return midnight.timestamp()


def calendar_years(edges: Series, zone: tzinfo | None, step_s: float) -> list[CalendarYear]:
    first, last = moments(np.array([edges[0], edges[-1] - 1])).tz_convert(zone).year
    years = []
    for label in range(first, last + 1):
        start, end = year_start_s(label, zone), year_start_s(label + 1, zone)
        steps = round((end - start) / step_s)
        years.append(CalendarYear(label, np.linspace(start, end, steps + 1), zone))
    return years


def joined_edges(years: list[CalendarYear]) -> Series:
    return np.concatenate([years[0].edges[:1], *(year.edges[1:] for year in years)])


def group_means(values: Series, groups: NDArray[np.intp]) -> Series:
    return np.bincount(groups, values) / np.bincount(groups)


def generator(*keys: int | str) -> np.random.RandomState:
    """The same for the same keys in every release of numpy, which only RandomState promises."""
    seeds = [zlib.crc32(key.encode()) if isinstance(key, str) else key for key in keys]
    return np.random.RandomState(seeds)


def normals(shape: int | tuple[int, ...], *keys: int | str) -> Series:
    return generator(*keys).standard_normal(shape)


def persistent(white: Series, memory_steps: float, steps: int) -> Series:
    """White noise made to linger, at unit variance, and stretched over `steps`."""
    kernel = np.exp(-np.arange(len(white)) / memory_steps)
    slow = np.fft.irfft(np.fft.rfft(white) * np.fft.rfft(kernel), len(white))
    slow = np.interp(np.linspace(0, len(white) - 1, steps), np.arange(len(white)), slow)
    return (slow - slow.mean()) / slow.std()


def year_factors(draws: Series, spread: float) -> Series:
    """Factors with a mean of exactly 1 and this standard deviation; 1 for a lone year."""
    if len(draws) < 2:
        return np.ones(len(draws))
    factors = np.maximum(1 + spread * (draws - draws.mean()) / draws.std(ddof=1), 0.1)
    return factors / factors.mean()
