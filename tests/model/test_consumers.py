"""Prosumers, vehicles and demand response, in cases solved by hand."""

import math

import pytest

from islandplan.system.demand import Charger, DemandResponse, Fleet, Prosumer
from islandplan.system.grid import Interconnector, Reserve
from tests.model.hand import solved
from tests.model.pieces import BACKUP, INF, near, pv, yearly

MARKET = Interconnector(name="market", import_kw=1000, import_price_per_kwh="price")


def homes(**columns):
    given = {"load_profile": "homes", "pv_profile": "sun", "battery_efficiency": 1.0}
    return Prosumer(name="homes", **{**given, "battery_hours": 1, "lifetime_years": 1, **columns})


def test_own_use_is_told_apart_from_what_is_fed_in():
    # Of 100 kWh the homes use 20 at once and 30 from the battery; the town gets the other 50.
    row = homes(pv_kw=100, battery_kwh=30)
    series = {"homes": [20, 40], "price": [1, 2]}
    case = solved([70, 70], row, MARKET, sun=[1, 0], series=series)
    assert case["homes.own_use_kw"] == near([20, 30])
    assert case["homes.feed_in_kw"] == near([50, 0])
    assert case.cost == near(20 + 2 * 80)


@pytest.mark.parametrize(
    ("pv_kw", "night_kw", "moved_kwh"),
    [(10, 40, 10), (100, 15, 15)],  # only from the roof; only to the homes
)
def test_a_home_battery_does_not_trade_with_the_grid(pv_kw, night_kw, moved_kwh):
    series = {"homes": [0, night_kw], "price": [1, 2]}
    case = solved([200, 200], homes(pv_kw=pv_kw, battery_kwh=90), MARKET, sun=[1, 0], series=series)
    assert case["homes/battery.discharge_kw"] == near([0, moved_kwh])


@pytest.mark.parametrize(
    ("columns", "pv_kw", "battery_kwh"),
    [
        ({"roof_m2": 101, "max_battery_kwh": INF}, 20, 20),  # 50 whole panels
        ({"roof_m2": 101, "max_pv_kw": 12, "max_battery_kwh": 7}, 12, 7),
        ({"roof_m2": 101, "max_kwh_per_panel": 0.1}, 20, 5),
    ],
)
def test_roofs_and_panels_limit_what_homes_build(columns, pv_kw, battery_kwh):
    row = homes(pv_capex_per_kw=yearly(0.1, 2), battery_capex_per_kwh=yearly(0.1, 2), **columns)
    series = {"homes": [0, 100], "price": [1, 2]}
    case = solved([200, 200], row, MARKET, sun=[1, 0], series=series)
    assert case.summary["capacities"]["homes"] == near({"pv_kw": pv_kw, "battery_kwh": battery_kwh})
    assert case.cost == near(800 - 0.9 * pv_kw - 0.9 * battery_kwh)


@pytest.mark.parametrize(("providers", "short_kw"), [((), 50), (("homes",), 20)])
def test_homes_offer_reserve_only_where_named(providers, short_kw):
    reserve = Reserve(name="r", fixed_kw=50, providers=providers)
    case = solved([0], homes(battery_kwh=30), reserve, sun=[0], series={"homes": [0]})
    assert case["r.shortfall_kw"] == near([short_kw])


def two_days(fleet, *others, **settings):
    """Half-day steps. Power is cheapest on the second morning, when few are plugged in."""
    series = {"price": [2, 3, 1, 4], "here": [0.75, 0.25, 0.1, 0.4]}
    return solved([0] * 4, fleet, MARKET, *others, series=series, step_h=12, **settings)


def cars(**columns):
    """They take 240 kWh a day, which is 20 kW over one step."""
    return Fleet(**{"name": "cars", "count": 10, "kwh_per_day": 24, "presence": "here", **columns})


def test_fixed_charging_follows_the_vehicles_plugged_in():
    assert two_days(cars())["cars.charge_kw"] == near([15, 5, 4, 16])


