"""The stage that chooses turbines, cables and engines where the relaxation builds a part of one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from islandplan.optimise.commit.rounds import play_round, polish
from islandplan.optimise.known import Known
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.stages.committing import BY_LP
from islandplan.system.plan import OPTIMAL_GAP

# A choice can be within the gap and yet not the best, so the first few tries go further.
_NEAR, _TRIES_TO_BE_NEAR = 1e-3, 4
_MOST_TRIES, _MOST_TRIES_WITH_UNITS = 200, 12
_WORTH_A_PLAN = 1e-5  # of the cost
_LUMPY = 0.005  # of the cost: the price of the parts that rounding adds or takes away
_UNTIL = 0.7  # of the time limit


def choose_without_units(known: Known) -> None:
    if known.model.program.integer.any() and known.gap > min(known.options.gap, _NEAR):
        for guide in _cheaper(known, known.plan.value if known.plan else math.inf, _MOST_TRIES):
            known.offer(polish(known, guide.x), BY_LP)


def choose_with_units(known: Known) -> None:
    """Only where the rounding may be what keeps the gap open."""
    if known.is_proved or known.relaxation.rounding_cost < _LUMPY * abs(known.bound):
        return
    for guide in _cheaper(known, math.inf, _MOST_TRIES_WITH_UNITS):
        before = known.guide, known.relaxed, known.promise, False
        known.guide, known.relaxed, known.holds_ramps = guide, guide, False
        if play_round(known) is not known.best:
            known.guide, known.relaxed, known.promise, known.holds_ramps = before
        if known.is_proved:
            return


def _cheaper(known: Known, least: float, most_tries: int) -> Iterator[PrimalDual]:
    """The LP at each choice that no cut rules out, where it costs less than at all before."""
    relaxation, tried, is_late = known.relaxation, set[bytes](), partial(known.clock.is_up, _UNTIL)
    least = min(least, 10 * (abs(known.bound) + known.model.least_cost))
    while len(tried) < most_tries and not is_late():
        gap = known.options.gap
        gap = max(OPTIMAL_GAP, min(gap, _NEAR) if len(tried) < _TRIES_TO_BE_NEAR else gap)
        sizes = relaxation.whole_sizes_below(least - 0.99 * gap * abs(least))
        if sizes is None or sizes.tobytes() in tried:
            break
        tried.add(sizes.tobytes())
        known.tell("choose whole sizes")
        cost = relaxation.solve_at(sizes, float(np.clip(gap / 20, 1e-7, 1e-4)), is_late)
        known.raise_bound(relaxation.bound, "choose whole sizes")
        if cost < least - _WORTH_A_PLAN * abs(least) and (guide := relaxation.guide()):
            least = cost
            relaxation.forget()
            yield guide
    if tried:
        relaxation.forget()
