"""The query command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from islandplan.system.errors import WrongUsage
from islandplan_cli import terminal
from islandplan_cli.commands import options
from islandplan_cli.commands.options import Text, flag

FORMATS = (*options.FORMATS, "xlsx")


def query(
    targets: options.Targets,
    sql: Annotated[str, typer.Argument(metavar="SQL", help='In quotes; try "show tables".')],
    format: Annotated[
        Text,
        flag(
            "--format",
            "FORMAT",
            "table (the default), markdown, latex, csv, json, or xlsx with --out.",
            FORMATS,
        ),
    ] = None,
    out: Annotated[Path | None, flag("--out", "FILE.xlsx", "Write an Excel workbook.")] = None,
) -> None:
    """Ask SQL of the tables of scenarios, results and sweeps."""
    from islandplan.study import formats, query

    format = format or ("xlsx" if out else "table")
    formats.check_format(format, FORMATS)
    if format == "xlsx" and out is None:
        raise WrongUsage("--format xlsx needs a file. Add --out FILE.xlsx.")
    if out is not None and (format != "xlsx" or out.suffix.lower() != ".xlsx"):
        raise WrongUsage("--out takes a FILE.xlsx. Send any other --format to a file with >.")
    if sql.strip() and (Path(sql[:200]) / "datapackage.json").is_file():
        raise WrongUsage('The SQL is missing. Give it last, in quotes: "select * from summary".')
    answer = query.query(targets, sql)
    terminal.warn(*answer.warnings)
    if answer.read:
        terminal.note(f"From {', '.join(answer.read)}.")
    if out is None:
        terminal.write(formats.table_text(answer.table, format, terminal.out().width))
    else:
        from islandplan.files.sheet_writing import sheet_of, write_workbook

        write_workbook([sheet_of("query", answer.table)], out, "query")
        terminal.note(f"Wrote {len(answer.table):,} row{'s' * (len(answer.table) != 1)} to {out}.")
