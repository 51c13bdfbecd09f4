"""Look-ahead on cases worked by hand, against the optimum, and that it never peeks."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.analysis.audit import audit
from islandplan.operate.ahead.forecast import persistence
from islandplan.operate.ahead.simulation import look_ahead
from islandplan.operate.rules import simulate
from islandplan.optimise.clock import Clock
from islandplan.system.demand import Fleet
from islandplan.system.errors import Infeasible, InvalidInput
from islandplan.system.grid import Interconnector, Reserve
from islandplan.system.plan import RULES, Options
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.islands import island
from tests.model.hand import Solved, solve
from tests.model.pieces import BACKUP, hours, near, plant, pv
from tests.operate.rules.test_rules_random import random_case

EMPTY = Storage(name="battery", energy_kwh=100, power_kw=100, initial_soc=0)


def ahead(system, **given):
    options = Options(method="look-ahead", **given)
    plan = look_ahead(system, options, Clock(options))
    assert [str(violation) for violation in audit(system, plan)] == []
    assert plan.status == "simulated" and plan.lower_bound is None
    return Solved(system, plan, None)


def village(days, *more, seed=0):
    random, hour = np.random.default_rng(seed), np.arange(24 * days)
    gusts = np.convolve(random.normal(size=len(hour) + 23), np.hanning(24), "valid")
    sun = np.sin((hour - 6) * np.pi / 12).clip(0) * np.repeat(random.uniform(0.2, 1, days), 24)
    engines = (
        plant(
            f"e{kw}", kw, 0.27, min_load=0.3, no_load_cost_per_h=kw / 25, start_cost=8, min_up_h=2
        )
        for kw in (250, 420, 560)
    )
    return island(
        300 + 80 * np.sin((hour - 12) * np.pi / 12) + random.normal(0, 15, len(hour)),
        *(*engines, pv(700), plant("wind", 400, 0, kind="wind", profile="wind"), *more),
        Storage(name="battery", energy_kwh=1200, power_kw=420, charge_efficiency=0.9, min_soc=0.1),
        Reserve(name="trip", largest_unit_share=1, load_share=0.1, duration_h=0.25),
        series={"sun": sun, "wind": (0.25 + gusts / 10).clip(0, 1)},
    )


def test_it_charges_for_a_peak_only_if_the_forecast_shows_it():
    load_kw, parts = (
        [50, 50, 200],
        (plant("engine", 100, 0.2), BACKUP, replace(EMPTY, charge_efficiency=0.99)),
    )
    system = island(load_kw, *parts, series={"load_kw_forecast": load_kw})
    for seeing in (ahead(system), ahead(island(load_kw, *parts), forecast="perfect")):
        assert seeing["backup.output_kw"] == near([0, 0, 1])
    assert ahead(island(load_kw, *parts))["backup.output_kw"] == near([0, 0, 100])
    short = ahead(system, look_ahead_h=2, replan_h=1)
    assert short["backup.output_kw"] == near([0, 0, 50.5])


def test_the_real_step_is_met_whatever_was_forecast():
    engines = plant("small", 100, 0.2, min_load=0.3), plant("large", 300, 0.3, min_load=0.3)
    system = island([50, 350, 50], *engines, series={"load_kw_forecast": [50] * 3})
    assert ahead(system)["large.output_kw"] == near([0, 250, 0])


def test_prices_are_known_in_advance():
    cable = Interconnector(name="cable", import_kw=200, import_price_per_kwh="price")
    case = ahead(island([50] * 4, cable, EMPTY, series={"price": [0.2, 0.1, 0.5, 0.6]}))
    assert case["cable.import_kw"] == near([50, 150, 0, 0])


def test_stored_energy_has_a_value_beyond_the_view():
    """It stores sun that it cannot use in view, and sells none below the price of fuel."""
    cable = Interconnector(name="cable", export_kw=100, export_price_per_kwh=0.05)
    parts = plant("engine", 100, 0.3), pv(100), cable, EMPTY
    case = ahead(island([0, 0, 50, 50], *parts, series={"sun": [1, 0, 0, 0]}), look_ahead_h=1)
    assert case["battery.stored_kwh"][:2] == near([100, 100])
    assert case["engine.output_kw"] == near([0] * 4)


def test_an_engine_comes_down_in_time_for_its_maintenance():
    slow = plant(
        "slow", 100, 0.1, min_load=0.2, ramp_down_kw_per_h=30, maintenance_periods=hours(4, 5)
    )
    case = ahead(island([100] * 5, slow, BACKUP), look_ahead_h=1, replan_h=1)
    assert case["slow.output_kw"] == near([100, 90, 60, 30, 0])


def test_in_a_large_fleet_quick_units_run_without_the_slow_ones():
    quick = (plant(f"quick {k}", 50 + k, 0.3, min_load=0.2) for k in range(8))
    slow = (plant(f"slow {k}", 500 + k, 0.2, min_load=0.5, min_up_h=8) for k in range(4))
    case = ahead(island([90] * 3, *quick, *slow, dump_cost_per_kwh=0.0))
    assert case.cost == near(3 * 90 * 0.3)


def test_each_weather_year_begins_afresh():
    full = replace(EMPTY, energy_kwh=2400, initial_soc=None)
    parts = plant("engine", 200, 0.2, min_load=0.1, min_up_h=48), full
    system = island([100] * 730, *parts, step_h=24, year_weights={2030: 0.5, 2031: 0.5})
    made_kw = ahead(system)["engine.output_kw"]
    assert made_kw[:365] == near(made_kw[365:]) and sum(made_kw) == near(2 * 364 * 100)


def test_reserve_goes_short_before_load_does():
    case = ahead(island([90], plant("engine", 100, 0.0), Reserve(name="up", fixed_kw=30)))
    assert (case["up.shortfall_kw"], case["main.unserved_kw"]) == (near([20]), near([0]))


def test_it_shaves_the_peak_that_a_demand_charge_bills():
    cable = Interconnector(name="cable", import_kw=500, demand_charge_per_kw_month=20)
    parts = replace(cable, import_price_per_kwh=0.1), replace(EMPTY, charge_efficiency=0.99)
    case = ahead(island([50, 50, 150, 150] * 12, *parts), forecast="perfect")
    assert max(case["cable.import_kw"]) == pytest.approx(100.3, abs=0.1)


def test_vehicles_charge_in_the_sun():
    fleet = Fleet(name="cars", count=10, kwh_per_day=24, charging="shiftable")
    system = island([0] * 8, pv(100), BACKUP, fleet, series={"sun": [0, 1, 0, 0] * 2}, step_h=6)
    assert ahead(system, forecast="perfect")["cars.charge_kw"] == near([0, 40, 0, 0] * 2)


def test_desalination_is_not_started_into_a_tank_too_full_for_its_minimum_time():
    water = Desalination(
        name="water", capacity_m3_per_h=20, kwh_per_m3=3, demand_profile="thirst", tank_m3=100
    )
    steady = replace(water, min_load=0.5, min_up_h=4)
    system = island([10] * 40, pv(200), EMPTY, steady, series={"sun": [1] * 40, "thirst": [3] * 40})
    assert sum(ahead(system)["water.on"]) >= 4


def test_a_store_may_leak_below_its_floor_when_nothing_can_fill_it():
    leaking = replace(EMPTY, initial_soc=0.2, min_soc=0.2, standing_loss_per_day=0.5)
    system = island([10] * 3, pv(50), leaking, series={"sun": [0, 0, 1]}, step_h=24)
    assert ahead(system)["battery.stored_kwh"][:2] == near([10, 5])


def test_a_step_that_cannot_be_met_is_named():
    system = island([50, 150], plant("engine", 100, 0.2), unserved_cost_per_kwh=None)
    with pytest.raises(
        Infeasible, match="fails at 2030-01-01 01:00.*main: balance.*--set unserved_cost_per_kwh=10"
    ):
        ahead(system)


def test_yearly_limits_and_a_forecast_out_of_range_are_refused_by_name():
    with pytest.raises(InvalidInput, match="cannot honour generators.dam.max_output_kwh_per_year"):
        ahead(island([50], plant("dam", 100, 0, max_output_kwh_per_year=9)))
    with pytest.raises(InvalidInput, match="sun_forecast is 80 at 2030-01-01 01:00"):
        ahead(island([50] * 2, pv(50), series={"sun": [0, 1], "sun_forecast": [0, 80]}))
    idle = ahead(island([50], BACKUP, series={"wind_forecast": [1]}))
    assert "wind_forecast" in idle.plan.notes[0]


def test_persistence_is_the_mean_day_and_a_fading_part_of_the_present():
    values = np.array([0, 4, 8, 0, 6, 8, 0, 1, 9.0, 0, 20, 20])
    made_at = np.minimum(np.arange(12), 7)
    # At step 7 it is 4 below its mean of 5. That halves in each step of 8 h; the night stays dark.
    assert persistence(values, made_at, 8.0)[7:11] == near([1, 8 - 2, 0, (4 + 6 + 1) / 3 - 0.5])


def test_a_perfect_forecast_comes_near_the_optimum():
    system = village(1)
    empty = replace(system, storage=(replace(system.storage[0], initial_soc=0.1),))
    case, best = ahead(empty, forecast="perfect"), solve(empty)
    kept_kwh = case["battery.stored_kwh"][-1] - best["battery.stored_kwh"][-1]
    assert best.cost - 1e-6 <= case.cost <= 1.02 * best.cost + 0.3 * kept_kwh


def test_persistence_costs_less_than_either_rule():
    system = village(40)
    cost = ahead(system).plan.total_cost
    assert all(cost < simulate(system, Options(method=rule)).total_cost for rule in RULES)


@pytest.mark.parametrize(
    "more", [(), (Hydrogen(name="h2", electrolyser_kw=90, tank_kwh=3000, fuel_cell_kw=60),)]
)
def test_changing_a_series_after_some_time_changes_nothing_before_it(more):
    system, first = village(3, *more), 33
    other = village(3, *more, seed=1).series
    series = {k: np.append(v[:first], other[k][first:] * 0.7) for k, v in system.series.items()}
    one, two = (ahead(s).plan.dispatch for s in (system, replace(system, series=series)))
    assert all(np.array_equal(one[name][:first], two[name][:first]) for name in one)
    assert not np.allclose(one["battery.stored_kwh"], two["battery.stored_kwh"])


@pytest.mark.parametrize("seed", range(12))
def test_whatever_is_combined_passes_the_audit(seed):
    system = random_case(seed)[0]
    cables = tuple(replace(c, export_renewable_only=False) for c in system.interconnectors)
    ahead(
        replace(system, interconnectors=cables) if system.rivers() else system,
        forecast=("persistence", "perfect")[seed % 2],
        look_ahead_h=(24, 4, 8)[seed % 3],
        replan_h=(6, 1, 3)[seed % 3],
    )
