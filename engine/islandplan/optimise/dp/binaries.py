"""The on/off decisions of the steps, with their own rules as the formulation states them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.formulation import Column
from islandplan.model.program import Program
from islandplan.model.roles import Role, Rule
from islandplan.optimise.dp.schedules import cheapest_schedule
from islandplan.step.parts import own_limits
from islandplan.step.tables import (
    BARRED,
    COLD_START,
    STEPS_OFF,
    STEPS_WARM,
    STOP,
    WARM_START,
    Integers,
)
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Binary:
    column: Column
    memory: Integers  # its least steps off, its least steps on, and the steps that it stays warm
    initial: list[int]  # by run: the status before it, or -1
    low: Series
    high: Series
    changes: Series  # [step, 3] the cost of a stop, a warm start and a cold start
    runs: tuple[slice, ...]

    @staticmethod
    def read(program: Program, column: Column, x: Series, costs: Series) -> Binary:
        """At the sizes in `x`, in which every binary is off."""
        layout, name = program.layout, column.owner
        low, high = own_limits(program, column, x)
        memory, initial = np.array([1, 1, 0], np.int32), [-1] * len(layout.runs)
        changes = np.zeros((layout.steps, 3))
        if column.role is Role.ON and (stop := layout.column_of(name, Role.STOP)):
            start = layout.column_of(name, Role.START)
            assert start
            for status, rule in enumerate((Rule.MIN_DOWN, Rule.MIN_UP)):
                memory[status] = 1 + max(term.lag for term in layout.row_of(name, rule).terms)
            was_on, is_known = layout.value(stop.follows or (), x), program.high[layout.at(stop)]
            initial = [round(was_on[r.start]) if is_known[r.start] else -1 for r in layout.runs]
            changes[:, STOP] = costs[layout.at(stop)]
            changes[:, WARM_START] = changes[:, COLD_START] = costs[layout.at(start)]
            if cold := layout.column_of(name, Role.COLD_START):
                memory[STEPS_WARM] = max(term.lag for term in cold.follows or ())
                changes[:, COLD_START] += costs[layout.at(cold)] * program.high[layout.at(cold)]
                if memory[STEPS_WARM] < memory[STEPS_OFF]:
                    changes[:, WARM_START] = changes[:, COLD_START]
        whole = np.ceil(low - 1e-6), np.floor(high + 1e-6)
        return Binary(column, memory, initial, *whole, changes, layout.runs)

    def nearest(self, wish: Series) -> Integers:
        """The schedule within its rules that is on where `wish` is above 0, as far as can be."""
        return self._schedule(-wish, self.low, self.high)[0]

    def narrowed(self, low: Series, high: Series) -> tuple[Integers, Series]:
        """Its allowed statuses within these, and its costs of change, without any dead end."""
        is_open = self._schedule(np.zeros(len(low)), low, high)[1] < BARRED
        allowed = np.stack([~is_open[:, 0, 0], is_open[:, 1, 0]], axis=1).astype(np.int32)
        return np.sort(allowed), np.where(is_open[:, [0, 1, 1], 1], self.changes, BARRED)

    def _schedule(self, cost_on: Series, low: Series, high: Series) -> tuple[Integers, Series]:
        costs = np.stack([BARRED * (low > 0), cost_on + BARRED * (high < 1)], axis=1)
        on, ahead = np.zeros(len(costs), np.int32), np.zeros((len(costs), 2, 2))
        for run, initial in zip(self.runs, self.initial, strict=True):
            cheapest_schedule(costs[run], self.memory, initial, ahead[run], on[run])
        return on, ahead
