"""The export command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from islandplan.system.advice import as_typed
from islandplan.system.errors import IslandplanError, WrongUsage
from islandplan_cli import terminal
from islandplan_cli.commands import options


def export(
    package: options.Package,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A name that ends in .xlsx, .mps or .lp.")
    ],
    overrides: options.Set = None,
    start: options.Start = None,
    end: options.End = None,
    step: options.Step = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier export.")] = False,
) -> None:
    """Write a package as a workbook to edit, or its model as MPS or LP for another solver."""
    if out.suffix.lower() == ".xlsx":
        if overrides or start or end or step:
            raise WrongUsage("A workbook holds the package as it is. Leave out the other options.")
        _as_workbook(package, out, force)
        return
    from islandplan import api
    from islandplan.api import exporting
    from islandplan.api.request import Request

    exporting.check_destination(out, force)
    request = Request(method="milp", start=start, end=end, step=step)
    job = api.prepare(package, overrides or (), request)
    terminal.warn(*job.scenario.warnings, *job.notes)
    variables, whole = exporting.export(job, out)
    terminal.write(f"Wrote {out}: {variables:,} variables, {whole:,} of them whole numbers.")


def _as_workbook(package: Path, out: Path, force: bool) -> None:
    from islandplan.authoring.workbook.exporting import export_workbook

    if out.exists() and not force:
        raise IslandplanError(f"{out} exists. Choose another name, or add --force to replace it.")
    terminal.warn(*export_workbook(package, out))
    back = f"islandplan init FOLDER --from {as_typed(out)}"
    terminal.write(f"Wrote {out}. Edit it, and make a package of it with:\n  {back}")
