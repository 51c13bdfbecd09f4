"""A project's life, sized on its distinct years."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.optimise.phases import committing
from islandplan.optimise.prove.boxes import BoxBounds
from islandplan.optimise.years import alike_years, condensing
from islandplan.system.generators import Generator
from islandplan.system.stores import Storage
from tests.islands import island
from tests.optimise.systems import NEVER_WHOLE, relaxed, solved

EVERY_YEAR = replace(NEVER_WHOLE, last_milp_columns=0, proof_cells=0, most_rounds=2)
DISTINCT_YEARS = replace(EVERY_YEAR, condensed_steps=(0, 0))


def village(seed=0, **settings):
    """Eight years of days, of which 2032 and 2036 have one more."""
    random, built = (
        np.random.default_rng(seed),
        {"lifetime_years": 20, "degradation_per_year": 0.01},
    )
    engine = {"capacity_kw": 45, "min_load": 0.3, "no_load_cost_per_h": 1, "start_cost": 20}
    return island(
        random.uniform(60, 100, 365),
        *(Generator(name=n, variable_cost_per_kwh=0.3, min_up_h=48, **engine) for n in "abc"),
        Generator(
            name="wind",
            kind="wind",
            profile="wind",
            max_capacity_kw=400,
            capex_per_kw=4000,
            **built,
        ),
        Storage(name="battery", max_energy_kwh=2000, max_power_kw=50, capex_per_kwh=30, **built),
        series={"wind": random.uniform(0, 0.7, 365)},
        step_h=24.0,
        **{"project_years": 8, "load_growth": 0.02, **settings},
    )


@pytest.mark.parametrize(
    ("settings", "lengths"),
    [
        ({}, [5, 2, 1]),
        ({"investment_years": (2030, 2034)}, [3, 1, 3, 1]),
        ({"min_renewable_share": {2036: 0.5}}, [5, 1, 1, 1]),
        ({"load_growth": 0.08}, [2, 2, 2, 1, 1]),
    ],
)
def test_years_are_alike_within_a_stage_whose_last_stands_alone(settings, lengths):
    assert [len(group) for group in alike_years(village(**settings), DISTINCT_YEARS)] == lengths


@pytest.mark.parametrize(
    "settings", [{}, {"investment_years": (2030, 2034), "min_renewable_share": {2034: 0.8}}]
)
def test_plan_and_bound_are_near_those_of_every_year(settings):
    system = village(**settings)
    assert condensing(system, DISTINCT_YEARS)
    few, every = (solved(system, tuning=t, gap=0.2) for t in (DISTINCT_YEARS, EVERY_YEAR))
    assert few.total_cost == pytest.approx(every.total_cost, rel=0.01)
    assert 0.99 * every.lower_bound <= few.lower_bound <= every.lower_bound * 1.001
    assert few.marginal_costs.keys() == every.marginal_costs.keys()


@pytest.mark.parametrize("seed", range(3))
def test_the_stages_bounds_add_up_to_more_than_the_lp_and_less_than_a_plan(seed):
    system = village(seed, project_years=3, investment_years=(2030, 2031), load_growth=0.1)
    state = relaxed(system)
    relaxation = state.bound
    committing.commit(state)
    sizes, cost = state.incumbent.x[: len(state.cuts.rules.cost)], state.incumbent.value
    bounds = BoxBounds(state.model, state.cuts, state.relaxed, state.clock)
    bounds.follows_levels = True
    assert len(bounds.epochs) == 2

    def within(factor):
        boxes = [(epoch, (sizes / factor, sizes * factor), 1) for epoch in bounds.epochs]
        totals = zip(bounds.epochs, bounds.proved(boxes), strict=True)
        return sum(bounds.cut(epoch, 1, total).at(sizes) for epoch, total in totals)

    assert within(1.5) < within(1.0) <= cost
    assert within(1.0) > relaxation


def test_duals_that_give_no_cut_still_lead_to_a_plan(monkeypatch):
    """As those of a relaxation that the time limit has cut short may."""
    monkeypatch.setattr("islandplan.optimise.relax.relaxation.repaired", lambda *_: None)
    plan = solved(village(), tuning=DISTINCT_YEARS, gap=1.0)
    assert 0 <= plan.lower_bound <= plan.total_cost
