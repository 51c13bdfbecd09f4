"""Reserves and the rules for each step, in cases solved by hand."""

from dataclasses import replace

import pytest

from islandplan.system.demand import DemandResponse, Load
from islandplan.system.errors import Infeasible
from islandplan.system.grid import Bus, Interconnector, Line, Reserve
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near, plant, pv, yearly

STORE = Storage(
    name="it",
    energy_kwh=100,
    power_kw=50,
    initial_soc=0.6,
    min_soc=0.2,
    max_soc=0.9,
    charge_efficiency=0.75,
    discharge_efficiency=0.9,
)
WATER = Desalination(name="it", capacity_m3_per_h=30, kwh_per_m3=2, demand_profile="m3", tank_m3=5)
HYDROGEN = Hydrogen(
    name="it",
    electrolyser_kw=100,
    electrolyser_efficiency=0.625,
    tank_kwh=100,
    initial_soc=0.5,
    fuel_cell_kw=40,
)
CABLE = Interconnector(
    name="it", import_kw=100, export_kw=50, availability=0.8, import_price_per_kwh=0.5
)
RESPONSE = DemandResponse(name="it", capacity_kw=20, shed_cost_per_kwh=5)


@pytest.mark.parametrize(
    ("provider", "direction", "duration_h", "offer_kw"),
    [
        (plant("it", 100, 0.1, min_load=0.2, profile="sun"), "up", 1, 50 - 30),
        (plant("it", 100, 0.1, min_load=0.2), "down", 1, 30 - 20),
        (plant("it", 100, 2.0, min_load=0.2), "up", 1, 0),  # too dear to be on
        (plant("it", 100, 2.0), "up", 1, 100),  # not a unit, so always at hand
        (pv(100, "it"), "up", 1, 50 - 30),
        (pv(100, "it"), "down", 1, 30),
        (STORE, "up", 2, 0.9 * (60 - 20) / 2),
        (STORE, "up", 0.5, 50),
        (STORE, "down", 2, (90 - 60) / 0.75 / 2),
        (replace(STORE, charge_power_kw=35), "down", 0.5, 35),
        (WATER, "up", 1, 40),
        (replace(WATER, min_load=0.5), "up", 1, 40 - 30),
        (WATER, "down", 2, 2 * 5 / 2),
        (WATER, "down", 0.25, 60 - 40),
        (HYDROGEN, "up", 1, 0.5 * 50),
        (HYDROGEN, "up", 0.5, 40),
        (replace(HYDROGEN, demand_profile="kg"), "up", 1, 33.33 / 0.625 + 25),
        (HYDROGEN, "down", 1, 50 / 0.625),
        (replace(HYDROGEN, demand_profile="kg"), "down", 1, 100 - 33.33 / 0.625),
        (CABLE, "up", 1, 80 - 30),
        (CABLE, "down", 1, 40 + 30),
        (RESPONSE, "up", 1, 20),
        (replace(RESPONSE, capacity_kw=45), "up", 1, 30),  # no more than the load
        (replace(RESPONSE, shed_cost_per_kwh=0.5), "up", 1, 0),  # already shed
        (RESPONSE, "down", 1, 0),
        (replace(RESPONSE, window_h=1), "down", 1, 20),
    ],
)
def test_what_each_provider_offers(provider, direction, duration_h, offer_kw):
    # Missing reserve is too cheap to change the dispatch, so the shortfall measures the offer.
    reserve = Reserve(
        name="r", direction=direction, fixed_kw=200, duration_h=duration_h, providers=("it",)
    )
    series = {"sun": [0.5], "m3": [20], "kg": [1]}
    settings = {"reserve_shortfall_cost_per_kwh": 0.01, "dump_cost_per_kwh": None}
    case = solved([30], provider, BACKUP, reserve, series=series, **settings)
    assert case["r.shortfall_kw"] == near([200 - offer_kw])
    assert case["r/it.offer_kw"] == near([offer_kw])


