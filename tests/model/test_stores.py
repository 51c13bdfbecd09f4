"""Storage, water and hydrogen, in cases solved by hand."""

import numpy as np
import pytest

from islandplan.system.errors import Infeasible
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, INF, near, pv, yearly


def battery(**columns):
    return Storage(**{"name": "battery", "energy_kwh": 100, "power_kw": 100, **columns})


def water(**columns):
    given = {"capacity_m3_per_h": 30, "kwh_per_m3": 2, "demand_profile": "water", "tank_m3": 100}
    return Desalination(name="water", **{**given, **columns})


def hydrogen(**columns):
    sizes = {"electrolyser_kw": 100, "tank_kwh": 100, "fuel_cell_kw": 100}
    return Hydrogen(name="h2", electrolyser_efficiency=0.6, **{**sizes, **columns})


def day_then_night(store, **settings):
    """100 kWh of PV in the first hour, and 100 kWh of load in the second."""
    return solved([0, 100], pv(100), store, BACKUP, sun=[1, 0], **settings)


def test_storage_loses_on_the_way_in_and_out():
    case = day_then_night(battery(charge_efficiency=0.9, discharge_efficiency=0.8, initial_soc=0))
    assert case["battery.charge_kw"] == near([100, 0])
    assert case["battery.stored_kwh"] == near([90, 0])
    assert case["battery.discharge_kw"] == near([0, 72])
    assert case.cost == near(28)


@pytest.mark.parametrize(
    ("columns", "cost"),
    [
        ({}, 0),
        ({"energy_kwh": 60}, 40),
        ({"power_kw": 30}, 70),
        ({"min_soc": 0.2, "max_soc": 0.7}, 50),
        ({"initial_soc": 0.4}, 40),  # there is room for 60, and the 40 must be left
        ({"variable_cost_per_kwh": 0.3}, 30),
        ({"variable_cost_per_kwh": 1.2}, 100),
        ({"charge_power_kw": 25}, 75),
        ({"charge_power_kw": 100, "power_kw": 40, "charge_efficiency": 0.5}, 60),
    ],
)
def test_limits_of_storage(columns, cost):
    assert day_then_night(battery(**columns)).cost == near(cost)


@pytest.mark.parametrize(("initial_soc", "cost"), [(None, 0), (0.3, 70)])
def test_a_cyclic_store_starts_where_it_suits(initial_soc, cost):
    case = solved([100, 0], pv(100), battery(initial_soc=initial_soc), BACKUP, sun=[0, 1])
    assert case.cost == near(cost)


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_standing_loss_means_the_same_at_any_step(step_h):
    # Full when the sun goes, and 12 h later √0.81 of it is left for 100 kWh of load.
    idle = [0] * round(12 / step_h)
    store = battery(power_kw=400, standing_loss_per_day=0.19)
    load_kw, sun = [*idle, 100 / step_h], [1, *idle]
    assert solved(load_kw, pv(400), store, BACKUP, sun=sun, step_h=step_h).cost == near(10)


def test_a_store_does_not_burn_surplus_by_charging_and_discharging_at_once():
    # It may take 20 in one hour and give 5 back in the other; the rest of 80 is dumped.
    store = battery(energy_kwh=10, charge_efficiency=0.5, discharge_efficiency=0.5)
    case = solved([60, 60], pv(100, must_run=True), store, sun=[1, 1], dump_cost_per_kwh=1)
    assert case.cost == near(80 - 20 + 5)


@pytest.mark.parametrize(("share", "cost"), [(0.1, 0), (0.2, 10)])
def test_a_turbine_gives_its_least_power_or_nothing(share, cost):
    store = battery(min_discharge_share=share)
    case = solved([0, 10], pv(100), store, BACKUP, sun=[1, 0], dump_cost_per_kwh=None)
    assert case.cost == near(cost)


