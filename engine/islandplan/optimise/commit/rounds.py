"""One round toward a plan: the DP turns units on and off, and the LP then sets flows and sizes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.commit import choosing
from islandplan.optimise.commit.corridors import do_ramps_matter
from islandplan.optimise.commit.dispatching import dispatched
from islandplan.optimise.commit.dp import Effort
from islandplan.optimise.commit.mending import Mender
from islandplan.optimise.commit.passes import Pass
from islandplan.optimise.commit.polishing import one_way, polished, within_ramps
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.known import Known
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.solution import overlaps
from islandplan.step.parts import Part
from islandplan.step.tables import Choices
from islandplan.system.horizon import Series

BY_DP = "dynamic programming"

_ROUGH = Effort(levels=14, paths=8)
_USUAL = Effort(levels=40, paths=24)  # 6 µs for a step and combination
_FINENESS = (0.6, 3.0)  # the least and the most; from 1 to 3 gains 0.1 % with three engines
_ROUND_CELLS = 300_000  # steps times combinations times fineness: 2 s of one core
_ROUGH_CELLS = 150_000
_COMBINATIONS = (32, 1024)  # the least and the most of a round, however long the horizon
_ROUGH_COMBINATIONS = 64
DEAR_COLUMNS = 3e6  # beyond this a round takes 20 s, so there is one, and a fine one
_ONLY_ROUND = 1.5  # its fineness
_FIRST_PLAN_BY = 0.2  # of the time limit: until then, a dear polish waits for a better round
_MENDED_OVERLAPS = 0.002  # of the steps: in more, windows are slower than another LP
_HELD_GAIN = 2e-4  # of the cost: what a second round gains for each binary that the first held
_NEXT_GAIN = 0.4  # of a round, as a share of what the last one gained


def play_round(known: Known, breadth: float = 1.0) -> Candidate:
    """With `breadth` times the usual work. The next round starts from what it finds.

    Where the DP breaks ramps, a second pass holds those plants and fits the others to them.
    The round after that makes only such a pass.
    """
    known.tell("commit")
    model, turn, steps = known.model, known.rounds, known.model.program.layout.steps
    cells = breadth * _ROUND_CELLS
    most = int(np.clip(cells // steps, *_COMBINATIONS))
    binaries = sum(column.integer for column in model.program.layout.step_columns)
    fineness = float(np.clip(cells / steps / min(most, 2**binaries), *_FINENESS))
    fineness = fineness if turn else min(fineness, 1.0)
    if len(model.program.low) > DEAR_COLUMNS:
        fineness = breadth * _ONLY_ROUND
    effort = Effort(round(fineness * _USUAL.levels), round(fineness * _USUAL.paths))
    chooser = choosing.InDoubt(model, known.relaxed, most, turn)
    dp = Pass(chooser, effort, model.system.horizon.step_h, known.holds_ramps)
    x = dp.commit(known.guide, known.clock).x
    unpolished, before = as_it_is(known, x), known.plan if turn else None
    known.holds_ramps = not dp.keeps_ramps and do_ramps_matter(model.program, unpolished.x)
    if known.holds_ramps:
        known.tell("keep the ramps")
        guide = replace(known.guide, x=within_ramps(model, x, known.clock))
        x = replace(dp, keeps_ramps=True).commit(guide, known.clock).x
    known.rounds += 1
    known.offer(unpolished, BY_DP)
    found = polish(known, x)
    known.holds_ramps &= found.is_valid
    follow(known, found)
    if found.is_valid and before:
        known.promise = _NEXT_GAIN * (before.value - found.value) / abs(found.value or 1.0)
    elif found.is_valid and known.is_proved:
        known.promise = _HELD_GAIN * max(0.0, binaries - math.log2(most))
    else:
        known.promise = math.inf
    return found


def play_rough_round(known: Known) -> None:
    x = _roughly_committed(known, known.guide)
    found = as_it_is(known, x)
    can_wait = len(x) > DEAR_COLUMNS and not known.clock.is_up(_FIRST_PLAN_BY)
    known.offer(found if found.is_valid or can_wait else polish(known, x), BY_DP)


def rough_cost(known: Known, guide: PrimalDual) -> float:
    """At the guide's sizes, with the coupling rows at its prices."""
    x = _roughly_committed(known, guide)
    return float(known.model.program.priced(guide.prices) @ as_it_is(known, x).x)


def _roughly_committed(known: Known, guide: PrimalDual) -> Series:
    return rough_pass(known.model, known.model.program.layout.steps).commit(guide, known.clock).x


def full_pass(model: Model) -> Pass:
    def every(part: Part, binaries: list[Binary], guide: PrimalDual) -> Choices:
        return choosing.in_slots(binaries, choosing.apart(model, binaries))

    return Pass(every, _USUAL, model.system.horizon.step_h)


def rough_pass(model: Model, steps: int) -> Pass:
    """For this many steps: with the units in a priority list, if their combinations are many."""

    def few(part: Part, binaries: list[Binary], guide: PrimalDual) -> Choices:
        slots = choosing.apart(model, binaries)
        if choosing.combinations(slots) * steps > _ROUGH_CELLS:
            slots = choosing.by_priority(model, binaries, choosing.by_owner(binaries), 1.0)
        if choosing.combinations(slots) <= max(_ROUGH_COMBINATIONS, len(binaries) + 1):
            return choosing.in_slots(binaries, slots)
        return choosing.InDoubt(model, guide, _ROUGH_COMBINATIONS)(part, binaries, guide)

    return Pass(few, _ROUGH, model.system.horizon.step_h)


def polish(known: Known, x: Series) -> Candidate:
    """Where no flows can keep the rules with these binaries, windows mend that first."""
    known.tell("polish")
    model, clock = known.model, known.clock
    found = polished(model, x, clock)
    overlapping = sum(steps.mean() for steps in overlaps(model, found.x).values())
    known.has_closed_flows |= bool(overlapping)
    if overlapping > _MENDED_OVERLAPS:
        found = one_way(model, found, clock)
    if found.is_valid:
        return found
    known.tell("mend")
    mended = Candidate.of(model, Mender(model, clock).mended(found.x), None)
    if not mended.is_valid:
        return one_way(model, replace(mended, duals=found.duals), clock)
    again = one_way(model, polished(model, mended.x, clock), clock)
    return again if again.is_valid else mended


def follow(known: Known, found: Candidate) -> None:
    """The worth of stored energy stays the relaxation's, which allows for other units coming on.

    The coupling rows' prices move only partway, or they would swing.
    """
    known.offer(found, BY_DP)
    prices = before = known.guide.prices
    if found.duals is not None:
        own = PrimalDual(known.model.program, found.x, found.duals).prices
        prices = (before + np.clip(own, before / 3, 3 * before + 0.2)) / 2
    known.guide = replace(known.relaxed, x=found.x).at_prices(prices)


def as_it_is(known: Known, x: Series) -> Candidate:
    x = dispatched(known.model.program, x, known.guide.prices, known.clock)
    return Candidate.of(known.model, x, None)
