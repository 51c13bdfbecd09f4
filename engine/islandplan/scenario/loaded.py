"""What reading ends with: the System, and the Scenario that says where it came from."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from islandplan.files.hashes import file_hash
from islandplan.scenario.descriptor import paths
from islandplan.scenario.named_series import plant_series
from islandplan.scenario.plants.profiles import Plants
from islandplan.scenario.series import provenance, surveyed
from islandplan.scenario.series.timeseries import Timeseries
from islandplan.scenario.tables.merged import Merged
from islandplan.system.errors import InvalidInput, Problem
from islandplan.system.horizon import Horizon
from islandplan.system.island import TABLES, System
from islandplan.system.parts import assemble
from islandplan.system.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A package, read and checked."""

    name: str
    folder: Path
    title: str | None
    parents: tuple[Path, ...]  # what it extends, the nearest first
    overrides: tuple[str, ...]  # those of the caller, as KEY=VALUE
    warnings: tuple[Problem, ...]
    synthetic: tuple[str, ...]  # the series that are not measured
    synthetic_readers: Mapping[str, list[str]] = field(default_factory=dict, repr=False)  # rows
    seed: int = 1  # of those series
    # What `import` recorded of each series that a row reads.
    imported: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    base_case: Path | None
    sources: tuple[Mapping[str, Any], ...] = field(repr=False)
    input_hashes: Mapping[str, str] = field(repr=False)  # by path from the folder
    tables: Mapping[str, pd.DataFrame] = field(repr=False)  # after `extends` and every override
    plants: Plants = field(repr=False)
    system: System = field(repr=False)  # over the weather years, not yet the project's life

    def filled(self, part: Horizon | None = None) -> dict[str, float]:
        """The share of each imported series that was not measured, in this part of the horizon."""
        whole = self.system.horizon
        edges = whole.start.timestamp() + whole.step.total_seconds() * np.arange(whole.steps + 1)
        start_s, end_s = (time.timestamp() for time in ((part or whole).start, (part or whole).end))
        inside = (edges[1:] > start_s) & (edges[:-1] < end_s)
        return {
            name: round(float(provenance.filled_steps(record, edges)[inside].mean()), 6)
            for name, record in self.imported.items()
        }

    @property
    def places(self) -> dict[str, tuple[float, float]]:
        """Latitude and longitude of each described plant whose weather has them."""
        sites = {name: plant.weather.site for name, plant in self.plants.checked.items()}
        return {
            name: (site.latitude_deg, site.longitude_deg)
            for name, site in sites.items()
            if site.latitude_deg is not None and site.longitude_deg is not None
        }


def system_of(merged: Merged, series: Timeseries, horizon: Horizon, plants: Plants) -> System:
    outputs = {plant_series(name): shares for name, shares in plants.profiles.items()}
    values = series.values | outputs
    tables: dict[str, Any] = {t: tuple(row.component() for row in merged.rows(t)) for t in TABLES}
    tables["generators"] = tuple(
        replace(row, profile=plant_series(row.name)) if row.name in plants.profiles else row
        for row in tables["generators"]
    )
    tables["loads"] = tuple(
        replace(row, profile=name) if (name := surveyed.series_of(row.name)) in values else row
        for row in tables["loads"]
    )
    settings = Settings(**{name: merged.settings[name] for name in merged.settings.fields})
    # The folder's: a copied package keeps its descriptor's name, and would pass for the first.
    name = merged.folder.name or "island"
    system = assemble(
        System(name=name, settings=settings, horizon=horizon, series=values, **tables)
    )
    if merged.tables["loads"] and not tables["loads"]:  # all are switched off: no default either
        return replace(system, loads=tuple(load for load in system.loads if load.part_of))
    return system


def tables_of(merged: Merged) -> dict[str, pd.DataFrame]:
    return {table: _table(merged, table) for table in TABLES if any(merged.rows(table))}


def _table(merged: Merged, table: str) -> pd.DataFrame:
    """The columns that any row gives, with the defaults filled in."""
    rows = list(merged.rows(table))
    columns = [c for c in rows[0].fields if c != "enabled" and any(c in row.cells for row in rows)]
    return pd.DataFrame([{c: row[c] for c in columns} | row.own for row in rows])


def sources_of(merged: Merged) -> tuple[Mapping[str, Any], ...]:
    """Public data keeps its credit in every variant and result."""
    found: list[Mapping[str, Any]] = []
    for package in merged.line:
        for holder in (package.content, *(r.entry for r in package.resources.values())):
            listed = holder.get("sources")
            for source in listed if isinstance(listed, list) else ():
                if isinstance(source, dict) and source not in found:
                    found.append(source)
    return tuple(found)


def hashes_of(merged: Merged) -> dict[str, str]:
    files = []
    for package in merged.line:
        files.append(package.folder / paths.DESCRIPTOR)
        files += [file for r in package.resources.values() for file in (r.path, *r.companions)]
    for row in merged.plant_rows():
        if row["power_curve"]:
            with suppress(InvalidInput):  # reported with the plant
                folder = row.cells["power_curve"].folder or merged.folder
                files.append(paths.file_inside(folder, row["power_curve"]))
    # The descriptor of a package that is being started does not exist yet.
    present = (file for file in files if file.exists())
    hashes = {paths.shown(f, merged.folder): file_hash(f.name, f.read_bytes()) for f in present}
    return dict(sorted(hashes.items()))
