"""The steps of a run, the years they fall in and the weight that each has in a yearly figure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Series = NDArray[np.float64]
HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Year:
    label: int  # the calendar year in which it begins
    steps: slice
    length: float  # in years: 1 unless the horizon is not made of whole ones


@dataclass(frozen=True)
class Month:
    label: str
    steps: slice
    whole_h: float  # of the calendar month, of which the steps may cover only a part


@dataclass(frozen=True, eq=False)
class Horizon:
    start: pd.Timestamp  # in the package's time zone
    step: pd.Timedelta
    steps: int
    year_weights: Mapping[int, float] | None = None  # each year is an alternative on its own
    life_rate: float | None = None  # set where the years are those of the project's life

    @property
    def step_h(self) -> float:
        return self.step / pd.Timedelta(hours=1)

    @property
    def hours(self) -> float:
        return self.steps * self.step_h

    @property
    def end(self) -> pd.Timestamp:
        return self.start + self.steps * self.step

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step, in the package's time zone."""
        offsets = pd.to_timedelta(np.arange(self.steps) * self.step.total_seconds(), unit="s")
        return pd.DatetimeIndex(self.start + offsets, name="time")

    @property
    def is_calendar_years(self) -> bool:
        return all(t.day_of_year == 1 and t == t.normalize() for t in (self.start, self.end))

    @cached_property
    def years(self) -> tuple[Year, ...]:
        """Calendar years, or else runs of 8,760 hours of which the last takes the remainder."""
        if self.is_calendar_years:
            starts = [int(s) for s in np.unique(self.times.year, return_index=True)[1]]
        else:
            count = max(1, int(self.hours / HOURS_PER_YEAR + 1e-9))
            starts = [round(k * HOURS_PER_YEAR / self.step_h) for k in range(count)]
        return tuple(
            Year(
                self.start.year + k,
                slice(first, last),
                1.0 if self.is_calendar_years else (last - first) * self.step_h / HOURS_PER_YEAR,
            )
            for k, (first, last) in enumerate(zip(starts, [*starts[1:], self.steps], strict=True))
        )

    @property
    def year_count(self) -> float:
        return sum(year.length for year in self.years)

    @property
    def runs(self) -> tuple[slice, ...]:
        """Stretches of unbroken time: stores are cyclic, and units remember, within each."""
        if self.year_weights is None:
            return (slice(0, self.steps),)
        return tuple(year.steps for year in self.years)

    def by_year(self, values: list[float] | Series) -> Series:
        """One value a year, spread over the steps."""
        lengths = [year.steps.stop - year.steps.start for year in self.years]
        return np.repeat(np.asarray(values, dtype=float), lengths)

    @cached_property
    def age_years(self) -> Series:
        """Whole years since the project began; 0 unless the horizon is the project's life."""
        if self.life_rate is None:
            return np.zeros(self.steps)
        return self.by_year(np.arange(len(self.years), dtype=float))

    @cached_property
    def mean_weight(self) -> Series:
        """Σ weight · amount over the steps is the amount in the mean year."""
        if self.year_weights is None:
            return np.full(self.steps, 1.0 / self.year_count)
        return self.by_year([self.year_weights[year.label] for year in self.years])

    @cached_property
    def cost_weight(self) -> Series:
        """As `mean_weight`, but over a project's life money is discounted and levelised."""
        if self.life_rate is None:
            return self.mean_weight
        discount = (1.0 + self.life_rate) ** -np.arange(len(self.years), dtype=float)
        return self.by_year(discount / discount.sum())

    @cached_property
    def day(self) -> NDArray[np.intp]:
        """The local day of each step, counted from 0."""
        midnights = self.times.tz_localize(None).normalize()
        return np.unique(midnights.to_numpy(), return_inverse=True)[1]

    @cached_property
    def months(self) -> tuple[Month, ...]:
        """The local calendar months in which steps begin."""
        firsts = np.unique(self.times.year * 12 + self.times.month, return_index=True)[1].tolist()
        return tuple(
            Month(f"{self.times[first]:%Y-%m}", slice(first, last), _month_h(self.times[first]))
            for first, last in zip(firsts, [*firsts[1:], self.steps], strict=True)
        )


def _month_h(time: pd.Timestamp) -> float:
    """The length of the month round this time, with any change of the clocks."""
    first = pd.Timestamp(time.year, time.month, 1)
    start, end = (
        midnight.tz_localize(time.tz, ambiguous=True, nonexistent="shift_forward")
        for midnight in (first, first + pd.DateOffset(months=1))
    )
    return (end - start) / pd.Timedelta(hours=1)
