"""Two branches that each solved, merged by git itself."""

import errno
import hashlib
import itertools
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from islandplan import open_results
from islandplan.authoring import starting
from islandplan.results.stress_tests import tests_of as stress_tests_of
from islandplan.results.versions import versions
from tests.villages import command, contents, village

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")
STORE = {"name": "battery", "energy_kwh": 10, "power_kw": 10}


def git(folder, *words, fails=False):
    identity = "-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "core.editor=true"
    alone = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    words = ["git", "-C", folder, *identity, *words]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | alone)
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stdout


def commit(folder):
    git(folder, "add", "-A")
    git(folder, "commit", "-m", "Solve")


def solve(island, price):
    command("solve", island, "--method", "milp", "--set", f"fuels.oil.price_per_unit={price}")


@pytest.fixture(scope="module")
def branched(tmp_path_factory):
    """Ours has v2. Theirs has v2, with one more table and a stress test, and v3."""
    island = village(tmp_path_factory.mktemp("git") / "año 1")
    git(island.parent, "init", "-b", "ours")
    solve(island, 1)
    commit(island)
    git(island, "switch", "-c", "theirs")
    solve(village(island, tables={"storage": [STORE]}), 3)
    command("stress", island / "results" / "v2", "--lose", "pv", "--for", "6h")
    solve(island, 4)
    commit(island)
    git(island, "switch", "ours")
    solve(island, 2)
    commit(island)
    return island


@pytest.fixture
def island(branched, tmp_path):
    return shutil.copytree(branched.parent, tmp_path / "clone") / branched.name


def assert_is_settled(island):
    found, unread = versions(island)
    prices = {r.version: r.table("fuels").price_per_unit[0] for r in found}
    assert (prices, unread) == ({1: 1, 2: 2, 3: 4, 4: 3}, {})
    assert all(r.is_intact() and r.descriptor["version"] == str(r.version) for r in found)
    for results in found:
        assert set(contents(results.folder)) == {"datapackage.json", *results.record["files"]}
    assert [len(stress_tests_of(results)) for results in found] == [0, 0, 0, 1]
    assert not (island / "results" / "v2-stress").exists() and not (island / ".untangling").exists()


@pytest.mark.parametrize("way", ["merge", "attributes", "squash", "cherry-pick", "committed"])
def test_both_sides_are_whole_and_the_printed_command_ends_the_conflict(island, way):
    if way == "attributes":
        starting._add_attributes(island, island)
        commit(island)
    verb = {"squash": ["merge", "--squash"], "cherry-pick": [way]}.get(way, ["merge"])
    git(island, *verb, "theirs", fails=True)
    if way == "committed":
        commit(island)
    assert any(b"<<<<<<<" in data for data in contents(island).values()) != (way == "attributes")
    assert "--untangle" in command("history", island).stderr
    said = command("history", island, "--untangle").stdout
    assert "Their results/v2 is now results/v4." in said
    assert command("history", island, "--untangle").stdout == said
    assert_is_settled(island)
    git(island, *shlex.split(said.splitlines()[-1])[1:])
    git(island, "commit", "-m", "Merge")
    assert not git(island, "status", "--porcelain") and not command("history", island).stderr
    assert "Nothing to untangle" in command("history", island, "--untangle").stdout


def test_a_stress_test_of_a_later_commit_follows_its_plan(island):
    git(island, "switch", "theirs")
    command("stress", island / "results" / "v2", "--lose", "diesel", "--for", "6h")
    commit(island)
    git(island, "rebase", "ours", fails=True)
    git(island, *shlex.split(command("history", island, "--untangle").stdout.splitlines()[-1])[1:])
    git(island, "rebase", "--continue")
    assert "beside another plan than the one that was tried" in command("history", island).stderr
    said = command("history", island, "--untangle").stdout
    assert "results/v2-stress/v2 is now results/v4-stress/v2" in said
    git(island, *shlex.split(said.splitlines()[-1])[1:])
    git(island, "commit", "-m", "Move the test")
    assert not git(island, "status", "--porcelain") and not command("history", island).stderr
    assert [len(stress_tests_of(results)) for results in versions(island)[0]] == [0, 0, 0, 2]


def test_every_command_names_the_markers(island):
    git(island, "merge", "theirs", fails=True)
    assert "conflict markers" in command("compare", island / "results" / "v2", code=1).stderr
    assert "conflicts in results/v2" in command("solve", island, "--method", "milp").stderr
    (island / "datapackage.json").write_text("{\n<<<<<<< HEAD\n")
    for words in ("validate", "history", "explain --at 2030-01-01"):
        said = " ".join(command(*words.split(), island, code=1).output.split())
        assert "row 2" in said and "conflict markers" in said


def test_a_run_that_is_cut_off_anywhere_is_completed_by_the_next(island, tmp_path, monkeypatch):
    """What is on the disk after each rename or removal is what a kill there would leave."""
    git(island, "merge", "theirs", fails=True)
    left, count = [], itertools.count()

    def and_copy(change):
        def changed(*arguments, **options):
            change(*arguments, **options)
            left.append(shutil.copytree(island.parent, tmp_path / str(next(count))) / island.name)

        return changed

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, and_copy(getattr(Path, name)))
        command("history", island, "--untangle")
    assert len(left) > 8
    for copy in left:
        assert open_results(copy / "results" / "v4").is_intact()
        command("history", copy, "--untangle")
        assert_is_settled(copy)


def test_a_full_disk_changes_nothing(island, monkeypatch):
    git(island, "merge", "theirs", fails=True)
    before, room = contents(island), iter(range(20))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    assert "No space left" in command("history", island, "--untangle", code=1).stderr
    assert contents(island) == before


def test_a_file_in_git_lfs_is_taken_from_its_store(island):
    git(island, "switch", "theirs")
    content = (path := island / "results" / "v2" / "dispatch.parquet").read_bytes()
    name = hashlib.sha256(content).hexdigest()
    path.write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{name}\n")
    said = command("explain", path.parent, "--at", "2030-01-01", code=1).stderr
    assert "git lfs pull" in " ".join(said.split())
    commit(island)
    git(island, "switch", "ours")
    git(island, "merge", "theirs", fails=True)
    assert "Git LFS" in command("history", island, "--untangle", code=1).stderr
    (store := island.parent / ".git" / "lfs" / "objects" / name[:2] / name[2:4]).mkdir(parents=True)
    (store / name).write_bytes(content)
    command("history", island, "--untangle")
    assert_is_settled(island)