def test_shiftable_charging_moves_within_each_day():
    # On the second morning one car is plugged in, and takes 11 kW.
    assert two_days(cars(charging="shiftable"))["cars.charge_kw"] == near([20, 0, 11, 9])


def test_shiftable_charging_is_held_to_the_power_of_the_points():
    points = Charger(name="slow", power_kw=1, points=8)
    case = two_days(cars(charging="shiftable", public_share=0.5), points)
    assert case["cars.charge_kw"] == near([16, 4, 11, 9])


def test_fixed_charging_may_go_unserved():
    case = solved([0], Fleet(name="cars", count=10, kwh_per_day=24), pv(4), sun=[1])
    assert case["main.unserved_kw"] == near([6])


def points_for(fleet, present):
    slow = {"name": "slow", "power_kw": 7.4, "points": 2, "capex_per_point": 500}
    fast = {"name": "fast", "power_kw": 65, "points": 1, "capex_per_point": 1500}
    chargers = [Charger(**kind, max_points=INF, lifetime_years=10) for kind in (slow, fast)]
    case = solved([0] * 4, fleet, *chargers, BACKUP, series={"here": present}, step_h=6)
    return case.size("slow", "points"), case.size("fast", "points"), case.summary["investment"]


def test_twelve_vehicles_at_the_peak_need_eleven_slow_points_and_the_fast_one():
    # They draw 12 · 60 kWh ÷ 6 h = 120 kW, within 11 · 7.4 + 65.
    assert points_for(cars(count=12, kwh_per_day=60), [0, 1, 0, 0]) == near((11, 1, 4500))


def test_fast_points_are_bought_where_power_is_short():
    # 200 kW: a second fast point gives 204 in all for 5,500; 19 slow ones would cost 8,500.
    assert points_for(cars(count=12, kwh_per_day=100), [0, 1, 0, 0]) == near((10, 2, 5500))


@pytest.mark.parametrize(("density", "public"), [(160, 0), (700, 100 * math.atan(0.5))])
def test_residents_need_public_points_only_where_it_is_crowded(density, public):
    slow, fast, _ = points_for(cars(count=100, density_per_km2=density), [1, 1, 1, 1])
    assert slow + fast == near(max(3, math.ceil(public)))


@pytest.mark.parametrize(
    ("columns", "import_kw", "paid"),
    [
        ({"window_h": 2}, [70, 30, 30, 70], 0),
        ({"window_h": 1.5}, [70, 30, 30, 70], 0),  # rounded up
        ({"window_h": 4}, [70, 70, 30, 30], 0),
        ({"window_h": 2, "shift_cost_per_kwh": 2}, [50, 50, 30, 70], 40),
        ({"window_h": 2, "capacity_kw": 80}, [100, 0, 0, 100], 0),  # no more than the load
        ({"shed_cost_per_kwh": 3}, [50, 50, 30, 30], 120),
        ({"window_h": 2, "shed_cost_per_kwh": 3}, [70, 30, 30, 30], 120),
    ],
)
def test_load_moves_within_windows_or_is_shed(columns, import_kw, paid):
    prices = [1, 2, 8, 4]
    response = DemandResponse(**{"name": "flex", "capacity_kw": 20, **columns})
    case = solved([50] * 4, response, MARKET, series={"price": prices})
    assert case["market.import_kw"] == near(import_kw)
    assert case.cost == near(paid + sum(p * kw for p, kw in zip(prices, import_kw, strict=True)))


def test_load_that_was_shed_cannot_go_unserved_as_well():
    # Were that allowed, 20 kW would be made from nothing and sold.
    buyer = Interconnector(name="buyer", export_kw=100, export_price_per_kwh=20)
    response = DemandResponse(name="flex", capacity_kw=20, shed_cost_per_kwh=1)
    assert solved([50], response, buyer).cost == near(20 + 300)
