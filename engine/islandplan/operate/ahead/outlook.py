"""One island's plan for the view, as the DP's cost to go, and the choice that it leads to.

The cost to go covers every combination and level, so it still guides an operator whom the real
weather has taken off the planned path.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Program
from islandplan.operate.ahead import doubt
from islandplan.operate.ahead.limits import Guard
from islandplan.operate.ahead.priorities import in_few_slots
from islandplan.operate.ahead.prospects import Course, Prospects, Tables
from islandplan.operate.ahead.spans import Stretches
from islandplan.operate.ahead.worth import Holding, Worth, with_leeway
from islandplan.optimise.commit import choosing
from islandplan.optimise.dp.backward import FLOOR, SPACING, look_back
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.dp.forward import LOCKED, ON, WARM, Beam, go_forward
from islandplan.step.parts import Part
from islandplan.step.tables import (
    BARRED,
    FORBIDDEN,
    INFEASIBLE,
    STEPS_WARM,
    STOP,
    WARM_START,
    Choices,
    Integers,
)
from islandplan.system.horizon import Series
from islandplan.system.stores import Hydrogen, Storage

_LEVELS, _CELLS = (32, 64), 4096  # the least and most levels, and levels times combinations
_PATHS, _MARGIN = 8, 3.0
_LACK_PER_DEAREST = 4.0  # a level offers reserve for a quarter of an hour, at the shortest
_LAST_RESORT = INFEASIBLE / 10
_FELT_SPREAD = 0.15  # of the grid's spacing
_OWED = 1.2  # of the price of power: what an error costs that an empty store cannot meet
_FIRMNESS = 0.1  # the flows leave the chosen level only for a gain of this share of its price


@dataclass(frozen=True, eq=False)
class Choice:
    on: Integers  # [step, binary] now, and as expected for a few steps more
    may_turn: np.ndarray  # by binary, without breaking a rule of its own now or later
    worth: Worth | None  # of the followed level, round the one that is chosen


class Outlook:
    def __init__(
        self,
        models: Sequence[Model],
        part: Part,
        followed: Holding | None,
        courses: list[Course],
        sizes: Series,
        guards: Sequence[Guard],
        pool: Executor,
    ) -> None:
        """`models` are the real one, then the forecasts from near to far."""
        model, programs = models[0], dict.fromkeys(model.program for model in models)
        self._spread = np.zeros(model.program.layout.steps)
        if followed and isinstance(store := followed.owner, Storage):
            kwh = doubt.spread_kwh(model.system, models[1].system, store)
            self._spread = kwh / followed.column.scale
        self.followed, self._actual, self._step_h = (
            followed,
            model.program,
            model.system.horizon.step_h,
        )
        self.columns = [column for column in part.columns if column.integer]
        places = {column.label: place for place, column in enumerate(self.columns)}
        self._guards = {places[guard.binary]: guard for guard in guards if guard.binary in places}
        binaries = {program: self._binaries(program, sizes) for program in programs}
        self._own = binaries[model.program]
        slots = in_few_slots(model, self._own)
        self.tries_all = len(slots) == len(choosing.by_owner(self._own))
        self._prospects = {}
        for program, own in binaries.items():
            choices = choosing.in_slots(own, slots) if own else Choices.none(program.layout.steps)
            self._prospects[program] = Prospects(
                program, part, followed, courses, choices, sizes, pool
            )
        self._members, self._radix, self._combinations = *choices[:2], choices.combinations
        self._levels = int(np.clip(_CELLS // self._combinations, *_LEVELS)) if followed else 1
        self._memory = np.array([s.memory for s in self._own], np.int32).reshape(-1, 3)
        # The cost to go leaves out minimum times, so each choice is followed until they are over.
        to_stop = (guard.longest + 1 for guard in self._guards.values())
        self._depth = 1 + max([int(self._memory[:, :STEPS_WARM].max(initial=0)), *to_stop])

    def _binaries(self, program: Program, sizes: Series) -> list[Binary]:
        columns = (program.layout.columns[column.label] for column in self.columns)
        return [Binary.read(program, column, sizes, program.objective) for column in columns]

    def begin(self, run: int) -> None:
        level = self._prospects[self._actual].level
        self._states = np.array([(s.initial[run], 0, 0) for s in self._own], np.int32).reshape(
            -1, 3
        )
        self._level = level.firsts[run] if level else 0.0

    def plan(self, stretches: Stretches) -> None:
        view = self._view = range(stretches[0][1].start, stretches[-1][1].stop)
        pieces = (t for program, steps in stretches for t in self._prospects[program].tables(steps))
        self._tables = Tables(*map(np.concatenate, zip(*pieces, strict=True)))
        actual, count = self._prospects[self._actual], self._levels
        lack = _LACK_PER_DEAREST * actual.dearest / min(1.0, self._step_h)
        self._grid = np.array([0.0, 1.0, 1.0, lack, *range(count)])
        self._running = np.empty((len(view), self._combinations, count))
        self._ahead = np.zeros((len(view), self._combinations, count + 1))
        if self.followed and actual.level:
            span = slice(view.start, view.stop)
            low, high = self.followed.low[span].min(), self.followed.high[span].max()
            self._grid[:3] = low, max(high - low, 1e-6) / (count - 1), actual.level.kept
            heights = low + self._grid[SPACING] * np.arange(count + 1)
            self._ahead[-1] = -self.followed.at_end_of(view).at(heights)
        spread = self._spread[view.start] / self._grid[SPACING]
        if not (self.followed and spread > _FELT_SPREAD):
            self._look_back(slice(0, len(view)))
            return
        chances, below_floor = doubt.blur(count, spread)
        owed = below_floor * self._grid[SPACING] * _OWED * self.followed.mean_price(view)
        for later in range(len(view) - 1, 0, -1):
            self._look_back(slice(later - 1, later + 1), from_the_last=True)
            self._ahead[later - 1, :, :-1] = self._ahead[later - 1, :, :-1] @ chances + owed
        self._look_back(slice(0, 1))

    def choose(self, t: int) -> Choice:
        now, tables = t - self._view.start, self._tables
        if now:  # a view's first step is the real one already
            (real,) = self._prospects[self._actual].tables(range(t, t + 1))
            for table, of_the_step in zip(tables, real, strict=True):
                table[now] = of_the_step[0]
            self._look_back(slice(now, now + 1))
        for place, guard in self._guards.items():
            self._states[place, LOCKED] = max(self._states[place, LOCKED], guard.held_on)
            tables.changes[now, place, WARM_START:] += 0.0 if guard.may_start else _LAST_RESORT
        depth = min(self._depth, self._view.stop - t)
        beam = Beam.of(depth, _PATHS, self._combinations, self._states, self._level)
        go_forward(
            *(table[now:] for table in (*tables[:3], tables.changes)),
            *(self._grid, self._ahead[now:], self._running[now:], self._memory),
            *(0, depth, _MARGIN, *beam),
        )
        on, levels, _ = beam.best_path()
        turn = np.where(self._states[:, ON] == 1, STOP, WARM_START)
        may_turn = tables.changes[now, np.arange(len(turn)), turn] < BARRED
        return Choice(on, may_turn | (self._states[:, ON] < 0), self._worth(t, on[0], levels[0]))

    def remember(self, on: Sequence[int], level: float) -> None:
        self._level = level
        for state, memory, status in zip(self._states, self._memory, on, strict=True):
            locked, warm = state[LOCKED] - 1, state[WARM] - 1
            if state[ON] == 1 - status:
                locked, warm = memory[status] - 1, 0 if status else memory[STEPS_WARM]
            state[:] = status, max(locked, 0), max(warm, 0)

    def _look_back(self, steps: slice, *, from_the_last: bool = False) -> None:
        """`from_the_last` spares the work on the first step's own costs."""
        points, counts, _, allowed, changes = (table[steps] for table in self._tables)
        if from_the_last:
            counts = counts.copy()
            counts[0] = 0
        spare = np.empty((2, self._running[0].size))
        look_back(
            *(points, counts, self._members[: len(points)], self._radix, allowed, changes),
            *(self._grid, self._ahead[steps], self._running[steps], spare),
        )

    def _worth(self, t: int, on: Integers, level: float) -> Worth | None:
        if not self.followed:
            return None
        now, floor, spacing = t - self._view.start, self._grid[FLOOR], self._grid[SPACING]
        ahead = self._ahead[now, (self._tables.statuses[now] != on).sum(axis=1).argmin()]
        cells = (
            int(min(max((level - floor) / spacing + s, 0), self._levels - 2)) for s in (-0.01, 0.01)
        )
        slopes = [
            min(max((ahead[k] - ahead[k + 1]) / spacing, -FORBIDDEN), FORBIDDEN) for k in cells
        ]
        firm = _FIRMNESS * self.followed.mean_price(self._view)
        limits = self.followed.low[t], self.followed.high[t]
        below, above = with_leeway(max(slopes), min(slopes), firm)
        return Worth.around(level, float(below), float(above), *limits)


def to_follow(holdings: list[Holding], model: Model, sizes: Series) -> Holding | None:
    """The store with the most power for its first hours; else a tank. A backlog never."""

    def weight(holding: Holding) -> tuple[int, float]:
        owner = holding.owner
        if not isinstance(owner, Storage):
            return isinstance(owner, Hydrogen), 0.0
        kw, kwh = (model.size((owner.name, q), sizes) for q in ("power_kw", "energy_kwh"))
        return 2, kw * kw / (12 * kw + kwh)

    return max((h for h in holdings if h.owner and h.moves), key=weight, default=None)
