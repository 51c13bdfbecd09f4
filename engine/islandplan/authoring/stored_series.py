"""The series that a package holds in files, and such a file written anew."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from islandplan.files.long_table import read_columns
from islandplan.files.series_table import TIME_HEADERS, is_users_own, read_series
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
        file = read_series(
            resource.path, timezone=timezone, label=resource.label, **vars(spelling.of(resource))
        )
        if errors := [problem for problem in file.problems if problem.severity == "error"]:
            raise InvalidInput(errors)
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


def users_columns(resource: Resource, spelling: Spelling) -> dict[str, pa.Array]:
    """`notes` and the `x_` columns, as they stand."""
    table = read_columns(
        resource.path,
        label=resource.label,
        encoding=spelling.of(resource).encoding,
        known_columns=TIME_HEADERS,
    )
    return {
        h: array for h, array in zip(table.header, table.arrays, strict=True) if is_users_own(h)
    }


def file_content(
    times: pd.DatetimeIndex, columns: Mapping[str, Series | pa.Array], *, as_text: bool
) -> bytes:
    if as_text:
        stamps = [time.isoformat() for time in times]
        table = pd.DataFrame({"time": stamps, **{h: np.asarray(v) for h, v in columns.items()}})
        return table.to_csv(index=False, lineterminator="\n").encode()
    import pyarrow.parquet as pq

    content, stamps = io.BytesIO(), pa.array(times.tz_convert("UTC").as_unit("ms"))
    pq.write_table(pa.table({"time": stamps, **columns}), content, compression="zstd")
    return content.getvalue()
