"""Which way a system takes through the phases, and that each way keeps its promise."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from islandplan.api.search import Search
from islandplan.model.build import Question, build
from islandplan.optimise import optimise as optimising
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.state import SearchState
from islandplan.system import reshape
from islandplan.system.generators import Generator
from islandplan.system.grid import Interconnector, Reserve
from islandplan.system.plan import Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.optimise.systems import (
    NEVER_WHOLE,
    fleet,
    in_phases,
    networked,
    optimum,
    solved,
    with_every_module,
)


@pytest.mark.parametrize("seed", range(4))
def test_engines_with_nothing_to_size_or_store_need_no_lp(seed):
    system = reshape.nothing_added(replace(fleet(seed, sized=True), storage=()))
    plan, best = solved(system, tuning=NEVER_WHOLE, gap=0.1), optimum(system)
    assert plan.method == "dynamic programming"
    assert plan.total_cost == pytest.approx(best.total_cost, rel=1e-6)
    assert plan.lower_bound <= best.total_cost * (1 + 1e-6)


def test_a_limit_that_binds_still_gets_its_price():
    cheap = Generator(name="cheap", capacity_kw=200, variable_cost_per_kwh=0.1)
    dear = replace(cheap, name="dear", variable_cost_per_kwh=0.3)
    system = island([100] * 6, replace(cheap, max_output_kwh_per_year=50 * 8760), dear)
    plan = solved(system, tuning=NEVER_WHOLE)
    assert plan.total_cost == pytest.approx(8760 * (50 * 0.1 + 50 * 0.3))
    assert list(plan.marginal_costs.values()) == pytest.approx([0.2], rel=0.01)


def test_where_the_whole_milp_ends_without_a_plan_the_phases_give_one(monkeypatch):
    def too_slow(*_):
        raise OutOfTime

    monkeypatch.setattr(optimising, "solve_whole", too_slow)
    assert solved(fleet(1, store=True), gap=1.0).method.startswith("interior point")


def test_a_cut_from_inexact_duals_is_as_high_as_the_lp():
    system = fleet(1, steps=600, store=True, sized=True)
    options = Options(threads=1)
    relaxation = SearchState(build(Question(system)), options, Clock(options)).relaxation
    relaxation.solve(1e-4, lambda: False, None)
    assert relaxation.bound == pytest.approx(relaxation.lp.cost, rel=1e-3)


def test_slow_engines_get_a_second_pass_that_keeps_their_ramps():
    """Blind to them, the DP would let the slow set follow each swing and stop the quick one."""
    engine = {"capacity_kw": 200, "min_load": 0.2, "no_load_cost_per_h": 5}
    ramps = {"ramp_up_kw_per_h": 20, "ramp_down_kw_per_h": 20}
    system = island(
        np.random.default_rng(0).uniform(90, 190, 48),
        Generator(name="slow", variable_cost_per_kwh=0.1, **engine, **ramps),
        Generator(name="quick", variable_cost_per_kwh=0.3, **engine),
    )
    stages = []
    plan = optimising.optimise(
        system, Options(gap=1.0), tuning=NEVER_WHOLE, on_progress=lambda at: stages.append(at.stage)
    )
    assert "keep the ramps" in stages
    assert plan.total_cost <= 1.03 * optimum(system).total_cost


def test_a_stop_in_the_base_case_keeps_the_plan():
    growth = {"max_capacity_kw": 100, "capex_per_kw": 100, "lifetime_years": 20}
    weather = island(
        [100] * 365,
        Generator(name="old", capacity_kw=100, variable_cost_per_kwh=0.3),
        Generator(name="new", variable_cost_per_kwh=0.1, **growth),
        step_h=24.0,
    )
    weather = replace(weather, settings=replace(weather.settings, project_years=1))
    stop = threading.Event()
    found = Search(Options(), stop, lambda at: at.stage == "audit" and stop.set()).find(weather)
    assert found.plan.sizes["new"]["capacity_kw"] == pytest.approx(100)
    assert (found.base, found.cut_short) == (None, True)
    assert "was interrupted, so there are no returns" in found.notes[0]


def test_a_battery_may_not_charge_and_discharge_at_once_to_seem_to_hold_reserve():
    """No window at the LP's sizes can mend that: the battery must grow."""
    growth = {"max_energy_kwh": 900, "max_power_kw": 300, "lifetime_years": 10}
    system = island(
        [100] * 12,
        Interconnector(name="grid", import_kw=200, import_price_per_kwh=0.1),
        Storage(name="battery", capex_per_kwh=500, charge_efficiency=0.95, **growth),
        Reserve(
            name="up", load_share=0.2, duration_h=2, counts_charging=True, providers=("battery",)
        ),
        reserve_shortfall_cost_per_kwh=None,
    )
    plan = in_phases(system, tuned={"repair_reach_steps": ()}, gap=1.0)
    best = optimum(system)
    assert plan.lower_bound < 0.99 * best.total_cost
    assert plan.total_cost == pytest.approx(best.total_cost, rel=0.02)


@pytest.mark.parametrize("engines", [0, 7])
def test_a_cable_of_which_the_lp_builds_a_tenth_is_built_whole(engines):
    """It saves 0.2 on each of 100 kW, which is 175,200 a year, and costs 100,000."""
    dear = {"min_load": 0.3, "variable_cost_per_kwh": 0.4, "no_load_cost_per_h": 1}
    cable = {"import_kw": 1000, "import_price_per_kwh": 0.1, "lifetime_years": 1}
    system = island(
        [100] * 6,
        Generator(name="old", capacity_kw=200, variable_cost_per_kwh=0.3),
        *(Generator(name=f"unit {n}", capacity_kw=50 + n, **dear) for n in range(engines)),
        Interconnector(name="cable", build_cost=100_000, **cable),
        discount_rate=0.0,
    )
    plan = solved(system, tuning=replace(NEVER_WHOLE, last_milp_columns=0))
    assert plan.total_cost == pytest.approx(100_000 + 8760 * 100 * 0.1)
    assert plan.gap <= 0.02


def test_a_plan_that_no_lp_betters_still_has_its_bus_prices():
    grid = networked(2, steps=8)
    fixed = {"max_capacity_kw": None, "ramp_up_kw_per_h": None, "ramp_down_kw_per_h": None}
    plants = tuple(replace(g, **fixed) for g in grid.generators if g.name != "new engine")
    plan = solved(replace(grid, storage=(), generators=plants), tuning=NEVER_WHOLE, gap=1.0)
    assert {f"{bus}.price_per_kwh" for bus in "abc"} <= plan.dispatch.keys()


def test_where_closing_flows_costs_much_the_dp_chooses_their_direction():
    drawn = with_every_module(165)
    system = replace(drawn, generators=tuple(g for g in drawn.generators if not g.is_unit))
    assert solved(system, tuning=NEVER_WHOLE).total_cost == pytest.approx(
        optimum(system).total_cost, rel=0.01
    )
