"""On/off by dynamic programming over the combinations of binaries and the levels of one store.

Chunks of the horizon look back side by side, each from a little beyond its end. One beam search
then goes forward through them all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.program import Indices
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.step_costs import StepCosts
from islandplan.optimise.dp.backward import look_back
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.dp.forward import PROMISE, Beam, go_forward
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.stretches import stretches
from islandplan.optimise.tuning import Effort
from islandplan.step.step_lp import Curves
from islandplan.step.tables import Choices, Integers
from islandplan.system.horizon import Series

_LOOK_AHEAD_H = 36  # a battery has been full or empty by then, so the end no longer matters
_CHUNK_LOOK_AHEADS = 14  # which then adds a fourteenth to the work
_TABLE_CELLS = 5e6  # of a chunk: 40 MB
_SHORT_RUN_STEPS, _FIRST_LEVELS = 200, 7
_OFF_PLAN = 0.3  # a level off its point at a chunk's end is worth this share less


@dataclass(frozen=True, eq=False)
class Start:
    states: Integers  # [binary, 3] on (-1 if free), the steps that it must stay so, and stays warm
    level: float
    last_level: float | None = None  # that it must end on; else the point's water value leads it


@dataclass(frozen=True, eq=False)
class Path:
    on: Integers  # [step, binary]
    levels: Series
    cost: float  # with the charge for a store that ends off its mark
    saw_every_state: bool


@dataclass(frozen=True, eq=False)
class Dp:
    costs: StepCosts
    binaries: list[Binary]
    choices: Choices
    effort: Effort
    step_h: float

    def starts(self, steps: range) -> list[Start]:
        """On a short run it matters where a cyclic store begins, so several levels are tried."""
        run = self.binaries[0].runs.index(slice(steps.start, steps.stop))
        states = np.array([(binary.initial[run], 0, 0) for binary in self.binaries], np.int32)
        if not (level := self.costs.level):
            return [Start(states, 0.0)]
        if not level.is_cyclic:
            return [Start(states, level.firsts[run])]
        count = _FIRST_LEVELS if steps.stop - steps.start <= _SHORT_RUN_STEPS else 0
        others = np.linspace(level.low[steps.stop - 1], level.high[steps.stop - 1], count)
        return [Start(states, first, first) for first in (level.firsts[run], *others)]

    def joining(self, steps: range, point: PrimalDual) -> Start:
        """From where the point is before these steps, to where it is at their end."""
        at, level = point.program.layout.at, self.costs.level
        before = (
            point.x[at(b.column)][steps.start - 1] if steps.start else b.initial[0]
            for b in self.binaries
        )
        states = np.array([(round(on), 0, 0) for on in before], np.int32)
        if not level:
            return Start(states, 0.0)
        first = level.planned[steps.start - 1] if steps.start else level.firsts[0]
        return Start(states, first, level.planned[steps.stop - 1])

    def path(self, steps: range, start: Start, clock: Clock) -> Path:
        level, choices = self.costs.level, self.choices
        memory = np.array([binary.memory for binary in self.binaries], np.int32).reshape(-1, 3)
        beam = Beam.of(
            len(steps), self.effort.paths, choices.combinations, start.states, start.level
        )
        ahead = max(12, round(_LOOK_AHEAD_H / self.step_h))
        cells = choices.combinations * (2 * self._levels + 100 if level else 10)
        length = int(np.clip(_TABLE_CELLS / cells, 3 * ahead, _CHUNK_LOOK_AHEADS * ahead))
        chunks = stretches((slice(steps.start, steps.stop),), length)

        def back(chunk: range) -> tuple[Curves, Series, Series, Series]:
            stop = min(steps.stop, chunk.stop + ahead)
            last_level = start.last_level if stop == steps.stop else None
            return self._look_back(np.arange(chunk.start, stop), last_level)

        for chunk, (curves, *tables) in zip(chunks, clock.stream(back, chunks), strict=True):
            clock.check()
            go_forward(
                *(curves.points, curves.counts, curves.statuses, choices.changes[chunk.start :]),
                *(*tables, memory, chunk.start - steps.start, len(chunk), self.effort.margin),
                *beam,
            )
        on, levels, figures = beam.best_path()
        return Path(on, levels, float(figures[PROMISE]), not beam.counts[2])

    def least_cost(self, steps: Indices) -> float:
        """Of these steps joined up, without minimum times, from and to a half-full store."""
        level = self.costs.level
        middle = (level.low[steps].max() + level.high[steps].min()) / 2 if level else 0.0
        _, grid, _, running = self._look_back(steps, middle)
        heights = grid[0] + grid[1] * np.arange(self._levels)
        return float(np.interp(middle, heights, running[0].min(axis=0)))

    @property
    def _levels(self) -> int:
        return self.effort.levels if self.costs.level else 1

    def _look_back(
        self, steps: Indices, last_level: float | None
    ) -> tuple[Curves, Series, Series, Series]:
        choices, level, count = self.choices.within(steps), self.costs.level, self._levels
        curves = self.costs.frames.curves(steps, choices)
        running = np.empty((len(steps), choices.combinations, count))
        ahead = np.zeros((len(steps), choices.combinations, count + 1))
        lack = self.costs.lack
        grid = np.array([0.0, 1.0, 1.0, lack, *range(count)])
        if level:
            low, high = level.low[steps], level.high[steps]
            grid[:3] = low.min(), max(high.max() - low.min(), 1e-6) / (count - 1), level.kept
            last, heights = steps[-1], grid[0] + grid[1] * np.arange(count + 1)
            if last_level is not None:
                ahead[-1] = lack * max(1.0, 1 / self.step_h) * np.maximum(last_level - heights, 0.0)
            else:
                above, water_value = heights - level.planned[last], level.water_value[last]
                ahead[-1] = _OFF_PLAN * abs(water_value) * np.abs(above) - water_value * above
        spare = np.empty((2, choices.combinations * count))
        look_back(curves.points, curves.counts, *choices, grid, ahead, running, spare)
        return curves, grid, ahead, running
