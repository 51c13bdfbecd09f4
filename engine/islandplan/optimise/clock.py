"""The time limit, the request to stop, the cores and the progress of one solve."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from threading import Event
from typing import TypeVar

from islandplan.system.plan import Options, Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


class OutOfTime(Exception):
    """The time limit or Ctrl-C ended a stage."""


class Clock:
    def __init__(
        self,
        options: Options,
        stop: Event | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._began, self._limit_s = time.monotonic(), options.time_limit_s
        self._on_progress = on_progress
        self.stop = stop or Event()
        self.threads = options.threads or _cores()
        self.cut_short = False
        self.shown: Callable[[float], float] = float  # from the solver's units to the planner's

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._limit_s - self.seconds)

    def is_up(self, share: float = 1.0) -> bool:
        """Whether this share of the time is gone. Whoever asks must stop if it is."""
        is_up = self.stop.is_set() or self.seconds >= share * self._limit_s
        self.cut_short |= is_up
        return is_up

    def check(self) -> None:
        if self.is_up():
            raise OutOfTime

    def tell(self, stage: str, best: float | None = None, bound: float | None = None) -> None:
        if self._on_progress:
            shown = [None if v is None or abs(v) > 1e29 else self.shown(v) for v in (best, bound)]
            self._on_progress(Progress(stage, shown[0], shown[1], self.seconds))

    def on_one_core(self) -> Clock:
        """For work that already runs side by side."""
        alone = copy(self)
        alone.threads = 1
        return alone

    @contextmanager
    def quiet(self, stage: str) -> Iterator[None]:
        """One stage for work whose own figures are not those of the plan."""
        self.tell(stage)
        on_progress, self._on_progress = self._on_progress, None
        try:
            yield
        finally:
            self._on_progress = on_progress

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """On all cores. The solver and the compiled kernels release the interpreter's lock."""
        if self.threads == 1:
            return [work(item) for item in items]
        pool = ThreadPoolExecutor(self.threads)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
