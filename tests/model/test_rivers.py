"""Dams and open pumped hydro, solved by hand."""

from islandplan.system.grid import Interconnector
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near, plant, pv


def lake(**columns):
    usual = {"energy_kwh": 100, "power_kw": 200, "charge_power_kw": 0, "inflow_profile": "river"}
    return Storage(name="lake", **(usual | columns))


def test_a_dam_keeps_what_fits_and_spills_the_rest_at_no_cost():
    parts = BACKUP, lake(discharge_efficiency=0.9)
    case = solved([0, 200], *parts, series={"river": [130, 20]}, dump_cost_per_kwh=5)
    assert case["lake.spilled_kw"] == near([30, 0])
    assert case["lake.discharge_kw"] == near([0, 108])  # 0.9 · (100 + 20)
    assert case.cost == near(92)


def test_its_water_is_renewable_and_counts_as_hydro():
    case = solved([0, 200], BACKUP, lake(), series={"river": [130, 20]})
    summary = case.summary
    assert summary["renewable_share"] == near(120 / 200)
    assert summary["self_consumption"] == near(1)
    assert case.over_horizon(summary["generation_kwh"]["hydro"]) == near(120)
    assert case.over_horizon(summary["spilled_kwh"]) == near(30)
    sides = case.outcome.energy.groupby("side")["kwh_per_year"].sum()
    assert sides["supply"] == near(sides["use"])


def test_the_river_meets_a_renewable_target_although_it_is_dearer():
    parts = plant("oil", 100, 0.1), lake(variable_cost_per_kwh=0.3)
    case = solved([100, 100], *parts, series={"river": [50, 50]}, min_renewable_share=0.4)
    assert case.cost == near(80 * 0.3 + 120 * 0.1)


def test_open_pumped_hydro_adds_the_river_to_what_it_pumps():
    parts = BACKUP, pv(50), lake(charge_power_kw=50, charge_efficiency=0.8)
    case = solved([0, 100], *parts, sun=[1, 0], series={"river": [20, 0]})
    assert case.cost == near(100 - 40 - 20)
    assert case.over_horizon(case.summary["generation_kwh"]["hydro"]) == near(20)


def test_a_spillway_is_no_free_dump_load():
    parts = pv(100, curtailment_cost_per_kwh=1), lake(charge_power_kw=100)
    case = solved([0, 0], *parts, sun=[1, 1], series={"river": [10, 10]})
    assert case["lake.charge_kw"] == near([0, 0])
    assert case.cost == near(200)


def test_water_that_is_not_wanted_fills_the_lake_before_it_spills():
    case = solved([10, 10], BACKUP, lake(), series={"river": [50, 50]})
    assert case["lake.stored_kwh"] == near([100, 100])


GREEN = Interconnector(
    name="cable", export_kw=500, export_price_per_kwh="price", export_renewable_only=True
)


def test_a_dam_may_export_over_a_green_cable():
    case = solved([0, 0], lake(), GREEN, series={"river": [60, 0], "price": [0, 1]})
    assert case["cable.export_kw"] == near([0, 60])


def test_what_an_engine_pumped_does_not_turn_green():
    parts = plant("oil", 100, 0.1), lake(charge_power_kw=100), GREEN
    case = solved([0, 0], *parts, series={"river": [60, 0], "price": [0, 1]})
    assert case["cable.export_kw"] == near([0, 60])
