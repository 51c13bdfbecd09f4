"""A scenario's versions as a table."""

from __future__ import annotations

from typing import Any

import pandas as pd

from islandplan.study import formats
from islandplan.study.formats import Grid, number
from islandplan.study.history import COLUMNS
from islandplan.study.wording import gap_text


def text(rows: list[dict[str, Any]], format: str, width: int) -> str:
    if format == "json":
        return formats.json_text(rows)
    if format == "csv":
        flat = [row | {"overrides": "; ".join(row["overrides"])} for row in rows]
        return formats.table_text(pd.DataFrame(flat, columns=COLUMNS.split()), format)
    figures = [
        [
            f"v{row['version']}",
            (row["git_commit"] or "-")[:8] + "+" * bool(row["git_modified"]),
            "stale" if row["stale"] else "current",
            row["status"].replace("_", " "),
            f"{number(row['total_cost'])} {row['currency']}",
            gap_text(row["gap"]),
        ]
        for row in rows
    ]
    header = ["Version", "Commit", "Inputs", "Status", "Cost a year", "Gap"]
    numeric = [False] * 4 + [True] * 2
    if any(row["cash_npv"] is not None for row in rows):
        header, numeric = [*header, "Cash NPV"], [*numeric, True]
        for row, shown in zip(rows, figures, strict=True):
            shown.append(number(row["cash_npv"]))
    room = width - len(formats.grid_text(Grid(header, figures, numeric), "table").split("\n")[1])
    cells = []
    for row, shown in zip(rows, figures, strict=True):
        parts = [*row["overrides"], row["options"]]
        lines = ["; ".join(filter(None, parts))]
        if format == "table" and len(lines[0]) > room - 2:
            lines = formats.paragraphs(filter(None, parts), format, max(20, room - 2)).split("\n")
        cells += [[*shown, lines[0]], *([""] * len(shown) + [line] for line in lines[1:])]
    table = formats.grid_text(
        Grid([*header, "Overrides, options"], cells, [*numeric, False]), format
    )
    if any(row["git_modified"] for row in rows):
        table += "\n\n" + formats.escaped("A + marks inputs that differed from the commit.", format)
    return table
