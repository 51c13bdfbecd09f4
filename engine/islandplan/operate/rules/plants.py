"""Generators from one step to the next: ramps, minimum times and the cost of a start.

Outages and must-run periods are a timetable that the operator knows, so a unit is not started
into an outage that would cut its minimum time short, and is ramped down in time for it.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from islandplan.operate.rules.merit import RUNG, Merit, Rung
from islandplan.operate.rules.step import Broken, Dispatch, Step, Terms
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.grid import Reserve
from islandplan.system.horizon import Horizon, Series

ROUNDING_H = 1e-7


class Plant:
    """A generator that runs freely from zero up."""

    def __init__(self, step: Step, merit: Merit, row: Generator) -> None:
        self.step, self.row, system = step, row, step.system
        self.step_h = system.horizon.step_h
        self.rise_kw = (row.ramp_up_kw_per_h or np.inf) * self.step_h
        self.fall_kw = (row.ramp_down_kw_per_h or np.inf) * self.step_h
        self.least_kw = row.min_load * row.capacity_kw
        self.charging_price = merit.rung(Rung.ENGINE_CHARGING)
        available_kw = system.availability(row) * row.capacity_kw
        self.output = step.column(*self._range_kw(available_kw), merit.output(row))
        self.available = step.name(row, "available_kw", step.fixed(available_kw))
        step.report(row, "output_kw", self.output)
        step.to_bus[row.bus].append((self.output, 1.0))
        self.last_kw: float | None = None

    def _range_kw(self, available_kw: Series) -> tuple[Series, Series]:
        system = self.step.system
        required_kw = available_kw * system.must_run(self.row)
        return (
            -_reachable(system.horizon, -required_kw, self.rise_kw),
            _reachable(system.horizon, available_kw, self.fall_kw),
        )

    def reset(self, t: int) -> None:
        self.last_kw = None

    def offer(self, t: int) -> None:
        if self.last_kw is not None and min(self.rise_kw, self.fall_kw) < np.inf:
            self._narrow(self.last_kw - self.fall_kw, self.last_kw + self.rise_kw)
        self._check_range()

    def _narrow(self, least_kw: float, most_kw: float) -> None:
        step, output = self.step, self.output
        step.lower[output] = max(step.lower[output], least_kw)
        step.upper[output] = min(step.upper[output], most_kw)

    def _check_range(self) -> None:
        step, output = self.step, self.output
        if step.lower[output] > step.upper[output]:
            if step.lower[output] > step.upper[output] + step.rounding_kw:
                raise Broken(f"{self.row.name} must run, but cannot ramp that fast")
            step.lower[output] = step.upper[output]

    def remember(self, t: int, dispatch: Dispatch) -> None:
        self.last_kw = dispatch.values[self.output]

    def is_running_engine(self, dispatch: Dispatch) -> bool:
        return self.row.kind == "thermal" and dispatch.values[self.output] > self.step.rounding_kw

    def run_to_charge(self) -> None:
        """Rank it just below the worth of charging, with the cheaper engines still first."""
        price = self.step.price
        price[self.output] = self.charging_price + RUNG * np.tanh(price[self.output])


class Unit(Plant):
    """A generator that is on or off."""

    def __init__(self, step: Step, merit: Merit, row: Generator) -> None:
        super().__init__(step, merit, row)
        system, rated_kw = step.system, row.capacity_kw or 1.0
        idle_price = merit.running_cost(row)[1] / merit.dearest + merit.tie_break(row)
        self.spinning = step.name(row, "spinning_kw", step.fixed(rated_kw, idle_price))
        step.report(row, "on", self.spinning, 1.0 / rated_kw)
        self._owned = [self.output, self.available, self.spinning]
        step.units.append(self._owned)
        self._standby: list[int] = []
        self.can_run = system.can_run(row) & (row.capacity_kw > 0)
        self.must_run = system.must_run(row) & self.can_run
        self.outage_ahead = _ahead(system.horizon, ~self.can_run, row.min_up_h)
        self.duty_ahead = _ahead(system.horizon, self.must_run, row.min_down_h)
        # A start, and the stop that it leads to, are spread over the shortest run: an hour or more.
        self.per_start = 1.0 / (max(row.min_up_h, 1.0) * rated_kw * merit.dearest)
        self.forced: bool | None = None
        self.is_on, self.held_h, self.is_open = False, np.inf, True

    def _range_kw(self, available_kw: Series) -> tuple[Series, Series]:
        system = self.step.system
        can_run = system.can_run(self.row)
        # An outage counts as the output from which one more ramp gives what a stop allows.
        ceiling_kw = np.where(can_run, available_kw, max(0.0, self.least_kw - self.fall_kw))
        most_kw = _reachable(system.horizon, ceiling_kw, self.fall_kw)
        return np.where(can_run, self.least_kw, 0.0), np.where(can_run, most_kw, 0.0)

    def standby(self, reserve: Reserve) -> Terms:
        """What it offers while off: an amount, less the same amount while it is on."""
        row, step, minutes = self.row, self.step, reserve.response_minutes or 0.0
        most_kw = self.can_run * step.system.availability(row) * row.capacity_kw
        if row.ramp_up_kw_per_h:
            whole_kw = row.ramp_up_kw_per_h * minutes / 60
            late_kw = whole_kw * (row.start_minutes or 0.0) / minutes
            most_kw = np.minimum(most_kw, min(whole_kw, max(self.least_kw, whole_kw - late_kw)))
        always, while_on = step.fixed(most_kw), step.fixed(most_kw)
        self._owned.append(while_on)
        self._standby += [always, while_on]
        return [(always, 1.0), (while_on, -1.0)]

    def withhold_standby_while_resting(self) -> None:
        if (0.0 if self.is_on else self.held_h) < self.row.min_down_h - ROUNDING_H:
            for column in self._standby:
                self.step.fix(column, 0.0)

    def reset(self, t: int) -> None:
        super().reset(t)
        status_h = self.row.initial_status_h if self.row.capacity_kw else None
        self.is_open = status_h is None
        self.is_on = status_h is not None and status_h > 0
        self.held_h = np.inf if status_h is None else abs(status_h)

    def offer(self, t: int) -> None:
        row, last_kw = self.row, self.last_kw
        self.withhold_standby_while_resting()
        stays_on, stays_off = self.must_run[t], not self.can_run[t]
        if self.is_on:
            stays_on = stays_on or self.duty_ahead[t] or self.held_h < row.min_up_h - ROUNDING_H
            if last_kw is not None and min(self.rise_kw, self.fall_kw) < np.inf:
                too_high = last_kw > max(self.least_kw, self.fall_kw) + self.step.rounding_kw
                stays_on = stays_on or too_high
                if not stays_off:
                    self._narrow(last_kw - self.fall_kw, last_kw + self.rise_kw)
                    self._check_range()
        elif not self.is_open:
            resting = self.held_h < row.min_down_h - ROUNDING_H
            stays_off = stays_off or resting or self.outage_ahead[t]
            if last_kw is not None and self.rise_kw < np.inf:
                self._narrow(0.0, max(self.least_kw, self.rise_kw))
            is_cold = self.held_h > row.cold_start_after_h + ROUNDING_H
            cost = row.cold_start_cost if is_cold else None
            cost = (row.start_cost if cost is None else cost) + row.stop_cost
            self.step.price[self.spinning] += cost * self.per_start
        if stays_on and stays_off:
            raise Broken(
                f"{row.name} cannot keep both its minimum times and the periods in which it must "
                "run or is not available"
            )
        self.forced = True if stays_on else False if stays_off else None

    def remember(self, t: int, dispatch: Dispatch) -> None:
        super().remember(t, dispatch)
        is_on = bool(dispatch.values[self.spinning] > 0)
        if is_on != self.is_on and not self.is_open:
            self.held_h = 0.0
        self.is_on, self.is_open = is_on, False
        self.held_h += self.step_h

    def is_running_engine(self, dispatch: Dispatch) -> bool:
        return self.row.kind == "thermal" and dispatch.values[self.spinning] > 0


def _reachable(horizon: Horizon, ceiling_kw: Series, fall_kw: float) -> Series:
    """The most in each step from which every later ceiling can still be reached."""
    if fall_kw == np.inf:
        return ceiling_kw
    most_kw = ceiling_kw.copy()
    for run in horizon.runs:
        for t in range(run.stop - 2, run.start - 1, -1):
            most_kw[t] = min(most_kw[t], most_kw[t + 1] + fall_kw)
    return most_kw


def _ahead(horizon: Horizon, event: NDArray[np.bool_], hours: float) -> NDArray[np.bool_]:
    """Whether the event falls within these hours from each step's start, in the same run."""
    steps, so_far = whole_steps(hours, horizon.step_h), np.concatenate([[0], np.cumsum(event)])
    ends = [np.minimum(np.arange(run.start, run.stop) + steps, run.stop) for run in horizon.runs]
    return so_far[np.concatenate(ends)] > so_far[:-1]
