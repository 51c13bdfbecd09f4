"""The summary and tables of one plan with every module, worked out by hand."""

import json

import pytest

from islandplan.system.demand import DemandResponse, Fleet, Prosumer
from islandplan.system.generators import Fuel
from islandplan.system.grid import Interconnector, Reserve
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.model.pieces import near, plant, pv
from tests.model.written import Written

DAYS = 365  # the horizon is one day, in two steps of 12 h
KWH = 12 * DAYS  # what a kW in one of the steps comes to in a year

HARBOUR = Written(
    [100, 200],
    (
        plant(
            "engines",
            200,
            0.01,
            unit_kw=100,
            min_load=0.3,
            fuel="oil",
            fuel_curve=((0.3, 10), (0.6, 16), (1, 28)),
            running_cost_per_h=2,
            start_cost=7,
            initial_status_h=-1,
        ),
        Fuel(name="oil", price_per_unit=1.5, co2_kg_per_unit=3),
        pv(
            100,
            max_capacity_kw=400,
            capex_per_kw=800,
            lifetime_years=20,
            fixed_om_per_kw_year=10,
            curtailment_cost_per_kwh=0.1,
        ),
        Storage(name="store", energy_kwh=960, power_kw=60, charge_efficiency=0.8),
        Desalination(name="water", capacity_m3_per_h=10, kwh_per_m3=2, demand_profile="m3"),
        Hydrogen(name="h2", electrolyser_kw=20, tank_kwh=200, fuel_cell_kw=5, water_m3_per_kg=0),
        Interconnector(
            name="cable",
            import_kw=50,
            export_kw=50,
            import_price_per_kwh=0.2,
            export_price_per_kwh=0.05,
            loss_share=0.2,
            co2_kg_per_kwh=0.4,
        ),
        Prosumer(name="homes", load_profile="homes", pv_profile="sun", pv_kw=30),
        Fleet(name="cars", count=10, kwh_per_day=12),
        DemandResponse(name="flex", capacity_kw=10, shed_cost_per_kwh=0.5),
        Reserve(name="up", fixed_kw=55),
    ),
    {
        "engines#1": {"on": [0, 1], "output_kw": [0, 80]},
        "engines#2": {"on": [0, 1], "output_kw": [0, 45]},
        "pv": {"output_kw": [200, 0]},
        "homes/pv": {"output_kw": [30, 0]},
        "store": {"charge_kw": [50, 0], "discharge_kw": [0, 40], "stored_kwh": [480, 0]},
        "water": {"draw_kw": 10},
        "h2": {"electrolyser_kw": [20, 0], "fuel_cell_kw": [0, 5], "stored_kwh": [120, 0]},
        "cable": {"import_kw": [0, 40], "export_kw": [30, 0]},
        "cars": {"charge_kw": 5},
        "flex": {"shed_kw": [0, 10]},
        "main": {"unserved_kw": [0, 5], "dumped_kw": [5, 0]},
    },
    {"pv": {"capacity_kw": 250}},
    {"sun": [1, 0], "m3": [5, 5], "homes": [10, 10]},
    {"step_h": 12, "co2_price_per_kg": 0.1, "dump_cost_per_kwh": 0.02},
).row("h2", electrolyser_efficiency=0.5)
OIL_PER_H = 22 + 13  # on the curve at 80 and at 45 kW


@pytest.fixture(scope="module")
def outcome():
    return HARBOUR.outcome()


def test_each_item_of_cost(outcome):
    costs = outcome.costs.set_index(["name", "item"])["cost_per_year"].to_dict()
    assert costs == near(
        {
            ("pv", "annuity"): 150 * 800 / 20,
            ("pv", "upkeep"): 250 * 10,
            ("pv", "curtailment"): 0.1 * 50 * KWH,
            ("engines", "variable"): 0.01 * 125 * KWH,
            ("engines", "fuel"): 1.5 * OIL_PER_H * KWH,
            ("engines", "co2"): 0.1 * 3 * OIL_PER_H * KWH,
            ("engines", "running"): 2 * 2 * KWH,
            ("engines", "starts"): 2 * 7 * DAYS,
            ("cable", "import"): 0.2 * 50 * KWH,
            ("cable", "export"): -0.05 * 24 * KWH,
            ("cable", "co2"): 0.1 * 0.4 * 50 * KWH,
            ("flex", "shed"): 0.5 * 10 * KWH,
            ("main", "unserved"): 10 * 5 * KWH,
            ("main", "dump"): 0.02 * 5 * KWH,
            # What is lost while the sun shines pays the price of curtailing it.
            ("main", "curtailment"): 0.1 * 5 * KWH,
            ("store", "curtailment"): 0.1 * 10 * KWH,
            ("h2", "curtailment"): 0.1 * 10 * KWH,
            ("cable", "curtailment"): 0.1 * 6 * KWH,
        }
    )


