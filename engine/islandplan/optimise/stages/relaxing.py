"""The stages in which units may be partly on (the LP relaxation)."""

from __future__ import annotations

import numpy as np

from islandplan.optimise.interior.method import BROKEN
from islandplan.optimise.known import Known
from islandplan.optimise.solution import NoSolution, refuse_unbounded

_ROUGH_TOLERANCE = 0.2  # six to ten steps, after which sizes are right to about a tenth
_TOLERANCE = 1e-4  # far less than whole units add
_LP_TOLERANCE = (1e-8, 1e-6)  # the least and the most, where the LP is all there is
_UNTIL = 0.45  # of the time limit, where a DP is still to come
_LARGE_COLUMNS = 6e5  # beyond this, exact duals are not worth a third more steps


def guess(known: Known) -> None:
    """Sizes and prices for a first plan. No time limit cuts this short."""
    known.tell("guess sizes")
    known.relaxation.lp.converge(_ROUGH_TOLERANCE, known.relaxation.model.least_cost, lambda: False)
    _follow(known)


def relax(known: Known) -> None:
    relaxation, is_the_plan = known.relaxation, not known.model.program.binaries.any()

    def is_late() -> bool:
        known.tell("relax")
        return not is_the_plan and known.clock.is_up(_UNTIL)

    tolerance = float(np.clip(known.options.gap / 4, *_LP_TOLERANCE)) if is_the_plan else _TOLERANCE
    is_large = len(known.model.program.low) > _LARGE_COLUMNS
    del known.guide, known.relaxed  # which over 20 years would add 80 MB to the peak
    relaxation.solve(tolerance, is_late, "values" if is_the_plan else None if is_large else "duals")
    known.ways.insert(0, "interior point")
    if not is_late():
        refuse_unbounded(relaxation.model, relaxation.lp.sizes)
        # The bound then holds for prices of breaking rules that no plan comes near.
        if relaxation.lp.breach > BROKEN and not known.plan:
            raise NoSolution
    known.raise_bound(relaxation.bound, "relax")
    _follow(known)
    relaxation.rest()


def _follow(known: Known) -> None:
    if not (guide := known.relaxation.guide()):
        raise NoSolution
    known.guide = known.relaxed = guide