@pytest.mark.parametrize(
    ("providers", "offer_kw"),
    [
        ((), 70 + 36),
        (("thermal",), 70),
        (("pv", "storage"), 20 + 36),
        (("generators",), 70 + 20),
        (("cable", "it"), 80 + 36),
    ],
)
def test_providers_go_by_kind_table_or_name(providers, offer_kw):
    full = replace(STORE, max_soc=0.6)  # so that spare PV cannot add to its offer
    parts = plant("gas", 70, 0.4), pv(100), full, replace(CABLE, name="cable", export_kw=0)
    reserve = Reserve(name="r", fixed_kw=200, providers=providers)
    case = solved([30], *parts, reserve, sun=[0.5], reserve_shortfall_cost_per_kwh=0.01)
    assert case["r.shortfall_kw"] == near([200 - offer_kw])


@pytest.mark.parametrize(("price", "cost"), [(10, 7 + 4), (None, 7 + 4), (0.1, 9 + 0.8)])
def test_up_reserve_starts_a_second_engine_unless_going_short_is_cheaper(price, cost):
    engines = plant("a", 100, 0.1, min_load=0.2), plant("b", 100, 0.2, min_load=0.2)
    reserve = Reserve(name="r", load_share=0.2)
    assert solved([90], *engines, reserve, reserve_shortfall_cost_per_kwh=price).cost == near(cost)


def test_missing_reserve_can_be_forbidden():
    with pytest.raises(Infeasible):
        solved([90], BACKUP, Reserve(name="r", fixed_kw=2000), reserve_shortfall_cost_per_kwh=None)


def test_the_requirement_adds_load_available_pv_and_a_fixed_part():
    # 10 + 10 + 15 kW must stay free on the engine, so the backup gives 100 − 20 − 65.
    reserve = Reserve(name="r", load_share=0.1, renewable_share=0.5, fixed_kw=15, providers=("a",))
    case = solved([100], plant("a", 100, 0.1), pv(40), BACKUP, reserve, sun=[0.5])
    assert case["r.required_kw"] == near([35])
    assert case.cost == near(6.5 + 15)


def test_desalination_is_no_load_for_the_requirement():
    case = solved([30], WATER, BACKUP, Reserve(name="r", load_share=0.5), series={"m3": [20]})
    assert case["r.required_kw"] == near([15])


def test_new_pv_brings_its_own_requirement():
    # The engine's 100 kW cover 60 − P of load and 1 · P of reserve, and 50 kW fixed: 10 too few
    # whatever P is. So PV frees no headroom, and the backup stays at 10 kW until P is 50.
    reserve = Reserve(name="r", renewable_share=1, fixed_kw=50, providers=("a",))
    new = pv(0, max_capacity_kw=100, capex_per_kw=yearly(0.05, 1), lifetime_years=1)
    case = solved([60], plant("a", 100, 0.1), new, BACKUP, reserve, sun=[1])
    assert case.size("pv") == near(50)
    assert case.cost == near(2.5 + 10)


def test_down_reserve_keeps_an_engine_above_its_minimum():
    reserve = Reserve(name="r", direction="down", fixed_kw=30)
    case = solved([100], plant("a", 100, 0.1, min_load=0.2), pv(100), reserve, sun=[1])
    assert case["a.output_kw"] == near([50])


def test_each_row_holds_on_its_own():
    rows = [Reserve(name=f"r{kw}", fixed_kw=kw, providers=("a",)) for kw in (20, 30)]
    assert solved([100], plant("a", 100, 0.1), BACKUP, *rows)["a.output_kw"] == near([70])


