"""Lossy lines, fuel prices that change, and demand charges, solved by hand."""

import numpy as np

from islandplan.system.demand import Load
from islandplan.system.generators import Fuel, Generator
from islandplan.system.grid import Bus, Interconnector, Line
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near, plant, pv, yearly

BUSES = Bus(name="town"), Bus(name="far")


def line(capacity_kw, loss_share, **columns):
    ends = {"name": "line", "from_bus": "far", "to_bus": "town"} | columns
    return Line(capacity_kw=capacity_kw, loss_share=loss_share, **ends)


def test_the_capacity_limits_what_is_sent_and_less_arrives():
    for ends, sign in (({}, 1), ({"from_bus": "town", "to_bus": "far"}, -1)):
        parts = *BUSES, BACKUP, plant("cheap", 500, 0.1, bus="far"), line(100, 0.1, **ends)
        case = solved([45, 100], *parts)
        assert case["line.flow_kw"] == near([50 * sign, 100 * sign])
        assert case["line.loss_kw"] == near([5, 10])
        assert case.cost == near(150 * 0.1 + 10)
        sides = case.outcome.energy.groupby("side")["kwh_per_year"].sum()
        assert sides["supply"] == near(sides["use"])


def test_reactances_share_out_what_is_sent():
    lines = line(500, 0.1, reactance_pu=0.1), line(500, 0.4, name="long", reactance_pu=0.2)
    case = solved([120], *BUSES, plant("cheap", 500, 0.1, bus="far"), *lines)
    assert case["line.flow_kw"] + case["long.flow_kw"] == near([100, 50])  # 90 + 30 arrive


def test_a_line_burns_no_surplus_to_dodge_the_cost_of_dumping():
    parts = *BUSES, plant("must", 100, 0, must_run=True), line(1000, 0.2)
    case = solved([60], *parts, dump_cost_per_kwh=1)
    # One way it can still be sent to be dumped at the other end; both ways, all 40 would vanish.
    assert case.cost == near(40 * 0.8)


def test_nor_to_dodge_the_cost_of_curtailment():
    parts = *BUSES, pv(100, bus="far", curtailment_cost_per_kwh=1), line(1000, 0.2)
    case = solved([40], *parts, sun=[1])
    assert case["pv.curtailed_kw"] == near([50])
    assert case.cost == near(60)


def test_losses_count_as_supply_in_a_cap_on_pv():
    parts = *BUSES, BACKUP, pv(500, bus="far"), line(500, 0.2)
    case = solved([90], *parts, sun=[1], max_pv_wind_share=0.5)
    assert case["pv.output_kw"] + case["backup.output_kw"] == near([50, 50])


def test_a_dc_coupled_hybrid_needs_a_converter_for_the_load_not_for_the_pv():
    battery = Storage(name="battery", bus="far", energy_kwh=500, power_kw=500)
    converter = line(0, 0.2, max_capacity_kw=500, capex_per_kw=yearly(0.1, 3), lifetime_years=1)
    parts = *BUSES, BACKUP, pv(150, bus="far"), battery, converter
    case = solved([40, 40, 40], *parts, sun=[1, 0, 0])
    assert case.size("line") == near(50)
    assert case.cost == near(5)


def test_an_engine_runs_while_its_fuel_is_cheap():
    engine = Generator(name="engine", capacity_kw=100, fuel="oil", fuel_per_kwh=0.25)
    parts = (
        BACKUP,
        engine,
        Fuel(name="oil", price_per_unit="oil"),
        Load(name="l", profile="load_kw"),
    )
    case = solved([100, 100], *parts, series={"oil": [2, 6]})
    assert case["engine.output_kw"] == near([100, 0])
    assert case.cost == near(50 + 100)


def grid(charge, **columns):
    return Interconnector(name="grid", import_kw=500, demand_charge_per_kw_month=charge, **columns)


def test_a_battery_shaves_the_peak_that_is_charged_pro_rata():
    battery = Storage(name="battery", energy_kwh=30, power_kw=100)
    case = solved([20, 100], grid(744), battery)
    assert case["grid.import_kw"] == near([50, 70])
    assert case.cost == near(70 * 2)  # 2 of January's 744 hours


def test_each_local_month_has_its_own_peak():
    # Two hours of a March that the clocks cut to 743, then one of April's 720.
    when = {"start": "2030-03-31 22:00", "timezone": "Europe/Lisbon"}
    case = solved([100, 40, 10], grid(9), **when)
    assert case.cost == near(9 * (100 * 2 / 743 + 10 / 720))


def test_a_year_pays_twelve_months_and_the_charge_escalates():
    load_kw = np.where(np.arange(365) == 40, 300, 100)
    cable = grid(10, price_escalation=0.5)
    case = solved(load_kw, cable, step_h=24, project_years=5)
    assert case.plan.total_cost == near(10 * (11 * 100 + 300) * np.mean(1.5 ** np.arange(5)))
