"""The load of a village, drawn by the minute from a survey of its appliances.

For each row and year, many possible days of one appliance are drawn. On each day, each appliance in
use follows one of them, chosen apart from all others. Only how many follow each is counted, so the
time needed hardly grows with the number of connections.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy.sparse import csr_array

from islandplan.system.horizon import Series
from islandplan.system.village import DAY_MINUTES, Appliance, read_days, read_months, read_windows
from islandplan.weather.steps import DAY_S, moments, seconds
from islandplan.weather.synthetic.years import CalendarYear, calendar_years, generator

Whole = NDArray[np.int64]
_PATTERNS = 2048  # possible days of one appliance
_MOST_USES = 6  # in one window
_SPREAD = 0.3  # a day's use lies within this share of the mean, as far as the windows allow
_TWO_DAYS = 2 * DAY_MINUTES + 1  # a window may reach into the next day


def loads_kw(
    appliances: Sequence[Appliance],
    connections: Mapping[str, int],
    seed: int,
    edges: Series,
    zone: tzinfo | None,
) -> dict[str, Series]:
    """The mean between each two edges, for each load that the appliances name."""
    by_load: dict[str, list[Appliance]] = {}
    for appliance in appliances:
        by_load.setdefault(appliance.load, []).append(appliance)
    energy = {load: np.zeros(len(edges) - 1) for load in by_load}  # in W minutes
    for year in calendar_years(edges, zone, 60.0):
        # The day before comes first, since its last window may reach into the year.
        days = pd.date_range(f"{year.label - 1}-12-31", f"{year.label}-12-31")
        on_the_clock = _clock_minutes(year, days[0])
        for load, rows in by_load.items():
            watts = np.zeros((_TWO_DAYS, len(days)))
            for row in rows:
                random = generator(seed, "appliances", load, row.name, year.label)
                _add_row(watts, row, connections[load], days, random)
            watts[:DAY_MINUTES, 1:] += watts[DAY_MINUTES:-1, :-1]
            by_minute = watts[:DAY_MINUTES].T.ravel().take(on_the_clock, mode="clip")
            so_far = np.concatenate([[0.0], np.cumsum(by_minute)])
            energy[load] += np.diff(np.interp(edges, year.edges, so_far))
    step_minutes = np.diff(edges) / 60
    # Rounding takes off what a running total adds, so that 5 W is 0.005 kW.
    return {load: np.round(used / step_minutes / 1000, 7) for load, used in energy.items()}


def _clock_minutes(year: CalendarYear, first_day: pd.Timestamp) -> Whole:
    """For each minute of the year, what the local clock shows, in minutes from `first_day`."""
    starts = year.edges[:-1]
    quarters = starts[::15]  # clocks change only on these
    ahead_s = seconds(moments(quarters).tz_convert(year.zone).tz_localize(None)) - quarters
    local_s = starts + np.repeat(ahead_s, 15)[: len(starts)]
    return ((local_s - first_day.timestamp()) * (DAY_MINUTES / DAY_S) + 1e-6).astype(np.int64)


def _add_row(
    watts: Series, row: Appliance, connections: int, days: pd.DatetimeIndex, random: RandomState
) -> None:
    """`watts` has a row for each minute from a day's midnight, and a column for each day."""
    windows = read_windows(row.windows)
    switches = _patterns(row, windows, random)
    owned = row.number * connections
    whole = math.floor(owned + 1e-9)
    in_use = random.binomial(whole, row.use_share, len(days))
    in_use += random.random_sample(len(days)) < (owned - whole) * row.use_share
    in_use *= np.isin(days.day_of_week, read_days(row.days))
    in_use *= np.isin(days.month - 1, read_months(row.months))
    first, last = windows[0][0], sum(windows[-1])
    turned_on = switches[first:last] @ _followers(in_use, random)
    watts[first:last] += row.power_w * np.cumsum(turned_on, axis=0, dtype=np.int32)


