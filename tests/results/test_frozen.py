"""A format-1 package and its results, as the first release wrote them, must always open."""

import shutil
from pathlib import Path

import pytest

import islandplan
from islandplan.analysis.audit import audit
from tests.villages import command

COSTS = {"island": 589_335, "variant": 799_262}


@pytest.fixture
def frozen(tmp_path):
    return Path(shutil.copytree(Path(__file__).parents[1] / "frozen" / "format-1", tmp_path / "f"))


@pytest.mark.parametrize("name", COSTS)
def test_the_package_means_what_it_did(frozen, name):
    assert [p for p in islandplan.validate(frozen / name) if p.severity == "error"] == []
    results = islandplan.solve(frozen / name, gap=0, force=True)
    assert results.summary["total_cost"] == pytest.approx(COSTS[name], abs=1)


def test_the_results_are_current_whole_and_pass_the_audit(frozen):
    results = islandplan.open_results(frozen / "island")
    assert (results.version, results.warnings, results.is_intact()) == (1, (), True)
    assert all(len(results.table(name)) for name in results.table_names)
    assert results.costs["cost_per_year"].sum() == pytest.approx(COSTS["island"], abs=1)
    assert audit(results.system, results.plan) == []


def test_every_command_that_reads_results_reads_them(frozen):
    island = frozen / "island"
    assert "589,335" in command("compare", island).stdout
    assert "589,335" in command("history", island).stdout
    assert "589,335" in command("query", island, "select round(total_cost) from summary").stdout
    assert "new engine" in command("explain", island, "--at", "2030-06-01T20:00").stdout
    command("report", island, "--out", frozen / "report.html")
    assert "589,335" in (frozen / "report.html").read_text(encoding="utf-8")


def test_a_sweep_and_a_life_open_whole(frozen):
    life = islandplan.open_results(frozen / "life")
    assert life.is_intact() and all(len(life.table(name)) for name in life.table_names)
    assert audit(life.system, life.plan) == []
    assert command("compare", frozen / "sweep").stdout.count("164,107") == 2
    for name, figure in (("life", "88,899</strong> EUR"), ("sweep", "164,107")):
        command("report", frozen / name, "--out", page := frozen / f"{name}.html")
        assert figure in page.read_text(encoding="utf-8")
    command("report", frozen / "life", "--out", frozen / "life.xlsx")
    refusal = command("solve", frozen / "island", "--out", frozen / "life", code=2).stderr
    assert "another release" in " ".join(refusal.split())
