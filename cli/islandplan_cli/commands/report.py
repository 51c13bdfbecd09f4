"""The report command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from islandplan_cli import terminal


def report(
    targets: Annotated[
        list[Path],
        typer.Argument(
            metavar="TARGET...",
            help="One scenario or results folder, several to compare, or a sweep's folder.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A name that ends in .html or .xlsx.")],
) -> None:
    """Write a report with charts, as one file that opens offline; or the tables as a workbook."""
    from islandplan.report.writing import write_report

    terminal.warn(*write_report(targets, out))
    reader = "spreadsheet" if out.suffix.lower() == ".xlsx" else "browser"
    terminal.note(
        f"Wrote {out} ({max(out.stat().st_size / 1e6, 0.1):.1f} MB). Open it in any {reader}."
    )
