"""Dispatch by dynamic programming, held against the MILP."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.system.errors import InvalidInput
from islandplan.system.generators import Fuel, Generator
from islandplan.system.stores import Storage
from tests.islands import island
from tests.optimise.systems import fleet, optimum, solved


@pytest.mark.parametrize("seed", range(24))
def test_without_storage_it_equals_the_milp_and_proves_it(seed):
    system = fleet(seed)
    plan = solved(system, method="dp")
    assert plan.total_cost == pytest.approx(optimum(system).total_cost, rel=1e-6)
    assert (plan.status, plan.notes) == ("optimal", ())


@pytest.mark.parametrize("seed", range(6))
def test_with_storage_it_is_within_half_a_percent(seed):
    system = fleet(seed, store=True)
    plan, best = solved(system, method="dp"), optimum(system).total_cost
    assert plan.lower_bound <= best * (1 + 1e-6) <= plan.total_cost * (1 + 2e-6)
    assert plan.total_cost <= 1.005 * best


def engine(name, capacity_kw, cost_per_kwh, **columns):
    return Generator(
        name=name, capacity_kw=capacity_kw, variable_cost_per_kwh=cost_per_kwh, **columns
    )


def test_a_curve_that_is_not_convex_loads_one_engine_fully():
    # 100 + 20 kW burn 26 + 8, where 60 + 60 would burn 44.
    curve = {"fuel": "oil", "fuel_curve": ((0.2, 8), (0.6, 22), (1, 26)), "min_load": 0.2}
    parts = (
        engine("a", 100, 0, **curve),
        engine("b", 100, 0, **curve),
        Fuel(name="oil", price_per_unit=1),
    )
    plan = solved(island([120], *parts), method="dp")
    assert (plan.total_cost, plan.status) == (pytest.approx(34 * 8760), "optimal")


@pytest.mark.parametrize(("loading", "first"), [(1.0, "large"), (0.2, "small")])
def test_a_priority_list_is_ranked_at_the_loading_chosen(loading, first):
    # A kWh costs 0.3 and 0.32 at full load, but 0.7 and 0.4 at a fifth of it.
    parts = (
        engine("large", 200, 0.2, no_load_cost_per_h=20),
        engine("small", 100, 0.3, no_load_cost_per_h=2),
    )
    plan = solved(island([50, 50], *parts), method="dp", dp_states="priority", dp_rank_at=loading)
    assert plan.dispatch[f"{first}.output_kw"] == pytest.approx([50, 50])
    assert plan.notes == ("The DP is not exact: units come on in the order of a priority list.",)


def test_a_large_fleet_falls_back_on_a_priority_list_and_says_so():
    parts = [engine(f"e{k}", 50 + k, 0.2 + k / 100, min_load=0.3, min_up_h=2) for k in range(12)]
    plan = solved(island(np.linspace(100, 600, 8), *parts), method="dp")
    assert "priority list" in plan.notes[0]
    assert not plan.dispatch["main.unserved_kw"].any()


def test_a_pump_keeps_to_its_minimum_power():
    system = fleet(1, store=True)
    pumped = replace(system.storage[0], min_charge_share=0.5, min_discharge_share=0.4)
    system = replace(system, storage=(pumped,))
    assert solved(system, method="dp").total_cost <= 1.005 * optimum(system).total_cost


@pytest.mark.parametrize(
    ("part", "settings", "named"),
    [
        (engine("slow", 100, 0.1, ramp_up_kw_per_h=10), {}, "slow: ramp_up_kw_per_h"),
        (Storage(name="cells", max_energy_kwh=9), {}, "cells: energy_kwh is to be chosen"),
        (engine("spare", 10, 1), {"min_renewable_share": 0.1}, "min_renewable_share"),
    ],
)
def test_a_rule_that_it_cannot_honour_is_refused_by_name(part, settings, named):
    system = island([50, 60], engine("a", 100, 0.2, min_load=0.2), part, **settings)
    with pytest.raises(InvalidInput, match=named):
        solved(system, method="dp")
