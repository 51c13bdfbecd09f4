"""The explain command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from islandplan_cli import terminal
from islandplan_cli.commands import options


def explain(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A results or a scenario folder.")
    ],
    at: Annotated[
        str,
        typer.Option(
            "--at", metavar="TIME", help="Such as 2030-07-01T18:00, in the package's time zone."
        ),
    ],
    json: options.Json = False,
) -> None:
    """Show what runs in one step, which limits bind, and why each unit is on."""
    from islandplan.results.versions import open_results
    from islandplan.study.explain import explain, layout

    opened = open_results(results)
    explanation = explain(opened.system, opened.plan, at)
    terminal.warn(*opened.warnings)
    if json:
        terminal.write_json(layout.as_data(explanation, opened))
    else:
        terminal.write(layout.as_text(explanation, opened, terminal.out().width))
