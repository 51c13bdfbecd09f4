"""A heating or cooling load that follows the temperature of the air."""

from __future__ import annotations

import numpy as np
import pandas as pd

from islandplan.system.horizon import HOURS_PER_YEAR, Series
from islandplan.system.recipe import Pattern

_BUILDING_LAG_H = 6.0  # the half-life with which walls smooth the air's temperature


def degree_hour_load_kw(pattern: Pattern, temperature_c: Series, step_h: float) -> Series:
    """A steady base, plus a part in proportion to the degrees beyond the threshold."""
    if len(temperature_c) * step_h < HOURS_PER_YEAR - 24:
        raise ValueError("A year's energy needs a whole year of temperature. Give one.")
    felt_c = pd.Series(temperature_c).ewm(halflife=_BUILDING_LAG_H / step_h).mean().to_numpy()
    if pattern.heating_below_c is not None:
        degrees = np.maximum(0.0, pattern.heating_below_c - felt_c)
    else:
        degrees = np.maximum(0.0, felt_c - (pattern.cooling_above_c or 0.0))
    if not degrees.any():
        raise ValueError(
            f"The temperature stays between {felt_c.min():.0f} and {felt_c.max():.0f} °C, and "
            "never passes the threshold. Move the threshold."
        )
    base_kw, mean_kw = pattern.base_kw or 0.0, (pattern.energy_kwh_per_year or 0.0) / HOURS_PER_YEAR
    if base_kw > mean_kw:
        raise ValueError(f"base_kw is above the mean load of {mean_kw:,.1f} kW. Lower it.")
    return base_kw + (mean_kw - base_kw) * degrees / degrees.mean()
