"""The series that a package holds in files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from islandplan.files.series_table import SeriesFile, read_series
from islandplan.files.text_table import refusal
from islandplan.scenario.cells.headers import series_name
from islandplan.scenario.descriptor.datapackage import TIMESERIES, Descriptor, Resource
from islandplan.scenario.series import provenance
from islandplan.scenario.tables.table_rows import Spelling
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.weather.steps import edges_of


@dataclass(frozen=True)
class Stored:
    header: str  # as written, which says whether the values are in MW
    values: Series
    record: dict[str, Any] = field(default_factory=dict)
    inherited: bool = False


def read_stored(
    line: Sequence[Descriptor], timezone: str, spelling: Spelling
) -> tuple[Series | None, dict[str, Stored]]:
    """The edges of the steps, and each series by name, with those of the parents."""
    edges, stored = None, dict[str, Stored]()
    for descriptor in line:
        if (resource := descriptor.resources.get(TIMESERIES)) is None:
            continue
        file = series_of(resource, timezone, spelling)
        own_edges = edges_of(file.times)
        lengths = np.diff(own_edges)
        if (uneven := (lengths != lengths[0]) | (lengths <= 0)).any():
            message = "the steps are not equal from here on. Mend the package's own series first."
            raise refusal(resource.label, message, int(file.row_numbers[uneven.argmax()]))
        if edges is None or not np.array_equal(edges, own_edges):
            edges, stored = own_edges, {}
        records = provenance.records(resource.entry)
        for header, values in file.columns.items():
            name = series_name(header)[0]
            stored[name] = Stored(header, values, records.get(name, {}), descriptor is not line[-1])
    return edges, stored


def series_of(resource: Resource, timezone: str, spelling: Spelling) -> SeriesFile:
    """Raises InvalidInput if any cell cannot be read."""
    file = read_series(
        resource.path,
        timezone=timezone,
        label=resource.label,
        declared=resource.declared,
        **vars(spelling),
    )
    if errors := [problem for problem in file.problems if problem.severity == "error"]:
        raise InvalidInput(errors)
    return file