@pytest.mark.parametrize(("share", "cost"), [(0.1, 96), (0.12, 2 + 95.2), (0.2, 100)])
def test_a_pump_takes_its_least_power_or_nothing(share, cost):
    # 10 kW of PV is free. At 20 kW the other 10 cost more than the 8 that come back.
    store = battery(min_charge_share=share, charge_efficiency=0.4)
    assert solved([0, 100], pv(10), store, BACKUP, sun=[1, 0]).cost == near(cost)


@pytest.mark.parametrize(
    ("columns", "energy_kwh", "power_kw", "cost"),
    [
        ({}, 100, 100, 20 + 30),
        ({"min_hours": 2}, 200, 100, 40 + 30),
        ({"max_hours": 0.5}, 100, 200, 20 + 60),
        ({"unit_kwh": 30}, 120, 100, 24 + 30),  # 90 kWh would cost 18 + 27 + 10
        ({"unit_kw": 40}, 100, 120, 20 + 36),  # 80 kW would cost 16 + 24 + 20
        ({"max_charge_power_kw": INF, "capex_per_charge_kw": yearly(0.1, 3)}, 100, 100, 50 + 5),
        ({"min_discharge_share": 0.5, "max_power_kw": 500}, 100, 100, 20 + 30),
    ],
)
def test_energy_and_power_are_sized_apart(columns, energy_kwh, power_kw, cost):
    prices = {"capex_per_kwh": yearly(0.2, 3), "capex_per_kw": yearly(0.3, 3), "lifetime_years": 1}
    room = {"max_energy_kwh": INF, "max_power_kw": INF}
    store = Storage(name="battery", **{**prices, **room, **columns})
    case = solved([0, 0, 100], pv(100), store, BACKUP, sun=[1, 1, 0])
    assert case.size("battery", "energy_kwh") == near(energy_kwh)
    assert case.size("battery", "power_kw") == near(power_kw)
    assert case.cost == near(cost)


@pytest.mark.parametrize(
    ("capex_per_kwh", "cycle_life", "cycles", "life_years", "total_cost"),
    [
        (100, 1000, 4380, 1000 / 4380, 100 * (438 - 10)),  # 438 kWh of cells wear out, 10 age
        (2000, 1000, 100, 10, 428_000),  # at 2 a kWh it does only the cycles that its years allow
        (2000, 50_000, 4380, 10, 0),
    ],
)
def test_cycles_beyond_its_years_are_paid(
    capex_per_kwh, cycle_life, cycles, life_years, total_cost
):
    store = battery(capex_per_kwh=capex_per_kwh, cycle_life=cycle_life, lifetime_years=10)
    summary = day_then_night(store).summary
    assert summary["total_cost"] == near(total_cost)
    assert summary["operation"]["battery"]["cycles"] == near(cycles)
    assert summary["operation"]["battery"]["life_years"] == near(life_years)


def thirsty(plant, sun, pv_kw=100, **settings):
    """No load but 10 m3 of water an hour, which take 20 kWh."""
    steps = len(sun)
    series = {"water": [10] * steps}
    return solved([0] * steps, pv(pv_kw), plant, BACKUP, sun=sun, series=series, **settings)


@pytest.mark.parametrize(
    ("columns", "night_m3"),
    [
        ({}, 0),
        ({"tank_m3": 4}, 6),
        ({"tank_m3": 10, "min_tank_share": 0.3}, 3),
        ({"capacity_m3_per_h": 15}, 5),
    ],
)
def test_the_tank_moves_desalination_into_the_sun(columns, night_m3):
    assert thirsty(water(**columns), [1, 0]).cost == near(2 * night_m3)


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_a_tank_means_the_same_at_any_step(step_h):
    # Of the 20 m3 of a two-hour night, the tank holds 4.
    sun = np.repeat([1, 0], round(2 / step_h))
    assert thirsty(water(tank_m3=4), sun, step_h=step_h).cost == near(32)


