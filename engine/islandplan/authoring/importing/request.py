"""What the planner asked of an import, and what the readers hand on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from islandplan.authoring.importing.units import Unit
from islandplan.system.horizon import Series
from islandplan.system.plants import DEFAULT_SITE

TYPICAL_YEAR = 2030  # on which a year without dates is laid; it has no leap day
TYPICAL_LEAP_YEAR = 2032


@dataclass(frozen=True, kw_only=True)
class Period:
    """The horizon asked for. Each field is the flag of its name."""

    year: int | None = None
    start: str | None = None
    end: str | None = None
    step_s: float | None = None
    keep_dates: bool = False


@dataclass(frozen=True)
class Valid:
    """A range in the package's unit, for one series or for all."""

    low: float
    high: float
    series: str | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    columns: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    capacity_kw: float | None = None
    time_columns: tuple[str, ...] = ()
    timezone: str | None = None
    stamp: str | None = None
    interval_s: float | None = None
    missing: tuple[float, ...] = ()
    valid: tuple[Valid, ...] = ()
    drop: tuple[tuple[str, str], ...] = ()  # from and to, as typed
    stuck: str | None = None
    repeats: str | None = None
    unix_time: str | None = None
    sheets: tuple[str, ...] = ()
    meters: tuple[str, ...] = ()
    meter_column: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    site: str = DEFAULT_SITE
    place: dict[str, float] = field(default_factory=dict)  # by the fields of a Site
    period: Period = Period()
    fill_gaps: bool = False
    replace: bool = False
    credit: str | None = None
    dry_run: bool = False
    pvgis: bool = False
    pvgis_years: tuple[int, int] | None = None
    pvgis_url: str | None = None


@dataclass(kw_only=True)
class Column:
    """One series as a file has it: in the file's order and unit, with its gaps and repeats."""

    name: str
    stamps_s: Series  # since 1970, in UTC
    values: Series
    unit: Unit
    stamp: Literal["start", "end", "instant"] = "start"
    offset_s: float = 0.0  # from a stamp to the moment that it stands for
    height_m: float | None = None  # of the wind, where a log's header gives it
    incomplete_s: Series = field(default_factory=lambda: np.empty(0))  # rows with any value missing
    notes: list[str] = field(default_factory=list)


@dataclass
class RowCount:
    """What became of a log's rows, by their numbers. The header and empty rows are not counted."""

    read: int = 0
    left_out: dict[str, list[int]] = field(default_factory=dict)  # by the reason

    def leave_out(self, reason: str, rows: Iterable[int]) -> None:
        if numbers := [int(row) for row in rows]:
            self.left_out[reason] = sorted({*self.left_out.get(reason, ()), *numbers})

    def reasons(self) -> str:
        return "; ".join(
            f"row {rows[0]} ({reason})"
            if len(rows) == 1
            else f"{len(rows):,} rows, the first being row {rows[0]} ({reason})"
            for reason, rows in self.left_out.items()
        )


@dataclass(kw_only=True)
class Reading:
    label: str
    format: str
    columns: list[Column]
    site: dict[str, Any] = field(default_factory=dict)
    typical: bool = False  # a year without dates of its own
    credit: str | None = None
    zone: str | None = None  # that a log declares
    rows: RowCount = field(default_factory=RowCount)  # of a log
    zone_assumed: bool = False
    ends_assumed: bool | None = None  # by the rule about midnights; None where it was not needed
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(length_s: float) -> str:
    for unit_s, unit, least in ((86400, "day", 2), (3600, "hour", 1), (60, "minute", 1)):
        if length_s >= least * unit_s:
            return f"{round(length_s / unit_s, 1):,g} {unit}{'' if length_s == unit_s else 's'}"
    return f"{length_s:g} seconds"
