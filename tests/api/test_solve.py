"""From a scenario and its options to an audited plan."""

import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

import islandplan
from islandplan.api.job import prepare
from islandplan.api.request import Request
from islandplan.api.running import run
from islandplan.optimise import optimise
from islandplan.system.errors import InvalidInput, WrongUsage
from tests.villages import COST, DIESEL, OIL, PV, command, edit, village


@pytest.fixture
def island(tmp_path):
    return village(tmp_path / "island")


def yearly(folder, *sun, **settings):
    """Whole years from 2029 in steps of a day, each with the same share of sun throughout."""
    series = {"load_kw": [100] * 365 * len(sun), "sun": [s for s in sun for _ in range(365)]}
    return village(folder, series=series, start="2029-01-01", step="24h", **settings)


def test_the_library_loads_validates_solves_and_compares(island):
    assert [problem for problem in islandplan.validate(island) if problem.severity == "error"] == []
    scenario = islandplan.load(island, set={"fuels.oil.price_per_unit": 2})
    dear, cheap = islandplan.solve(scenario), islandplan.solve(str(island))
    assert cheap.summary["total_cost"] == pytest.approx(COST)
    assert cheap.capacities.set_index("name")["added"]["pv"] == pytest.approx(100)
    assert cheap.costs["cost_per_year"].sum() == pytest.approx(COST)
    table = islandplan.compare(cheap, dear).table
    assert table["cost_difference"].tolist() == pytest.approx([0, 109_500])


