"""Why no plan exists, in the planner's terms."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Row
from islandplan.model.program import Program
from islandplan.model.targets import COST_RULE, NPV_RULE, SETTINGS
from islandplan.optimise.backends.problem import excess
from islandplan.system.advice import as_typed
from islandplan.system.errors import Infeasible
from islandplan.system.horizon import Series
from islandplan.system.stages import YEARLY_TARGETS

# The best point of a program or, where there is none, the point that breaks its rules least.
Nearest = Callable[[Program], Series]
Targets = Mapping[str, list[Row]]  # one that holds in single years has a row for each
_BROKEN = 1e-5
_ROUNDING = 1e-9  # of a value, which a solver forgives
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


@dataclass(frozen=True)
class _Miss:
    target: str
    best: float
    text: str


def diagnose(model: Model, nearest: Nearest) -> Infeasible:
    targets: dict[str, list[Row]] = {}
    for row in model.program.layout.linking_rows:
        is_land = row.label[1].startswith("area_m2")  # a fact, not a wish
        if row.label in (COST_RULE, NPV_RULE) or (row.target and not is_land):
            targets.setdefault(row.target or row.label[1], []).append(row)
    free = _without(model.program, targets)
    lines, misses = list(_broken_rules(model, free, _any_point(free, nearest))), []
    if not lines:
        misses = _missed(model, targets, nearest)
        lines = [miss.text for miss in misses]
    if not lines:
        lines = [
            "The rules can be met only if units or stores run in ways that they cannot: check "
            "minimum loads and times, ramps, and a dump_cost_per_kwh of null."
        ]
    more = [f"and {len(lines) - _RULES_SHOWN} more"] if len(lines) > _RULES_SHOWN else []
    message = "\n  ".join(["No plan can meet every rule.", *lines[:_RULES_SHOWN], *more])
    return Infeasible(message, {miss.target: miss.best for miss in misses})


def broken_rules(model: Model, x: Series) -> list[str]:
    return list(_broken_rules(model, model.program, x))[:_RULES_SHOWN]


def _without(program: Program, targets: Targets) -> Program:
    low, high = program.row_low.copy(), program.row_high.copy()
    for row in (row for rows in targets.values() for row in rows):
        low[program.layout.row_at(row)], high[program.layout.row_at(row)] = -np.inf, np.inf
    return replace(program, row_low=low, row_high=high)


def _broken_rules(model: Model, program: Program, x: Series) -> Iterable[str]:
    layout, horizon, beyond = program.layout, model.system.horizon, excess(program, x)
    for row in (*layout.linking_rows, *layout.step_rows):
        for sign in (-1, 1):
            amounts = sign * beyond[layout.row_at(row)]
            steps = np.flatnonzero(amounts > _BROKEN)
            if not len(steps):
                continue
            what, remedy = _describe(row, sign)
            worst = f"{_figure(amounts.max() * program.row_scales[row])} {row.unit}".strip()
            if row in layout.linking_rows:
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


def _any_point(program: Program, nearest: Nearest) -> Series:
    return nearest(replace(program, objective=np.zeros_like(program.objective)))


def _missed(model: Model, targets: Targets, nearest: Nearest) -> list[_Miss]:
    """Those that cannot be met beside the ones that can. Limits, such as a budget, come first."""
    order = sorted(targets, key=lambda name: name.startswith(YEARLY_TARGETS))
    kept: list[str] = []
    tried: dict[str, tuple[int, _Miss]] = {}
    for name in order:
        if miss := _miss(model, targets, name, kept, nearest):
            tried[name] = len(kept), miss
        else:
            kept.append(name)
    # A value that is named must also leave room for the targets that came after it.
    return [
        miss if count == len(kept) else _miss(model, targets, name, kept, nearest) or miss
        for name, (count, miss) in tried.items()
    ]


def _miss(
    model: Model, targets: Targets, name: str, kept: list[str], nearest: Nearest
) -> _Miss | None:
    """One target, in the year in which it falls furthest short."""
    rows = targets[name]
    free = _without(model.program, {k: own for k, own in targets.items() if k not in kept})
    places = [free.layout.row_at(row).start for row in rows]
    toward = -rows[0].sense * np.asarray(free.matrix[places].sum(axis=0)).ravel()
    x = nearest(replace(free, objective=toward, offset=0.0))
    beyond = np.abs(excess(model.program, x)[places])
    shorts = {
        row: amount * free.row_scales[row] / (free.layout.total(row.per or (), x) or 1.0)
        for row, amount in zip(rows, beyond, strict=True)
        if amount > _BROKEN
    }
    if not shorts:
        return None
    held = list(dict.fromkeys(re.sub(r"\.\d{4}$", "", other) for other in kept))
    held = [other for other in held if not name.startswith(other)]
    words = f" while {' and '.join(held)} hold{'s' * (len(held) == 1)}" * bool(held)
    is_whole = np.abs(x - x.round())[free.integer].max(initial=0.0) < _BROKEN
    worst = max(shorts, key=shorts.__getitem__)
    return _best_reachable(model, name, worst, shorts[worst], words, is_whole=is_whole)


def _best_reachable(
    model: Model, target: str, row: Row, short: float, held: str, *, is_whole: bool
) -> _Miss:
    system, (name, rule) = model.system, row.label
    if row.label == NPV_RULE:
        text = (
            f"NPV ≥ 0 cannot be met: the best plan is short by {_figure(short)} {row.unit} a year. "
            "Lower discount_rate, or check base_case and charge_energy_bought."
        )
        return _Miss(target, -short, text)
    owner = next((c for c in system.components() if c.row == name), None)
    column = rule.split()[0]
    is_setting = name == SETTINGS and hasattr(system.settings, column)
    wanted, named = getattr(system.settings if is_setting else owner, column), target
    if isinstance(wanted, Mapping):
        wanted, named = wanted[int(target.rpartition(".")[2])], column
    best = wanted - short if column.startswith("min_") else wanted + short
    best = best if abs(best) > 1e-6 * wanted else 0.0
    best = _rounded(best, up=not column.startswith("min_"))
    key = target if owner is None or is_setting else f"{owner.table}.{target}"
    advice = f"Add --set {as_typed(f'{key}={best:.12g}')}, or allow more to be built."
    if not is_whole:
        advice = f"With whole units and minimum loads it may be a little worse. {_OTHER_REMEDY}"
    text = (
        f"{named} = {wanted:,.12g} cannot be met{rule.removeprefix(column)}: the best that can "
        f"be reached is {best:,.12g}{held}. {advice}"
    )
    return _Miss(target, best, text)


def _rounded(value: float, *, up: bool) -> float:
    """To four figures, or a whole number, on the side that can be reached."""
    if not value:
        return 0.0
    decimals = max(0, 3 - math.floor(math.log10(abs(value))))
    scaled = value * 10**decimals
    noise = _ROUNDING * abs(scaled)
    return (math.ceil(scaled - noise) if up else math.floor(scaled + noise)) / 10**decimals


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
