"""The time limit, the request to stop, the cores, the tuning and the progress of one solve."""

from __future__ import annotations

import logging
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from threading import Event
from typing import TypeVar

from islandplan import stopwatch
from islandplan.optimise.tuning import Tuning
from islandplan.system.plan import Options, Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
_log = logging.getLogger(__name__)


class OutOfTime(Exception):
    """The time limit or Ctrl-C ended a phase."""


class Clock:
    def __init__(
        self,
        options: Options,
        stop: Event | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        self.tuning, self._said = tuning or Tuning(), ""
        self._began, self._limit_s = stopwatch.now(), options.time_limit_s
        self._on_progress = on_progress
        self.stop = stop or Event()
        self.threads = options.threads or _cores()
        self.cut_short = False
        self.owes_a_plan = False
        self._over_at_s: float | None = None
        self.shown: Callable[[float], float] = float  # from the solver's units to the planner's

    @property
    def seconds(self) -> float:
        return stopwatch.now() - self._began

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._limit_s - self.seconds)

    def is_up(self, share: float = 1.0, in_s: float = 0.0) -> bool:
        """Whether this share of the time is gone, or soon will be. Who asks must stop if it is."""
        is_up = self.stop.is_set() or self.seconds + in_s >= share * self._limit_s
        self.cut_short |= is_up
        return is_up

    def check(self) -> None:
        if not self.is_up():
            return
        if self._over_at_s is None:
            self._over_at_s = min(self.seconds, self._limit_s)
        may_wait = self._over_at_s >= max(
            self.tuning.first_moments_s, self.seconds - self.tuning.most_overrun_s
        )
        if not (self.owes_a_plan and may_wait):
            raise OutOfTime

    def tell(self, phase: str, best: float | None = None, bound: float | None = None) -> None:
        shown = [None if v is None or abs(v) > 1e29 else self.shown(v) for v in (best, bound)]
        if (said := f"{phase}: best {_figure(shown[0])}, bound {_figure(shown[1])}") != self._said:
            _log.debug("%6.2f s  %s", self.seconds, said)
            self._said = said
        if self._on_progress:
            self._on_progress(Progress(phase, shown[0], shown[1], self.seconds))

    def on_one_core(self) -> Clock:
        """For work that already runs side by side."""
        alone = copy(self)
        alone.threads = 1
        return alone

    @contextmanager
    def quiet(self, phase: str) -> Iterator[None]:
        """One phase for work whose own figures are not those of the plan."""
        self.tell(phase)
        on_progress, self._on_progress = self._on_progress, None
        try:
            yield
        finally:
            self._on_progress = on_progress

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """On all cores. The solver and the compiled kernels release the interpreter's lock."""
        return list(self.stream(work, items, math.inf))

    def stream(
        self, work: Callable[[Item], Result], items: Iterable[Item], ahead: float = 1.5
    ) -> Iterator[Result]:
        """As `map`, with only this many results for each core made before they are asked for."""
        if self.threads == 1:
            yield from map(work, items)
            return
        pool, begun = ThreadPoolExecutor(self.threads), deque[Future[Result]]()
        try:
            for item in items:
                begun.append(pool.submit(work, item))
                if len(begun) >= ahead * self.threads:
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _figure(value: float | None) -> str:
    return "none" if value is None else f"{value:,.7g}"


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)  # only on Linux
    return len(allowed(0)) if allowed else os.cpu_count() or 1
