"""Real processes that race, are killed, or cannot write."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import pytest

import islandplan
from tests import processes
from tests.processes import Child
from tests.villages import COST, contents, solved, village

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX limits")
FROZEN = Path(__file__).parents[1] / "frozen" / "format-1" / "island"
DEARER = ("--set", "fuels.oil.price_per_unit=2")


@pytest.fixture
def island(tmp_path):
    return village(tmp_path / "island")


def visible(folder):
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))


def cost_if_whole(folder):
    results = islandplan.open_results(folder)
    assert results.is_intact()
    return round(results.summary["total_cost"])


def at_once(number, island, *flags):
    before = (processes.all_at_once, processes.context().Barrier(number), island.parent)
    children = [Child("solve", island, "--json", *flags, before=before) for _ in range(number)]
    assert [child.finish().code for child in children] == [0] * number, children[0].stderr
    return {json.loads(child.stdout)["results"] for child in children}


def test_twenty_solves_at_once_give_twenty_whole_versions(island):
    folders = {island / "results" / f"v{number}" for number in range(1, 21)}
    assert at_once(20, island, "--force") == set(map(str, folders))
    assert set((island / "results").iterdir()) == folders
    for folder in folders:
        assert cost_if_whole(folder) == COST
        assert "v" + islandplan.open_results(folder).descriptor["version"] == folder.name


def test_solves_at_once_without_force_share_one_version(island):
    assert at_once(3, island) == {str(island / "results" / "v1")}
    assert len(list((island / "results").iterdir())) == 1


def test_solves_at_once_onto_one_out_leave_one_whole_package(island, tmp_path):
    at_once(3, island, "--force", "--out", tmp_path / "out")
    assert cost_if_whole(tmp_path / "out") == COST
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["island", "out"]


def test_other_processes_write_the_same_bytes(tmp_path):
    """Each has its own hash seed and folder."""
    written = []
    for number in ("1", "2"):
        island = shutil.copytree(FROZEN, tmp_path / number / "island")
        words = [sys.executable, "-m", "islandplan_cli", "solve", island, "--force"]
        environment = os.environ | {"PYTHONHASHSEED": number}
        subprocess.run(words, env=environment, check=True, capture_output=True)
        written.append(contents(island / "results" / "v2"))
    assert written[0] == written[1] != {}


def kills(folder, *arguments):
    """Kill the command at one change of the disk after another, until it gets through."""
    for moment in count(1):
        child = Child(*arguments, before=(processes.killed_at, moment, folder)).finish()
        if child.code == 0:
            assert moment > 10
            return
        assert child.code == -signal.SIGKILL, child.stderr
        yield


def test_a_kill_at_any_moment_leaves_no_half_version_and_harms_no_older_one(island):
    first = Path(solved(island)["results"])
    before = contents(first)
    for _ in kills(island, "solve", island, *DEARER):
        assert contents(first) == before
        assert all(cost_if_whole(folder) for folder in visible(island / "results"))
    assert [cost_if_whole(f) for f in visible(island / "results")] == [COST, COST + 109_500]


def test_a_kill_while_out_is_replaced_leaves_the_old_results_or_the_new(island, tmp_path):
    out = tmp_path / "out"
    solved(island, "--out", out)
    replacing = kills(tmp_path, "solve", island, *DEARER, "--out", out, "--force")
    for _ in replacing:
        if (cost := cost_if_whole(out)) != COST:
            break
    assert cost == COST + 109_500
    assert visible(tmp_path) == [island, out]


@pytest.mark.parametrize("size_bytes", [0, 2000])
@pytest.mark.parametrize("replaces", [False, True])
def test_a_write_that_fails_changes_nothing(island, tmp_path, size_bytes, replaces):
    where = ("--out", tmp_path / "out") if replaces else ()
    solved(island, *where)
    before = contents(tmp_path), sorted(tmp_path.rglob("*"))
    limit = (processes.with_files_up_to, size_bytes)
    child = Child("solve", island, *DEARER, *where, "--force", before=limit).finish()
    assert child.code == 1
    assert "Cannot write results" in child.stderr and "Traceback" not in child.stderr
    assert (contents(tmp_path), sorted(tmp_path.rglob("*"))) == before


def test_a_read_only_folder_is_refused_before_the_solve():
    with tempfile.TemporaryDirectory() as place:
        Path(place).chmod(0o755)
        island = village(Path(place) / "island")
        solved(island)
        before = contents(island)
        (island / "results").chmod(0o555)
        child = Child("solve", island, *DEARER, before=(processes.without_privileges, island))
        assert child.finish().code == 1
        assert "Permission denied" in child.stderr and "--out" in child.stderr
        assert "audit" not in child.stderr
        assert contents(island) == before