@pytest.mark.parametrize(
    ("share", "fixed_kw", "engines", "cost"),
    [
        (1.0, 0, 2, 9 + 2),  # b idles, to take over from a
        (1.2, 0, 2, 5 + 8 + 2),  # 100 − b ≥ 1.2 · a with a + b = 90 holds a at 50
        (1.2, 0, 3, 9 + 3),
        (1.0, 20, 3, 9 + 3),  # two leave only 10 kW after a loss
    ],
)
def test_the_others_cover_the_loss_of_any_one(share, fixed_kw, engines, cost):
    fleet = [plant(f"e{k}", 100, k / 10, no_load_cost_per_h=1) for k in range(1, engines + 1)]
    reserve = Reserve(name="r", largest_unit_share=share, fixed_kw=fixed_kw)
    assert solved([90], *fleet, reserve).cost == near(cost)


def test_pv_is_no_contingency():
    engine = plant("a", 100, 0.2, no_load_cost_per_h=2)
    reserve = Reserve(name="r", largest_unit_share=1)
    assert solved([80], pv(100), engine, reserve, sun=[1]).cost == near(0)


@pytest.mark.parametrize(("covered", "cost"), [(False, 4), (True, 4 + 2)])
def test_a_cable_is_a_contingency_where_the_row_says_so(covered, cost):
    cable = Interconnector(name="cable", import_kw=100, import_price_per_kwh=0.05)
    reserve = Reserve(name="r", largest_unit_share=1, covers_cables=covered)
    case = solved([80], cable, plant("a", 100, 0.2, no_load_cost_per_h=2), reserve)
    assert case.cost == near(cost)


def test_a_reserve_of_one_bus_counts_only_its_load_and_providers():
    # Half of the north's 40 kW stays free on its own plant, whatever the south has spare.
    grid = Bus(name="n"), Bus(name="s"), Line(name="l", from_bus="n", to_bus="s", capacity_kw=99)
    loads = [Load(name=f"at {bus}", bus=bus, profile="load_kw") for bus in "ns"]
    plants = plant("north", 70, 0.1, bus="n"), plant("south", 500, 1.0, bus="s")
    case = solved([40], *grid, *loads, *plants, Reserve(name="r", load_share=0.5, buses=("n",)))
    assert case["north.output_kw"] == near([50])


@pytest.mark.parametrize(
    ("settings", "battery_s", "cost"),
    [
        ({}, 0, 0),
        ({"min_inertia_kws": 400}, 0, 4),
        ({"min_inertia_kws": 600}, 0, 1 + 4),
        ({"min_inertia_kws": 400}, 4, 1),
        ({"min_units_on": 1}, 4, 1),
        ({"min_units_on": 2}, 4, 1 + 4),
    ],
)
def test_engines_idle_for_inertia_or_for_their_number(settings, battery_s, cost):
    light = plant("light", 100, 0.1, inertia_s=2, no_load_cost_per_h=1)
    heavy = plant("heavy", 100, 0.1, inertia_s=5, no_load_cost_per_h=4)
    battery = replace(STORE, inertia_s=battery_s)
    assert solved([50], pv(100), light, heavy, battery, sun=[1], **settings).cost == near(cost)


def test_each_island_needs_its_own_units_on():
    engines = [plant(f"at {bus}", 100, 0.1, bus=bus, no_load_cost_per_h=3) for bus in "ab"]
    assert solved([0], Bus(name="a"), Bus(name="b"), *engines, min_units_on=1).cost == near(6)


def test_pv_and_wind_are_capped_in_each_step():
    case = solved([100, 100], pv(200), BACKUP, sun=[1, 0.1], max_pv_wind_share=0.6)
    assert case["backup.output_kw"] == near([40, 80])


def test_dumping_hydro_makes_no_room_under_the_cap():
    # If dumped power counted as supply, 67 kW of hydro would let PV serve all 100.
    hydro = plant("hydro", 100, 0.01, kind="hydro")
    case = solved([100], pv(200), hydro, sun=[1], max_pv_wind_share=0.6)
    assert case["pv.output_kw"] == near([60])


def test_a_thermal_floor_is_met_by_thermal_plants_alone():
    hydro = plant("hydro", 200, 0.0, kind="hydro")
    assert solved([100, 40], hydro, BACKUP, min_thermal_share=0.25).cost == near(25 + 10)
