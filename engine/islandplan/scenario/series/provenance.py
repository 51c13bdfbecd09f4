"""What a timeseries resource records of each series: its source, and what was done to it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from islandplan.scenario.cells.headers import series_name

KEY = "provenance"


def records(entry: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    found = entry.get(KEY)
    items = found.items() if isinstance(found, dict) else ()
    return {series_name(name)[0]: record for name, record in items if isinstance(record, dict)}


def synthetic_columns(entry: Mapping[str, Any]) -> set[str]:
    return {name for name, record in records(entry).items() if record.get("synthetic")}
