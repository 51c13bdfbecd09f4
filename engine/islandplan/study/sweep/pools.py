"""Where points are solved: in processes on this machine, or on a Dask cluster."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any, Protocol

from islandplan.results.draft import Draft
from islandplan.results.sweeps import Failure
from islandplan.study.sweep import worker
from islandplan.system.errors import IslandplanError, WrongUsage

Answer = tuple[Draft | Failure, float]
CONNECT_TIMEOUT_S = 10
_COUNT_WORKERS_EVERY_S = 2.0


class Pool(Protocol):
    solver_threads: int

    def slots(self) -> int:
        """How many points may be under way at once."""

    def submit(self, task: bytes) -> Any:
        """A future, with `add_done_callback`."""

    def answer(self, future: Any) -> Answer:
        """What came of a future that is done."""

    def close(self) -> None:
        """Give up whatever is still under way."""


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalPool:
    """Workers that last for the whole sweep, so that imports and compiled kernels are paid once.

    Each has an executor of its own: one that dies takes only its own point with it.
    """

    def __init__(self, threads: int | None, points: int) -> None:
        usable = min(threads or cores(), cores())
        self._count = max(1, min(usable, points))
        self.solver_threads = usable // self._count
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = self._context.Pipe(duplex=False)
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future[Answer], ProcessPoolExecutor] = {}

    def slots(self) -> int:
        return self._count

    def submit(self, task: bytes) -> Future[Answer]:
        while True:
            executor = self._idle.pop() if self._idle else self._executor()
            with suppress(BrokenProcessPool), _deferring_ctrl_c():  # it may have died while idle
                future = executor.submit(worker.solve_point, task)
                self._busy[future] = executor
                return future

    def _executor(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, self._context, worker.begin, (self._lifeline,))

    def answer(self, future: Future[Answer]) -> Answer:
        executor = self._busy.pop(future)
        try:
            answer = future.result()
        except BrokenProcessPool:
            executor.shutdown()
            return _died("Use fewer --threads or a coarser --step.")
        self._idle.append(executor)
        return answer

    def close(self) -> None:
        self._held.close()
        for executor in (*self._idle, *self._busy.values()):
            executor.shutdown(cancel_futures=True)
        self._lifeline.close()


@contextmanager
def _deferring_ctrl_c() -> Iterator[None]:
    """A new worker inherits the mask, so Ctrl-C cannot catch it before it has set itself up."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _died(remedy: str) -> Answer:
    message = f"The process that was solving it died, perhaps for lack of memory. {remedy}"
    return Failure("failed", message, 1), 0.0


class DaskPool:
    """Jobs go out and results come back over the network. Dask moves a lost worker's point."""

    def __init__(self, address: str, threads: int | None, tell: Callable[[str], None]) -> None:
        if not address.strip():  # Dask would fall back on its own configuration
            raise WrongUsage("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
        try:
            from distributed import Client
        except ImportError:
            raise WrongUsage(
                "--scheduler needs Dask. Install it with: pip install 'islandplan[dask]'"
            ) from None
        # Dask logs a traceback for each lost connection; `_reaching` tells of it in a sentence.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self.solver_threads = threads or 1
        self._address, self._tell = address, tell
        self._checked: set[str] = set()
        self._slots, self._counted_at = -1, -_COUNT_WORKERS_EVERY_S
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise IslandplanError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask "
                "scheduler`, and give the address that it prints."
            ) from error
        try:
            self.slots()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        if time.monotonic() - self._counted_at >= _COUNT_WORKERS_EVERY_S:
            with self._reaching():
                workers = self._client.nthreads()
                self._check_versions(set(workers) - self._checked)
            if not workers and self._slots:
                self._tell(f"Waiting for a worker. Start one with: dask worker {self._address}")
            self._slots, self._counted_at = sum(workers.values()), time.monotonic()
        return self._slots

    def _check_versions(self, workers: set[str]) -> None:
        if not workers:
            return
        ours = version("islandplan")
        found = self._client.run(version, "islandplan", workers=list(workers), on_error="return")
        for address, theirs in found.items():
            if isinstance(theirs, ImportError) or (isinstance(theirs, str) and theirs != ours):
                has = f"islandplan {theirs}" if isinstance(theirs, str) else "no islandplan"
                raise IslandplanError(
                    f"The worker {address} has {has}, and this machine has {ours}. Install the "
                    "same version on every machine, and sweep again."
                )
        self._checked |= workers

    def submit(self, task: bytes) -> Any:
        with self._reaching(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it has to be sent somehow
            return self._client.submit(worker.solve_on_dask, task, pure=False)

    def answer(self, future: Any) -> Answer:
        from distributed import KilledWorker

        with self._reaching():
            try:
                return future.result()
            except KilledWorker:
                return _died("Give the workers more, or use a coarser --step.")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_TIMEOUT_S)

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        lost = IslandplanError(
            f"The Dask scheduler at {self._address} was lost. The points that were solved are "
            "kept: run the same command again to do the rest."
        )
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (OSError, CancelledError) as error:
            raise lost from error
