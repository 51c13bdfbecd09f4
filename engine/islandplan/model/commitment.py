"""Whether a unit is on: starts and stops, their costs, and minimum times."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression, Steps
from islandplan.model.roles import Role, Rule
from islandplan.system import stages
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator


@dataclass(frozen=True)
class Status:
    on: Expression
    start: Expression = 0.0
    stop: Expression = 0.0


def add_status(model: Builder, unit: Generator) -> Status:
    name, system, before_h = unit.name, model.system, unit.initial_status_h
    stands = (1 / unit.rated_kw) * model.size(unit, "capacity_kw") if unit.rated_kw else 0.0
    best = stages.best_availability(system, unit)
    on = model.binary((name, "on"), Role.ON, high=1.0 * system.can_run(unit, best))
    model.dispatch[name, "on"] = on
    if not model.is_constant(stands):
        model.require((name, "on only if built"), on <= stands, "")
    is_fit = stands
    if has_chosen_age(model, unit):
        is_fit = (1 / unit.rated_kw) * model.aged(
            unit, "capacity_kw", lambda year: system.can_run(unit, system.availability(unit, year))
        )
    model.require((name, "must_run"), on >= is_fit, "", when=system.must_run(unit, best))
    if not (unit.has_memory or unit.ramp_up_kw_per_h or unit.ramp_down_kw_per_h):
        return Status(on)

    was_on = model.earlier(on)
    if before_h is not None:
        least_h = unit.min_up_h if before_h > 0 else unit.min_down_h
        held = model.steps_into_run < whole_steps(least_h - abs(before_h), model.step_h)
        model.require(
            (name, "initial_status_h"), on >= stands if before_h > 0 else on <= 0, "", when=held
        )
        if before_h > 0:
            was_on = was_on + model.times(model.first_step, stands)
    follows_a_step = ~model.first_step | (before_h is not None)
    start, stop = add_changes(
        model, name, on, was_on, follows_a_step, unit.min_up_h, unit.min_down_h
    )
    model.pay(unit.start_cost / model.step_h, start)
    model.pay(unit.stop_cost / model.step_h, stop)
    if unit.cold_start_cost is not None and unit.cold_start_cost != unit.start_cost:
        _add_cold_starts(model, unit, start, stop, unit.cold_start_cost - unit.start_cost)
    return Status(on, start, stop)


def has_chosen_age(model: Builder, unit: Generator) -> bool:
    """Whether how much it can give depends on the year in which the plan builds it."""
    size = unit.sizes[0]
    choices = len(stages.addition_years(model.system, size)) + (size.existing > 0)
    return bool(unit.degradation_per_year) and size.can_grow and choices > 1


def free_to_start(model: Builder, unit: Generator, status: Status) -> Expression:
    """1 while the unit stands, is off and has served its minimum time off.

    One that comes or goes during the life counts as standing, since it may stop as it retires.
    """
    stands = (1 / unit.rated_kw) * model.size(unit, "capacity_kw")
    is_off = (1 if model.changes_size(unit, "capacity_kw") else stands) - status.on
    may_start = model.system.can_run(unit, stages.best_availability(model.system, unit))
    if not unit.min_down_h:
        return model.times(may_start, is_off)
    if unit.initial_status_h is not None and unit.initial_status_h <= 0:
        left_h = unit.min_down_h + unit.initial_status_h
        may_start = may_start & (model.steps_into_run >= whole_steps(left_h, model.step_h))
    rested = is_off - model.recent(status.stop, range(whole_steps(unit.min_down_h, model.step_h)))
    # A column of its own keeps the earlier steps out of the reserve's rows.
    label = (unit.name, "free to start")
    is_free = model.variable(
        label, 1.0, 0.0, 1.0 * may_start, follows=rested, role=Role.FREE_TO_START
    )
    model.require(label, is_free <= rested, "")
    return is_free


def add_changes(
    model: Builder,
    name: str,
    on: Expression,
    was_on: Expression,
    when: Steps,
    min_up_h: float,
    min_down_h: float,
) -> tuple[Expression, Expression]:
    """Starts and stops. Minimum times of at least a step keep them whole without being integer."""
    start = model.variable(
        (name, "start"), 1.0, 0.0, 1.0 * when, follows=on - was_on, role=Role.START
    )
    stop = model.variable((name, "stop"), 1.0, 0.0, 1.0 * when, follows=was_on - on, role=Role.STOP)
    model.require(
        (name, "start or stop"), on - was_on == start - stop, "", when=when, role=Rule.TRANSITION
    )
    up, down = (range(max(1, whole_steps(h, model.step_h))) for h in (min_up_h, min_down_h))
    model.require((name, "min_up_h"), model.recent(start, up) <= on, "", role=Rule.MIN_UP)
    model.require((name, "min_down_h"), model.recent(stop, down) <= 1 - on, "", role=Rule.MIN_DOWN)
    return start, stop


def _add_cold_starts(
    model: Builder, unit: Generator, start: Expression, stop: Expression, extra_cost: float
) -> None:
    warm_lags = range(1, math.floor(unit.cold_start_after_h / model.step_h + 1e-9) + 1)
    warm_from_before = np.zeros(model.horizon.steps, dtype=bool)
    if unit.initial_status_h is not None and unit.initial_status_h <= 0:
        off_h = model.steps_into_run * model.step_h - unit.initial_status_h
        warm_from_before = off_h <= unit.cold_start_after_h + 1e-9
    cooled = start - model.recent(stop, warm_lags)
    cold = model.variable(
        (unit.name, "cold start"),
        1.0,
        0.0,
        1.0 * ~warm_from_before,
        follows=cooled,
        role=Role.COLD_START,
    )
    model.pay(extra_cost / model.step_h, cold)
    if extra_cost > 0:
        model.require((unit.name, "cold start"), cold >= cooled, "", when=~warm_from_before)
        return
    model.require((unit.name, "cold start"), cold <= start, "")
    for lag in warm_lags[: model.horizon.steps]:
        model.require((unit.name, f"warm {lag} steps on"), cold <= 1 - model.earlier(stop, lag), "")
