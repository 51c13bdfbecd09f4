"""What is built and what that costs, in cases solved by hand."""

import pytest

from islandplan.system.grid import Plot
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, INF, near, plant, pv, yearly


def new_pv(price, **columns):
    given = {"max_capacity_kw": INF, "capex_per_kw": yearly(price, 2), "lifetime_years": 1}
    return pv(columns.pop("capacity_kw", 0), **{**given, **columns})


def two_hours(*plants):
    """A kW of PV saves 1.25 up to 100 kW, then 0.25 up to 400 kW."""
    return solved([100, 100], *plants, BACKUP, sun=[1, 0.25])


@pytest.mark.parametrize(
    ("price", "columns", "capacity_kw", "cost"),
    [
        (1.3, {}, 0, 200),
        (0.5, {}, 100, 50 + 75),
        (0.2, {}, 400, 80),
        (0.2, {"max_capacity_kw": 200}, 200, 40 + 50),
        (0.2, {"fixed_om_per_kw_year": yearly(0.3, 2)}, 100, 50 + 75),
        (0.5, {"unit_kw": 30}, 120, 60 + 70),  # 90 kW would cost 45 + 87.5
        (0.5, {"unit_kw": 30, "capacity_kw": 15}, 105, 45 + 73.75),
        (0.5, {"unit_kw": 30, "max_capacity_kw": 110}, 90, 45 + 87.5),
    ],
)
def test_a_plant_grows_while_it_pays(price, columns, capacity_kw, cost):
    case = two_hours(new_pv(price, **columns))
    assert (case.size("pv"), case.cost) == (near(capacity_kw), near(cost))


@pytest.mark.parametrize(("rate", "annuity"), [(0.0, 50), (0.05, 80.242587), (0.1, 117.459625)])
def test_the_annuity_is_paid_on_the_addition_and_upkeep_on_the_total(rate, annuity):
    row = pv(40, max_capacity_kw=100, capex_per_kw=1000, lifetime_years=20, fixed_om_per_kw_year=15)
    summary = solved([150], row, BACKUP, sun=[1], discount_rate=rate).summary
    assert summary["capital_cost"] == near(60 * annuity)
    assert summary["fixed_om_cost"] == near(100 * 15)
    assert summary["operating_cost"] == near(50 * 8760)
    assert summary["total_cost"] == near(60 * annuity + 1500 + 438_000)


def candidate(price, **columns):
    return plant("new", 0, 0.1, capex_per_kw=yearly(price, 2), lifetime_years=1, **columns)


@pytest.mark.parametrize(("price", "capacity_kw", "cost"), [(0.8, 200, 160 + 20), (1.0, 0, 200)])
def test_an_engine_is_bought_whole_or_not_at_all(price, capacity_kw, cost):
    case = two_hours(candidate(price, max_capacity_kw=200, min_load=0.2))
    assert (case.size("new"), case.cost) == (near(capacity_kw), near(cost))


def test_an_engine_that_is_not_bought_has_no_duties():
    duties = {"must_run": True, "initial_status_h": 1, "min_up_h": 3, "stop_cost": 5}
    case = two_hours(candidate(2.0, max_capacity_kw=200, min_load=0.2, **duties))
    assert (case.size("new"), case.cost) == (near(0), near(200))


def test_engines_bought_by_the_unit_are_switched_one_by_one():
    # Two of 40 kW leave 20 kWh to the backup; a third would save 16 of that and cost 20.
    row = candidate(0.5, max_capacity_kw=160, unit_kw=40, no_load_cost_per_h=2)
    case = solved([100, 30], row, BACKUP)
    assert case.size("new") == near(80)
    assert case.cost == near(40 + 11 + 3 * 2 + 20)
    assert case.over_horizon(case.summary["operation"]["new"]["running_h"]) == near(3)


def test_a_yearly_limit_holds_for_all_engines_of_a_row():
    limit = {"max_output_kwh_per_year": yearly(90, 2)}
    row = plant("row", 120, 0.0, unit_kw=40, min_load=0.1, **limit)
    assert two_hours(row).cost == near(110)


def test_land_counts_what_exists_too():
    row = new_pv(0.2, capacity_kw=30, plot="field", land_m2_per_kw=10)
    case = two_hours(row, Plot(name="field", area_m2=800))
    assert case.size("pv") == near(80)
    assert case.summary["operation"]["field"] == near({"area_m2": 800, "used_m2": 800})


def test_technologies_share_a_plot():
    # Each kWh for the night needs 1 kW of PV, 1 kWh and 1 kW of battery: 10 + 2 + 3 m2.
    land = {"plot": "field", "land_m2_per_kwh": 2, "land_m2_per_kw": 3}
    store = Storage(name="battery", max_energy_kwh=INF, max_power_kw=INF, lifetime_years=1, **land)
    row = new_pv(0.1, plot="field", land_m2_per_kw=10)
    case = solved([0, 100], row, store, Plot(name="field", area_m2=600), BACKUP, sun=[1, 0])
    assert (case.size("pv"), case.cost) == (near(40), near(4 + 60))
