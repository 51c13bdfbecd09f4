"""The values of --step that a series takes, for advice that can be followed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from islandplan.system import reshape
from islandplan.system.errors import InvalidInput
from islandplan.system.island import System

_USUAL_MIN = (5, 10, 15, 30, 60, 120, 180, 240, 360, 480, 720, 1440)


def coarser_steps_min(system: System) -> Iterator[int]:
    for minutes in (m for m in _USUAL_MIN if m > system.horizon.step_h * 60):
        with suppress(InvalidInput):
            reshape.coarser(replace(system, series={}), pd.Timedelta(minutes=minutes))
            yield minutes


def step_flag(minutes: int) -> str:
    return f"--step {minutes}min" if minutes < 60 else f"--step {minutes // 60}h"