def test_solve_stays_the_function_whatever_is_imported_first():
    code = (
        "import sys, islandplan.optimise.optimise, islandplan; assert callable(islandplan.solve);"
        "from islandplan import solve; assert callable(solve)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_job_and_its_draft_can_cross_to_another_machine(island):
    job = pickle.loads(pickle.dumps(prepare(island, (), Request())))
    island.rename(island.with_name("gone"))
    assert pickle.loads(pickle.dumps(run(job))).summary["total_cost"] == pytest.approx(COST)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mlip"}, "Did you mean milp"),
        ({"gap": 2.0}, "0.02 is 2 %"),
        ({"gap": float("nan")}, "--gap is nan"),
        ({"time_limit": 0}, "above 0"),
        ({"threads": 0}, "1 or more"),
        ({"set_point": 0.8}, "does not apply to --method auto"),
        ({"method": "dp", "dp_rank_at": 0.5}, "--dp-states priority"),
        ({"start": "01/07/2030"}, "year first"),
        ({"step": "3"}, "such as 30min or 3h"),
        ({"each_year": True}, "two years or more"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(island, options, message):
    with pytest.raises(WrongUsage, match=message):
        islandplan.solve(island, **options)
    assert not (island / "results").exists()


def test_from_and_to_cut_the_horizon_on_the_islands_clock(tmp_path):
    series = {"load_kw": [10, 20, 30, 40, 50, 60], "sun": [0] * 6}
    island = village(tmp_path / "island", series=series, step="1h", timezone="Europe/Paris")
    results = islandplan.solve(island, start="2030-01-01T02:00", end="2030-01-01T04:00")
    assert results.dispatch["diesel.output_kw"].tolist() == pytest.approx([20, 30])
    assert "less than a year" in results.notes[0]
    with pytest.raises(InvalidInput, match="No step lies between"):
        islandplan.solve(island, start="2031")


def test_a_coarser_step_averages_the_series_and_says_so(island):
    results = islandplan.solve(island, step="12h")
    # Half a day's sun in each step: 200 kW of PV now seem to cover the nights too.
    assert results.summary["total_cost"] == pytest.approx(20_000)
    assert any("average out" in note for note in results.notes)


def test_returns_are_measured_against_the_island_with_nothing_added(tmp_path):
    island = yearly(tmp_path / "island", 0.5, project_years=10)
    results = islandplan.solve(island)
    finance = results.summary["finance"]
    assert finance["base_total_cost"] == pytest.approx(219_000)
    assert finance["npv"] == pytest.approx(10 * 219_000 - 200_000)
    assert results.table("cash_flow")["net"].tolist() == pytest.approx([-200_000] + [219_000] * 10)
    assert "NPV 1,990,000 EUR over 10 years" in command("solve", island).stdout


def test_a_named_base_case_is_solved_and_can_make_results_stale(tmp_path):
    today = {"generators": [DIESEL], "fuels": [OIL | {"price_per_unit": 2}]}
    base = yearly(tmp_path / "today", 0.5, tables=today)
    island = yearly(tmp_path / "island", 0.5, project_years=10, base_case="../today")
    assert islandplan.solve(island).summary["finance"]["base_total_cost"] == pytest.approx(438_000)
    edit(base / "fuels.csv", "L,2,", "L,3,")
    assert islandplan.open_results(island).stale
    assert islandplan.solve(island).summary["finance"]["base_total_cost"] == pytest.approx(657_000)


def test_a_base_case_that_cannot_run_costs_the_returns_and_not_the_plan(tmp_path):
    tables = {"generators": [DIESEL | {"capacity_kw": 50}, PV]}
    island = yearly(
        tmp_path / "island", 0.5, tables=tables, project_years=10, unserved_cost_per_kwh=None
    )
    results = islandplan.solve(island)
    assert "finance" not in results.summary
    (note,) = (note for note in results.notes if "no returns to give" in note)
    assert "price load not served" in note and "supply is short" in note


def test_a_base_case_that_fails_for_another_reason_says_which(tmp_path):
    water = {"name": "water", "kwh_per_m3": 3, "demand_profile": "sun", "max_capacity_m3_per_h": 5}
    tables = {"desalination": [water | {"capex_per_m3_per_h": 0}]}
    results = islandplan.solve(yearly(tmp_path / "island", 0.5, tables=tables, project_years=10))
    (note,) = (note for note in results.notes if "no returns to give" in note)
    assert "water:" in note and "price load not served" not in note


def test_each_year_gives_its_own_optimum_beside_the_common_one(tmp_path):
    island = yearly(tmp_path / "island", 0.5, 0.25, year_weights="equal")
    table = islandplan.solve(island, each_year=True).table("year_optima").set_index("year")
    assert table["pv.capacity_kw"].to_dict() == pytest.approx(
        {"all": 400, "2029": 200, "2030": 400}
    )
    assert "pv 200 to 400 kW, against 400" in command("solve", island, "--each-year").stdout


def test_a_slice_of_weighted_years_scales_their_weights(tmp_path):
    weights = {"2029": 0.5, "2030": 0.125, "2031": 0.375}
    island = yearly(tmp_path / "island", 1, 1, 0, year_weights=weights)
    years = islandplan.solve(island, start="2030").table("years")
    assert years["weight"].tolist() == pytest.approx([0.25, 0.75])


def test_a_plan_that_fails_its_audit_is_not_written(island, monkeypatch):
    honest = optimise.optimise

    def forgets_the_nights(system, options, **others):
        plan = honest(system, options, **others)
        idle = {"diesel.output_kw": plan.dispatch["diesel.output_kw"] * 0}
        return replace(plan, dispatch={**plan.dispatch, **idle})

    monkeypatch.setattr(optimise, "optimise", forgets_the_nights)
    assert "failed its audit" in command("solve", island, code=5).stderr
    assert not (island / "results").exists()


def test_an_infeasible_system_writes_nothing(island):
    weak = ("--set", "generators.diesel.capacity_kw=50", "--set", "unserved_cost_per_kwh=null")
    assert command("solve", island, *weak, "--json", code=3).stdout == ""
    assert not (island / "results").exists()


@pytest.mark.parametrize(
    ("target", "best"),
    [("min_renewable_share=0.9", "0.5"), ("co2_cap_kg_per_year=1000", "219,000")],
)
def test_a_target_out_of_reach_is_named_with_the_best_that_can_be_reached(island, target, best):
    strict = ("--set", "unserved_cost_per_kwh=null", "--set", target)
    message = command("solve", island, *strict, code=3).stderr
    assert target.partition("=")[0] in message and f"reached is {best}" in message


@pytest.mark.parametrize(
    "target",
    [
        {"co2_cap_kg_per_year": 200_000},
        {"min_renewable_share": 0.6},
        {"objective": "co2", "cost_limit_per_year": 200_000},
    ],
)
def test_a_target_that_is_met_by_leaving_load_unserved_is_called_so(island, target):
    results = islandplan.solve(island, set=target)
    assert results.summary["unserved_kwh"] > 1
    assert any("unserved_cost_per_kwh=null" in note for note in results.notes)
