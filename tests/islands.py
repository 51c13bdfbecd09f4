"""Small systems for tests, built in memory."""

import numpy as np
import pandas as pd

from islandplan.system.horizon import Horizon
from islandplan.system.island import TABLES, System
from islandplan.system.parts import assemble
from islandplan.system.reshape import over_project_life
from islandplan.system.settings import Settings


def island(load_kw, *components, series=None, step_h=1.0, start="2030-01-01", **settings):
    """A system ready to solve, from a load, components of any table and settings."""
    columns = {"load_kw": load_kw, **(series or {})}
    zone = settings.get("timezone", "UTC")
    horizon = Horizon(
        pd.Timestamp(start, tz=zone),
        pd.Timedelta(hours=step_h),
        len(load_kw),
        year_weights=settings.get("year_weights"),
    )
    system = System(
        name="test",
        settings=Settings(**settings),
        horizon=horizon,
        series={name: np.asarray(values, dtype=float) for name, values in columns.items()},
        **{table: tuple(c for c in components if table == c.TABLE) for table in TABLES},
    )
    return over_project_life(assemble(system))
