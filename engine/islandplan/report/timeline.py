"""A plan's power by technology, and its steps gathered into hours, days and months."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from islandplan.analysis.operation import Operation
from islandplan.analysis.tables import balance, flow_technology
from islandplan.report.names import Names
from islandplan.report.style import Look, Unit, in_order, look, unit_for
from islandplan.results.versions import Results
from islandplan.system.horizon import HOURS_PER_YEAR, Series

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SIDE_NAMES = {
    "storage": ("From storage", "To storage"),
    "hydrogen": ("Fuel cell", "Electrolyser"),
    "interconnectors": ("Import", "Export"),
    "demand_response": ("Load reduced", "Load raised"),
    "lines": ("In by lines", "Out by lines"),
}


@dataclass(frozen=True, eq=False)
class Flow:
    technology: str
    supplies: bool
    kw: Series  # never below 0

    @property
    def sign(self) -> int:
        return 1 if self.supplies else -1

    @property
    def look(self) -> Look:
        return side_look(self.technology, self.supplies)


def side_look(technology: str, supplies: bool) -> Look:
    """What goes both ways keeps its colour, and is hatched on the side of use."""
    plain = look(technology)
    if technology not in _SIDE_NAMES:
        return plain
    name = _SIDE_NAMES[technology][not supplies]
    return replace(plain, name=name, hatch=plain.hatch if supplies else "/")


class Timeline:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.system = results.system.electric  # other carriers have a section of their own
        self.horizon = self.system.horizon
        self.operation = Operation(self.system, results.plan)
        self.names = Names(results)
        self.load_kw = self.system.bus_load_kw()

    def is_felt(self, power_kw: Series) -> bool:
        return bool(np.abs(power_kw).max() > 10 * self.operation.tolerance_kw)

    def _parts(self) -> Iterator[tuple[str, bool, Series]]:
        column = self.operation.column
        for part, side, flow, power_kw in balance(self.operation):
            yield flow_technology(part, flow), side == "supply", power_kw
        for response in self.system.demand_response:
            yield response.TABLE, True, column(response, "reduced_kw")
            yield response.TABLE, False, column(response, "increased_kw")

    @cached_property
    def flows(self) -> list[Flow]:
        """Supply, then use. What is supplied less what is used is the load."""
        summed: dict[tuple[str, bool], Series] = {}
        for kind, supplies, power_kw in self._parts():
            summed[kind, supplies] = summed.get((kind, supplies), 0.0) + power_kw
        return [
            Flow(kind, supplies, summed[kind, supplies])
            for supplies in (True, False)
            for kind in in_order(kind for kind, side in summed if side == supplies)
            if self.is_felt(summed[kind, supplies])
        ]

    def power_kw(self, supplies: bool, *technologies: str) -> Series:
        chosen = (f for f in self.flows if f.supplies == supplies and f.technology in technologies)
        return self.operation.add_up(flow.kw for flow in chosen)

    @cached_property
    def curtailed_kw(self) -> Series:
        operation = self.operation
        return operation.add_up(map(operation.curtailed_kw, operation.curtailable))

    @cached_property
    def power_unit(self) -> Unit:
        return unit_for(
            "kW", [series.max() for series in (self.load_kw, *(f.kw for f in self.flows))]
        )

    @property
    def is_under_a_year(self) -> bool:
        return self.horizon.hours < HOURS_PER_YEAR

    # Months

    @cached_property
    def _months(self) -> tuple[list[str], np.ndarray, Series]:
        times, step_h = self.horizon.times, self.horizon.step_h
        month = times.month.to_numpy() - 1
        if self.horizon.hours < 2 * HOURS_PER_YEAR and not self.is_whole_years:
            counted, index = np.unique(times.year.to_numpy() * 12 + month, return_inverse=True)
            names = [f"{MONTHS[count % 12]} {count // 12}" for count in counted]
            return names, index, np.full(len(times), step_h)
        return list(MONTHS), month, self.horizon.mean_weight * step_h

    @property
    def is_whole_years(self) -> bool:
        return all(abs(year.length - 1) < 0.003 for year in self.horizon.years)

    @property
    def months(self) -> list[str]:
        return self._months[0]

    @property
    def months_caption(self) -> str:
        if self.months != list(MONTHS):
            return "Each month holds only the hours that were solved."
        return "Months are those of the mean year." if len(self.horizon.years) > 1 else ""

    def by_month_kwh(self, power_kw: Series) -> Series:
        names, index, hours = self._months
        return np.bincount(index, power_kw * hours, len(names)).astype(float)

    # Hours of the day

    @cached_property
    def _hours(self) -> tuple[pd.DatetimeIndex, Series]:
        """The local clock hours that the horizon touches, and their edges counted in steps."""
        horizon = self.horizon
        late_h = horizon.start.minute / 60 + horizon.start.second / 3600
        edges_h = np.arange(np.ceil(horizon.hours + late_h - 1e-9) + 1) - late_h
        starts = horizon.start + pd.to_timedelta(np.rint(edges_h[:-1] * 3600), unit="s")
        return starts.tz_localize(None), np.clip(edges_h / horizon.step_h, 0, horizon.steps)

    def _hourly(self, values: Series) -> Series:
        edges = self._hours[1]
        running = np.concatenate([[0.0], np.cumsum(values)])
        return np.diff(np.interp(edges, np.arange(len(running)), running)) / np.diff(edges)

    def mean_day(self, values: Series) -> Series:
        """By the hour on the clock; NaN for an hour that the horizon lacks."""
        clock, edges = self._hours
        weights = self._hourly(self.horizon.mean_weight) * np.diff(edges)
        return _means(clock.hour.to_numpy(), self._hourly(values), weights, 24)

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """Those of the first year."""
        last = self.horizon.times[self.horizon.years[0].steps.stop - 1].tz_localize(None)
        first = self._hours[0][0].normalize()
        return pd.date_range(first, last.normalize())[:367]

    def day_by_hour(self, values: Series) -> np.ndarray:
        """A row for each hour and a column for each of `days`."""
        clock, count = self._hours[0], len(self.days)
        day = (clock.normalize() - self.days[0]).days.to_numpy()
        kept = day < count
        cell = (clock.hour.to_numpy() * count + day)[kept]
        means = _means(cell, self._hourly(values)[kept], np.ones(len(cell)), 24 * count)
        return means.reshape(24, count)


def _means(index: np.ndarray, values: Series, weights: Series, count: int) -> Series:
    with np.errstate(invalid="ignore"):
        return np.bincount(index, values * weights, count) / np.bincount(index, weights, count)
