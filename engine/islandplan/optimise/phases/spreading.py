"""From a search on the distinct years of a project's life to a bound and a plan for all years."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from islandplan.optimise.commit.dispatching import dispatched, with_least_epigraphs
from islandplan.optimise.commit.fix_and_optimise import FixAndOptimise
from islandplan.optimise.commit.pricing import keeping_the_limits
from islandplan.optimise.commit.rounds import BY_DP, final_pass, set_flows
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.covers import priced_covers
from islandplan.optimise.relax.cuts import Cut
from islandplan.optimise.relax.repair import repaired
from islandplan.optimise.state import SearchState
from islandplan.optimise.years import Condensing
from islandplan.system.horizon import Series

_log = logging.getLogger(__name__)


def spread_bound(state: SearchState, years: Condensing, condensed: SearchState) -> None:
    """Any duals give a cut. These lose only what the years of a group differ by."""
    model, own, relaxation = state.model, condensed.model.program, condensed.relaxation
    spread = partial(years.spread_duals, own, model.program)
    exchange = own.objective_scale / model.program.objective_scale
    x = years.spread_values(own, condensed.relaxed.x)
    state.point = state.relaxed = PrimalDual(model.program, x, spread(condensed.relaxed.duals))
    for duals in relaxation.solutions:
        prices = relaxation.cover_prices(duals)
        prices = {name: exchange * years.spread_prices(price) for name, price in prices.items()}
        priced = replace(model.program, objective=priced_covers(model, prices))
        in_all_years = spread(relaxation.whole_duals(duals))
        if (fit := repaired(priced, in_all_years)) is not None:
            state.cuts.add(Cut.of(priced, fit), partial(np.asarray, fit))
    _log.debug(
        "the distinct years alone would cost at least %.7g", condensed.bound * own.objective_scale
    )
    state.ways += condensed.ways
    state.raise_bound(state.cuts.bound(), "relax")


def spread_plan(state: SearchState, years: Condensing, condensed: SearchState) -> None:
    """A year that stood for itself keeps its plan. The DP runs the others at the same sizes."""
    model, program, own, clock = (
        state.model,
        state.model.program,
        condensed.model.program,
        state.clock,
    )
    assert condensed.best
    state.tell("commit")
    known = years.spread_values(own, condensed.best.x)
    duals = years.spread_duals(own, program, condensed.point.duals)
    spans = [
        steps for steps, is_one in zip(years.groups, years.is_one_year, strict=True) if not is_one
    ]
    state.point = PrimalDual(program, known, duals)
    dp = final_pass(state, sum(map(len, spans)))

    def dispatch(point: PrimalDual) -> Series:
        x = dispatched(program, dp.commit(point, clock, spans).x, point.prices, clock)
        for steps in (steps for steps in years.groups if steps not in spans):
            at = slice(*map(program.layout.first_column, (steps.start, steps.stop)))
            x[at] = known[at]
        return program.completed(x)

    state.point, x = keeping_the_limits(state.point, dispatch, 2)
    state.tell("repair")
    x = with_least_epigraphs(program, FixAndOptimise(model, clock).repaired(x))
    # The marginal costs of targets carry over. The prices at several buses need each year's own LP.
    priced = condensed.best.duals if len(model.system.buses) == 1 else None
    if priced is not None:
        priced = years.spread_duals(own, program, priced)
    state.offer(PrimalSolution.of(model, x, priced), BY_DP)
    if not state.incumbent:
        state.offer(set_flows(state, x), BY_DP)
