"""The stress command."""

from __future__ import annotations

import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from islandplan.interrupts import ctrl_c_sets
from islandplan.system.errors import Interrupted
from islandplan_cli import terminal
from islandplan_cli.commands import options
from islandplan_cli.commands.options import Text, Texts, flag


def stress(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A results folder, or a solved scenario.")
    ],
    years: Annotated[int | None, flag("--years", "N", "Years to draw. Default 1000.")] = None,
    seed: Annotated[int | None, flag("--seed", "N", "Other breakdowns. Default 1.")] = None,
    lose: Annotated[
        Texts,
        flag(
            "--lose",
            "NAME",
            "Draw nothing, but lose this plant, store, line, cable or fuel from every step in "
            "turn. May be repeated.",
        ),
    ] = None,
    duration: Annotated[Text, flag("--for", "LENGTH", "How long it is lost. Default 72h.")] = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "Write here, and not beside the results.")
    ] = None,
    force: Annotated[
        bool, flag("--force", None, "Run even if this test exists; replace the one at --out.")
    ] = False,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Try a plan against breakdowns, or against the loss of a plant, cable or fuel."""
    began, stop = time.monotonic(), threading.Event()
    with ctrl_c_sets(stop):
        from islandplan.api import stressing
        from islandplan_cli.terminal import stress_summary

        with stress_summary.progress("Starts" if lose else "Years") as show:
            test = stressing.stress(
                results,
                years=years,
                seed=seed,
                lose=lose or (),
                duration=duration,
                out=out,
                force=force,
                threads=threads,
                on_progress=show,
                stop=stop,
            )
    terminal.warn(*test.warnings, *test.notes)
    if json:
        terminal.write_json({**test.summary, "seconds": round(time.monotonic() - began, 2)})
    else:
        stress_summary.show(test)
    if test.record["cut_short"]:
        raise typer.Exit(Interrupted.exit_code)
