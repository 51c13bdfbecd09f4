"""Generators and fuels, in cases solved by hand."""

from threading import Event

import numpy as np
import pytest

from islandplan.api.search import Search
from islandplan.system.errors import Infeasible
from islandplan.system.generators import Fuel, Generator
from islandplan.system.plan import Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.model.hand import solved
from tests.model.pieces import BACKUP, hours, near, plant, pv, yearly
from tests.model.written import Written

CONVEX = ((0.25, 10.0), (0.5, 15.0), (1.0, 35.0))
CONCAVE = ((0.25, 10.0), (0.5, 25.0), (1.0, 35.0))


def engine(**columns):
    """An hour at 80 kW costs 8, and an hour at its minimum of 50 kW costs 5."""
    return plant("engine", 100, 0.1, min_load=0.5, **columns)


def on_curve(name, curve):
    return plant(name, 100, 0.0, min_load=0.25, fuel="oil", fuel_curve=curve)


def test_the_cheapest_runs_first_and_what_is_missing_is_priced():
    # 250 kWh at 0.1, 80 at 0.3, and 40 not served at 10.
    case = solved([50, 120, 200, 0], plant("cheap", 100, 0.1), plant("dear", 60, 0.3))
    assert case["dear.output_kw"] == near([0, 20, 60, 0])
    assert case["main.unserved_kw"] == near([0, 0, 40, 0])
    assert case.cost == near(25 + 24 + 400)


def test_load_not_served_can_be_forbidden():
    with pytest.raises(Infeasible):
        solved([50, 120], plant("cheap", 100, 0.1), unserved_cost_per_kwh=None)


def test_a_margin_raises_every_load():
    assert solved([50, 150], BACKUP, load_margin=0.1).cost == near(220)


def test_output_follows_the_profile():
    case = solved([60, 60, 60, 120], pv(100), BACKUP, sun=[0, 0.5, 1, 1], dump_cost_per_kwh=None)
    assert case["backup.output_kw"] == near([60, 10, 0, 20])
    assert case["pv.curtailed_kw"] == near([0, 0, 40, 0])


@pytest.mark.parametrize(
    ("dump_cost", "cost"),
    [(0.0, 5 + 8), (1.0, 5 + 20 + 8), (2.0, 30 + 8), (None, 30 + 8)],
)
def test_below_its_minimum_a_unit_dumps_or_stops(dump_cost, cost):
    assert solved([30, 80], engine(), BACKUP, dump_cost_per_kwh=dump_cost).cost == near(cost)


def test_a_unit_is_off_where_less_than_its_minimum_is_available():
    case = solved([80] * 3, engine(profile="sun", must_run=True), BACKUP, sun=[0.4, 0.6, 1])
    assert case["engine.output_kw"] == near([0, 60, 80])


def test_no_load_terms_fuel_and_its_co2_are_paid():
    # A litre costs 2 + 3 kg · 0.1. An hour on costs 5 + 3 + 2 · 2.3 = 12.6: too much for 10 kWh.
    oil = Fuel(name="oil", price_per_unit=2, co2_kg_per_unit=3)
    terms = {"no_load_cost_per_h": 5, "running_cost_per_h": 3, "fuel_no_load_per_h": 2}
    unit = plant("engine", 100, 0.0, fuel="oil", fuel_per_kwh=0.25, **terms)
    case = solved([10, 100], unit, oil, BACKUP, co2_price_per_kg=0.1)
    assert case["engine.on"] == [0, 1]
    assert case.cost == near(10 + 12.6 + 25 * 2.3)
    assert case.over_horizon(case.summary["fuel_used"]["oil"]) == near(27)
    assert case.over_horizon(case.summary["co2_kg"]) == near(81)


