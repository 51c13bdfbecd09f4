"""The system as it was solved, to and from JSON, so that results can be read without the package.

Only values that differ from their defaults are kept: a later release that adds a column still
reads the file.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from datetime import datetime
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from islandplan.system.fields import declared_fields
from islandplan.system.horizon import Horizon
from islandplan.system.island import TABLES, System
from islandplan.system.settings import Settings


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: infinity is text, and NaN is null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, datetime):
        return value.isoformat()
    return value.as_posix() if isinstance(value, PurePath) else value


def describe(system: System) -> dict[str, Any]:
    """All of the system but its series, and its name, which is only that of a folder."""
    horizon = system.horizon
    return plain(
        {
            "settings": _given(system.settings),
            "horizon": {
                "start": horizon.start,
                "step_s": horizon.step.total_seconds(),
                "steps": horizon.steps,
                "year_weights": horizon.year_weights,
                "life_rate": horizon.life_rate,
            },
            "parts": {
                table: [_given(part) for part in parts]
                for table in TABLES
                if (parts := getattr(system, table))
            },
        }
    )


def _given(row: Any) -> dict[str, Any]:
    values = ((field, getattr(row, field.name)) for field in dataclasses.fields(row))
    return {field.name: value for field, value in values if value != field.default}


def rebuild(name: str, described: Mapping[str, Any]) -> System:
    """The system without its series."""
    zone = described["settings"].get("timezone", Settings.timezone)
    horizon = described["horizon"]
    parts: dict[str, Any] = {
        table: tuple(_row(TABLES[table], row, zone) for row in rows)
        for table, rows in described["parts"].items()
    }
    return System(
        name=name,
        settings=_row(Settings, described["settings"], zone),
        horizon=Horizon(
            pd.Timestamp(horizon["start"]).tz_convert(zone),
            pd.Timedelta(seconds=horizon["step_s"]),
            horizon["steps"],
            _weights(horizon["year_weights"]),
            horizon["life_rate"],
        ),
        series={},
        **parts,
    )


def _row(kind: type, given: Mapping[str, Any], zone: str) -> Any:
    types = {name: field.type for name, field in declared_fields(kind).items()}
    return kind(**{name: _value(value, types.get(name), zone) for name, value in given.items()})


def _value(value: Any, kind: str | None, zone: str) -> Any:
    if kind == "number" and isinstance(value, str):
        return float(value)
    if kind == "weights" or isinstance(value, dict):
        return _weights(value)
    if kind == "periods":
        return tuple(tuple(pd.Timestamp(end).tz_convert(zone) for end in ends) for ends in value)
    return tuple(_value(item, None, zone) for item in value) if isinstance(value, list) else value


def _weights(weights: Any) -> Any:
    if isinstance(weights, dict):
        return {int(year): weight for year, weight in weights.items()}
    return weights
