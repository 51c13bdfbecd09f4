"""The solve command."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from islandplan.interrupts import ctrl_c_sets
from islandplan.system.errors import Interrupted
from islandplan_cli import terminal
from islandplan_cli.commands import options

if TYPE_CHECKING:
    from islandplan.results.versions import Results

# The contract's figures, which are null where Ctrl-C came before any plan.
_FIGURES = """total_cost lower_bound gap capital_cost fixed_om_cost operating_cost
    horizon_operating_cost cost_per_kwh renewable_share fuel_used co2_kg unserved_kwh
    reserve_shortfall_kwh curtailed_kwh dumped_kwh capacities results"""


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
    given = dict(locals())
    began, stop = time.monotonic(), threading.Event()
    try:
        # Before the imports: a KeyboardInterrupt in the middle of one turns into other errors.
        with ctrl_c_sets(stop):
            results = _solved(given, stop)
            _show(results, began, as_json=json)
    except (Interrupted, KeyboardInterrupt):
        if json:
            nothing = dict.fromkeys(_FIGURES.split())
            terminal.write_json({"status": "interrupted", **nothing, "seconds": _since(began)})
        raise
    if results.summary["status"] == "interrupted":
        raise typer.Exit(Interrupted.exit_code)


def _solved(given: Mapping[str, Any], stop: threading.Event) -> Results:
    from islandplan import api
    from islandplan.api.request import Request
    from islandplan_cli.terminal.solve_progress import showing_progress

    request = Request(**{field.name: given[field.name] for field in fields(Request)})
    job = api.prepare(given["package"], given["overrides"] or (), request)
    terminal.show_problems(job.scenario.warnings)
    for note in job.notes:
        terminal.warn(note)
    with showing_progress(job.system.settings, stop) as show:
        results = api.solve_job(
            job, out=given["out"], force=given["force"], on_progress=show, stop=stop
        )
    for note in results.notes:
        if note not in job.notes:
            terminal.warn(note)
    if results.reused:
        terminal.note(f"Nothing has changed since {results.label}. Add --force to solve again.")
    return results


def _show(results: Results, began: float, *, as_json: bool) -> None:
    from islandplan_cli.terminal import summary

    if as_json:
        for alarm in summary.alarms(results):
            terminal.warn(alarm)
        terminal.write_json({**results.summary, "seconds": _since(began)})
    else:
        summary.show(results, _since(began))


def _since(began: float) -> float:
    return round(time.monotonic() - began, 2)
