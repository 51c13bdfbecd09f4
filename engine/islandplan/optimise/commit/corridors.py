"""Ramps as rules of a single step, which the DP can keep: corridors round a dispatch."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.formulation import Row, Term
from islandplan.model.program import Layout, Program
from islandplan.optimise.backends.problem import excess
from islandplan.step.parts import Part
from islandplan.system.horizon import Series

_BROKEN = 1e-2  # of the typical load: less, the fixed-commitment LP shifts to other plants
_BROKEN_STEPS = 0.005  # of all: in fewer, MILP windows repair what the fixed-commitment LP loses


def do_ramps_matter(program: Program, x: Series) -> bool:
    layout = program.layout
    if not (ramps := [row for row in layout.step_rows if row.is_ramp]):
        return False
    is_broken = np.abs(excess(program, x)) > _BROKEN
    return bool(np.any([is_broken[layout.row_at(r)] for r in ramps], axis=0).mean() > _BROKEN_STEPS)


def ramps_of(layout: Layout, part: Part) -> list[Row]:
    columns = set(part.columns)
    return [
        row
        for row in layout.step_rows
        if row.is_ramp and any(term.column in columns for term in row.terms)
    ]


def corridor(layout: Layout, ramp: Row, x: Series) -> list[Row]:
    """With its plant on and off as in `x`, each of the ramp's two steps may use half its slack."""
    applies = np.ones(layout.steps, bool) if ramp.when is None else ramp.when
    half = np.maximum(ramp.sense * layout.value(ramp.terms, x), 0.0) / 2
    rows = []
    for lag in (0, 1):
        flows = tuple(
            replace(term, lag=0)
            for term in ramp.terms
            if term.lag == lag and term.column and not (term.column.integer or term.column.follows)
        )
        room = ramp.sense * np.roll(half, -lag) - layout.value(flows, x)
        rows.append(replace(ramp, terms=(*flows, Term(None, room)), when=np.roll(applies, -lag)))
    return rows
