"""The flows that go with given sizes, switches and levels, one step at a time.

This is twenty times faster than the polish, but it cannot move a size or keep a ramp.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from islandplan.model.formulation import Column
from islandplan.model.program import Program
from islandplan.optimise.clock import Clock
from islandplan.optimise.relax.split import stretches
from islandplan.optimise.stepwise.frames import Frames, Variable, parts
from islandplan.optimise.stepwise.tables import Choices
from islandplan.system.horizon import Series

_CHUNK_STEPS = 4000


def dispatched(program: Program, x: Series, prices: Series, clock: Clock) -> Series:
    layout, x = program.layout, x.copy()
    costs = program.priced(prices) + program.tie_breaks()
    for column in filter(_is_flow, layout.step_columns):
        x[layout.at(column)] = 0.0
    known, chunks = x.copy(), stretches(layout.runs, _CHUNK_STEPS)
    for part in parts(layout):
        flows = [
            Variable(c, c.low / c.scale, c.high / c.scale, costs[layout.at(c)])
            for c in filter(_is_flow, part.columns)
        ]
        if flows:
            frames = Frames(program, part.rows, flows, {}, known)
            values = np.concatenate(clock.map(partial(_solved, frames), chunks))
            for flow, flow_values in zip(flows, values.T, strict=True):
                x[layout.at(flow.column)] = flow_values
    return np.clip(x, program.low, program.high)


def _is_flow(column: Column) -> bool:
    return not (column.integer or column.is_level or column.follows)


def _solved(frames: Frames, steps: range) -> Series:
    return frames.curves(steps, Choices.none(len(steps))).values
