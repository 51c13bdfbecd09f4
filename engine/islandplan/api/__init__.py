"""From a scenario folder to a results package.

`solve` is three steps, which a sweep takes apart: `job.prepare` reads the disk, `running.run`
solves in memory, and `Destination.write` puts the results in their place.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import fields
from datetime import date, timedelta
from pathlib import Path

from islandplan.api.job import Job, prepare
from islandplan.api.request import Request
from islandplan.interrupts import ctrl_c_sets
from islandplan.results.store import Destination
from islandplan.results.versions import Results
from islandplan.scenario import reading
from islandplan.scenario.loaded import Scenario
from islandplan.scenario.tables.overrides import Overrides
from islandplan.system.errors import Interrupted, NoPlan, Problem
from islandplan.system.plan import Progress


def load(package: str | os.PathLike[str], set: Overrides = ()) -> Scenario:
    """Read and check a scenario folder. `set` holds overrides, keyed like `--set`."""
    return reading.load(package, set)


def validate(package: str | os.PathLike[str], set: Overrides = ()) -> list[Problem]:
    """Every error and warning in a scenario folder."""
    return reading.validate(package, set)


def solve(
    package: str | os.PathLike[str] | Scenario,
    *,
    set: Overrides = (),
    method: str = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    start: str | date | None = None,
    end: str | date | None = None,
    step: str | timedelta | None = None,
    each_year: bool = False,
    sizes_from: str | os.PathLike[str] | Results | None = None,
    solver: str | None = None,
    threads: int | None = None,
    dp_states: str | None = None,
    dp_rank_at: float | None = None,
    set_point: float | str | None = None,
    switch_at: float | None = None,
    effort: float | None = None,
    search_seed: int | None = None,
    against_optimum: bool = False,
    storage_cost_per_kwh: float | None = None,
    off_peak_threshold: bool = False,
    forecast: str | None = None,
    look_ahead: str | timedelta | None = None,
    replan: str | timedelta | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Results:
    """Solve a scenario, audit the plan, and write it as a new version or to `out`.

    The options are those of the command; `start` and `end` are its `--from` and `--to`. Setting
    `stop` from another thread ends the search, and the best plan so far is written. Without `stop`,
    Ctrl-C does that, and then raises KeyboardInterrupt so that a loop over solves ends too.
    """
    given = locals()
    request = Request(**{field.name: given[field.name] for field in fields(Request)})
    job = prepare(package, set, request)
    if stop is not None:
        results = solve_job(job, out=out, force=force, on_progress=on_progress, stop=stop)
        return results if stop.is_set() else finished(results)
    pressed = threading.Event()
    try:
        with ctrl_c_sets(pressed):
            results = solve_job(job, out=out, force=force, on_progress=on_progress, stop=pressed)
    except Interrupted as early:
        raise KeyboardInterrupt(str(early)) from None
    if pressed.is_set():
        raise KeyboardInterrupt(f"The best plan so far is in {results.folder}.")
    return finished(results)


def finished(results: Results) -> Results:
    """A part of a simulation is written, but must not pass for the whole in a script."""
    if "simulated_share" in results.summary:
        raise NoPlan(
            f"The simulation did not end in time. The part that it did is in {results.folder}. "
            "Raise --time-limit."
        )
    return results


def solve_job(
    job: Job,
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Results:
    destination = Destination(job.scenario.folder, None if out is None else Path(out), force)
    if results := destination.reusable(job.fingerprint):
        return results
    destination.check()
    from islandplan.api.running import run

    return destination.write(run(job, on_progress=on_progress, stop=stop))