def test_desalination_runs_at_its_minimum_load_or_not_at_all():
    # 20 kW in each hour would be free; 40 kW in one of them is 15 more than the PV.
    case = thirsty(water(capacity_m3_per_h=40, min_load=0.5), [1, 1], pv_kw=25)
    assert sorted(case["water.draw_kw"]) == near([0, 40])
    assert case.cost == near(15)


@pytest.mark.parametrize(
    ("min_up_h", "sun", "cost"), [(1, [0, 1, 0, 0], 0), (2, [0, 1, 0, 0], 40), (2, [1, 0, 0, 0], 0)]
)
def test_desalination_keeps_running_after_a_start(min_up_h, sun, cost):
    plant = water(capacity_m3_per_h=40, min_load=0.5, min_up_h=min_up_h)
    assert thirsty(plant, sun).cost == near(cost)


@pytest.mark.parametrize("min_load", [0.0, 0.8])
def test_plant_and_tank_are_sized(min_load):
    # Each m3 moved into the sun saves 2, and needs plant for 0.3 and tank for 0.5.
    plant = water(
        capacity_m3_per_h=10,
        max_capacity_m3_per_h=50,
        capex_per_m3_per_h=yearly(0.3, 2),
        tank_m3=0,
        max_tank_m3=INF,
        capex_per_m3=yearly(0.5, 2),
        lifetime_years=1,
        min_load=min_load,
    )
    case = thirsty(plant, [1, 0])
    assert case.summary["capacities"]["water"] == near({"capacity_m3_per_h": 20, "tank_m3": 10})
    assert case.cost == near(3 + 5)


def test_water_is_never_left_unserved():
    with pytest.raises(Infeasible):
        solved([50, 50], pv(10), water(), sun=[1, 1], series={"water": [10, 10]})


@pytest.mark.parametrize(
    ("columns", "returned_kwh"),
    [
        ({}, 30),  # 100 · 0.6 · 0.5
        ({"electrolyser_kw": 50}, 15),
        ({"tank_kwh": 40}, 20),
        ({"fuel_cell_kw": 12}, 12),
        ({"initial_soc": 0.8}, 10),
    ],
)
def test_limits_of_hydrogen(columns, returned_kwh):
    assert day_then_night(hydrogen(**columns)).cost == near(100 - returned_kwh)


def test_the_three_parts_of_hydrogen_are_sized_apart():
    chain = hydrogen(
        **dict.fromkeys(("electrolyser_kw", "tank_kwh", "fuel_cell_kw"), 0),
        **dict.fromkeys(("max_electrolyser_kw", "max_tank_kwh", "max_fuel_cell_kw"), INF),
        electrolyser_capex_per_kw=yearly(0.06, 2),
        tank_capex_per_kwh=yearly(0.1, 2),
        fuel_cell_capex_per_kw=yearly(0.3, 2),
        lifetime_years=1,
    )
    case = day_then_night(chain)
    sizes = {"electrolyser_kw": 100, "tank_kwh": 60, "fuel_cell_kw": 30}
    assert case.summary["capacities"]["h2"] == near(sizes)
    assert case.cost == near(6 + 6 + 9 + 70)


def test_hydrogen_for_sale_takes_power_and_desalinated_water():
    # 1.2 kg are 39.996 kWh, made from 66.66; their 0.6 m3 of water take 1.2 kWh more.
    chain = hydrogen(demand_profile="kg", water_m3_per_kg=0.5)
    case = solved([0], chain, water(), BACKUP, series={"kg": [1.2], "water": [0]})
    assert (case["h2.electrolyser_kw"], case["water.draw_kw"]) == (near([66.66]), near([1.2]))


def test_electrolyser_and_fuel_cell_do_not_burn_surplus_together():
    case = solved([60], pv(100, must_run=True), hydrogen(), sun=[1], dump_cost_per_kwh=1)
    assert case.cost == near(40)
