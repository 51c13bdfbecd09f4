"""The flows that go with given sizes, binaries and levels, one step at a time."""

from __future__ import annotations

from functools import partial

import numpy as np

from islandplan.model.formulation import Column
from islandplan.model.program import Program
from islandplan.optimise.clock import Clock
from islandplan.optimise.stretches import stretches
from islandplan.step.parts import parts
from islandplan.step.step_lp import StepLp, Variable
from islandplan.step.tables import Choices
from islandplan.system.horizon import Series

_CHUNK_STEPS = 4000


def dispatched(program: Program, x: Series, prices: Series, clock: Clock) -> Series:
    costs = program.priced(prices) + program.tie_breaks()
    x = _cheapest(program, x, costs, (program.low, program.high), clock)
    return with_least_epigraphs(program, x)


def with_least_epigraphs(program: Program, x: Series) -> Series:
    """In place: what a coupling row lets be paid for, as a store's wear, is what it needs."""
    for row in program.couplings:
        for term in (term for term in row.terms if term.column and term.column.is_epigraph):
            assert term.column
            at = program.layout.at(term.column)
            x[at] -= program.layout.total(row.terms, x) / (term.factor * term.column.scale)
            x[at] = np.clip(x[at], program.low[at], program.high[at])
    return x


def redispatched(program: Program, x: Series, clock: Clock) -> Series:
    """From flows that keep the ramps and the coupling rows, and so as to keep them."""
    layout, low, high = program.layout, program.low.copy(), program.high.copy()
    for row in program.coupling_rows:
        entries = program.matrix[[row]]
        uses = entries.data * (-1 if np.isfinite(program.row_low[row]) else 1) > 0
        high[entries.indices[uses]], low[entries.indices[~uses]] = (
            x[entries.indices[uses]],
            x[entries.indices[~uses]],
        )
    for term in (term for row in layout.step_rows for term in row.terms if term.lag):
        if term.column and _is_flow(term.column):
            low[layout.at(term.column)] = high[layout.at(term.column)] = x[layout.at(term.column)]
    return _cheapest(program, x, program.objective + program.tie_breaks(), (low, high), clock)


def _cheapest(
    program: Program, x: Series, costs: Series, bounds: tuple[Series, Series], clock: Clock
) -> Series:
    layout, x = program.layout, x.copy()
    for column in filter(_is_flow, layout.step_columns):
        x[layout.at(column)] = 0.0
    known, chunks = x.copy(), stretches(layout.runs, _CHUNK_STEPS)
    for part in parts(layout):
        flows = [
            Variable(c, bounds[0][layout.at(c)], bounds[1][layout.at(c)], costs[layout.at(c)])
            for c in filter(_is_flow, part.columns)
        ]
        if flows:
            frames = StepLp(program, part.rows, flows, {}, known)
            values = np.concatenate(clock.map(partial(_solved, frames), chunks))
            for flow, flow_values in zip(flows, values.T, strict=True):
                x[layout.at(flow.column)] = flow_values
    return np.clip(x, program.low, program.high)


def _is_flow(column: Column) -> bool:
    return not (column.integer or column.is_level or column.follows)


def _solved(frames: StepLp, steps: range) -> Series:
    return frames.curves(np.arange(steps.start, steps.stop), Choices.none(len(steps))).values
