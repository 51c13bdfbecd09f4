"""The solve command."""

from __future__ import annotations

import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from islandplan.system.errors import Interrupted
from islandplan_cli import options, terminal


def solve(
    package: options.Package,
    overrides: options.Set = None,
    method: options.Method = "auto",
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the results here, and not as a new version."),
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
    start: options.Start = None,
    end: options.End = None,
    step: options.Step = None,
    each_year: options.EachYear = False,
    solver: options.Solver = None,
    threads: options.Threads = None,
    dp_states: options.DpStates = None,
    dp_rank_at: options.DpRankAt = None,
    set_point: options.SetPoint = None,
    storage_cost_per_kwh: options.StorageCost = None,
    off_peak_threshold: options.OffPeakThreshold = False,
) -> None:
    """Find what to build and how to run it, and write the results."""
    began = time.monotonic()
    from islandplan import api
    from islandplan.api.interrupts import ctrl_c_sets
    from islandplan.api.request import Request
    from islandplan_cli import summary
    from islandplan_cli.solve_progress import showing_progress

    request = Request(
        method=method,
        gap=gap,
        time_limit=time_limit,
        solver=solver,
        threads=threads,
        dp_states=dp_states,
        dp_rank_at=dp_rank_at,
        set_point=set_point,
        storage_cost_per_kwh=storage_cost_per_kwh,
        off_peak_threshold=off_peak_threshold,
        start=start,
        end=end,
        step=step,
        each_year=each_year,
    )
    stop = threading.Event()
    try:
        with ctrl_c_sets(stop):
            job = api.prepare(package, overrides or (), request)
            terminal.show_problems(job.scenario.warnings)
            for note in job.notes:
                terminal.warn(note)
            with showing_progress(job.system.settings, stop) as show:
                results = api.solve_job(job, out=out, force=force, on_progress=show, stop=stop)
    except Interrupted:
        if json:
            nothing = dict.fromkeys(("total_cost", "lower_bound", "gap", "capacities", "results"))
            terminal.write_json({"status": "interrupted", **nothing, "seconds": _since(began)})
        raise
    for note in results.notes:
        if note not in job.notes:
            terminal.warn(note)
    if results.reused:
        terminal.note(f"Nothing has changed since {results.label}. Add --force to solve again.")
    if json:
        for alarm in summary.alarms(results):
            terminal.warn(alarm)
        terminal.write_json({**results.summary, "seconds": _since(began)})
    else:
        summary.show(results, _since(began))
    if results.summary["status"] == "interrupted":
        raise typer.Exit(Interrupted.exit_code)


def _since(began: float) -> float:
    return round(time.monotonic() - began, 2)
