"""What an operator without foresight adds to the formulation, in the formulation's own terms.

Maintenance and must-run periods are a timetable that is known in advance. A limit that may not be
broken gets a slack at a prohibitive price, so that a step can say which one it is.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from islandplan.model.build import Question, formulate
from islandplan.model.builder import Builder
from islandplan.model.formulation import Column, Expression, Row, Steps, Term
from islandplan.model.roles import Role, Rule
from islandplan.system import stages
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.horizon import Horizon, Series
from islandplan.system.island import System
from islandplan.system.stores import Desalination

# What is short or left over: the setting that prices it, and what to say where that is null.
_PRICED_BY = {
    Role.UNSERVED: ("unserved_cost_per_kwh", "{kw} of load at {name} is not served"),
    Role.DUMPED: ("dump_cost_per_kwh", "{kw} is left over at {name}"),
    Role.SHORTFALL: ("reserve_shortfall_cost_per_kwh", "the reserve {name} is short by {kw}"),
}
_RAMP_STEPS_AHEAD = 24  # for a plant whose size is still open


def with_slacks(system: System) -> tuple[Question, Builder, dict[Column, str]]:
    """The formulation for a rule, and its forbidden columns with what each of them means."""
    settings = system.settings
    unpriced: dict = {
        name: 0.0 for name, _ in _PRICED_BY.values() if getattr(settings, name) is None
    }
    question = Question(
        replace(system, settings=replace(settings, **unpriced)), is_simulated=True, is_ruled=True
    )
    model, breaches = formulate(question), {}
    priced = {(Role.UNSERVED, b.name) for b in system.buses if system.unserved_cost(b) is not None}
    priced |= {(Role.DUMPED, b.name) for b in system.buses if system.dump_cost(b) is not None}
    for column in (c for c in model.columns if (c.role, c.owner) not in priced):
        setting, what = _PRICED_BY.get(column.role, ("", ""))
        if setting in unpriced:
            breaches[column] = f"{what.replace('{name}', column.owner)}, and {setting} is null"
    thirsty = {part.name for part in system.components() if getattr(part, "demand_profile", None)}
    for place, row in enumerate(model.step_rows):
        if row.role is Rule.STABILITY:
            # A kW of a share can take many kW of load to keep, so a breach counts a hundredfold.
            factor = row.sense * {"kW": 0.01, "units": 1 / model.peak_kw}.get(row.unit, 1.0)
            what = f"it cannot keep {row.label[1]}"
        elif row.kind == "level" and row.label[0] in thirsty:
            level = next(t.column for t in row.terms if t.column and t.column.is_level)
            factor = -model.step_h * level.scale / model.typical_kw
            what = f"{row.label[0]} cannot meet its demand"
        else:
            continue
        slack = _slack(model, (row.label[0], f"{row.label[1]} broken"))[0]
        model.step_rows[place] = replace(row, terms=(*row.terms, Term(slack, factor)))
        breaches[slack] = what
    return question, model, breaches


def _slack(model: Builder, label: tuple[str, str]) -> tuple[Column, Expression]:
    kw = model.variable(label, model.typical_kw)
    return model.columns[-1], kw


def add_habits(model: Builder) -> None:
    system = model.system
    for plant in system.generators:
        (_keep_timetable if plant.is_unit else _ramp_in_time)(model, plant)
    for store in system.rivers():
        if (from_river_kw := model.dispatch.get((store.name, "from_river_kw"))) is not None:
            # A rule exports only what would spill, so the water of this step is all that it needs.
            brought_kw = store.discharge_efficiency * model.sum_of("river_kw", [store.name])
            model.require((store.name, "river water of the step"), from_river_kw <= brought_kw)
    for water in system.desalination:
        if water.min_load and water.min_up_h:
            _leave_room(model, water)


def add_held_charge(model: Builder) -> dict[str, tuple[Column, Row]]:
    """For each store, the discharge beyond what the rule releases, and the row that it bounds."""
    held = {}
    for store in model.system.electric.storage:
        column, held_kw = _slack(model, (store.name, "held charge"))
        most_kw = 1e4 * model.peak_kw
        rule = model.dispatch[store.name, "discharge_kw"] - held_kw <= most_kw
        model.require((store.name, "released charge"), rule)
        held[store.name] = column, model.step_rows[-1]
    return held


def _of_role(model: Builder, owner: str, role: Role) -> Expression | None:
    column = next((c for c in model.columns if (c.owner, c.role) == (owner, role)), None)
    return column and model.expression(column)


def _keep_timetable(model: Builder, unit: Generator) -> None:
    """It is not started into an outage, nor stopped before a duty, and comes down in time."""
    system, available = model.system, stages.best_availability(model.system, unit)
    can_run = system.can_run(unit, available)
    for role, event, hours in (
        (Role.START, ~can_run, unit.min_up_h),
        (Role.STOP, system.must_run(unit, available), unit.min_down_h),
    ):
        if (change := _of_role(model, unit.name, role)) is not None and hours:
            when = _ahead(model.horizon, event, hours)
            model.require((unit.name, f"no {role.name.lower()}"), change <= 0, "", when=when)
    if unit.ramp_down_kw_per_h:
        fall_kw = unit.ramp_down_kw_per_h * model.step_h
        # An outage counts as the output from which one more ramp gives what a stop allows.
        stopping_kw = max(0.0, unit.min_load * unit.rated_kw - fall_kw)
        ceiling_kw = np.where(can_run, available * unit.rated_kw, stopping_kw)
        most_kw = model.times(_reachable(model.horizon, ceiling_kw, fall_kw))
        model.require(
            (unit.name, "down in time"), model.dispatch[unit.name, "output_kw"] <= most_kw
        )


def _ramp_in_time(model: Builder, plant: Generator) -> None:
    """For what its profile will allow, and for the periods in which it must run."""
    system, output_kw = model.system, model.dispatch[plant.name, "output_kw"]
    available_kw = model.aged(plant, "capacity_kw", lambda year: system.availability(plant, year))
    for way, rate, bound_kw in (
        (1, plant.ramp_down_kw_per_h, available_kw),
        (-1, plant.ramp_up_kw_per_h, model.times(system.must_run(plant), available_kw)),
    ):
        if rate is None:
            continue
        step_kw, label = rate * model.step_h, f"{'down' if way > 0 else 'up'} in time"
        if model.is_constant(bound_kw):
            known_kw = system.values(0.0) + sum(term.factor for term in model.terms(bound_kw))
            most_kw = model.times(_reachable(model.horizon, way * known_kw, step_kw))
            model.require((plant.name, label), way * output_kw <= most_kw)
            continue
        steps = min(math.ceil(model.most_kw(plant, "capacity_kw") / step_kw), _RAMP_STEPS_AHEAD)
        for ahead in range(1, steps + 1):
            rule = way * (output_kw - model.rolled(-ahead, bound_kw)) <= ahead * step_kw
            in_run = np.roll(model.steps_into_run, -ahead) == model.steps_into_run + ahead
            model.require((plant.name, f"{label} for {ahead} steps on"), rule, when=in_run)


def _leave_room(model: Builder, plant: Desalination) -> None:
    """It leaves room in its tank for the rest of its minimum time, unless water was short."""
    name, steps = plant.name, whole_steps(plant.min_up_h, model.step_h)
    start, tank_m3 = _of_role(model, name, Role.START), model.size(plant, "tank_m3")
    taken_m3 = model.times(model.step_h * model.system.values(plant.demand_profile))
    left_m3 = model.earlier(model.dispatch[name, "stored_m3"]) - taken_m3
    short_m3 = model.positive_part((name, "short"), plant.min_tank_share * tank_m3 - left_m3)
    made_m3 = model.step_h / plant.kwh_per_m3 * model.dispatch[name, "draw_kw"]
    least_m3 = plant.min_load * model.step_h * model.size(plant, "capacity_m3_per_h")
    most_m3 = steps * model.step_h * model.most_kw(plant, "capacity_m3_per_h")
    for lag in range(steps - 1):
        eased_m3 = most_m3 * (1 - model.earlier(start, lag)) + 1e4 * model.earlier(short_m3, lag)
        rule = left_m3 + made_m3 + (steps - 1 - lag) * least_m3 <= tank_m3 + eased_m3
        model.require((name, f"room {lag} steps after a start"), rule, "m3")


def _reachable(horizon: Horizon, ceiling_kw: Series, fall_kw: float) -> Series:
    """The most in each step from which every later ceiling can still be reached."""
    fallen_kw, most_kw = fall_kw * np.arange(horizon.steps), ceiling_kw.astype(float)
    for run in horizon.runs:
        lowest_kw = np.minimum.accumulate((ceiling_kw + fallen_kw)[run][::-1])[::-1]
        is_bound = lowest_kw < (ceiling_kw + fallen_kw)[run]
        most_kw[run] = np.where(is_bound, lowest_kw - fallen_kw[run], ceiling_kw[run])
    return most_kw


def _ahead(horizon: Horizon, event: Steps, hours: float) -> Steps:
    """Whether the event falls within these hours from each step's start, in the same run."""
    steps, so_far = whole_steps(hours, horizon.step_h), np.concatenate([[0], np.cumsum(event)])
    ends = [np.minimum(np.arange(run.start, run.stop) + steps, run.stop) for run in horizon.runs]
    return so_far[np.concatenate(ends)] > so_far[:-1]


def off_peak(system: System) -> Steps:
    """Where the load is below the midpoint of the lowest and the highest hour of the mean day."""
    hour, load_kw = np.asarray(system.horizon.times.hour), system.bus_load_kw()
    mean_day_kw = [load_kw[hour == h].mean() for h in np.unique(hour)]
    return load_kw < (min(mean_day_kw) + max(mean_day_kw)) / 2
