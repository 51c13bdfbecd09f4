"""The path that a year takes, held against the whole MILP on systems small enough for both."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from islandplan.analysis.audit import audit
from islandplan.optimise import optimise as optimising
from islandplan.system import reshape
from islandplan.system.demand import Load
from islandplan.system.generators import Fuel, Generator
from islandplan.system.grid import Bus, Interconnector, Reserve
from islandplan.system.plan import Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.optimise.systems import NEVER_WHOLE, fleet, in_phases, optimum, solved, with_every_module


def assert_brackets(plan, best):
    rounding = 1e-6 * abs(best.total_cost)
    assert plan.lower_bound - rounding <= best.total_cost <= plan.total_cost + rounding


SEEDS = range(16)


@pytest.mark.parametrize("seed", SEEDS)
def test_plan_and_bound_bracket_the_optimum_whatever_the_modules(seed):
    system = with_every_module(seed, steps=9)
    assert_brackets(in_phases(system), optimum(system))


def test_those_systems_have_every_step_length():
    assert {with_every_module(seed).horizon.step_h for seed in SEEDS} == {0.25, 1, 2}


@pytest.mark.parametrize("alike", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_proof_raises_the_bound_and_never_passes_the_optimum(seed, alike):
    system = fleet(seed, store=True, sized=True, alike=alike)
    best, relaxed, proved = optimum(system), in_phases(system, gap=1.0), in_phases(system)
    assert_brackets(relaxed, best)
    assert_brackets(proved, best)
    assert proved.lower_bound > relaxed.lower_bound


def test_sizes_far_from_the_relaxations_are_found():
    """Parts of engines cover one another's loss for little. Whole ones need a battery instead."""
    engine = {"capacity_kw": 200, "variable_cost_per_kwh": 0.2, "no_load_cost_per_h": 20}
    growth = {"max_energy_kwh": 500, "max_power_kw": 500, "lifetime_years": 1, "min_hours": 1}
    system = island(
        [100] * 15,
        *(Generator(name=name, **engine) for name in "abcd"),
        Storage(name="battery", capex_per_kwh=0.1 * 8760, initial_soc=1, **growth),
        Reserve(name="up", largest_unit_share=1),
    )
    best = optimum(system)
    assert best.sizes["battery"]["energy_kwh"] > 50
    assert in_phases(system, gap=1.0).total_cost == pytest.approx(best.total_cost, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_ramps_and_minimum_times_hold_across_the_ends_of_windows(seed):
    """Two islands, and ramps that the DP does not see. The audit checks every step."""
    one = fleet(seed, steps=40)
    ramps = {
        "ramp_up_kw_per_h": 25 / one.horizon.step_h,
        "ramp_down_kw_per_h": 25 / one.horizon.step_h,
    }
    system = replace(
        one,
        generators=tuple(replace(g, **ramps) if g.is_unit else g for g in one.generators),
        buses=(*one.buses, Bus(name="rock")),
        loads=(*one.loads, Load(name="beacon", bus="rock", profile="sun")),
    )
    plan = in_phases(system, gap=1.0)
    assert_brackets(plan, optimum(system))


def sunny_province(steps, step_h, **settings):
    random, hours = np.random.default_rng(0), np.arange(steps) * step_h
    sun = np.clip(np.sin(hours * np.pi / 12 - 1.2), 0, 1) * random.uniform(0.2, 1, steps)
    sun *= 0.7 + 0.3 * np.sin(hours * 2 * np.pi / 8760)
    growing = {"lifetime_years": 20, "max_capacity_kw": np.inf}
    return island(
        100 + random.uniform(-30, 30, steps),
        Generator(name="pv", kind="pv", profile="sun", capex_per_kw=900, **growing),
        Storage(
            name="battery",
            max_energy_kwh=np.inf,
            max_power_kw=np.inf,
            capex_per_kwh=300,
            lifetime_years=10,
            cycle_life=2500,
            charge_efficiency=0.9,
        ),
        Interconnector(name="cable", import_kw=500, import_price_per_kwh=0.16, co2_kg_per_kwh=0.5),
        series={"sun": sun},
        step_h=step_h,
        **settings,
    )


def test_two_years_of_self_sufficiency_equal_the_lp_solved_whole():
    system = sunny_province(2 * 1460, 6.0, objective="self_sufficiency", project_years=2)
    base_cost = optimum(reshape.nothing_added(system)).total_cost
    whole = optimum(system, base_cost)
    plan = solved(system, base_cost, NEVER_WHOLE)
    assert plan.method == "interior point"
    assert 0.3 < whole.objective_value < 0.99
    assert plan.objective_value == pytest.approx(whole.objective_value, rel=1e-3)
    assert plan.objective_value - 1e-7 <= whole.objective_value <= plan.objective_bound + 1e-7


@pytest.mark.parametrize(
    "target", [{"co2_cap_kg_per_year": 1e5}, {"min_renewable_share": 0.8}, {"capital_budget": 1e5}]
)
def test_a_target_is_met_and_priced_as_in_the_whole_lp(target):
    system = sunny_province(60, 2.0, **target)
    plan, best = in_phases(system, gap=1e-6), optimum(system)
    assert plan.total_cost == pytest.approx(best.total_cost, rel=1e-5)
    assert plan.marginal_costs == pytest.approx(best.marginal_costs, rel=0.1)
    assert list(plan.marginal_costs) == list(target)


def test_a_fuel_limit_holds_with_engines_on_and_off():
    one = fleet(2, store=True, sized=True)
    burning = tuple(
        replace(g, fuel="oil", fuel_per_kwh=0.25) if g.is_unit else g for g in one.generators
    )
    free = optimum(one)
    output_kw = sum(free.dispatch[f"{unit.name}.output_kw"] for unit in one.units)
    oil = Fuel(name="oil", max_use_per_year=0.8 * 0.25 * output_kw.mean() * 8760)
    system = replace(one, generators=burning, fuels=(oil,))
    best = optimum(system)
    assert best.total_cost > 1.001 * free.total_cost
    assert_brackets(in_phases(system), best)


def test_the_number_of_threads_does_not_change_the_plan():
    system = fleet(1, steps=48, store=True, sized=True)
    one, two = (in_phases(system, threads=threads, gap=0.02) for threads in (1, 2))
    assert (one.sizes, one.lower_bound) == (two.sizes, two.lower_bound)
    assert all(np.array_equal(one.dispatch[name], two.dispatch[name]) for name in one.dispatch)


def test_a_stop_while_proving_keeps_the_plan():
    system, stop = fleet(1, store=True, sized=True), threading.Event()
    plan = optimising.optimise(
        system,
        Options(gap=0.0),
        stop=stop,
        tuning=NEVER_WHOLE,
        on_progress=lambda at: at.stage == "prove" and stop.set(),
    )
    assert (plan.status, plan.cut_short) == ("interrupted", True)
    assert not audit(system, plan, None)
