"""Sweeps in real processes, on this machine and on a Dask cluster, some of them killed."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest

from islandplan.study.sweep import pools
from tests.villages import command, contents, village

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")
VARY = "--vary", "fuels.oil.price_per_unit=1:12:1"
COSTS = [10_000 + 109_500 * price for price in range(1, 13)]
# The command, which gets a signal as soon as it has kept four points.
SIGNALLED = """
import os, sys
from islandplan_cli.main import run
from islandplan_cli.terminal.sweep_progress import SweepProgress

sent, ended = int(sys.argv.pop(1)), []

def count(*point):
    ended.append(point)
    if len(ended) == 4:
        os.kill(os.getpid(), sent)

SweepProgress.ended = count
run()
"""
# Loaded by each Dask worker. The one that begins the sixth point is killed with it in hand.
DOOMED = """
import os, signal
from contextlib import suppress
from pathlib import Path
from distributed import WorkerPlugin

class Doom(WorkerPlugin):
    def transition(self, key, start, finish, **more):
        if finish == "executing":
            Path(f"{key}.{os.getpid()}.begun").touch()
            if len(list(Path().glob("*.begun"))) >= 6:
                with suppress(FileExistsError):
                    Path("killed").mkdir()
                    os.kill(os.getpid(), signal.SIGKILL)

async def dask_setup(worker):
    await worker.plugin_add(Doom(), name="doom")
"""


@contextmanager
def started(*arguments, cwd=None):
    words = [sys.executable, *map(str, arguments)]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, text=True, cwd=cwd, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def until(test):
    deadline = time.monotonic() + 300
    while not (found := test()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


def finished(out):
    files = out.glob("points/[!.]*/datapackage.json")
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


@pytest.mark.parametrize(
    ("sent", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 130)]
)
def test_a_sweep_stopped_half_way_ends_with_the_same_table(tmp_path, pool, sent, code):
    folder, out, whole = village(tmp_path / "village"), tmp_path / "out", tmp_path / "whole"
    with started("-c", SIGNALLED, int(sent), "sweep", folder, *VARY, "--out", out) as sweep:
        # The workers share its pipes, so this returns only if they end with it.
        _, said = sweep.communicate(timeout=120)
    assert sweep.returncode == code and "Traceback" not in said, said
    kept = finished(out)
    assert 4 <= len(kept) <= 3 + os.cpu_count()  # also those that had ended by then
    points = json.loads(command("sweep", folder, *VARY, "--out", out, "--json").stdout)
    assert [point["total_cost"] for point in points] == pytest.approx(COSTS)
    assert len(pool.tasks) == 12 - len(kept) and kept.items() <= finished(out).items()
    command("sweep", folder, *VARY, "--out", whole)
    assert contents(out)["points.csv"] == contents(whole)["points.csv"]


def test_a_local_worker_that_dies_fails_only_its_point(tmp_path, monkeypatch):
    submit, calls = pools.LocalPool.submit, []

    def killing_the_first(self, task):
        calls.append(future := submit(self, task))
        if len(calls) == 1:
            for process in self._busy[future]._processes.values():
                process.kill()
        return future

    monkeypatch.setattr(pools.LocalPool, "submit", killing_the_first)
    arguments = village(tmp_path / "village"), "--vary", "fuels.oil.price_per_unit=1,2"
    done = command("sweep", *arguments, "--threads", 1, "--json", code=1)
    first, second = json.loads(done.stdout)
    assert "died" in first["error"] and second["total_cost"] == pytest.approx(COSTS[1])


def test_on_dask_with_a_worker_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    village(tmp_path / "village")
    (elsewhere := tmp_path / "cluster").mkdir()  # from which the package's path leads nowhere
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    file = elsewhere / "scheduler.json"
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(started("-m", "dask", *arguments, *local, cwd=elsewhere))

        dask("scheduler", "--port", 0, "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = "--nthreads", 1, "--no-nanny", "--local-directory", elsewhere
        (doomed := elsewhere / "doomed.py").write_text(DOOMED)
        workers = [dask("worker", address, "--preload", doomed, *options) for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        arguments = "sweep", "village", *VARY, "--out", "out", "--scheduler", address, "--json"
        sweep = stack.enter_context(started("-m", "islandplan_cli", *arguments, cwd=tmp_path))
        printed, said = sweep.communicate(timeout=300)
        assert sweep.returncode == 0, said
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert len(list(elsewhere.glob("*.begun"))) > 12  # the lost point went to the other worker
    assert [point["total_cost"] for point in json.loads(printed)] == pytest.approx(COSTS)
    assert len(finished(tmp_path / "out")) == 12 and not list(elsewhere.rglob("*.csv"))


def test_ctrl_c_stops_the_workers_of_a_cluster(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    begun, stopped, slots = threading.Event(), threading.Event(), pools.DaskPool.slots

    def solving_until_stopped(job, *, stop):
        begun.set()
        if stop.wait(120):
            stopped.set()

    def pressing_ctrl_c(pool):
        if begun.is_set():
            raise KeyboardInterrupt
        return slots(pool)

    monkeypatch.setattr("islandplan.api.running.run", solving_until_stopped)
    monkeypatch.setattr(pools.DaskPool, "slots", pressing_ctrl_c)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as c:
        command("sweep", village(tmp_path), *VARY, "--scheduler", c.scheduler_address, code=130)
        assert stopped.wait(60)


def test_no_scheduler_answers(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "CONNECT_TIMEOUT_S", 0.2)
    folder = village(tmp_path / "village")
    with socket.socket() as deaf:  # holds a port, and does not listen
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        said = command("sweep", folder, *VARY, "--scheduler", address, code=1).stderr
    assert f"No Dask scheduler answers at {address}" in said
    assert not (folder / "sweeps").exists()


def test_without_dask_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    folder = village(tmp_path / "village")
    said = command("sweep", folder, *VARY, "--scheduler", "unused", code=2).stderr
    assert "islandplan[dask]" in said
