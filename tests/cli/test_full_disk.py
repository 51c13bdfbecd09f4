"""A disk that fills while a file is written: a clear error, and nothing lost or half-written."""

import errno
import json
import os

import pytest

from islandplan.study.sweep import running
from tests import processes
from tests.processes import Child
from tests.study.sweep.conftest import InProcess
from tests.villages import command, contents, solved, village

LOG = "time,kW\n" + "".join(f"2030-01-01 {hour:02}:00,{700 + hour}\n" for hour in range(0, 24, 6))
VARY = "--vary", "fuels.oil.price_per_unit=1,2"


@pytest.fixture
def commands(tmp_path):
    solved(island := village(tmp_path / "island"), "--method", "milp")
    (tmp_path / "log.csv").write_text(LOG)
    command("export", island, "--out", book := tmp_path / "island.xlsx")
    return {
        "import": ("import", island, tmp_path / "log.csv", "--replace"),
        "export": ("export", island, "--out", book, "--force"),
        "model": ("export", island, "--out", tmp_path / "model.mps"),
        "report": ("report", island, "--out", tmp_path / "plan.xlsx"),
        "init": ("init", tmp_path / "new", "--from", book),
        "sweep": ("sweep", island, *VARY),
    }


def everything(folder):
    return contents(folder), sorted(folder.rglob("*"))


def filling_after(files, monkeypatch):
    room = iter(range(files))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_no_room_for_any_file(tmp_path, commands):
    before = everything(tmp_path)
    for name, words in commands.items():
        child = Child(*words, before=(processes.with_files_up_to, 100)).finish()
        assert child.code == 1 and "Free some space" in " ".join(child.stderr.split()), name
        assert name != "model" or "model.mps" in child.stderr
        assert "Traceback" not in child.stderr and everything(tmp_path) == before, child.stderr


def test_room_for_only_some_of_an_imports_files(tmp_path, commands, monkeypatch):
    before = everything(tmp_path)
    for files in range(5):
        filling_after(files, monkeypatch)
        assert "No space left" in command(*commands["import"], code=1).stderr
        assert everything(tmp_path) == before


def test_a_sweep_keeps_its_whole_points_and_goes_on_later(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "LocalPool", lambda threads, points: InProcess())
    sweep = "sweep", village(tmp_path), *VARY, "--threads", 1, "--method", "milp", "--json"
    with monkeypatch.context() as patch:
        filling_after(25, patch)
        assert "No space left" in " ".join(command(*sweep, code=1).stderr.split())
    (kept,) = (tmp_path / "sweeps" / "v1" / "points").iterdir()
    before = contents(kept)
    assert not list(tmp_path.rglob(".*"))
    costs = [point["total_cost"] for point in json.loads(command(*sweep).stdout)]
    assert costs == pytest.approx([119_500, 229_000]) and contents(kept) == before
