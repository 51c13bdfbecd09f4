"""A system without a plan is told which rule fails, when, and by how much."""

import numpy as np
import pytest

from islandplan.system.errors import Infeasible, InvalidInput
from islandplan.system.generators import Generator
from islandplan.system.grid import Reserve
from islandplan.system.stores import Desalination
from tests.islands import island
from tests.optimise.systems import in_phases, solved

ENGINE = Generator(name="engine", capacity_kw=100, variable_cost_per_kwh=0.3, min_load=0.4)
LOAD_KW = [50] * 7 + [130, 110] + [50] * 6
both_ways = pytest.mark.parametrize("solve", [solved, in_phases])


def refusal(solve, system, error=Infeasible):
    with pytest.raises(error) as caught:
        solve(system)
    return str(caught.value)


@both_ways
def test_too_little_supply(solve):
    message = refusal(solve, island(LOAD_KW, ENGINE, unserved_cost_per_kwh=None))
    assert (
        "supply is short of the load in 2 h, first at 2030-01-01 07:00, by up to 30 kW" in message
    )


@both_ways
def test_too_little_reserve(solve):
    system = island(
        np.minimum(LOAD_KW, 90),
        ENGINE,
        Reserve(name="spinning", fixed_kw=25),
        unserved_cost_per_kwh=None,
        reserve_shortfall_cost_per_kwh=None,
    )
    message = refusal(solve, system)
    assert (
        "spinning: the reserve is short in 2 h, first at 2030-01-01 07:00, by up to 15 kW"
        in message
    )
    assert "supply is short" not in message


@both_ways
def test_a_surplus_that_may_not_be_dumped(solve):
    always = Generator(name="hydro", kind="hydro", capacity_kw=60, must_run=True)
    message = refusal(solve, island(LOAD_KW, always, dump_cost_per_kwh=None))
    assert "cannot be turned down exceeds the load in 13 h" in message


@both_ways
def test_more_water_than_the_plant_can_make(solve):
    plant = Desalination(name="well", capacity_m3_per_h=1, kwh_per_m3=3, demand_profile="m3")
    message = refusal(solve, island(LOAD_KW, ENGINE, plant, series={"m3": [1] * 14 + [5]}))
    assert "well: " in message and "14:00, by up to 4 m3" in message


@both_ways
def test_a_target_out_of_reach_gets_the_best_value(solve):
    wind = Generator(name="wind", kind="wind", max_capacity_kw=15, capex_per_kw=9, lifetime_years=1)
    system = island([60] * 15, ENGINE, wind, min_renewable_share=0.5, unserved_cost_per_kwh=None)
    message = refusal(solve, system)
    assert "min_renewable_share = 0.5 cannot be met" in message
    assert "reached is 0.25." in message or "reached is 0.2499." in message  # never above it


@both_ways
def test_a_plant_that_earns_without_limit_is_named(solve):
    paid = Generator(name="subsidised", max_capacity_kw=np.inf, variable_cost_per_kwh=-0.1)
    message = refusal(solve, island(LOAD_KW, ENGINE, paid), InvalidInput)
    assert "unbounded: subsidised" in message and "max_capacity_kw" in message
