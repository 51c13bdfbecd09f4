"""Drawn years against exact values: binomial sums, and chains of two states."""

from dataclasses import replace
from math import comb
from threading import Event

import numpy as np
import pytest

from islandplan.analysis.operation import Operation
from islandplan.operate.outages import stepping
from islandplan.operate.outages.breakdowns import ANYWAY, draw_years
from islandplan.operate.outages.supply import Supply
from islandplan.system.demand import Load
from islandplan.system.grid import Bus, Interconnector, Line
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import hours, plant, pv

FAILS = {"forced_outage_rate": 0.1, "repair_h": 10}


def supply(load_kw, *parts, **settings):
    case = solved(load_kw, *parts, **settings)
    return Supply(Operation(case.system, case.plan))


def drawn(supplied, years=100, seed=1, threads=1):
    return draw_years(supplied, years, seed, threads, Event(), lambda done: None)


def is_met(found, **exact):
    """Within four standard errors, which must be small enough for that to mean something."""
    for name, value in exact.items():
        error = found.summary[f"{name}_error"]
        assert error < 0.03 * value
        assert found.summary[name] == pytest.approx(value, abs=4 * error)


@pytest.mark.parametrize("as_one_row", [False, True])
@pytest.mark.parametrize("step_h", [0.5, 3])
def test_four_engines_give_their_binomial_values(as_one_row, step_h):
    engines = [plant(f"e{k}", 100, 0.2, **FAILS) for k in range(4)]
    if as_one_row:
        engines = [plant("e", 400, 0.2, unit_kw=100, **FAILS)]
    chances = {k: comb(4, k) * 0.1**k * 0.9 ** (4 - k) for k in (2, 3, 4)}
    is_met(
        drawn(supply([250] * 8, *engines, step_h=step_h)),
        loss_of_load_h=8760 * sum(chances.values()),
        unserved_kwh=8760 * sum(p * (100 * k - 150) for k, p in chances.items()),
    )


@pytest.mark.parametrize("repair_h", [5, 20])
@pytest.mark.parametrize("what", ["generator", "cable", "line", "dam"])
def test_the_only_source_fails_for_its_rate_and_as_often_as_its_repairs_allow(what, repair_h):
    fails = FAILS | {"repair_h": repair_h}
    parts = {
        "generator": [plant("it", 100, 0.2, **fails)],
        "cable": [Interconnector(name="it", import_kw=100, **fails)],
        "line": [
            *(Bus(name="town"), Bus(name="far"), plant("engine", 100, 0.2, bus="far")),
            Line(name="it", from_bus="far", to_bus="town", capacity_kw=100, **fails),
        ],
        "dam": [Storage(name="it", power_kw=100, energy_kwh=9, inflow_profile="load_kw", **fails)],
    }[what]
    found = drawn(supply([50] * 4, *parts))
    is_met(found, loss_of_load_h=876, unserved_kwh=50 * 876, events=876 / repair_h)
    assert found.tables["causes"][["name", "share"]].values.tolist() == [["it", pytest.approx(1)]]


@pytest.mark.parametrize("bridged_days", [0, 2])
def test_an_outage_that_spans_the_turn_of_a_year_counts_once(bridged_days):
    cable = Interconnector(name="it", import_kw=500, forced_outage_rate=0.02, repair_h=1500)
    battery = Storage(name="battery", energy_kwh=50 * 24 * bridged_days, power_kw=400)
    found = drawn(supply([50] * 4, cable, battery, step_h=24), 40_000)
    is_met(found, events=0.02 * 8760 / 1500 * (1 - 24 / 1500) ** bridged_days)


@pytest.mark.parametrize(
    ("load_kw", "events"),
    [([150, 50, 50, 50], 365), ([50, 50, 50, 150], 365), ([150, 50, 50, 150], 365), ([150] * 4, 1)],
)
def test_a_daily_blackout_counts_once_a_day_wherever_midnight_falls(load_kw, events):
    found = drawn(supply(load_kw, plant("engine", 100, 0.2, **FAILS), step_h=6), 2)
    assert found.summary["without_breakdowns"]["events"] == pytest.approx(events)


def test_a_battery_bridges_the_first_hours_of_each_breakdown():
    # It holds 3 h and refills in a step. A repair outlasts that with the chance 0.9³.
    battery = Storage(name="battery", energy_kwh=150, power_kw=200)
    found = drawn(supply([50] * 4, plant("engine", 300, 0.2, **FAILS), battery))
    is_met(found, loss_of_load_h=876 * 0.9**3, events=87.6 * 0.9**3)