@pytest.mark.parametrize(
    ("curve", "load_kw", "outputs_kw", "fuel"),
    [
        (CONVEX, 100, [50, 50], 15 + 15),  # one at full load would burn 35
        (CONCAVE, 120, [25, 95], 10 + 34),  # shared evenly they would burn 54
        (CONCAVE, 60, [25, 35], 10 + 16),  # one alone would burn 27
    ],
)
def test_equal_engines_share_the_load_by_their_curve(curve, load_kw, outputs_kw, fuel):
    oil = Fuel(name="oil", price_per_unit=1)
    case = solved([load_kw], on_curve("a", curve), on_curve("b", curve), oil)
    assert sorted(case["a.output_kw"] + case["b.output_kw"]) == near(outputs_kw)
    assert case.cost == near(fuel)


def test_a_gate_fee_is_earned_only_on_what_the_curve_burns():
    waste = Fuel(name="oil", price_per_unit=-1)
    assert solved([50], on_curve("a", CONVEX), waste, dump_cost_per_kwh=None).cost == near(-15)


def test_a_least_offtake_is_burnt_on_the_curve():
    # 23 an hour needs 70 kW, of which 20 are dumped.
    oil = Fuel(name="oil", price_per_unit=1, min_use_per_year=yearly(23, 1))
    assert solved([50], on_curve("a", CONVEX), oil, dump_cost_per_kwh=0.5).cost == near(23 + 10)


@pytest.mark.parametrize(
    ("start", "stop", "on", "cost"),
    [
        (3, 0, [1, 0, 1], 16 + 3 + 3),
        (3, 1, [1, 0, 1], 16 + 3 + 1 + 3),
        (8, 0, [1, 1, 1], 16 + 8 + 5),
        (3, 4, [1, 1, 1], 16 + 3 + 5),
    ],
)
def test_a_unit_idles_where_stopping_and_starting_cost_more(start, stop, on, cost):
    case = solved([80, 0, 80], engine(start_cost=start, stop_cost=stop, initial_status_h=-1))
    assert (case["engine.on"], case.cost) == (on, near(cost))


@pytest.mark.parametrize(("initial_h", "cost"), [(1, 4), (None, 0), (-1, 0)])
def test_a_stop_in_the_first_step_is_paid_only_if_it_was_on(initial_h, cost):
    assert solved([0, 0], engine(stop_cost=4, initial_status_h=initial_h)).cost == near(cost)


@pytest.mark.parametrize(("initial_h", "first_start"), [(-2, 2), (-2.5, 9), (1, 0), (None, 0)])
def test_a_start_is_cold_after_more_than_the_given_hours(initial_h, first_start):
    # The second start follows 2 h off and is hot; the third follows 3 h and is cold.
    unit = engine(start_cost=2, cold_start_cost=9, cold_start_after_h=2, initial_status_h=initial_h)
    case = solved([80, 0, 0, 80, 0, 0, 0, 80], unit, dump_cost_per_kwh=None)
    assert case.cost == near(24 + first_start + 2 + 9)


@pytest.mark.parametrize(("initial_h", "start"), [(None, 9), (-1, 2), (-1.5, 9), (3, 2)])
def test_hours_off_before_the_first_step_count_toward_a_cold_start(initial_h, start):
    unit = engine(start_cost=2, cold_start_cost=9, cold_start_after_h=2, initial_status_h=initial_h)
    assert solved([0, 80], unit, dump_cost_per_kwh=None).cost == near(8 + start)


@pytest.mark.parametrize(
    ("load_kw", "min_up_h", "initial_h", "on"),
    [
        ([80, 0, 0, 0], 3, -5, [1, 1, 1, 0]),
        ([80, 0, 0, 0], 2.1, -5, [1, 1, 1, 0]),  # rounded up
        ([0, 0, 0, 80], 3, -5, [0, 0, 0, 1]),  # ends with the horizon
        ([0, 0, 0, 0], 3, 1, [1, 1, 0, 0]),
        ([0, 0, 0, 0], 2.5, 1.5, [1, 0, 0, 0]),  # one hour is left of it
        ([80, 0, 0, 0], 3, None, [1, 0, 0, 0]),
    ],
)
def test_minimum_up_time(load_kw, min_up_h, initial_h, on):
    assert solved(load_kw, engine(min_up_h=min_up_h, initial_status_h=initial_h))["engine.on"] == on


