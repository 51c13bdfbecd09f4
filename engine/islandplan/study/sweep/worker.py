"""What runs in a worker, here or on a cluster. It touches no disk, and is light to import."""

from __future__ import annotations

import io
import os
import pickle
import signal
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from islandplan.system.errors import IslandplanError

if TYPE_CHECKING:
    from islandplan.results.draft import Draft
    from islandplan.results.sweeps import Failure

_WATCH_EVERY_S = 0.2
_STATUS = {1: "invalid", 2: "invalid", 3: "infeasible", 4: "no_plan", 5: "audit_failed"}


def begin(lifeline: Any) -> None:
    """Set up a local worker, which ends as soon as the sweep lets go of its lifeline or dies."""
    for number in (signal.SIGINT, signal.SIGTERM):  # they may be sent to the whole group
        signal.signal(number, signal.SIG_IGN)
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


class _Portable(pickle.Pickler):
    """A path of Windows cannot be made on Linux, nor the other way round: it travels as text."""

    def reducer_override(self, value: Any) -> Any:
        return (str, (value.as_posix(),)) if isinstance(value, PurePath) else NotImplemented


def packed(task: object) -> bytes:
    content = io.BytesIO()
    _Portable(content).dump(task)
    return content.getvalue()


def solve_point(task: bytes, stop: threading.Event | None = None) -> tuple[Draft | Failure, float]:
    """From a pickled job to its results and the seconds taken."""
    from islandplan.api.job import tool_versions
    from islandplan.api.running import run

    began = time.monotonic()
    try:
        job = pickle.loads(task)
        job = replace(job, record={**job.record, "tool": tool_versions()})
        return run(job, stop=stop), time.monotonic() - began
    except Exception as error:
        return failure_of(error), time.monotonic() - began


def solve_on_dask(task: bytes) -> tuple[Draft | Failure, float]:
    """Dask cannot end a task that runs. It marks it cancelled once the sweep has gone."""
    from distributed import get_worker

    here, stop, ended = get_worker(), threading.Event(), threading.Event()
    state = here.state.tasks[here.get_current_task()]

    def watch() -> None:
        while not ended.wait(_WATCH_EVERY_S):
            if state.state == "cancelled":
                stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        answer, seconds = solve_point(task, stop)
    finally:
        ended.set()
    if stop.is_set():  # Dask may yet want it again, and a plan cut short must not pass for done
        answer = failure_of(IslandplanError("The scheduler cancelled it. Sweep again."))
    return answer, seconds


def failure_of(error: Exception) -> Failure:
    from islandplan.results.sweeps import Failure

    if isinstance(error, IslandplanError):
        status = "failed" if type(error) is IslandplanError else _STATUS.get(error.exit_code)
        return Failure(status or "failed", str(error), error.exit_code)
    if isinstance(error, MemoryError):
        return Failure("failed", "The memory ran out. Use fewer --threads or a coarser --step.", 1)
    return Failure(
        "failed",
        f"islandplan met a fault of its own ({type(error).__name__}: {error}). Solve this point "
        "alone with --debug, and report what it prints.",
        1,
    )
