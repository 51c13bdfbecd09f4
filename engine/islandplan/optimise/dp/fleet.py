"""The combinations of units that the DP tries, and what a unit remembers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from islandplan.optimise.dp.reading import Reading
from islandplan.optimise.dp.steps import Integers, StepCosts
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.plan import Options

MOST_COMBINATIONS = 1300
_TOLD_APART = 64  # up to this many combinations, identical units keep their own histories
EXPLICIT, INTERCHANGEABLE, PRIORITY = range(3)


class Fleet(NamedTuple):
    """A combination picks one choice in each group; the last group counts fastest."""

    group_of: Integers  # [unit]
    kind: Integers  # [group]
    choices: Integers  # [group]
    option: Integers  # [unit, choice of its group], 0 for off
    combinations: Integers  # [combination, group]
    may: NDArray[np.bool_]  # [step, unit, 4] be off, be on, stop, start
    change_cost: Series  # [step, unit, 3] of a stop, a warm start and a cold start
    memory: Integers  # [unit, 3] least steps off, least steps on, steps that it stays warm


@dataclass(frozen=True, eq=False)
class States:
    arrays: Fleet
    initial: Integers  # [unit, 3] on (-1 if free), steps still locked, steps still warm
    has_memory: bool
    pruned: str | None  # what is left out, in words


def read_fleet(reading: Reading, costs: StepCosts, options: Options) -> States:
    system, steps = reading.model.system, reading.layout.steps
    units, step_h = system.units, system.horizon.step_h
    memory = np.array(
        [
            [
                min(steps, max(1, whole_steps(unit.min_down_h, step_h))),
                min(steps, max(1, whole_steps(unit.min_up_h, step_h))),
                _warm_steps(unit, 0.0, step_h, steps) - (_has_cold_start(unit)),
            ]
            for unit in units
        ],
        dtype=np.int64,
    ).reshape(-1, 3)
    may, change_cost = (
        np.zeros((steps, len(units), 4), dtype=bool),
        np.zeros((steps, len(units), 3)),
    )
    for place, unit in enumerate(units):
        low, high = reading.limits((unit.name, "on"))
        for is_on, allowed in enumerate((low < 0.5, high > 0.5)):
            may[:, place, is_on] = allowed
            may[:, place, 2 + is_on] = _for_long_enough(allowed, memory[place, is_on], reading)
        stop, start, cold = (reading.cost((unit.name, c)) for c in ("stop", "start", "cold start"))
        is_ever_warm = (
            memory[place, 2] >= memory[place, 0] or _initial(unit, True, step_h, steps)[2]
        )
        warm = start if is_ever_warm else start + cold
        change_cost[:, place] = np.stack([stop, warm, start + cold], axis=1)
    has_memory = any(unit.has_memory for unit in units)
    groups, pruned = _groups(units, costs, may, has_memory, options)
    group_of, option = (
        np.zeros(len(units), np.int64),
        np.zeros((len(units), 1 + len(costs.arrays.cost.T)), np.int64),
    )
    choices = []
    for group, (kind, members) in enumerate(groups):
        group_of[members] = group
        ways = costs.options[members[0]]
        choices.append(1 + len(ways if kind == EXPLICIT else members))
        for rank, member in enumerate(members):
            option[member, rank + 1 : choices[-1]] = (
                ways if kind == EXPLICIT else costs.options[member][-1]
            )
    arrays = Fleet(
        group_of,
        np.array([kind for kind, _ in groups], dtype=np.int64),
        np.array(choices, dtype=np.int64),
        option,
        np.array(list(product(*map(range, choices))), dtype=np.int64),
        may,
        change_cost,
        memory,
    )
    initial = np.array(
        [_initial(u, may[0, p, 1], step_h, steps) for p, u in enumerate(units)], np.int64
    )
    return States(arrays, initial.reshape(-1, 3), has_memory, pruned)


def _has_cold_start(unit: Generator) -> bool:
    return unit.cold_start_cost not in (None, unit.start_cost)


def _warm_steps(unit: Generator, off_h: float, step_h: float, steps: int) -> int:
    """How many steps from now on a start is still warm, after this long off."""
    if not _has_cold_start(unit):
        return 0
    return min(steps, max(0, math.floor((unit.cold_start_after_h - off_h) / step_h + 1e-9) + 1))


def _initial(unit: Generator, may_run: bool, step_h: float, steps: int) -> tuple[int, int, int]:
    """What is left of a minimum time is already in the limits of `on`."""
    before_h = unit.initial_status_h
    if before_h is None or (before_h > 0 and not may_run and not unit.capacity_kw):
        return -1, 0, 0
    return (1, 0, 0) if before_h > 0 else (0, 0, _warm_steps(unit, -before_h, step_h, steps))


def _for_long_enough(allowed: NDArray[np.bool_], steps: int, reading: Reading) -> NDArray[np.bool_]:
    lasts = np.zeros_like(allowed)
    for run in reading.layout.runs:
        barred = np.concatenate([[0], np.cumsum(~allowed[run])])
        now = np.arange(run.stop - run.start)
        lasts[run] = barred[np.minimum(now + steps, len(now))] == barred[now]
    return lasts


def _groups(
    units: tuple[Generator, ...],
    costs: StepCosts,
    may: NDArray[np.bool_],
    has_memory: bool,
    options: Options,
) -> tuple[list[tuple[int, list[int]]], str | None]:
    def count(groups: list[tuple[int, list[int]]]) -> int:
        return math.prod(
            1 + len(costs.options[m[0]] if kind == EXPLICIT else m) for kind, m in groups
        )

    groups, pruned = [(EXPLICIT, [place]) for place in range(len(units))], None
    if not has_memory or count(groups) > _TOLD_APART:
        twins: dict[object, list[int]] = {}
        for place, unit in enumerate(units):
            own = costs.options[place]
            slack = costs.arrays.slack[:, own[0]]
            key = (
                replace(unit, name="", part_of=None, initial_status_h=None),
                may[:, place].tobytes(),
            )
            # Sorted, as each twin has a rule of its own for its loss.
            twins.setdefault(place if len(own) > 1 else (key, np.sort(slack).tobytes()), []).append(
                place
            )
        groups = [(INTERCHANGEABLE if len(m) > 1 else EXPLICIT, m) for m in twins.values()]
        if has_memory and len(groups) < len(units):
            pruned = "which of several identical units starts or stops is decided by a rule"
    if units and (options.dp_states == "priority" or count(groups) > MOST_COMBINATIONS):
        merit = [_cost_per_kwh(costs, own, options.dp_rank_at) for own in costs.options]
        ranked = sorted(range(len(units)), key=merit.__getitem__)
        return [(PRIORITY, ranked)], "units come on in the order of a priority list"
    return groups, pruned


def _cost_per_kwh(costs: StepCosts, own: list[int], loading: float) -> float:
    steps = costs.arrays
    tops = steps.supply[:, own] + steps.room[:, own].sum(axis=2)
    step = int(tops[:, -1].argmax())
    wanted = max(loading * tops[step, -1], steps.supply[step, own[0]], 1e-9)
    option = own[min(int(np.searchsorted(tops[step], wanted - 1e-9)), len(own) - 1)]
    cost, left = steps.cost[step, option], wanted - steps.supply[step, option]
    for flow in np.argsort(steps.flow_cost[step]):
        taken = np.clip(left, 0.0, steps.room[step, option, flow])
        cost, left = cost + taken * steps.flow_cost[step, flow], left - taken
    return float(cost / wanted)
