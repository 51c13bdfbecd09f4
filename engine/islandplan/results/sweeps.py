"""A sweep's folder: a results package for each point, and one table of them all.

    datapackage.json          what is varied, and the points
    points.csv                the table, for people and other tools
    points/NAME/              a point that is solved
    points/NAME.failed.json   a point that is not, and why

The points are the record and the table is made from them, so a sweep that was killed reads right.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from islandplan.results.draft import flattened, headline
from islandplan.results.folders import DESCRIPTOR, kind_of, left_by_git, read_descriptor, reading
from islandplan.results.versions import Results, is_results
from islandplan.system.errors import InvalidInput

POINTS = "points"
DESIGNS = ("grid", "one_at_a_time", "samples")
NOT_SOLVED = "not_solved"
Value = float | int | str


@dataclass(frozen=True)
class Point:
    number: int  # from 1
    values: Mapping[str, Value]  # by key; a key that scales ends in *

    @property
    def overrides(self) -> list[str]:
        return [f"{key}={value}" for key, value in self.values.items()]

    @property
    def label(self) -> str:
        return ", ".join(self.overrides) or "the base"

    @property
    def name(self) -> str:
        """Of its folder. It goes by the values, so that a longer sweep finds the point again."""
        words = "_".join(map(str, self.values.values())) or "base"
        slug = re.sub(r"[^a-z0-9.]+", "_", words.lower()).strip("._")[:40]
        digest = hashlib.sha256(json.dumps(sorted(self.overrides)).encode()).hexdigest()
        return f"{slug or 'point'}-{digest[:10]}"


@dataclass(frozen=True)
class Failure:
    status: str  # invalid, infeasible, no_plan, audit_failed or failed
    error: str
    exit_code: int


class Sweep:
    """A sweep's folder as it is when each point is first asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.descriptor, self.points = _read_descriptor(folder)

    @property
    def record(self) -> dict[str, Any]:
        return self.descriptor["islandplan"]

    @property
    def design(self) -> str:
        return self.record["design"]

    @property
    def keys(self) -> list[str]:
        return self.record["keys"]

    def point_folder(self, point: Point) -> Path:
        return self.folder / POINTS / point.name

    def failure_file(self, point: Point) -> Path:
        return self.folder / POINTS / f"{point.name}.failed.json"

    def read_point(self, point: Point) -> Results | Failure | None:
        """What has come of a point; None if it is missing or cannot be read."""
        folder, file = self.point_folder(point), self.failure_file(point)
        if not all(p.resolve().is_relative_to(self.folder.resolve()) for p in (folder, file)):
            return None
        try:
            if is_results(folder):
                return Results(folder)
            failure = json.loads(file.read_bytes())
            return Failure(str(failure["status"]), str(failure["error"]), int(failure["exit_code"]))
        except (InvalidInput, OSError, ValueError, LookupError, TypeError):
            return None

    @cached_property
    def outcomes(self) -> list[tuple[Point, Results | Failure | None]]:
        return [(point, self.read_point(point)) for point in self.points]

    def solved(self) -> list[tuple[Point, Results]]:
        return [(point, found) for point, found in self.outcomes if isinstance(found, Results)]

    def failed(self) -> list[tuple[Point, Failure]]:
        return [(point, found) for point, found in self.outcomes if isinstance(found, Failure)]

    @property
    def warnings(self) -> tuple[str, ...]:
        solved, failed, count = self.solved(), len(self.failed()), len(self.points)
        warnings: list[str] = []
        unread = (self.point_folder(point) for point, found in self.outcomes if found is None)
        warnings += list(filter(None, (left_by_git(folder / DESCRIPTOR) for folder in unread)))[:1]
        if missing := count - len(solved) - failed:
            warnings.append(f"{missing} of the {count} points are not solved yet. Sweep again.")
        if failed:
            warnings.append(f"{failed} of the {count} points failed.")
        if solved and solved[0][1].stale:
            warnings.append("The sweep is stale: its package has changed since. Sweep again.")
        return tuple(warnings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point: its values, figures and sizes. A blank value is the base's."""
        rows = []
        figure_names = dict.fromkeys(("status", "total_cost"))
        size_names: dict[str, None] = {}
        for point, found in self.outcomes:
            row: dict[str, Any] = {"status": NOT_SOLVED}
            if isinstance(found, Results):
                summary = found.record["summary"]
                sizes, row = flattened(summary["capacities"]), headline(summary)
                figure_names |= dict.fromkeys(row)
                size_names |= dict.fromkeys(sizes)
                row |= sizes | {"results": f"{POINTS}/{point.name}"}
            elif found:
                row = {"status": found.status, "error": found.error}
            rows.append({**row, **point.values, "point": point.number})
        names = ["point", *self.keys, *figure_names, *size_names, "results", "error"]
        table = pd.DataFrame(rows, columns=list(dict.fromkeys(names)))
        for key in self.keys:  # a column holds numbers or text, never both
            if any(isinstance(point.values.get(key), str) for point in self.points):
                texts = [str(p.values[key]) if key in p.values else None for p in self.points]
                table[key] = texts
        return table


def is_sweep(folder: Path) -> bool:
    return kind_of(folder.parent if folder.name == DESCRIPTOR else folder) == "sweep"


def open_sweep(folder: Path) -> Sweep:
    return Sweep(folder.parent if folder.name == DESCRIPTOR else folder)


def _read_descriptor(folder: Path) -> tuple[dict[str, Any], list[Point]]:
    with reading(folder / DESCRIPTOR, "sweep") as path:
        descriptor = read_descriptor(path, "sweep")
        record = descriptor["islandplan"]
        points = [Point(k, dict(values)) for k, values in enumerate(record["points"], start=1)]
        keys = {key for point in points for key in point.values}
        sound = all(isinstance(v, Value) for point in points for v in point.values.values())
        if not (sound and keys == set(record["keys"]) and record["design"] in DESIGNS):
            raise ValueError("its points are not as they were written")
    return descriptor, points
