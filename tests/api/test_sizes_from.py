"""A plan's sizes, run on other prices, steps and methods."""

import pytest

import islandplan
from islandplan.system.plan import RULES
from tests.villages import COST, DIESEL, PV, command, solved, village

CABLES = [
    {"name": n, "import_kw": 40, "import_price_per_kwh": 0.1, "build_cost": cost}
    | {"lifetime_years": 10, "fixed_om_per_year": 100}
    for n, cost in (("cheap", 1000), ("dear", 1e7))
]


@pytest.fixture
def island(tmp_path):
    solved(folder := village(tmp_path / "village"), "--out", tmp_path / "plan")
    return folder


def said(*words, code):
    return " ".join(command("solve", *words, code=code).stderr.split())


@pytest.mark.parametrize("method", ["auto", "milp", "dp", *RULES, "look-ahead"])
def test_additions_stay_and_pay_their_annuity_whatever_they_cost_now(island, tmp_path, method):
    dear_pv = ("--set", "generators.pv.capex_per_kw=50000")
    found = solved(island, *dear_pv, "--sizes-from", tmp_path / "plan", "--method", method)
    assert found["capacities"]["pv"]["capacity_kw"] == pytest.approx(100)
    assert found["total_cost"] == pytest.approx(COST + 100 * 4900)
    assert found["investment"] == pytest.approx(5e6)


def test_a_rule_runs_whole_engines_stores_and_the_cables_that_were_built(tmp_path):
    engines = DIESEL | {"capacity_kw": 0, "max_capacity_kw": 120, "unit_kw": 30, "min_load": 0.1}
    battery = {"name": "battery", "max_energy_kwh": 120, "max_power_kw": 50, "initial_soc": 0}
    paid = {"capex_per_kw": 10, "lifetime_years": 10}
    tables = {
        "generators": [engines | paid, PV],
        "storage": [battery | paid | {"capex_per_kwh": 10}],
        "interconnectors": CABLES,
    }
    series = {"load_kw": [100] * 4, "sun": [1, 1, 0, 0]}
    best = islandplan.solve(folder := village(tmp_path / "v", tables=tables, series=series), gap=0)
    ruled = islandplan.solve(folder, sizes_from=best, method="load-following")
    assert [best.summary["capacities"][c["name"]]["built"] for c in CABLES] == [1, 0]
    assert best.summary["capacities"]["battery"]["energy_kwh"] == pytest.approx(120)
    for figure in ("capital_cost", "fixed_om_cost"):
        assert ruled.summary[figure] == pytest.approx(best.summary[figure])
    assert any("would save" in note for note in islandplan.compare(ruled, best).notes)
    assert "diesel" in command("explain", ruled.folder, "--at", "2030-01-01T18:00").stdout


def test_a_plan_in_git_needs_no_parquet_file(island, tmp_path):
    for file in (tmp_path / "plan").glob("*.parquet"):
        file.unlink()
    cheap = ("--set", "fuels.oil.price_per_unit=0")
    assert solved(island, *cheap, "--sizes-from", tmp_path / "plan")["total_cost"] == 10_000


def test_other_sizes_make_another_version(island, tmp_path):
    first = solved(island, "--sizes-from", tmp_path / "plan")
    assert solved(island, "--sizes-from", tmp_path / "plan")["results"] == first["results"]
    solved(island, "--set=generators.pv.max_capacity_kw=60", "--out", tmp_path / "plan", "--force")
    second = solved(island, "--sizes-from", tmp_path / "plan")
    assert second["capacities"]["pv"]["capacity_kw"] == pytest.approx(60)


