"""`explain` on plans whose reasons are known by construction."""

import json

import numpy as np
import pytest

from islandplan.operate.rules import simulate
from islandplan.study.explain import explain
from islandplan.system.demand import Load
from islandplan.system.errors import Infeasible, WrongUsage
from islandplan.system.generators import Generator
from islandplan.system.grid import Bus, Interconnector, Line, Reserve
from islandplan.system.plan import Options, Plan
from tests.islands import island
from tests.operate.rules.test_rules import PV, battery, engine
from tests.operate.rules.test_rules_random import random_case
from tests.villages import DIESEL, command, village

SUN = {"series": {"sun": [1]}}


def explained(system, hour=0, plan=None):
    plan = plan or simulate(system, Options(method="load-following"))
    return explain(system, plan, f"2030-01-01T{hour:02}:00")


def causes(explanation):
    return {unit: [why.cause for why in reasons] for unit, reasons in explanation.why_on.items()}


def planned(system, **columns):
    """An optimiser's plan, written down: a simulation's with some columns replaced."""
    run = simulate(system, Options(method="load-following"))
    given = {name.replace("__", "."): np.array(values, float) for name, values in columns.items()}
    return Plan(sizes=run.sizes, dispatch={**run.dispatch, **given}, status="optimal", total_cost=0)


def test_a_unit_is_on_for_the_load_that_the_others_cannot_carry():
    why_on = explained(island([150], engine("a"), engine("b"))).why_on
    assert [(why.cause, why.short_kw) for why in why_on["b"]] == [("load", pytest.approx(50))]


def test_the_reserve_that_needs_a_unit_is_named_and_no_other():
    rules = Reserve(name="spin", fixed_kw=40), Reserve(name="slow", fixed_kw=5)
    seen = explained(island([70], engine("a"), engine("b"), *rules))
    (why,) = seen.why_on["b"]
    assert (why.cause, why.short_kw) == ("reserve spin", pytest.approx(10, abs=0.01))
    assert (seen.rules[0].limit, seen.rules[0].value, seen.rules[0].status) == (40, 130, "spare")


def test_the_worst_loss_is_named():
    fleet = engine("large", 200, variable_cost_per_kwh=0.1), engine("a"), engine("b")
    seen = explained(island([170], *fleet, Reserve(name="trip", largest_unit_share=1)))
    assert seen.rules[0].worst_loss == "large"
    assert causes(seen)["a"] == ["reserve trip"]


@pytest.mark.parametrize(
    ("setting", "value", "status"),
    [
        ("min_units_on", 1, "binds"),
        ("min_inertia_kws", 150, "spare"),
        ("min_thermal_share", 0.6, "binds"),
    ],
)
def test_a_rule_of_security_keeps_a_unit_on_in_the_sun(setting, value, status):
    seen = explained(island([100], engine(inertia_s=2), PV, **SUN, **{setting: value}))
    assert causes(seen) == {"diesel": [setting]}
    assert [(rule.name, rule.status) for rule in seen.rules] == [(setting, status)]


def test_a_cap_on_pv_keeps_a_unit_on():
    seen = explained(island([100], engine(), PV, **SUN, max_pv_wind_share=0.5))
    assert causes(seen) == {"diesel": ["max_pv_wind_share"]}
    assert (seen.rules[0].status, seen.parts[1].state) == ("binds", "50 kW curtailed")


def test_minimum_time_must_run_and_ramp_are_told_apart():
    sun = {"series": {"sun": [0, 1]}}
    for columns, cause in (
        ({"min_up_h": 2, "initial_status_h": -1}, "min_up_h"),
        ({"must_run": True}, "must_run"),
        ({"ramp_down_kw_per_h": 20}, "ramp_down_kw_per_h"),
    ):
        seen = explained(island([90, 90], engine(**columns), PV, **sun), 1)
        assert causes(seen) == {"diesel": [cause]}
    assert seen.parts[0].limits == ["ramp down"]


def test_hours_before_the_horizon_count_toward_the_minimum_time():
    seen = explained(island([90], engine(min_up_h=3, initial_status_h=1), PV, **SUN))
    assert "has run 1 h of its minimum time of 3 h" in seen.why_on["diesel"][0].detail


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"start_cost": 50}, "start_cost"), ({"min_down_h": 2}, "min_down_h"), ({}, "cost")],
)
def test_a_unit_kept_on_through_a_lull(columns, cause):
    system = island([90] * 3, engine(**columns), PV, series={"sun": [0, 1, 0]})
    plan = planned(
        system,
        diesel__on=[1, 1, 1],
        diesel__output_kw=[90, 30, 90],
        pv__output_kw=[0, 60, 0],
        main__unserved_kw=[0, 0, 0],
    )
    assert causes(explained(system, 1, plan)) == {"diesel": [cause]}


