"""Why each running unit is on: what would go wrong if it alone were switched off."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from islandplan.analysis.operation import Operation
from islandplan.analysis.switching import ROUNDING_H, switches
from islandplan.operate.rules.what_if import LOAD, TOGETHER, WhatIf
from islandplan.study.formats import number, percent
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.plan import LOOK_AHEAD

_LOOK_AHEAD_H = 12.0  # for the next need of a unit that is kept on to spare a start
_MOST_STEPS_AHEAD = 96
_WITHOUT_IT = {
    "min_units_on": "too few units would run",
    "min_inertia_kws": "inertia would be too low",
    "min_thermal_share": "thermal output would be below its floor",
    "max_pv_wind_share": "PV and wind would be above their cap",
    TOGETHER: "each rule could be kept, but not all at once",
}


@dataclass(frozen=True)
class Reason:
    cause: str  # load, `reserve <name>`, a setting, a column of the unit, or cost
    detail: str
    short_kw: float | None = None


def reasons(operation: Operation, t: int) -> dict[str, list[Reason]]:
    running = [unit for unit in operation.system.units if operation.on(unit)[t]]
    if not running:
        return {}
    what_if = WhatIf(operation.system, operation.plan)
    return {
        unit.name: [*_its_own(operation, unit, t), *_needs(what_if, unit, t)]
        or [
            _needed_later(operation, what_if, unit, t) or _choice(operation, unit),
            *_heat_used(operation, unit, t),
        ]
        for unit in running
    }


def _its_own(operation: Operation, unit: Generator, t: int) -> Iterator[Reason]:
    system, horizon = operation.system, operation.system.horizon
    if system.must_run(unit, operation.availability(unit))[t]:
        yield Reason("must_run", "it is forced on")
    if 0 < (on_h := _hours_on_before(operation, unit, t)) < unit.min_up_h - ROUNDING_H:
        yield Reason(
            "min_up_h", f"it has run {on_h:g} h of its minimum time of {unit.min_up_h:g} h"
        )
    if unit.ramp_down_kw_per_h and t > _run_of(operation, t).start:
        last_kw = operation.column(unit, "output_kw")[t - 1]
        most_kw = max(unit.min_load * unit.rated_kw, unit.ramp_down_kw_per_h * horizon.step_h)
        if last_kw > most_kw + operation.tolerance_kw:
            yield Reason(
                "ramp_down_kw_per_h", f"it cannot stop from {number(last_kw)} kW in a step"
            )


def _run_of(operation: Operation, t: int) -> slice:
    return next(run for run in operation.system.horizon.runs if run.start <= t < run.stop)


def _hours_on_before(operation: Operation, unit: Generator, t: int) -> float:
    changes, first = switches(operation, unit), _run_of(operation, t).start
    starts = changes.steps[changes.is_start & (changes.steps >= first) & (changes.steps <= t)]
    step_h = operation.system.horizon.step_h
    if len(starts):
        return float(t - starts[-1]) * step_h
    return (t - first) * step_h + (unit.initial_status_h or math.inf)


def _needs(what_if: WhatIf, unit: Generator, t: int) -> Iterator[Reason]:
    has_storage = what_if.has_storage(t)
    lacking, storage = what_if.lacking(unit, t, storage_helps=True), ", even with storage's help"
    if has_storage and not lacking:
        lacking = what_if.lacking(unit, t, storage_helps=False)
        storage = ", unless storage left its plan"
    for cause, short_kw in lacking.items():
        if cause in _WITHOUT_IT:
            yield Reason(cause, f"without it {_WITHOUT_IT[cause]}{storage * has_storage}")
        elif math.isinf(short_kw):
            if cause == LOAD:
                yield Reason(cause, f"without it the bus would not balance{storage * has_storage}")
        else:
            detail = f"{number(short_kw)} kW would be missing without it{storage * has_storage}"
            yield Reason(cause, detail, short_kw)


def _needed_later(operation: Operation, what_if: WhatIf, unit: Generator, t: int) -> Reason | None:
    """A unit that is already on may be kept on for a need to come."""
    horizon, on = operation.system.horizon, operation.on(unit)
    if not (unit.has_memory and _hours_on_before(operation, unit, t)):
        return None
    must_run = operation.system.must_run(unit, operation.availability(unit))
    restart_cost = unit.start_cost + unit.stop_cost
    ahead_h = max(unit.min_down_h, _LOOK_AHEAD_H if restart_cost else 0.0)
    if operation.is_simulated:  # a rule knows the timetable, and nothing else to come
        ahead_h = unit.min_down_h
    ahead = min(whole_steps(ahead_h, horizon.step_h), _MOST_STEPS_AHEAD)
    for later in range(t + 1, min(t + ahead + 1, _run_of(operation, t).stop)):
        if not on[later] or horizon.age_years[later] > horizon.age_years[t]:
            break
        if must_run[later] or (not operation.is_simulated and any(_needs(what_if, unit, later))):
            when = f"it is needed at {horizon.times[later]:%H:%M}"
            if later - t < whole_steps(unit.min_down_h, horizon.step_h):
                return Reason("min_down_h", f"{when}, and a stop would last {unit.min_down_h:g} h")
            if restart_cost and not operation.is_simulated:
                cost = f"{number(restart_cost)} {operation.system.settings.currency}"
                return Reason("start_cost", f"{when}, and a stop and a start would cost {cost}")
            break
    return None


def _heat_used(operation: Operation, unit: Generator, t: int) -> Iterator[Reason]:
    system = operation.system
    if unit.heat_bus:
        buses = (bus for bus in system.buses if bus.name in system.island_of(unit.heat_bus))
        used_kw = operation.recovered_kw(unit)[t] - operation.total(buses, "dumped_kw")[t]
        if used_kw > operation.tolerance_kw:
            detail = f"{number(used_kw)} kW that it recovers is wanted at {unit.heat_bus}"
            yield Reason(system.carriers[unit.heat_bus], f"{detail}, which lowers its cost")


def _choice(operation: Operation, unit: Generator) -> Reason:
    plan, fuel = operation.plan, operation.system.fuel_of(unit)
    detail = "no limit of this step needs it; "
    if plan.method == LOOK_AHEAD:
        return Reason("cost", f"{detail}it was chosen on cost, with the forecast in view")
    if operation.is_simulated:
        return Reason("cost", f"{detail}the rule ranked it ahead of the alternatives")
    detail += "it was chosen on cost"
    if unit.min_output_kwh_per_year or (fuel and fuel.min_use_per_year):
        detail += " or for a yearly minimum"
    if plan.status != "optimal":
        proved = f"within {percent(plan.gap)} of" if plan.gap is not None else "not proved to be"
        detail += f", in a plan that is {proved} the best"
    return Reason("cost", detail)
