"""The versions of a scenario's results."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from islandplan.results.table_files import as_text
from islandplan.results.versions import Results, is_results, package_folder, versions
from islandplan.study import formats
from islandplan.study.formats import Grid, number, percent
from islandplan.system.errors import InvalidInput
from islandplan.system.plan import Options

_COLUMNS = (
    "version git_commit git_modified overrides options status currency total_cost gap stale results"
)
_FLAGS = {"time_limit_s": "time-limit", "storage_cost_per_kwh": "storage-cost"}


def history(package: str | os.PathLike[str]) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each version, oldest first, and a warning for each that cannot be read."""
    folder = package_folder(package)
    if is_results(folder):
        raise InvalidInput(f"{folder} is one set of results. Give the folder of its scenario.")
    found, unread = versions(folder)
    warnings = list(unread.values())
    if not found and not unread:
        warnings.append(f"{folder} has no results yet. Run: islandplan solve {folder}")
    return [_row(results) for results in found], warnings


def _row(results: Results) -> dict[str, Any]:
    record = results.record
    own = {
        "version": results.version,
        "options": " ".join(_flags(record["options"])),
        "currency": results.settings["currency"],
        "stale": results.stale,
    }
    known = record | results.summary | own
    return {column: known.get(column) for column in _COLUMNS.split()}


def shaping_flags(options: dict[str, Any]) -> str:
    """Those that make the figures stand for other hours than the package's."""
    shaping = {k: value for k, value in options.items() if k in ("from", "to", "step_minutes")}
    return " ".join(_flags(shaping))


def _flags(options: dict[str, Any]) -> list[str]:
    """The options that differ from their defaults, as they are typed."""
    flags = []
    for name, value in options.items():
        if value == getattr(Options(), name, None):
            continue
        if name == "step_minutes":
            name, value = "step", f"{value / 60:g}h" if value % 60 == 0 else f"{value:g}min"
        flag = f"--{_FLAGS.get(name, name.replace('_', '-'))}"
        flags.append(
            flag if value is True else f"{flag} {as_text(value).removesuffix('T00:00:00')}"
        )
    return flags


def history_text(rows: list[dict[str, Any]], format: str, width: int) -> str:
    if format == "json":
        return formats.json_text(rows)
    if format == "csv":
        flat = [row | {"overrides": "; ".join(row["overrides"])} for row in rows]
        return formats.table_text(pd.DataFrame(flat, columns=_COLUMNS.split()), format)
    figures = [
        [
            f"v{row['version']}",
            (row["git_commit"] or "-")[:8] + "+" * bool(row["git_modified"]),
            "stale" if row["stale"] else "current",
            row["status"].replace("_", " "),
            f"{number(row['total_cost'])} {row['currency']}",
            percent(row["gap"], 2),
        ]
        for row in rows
    ]
    header = ["Version", "Commit", "Inputs", "Status", "Cost a year", "Gap"]
    numeric = [False] * 4 + [True] * 2
    room = width - len(formats.grid_text(Grid(header, figures, numeric), "table").split("\n")[1])
    cells = []
    for row, shown in zip(rows, figures, strict=True):
        parts = [*row["overrides"], row["options"]]
        lines = ["; ".join(filter(None, parts))]
        if format == "table" and len(lines[0]) > room - 2:
            lines = formats.paragraphs(filter(None, parts), format, max(20, room - 2)).split("\n")
        cells += [[*shown, lines[0]], *([""] * len(shown) + [line] for line in lines[1:])]
    text = formats.grid_text(
        Grid([*header, "Overrides, options"], cells, [*numeric, False]), format
    )
    if any(row["git_modified"] for row in rows):
        text += "\n\n" + formats.escaped("A + marks inputs that differed from the commit.", format)
    return text
