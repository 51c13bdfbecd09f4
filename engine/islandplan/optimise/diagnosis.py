"""Why no plan exists, in the planner's terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Row
from islandplan.model.program import Program
from islandplan.model.targets import COST_RULE, NPV_RULE, SETTINGS
from islandplan.optimise.backends.problem import excess
from islandplan.system.horizon import Series

# The best point of a program or, where there is none, the point that breaks its rules least.
Nearest = Callable[[Program], Series]
_BROKEN = 1e-5
_RULES_SHOWN = 6
_REMEDIES = {
    "reserve": "Add or allow more providers, lower it, or set reserve_shortfall_cost_per_kwh.",
    "min_inertia_kws": "Lower it, or give more units or storage an inertia_s.",
    "min_units_on": "Lower it, or check maintenance_periods.",
    "max_pv_wind_share": "Raise it, or let PV and wind be curtailed.",
    "min_thermal_share": "Lower it, or add thermal capacity.",
    "level": "Allow a larger plant or store, or lower its demand, losses or initial_soc.",
}
_OTHER_REMEDY = "Loosen it, or allow more to be built."


def diagnose(model: Model, nearest: Nearest) -> str:
    program = model.program
    targets = [
        row
        for row in program.layout.single_rows
        if row.label in (COST_RULE, NPV_RULE)
        or (row.target and row.label[1] != "area_m2")  # land is a fact, not a wish
    ]
    free = _without(program, targets)
    x = nearest(replace(free, objective=np.zeros_like(free.objective)))
    lines = list(_broken_rules(model, free, x)) or list(_missed(model, free, targets, nearest))
    if not lines:
        lines = [
            "The rules can be met only if units or stores run in ways that they cannot: check "
            "minimum loads and times, ramps, and a dump_cost_per_kwh of null."
        ]
    more = [f"and {len(lines) - _RULES_SHOWN} more"] if len(lines) > _RULES_SHOWN else []
    return "\n  ".join(["No plan can meet every rule.", *lines[:_RULES_SHOWN], *more])


def broken_rules(model: Model, x: Series) -> list[str]:
    return list(_broken_rules(model, model.program, x))[:_RULES_SHOWN]


def _without(program: Program, rows: Iterable[Row]) -> Program:
    low, high = program.row_low.copy(), program.row_high.copy()
    for row in rows:
        low[program.layout.row_at(row)], high[program.layout.row_at(row)] = -np.inf, np.inf
    return replace(program, row_low=low, row_high=high)


def _broken_rules(model: Model, program: Program, x: Series) -> Iterable[str]:
    layout, horizon, beyond = program.layout, model.system.horizon, excess(program, x)
    for row in (*layout.single_rows, *layout.step_rows):
        for sign in (-1, 1):
            amounts = sign * beyond[layout.row_at(row)]
            steps = np.flatnonzero(amounts > _BROKEN)
            if not len(steps):
                continue
            what, remedy = _describe(row, sign)
            worst = f"{_figure(amounts.max() * program.row_scales[row])} {row.unit}".strip()
            if row in layout.single_rows:
                yield f"{what} by {worst}. {remedy}"
                continue
            first, at_worst = (
                f"{horizon.times[int(step)]:%Y-%m-%d %H:%M}"
                for step in (steps[0], amounts.argmax())
            )
            hours = f"{len(steps) * horizon.step_h:,g} h, first at {first}"
            yield f"{what} in {hours}, by up to {worst} (at {at_worst}). {remedy}"


def _describe(row: Row, sign: int) -> tuple[str, str]:
    name, rule = row.label
    if row.kind == "balance" and sign < 0:
        return (
            f"Bus {name}: supply is short of the load",
            "Add or allow more supply. With unserved_cost_per_kwh the loads may go unserved, but "
            "never water, hydrogen or shiftable charging.",
        )
    if row.kind == "balance":
        return (
            f"Bus {name}: output that cannot be turned down exceeds the load",
            "Lower min_load or must_run, add storage, or set dump_cost_per_kwh.",
        )
    if rule.startswith("reserve"):
        return f"{name}: the {rule} is short", _REMEDIES["reserve"]
    if row.kind == "level":
        return f"{name}: it cannot take in what it must give out", _REMEDIES["level"]
    return f"{name}: the rule '{rule}' is missed", _REMEDIES.get(rule, _OTHER_REMEDY)


def _missed(model: Model, free: Program, targets: list[Row], nearest: Nearest) -> Iterable[str]:
    layout, any_missed = free.layout, False
    for row in targets:
        at = layout.row_at(row)
        toward = -row.sense * free.matrix[at].toarray()[0]
        x = nearest(replace(free, objective=toward, offset=0.0))
        short = abs(excess(model.program, x)[at][0])
        if short > _BROKEN:
            any_missed = True
            yield _best_reachable(model, row, short * free.row_scales[row], x)
    if len(targets) > 1 and not any_missed:
        names = ", ".join(dict.fromkeys(row.target or row.label[1] for row in targets))
        yield f"Each of these can be met alone, but not all together: {names}. Loosen one."


def _best_reachable(model: Model, row: Row, short: float, x: Series) -> str:
    system, (name, rule) = model.system, row.label
    if row.label == NPV_RULE:
        return (
            f"NPV ≥ 0 cannot be met: the best plan is short by {_figure(short)} {row.unit} a year. "
            "Lower discount_rate, or check base_case and charge_energy_bought."
        )
    owner = next((c for c in system.components() if c.row == name), None)
    column = rule.split()[0]
    wanted = getattr(
        system.settings if name == SETTINGS and hasattr(system.settings, column) else owner, column
    )
    short /= model.program.layout.total(row.per, x) or 1.0 if row.per else 1.0
    best = wanted - short if column.startswith("min_") else wanted + short
    return (
        f"{row.target or rule}{rule.removeprefix(column)} = {_figure(wanted)} cannot be met: the "
        f"best that can be reached is {_figure(best)}. {_OTHER_REMEDY}"
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