def _followers(in_use: Whole, random: RandomState) -> NDArray[np.int32]:
    """How many appliances follow each pattern (rows) on each day (columns)."""
    if in_use.max() > 8 * _PATTERNS:  # the same distribution, and then the quicker way to it
        even = np.full(_PATTERNS, 1 / _PATTERNS)
        return np.array([random.multinomial(count, even) for count in in_use], np.int32).T
    chosen = random.randint(_PATTERNS, size=in_use.sum(), dtype=np.int16)
    by_day = np.split(chosen, np.cumsum(in_use)[:-1])
    return np.array([np.bincount(day, minlength=_PATTERNS) for day in by_day], np.int32).T


def _patterns(row: Appliance, windows: list[tuple[int, int]], random: RandomState) -> csr_array:
    """For each minute (rows) and pattern (columns): 1 where a use begins, -1 where one ends."""
    mean, room = 60 * row.hours_per_day, sum(length for _, length in windows)
    # Where the row leaves the shortest use to its default, that may be too long for it.
    least = max(1, min(row.min_use_minutes, int(mean), *(length for _, length in windows)))
    spread = max(0.0, min(_SPREAD * mean, room - mean, mean - least))
    day_minutes = mean + spread * (2 * _evenly_spread(random) - 1)
    minutes, signs = [], []
    owed = _evenly_spread(random)
    for start, length in windows:
        # A share that is shorter than one use becomes one use, or none, with the same mean.
        share = day_minutes * (length / room)
        unit = np.where(share < least, least, 1)
        count, owed = np.divmod(owed + share / unit, 1.0)
        used = np.minimum(length, count * unit).astype(np.int64)
        begins, ends = _uses(used, length, least, random)
        minutes += [start + begins, start + ends]
        signs += [np.ones(begins.shape, np.int32), np.full(ends.shape, -1, np.int32)]
    at = np.hstack(minutes)
    patterns = np.repeat(np.arange(_PATTERNS), at.shape[1])
    return csr_array((np.hstack(signs).ravel(), (at.ravel(), patterns)), (_TWO_DAYS, _PATTERNS))


def _evenly_spread(random: RandomState) -> Series:
    """Uniform from 0 to 1, but with a mean of a half in every draw."""
    return (random.permutation(_PATTERNS) + random.random_sample(_PATTERNS)) / _PATTERNS


def _uses(used: Whole, length: int, least: int, random: RandomState) -> tuple[Whole, Whole]:
    """The minutes within a window at which uses begin and end; those not needed have no length.

    Uses and pauses are laid round a ring, which is then cut open at random. So no part of the
    window is more likely than another.
    """
    most = np.minimum(used // least, _MOST_USES)
    count = np.ceil(random.random_sample(_PATTERNS) * most).astype(np.int64)[:, None]
    places = np.arange(_MOST_USES + 1)

    def running_total(whole: Whole) -> Whole:
        parts = random.standard_exponential((_PATTERNS, _MOST_USES + 1))
        so_far = np.cumsum(parts * ((places > 0) & (places <= count)), axis=1)
        return np.rint(so_far / np.maximum(so_far[:, -1:], 1e-300) * whole).astype(np.int64)

    on = running_total(used[:, None] - least * count) + least * np.minimum(places, count)
    off = running_total(length - used[:, None])[:, :-1]
    begins, ends = on[:, :-1] + off, on[:, 1:] + off
    cut = (_evenly_spread(random) * length).astype(np.int64)[:, None]
    # A cut that would leave less than the shortest use moves to the nearer end of that use.
    before, after = cut - begins, ends - cut
    is_short = (before > 0) & (after > 0) & (np.minimum(before, after) < least)
    cut += (is_short * np.where(before < after, -before, after)).sum(axis=1, keepdims=True)
    starts = (begins - cut) % length
    stops = starts + ends - begins
    beyond = np.maximum(0, stops - length).sum(axis=1, keepdims=True)
    return np.hstack([starts, 0 * beyond]), np.hstack([np.minimum(stops, length), beyond])
