"""What a timeseries resource records of each series: its source, and what was done to it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from islandplan.scenario.cells.headers import series_name
from islandplan.scenario.cells.origins import listed
from islandplan.system.horizon import Series

KEY = "provenance"
MUCH_FILLED = 0.05  # above this share, whatever shows a figure says that its series was filled
_PERIODS_LISTED = 20
_GAPS_IN_WORDS = re.compile(r"gaps?(?:, | \()([\d,]+(?:\.\d+)?) (day|hour|minute)s? in all")
_SECONDS = {"day": 86400, "hour": 3600, "minute": 60}


def records(entry: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    found = entry.get(KEY)
    items = found.items() if isinstance(found, dict) else ()
    return {series_name(name)[0]: record for name, record in items if isinstance(record, dict)}


def synthetic_columns(entry: Mapping[str, Any]) -> set[str]:
    return {name for name, record in records(entry).items() if record.get("synthetic")}


def imported_columns(entry: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {name: r for name, r in records(entry).items() if "source" in r or "filled" in r}


def much_filled(shares: Mapping[str, float]) -> str:
    """The series whose filled share must be told, the worst first. Empty if there is none."""
    much = sorted((n for n in shares if shares[n] > MUCH_FILLED), key=lambda n: -shares[n])
    return listed(f"{percent(shares[name])} of {name}" for name in much) if much else ""


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.0005 else "Less than 0.1%"


def filled_entries(filled: Series, edges: Series) -> dict[str, Any]:
    """For a record: the share that was not measured, and the longest such periods, in UTC."""
    changes = np.flatnonzero(np.diff(filled > 0.999, prepend=False, append=False)).reshape(-1, 2)
    longest = changes[np.sort(np.argsort(changes[:, 0] - changes[:, 1])[:_PERIODS_LISTED])]
    periods = [
        "/".join(
            f"{datetime.fromtimestamp(0, UTC) + timedelta(seconds=s):%Y-%m-%dT%H:%MZ}" for s in ends
        )
        for ends in edges[longest].tolist()
    ]
    return {"filled": float(f"{filled.mean():.6g}")} | (
        {"filled_periods": periods} if periods else {}
    )


def filled_steps(record: Mapping[str, Any], edges: Series) -> Series:
    """The share of each step that was not measured. What is in no period is spread evenly."""
    share, filled = record.get("filled"), np.zeros(len(edges) - 1)
    if not isinstance(share, int | float):  # releases up to 0.2.0 said it only in words
        told = _GAPS_IN_WORDS.findall(str(record.get("treatment")))
        share = sum(float(n.replace(",", "")) * _SECONDS[unit] for n, unit in told) / np.ptp(edges)
    periods = record.get("filled_periods")
    for period in periods if isinstance(periods, list) else ():
        with suppress(ValueError):
            start_s, end_s = (datetime.fromisoformat(t).timestamp() for t in str(period).split("/"))
            filled[np.searchsorted(edges, start_s) : np.searchsorted(edges, end_s)] = 1.0
    rest = np.clip(np.nan_to_num(share) - filled.mean(), 0.0, 1.0)
    return np.where(filled == 1, 1.0, min(1.0, rest / max(1 - filled.mean(), 1e-9)) * (rest > 1e-6))
