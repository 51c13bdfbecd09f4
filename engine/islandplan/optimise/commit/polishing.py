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
from islandplan.optimise.solution import overlaps
from islandplan.system.horizon import Series

_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 1e-3
_AT_A_LIMIT = 1e-4  # a size this near is on it


def polished(model: Model, x: Series, clock: Clock, closed: Mask | bool = False) -> Candidate:
    lp = _with_binaries_held(model, x, closed, clock)
    lp.converge(_TOLERANCE, model.least_cost, lambda: False, "values")
    x, duals = lp.point()
    del lp
    give_back(model.program)
    return on_a_vertex(model, x, duals, clock, closed)


def one_way(model: Model, found: Candidate, clock: Clock) -> Candidate:
    """With the lesser of two opposed flows closed: where both run and, if need be, in all steps."""
    at, closed = model.program.layout.at, np.zeros(len(found.x), bool)
    for is_everywhere in (False, *[True] * len(model.unswitched)):
        if not (both := overlaps(model, found.x)):
            break
        for (inward, outward), steps in both.items():
            is_open = (steps | is_everywhere) & ~(closed[at(inward)] | closed[at(outward)])
            is_less = found.x[at(inward)] < found.x[at(outward)]
            closed[at(inward)] |= is_open & is_less
            closed[at(outward)] |= is_open & ~is_less
        found = polished(model, np.where(closed, 0.0, found.x), clock, closed)
    return found


def within_ramps(model: Model, x: Series, clock: Clock) -> Series:
    """At the same sizes: free ones would grow for the sake of a few steps that lack a unit."""
    layout = model.program.layout
    lp = _with_binaries_held(
        model, x, ~(layout.mask("each_step") | layout.mask("is_epigraph")), clock
    )
    lp.converge(_ROUGH_TOLERANCE, model.least_cost, lambda: False)
    return lp.point()[0]


def _with_binaries_held(model: Model, x: Series, also_held: Mask | bool, clock: Clock) -> Interior:
    program = without_free_sizes(model.program)
    held = program.integer | program.layout.mask("follows") | also_held
    program.objective[:] += program.tie_breaks()
    program = replace(
        program, low=np.where(held, x, program.low), high=np.where(held, x, program.high)
    )
    return Interior(outline(program, penalties(program), 0, tightens=True), clock)


def on_a_vertex(
    model: Model, x: Series, duals: Series, clock: Clock, closed: Mask | bool = False
) -> Candidate:
    """An interior point has a little of everything. This has none of what it does not need."""
    program, snapped, linking = model.program, x.copy(), slice(model.program.layout.first_column(0))
    if np.any(closed):
        program = replace(program, high=np.where(closed, 0.0, program.high))
    for limit in (program.low[linking], program.high[linking]):
        snapped[linking] = np.where(
            np.abs(x[linking] - limit) < _AT_A_LIMIT, limit, snapped[linking]
        )
    found = Candidate.of(model, redispatched(program, snapped, clock), duals)
    if found.is_valid or np.array_equal(snapped, x):
        return found
    return Candidate.of(model, redispatched(program, x, clock), duals)
