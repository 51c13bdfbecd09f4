"""The series of the loads that appliances name."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from islandplan.scenario import limits
from islandplan.scenario.cells.origins import Origin
from islandplan.scenario.series import size_limit
from islandplan.scenario.series.timeseries import Column, Timeseries
from islandplan.scenario.tables.merged import Merged
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.system.village import Appliance
from islandplan.weather.steps import edges_of


def series_of(load: str) -> str:
    """No series of a file has this name: those are in lower case, without spaces."""
    return f"{load} appliances"


def drawn_kw(
    appliances: Sequence[Appliance], connections: dict[str, int], seed: int, times: pd.DatetimeIndex
) -> dict[str, Series]:
    """By load. Raises InvalidInput where it would take too long or too much memory."""
    from islandplan.weather.synthetic.appliances import loads_kw

    years = times[-1].year - times[0].year + 1
    if len(appliances) * years > limits.MAX_APPLIANCE_YEARS:
        raise InvalidInput(
            f"{len(appliances):,} rows over {years} calendar years are above the limit of "
            f"{limits.MAX_APPLIANCE_YEARS:,} for rows × years. Join alike rows, or cut years."
        )
    size_limit.require_within(len(times), len({appliance.load for appliance in appliances}))
    return loads_kw(appliances, connections, seed, edges_of(times), times.tz)


def add(merged: Merged, series: Timeseries) -> dict[str, list[str]]:
    """Each includes the load's own profile, if it has one. Returns the load that reads each."""
    rows, loads = list(merged.rows("appliances")), merged.tables["loads"]
    if not rows or series.times is None:
        return {}
    appliances = [part for row in rows if isinstance(part := row.component(), Appliance)]
    connections = {name: row["connections"] for name, row in loads.items()}
    times, readers = series.times.tz_convert(merged.settings["timezone"]), {}
    with merged.findings.catching(Origin(rows[0].origin.file)):
        for name, load_kw in drawn_kw(appliances, connections, series.seed, times).items():
            row = loads[name]
            if row["profile"]:
                load_kw = load_kw + series.columns[row["profile"]].values
            series.columns[series_of(name)] = Column(load_kw, row.origin, 0, synthetic=True)
            readers[series_of(name)] = [name]
    return readers
