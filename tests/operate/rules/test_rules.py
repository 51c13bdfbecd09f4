"""Each rule of a simulation on a few steps worked out by hand. Every plan is audited too."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from islandplan.analysis.audit import audit
from islandplan.operate.rules import simulate
from islandplan.system.demand import Charger, DemandResponse, Fleet, Load, Prosumer
from islandplan.system.errors import Infeasible, InvalidInput, WrongUsage
from islandplan.system.generators import Generator
from islandplan.system.grid import Bus, Interconnector, Line, Reserve
from islandplan.system.plan import Options
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.islands import island

PV = Generator(name="pv", kind="pv", capacity_kw=100, profile="sun")


def engine(name="diesel", capacity_kw=100, **columns):
    usual = {"min_load": 0.3, "variable_cost_per_kwh": 0.3, "no_load_cost_per_h": 5}
    return Generator(name=name, capacity_kw=capacity_kw, **(usual | columns))


def battery(**columns):
    return Storage(**({"name": "battery", "energy_kwh": 100, "power_kw": 100} | columns))


def run(system, expected, method="load-following", **options):
    plan = simulate(system, Options(method=method, **options))
    assert [str(violation) for violation in audit(system, plan)] == []
    for column, values in expected.items():
        assert_allclose(plan.dispatch[column], values, atol=1e-6, err_msg=column)
    return plan


def hours(first, last):
    start = pd.Timestamp("2030-01-01", tz="UTC")
    return ((start + pd.Timedelta(hours=first), start + pd.Timedelta(hours=last)),)


def test_load_following_empties_the_store_and_then_makes_only_what_is_missing():
    system = island([60, 80, 20, 40], engine(), PV, battery(), series={"sun": [0, 0, 0, 1]})
    expected = {
        "battery.discharge_kw": [60, 40, 0, 0],
        "diesel.output_kw": [0, 40, 30, 0],
        "battery.charge_kw": [0, 0, 10, 60],  # the engine's minimum load, then the sun
    }
    plan = run(system, expected)
    assert (plan.status, plan.lower_bound) == ("simulated", None)
    assert plan.total_cost == pytest.approx((70 * 0.3 + 2 * 5) * 8760 / 4)


def test_cycle_charging_runs_an_engine_flat_out_once_it_is_needed():
    system = island([60, 60, 60, 60], engine(), battery())
    expected = {"diesel.output_kw": [0, 100, 0, 100], "battery.stored_kwh": [40, 80, 20, 60]}
    run(system, expected, "cycle-charging")


def test_cycle_charging_goes_on_to_the_set_point_and_no_further():
    system = island([60] * 5, engine(), battery(initial_soc=0))
    expected = {
        "diesel.output_kw": [100, 100, 70, 0, 100],
        "battery.stored_kwh": [40, 80, 90, 30, 70],
    }
    run(system, expected, "cycle-charging", set_point=0.9)


def test_load_following_keeps_the_set_point_for_an_emergency_and_restores_it():
    system = island([50, 50, 130, 50], engine(), battery())
    expected = {"diesel.output_kw": [0, 50, 100, 80], "battery.stored_kwh": [50, 50, 20, 50]}
    run(system, expected, set_point=0.5)


def test_a_plant_without_on_and_off_cycle_charges_only_when_it_is_needed():
    gas = Generator(name="gas", capacity_kw=100, variable_cost_per_kwh=0.2)
    run(island([60, 60], gas, battery()), {"gas.output_kw": [0, 100]}, "cycle-charging")


def test_the_storage_cost_rises_until_the_engine_is_cheaper():
    # At 1 a kWh when empty: 0 when full, then 0.2, then 0.4 against the engine's 0.3.
    system = island([20] * 4, engine(min_load=0, no_load_cost_per_h=0), battery())
    plan = run(system, {"battery.discharge_kw": [20, 20, 0, 0]}, storage_cost_per_kwh=1.0)
    assert plan.total_cost == pytest.approx(40 * 0.3 * 8760 / 4)  # it steers, and is not billed


def test_no_discharge_below_the_off_peak_threshold():
    system = island([40, 55, 65, 80], engine(), battery(energy_kwh=1000))  # midway is 60
    run(system, {"battery.discharge_kw": [0, 0, 65, 80]}, off_peak_threshold=True)


def test_losses_and_the_floor_of_a_store():
    store = battery(charge_efficiency=0.8, discharge_efficiency=0.5, min_soc=0.2, max_soc=0.9)
    system = island([100, 0], engine(), PV, store, series={"sun": [0, 1]})
    run(system, {"battery.discharge_kw": [35, 0], "battery.charge_kw": [0, 87.5]})


def test_the_cheapest_combination_runs():
    small, large = engine("small"), engine("large", 300, no_load_cost_per_h=12)
    run(island([80, 250, 350], large, small), {"small.on": [1, 0, 1], "large.on": [0, 1, 1]})


def test_a_large_fleet_runs_no_more_engines_than_the_load_needs():
    fleet = engine(capacity_kw=2400, unit_kw=100)
    plan = run(island([1950, 150, 2350], fleet), {"main.unserved_kw": 0})
    on = sum(values for name, values in plan.dispatch.items() if name.endswith(".on"))
    assert list(on) == [20, 2, 24]


def test_a_start_is_not_paid_for_a_smaller_saving():
    running = engine("running", no_load_cost_per_h=8, initial_status_h=5)
    for start_cost, on in ((2, 1), (4, 0)):
        thrifty = engine("thrifty", start_cost=start_cost, initial_status_h=-5)
        run(island([50], running, thrifty), {"thrifty.on": [on]})


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_minimum_times_are_hours_at_any_step(step_h):
    per_2h = round(2 / step_h)
    load = [kw for kw in (50, 0, 0, 50, 50) for _ in range(per_2h)]
    unit = engine(min_up_h=4, min_down_h=4, start_cost=7, initial_status_h=-9)
    on = [state for state in (1, 1, 0, 0, 1) for _ in range(per_2h)]
    plan = run(island(load, unit, step_h=step_h), {"diesel.on": on})
    paid = 2 * 7 + 6 * 5 + 0.3 * (100 + 60 + 100) + 10 * 100
    assert plan.total_cost == pytest.approx(paid * 8760 / 10)


def test_ramps_hold_and_an_engine_comes_down_in_time_for_its_maintenance():
    slow = engine(ramp_up_kw_per_h=20, ramp_down_kw_per_h=40, maintenance_periods=hours(6, 7))
    system = island([0, 100, 100, 100, 100, 100, 100], slow)
    run(system, {"diesel.output_kw": [0, 30, 50, 70, 80, 40, 0]})


def test_an_engine_is_not_started_into_its_maintenance():
    system = island([0, 50, 50, 50], engine(min_up_h=3, maintenance_periods=hours(3, 4)))
    run(system, {"diesel.on": 0})


def test_up_reserve_starts_an_engine_and_holds_charge_back():
    reserve = Reserve(name="up", fixed_kw=40, providers=("thermal",))
    run(island([50, 70], engine("a"), engine("b"), reserve), {"b.on": [0, 1], "up.shortfall_kw": 0})
    reserve = Reserve(name="up", fixed_kw=40, providers=("storage",))
    run(island([50, 50], engine(), battery(), reserve), {"battery.stored_kwh": [50, 40]})


def test_down_reserve_lifts_an_engine_and_curtails_the_sun():
    reserve = Reserve(name="down", direction="down", fixed_kw=25)
    system = island([80], engine(), PV, reserve, series={"sun": [1]})
    run(system, {"diesel.output_kw": [55], "pv.output_kw": [25]})


def test_the_loss_of_the_largest_unit_is_covered():
    reserve = Reserve(name="trip", largest_unit_share=1)
    system = island([90, 150], engine("a"), engine("b"), engine("c"), reserve)
    run(system, {"b.on": [1, 1], "c.on": [0, 1], "trip.shortfall_kw": 0})


def test_load_goes_before_reserve_and_both_are_priced():
    system = island([90, 120], engine(), Reserve(name="up", fixed_kw=30))
    run(system, {"up.shortfall_kw": [20, 30], "main.unserved_kw": [0, 20]})


@pytest.mark.parametrize(
    ("setting", "output_kw"),
    [
        ({"min_units_on": 1}, 30),
        ({"min_inertia_kws": 150}, 30),
        ({"max_pv_wind_share": 0.5}, 50),
        ({"min_thermal_share": 0.6}, 60),
    ],
)
def test_security_rules_keep_an_engine_on_in_the_sun(setting, output_kw):
    system = island([100], engine(inertia_s=2), PV, series={"sun": [1]}, **setting)
    run(system, {"diesel.output_kw": [output_kw]})


def test_the_lower_priority_is_curtailed_first():
    wind = Generator(name="wind", kind="wind", capacity_kw=100, curtailment_priority=1)
    run(island([130], PV, wind, series={"sun": [1]}), {"pv.output_kw": [30]})


def test_a_pump_runs_at_its_minimum_or_not_at_all():
    pumped = battery(initial_soc=0, min_charge_share=0.2)
    system = island([90, 70], PV, pumped, series={"sun": [1, 1]})
    run(system, {"battery.charge_kw": [0, 30]})


def test_surplus_goes_to_storage_then_hydrogen_then_export_and_comes_back_in_that_order():
    chain = Hydrogen(
        name="h2", electrolyser_kw=40, tank_kwh=100, fuel_cell_kw=50, initial_soc=0,
        electrolyser_efficiency=0.5,
    )  # fmt: skip
    cable = Interconnector(
        name="cable", import_kw=99, export_kw=99, import_price_per_kwh=0.2, export_price_per_kwh=0.1
    )
    store = battery(energy_kwh=30, initial_soc=0)
    system = island([10, 50], PV, store, chain, cable, series={"sun": [1, 0]})
    expected = {
        "battery.stored_kwh": [30, 0],
        "h2.stored_kwh": [20, 0],
        "cable.export_kw": [20, 0],
        "cable.import_kw": [0, 10],
    }
    run(system, expected)


def test_desalination_keeps_its_tank_full_and_yields_to_the_load():
    plant = Desalination(
        name="water", capacity_m3_per_h=20, kwh_per_m3=2, demand_profile="thirst", tank_m3=50
    )
    system = island([50, 100, 50], engine(), plant, series={"thirst": [10, 10, 10]})
    run(system, {"water.draw_kw": [20, 0, 40], "water.stored_m3": [50, 40, 50]})


def test_desalination_leaves_room_in_its_tank_for_its_minimum_time():
    plant = Desalination(
        name="water", capacity_m3_per_h=20, kwh_per_m3=1, demand_profile="thirst", tank_m3=50,
        min_load=0.5, min_up_h=2,
    )  # fmt: skip
    system = island([50] * 4, engine(), plant, series={"thirst": [5, 20, 0, 0]})
    run(system, {"water.draw_kw": [0, 15, 10, 0], "water.stored_m3": [45, 40, 50, 50]})


def test_a_home_battery_takes_only_from_its_roof_and_serves_only_its_home():
    home = Prosumer(
        name="home", load_profile="own", pv_profile="sun", pv_kw=10, battery_kwh=40,
        battery_efficiency=1,
    )  # fmt: skip
    system = island([50, 50], engine(), home, series={"own": [5, 5], "sun": [0, 0]})
    run(system, {"home/battery.discharge_kw": [5, 5]})


def test_flows_follow_the_reactances_and_a_full_line_starts_the_dear_engine():
    lines = [
        Line(name=a + b, from_bus=a, to_bus=b, capacity_kw=40, reactance_pu=0.1)
        for a, b in ("ab", "bc", "ac")
    ]
    parts = [engine("cheap", bus="a"), engine("dear", bus="c", variable_cost_per_kwh=0.5)]
    town = Load(name="town", bus="c", profile="load_kw")
    system = island([45, 100], *(Bus(name=name) for name in "abc"), *lines, *parts, town)
    run(system, {"ac.flow_kw": [30, 40], "ab.flow_kw": [15, 20], "dear.output_kw": [0, 40]})


def test_a_later_step_changes_nothing_before_it():
    calm, busy = (
        run(island([60, 30, 60, last], engine(), battery()), {}).dispatch for last in (0, 190)
    )
    for column, values in calm.items():
        assert_allclose(busy[column][:3], values[:3], err_msg=column)


@pytest.mark.parametrize(
    ("parts", "settings", "named"),
    [
        ([Fleet(name="v", count=1, kwh_per_day=1, charging="shiftable")], {}, "v.charging"),
        ([DemandResponse(name="d", capacity_kw=5, window_h=2)], {}, "d.window_h"),
        ([], {"objective": "co2"}, "objective"),
    ],
)
def test_what_takes_foresight_is_refused_by_name(parts, settings, named):
    with pytest.raises(InvalidInput, match=named):
        run(island([50], engine(), *parts, **settings), {})


def test_a_rule_for_storage_is_refused_without_storage():
    with pytest.raises(WrongUsage, match="--set-point"):
        run(island([50], engine()), {}, set_point=0.5)


@pytest.mark.parametrize(
    ("parts", "settings", "said"),
    [
        ([], {"unserved_cost_per_kwh": None}, "01:00: 20 kW of load at main is not served"),
        ([], {"dump_cost_per_kwh": None, "min_units_on": 2}, "min_units_on"),
        ([Reserve(name="up", fixed_kw=80)], {"reserve_shortfall_cost_per_kwh": None}, "reserve up"),
        (
            [Fleet(name="cars", count=3, kwh_per_day=1), Charger(name="c", power_kw=7, points=2)],
            {},
            "3.0 vehicles",
        ),
    ],
)
def test_a_limit_that_cannot_be_kept_is_named(parts, settings, said):
    with pytest.raises(Infeasible, match=said):
        run(island([50, 120], engine(), *parts, **settings), {})


def test_a_dam_serves_before_engines_and_exports_or_spills_only_what_does_not_fit():
    dam = battery(name="dam", charge_power_kw=0, inflow_profile="river")
    cable = Interconnector(name="cable", export_kw=20, export_price_per_kwh=0.1)
    system = island([10, 90, 60], engine(), dam, cable, series={"river": [50, 10, 0]})
    expected = {
        "dam.discharge_kw": [30, 90, 20],
        "cable.export_kw": [20, 0, 0],
        "dam.spilled_kw": [20, 0, 0],
        "diesel.output_kw": [0, 0, 40],
    }
    run(system, expected)


@pytest.mark.parametrize(("method", "engine_kw"), [("load-following", 50), ("cycle-charging", 100)])
def test_a_lossy_converter_does_not_upset_the_order_of_preference(method, engine_kw):
    parts = (
        *(Bus(name=name) for name in ("ac", "dc")),
        Line(name="converter", from_bus="dc", to_bus="ac", capacity_kw=100, loss_share=0.2),
        Generator(name="pv", kind="pv", capacity_kw=100, profile="sun", variable_cost_per_kwh=0.05),
        battery(bus="dc", energy_kwh=500, initial_soc=0),
        engine(),
    )
    system = island([50, 50], *parts, series={"sun": [0, 1]})
    charged_kw = [0.8 * (engine_kw - 50), 40]
    run(system, {"diesel.output_kw": [engine_kw, 0], "battery.charge_kw": charged_kw}, method)


def test_an_engine_on_standby_stays_off_unless_it_would_be_resting():
    standby = engine(start_minutes=2, min_down_h=2, initial_status_h=-1)
    parts = PV, standby, Reserve(name="up", fixed_kw=50, response_minutes=5)
    system = island([50, 50], *parts, series={"sun": [1, 1]})
    run(system, {"diesel.on": [0, 0], "up.shortfall_kw": [50, 0]})


def test_a_rule_is_billed_the_demand_charge():
    cable = Interconnector(name="cable", import_kw=100, demand_charge_per_kw_month=744)
    plan = run(island([20, 70], cable), {"cable.import_kw": [20, 70]})
    assert plan.total_cost == pytest.approx(70 * 8760)


def test_combined_cycle_charges_only_while_the_engine_would_run_at_low_load():
    system = island(
        [80, 40, 50, 80], engine(), PV, battery(initial_soc=0), series={"sun": [0, 0, 0, 0.3]}
    )
    run(system, {"diesel.output_kw": [80, 100, 0, 40]}, "combined")
    run(system, {"diesel.output_kw": [80, 100, 0, 100]}, "combined", switch_at=0.6)
    run(system, {"diesel.output_kw": [80, 70, 30, 40]}, "combined", set_point=0.3)
