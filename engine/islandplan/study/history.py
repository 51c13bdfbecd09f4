"""The versions of a scenario's results."""

from __future__ import annotations

import os
from typing import Any

from islandplan.results import untangling
from islandplan.results.folders import how_to_solve
from islandplan.results.table_files import as_text
from islandplan.results.versions import Results, is_results, package_folder, versions
from islandplan.study.caveats import caveats_across
from islandplan.study.returns import returns_of
from islandplan.system.errors import InvalidInput
from islandplan.system.plan import Options

COLUMNS = """version git_commit git_modified overrides options status currency total_cost gap stale
    results cash_npv"""
_SHAPING = ("from", "to", "step_minutes", "sizes_from")
_FLAGS = {"time_limit_s": "time-limit", "storage_cost_per_kwh": "storage-cost"}


def history(package: str | os.PathLike[str]) -> tuple[list[dict[str, Any]], list[str], list[str]]:
    """A row for each version, oldest first, the caveats on them, and warnings."""
    folder = package_folder(package)
    if is_results(folder):
        raise InvalidInput(f"{folder} is one set of results. Give the folder of its scenario.")
    found, unread = versions(folder)
    warnings = [*unread.values(), *untangling.warnings(folder)]
    if not found and not unread:
        warnings.append(f"{folder} has no results yet. {how_to_solve(folder)}")
    caveats = caveats_across({f"v{results.version}": results for results in found})
    return [_row(results) for results in found], list(map(str, caveats)), warnings


def _row(results: Results) -> dict[str, Any]:
    record = results.record
    own = {
        "version": results.version,
        "options": " ".join(_flags(record["options"])),
        "currency": results.settings["currency"],
        "stale": results.stale,
        "cash_npv": returns.npv if (returns := returns_of(results)) else None,
    }
    known = record | results.summary | own
    return {column: known.get(column) for column in COLUMNS.split()}


def shaping_flags(options: dict[str, Any]) -> str:
    """Those that make the figures stand for other hours or sizes than the package's."""
    shaping = {k: value for k, value in options.items() if k in _SHAPING}
    return " ".join(_flags(shaping))


def _flags(options: dict[str, Any]) -> list[str]:
    """The options that differ from their defaults, as they are typed."""
    flags = []
    for name, value in options.items():
        if value == getattr(Options(), name, None):
            continue
        if name == "step_minutes":
            name, value = "step", f"{value / 60:g}h" if value % 60 == 0 else f"{value:g}min"
        if name in ("look_ahead_h", "replan_h"):
            name, value = name.removesuffix("_h"), f"{value:g}h"
        flag = f"--{_FLAGS.get(name, name.replace('_', '-'))}"
        flags.append(
            flag if value is True else f"{flag} {as_text(value).removesuffix('T00:00:00')}"
        )
    return flags
