"""From on/off decisions to a plan: the LP with those fixed, and the sizes free again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Mask
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.dispatching import redispatched
from islandplan.optimise.commit.fix_and_optimise import FixAndOptimise
from islandplan.optimise.interior.method import Interior
from islandplan.optimise.interior.presolve import presolve
from islandplan.optimise.memory import give_back
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.relax.elastic import penalties, without_free_sizes
from islandplan.optimise.room import sizes_alone
from islandplan.optimise.solution import overlaps
from islandplan.step.parts import own_limits
from islandplan.system.horizon import Series

_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 1e-3
_AT_A_LIMIT = (1e-4, 1e-2)  # a size this near is on it; or this near, if that costs next to nothing
_NOTHING = 2e-6  # of the cost


def fixed_commitment_lp(
    model: Model, x: Series, clock: Clock, closed: Mask | bool = False
) -> PrimalSolution:
    lp = _with_binaries_held(model, x, closed, clock)
    lp.converge(_TOLERANCE, model.least_cost, lambda: False, "values")
    x, duals = lp.point()
    del lp
    give_back(model.program)
    return on_a_vertex(model, x, duals, clock, closed)


def one_way(model: Model, found: PrimalSolution, clock: Clock) -> PrimalSolution:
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
        found = fixed_commitment_lp(model, np.where(closed, 0.0, found.x), clock, closed)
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
    return Interior(presolve(program, penalties(program), 0, tightens=True), clock)


def on_a_vertex(
    model: Model, x: Series, duals: Series, clock: Clock, closed: Mask | bool = False
) -> PrimalSolution:
    """An interior point has a little of everything. This has none of what it does not need."""
    program, snapped, linking = model.program, x.copy(), slice(model.program.layout.first_column(0))
    if np.any(closed):
        program = replace(program, high=np.where(closed, 0.0, program.high))
    prices = np.abs(program.objective[linking]) + 1e-30
    near = np.clip(_NOTHING * abs(program.value(x)) / prices, *_AT_A_LIMIT)
    for limit in (program.low[linking], program.high[linking]):
        snapped[linking] = np.where(np.abs(x[linking] - limit) < near, limit, snapped[linking])
    # A column holds all that is added up to its stage, so two that are near add a trace.
    kinds = [(column.owner, column.size) for column in program.layout.linking_columns]
    for place in range(len(kinds) - 2, -1, -1):
        is_next = kinds[place][1] and kinds[place] == kinds[place + 1]
        if is_next and abs(snapped[place + 1] - snapped[place]) < _AT_A_LIMIT[0]:
            snapped[place] = min(snapped[place + 1], program.high[place])
    sizes = sizes_alone(program, snapped)
    for level in (column for column in program.layout.step_columns if column.is_level):
        at = program.layout.at(level)
        snapped[at] = np.clip(snapped[at], *own_limits(program, level, sizes))
    found = PrimalSolution.of(model, redispatched(program, snapped, clock), duals)
    if found.is_valid:
        return found
    unsnapped = PrimalSolution.of(model, redispatched(program, x, clock), duals)
    if not unsnapped.is_valid:
        return unsnapped
    # A trace of a size is the solver's noise. What it did in a few steps, others can do.
    repaired = PrimalSolution.of(model, FixAndOptimise(model, clock).repaired(found.x), duals)
    return repaired if repaired.is_valid else unsnapped
