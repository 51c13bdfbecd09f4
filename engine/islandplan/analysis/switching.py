"""The starts and stops in a column of on and off."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from islandplan.analysis.operation import Operation
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.stores import Desalination

ROUNDING_H = 1e-7


@dataclass(frozen=True)
class Switches:
    steps: NDArray[np.intp]  # the first step of each new state
    is_start: NDArray[np.bool_]
    held_h: Series  # how long the state before it had lasted

    def by_step(self, amounts: NDArray, steps: int) -> Series:
        """One amount for each switch, as a column that is 0 elsewhere."""
        column = np.zeros(steps)
        column[self.steps] = amounts
        return column


def switches(operation: Operation, part: Generator | Desalination) -> Switches:
    horizon, on = operation.system.horizon, operation.on(part) > 0
    initial_h = None
    if isinstance(part, Generator) and operation.stands(part)[0]:
        initial_h = part.initial_status_h
    steps, held_h = [], []
    for run in horizon.runs:
        was_on = on[run.start] if initial_h is None else initial_h > 0
        changes = np.flatnonzero(on[run] != np.concatenate([[was_on], on[run][:-1]]))
        lasted_h = np.diff(changes, prepend=0) * horizon.step_h
        lasted_h[:1] += math.inf if initial_h is None else abs(initial_h)
        steps.append(changes + run.start)
        held_h.append(lasted_h)
    at = np.concatenate(steps)
    return Switches(at, on[at], np.concatenate(held_h))


def off_h(operation: Operation, unit: Generator) -> Series:
    """How long the unit has been off as each step begins; 0 in a step in which it is on."""
    horizon, on, before_h = operation.system.horizon, operation.on(unit) > 0, unit.initial_status_h
    hours = np.zeros(horizon.steps)
    for run in horizon.runs:
        begins_h = np.arange(run.stop - run.start) * horizon.step_h
        since_h = -math.inf if before_h is None else min(before_h, 0.0)
        last_on_h = np.maximum.accumulate(np.where(on[run], begins_h + horizon.step_h, since_h))
        hours[run] = np.maximum(0.0, begins_h - last_on_h)
    return hours
