"""The stages that find a plan and better it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from islandplan.model.build import Model
from islandplan.model.roles import Role
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.commit.mending import Mender
from islandplan.optimise.commit.polishing import on_a_vertex
from islandplan.optimise.commit.resizing import resized
from islandplan.optimise.commit.rounds import (
    BY_DP,
    as_it_is,
    full_pass,
    play_rough_round,
    play_round,
    polish,
    rough_cost,
    rough_pass,
)
from islandplan.optimise.known import Known
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.stretches import GOLDEN, spread, stretches
from islandplan.step.parts import own_limits, parts

BY_LP, BY_WINDOWS = "interior point", "MILP windows"

WINDOW_STEPS = 16
_WINDOWS_AT_A_TIME = 16
_MOST_ROUNDS = _MOST_SWEEPS = 8
_WORTH_A_SWEEP = 2e-4
_WORTH_A_ROUND = 7e-4  # of the cost
_BROADER = 3.0  # the work of a round that is to close the gap
_FEW_UNITS = 5  # with more, other sizes gained under 0.05 % on six islands
_SAMPLE_STEPS = 2000
_UNGUIDED_BINARIES = 6
# The gaps that leave room for other sizes. With alike engines, only rounding is missed.
_WORTH_RESIZING = {"candidates": 0.001, "unlike": 0.01, "alike": 0.015}
_UNTIL = 0.7  # of the time limit: no further round begins after it
_WINDOWS_UNTIL = 0.9


def needs_no_guide(model: Model) -> bool:
    """Whether nothing needs a price: no size, store, peak, ramp or line, as in most base cases."""
    program, layout, system = model.program, model.program.layout, model.system
    stores = (c for c in layout.step_columns if c.is_level)
    return not (
        any(size.can_grow for size in system.sizes)
        or model.closures
        or any(np.any(own_limits(program, store, np.zeros(len(program.low)))) for store in stores)
        or any(cable.demand_charge_per_kw_month for cable in system.interconnectors)
        or any(row.is_ramp for row in layout.step_rows)
        or len(system.buses) > 1
        or sum(column.integer for column in layout.step_columns) > _UNGUIDED_BINARIES
    )


def commit_unguided(known: Known) -> None:
    known.tell("commit")
    program = known.model.program
    nothing = np.clip(0.0, program.low, program.high)
    known.guide = known.relaxed = PrimalDual(program, nothing, np.zeros(len(program.row_low)))
    x = full_pass(known.model).commit(known.guide, known.clock).x
    known.offer(as_it_is(known, x), BY_DP)


def first_plan(known: Known) -> None:
    """A rough round, at the sizes of the relaxation's first steps."""
    known.tell("first plan")
    play_rough_round(known)


def take_relaxation(known: Known) -> None:
    """Where nothing is switched. Only whole sizes, and free ones, call for another LP."""
    program, guide = known.model.program, known.guide
    size_costs = program.objective[: program.layout.first_column(0)]
    if size_costs.all() and not program.integer.any():
        known.offer(on_a_vertex(known.model, guide.x, guide.duals, known.clock), BY_LP)
    if not known.plan:
        known.offer(polish(known, guide.x), BY_LP)


def commit(known: Known) -> None:
    """Rounds at the relaxation's sizes and prices, until one gives a plan."""
    if known.clock.is_up():
        first_plan(known)
    before = math.inf
    for _ in range(_MOST_ROUNDS):
        known.clock.check()
        if (found := play_round(known)).is_valid or math.isclose(found.value, before, rel_tol=1e-5):
            return
        before = found.value


def try_other_sizes(known: Known) -> None:
    before, fleet = known.guide, _fleet(known)
    if not (fleet and known.plan) or known.clock.is_up(_UNTIL):
        return
    if known.is_proved and known.gap <= _WORTH_RESIZING[fleet]:
        return
    # With the wrong engines, the polish has bent the other sizes to make up for them.
    start = replace(before, x=known.relaxed.x) if fleet == "candidates" else before
    if guide := _resized(known, start):
        known.guide, known.holds_ramps = guide, False
        if play_round(known) is not known.plan:
            known.guide, known.promise, known.holds_ramps = before, math.inf, False


