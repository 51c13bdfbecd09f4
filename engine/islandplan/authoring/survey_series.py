"""The loads that a package draws from its appliances, as a file for other programs."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from islandplan.authoring import rewriting
from islandplan.authoring.series_figures import Figures, figures
from islandplan.files.table_schema import NOTHING_DECLARED
from islandplan.files.whole_file import write_whole
from islandplan.scenario import reading
from islandplan.scenario.series import size_limit
from islandplan.scenario.series.surveyed import drawn_kw
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.weather.steps import edges_of, moments


def write_loads(package: Path, out: Path, step_s: float | None) -> list[Figures]:
    """The same draws that a solve reads, in the package's steps or in others."""
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise WrongUsage(f"--out {out} must be a file whose name ends in .csv or .parquet.")
    scenario = reading.load(package, compute_plants=False)
    system, times = scenario.system, scenario.system.horizon.times
    if not system.appliances:
        raise InvalidInput(f"{package} has no appliances. Add that table, or use `synth load`.")
    if step_s is not None:
        start, end = edges_of(times)[[0, -1]]
        if step_s % 60 or (end - start) % step_s or end - start < 2 * step_s:
            raise WrongUsage("--step must be whole minutes that fill the horizon, such as 15min.")
        size_limit.require_within(int((end - start) / step_s), len(system.loads))
        times = moments(np.arange(start, end, step_s)).tz_convert(times.tz)
    connections = {load.name: load.connections for load in system.loads}
    drawn = drawn_kw(system.appliances, connections, scenario.seed, times)
    columns = {f"{load}_kw": load_kw for load, load_kw in drawn.items()}
    as_text = out.suffix.lower() == ".csv"
    write_whole(out, rewriting.series_file(times, columns, NOTHING_DECLARED, as_text=as_text)[0])
    return [figures(name, "kW", kw, edges_of(times), times.tz) for name, kw in columns.items()]
