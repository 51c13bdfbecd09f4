"""The solve command."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from islandplan.interrupts import ctrl_c_sets
from islandplan.system.errors import Interrupted
from islandplan_cli import terminal
from islandplan_cli.commands import options
from islandplan_cli.commands.options import flag

if TYPE_CHECKING:
    from islandplan.results.versions import Results

# The contract's figures, which are null where Ctrl-C came before any plan.
_FIGURES = """total_cost lower_bound gap capital_cost fixed_om_cost operating_cost
    horizon_operating_cost cost_per_kwh renewable_share fuel_used co2_kg unserved_kwh
    reserve_shortfall_kwh curtailed_kwh dumped_kwh capacities results"""


@options.also_taking(options.of_a_solve)
def solve(
    package: options.Package,
    overrides: options.Set = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "Write the results here, and not as a new version.")
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
    **asked: Any,
) -> None:
    """Find what to build and how to run it, and write the results."""
    began, stop = time.monotonic(), threading.Event()
    try:
        # Before the imports: a KeyboardInterrupt in the middle of one turns into other errors.
        with ctrl_c_sets(stop):
            results = _solved(package, overrides or [], asked, stop, out=out, force=force)
            _show(results, began, as_json=json)
    except (Interrupted, KeyboardInterrupt):
        if json:
            nothing = dict.fromkeys(_FIGURES.split())
            terminal.write_json({"status": "interrupted", **nothing, "seconds": _since(began)})
        raise
    if results.summary["status"] == "interrupted" or (
        stop.is_set() and results.record["cut_short"]
    ):
        raise typer.Exit(Interrupted.exit_code)
    from islandplan.api import finished

    finished(results)


def _solved(
    package: Path,
    overrides: list[str],
    asked: Mapping[str, Any],
    stop: threading.Event,
    **destination: Any,
) -> Results:
    from islandplan import api
    from islandplan.api.request import Request
    from islandplan.results import untangling
    from islandplan.study.caveats import caveats_of
    from islandplan_cli.terminal.solve_progress import showing_progress

    job = api.prepare(package, overrides, Request(**asked))
    terminal.warn(*job.scenario.warnings, *untangling.warnings(job.scenario.folder), *job.notes)
    with showing_progress(job.system.settings, stop) as show:
        results = api.solve_job(job, on_progress=show, stop=stop, **destination)
    later = (c.text for c in caveats_of(results) if c.about == "plan" and not c.alarm)
    terminal.warn(*(text for text in later if text not in job.notes))
    if results.reused:
        terminal.note(f"Nothing has changed since {results.label}. Add --force to solve again.")
    return results


def _show(results: Results, began: float, *, as_json: bool) -> None:
    from islandplan_cli.terminal import summary

    if as_json:
        terminal.warn(*summary.alarms(results))
        terminal.write_json({**results.summary, "seconds": _since(began)})
    else:
        summary.show(results, _since(began))


def _since(began: float) -> float:
    return round(time.monotonic() - began, 2)
