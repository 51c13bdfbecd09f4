"""`stress` as a planner runs it: what it prints, writes and refuses."""

import json
import shutil
import signal
import sys
import threading
from itertools import count
from pathlib import Path

import frictionless
import pytest

import islandplan
from islandplan.operate.outages import stepping
from islandplan.report.page import Chart
from islandplan.report.writing import page_of
from tests import processes
from tests.planner import SHARED, needs_shared
from tests.processes import Child
from tests.villages import DIESEL, PV, command, contents, solved, village

FAILING = DIESEL | {"forced_outage_rate": 0.1, "repair_h": 24}
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX limits")


@pytest.fixture
def island(tmp_path):
    folder = village(tmp_path / "village", tables={"generators": [FAILING, PV]})
    assert "only `islandplan stress` reads" in command("solve", folder).stderr
    return folder


def stressed(*arguments):
    return json.loads(command("stress", *arguments, "--json").stdout)


@needs_shared
def test_the_ieee_test_system_gives_its_published_figures(tmp_path):
    case = shutil.copytree(SHARED.parent / "cases" / "ieee-rts-79", tmp_path / "ieee")
    solved(case)
    found = stressed(case, "--years", 3000)
    for name, in_8736_h in (("loss_of_load_h", 9.394), ("unserved_kwh", 1_176_000)):
        assert found[name] == pytest.approx(in_8736_h * 8760 / 8736, abs=3 * found[f"{name}_error"])
        assert found[f"{name}_error"] < 0.06 * in_8736_h


def test_it_writes_a_valid_package_beside_the_results_and_leaves_them_alone(island):
    before = contents(island / "results" / "v1")
    found = stressed(island)
    assert found["loss_of_load_h"] == pytest.approx(438, abs=4 * found["loss_of_load_h_error"])
    assert Path(found["results"]) == island / "results" / "v1-stress" / "v1"
    assert stressed(island)["results"] == found["results"]
    lost = stressed(island, "--lose", "oil", "--for", "12h")
    assert lost["survival"] | {"worst_start": ""} == {
        "survived_share": 0.25,
        "least_h": 0,
        "median_h": 3,
        "worst_start": "",
    }
    for test in (found, lost):
        assert frictionless.validate(Path(test["results"]) / "datapackage.json").valid
    assert contents(island / "results" / "v1") == before
    assert solved(island)["results"].endswith("v1") and "v1" in command("history", island).stdout


def test_the_report_has_both_tests_and_none_of_another_plan(island, tmp_path):
    def charts(*targets):
        sections = page_of(targets)[0].sections
        return {b.name for section in sections for b in section.blocks if isinstance(b, Chart)}

    assert "diesel" in command("stress", island, "--years", 20).stdout
    said = command("stress", island, "--lose", "diesel", "--out", tmp_path / "lost").stdout
    assert "load is lost at once" in " ".join(said.split())
    assert {"lost-load", "causes", "survival-0"} <= charts(island, tmp_path / "lost")
    shutil.rmtree(island / "results" / "v1")
    solved(island, "--set", "generators.diesel.capacity_kw=300")
    assert "lost-load" not in charts(island / "results" / "v1")


def test_without_rates_it_says_what_to_fill_and_writes_nothing(tmp_path):
    solved(plain := village(tmp_path / "plain"))
    said = " ".join(command("stress", plain, code=1).stderr.split())
    assert "forced_outage_rate" in said and "repair_h" in said and "diesel engine 0.05 48" in said
    assert [folder.name for folder in (plain / "results").iterdir()] == ["v1"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--years", 0), "--years is 0"),
        (("--for", "3h"), "Add --lose"),
        (("--lose", "oil", "--seed", 2), "--seed does not apply"),
        (("--lose", "oil", "--for", "soon"), "--for is soon"),
        (("--out", "results/v1/inside"), "never writes into results"),
        (("--out", ".", "--force"), "stress did not write"),
    ],
)
def test_wrong_usage_is_named(island, monkeypatch, flags, said):
    monkeypatch.chdir(island)
    assert said in " ".join(command("stress", island, *flags, code=2).stderr.split())


def test_a_stop_keeps_the_years_done_and_is_not_taken_for_a_whole_test(island, monkeypatch):
    monkeypatch.setattr(stepping, "_BATCH_CELLS", 1e6)
    stop = threading.Event()
    cut = islandplan.stress(
        island, years=500, threads=1, stop=stop, on_progress=lambda done, _: done and stop.set()
    )
    assert cut.summary["status"] == "interrupted" and 0 < cut.summary["years"] < 500
    so_many = islandplan.stress(island, years=cut.summary["years"])
    assert cut.summary["unserved_kwh"] == so_many.summary["unserved_kwh"]
    assert islandplan.stress(island, years=500).summary["years"] == 500


@needs_posix
def test_a_kill_at_any_moment_leaves_no_half_test(island):
    before, home = contents(island / "results" / "v1"), island / "results" / "v1-stress"
    for moment in count(1, 3):
        kill = (processes.killed_at, moment, island)
        child = Child("stress", island, "--years", 2, before=kill).finish()
        assert contents(island / "results" / "v1") == before
        assert all(islandplan.StressTest(folder).is_intact() for folder in home.glob("[!.]*"))
        if child.code != -signal.SIGKILL:
            break
    assert child.code == 0 and moment > 8 and (home / "v1").is_dir()


@needs_posix
def test_a_full_disk_changes_nothing(island):
    before = contents(island), sorted(island.rglob("*"))
    child = Child("stress", island, "--years", 2, before=(processes.with_files_up_to, 900)).finish()
    assert child.code == 1 and "Free some space" in " ".join(child.stderr.split())
    assert (contents(island), sorted(island.rglob("*"))) == before
