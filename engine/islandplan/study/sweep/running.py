"""Running a sweep. This process alone reads the package and writes the points."""

from __future__ import annotations

import queue
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from islandplan.api.job import Job, prepare, tool_versions
from islandplan.api.request import Request
from islandplan.results import sweep_store, untangling
from islandplan.results.store import Destination
from islandplan.results.sweeps import Failure, Point, Sweep
from islandplan.results.versions import Results
from islandplan.scenario.reading import input_hashes
from islandplan.study.sweep.design import Design
from islandplan.study.sweep.pools import DaskPool, LocalPool, Pool
from islandplan.study.sweep.worker import failure_of, packed
from islandplan.system.errors import Interrupted, InvalidInput, IslandplanError

POINTS_TRIED_FOR_A_KEY = 12
_WAKE_EVERY_S = 0.1


class Observer:
    """Hears how the sweep goes."""

    def began(self, folder: Path, points: int, finished: int) -> None: ...

    def ended(self, point: Point, outcome: Results | Failure) -> None: ...

    def warn(self, message: str) -> None: ...


@dataclass(frozen=True)
class Swept:
    sweep: Sweep
    seconds: dict[str, float]  # by the name of each point that this run solved or failed on
    interrupted: bool


def run_sweep(
    package: Path,
    design: Design,
    request: Request,
    *,
    fixed: Sequence[str] = (),
    out: Path | None = None,
    force: bool = False,
    scheduler: str | None = None,
    observer: Observer | None = None,
    stop: threading.Event | None = None,
) -> Swept:
    """Solve the points that are missing. Setting `stop` ends it, and keeps those that are done."""
    observer, stop = observer or Observer(), stop or threading.Event()
    first = _check_keys(package, design, request, fixed)
    package = first.scenario.folder
    for warning in untangling.warnings(package):
        observer.warn(warning)
    record = {
        "scenario": first.scenario.name,
        "design": design.kind,
        "seed": design.seed,
        "keys": design.keys,
        "overrides": list(fixed),
        "options": {name: value for name, value in request.record().items() if name != "threads"},
        "inputs": dict(input_hashes(package)),
        "tool": tool_versions(),
    }
    if stop.is_set():
        raise Interrupted("Interrupted before the sweep began. Nothing was written.")
    title = first.scenario.title or first.scenario.name
    with ExitStack() as stack:
        pool: Pool | None = None
        if scheduler is not None:  # first, so that a wrong address leaves nothing behind
            pool = stack.enter_context(closing(DaskPool(scheduler, request.threads, observer.warn)))
        sweep = sweep_store.begin(package, out, force, title, record, design.points)
        run = _Run(package, design, request, fixed, sweep, observer)
        try:
            missing = run.missing()
            pool = pool or stack.enter_context(closing(LocalPool(request.threads, len(missing))))
            interrupted = not run.solve(missing, pool, stop)
        except KeyboardInterrupt:
            interrupted = True
        except IslandplanError:
            with suppress(IslandplanError):  # the disk may be what failed
                sweep_store.write_table(sweep.folder)
            raise
    return Swept(sweep_store.write_table(sweep.folder), run.seconds, interrupted)


def _check_keys(package: Path, design: Design, request: Request, fixed: Sequence[str]) -> Job:
    """Refuse a key that no point can be loaded with. A bad value fails only its own points."""
    jobs: list[Job] = []
    groups: list[Sequence[Point]] = [design.points]
    if design.kind == "one_at_a_time":
        groups = [[p for p in design.points if key in p.values] for key in design.keys]
        groups.insert(0, design.points[:1])
    for points in groups:
        faults = []
        spread = range(POINTS_TRIED_FOR_A_KEY)
        for index in dict.fromkeys(round(k * (len(points) - 1) / spread[-1]) for k in spread):
            try:
                job = prepare(package, [*fixed, *points[index].overrides], request)
            except InvalidInput as fault:
                faults.append(fault)
            else:
                jobs = jobs or [job]
                break
        else:
            raise _blaming_vary(faults[0], design)
    return jobs[0]


def _blaming_vary(fault: InvalidInput, design: Design) -> InvalidInput:
    """The reader takes every override for a --set."""
    varied = {key.removesuffix("*") for key in design.keys}
    return InvalidInput(
        replace(problem, file="--vary")
        if problem.file == "--set" and (problem.column or "").removesuffix("*") in varied
        else problem
        for problem in fault.problems
    )


@dataclass
class _Run:
    package: Path
    design: Design
    request: Request
    fixed: Sequence[str]
    sweep: Sweep
    observer: Observer
    seconds: dict[str, float] = field(default_factory=dict)
    warned: set[str] = field(default_factory=set)

    def missing(self) -> list[Point]:
        """The points still to solve. Of those that repeat one another, only the first."""
        distinct = {point.name: (point, found) for point, found in reversed(self.sweep.outcomes)}
        points = [point for point, found in distinct.values() if not _is_finished(found)]
        self.observer.began(self.sweep.folder, len(distinct), len(distinct) - len(points))
        return sorted(points, key=lambda point: point.number)

    def solve(self, waiting: list[Point], pool: Pool, stop: threading.Event) -> bool:
        """Whether it came to the end."""
        request = replace(self.request, threads=pool.solver_threads)
        under_way: dict[Any, Point] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or under_way:
            if stop.is_set() and done.empty():
                return False
            if len(under_way) < pool.slots() and waiting and done.empty():
                point = waiting.pop(0)
                task = self._task(point, request)
                if isinstance(task, bytes):
                    future = pool.submit(task)
                    under_way[future] = point
                    future.add_done_callback(done.put)
                    continue
                self._keep(point, task, 0.0)
            else:
                try:
                    future = done.get(timeout=_WAKE_EVERY_S)
                except queue.Empty:
                    continue
                point = under_way.pop(future)
                self._keep(point, *pool.answer(future))
        return True

    def _task(self, point: Point, request: Request) -> bytes | Failure:
        try:
            job: Job | Failure = prepare(self.package, [*self.fixed, *point.overrides], request)
        except InvalidInput as fault:
            job = failure_of(_blaming_vary(fault, self.design))
        except IslandplanError as error:
            job = failure_of(error)
        if dict(input_hashes(self.package)) != self.sweep.record["inputs"]:
            raise InvalidInput(
                f"{self.package} was changed during the sweep, so the points would not compare. "
                "Undo the change to carry on, or sweep the package afresh as it is now."
            )
        if isinstance(job, Failure):
            return job
        for warning in map(str, job.scenario.warnings):
            if warning not in self.warned:
                self.warned.add(warning)
                self.observer.warn(warning)
        if self.sweep.point_folder(point).exists():
            self._destination(point).check()
        return packed(job)

    def _destination(self, point: Point) -> Destination:
        folder = self.sweep.point_folder(point)
        if folder.is_symlink():
            raise InvalidInput(f"{folder} is a link, which a sweep does not follow. Remove it.")
        return Destination(self.package, folder, force=True)

    def _keep(self, point: Point, answer: Any, seconds: float) -> None:
        if isinstance(answer, Failure):
            sweep_store.write_failure(self.sweep, point, answer)
        else:
            answer = self._destination(point).write(answer)
            self.sweep.failure_file(point).unlink(missing_ok=True)
        self.seconds[point.name] = seconds
        self.observer.ended(point, answer)


def _is_finished(found: Results | Failure | None) -> bool:
    """A point that reached its time limit is finished too: another run would get no further."""
    if isinstance(found, Results):
        return found.is_intact() and not found.stale
    return found is not None and found.status == "infeasible"
