"""Heat under the rules and with look-ahead."""

from dataclasses import replace

import pytest

from islandplan.analysis.audit import audit
from islandplan.operate.rules import simulate
from islandplan.system.errors import InvalidInput
from islandplan.system.plan import RULES, Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.model.hand import Solved
from tests.model.pieces import near, plant, pv
from tests.model.test_carriers import BOILER, ENGINE, HEATER, village
from tests.operate.ahead.test_look_ahead import ahead

TANK = Storage(name="tank", bus="school", energy_kwh=50, power_kw=100, initial_soc=0)
BATTERY = Storage(name="battery", energy_kwh=30, power_kw=30, initial_soc=0)


def heated(load_kw, heat_kw, *parts, **series):
    return island(load_kw, *village(), *parts, series={"heat": heat_kw, **series})


def ruled(system, method="load-following"):
    plan = simulate(system, Options(method=method))
    assert [str(violation) for violation in audit(system, plan)] == []
    return Solved(system, plan, None)


def test_recovered_heat_comes_first_then_surplus_then_the_tank_then_the_boiler():
    parts = ENGINE, BOILER, HEATER, TANK, BATTERY, pv(200)
    case = ruled(heated([20, 10, 100], [40, 30, 200], *parts, sun=[1, 0, 0]))
    assert case["battery.charge_kw"] == near([30, 0, 0])
    assert case["heater.input_kw"] == near([90, 0, 0])  # the battery never feeds it
    assert case["tank.discharge_kw"] == near([0, 30, 20])
    assert case["boiler.output_kw"] == near([0, 0, 200 - 80 - 20])


def test_a_heat_pump_that_beats_the_boiler_runs_on_bought_power():
    parts = plant("grid", 500, 0.3), BOILER, replace(HEATER, efficiency=4.0)
    assert ruled(heated([10], [120], *parts))["heater.input_kw"] == near([30])


@pytest.mark.parametrize("method", [*RULES, "look-ahead"])
@pytest.mark.parametrize("middle", [30.0, 42.0])
def test_heat_follows_a_bent_fuel_curve(method, middle):
    curve = (0.25, 20.0), (0.5, middle), (1.0, 70.0)
    engine = replace(ENGINE, fuel_per_kwh=0.0, min_load=0.25, fuel_curve=curve, start_cost=1)
    parts = engine, BOILER, HEATER, TANK, BATTERY, pv(200)
    system = heated([80, 150, 20, 60], [300, 50, 40, 700], *parts, sun=[0, 0, 1, 0])
    case = ahead(system) if method == "look-ahead" else ruled(system, method)
    assert case.summary["unserved_kwh"] == near(0)


def test_only_look_ahead_follows_an_efficiency_that_changes():
    parts = plant("grid", 500, 0.3), BOILER, replace(HEATER, efficiency="cop")
    system = heated([10, 10], [120, 120], *parts, cop=[4, 2])
    assert ahead(system)["heater.input_kw"] == near([30, 0])
    with pytest.raises(InvalidInput, match="converters.heater.efficiency=3"):
        ruled(system)