def test_parts_that_only_one_side_has_are_named(island, tmp_path):
    other = village(tmp_path / "other", tables={"generators": [DIESEL, PV | {"name": "roofs"}]})
    found = solved(other, "--sizes-from", tmp_path / "plan")
    assert found["capacities"]["roofs"]["capacity_kw"] == 0
    assert "no size for roofs" in found["notes"][0] and "also has pv" in found["notes"][1]
    strange = village(tmp_path / "strange", tables={"generators": [DIESEL | {"name": "gas"}]})
    assert "share none" in said(strange, "--sizes-from", tmp_path / "plan", code=1)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("generators.pv.max_capacity_kw=50", "pv.capacity_kw: size is above its maximum by 50"),
        ("generators.pv.unit_kw=30", "whole number of units"),
        ("generators.pv.capacity_kw=150", "less of pv.capacity_kw"),
        ("capital_budget=1000", "capital_budget: is overspent"),
    ],
)
def test_sizes_that_the_scenario_does_not_allow_are_refused(island, tmp_path, change, named):
    flags = ("--sizes-from", tmp_path / "plan", "--method", "load-following")
    assert named in said(island, "--set", change, *flags, code=1)


def test_stages_are_followed_in_a_solve_in_stress_and_in_a_simulation(tmp_path):
    late = PV | {"earliest_year": 2031}
    failing = DIESEL | {"forced_outage_rate": 0.1, "repair_h": 48}
    folder = village(
        tmp_path / "staged",
        series={"load_kw": [100] * 365, "sun": [1] * 365},
        step="24h",
        tables={"generators": [failing, late]},
        project_years=2,
        investment_years=[2030, 2031],
    )
    plan = islandplan.solve(folder)
    again = solved(folder, "--set", "fuels.oil.price_per_unit=0", "--sizes-from", plan.folder)
    assert [stage["investment"] for stage in again["stages"]] == pytest.approx([0, 100_000])
    lost_h = islandplan.stress(plan, years=200).table("years")["loss_of_load_h"]
    assert lost_h.tolist() == pytest.approx([876, 0], rel=0.1)
    for method in ("load-following", "look-ahead"):
        run = solved(folder, "--sizes-from", plan.folder, "--method", method)
        assert run["total_cost"] == pytest.approx(plan.summary["total_cost"])


def test_a_forecast_in_a_file_is_read_in_its_own_unit_and_scaled_with_its_series(tmp_path):
    battery = {"name": "b", "energy_kwh": 700, "power_kw": 200, "initial_soc": 0}
    tables = {"generators": [DIESEL], "storage": [battery | {"charge_efficiency": 0.99}]}
    series = {"load_kw": [50, 50, 50, 150], "load_mw_forecast": [0.05, 0.05, 0.05, 0.15]}
    folder = village(tmp_path / "v", series=series, tables=tables)
    flags = ("--method", "look-ahead", "--set", "load_margin=1")
    assert solved(folder, *flags)["unserved_kwh"] == pytest.approx(0, abs=1e-3)
    blind = village(tmp_path / "w", series={"load_kw": series["load_kw"]}, tables=tables)
    assert solved(blind, *flags)["unserved_kwh"] == pytest.approx(600 * 365)


def test_compare_sets_rule_look_ahead_and_optimum_side_by_side(island, tmp_path):
    for method in ("look-ahead", "load-following"):
        flags = ("--sizes-from", tmp_path / "plan", "--method", method)
        shown = command("solve", island, *flags, "--out", tmp_path / method).stdout
        assert "+100 kW" in shown and f"Simulated by {method}" in shown
    folders = (tmp_path / name for name in ("load-following", "look-ahead", "plan"))
    shown = " ".join(command("compare", *folders).stdout.split())
    assert "against look-ahead" in shown and "against load-following" in shown


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--forecast", "perfect"), "--forecast does not apply to --method auto"),
        (("--method", "look-ahead", "--set-point", 0.5), "--set-point does not apply"),
        (("--method", "look-ahead", "--replan", "2d"), "a plan reaches only 24 h"),
        (("--method", "look-ahead", "--look-ahead", "far"), "--look-ahead is far"),
        (("--method", "look-ahead", "--forecast", "best"), "persistence or perfect"),
    ],
)
def test_the_options_of_look_ahead_are_checked(tmp_path, flags, named):
    assert named in said(village(tmp_path / "village"), *flags, code=2)
