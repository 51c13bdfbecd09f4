"""From a system and a rule to the best design that passes its limits, and the table of all."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from islandplan.operate.rules import controller_of, simulate
from islandplan.operate.sizing import findings
from islandplan.operate.sizing.racing import Races
from islandplan.operate.sizing.space import Axis, Design, Family, Space
from islandplan.operate.sizing.trials import Stopped, Trial, Trials
from islandplan.optimise.clock import Clock
from islandplan.system import stages
from islandplan.system.errors import Infeasible, Interrupted, NoPlan
from islandplan.system.island import System
from islandplan.system.plan import AUTO, BEST_RULE, Options, Plan

# In `Controller.work`, so that a search does the same on every machine. About 5 s of one core.
_QUICK_WORK = 5e9
_MOST_TRIED_IN_TURN = 6000
_USUAL_DESIGNS, _MOST_EFFORT = 3000, 3.0  # a search that would be quick takes larger generations
_MAP_POINTS = 9


def run_by_rule(system: System, options: Options, clock: Clock) -> Plan:
    """With a search, if there is a size or a setting to choose."""
    has_sizes = any(s.can_grow or stages.closing_years(system, s) for s in system.sizes)
    if has_sizes or options.method == BEST_RULE or options.set_point == AUTO:
        return search(system, options, clock)
    return simulate(system, options, clock.is_up)


def search(system: System, options: Options, clock: Clock) -> Plan:
    controller = controller_of(system, options)
    space, affordable = Space(controller, options), _QUICK_WORK / controller.work
    families = [f for family in space.families() for f in (family, *space.refinements(family))]
    count = sum(family.count for family in families)
    tries_all = count <= max(100, min(affordable, _MOST_TRIED_IN_TURN)) * options.effort
    is_finished, mapped = False, findings.Map((), [])
    with ThreadPoolExecutor(clock.threads) as pool, suppress(Stopped):
        trials = Trials(controller, clock, pool)
        if tries_all:
            trials.of(design for family in families for design in all_of(space, family))
        else:
            effort = options.effort * min(max(affordable / _USUAL_DESIGNS, 1.0), _MOST_EFFORT)
            Races(space, trials, effort, options.search_seed).run()
        is_finished = True
        mapped = _mapped(space, trials)
    best = _winner(space, trials, clock, is_finished)
    plan = controller.plan(best.design.linking, best.design.rule)
    found, designs = findings.of(space, trials, mapped, exhaustive=tries_all and is_finished)
    notes = findings.notes(space, trials, is_finished=is_finished)
    return replace(plan, search=found, designs=designs, cut_short=not is_finished, notes=notes)


def _winner(space: Space, trials: Trials, clock: Clock, is_finished: bool) -> Trial:
    best = trials.best
    if best and (not best.excess or (best.account and not space.axes)):
        return best  # with no size to choose, a run that fails a limit is written, and says so
    if best and is_finished:
        raise Infeasible(findings.none_passes(space, trials))
    if clock.stop.is_set():
        raise Interrupted("Interrupted before any design had passed. Nothing was written.")
    raise NoPlan(
        f"None of the {len(trials.done):,} designs that were tried in time passes the limits. "
        "Raise --time-limit."
    )


def all_of(space: Space, family: Family) -> Iterator[Design]:
    for point in product(*(range(int(axis.low), int(axis.high) + 1) for axis in family.axes)):
        yield space.design(family, np.array(point, float))[0]


def _mapped(space: Space, trials: Trials) -> findings.Map:
    """A grid over the two rows that the best design spends most on, with all else as it has it."""
    assert trials.best
    best, prices = trials.best.design, trials.controller.model.program.objective
    family = replace(space.family(space.axes), rule=best.rule)
    centre = space.point(family, best)
    sizes = [k for k, a in enumerate(family.axes) if a.leads and a.high > a.is_whole]
    sizes.sort(
        key=lambda k: (not family.axes[k].technology, -centre[k] * prices[family.axes[k].places[0]])
    )
    if len(sizes) < 2 or trials.best.excess:
        return findings.Map((), [])
    designs = []
    for values in product(*(_around(family.axes[k], centre[k]) for k in sizes[:2])):
        point = centre.copy()
        for k, value in zip(sizes, values, strict=False):
            own = np.array([axis.row == family.axes[k].row for axis in family.axes])
            point[own] = centre[own] * value / centre[k] if centre[k] else value
        designs.append(space.design(family, point)[0])
    return findings.Map(tuple(family.axes[k] for k in sizes[:2]), trials.of(designs))


def _around(axis: Axis, value: float) -> list[float]:
    """Evenly spaced, with the value among them."""
    step = min(max(value / 5, axis.small / 4), axis.high / (_MAP_POINTS - 1))
    step = math.ceil(step) if axis.is_whole else step
    near = sorted(range(-_MAP_POINTS, _MAP_POINTS), key=abs)
    return sorted([v for k in near if 0 <= (v := value + k * step) <= axis.high][:_MAP_POINTS])
