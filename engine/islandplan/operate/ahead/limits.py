"""Limits that reach beyond the step: a ramp on the way down, room in a tank, a month's peak."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Label
from islandplan.operate.ahead.prospects import Course
from islandplan.operate.ahead.spans import Peaks, Valued
from islandplan.operate.ahead.worth import Worth
from islandplan.step.tables import FORBIDDEN, PLENTY
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.stores import Desalination

# In ordinary costs of power: coming down for a planned stop, and keeping room in a tank.
_FOR_A_STOP, _FOR_ROOM = 2.0, 10.0
DEAD_END = 10 * FORBIDDEN  # of output that could not come down before an outage


class Guard(ABC):
    """It keeps a switch out of a dead end that the DP cannot see. Amounts are in solver's units."""

    binary: Label
    terms: Valued  # what it watches
    longest = 0  # the steps that it may have to see ahead
    held_on = 0  # the steps for which the binary cannot turn off yet
    may_start = True

    @abstractmethod
    def worth(self, t: int, on: np.ndarray | None) -> Worth:
        """Of what it watches. `on` is what is planned from this step on."""

    @abstractmethod
    def remember(self, step: Series | None) -> None:
        """A step's columns as they were settled; None before a run."""


class Descent(Guard):
    """A plant must come down in time for a stop."""

    def __init__(self, model: Model, plant: Generator, sizes: Series) -> None:
        system, layout, unit_kw = model.system, model.program.layout, model.typical_kw
        self.binary, self._fall = (plant.name, "on"), _fall_kw(model, plant) / unit_kw
        self.terms = {
            layout.step_columns.index(term.column): float(term.factor) * term.column.scale / unit_kw
            for term in model.dispatch[plant.name, "output_kw"]
            if term.column
        }
        rated = model.size((plant.name, "capacity_kw"), sizes) / unit_kw
        self._stops_from = max(self._fall, plant.min_load * rated)
        self.longest = self._steps_from(rated)
        can_run, top = system.can_run(plant), rated * system.availability(plant)
        self._most = np.full(layout.steps, PLENTY)  # for what its timetable will allow
        for run in layout.runs:
            for t in range(run.stop - 2, run.start - 1, -1):
                later = min(top[t + 1], self._most[t + 1]) + self._fall
                self._most[t] = later if can_run[t + 1] else self._stops_from

    def _steps_from(self, output: float) -> int:
        """How many more it must run before it can stop."""
        return max(0, math.ceil((output - self._stops_from) / self._fall - 1e-7))

    def worth(self, t: int, on: np.ndarray | None) -> Worth:
        wanted = most = self._most[t]
        if on is not None and on[0] and not on.all():
            wanted = min(most, self._stops_from + (on.argmin() - 1) * self._fall)
        slopes = np.array([0.0, -_FOR_A_STOP, -DEAD_END, -DEAD_END])
        return Worth(np.array([0.0, wanted, most, PLENTY, PLENTY]), slopes)

    def remember(self, step: Series | None) -> None:
        output = 0.0 if step is None else sum(f * step[at] for at, f in self.terms.items())
        self.held_on = self._steps_from(output)


class RoomToRun(Guard):
    """Desalination needs room in its tank for its minimum time, even if no water is drawn."""

    def __init__(self, model: Model, plant: Desalination, sizes: Series) -> None:
        layout, step_h = model.program.layout, model.system.horizon.step_h
        self.binary, tank = (plant.name, "on"), layout.columns[plant.name, "stored_m3"]
        self._on, self._tank = map(layout.step_columns.index, (layout.columns[self.binary], tank))
        self.terms, self._steps = {self._tank: 1.0}, whole_steps(plant.min_up_h, step_h)
        rated, self._top = (
            model.size((plant.name, quantity), sizes) / tank.scale
            for quantity in ("capacity_m3_per_h", "tank_m3")
        )
        self._least, self._ran = plant.min_load * rated * step_h, 0

    def worth(self, t: int, on: np.ndarray | None) -> Worth:
        to_come = max(0, self._steps - self._ran - 1) if on is not None and on[0] else 0
        return Worth.around(self._top - to_come * self._least, 0.0, -_FOR_ROOM, 0.0, PLENTY)

    def remember(self, step: Series | None) -> None:
        if step is None:  # the first step counts as no start
            self._ran, self.may_start = self._steps, True
            return
        self._ran = (self._ran + 1) * round(step[self._on])
        self.may_start = step[self._tank] + self._steps * self._least <= self._top


def guards(model: Model, sizes: Series) -> list[Guard]:
    step_h, system = model.system.horizon.step_h, model.system
    steady = (plant for plant in system.desalination if plant.min_load and plant.min_up_h > step_h)
    slow = (
        plant
        for plant in system.generators
        if _fall_kw(model, plant) < model.size((plant.name, "capacity_kw"), sizes)
    )
    return [
        *(Descent(model, p, sizes) for p in slow),
        *(RoomToRun(model, p, sizes) for p in steady),
    ]


def _fall_kw(model: Model, plant: Generator) -> float:
    return (plant.ramp_down_kw_per_h or math.inf) * model.system.horizon.step_h


class DemandCharges:
    """A higher peak serves all the rest of its month, so a view bears only its own share of it."""

    def __init__(self, model: Model) -> None:
        self._program, layout = model.program, model.program.layout
        charged = [c for c in model.system.interconnectors if c.demand_charge_per_kw_month]
        self._months = model.system.horizon.months if charged else ()
        self._imports = [layout.columns[cable.name, "import_kw"] for cable in charged]
        peaks = [
            layout.linking[cable.name, f"peak of {month.label}"]
            for cable in charged
            for month in self._months
        ]
        self.columns = np.array([layout.at(peak).start for peak in peaks], np.intp)
        self.courses = {}
        for peak, month in zip(peaks, self._months * len(charged), strict=True):
            high = np.zeros(layout.steps)
            high[month.steps] = peak.high / peak.scale
            self.courses[peak] = Course(peak, np.zeros(layout.steps), high)
        self._spans = [month.steps for month in self._months] * len(charged)
        self.reached = np.zeros(len(peaks))

    def for_view(self, view: range) -> Peaks:
        shares = [
            (min(view.stop, s.stop) - first) / (s.stop - first) if first < s.stop else 0.0
            for s in self._spans
            for first in [max(view.start, s.start)]
        ]
        costs = self._program.objective[self.columns] * np.clip(shares, 0.0, 1.0)
        return Peaks(self.columns, self.reached.copy(), costs)

    def set(self, view: range, planned: Peaks) -> None:
        for course, free, cost in zip(
            self.courses.values(), planned.free, planned.costs, strict=True
        ):
            aim = np.full(len(view), free)
            course.set(slice(view.start, view.stop), aim, 0 * aim, 0 * aim - cost)

    def remember(self, t: int, x: Series) -> None:
        for place, span in enumerate(self._spans):
            if span.start <= t < span.stop:
                imported = x[self._program.layout.at(self._imports[place // len(self._months)])][t]
                self.reached[place] = max(self.reached[place], imported)