@pytest.mark.parametrize(
    ("load_kw", "min_down_h", "initial_h", "on"),
    [
        ([90, 0, 80, 80], 2, 5, [1, 0, 0, 1]),
        ([80, 80, 80, 80], 3, -1, [0, 0, 1, 1]),
        ([0, 80, 80, 80], 3, None, [0, 1, 1, 1]),
    ],
)
def test_minimum_down_time(load_kw, min_down_h, initial_h, on):
    unit = engine(min_down_h=min_down_h, initial_status_h=initial_h)
    assert solved(load_kw, unit, BACKUP, dump_cost_per_kwh=None)["engine.on"] == on


@pytest.mark.parametrize(
    ("ramps", "output_kw"),
    [
        ({"ramp_up_kw_per_h": 20}, [0, 50, 70, 90, 0]),  # it can always start to its minimum
        ({"ramp_down_kw_per_h": 20}, [0, 90, 70, 50, 0]),  # and stop from it
        ({"ramp_up_kw_per_h": 20, "ramp_down_kw_per_h": 20}, [0, 50, 70, 50, 0]),
        ({"ramp_up_kw_per_h": 70, "ramp_down_kw_per_h": 60}, [0, 70, 100, 60, 0]),
    ],
)
def test_ramps_of_a_unit(ramps, output_kw):
    case = solved([0, 100, 100, 100, 0], engine(**ramps), BACKUP, dump_cost_per_kwh=None)
    assert case["engine.output_kw"] == near(output_kw)


@pytest.mark.parametrize(
    ("status_h", "output_kw"), [(None, [100, 100]), (5, [100, 100]), (-5, [20, 40])]
)
@pytest.mark.parametrize("method", ["milp", "load-following", "look-ahead"])
def test_only_a_unit_that_was_off_ramps_into_the_first_step(status_h, output_kw, method):
    unit = plant("slow", 100, 0.1, min_load=0.1, ramp_up_kw_per_h=20, initial_status_h=status_h)
    found = Search(Options(method=method), Event()).find(island([100, 100], unit, BACKUP))
    assert found.plan.dispatch["slow.output_kw"].tolist() == near(output_kw)


def test_the_audit_holds_a_unit_that_was_off_to_its_ramp():
    unit = plant("slow", 100, 0.1, min_load=0.1, ramp_up_kw_per_h=20, initial_status_h=-5)
    (fault,) = Written([100], (unit, BACKUP), {"slow": {"on": 1, "output_kw": 30}}).faults()
    assert "rises faster than ramp_up_kw_per_h by 10 kW" in fault


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_minimum_times_and_starts_mean_the_same_at_any_step(step_h):
    # Load in hours 2-4, 8-10 and 12-16 costs 64. To rest 4 h before hour 8 it must start at hour
    # 0: two starts and 4 idle hours cost 34, where one start and 6 idle hours would cost 37.
    def by_step(two_hour_blocks):
        return np.repeat(two_hour_blocks, round(2 / step_h)).tolist()

    unit = engine(start_cost=7, min_up_h=4, min_down_h=4, initial_status_h=-4)
    case = solved(by_step([0, 80, 0, 0, 80, 0, 80, 80]), unit, BACKUP, step_h=step_h)
    assert case["engine.on"] == by_step([1, 1, 0, 0, 1, 1, 1, 1])
    assert case.cost == near(64 + 34)


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_a_cold_start_means_the_same_at_any_step(step_h):
    load_kw = np.repeat([80, 0, 80, 0, 0, 80], round(2 / step_h))
    unit = engine(start_cost=2, cold_start_cost=9, cold_start_after_h=2)
    case = solved(load_kw, unit, step_h=step_h, dump_cost_per_kwh=None)
    assert case.cost == near(48 + 2 + 9)


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
@pytest.mark.parametrize("min_load", [0.0, 0.1])
def test_ramps_mean_the_same_at_any_step(step_h, min_load):
    # From 10 kW it climbs 10 kW an hour, and must fall at 20 to be back there after 6 h.
    at_h = np.arange(0, 6 + step_h, step_h)
    load_kw = np.where((at_h == 0) | (at_h == 6), 10, 100)
    slow = plant("slow", 100, 0.1, min_load=min_load, ramp_up_kw_per_h=10, ramp_down_kw_per_h=20)
    case = solved(load_kw, slow, BACKUP, step_h=step_h, dump_cost_per_kwh=None)
    assert case["slow.output_kw"] == near(np.minimum(10 + 10 * at_h, 130 - 20 * at_h).tolist())


