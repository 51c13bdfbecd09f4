"""What release 0.2.0 added to format 1, as it wrote it, must always open."""

import json
import shutil
from pathlib import Path

import pytest

import islandplan
from islandplan.analysis.audit import audit
from islandplan.results import stress_tests
from islandplan.study.returns import returns_of
from tests.villages import command

FROZEN = Path(__file__).parents[1] / "frozen" / "format-1-release-0.2.0"
COSTS = {"valley": 671_540, "stages": 760_376}
RESULTS = COSTS | {
    "ahead": 682_216,
    "valley/sweeps/v1/points/12-4370fa5daa": 671_540,
    "valley/sweeps/v1/points/80-a848861eae": 782_739,
}


@pytest.fixture
def frozen(tmp_path):
    return Path(shutil.copytree(FROZEN, tmp_path / "f"))


@pytest.mark.parametrize("name", COSTS)
def test_the_package_means_what_it_did(frozen, name):
    assert islandplan.validate(frozen / name) == []
    then = islandplan.open_results(frozen / name).summary
    now = islandplan.solve(frozen / name, gap=0, force=True, threads=1).summary
    assert now["total_cost"] == pytest.approx(COSTS[name], abs=1)
    assert now.keys() >= then.keys()
    # The owner's figures were corrected since: this base case builds, and now gets a loan too.
    for key in ("npv", "irr", "payback_years") if name == "stages" else ():
        assert now["finance"][key] == pytest.approx(then["finance"][key], rel=1e-4)


@pytest.mark.parametrize("name", COSTS)
def test_the_workbook_gives_the_same_package(frozen, name):
    command("init", frozen / "back", "--from", frozen / f"{name}.xlsx")
    back, first = (islandplan.load(frozen / folder).system for folder in ("back", name))
    assert (back.settings, list(back.components())) == (first.settings, list(first.components()))
    assert {k: list(v) for k, v in back.series.items()} == {
        k: list(v) for k, v in first.series.items()
    }


@pytest.mark.parametrize("name", RESULTS)
def test_the_results_are_current_whole_and_pass_the_audit(frozen, name):
    results = islandplan.open_results(frozen / name)
    assert (results.stale, results.warnings, results.is_intact()) == (False, (), True)
    assert all(len(results.table(table)) for table in results.table_names)
    assert results.costs["cost_per_year"].sum() == pytest.approx(RESULTS[name], abs=1)
    assert audit(results.system, results.plan) == []


def test_the_stress_tests_are_whole_and_found_beside_their_plan(frozen):
    years, loss = tests = stress_tests.tests_of(islandplan.open_results(frozen / "valley"))
    assert all(t.is_intact() and all(len(t.table(name)) for name in t.table_names) for t in tests)
    assert years.summary["loss_of_load_h"] == pytest.approx(128, abs=0.5)
    assert (loss.lost, loss.summary["survival"]["survived_share"]) == (("diesel",), 0.25)


def test_every_command_that_reads_them_reads_them(frozen):
    valley, stages, sweep = frozen / "valley", frozen / "stages", frozen / "valley/sweeps/v1"
    assert "682,216" in command("compare", valley, frozen / "ahead").stdout
    assert "782,739" in command("compare", sweep).stdout
    assert "760,376" in command("history", stages).stdout
    bought = command("query", stages, "select round(sum(investment)) from stages").stdout
    assert "1,900,000" in bought
    assert "dam" in command("explain", valley, "--at", "2030-06-30T21:00").stdout
    assert "new engine" in command("explain", stages, "--at", "2033-12-15").stdout
    lost = command("stress", valley, "--lose", "diesel", "--for", "12h", "--force", "--json")
    assert json.loads(lost.stdout)["survival"]["survived_share"] == 0.25
    for target, figure in ((valley, "12,070"), (stages, "760,376"), (sweep, "782,739")):
        command("report", target, "--out", page := frozen / f"{target.name}.html")
        assert figure in page.read_text(encoding="utf-8")
    again = islandplan.solve(valley, sizes_from=valley / "results/v1", gap=0, threads=1)
    assert again.summary["total_cost"] == pytest.approx(COSTS["valley"], abs=1)


def test_returns_in_cash_are_worked_out_of_what_was_written(frozen):
    then = islandplan.open_results(frozen / "stages")
    now = islandplan.solve(frozen / "stages", gap=0, force=True, threads=1)
    assert returns_of(then).npv == pytest.approx(now.summary["finance"]["cash_npv"], rel=1e-4)
    assert "An earlier release worked out the owner's figures" in islandplan.compare(then).notes[-1]