def test_a_ring_survives_one_broken_line_and_not_two():
    ring = [
        Line(name=a + b, from_bus=a, to_bus=b, capacity_kw=100, reactance_pu=0.1, **FAILS)
        for a, b in ("ab", "bc", "ca")
    ]
    buses = [Bus(name=name) for name in "abc"]
    found = drawn(supply([90] * 4, *buses, *ring, plant("engine", 100, 0.2, bus="b")))
    is_met(found, loss_of_load_h=8760 * 0.1 * (1 - 0.9**2))


def test_maintenance_is_kept_and_the_loss_falls_in_its_hours():
    spare = plant("spare", 100, 0.3, maintenance_periods=hours(6, 12))
    found = drawn(supply([50] * 24, plant("engine", 100, 0.2, **FAILS), spare))
    is_met(found, loss_of_load_h=876 / 4)
    times = found.tables["times"]
    assert times["hour"][times["loss_of_load_h"] > 0].tolist() == list(range(6, 12))
    assert times["unserved_kwh"].sum() == pytest.approx(found.summary["unserved_kwh"])


def test_weather_years_count_by_their_weights():
    load_kw = [50] * 365 + [150] * 365
    engines = plant("old", 100, 0.2, **FAILS | {"repair_h": 48}), plant("new", 100, 0.2)
    found = drawn(supply(load_kw, *engines, step_h=24, year_weights={2030: 0.75, 2031: 0.25}), 400)
    is_met(found, loss_of_load_h=0.25 * 876)
    assert found.tables["years"]["draws"].tolist() == [200, 200]


def test_what_is_lost_with_nothing_broken_is_not_blamed_on_a_breakdown():
    found = drawn(supply([120] * 4, plant("engine", 100, 0.2, **FAILS)))
    blamed = found.tables["causes"].set_index("name")["unserved_kwh"]
    assert blamed[ANYWAY] == pytest.approx(20 * 8760)
    assert blamed["engine"] == pytest.approx(100 * 876, rel=0.05)
    assert found.summary["without_breakdowns"]["loss_of_load_h"] == pytest.approx(8760)


def test_a_breakdown_beyond_a_full_line_takes_no_blame():
    parts = [
        *(Bus(name="town"), Bus(name="far"), Load(name="homes", profile="load_kw", bus="town")),
        Line(name="link", from_bus="far", to_bus="town", capacity_kw=40),
        plant("near", 100, 0.2, bus="town", **FAILS),
        plant("steady", 100, 0.2, bus="far"),
        plant("spare", 100, 0.2, bus="far", **FAILS),
    ]
    blamed = drawn(supply([50] * 4, *parts), 5).tables["causes"].set_index("name")["share"]
    assert blamed.to_dict() == pytest.approx({"near": 1, "spare": 0})


def test_the_standard_error_is_the_spread_between_seeds():
    supplied = supply([50] * 4, plant("engine", 100, 0.2, **FAILS), step_h=6)
    runs = [drawn(supplied, 20, seed).summary for seed in range(40)]
    spread = np.std([run["unserved_kwh"] for run in runs], ddof=1)
    assert np.mean([run["unserved_kwh_error"] for run in runs]) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("leak", [0, 0.3])
def test_skipping_the_steps_with_power_to_spare_changes_nothing(monkeypatch, leak):
    battery = Storage(name="b", energy_kwh=150, power_kw=50, standing_loss_per_day=leak, **FAILS)
    parts = plant("engines", 200, 0.2, unit_kw=100, **FAILS), pv(60, **FAILS), battery
    supplied = supply([50, 120, 150, 90], *parts, sun=[0, 1, 0.5, 0])
    quick = drawn(supplied, 5).summary
    monkeypatch.setattr(stepping, "_PLENTY_KW", -1.0)
    for name, value in drawn(supplied, 5).summary.items():
        assert quick[name] == pytest.approx(value)


def test_a_seed_gives_the_same_figures_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(stepping, "_BATCH_CELLS", 1e6)
    engine = plant("engine", 100, 0.2, **FAILS)
    battery = Storage(name="battery", energy_kwh=150, power_kw=50, **FAILS)
    supplied = supply([50, 120, 150], engine, replace(engine, name="twin"), battery)
    one, three, other = drawn(supplied, 9), drawn(supplied, 9, threads=3), drawn(supplied, 9, 2)
    assert one.summary == three.summary != other.summary
    assert all(table.equals(three.tables[name]) for name, table in one.tables.items())