def test_storage_that_could_stand_in_is_told_from_storage_that_could_not():
    for soc, said in ((1, "unless storage left its plan"), (0.2, "even with storage's help")):
        system = island([50], engine(), battery(initial_soc=soc))
        plan = planned(
            system,
            diesel__on=[1],
            diesel__output_kw=[50],
            battery__discharge_kw=[0],
            battery__stored_kwh=[100 * soc],
        )
        (why,) = explained(system, 0, plan).why_on["diesel"]
        assert why.detail.endswith(said)
        assert why.short_kw == pytest.approx(50 if soc == 1 else 30)


def test_a_full_line_is_a_limit_and_keeps_the_far_unit_on():
    line = Line(name="link", from_bus="b", to_bus="a", capacity_kw=40)
    cheap = Generator(name="hydro", kind="hydro", capacity_kw=500, bus="a")
    town = Load(name="town", bus="b", profile="load_kw")
    seen = explained(island([90], Bus(name="a"), Bus(name="b"), line, cheap, engine(bus="b"), town))
    assert seen.why_on["diesel"][0].short_kw == pytest.approx(50)
    assert (seen.parts[-1].state, seen.parts[-1].limits) == ("from a to b", ["capacity"])


def test_the_limits_of_each_part():
    cable = Interconnector(name="cable", import_kw=10, import_price_per_kwh=0.1)
    seen = explained(island([200], engine(), battery(energy_kwh=20), cable))
    assert [(part.name, round(part.power_kw), part.limits) for part in seen.parts] == [
        ("diesel", 100, ["capacity"]),
        ("battery", 20, ["empty"]),
        ("cable", 10, ["import rating"]),
        ("load", -200, []),
        ("main", 70, []),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_any_step_balances_and_every_running_unit_has_a_reason(seed):
    system, options = random_case(seed)
    try:
        plan = simulate(system, options)
    except Infeasible:
        pytest.skip("the rule cannot run this island")
    for t in (0, 13, 29):
        seen = explain(system, plan, system.horizon.times[t].isoformat())
        net_kw = sum(part.power_kw for part in seen.parts if part.table != "lines")
        assert abs(net_kw) < 1e-5 * system.bus_load_kw().max()
        running = [unit.name for unit in system.units if plan.dispatch[f"{unit.name}.on"][t]]
        assert [name for name, why in seen.why_on.items() if why] == running


@pytest.mark.parametrize(
    ("start", "at", "said"),
    [
        ("2030-10-27", "tea time", "year first"),
        ("2030-10-27", "2030-10-27T05:00", "begin from 2030-10-27 00:00 to 2030-10-27 04:00"),
        ("2030-10-27", "0001-01-01", "begin from"),
        ("2030-10-27", "2030-10-27T02:30", r"02:30\+02:00 or 2030-10-27T02:30\+01:00"),
        ("2030-03-31", "2030-03-31T02:30", "skip"),
    ],
)
def test_a_time_that_is_no_step_is_refused(start, at, said):
    system = island([50] * 6, engine(), start=start, timezone="Europe/Paris")
    with pytest.raises(WrongUsage, match=said):
        explain(system, simulate(system, Options(method="load-following")), at)


def test_the_command_explains_the_step_that_holds_the_time(tmp_path):
    unit = DIESEL | {"name": "[red]", "min_load": 0.3}
    folder = village(tmp_path / "v", series={"load_kw": [100, 70]}, tables={"generators": [unit]})
    assert "no results yet" in command("explain", folder, "--at", "2030-01-01", code=1).stderr
    command("solve", folder, "--method", "load-following")
    text = command("explain", folder, "--at", "2030-01-01 07:15").stdout
    assert "v v1: the 6 h from Tuesday 2030-01-01 06:00" in text
    assert "[red]\n  load: 70 kW would be missing without it." in text
    data = json.loads(command("explain", folder, "--at", "2030-01-01T03:00+01:00", "--json").stdout)
    assert data["time"] == "2030-01-01T00:00:00+00:00"
    assert data["why_on"]["[red]"][0]["short_kw"] == pytest.approx(100)
    command("explain", folder, "--at", "2031-01-01", code=2)
