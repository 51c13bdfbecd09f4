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
    out: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE", help="A name that ends in .html or .xlsx. Repeat it for both."
        ),
    ],
    text: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own text, to open the report.")
    ] = None,
    logo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your logo: PNG, JPEG or SVG.")
    ] = None,
) -> None:
    """Write a report with charts, as one file that opens offline; or a workbook for a lender."""
    from islandplan.report.writing import write_reports

    terminal.warn(*write_reports(targets, out, text=text, logo=logo))
    for file in dict.fromkeys(out):
        reader = "spreadsheet" if file.suffix.lower() == ".xlsx" else "browser"
        size_mb = max(file.stat().st_size / 1e6, 0.1)
        terminal.note(f"Wrote {file} ({size_mb:.1f} MB). Open it in any {reader}.")
