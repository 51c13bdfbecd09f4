"""From on/off decisions to a plan: the LP with those fixed, and the sizes free again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Mask
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.dispatching import redispatched
from islandplan.optimise.interior.method import Interior
from islandplan.optimise.interior.outline import outline
from islandplan.optimise.memory import give_back
from islandplan.optimise.relax.elastic import penalties, without_free_sizes
from islandplan.system.horizon import Series

_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 1e-3
_AT_A_LIMIT = 1e-4  # a size this near is on it


def polished(model: Model, x: Series, clock: Clock) -> Candidate:
    lp = _with_switches_held(model, x, np.zeros(len(x), bool), clock)
    lp.converge(_TOLERANCE, model.least_cost, lambda: False, "values")
    x, duals = lp.point()
    del lp
    give_back(model.program)
    return on_a_vertex(model, x, duals, clock)


def within_ramps(model: Model, x: Series, clock: Clock) -> Series:
    """At the same sizes: free ones would grow for the sake of a few steps that lack a unit."""
    layout = model.program.layout
    lp = _with_switches_held(model, x, ~(layout.mask("each_step") | layout.mask("is_gauge")), clock)
    lp.converge(_ROUGH_TOLERANCE, model.least_cost, lambda: False)
    return lp.point()[0]


def _with_switches_held(model: Model, x: Series, also_held: Mask, clock: Clock) -> Interior:
    program = without_free_sizes(model.program)
    held = program.integer | program.layout.mask("follows") | also_held
    program.objective[:] += program.tie_breaks()
    program = replace(
        program, low=np.where(held, x, program.low), high=np.where(held, x, program.high)
    )
    return Interior(outline(program, penalties(program), 0, tightens=True), clock)


def on_a_vertex(model: Model, x: Series, duals: Series, clock: Clock) -> Candidate:
    """An interior point has a little of everything. This has none of what it does not need."""
    program, snapped, singles = model.program, x.copy(), slice(model.program.layout.first_column(0))
    for limit in (program.low[singles], program.high[singles]):
        snapped[singles] = np.where(
            np.abs(x[singles] - limit) < _AT_A_LIMIT, limit, snapped[singles]
        )
    found = Candidate.of(model, redispatched(program, snapped, clock), duals)
    if found.is_valid or np.array_equal(snapped, x):
        return found
    return Candidate.of(model, redispatched(program, x, clock), duals)