def choose_sizes(known: Known) -> None:
    """For the only round. Whole sizes are checked on all steps, as no polish can take them back."""
    before, program = known.guide, known.model.program
    if not _fleet(known) or known.clock.is_up(_UNTIL):
        return
    known.guide = _resized(known, before) or before
    is_whole = program.integer & ~program.binaries
    if (known.guide.x[is_whole] != before.x[is_whole]).any():
        known.guide = min(before, known.guide, key=partial(rough_cost, known))


def _resized(known: Known, start: PrimalDual) -> PrimalDual | None:
    known.tell("try other sizes")
    return resized(known.model, start, rough_pass(known.model, _SAMPLE_STEPS), known.clock)


def _fleet(known: Known) -> str | None:
    """None if engines are many: each is then too small a step for the relaxation to misjudge."""
    model = known.model
    if model.closures or any(unit.sizes[0].can_grow for unit in model.system.units):
        return "candidates"
    counts = (sum(c.role is Role.ON for c in part.columns) for part in parts(model.program.layout))
    if max(counts) > _FEW_UNITS:
        return None
    return "unlike" if known.relaxation.model is model else "alike"


def repeat(known: Known) -> None:
    """More rounds, each from the sizes and prices that the last one left, while that pays."""
    for _ in range(_MOST_ROUNDS):
        is_settled = min(known.promise, known.gap / 3) < _WORTH_A_ROUND
        if not known.plan or is_settled or known.clock.is_up(_UNTIL):
            return
        play_round(known)


def serve_the_load(known: Known) -> None:
    """Windows as MILPs, where the plan loses load or reserve that the relaxation does not."""
    if known.plan:
        known.tell("serve the load")
        x = Mender(known.model, known.clock).with_less_lost(known.plan.x, known.relaxed.x)
        if x is not known.plan.x:
            known.offer(Candidate.of(known.model, x, known.plan.duals), BY_WINDOWS)


def settle(known: Known) -> None:
    """The LP of each week of a polished plan by the simplex method, which breaks its ties."""
    if known.plan and known.lacks_prices and not known.clock.is_up():
        known.offer(polish(known, known.plan.x), BY_LP)
    if known.plan and known.plan.duals is not None and not known.clock.is_up():
        known.tell("settle")
        x = Mender(known.model, known.clock).settled(known.plan.x)
        if (found := Candidate.of(known.model, x, known.plan.duals)).is_valid:
            known.best = found


def refine(known: Known) -> None:
    """Broader rounds from the best plan, while they gain a fair part of what is missing."""
    first = known.plan
    for _ in range(_MOST_ROUNDS):
        if not known.plan or known.is_proved or known.clock.is_up(_UNTIL):
            break
        before, known.guide = known.gap, replace(known.guide, x=known.plan.x)
        play_round(known, _BROADER)
        if before - known.gap < max(_WORTH_A_ROUND / 5, (known.gap - known.options.gap) / 5):
            break
    if known.plan is not first:
        serve_the_load(known)
        settle(known)


def improve_in_windows(known: Known) -> None:
    """Sweeps of MILP windows, each with other seams and then a polish, while they gain."""
    first = known.plan
    for sweep in range(_MOST_SWEEPS):
        before = known.plan
        if not (before and _sweep(known, sweep)) or known.clock.is_up(_WINDOWS_UNTIL):
            break
        assert known.plan
        known.offer(polish(known, known.plan.x), BY_WINDOWS)
        if sweep and before.value - known.plan.value < _WORTH_A_SWEEP * abs(before.value):
            break
    if known.plan is not first:
        settle(known)


def _sweep(known: Known, number: int) -> bool:
    """Whether it reached the end: it gives up if the first windows promise too little."""
    windows = spread(stretches(known.model.program.layout.runs, WINDOW_STEPS, number * GOLDEN % 1))
    mender, first_gap = Mender(known.model, known.clock), known.gap
    for done in range(0, len(windows), _WINDOWS_AT_A_TIME):
        if not known.plan or known.is_proved or known.clock.is_up(_WINDOWS_UNTIL):
            return False
        promise = (first_gap - known.gap) * (len(windows) - done) / done if done else math.inf
        if promise < min((known.gap - known.options.gap) / 4, _WORTH_A_ROUND):
            return False
        known.tell("improve")
        x = known.plan.x.copy()
        mender.solve(x, windows[done : done + _WINDOWS_AT_A_TIME])
        known.offer(Candidate.of(known.model, x, known.plan.duals), BY_WINDOWS)
    return True
