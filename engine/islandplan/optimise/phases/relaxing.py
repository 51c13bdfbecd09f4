"""The phases in which units may be partly on (the LP relaxation)."""

from __future__ import annotations

import numpy as np

from islandplan.optimise.interior.method import BROKEN
from islandplan.optimise.solution import NoSolution, refuse_unbounded
from islandplan.optimise.state import SearchState

_LP_TOLERANCE = (1e-8, 1e-6)  # the least and the most, where the LP is all there is


def guess(state: SearchState) -> None:
    """Sizes and prices for a first plan. No time limit cuts this short."""
    state.tell("guess sizes")
    state.relaxation.lp.converge(
        state.tuning.rough_tolerance, state.relaxation.model.least_cost, lambda: False
    )
    _follow(state)


def relax(state: SearchState) -> None:
    relaxation, is_the_plan = state.relaxation, not state.model.program.binaries.any()

    def is_late() -> bool:
        state.tell("relax")
        return not is_the_plan and state.clock.is_up(state.tuning.relax_until)

    tolerance = (
        float(np.clip(state.options.gap / 4, *_LP_TOLERANCE))
        if is_the_plan
        else state.tuning.relax_tolerance
    )
    is_large = len(state.model.program.low) > state.tuning.quick_columns
    del state.point, state.relaxed  # which over 20 years would add 80 MB to the peak
    relaxation.solve(tolerance, is_late, "values" if is_the_plan else None if is_large else "duals")
    state.ways.insert(0, "interior point")
    if not is_late():
        refuse_unbounded(relaxation.model, relaxation.lp.sizes)
        # The bound then holds for prices of breaking rules that no plan comes near.
        if relaxation.lp.breach > BROKEN and not state.incumbent:
            raise NoSolution
    state.raise_bound(relaxation.bound, "relax")
    _follow(state)
    relaxation.rest()


def _follow(state: SearchState) -> None:
    if not (point := state.relaxation.point()):
        raise NoSolution
    state.point = state.relaxed = point
