"""The sweep command."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Annotated, Any

import typer

from islandplan.interrupts import ctrl_c_sets
from islandplan.system.advice import as_command
from islandplan.system.errors import Interrupted, NoPlan
from islandplan_cli import terminal
from islandplan_cli.commands import options
from islandplan_cli.commands.options import Text, Texts, flag


@options.also_taking(options.of_a_solve)
def sweep(
    package: options.Package,
    vary: Annotated[
        Texts,
        flag(
            "--vary",
            "KEY=VALUES",
            "A key as for --set, with a list (1,1.2,1.4), a range (START:STOP:STEP) or, for "
            "--samples, a distribution such as uniform(1,1.4). KEY*=0.8,1.2 scales. Repeat it for "
            "a grid.",
        ),
    ] = None,
    one_at_a_time: Annotated[
        bool, flag("--one-at-a-time", None, "The base, then each value alone: for a tornado.")
    ] = False,
    samples: Annotated[
        int | None, flag("--samples", "N", "Draw this many points at random.")
    ] = None,
    seed: Annotated[int | None, flag("--seed", "N", "Another set of samples. Default 0.")] = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "The sweep's folder. Default: PACKAGE/sweeps/vN.")
    ] = None,
    scheduler: Annotated[
        Text, flag("--scheduler", "ADDRESS", "Run on a Dask cluster, such as tcp://host:8786.")
    ] = None,
    overrides: options.Set = None,
    force: options.Force = False,
    json: options.Json = False,
    **asked: Any,
) -> None:
    """Solve a scenario for many values of its inputs, on all cores."""
    stop = threading.Event()
    with ctrl_c_sets(stop):  # not as an exception, which would cut into the writing of a point
        from islandplan.api.request import Request
        from islandplan.study.sweep import findings
        from islandplan.study.sweep.design import design
        from islandplan.study.sweep.running import run_sweep
        from islandplan_cli.terminal import sweep_table
        from islandplan_cli.terminal.sweep_progress import SweepProgress

        request, fixed = Request(**asked), overrides or ()
        planned = design(vary or (), fixed, one_at_a_time=one_at_a_time, samples=samples, seed=seed)
        with SweepProgress() as progress:
            swept = run_sweep(
                package,
                planned,
                request,
                fixed=fixed,
                out=out,
                force=force,
                scheduler=scheduler,
                observer=progress,
                stop=stop,
            )
    found = swept.sweep
    if json:
        terminal.write_json(findings.objects(found, swept.seconds))
        for note in (*findings.alarms(found), *findings.notes(found)):
            terminal.note(note)
    else:
        terminal.write(sweep_table.text(found, terminal.out().width))
    terminal.note(f"\nThe whole table is {found.folder / 'points.csv'}")
    if swept.interrupted:
        raise Interrupted("Interrupted. Run the command again, without --force, to do the rest.")
    if found.solved():
        terminal.note(f"For charts: {as_command('report', found.folder, '--out', 'sweep.html')}")
    if failed := found.failed():
        point, failure = failed[0]
        terminal.error(
            f"{len(failed)} of the {len(found.points)} points failed. The first is point "
            f"{point.number} ({point.label}): {failure.error}"
        )
        raise typer.Exit(max(failure.exit_code for _, failure in failed))
    if any("simulated_share" in results.summary for _, results in found.solved()):
        raise NoPlan("Not every simulation ended in time. Raise --time-limit.")