def test_a_unit_that_must_run_stops_only_for_maintenance():
    unit = engine(must_run=True, maintenance_periods=hours(1.5, 3))
    assert solved([0] * 4, unit)["engine.on"] == [1, 0, 0, 1]


def test_a_unit_runs_in_its_must_run_periods():
    assert solved([0] * 4, engine(must_run_periods=hours(1, 3)))["engine.on"] == [0, 1, 1, 0]


def test_a_plant_that_must_run_gives_all_that_is_available():
    case = solved([30, 30], pv(100, must_run=True), sun=[1, 0.5], dump_cost_per_kwh=0.1)
    assert case["main.dumped_kw"] == near([70, 20])
    assert case.cost == near(9)


@pytest.mark.parametrize(
    ("price", "limit", "cost"),
    [
        (0.1, {"max_output_kwh_per_year": yearly(60, 2)}, 6 + 100),
        (2.0, {"min_output_kwh_per_year": yearly(60, 2)}, 120 + 100),
    ],
)
def test_yearly_limits_of_output_count_pro_rata(price, limit, cost):
    assert solved([80, 80], plant("hydro", 100, price, **limit), BACKUP).cost == near(cost)


@pytest.mark.parametrize(
    ("price", "limit", "cost"),
    [
        (1.0, {"max_use_per_year": yearly(30, 2)}, 30 + 50),  # 25 l in a give 100 kWh, 5 in b 10
        (8.0, {"min_use_per_year": yearly(30, 2)}, 240 + 50),
    ],
)
def test_yearly_limits_of_a_fuel_span_its_plants(price, limit, cost):
    a = plant("a", 50, 0.0, fuel="oil", fuel_per_kwh=0.25)
    b = plant("b", 50, 0.0, fuel="oil", fuel_per_kwh=0.5)
    oil = Fuel(name="oil", price_per_unit=price, **limit)
    assert solved([80, 80], a, b, oil, BACKUP).cost == near(cost)


def test_the_plant_that_is_dearer_to_curtail_runs():
    wind = Generator(name="wind", kind="wind", capacity_kw=100, curtailment_cost_per_kwh=0.15)
    case = solved([120], wind, pv(100, curtailment_cost_per_kwh=0.05), sun=[1])
    assert (case["wind.output_kw"], case["pv.curtailed_kw"]) == (near([100]), near([80]))
    assert case.cost == near(80 * 0.05)


def test_surplus_cannot_escape_its_cost_through_a_dump_or_a_lossy_store():
    lossy = Storage(
        name="store", energy_kwh=50, power_kw=100, charge_efficiency=0.5, discharge_efficiency=0.5
    )
    case = solved([60, 60], pv(100, curtailment_cost_per_kwh=0.15), lossy, sun=[1, 1])
    assert case.cost == near(80 * 0.15)


@pytest.mark.parametrize(("first", "last"), [("east", "west"), ("west", "east")])
def test_the_lower_priority_is_curtailed_first_at_no_cost(first, last):
    plants = [pv(100, name, curtailment_priority=name == last) for name in ("east", "west")]
    case = solved([120], *plants, sun=[1], dump_cost_per_kwh=None)
    assert (case[f"{first}.output_kw"], case[f"{last}.output_kw"]) == (near([20]), near([100]))
    assert case.cost == near(0)
