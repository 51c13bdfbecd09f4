"""Heat and cooling, solved by hand."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.analysis.audit import audit
from islandplan.analysis.operation import Operation
from islandplan.operate.outages.supply import Supply
from islandplan.study.explain import explain
from islandplan.system.demand import Load
from islandplan.system.generators import Fuel, Generator
from islandplan.system.grid import Bus, Converter, Reserve
from islandplan.system.stores import Hydrogen, Storage
from tests.model.drawn import drawn_with_heat
from tests.model.hand import solve, solved
from tests.model.pieces import near, plant, pv

OIL = Fuel(name="oil", price_per_unit=1.0, kwh_per_unit=10.0, co2_kg_per_unit=2.0)
BOILER = Generator(name="boiler", bus="school", capacity_kw=500, fuel="oil", fuel_per_kwh=0.125)
# Of 3 kWh burnt, one is electricity and one is recovered.
ENGINE = Generator(name="engine", capacity_kw=200, fuel="oil", fuel_per_kwh=0.3)
ENGINE = replace(ENGINE, heat_bus="school", heat_recovery=0.5)
HEATER = Converter(name="heater", from_bus="town", to_bus="school", capacity_kw=100)


def village(carrier="heat", **school):
    buses = Bus(name="town"), Bus(name="school", carrier=carrier, **school)
    loads = Load(name="homes", profile="load_kw"), Load(name="rooms", profile="heat", bus="school")
    return *buses, *loads, OIL


def heated(load_kw, heat_kw, *parts, series=None, carrier="heat", **more):
    series = {"heat": heat_kw, **(series or {})}
    return solved(load_kw, *village(carrier), *parts, series=series, **more)


def test_recovered_heat_spares_the_boiler_and_is_no_electricity():
    case = heated([100], [180], ENGINE, BOILER)
    assert case["engine.recovered_kw"] == near([100])
    assert case.cost == near(30 + 80 * 0.125)
    summary = case.summary
    assert summary["load_served_kwh"] == near(100 * 8760)
    assert summary["generation_kwh"] == near({"thermal": 100 * 8760})
    assert summary["co2_kg"] == near(80 * 8760)
    assert summary["carriers"]["heat"]["supplied_kwh"] == near(
        {"engine": 100 * 8760, "boiler": 80 * 8760}
    )
    assert summary["cost_per_kwh"] == near(0.4)
    assert summary["electricity_cost_per_kwh"] == near((40 - 180 * 0.125) / 100)


@pytest.mark.parametrize("dump_cost", [None, 5.0])
def test_surplus_heat_is_vented_at_no_cost(dump_cost):
    case = heated([100], [30], ENGINE, dump_cost_per_kwh=dump_cost)
    assert case.cost == near(30)
    assert case.summary["carriers"]["heat"]["vented_kwh"] == near(70 * 8760)
    assert case.summary["dumped_kwh"] == near(0)
    assert case.summary["electricity_cost_per_kwh"] is None


def test_a_boiler_cannot_power_the_town():
    case = heated([100], [0], BOILER, HEATER)
    assert case["town.unserved_kw"] == near([100])


@pytest.mark.parametrize("carrier", ["heat", "cooling"])
def test_a_heat_pump_runs_while_its_efficiency_pays(carrier):
    pump = replace(HEATER, efficiency="cop")
    parts = plant("grid", 500, 0.3), BOILER, pump
    case = heated([10, 10], [120, 120], *parts, series={"cop": [4, 2]}, carrier=carrier)
    assert case["heater.input_kw"] == near([30, 0])
    assert case.cost == near(50 * 0.3 + 120 * 0.125)
    assert case.summary["carriers"][carrier]["served_kwh"] == near(120 * 8760)


def test_a_tank_keeps_surplus_for_the_night():
    tank = Storage(name="tank", bus="school", energy_kwh=60, power_kw=100)
    parts = pv(200), plant("grid", 500, 0.3), BOILER, HEATER, tank
    case = heated([20, 20], [0, 100], *parts, sun=[1, 0])
    assert case["heater.input_kw"] == near([60, 0])
    assert case.cost == near(20 * 0.3 + 40 * 0.125)
    assert case.summary["renewable_share"] == near(80 / 100)
    assert case.summary["load_served_kwh"] == near(20 * 8760)


def test_reserve_and_floors_ignore_heat():
    reserve = Reserve(name="up", load_share=0.5)
    case = heated([100], [300], plant("grid", 120, 0.3), BOILER, reserve, min_thermal_share=0.9)
    assert case["up.required_kw"] == near([50])
    assert case["up.shortfall_kw"][0] + case["town.unserved_kw"][0] == near(30)


def test_a_named_converter_offers_what_it_draws():
    reserve = Reserve(name="up", fixed_kw=40, providers=("heater",))
    case = heated([0], [100], plant("grid", 500, 0.3), BOILER, HEATER, reserve)
    assert case.cost == near(40 * 0.3 + 60 * 0.125)


def test_a_fuel_cell_gives_heat():
    sizes = {"electrolyser_kw": 200, "tank_kwh": 500, "fuel_cell_kw": 50}
    chain = Hydrogen(name="h2", **sizes, heat_bus="school", heat_recovery=0.6)
    case = heated([0, 50], [0, 100], pv(200), chain, BOILER, sun=[1, 0])
    assert case["boiler.output_kw"] == near([0, 70])


def test_heat_follows_the_fuel_curve_even_where_more_is_worth_its_fuel():
    curve = (0.25, 20.0), (0.5, 30.0), (1.0, 70.0)
    engine = replace(ENGINE, fuel_per_kwh=0.0, min_load=0.25, fuel_curve=curve)
    case = heated([100], [500], engine, dump_cost_per_kwh=None)
    assert case["school.unserved_kw"] == near([500 - 0.5 * (300 - 100)])
    assert case.summary["unserved_kwh"] == near(0)


def test_a_bus_has_its_own_price_of_load_not_served():
    parts = *village(unserved_cost_per_kwh=0.1), ENGINE, BOILER
    case = solved([100], *parts, series={"heat": [180]}, unserved_cost_per_kwh=None)
    assert case.cost == near(30 + 80 * 0.1)


def test_an_engine_runs_for_its_heat_and_explain_says_so():
    parts = replace(ENGINE, min_load=0.3), plant("grid", 500, 0.25), BOILER
    case = heated([100, 100], [180, 0], *parts)
    assert case["engine.on"] == near([1, 0])
    why = explain(case.system, case.plan, "2030-01-01T00:00").why_on["engine"]
    assert "heat" in [reason.cause for reason in why]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"boiler.output_kw": 0}, "school: supply and demand differ"),
        ({"heater.input_kw": 101}, "heater: takes more than its capacity"),
    ],
)
def test_the_audit_finds(changes, fault):
    case = heated([100], [180], ENGINE, BOILER, HEATER)
    dispatch = {**case.plan.dispatch, **{k: np.array([float(v)]) for k, v in changes.items()}}
    assert fault in " ".join(map(str, audit(case.system, replace(case.plan, dispatch=dispatch))))


@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_island_passes_the_audit_and_its_heat_adds_up(seed):
    case = solve(drawn_with_heat(seed).system())
    for table in (case.outcome.tables["carriers"], case.outcome.energy):
        kwh = table.groupby("side")["kwh_per_year"].sum()
        assert kwh["supply"] == near(kwh["use"])


def test_the_base_case_heats_without_the_converter_that_the_plan_buys():
    heater = replace(HEATER, capacity_kw=0, max_capacity_kw=80, capex_per_kw=10, lifetime_years=1)
    case = heated([0], [100], pv(200), BOILER, heater, sun=[1], project_years=1)
    assert case.plan.total_cost == near(800 + 20 * 0.125 * 8760)
    assert case.base[1].total_cost == near(100 * 0.125 * 8760)


def test_stress_sees_only_electricity():
    case = heated([100], [900], ENGINE, BOILER, HEATER)
    supply = Supply(Operation(case.system, case.plan))
    assert [name for _, name, *_ in supply.nodes] == ["town"]
