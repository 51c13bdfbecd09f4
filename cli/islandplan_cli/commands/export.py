"""The export command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from islandplan_cli import terminal
from islandplan_cli.commands import options


def export(
    package: options.Package,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A name that ends in .mps or .lp.")],
    overrides: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    step: options.Step = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier export.")] = False,
) -> None:
    """Write the whole model as an MPS or LP file, for another solver."""
    from islandplan import api
    from islandplan.api import exporting
    from islandplan.api.request import Request

    exporting.check_destination(out, force)
    request = Request(method="milp", start=start, end=end, step=step)
    job = api.prepare(package, overrides or (), request)
    terminal.warn(*job.scenario.warnings, *job.notes)
    variables, whole = exporting.export(job, out)
    terminal.write(f"Wrote {out}: {variables:,} variables, {whole:,} of them whole numbers.")