def test_the_parts_of_cost_add_up(outcome):
    summary = outcome.summary
    assert (summary["capital_cost"], summary["fixed_om_cost"]) == near((6000, 2500))
    assert summary["total_cost"] == near(8500 + summary["operating_cost"])
    assert summary["total_cost"] == near(outcome.costs["cost_per_year"].sum())
    assert summary["horizon_operating_cost"] == near(summary["operating_cost"] / DAYS)


def test_energy_and_shares(outcome):
    demand, served = 300 + 20 + 20 + 10, 350 - 5 - 10
    expected = {
        "load_served_kwh": served * KWH,
        "cost_per_kwh": outcome.summary["total_cost"] / (served * KWH),
        "renewable_share": 1 - (125 + 40) / served,
        "self_sufficiency": (served - 40) / demand,
        "self_consumption": (served - 40) / (125 + 230),
        "co2_kg": (3 * OIL_PER_H + 0.4 * 50) * KWH,
        "curtailed_kwh": 50 * KWH,
        "dumped_kwh": 5 * KWH,
        "unserved_kwh": 5 * KWH,
        "investment": 150 * 800,
    }
    assert {key: outcome.summary[key] for key in expected} == near(expected)
    assert outcome.summary["fuel_used"] == near({"oil": OIL_PER_H * KWH})
    assert outcome.summary["generation_kwh"] == near({"thermal": 125 * KWH, "pv": 230 * KWH})


def test_supply_and_use_balance(outcome):
    sides = outcome.energy.groupby("side")["kwh_per_year"].sum()
    assert [sides["supply"], sides["use"]] == near([455 * KWH] * 2)


def test_parts_are_summed_under_the_row_that_the_planner_wrote(outcome):
    capacities, operation = outcome.summary["capacities"], outcome.summary["operation"]
    assert (capacities["engines"], capacities["homes"]) == ({"capacity_kw": 200}, {"pv_kw": 30})
    engines = operation["engines"]
    assert (engines["running_h"], engines["starts"]) == near((2 * KWH, 2 * DAYS))
    assert engines["full_load_h"] == near(125 * KWH / 200)
    assert operation["store"]["cycles"] == near(DAYS / 2)
    assert (operation["homes"]["own_use_kwh"], operation["homes"]["feed_in_kwh"]) == near(
        (10 * KWH, 20 * KWH)
    )


def test_a_reserve_is_given_by_step_and_by_provider(outcome):
    expected = {
        "up.required_kw": [55, 55],
        "up/engines#1.offer_kw": [0, 20],
        "up/engines#2.offer_kw": [0, 55],
        "up/store.offer_kw": [60, 0],
        "up/water.offer_kw": [10, 10],
        "up.surplus_kw": [15, 30],
    }
    assert outcome.dispatch[list(expected)].to_dict("list") == expected
    offers = outcome.tables["reserve_offers"]
    assert offers["mean_offer_kw"].tolist() == near([10, 27.5, 30, 10])


def test_where_missing_reserve_is_free_only_what_is_missing_is_reported():
    plan = HARBOUR.row("up", fixed_kw=80).runs("up", shortfall_kw=80)
    outcome = plan.given(reserve_shortfall_cost_per_kwh=0).outcome()
    assert outcome.dispatch["up.shortfall_kw"].tolist() == [10, 0]


def test_the_summary_is_plain_json(outcome):
    assert json.loads(json.dumps(outcome.summary, allow_nan=False)) == outcome.summary


def test_with_nothing_served_there_is_no_cost_per_kwh_and_no_share():
    summary = Written([10], (), {"main": {"unserved_kw": 10}}).outcome().summary
    assert (summary["cost_per_kwh"], summary["renewable_share"]) == (None, None)
    assert summary["self_sufficiency"] == 0
