"""Where the sun stands in each step, and how sunlight is spread within one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pvlib

from islandplan.system.horizon import Series
from islandplan.system.plants import DNI, Site
from islandplan.weather.steps import DAY_S, HOUR_S, moments, rebin

_RULER_STEP_S = 600.0
_TWILIGHT = 1e-3  # the weight of a step without sun, so that stray light is kept


@dataclass(frozen=True)
class Sun:
    zenith_deg: Series  # apparent
    azimuth_deg: Series
    day_of_year: Series

    @property
    def cos_zenith(self) -> Series:
        return np.maximum(np.cos(np.radians(self.zenith_deg)), 0.0)


def at(time_s: Series, site: Site) -> Sun:
    times = moments(time_s)
    found = pvlib.solarposition.ephemeris(times, site.latitude_deg, site.longitude_deg)
    return Sun(
        found["apparent_zenith"].to_numpy(copy=True),
        found["azimuth"].to_numpy(copy=True),
        times.day_of_year.to_numpy(float),
    )


def during(edges: Series, site: Site) -> Sun:
    """The sun in the middle of each step, or of its sunlit part at sunrise and sunset."""
    middle, length = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    sun = at(middle, site)
    # The sun climbs at most 15 degrees an hour, so only these steps can hold the horizon.
    low = np.flatnonzero(np.abs(sun.zenith_deg - 90) < 8 * length / HOUR_S)
    before, after = (90 - at(edges[low + end], site).zenith_deg for end in (0, 1))
    crosses = before * after < 0
    low, before, after = low[crosses], before[crosses], after[crosses]
    crossing = before / (before - after)
    lit_middle = np.where(after > 0, (1 + crossing) / 2, crossing / 2)
    moved = at(edges[low] + lit_middle * length[low], site)
    sun.zenith_deg[low], sun.azimuth_deg[low] = moved.zenith_deg, moved.azimuth_deg
    return sun


class Daylight:
    """Moves irradiance between steps with the sun, so that none lands before sunrise."""

    def __init__(self, first_s: float, last_s: float, site: Site) -> None:
        count = int((last_s - first_s + 2 * DAY_S) / _RULER_STEP_S)
        self._edges = first_s - DAY_S + _RULER_STEP_S * np.arange(count + 1)
        self._cos_zenith = at(self._edges[:-1] + _RULER_STEP_S / 2, site).cos_zenith

    def rebin(self, variable: str, values: Series, edges: Series, new_edges: Series) -> Series:
        # A beam is nearly full soon after sunrise; light on the ground follows the sun's height.
        weight = self._cos_zenith ** (0.4 if variable == DNI else 1.0) + _TWILIGHT
        running = np.append(0.0, np.cumsum(weight))
        old, new = (np.interp(these, self._edges, running) for these in (edges, new_edges))
        return np.maximum(rebin(values, edges, new_edges, (old, new)), 0.0)


def clock_error_h(ghi: Series, edges: Series, site: Site) -> float | None:
    """How much later than the sun the light comes; None where there is too little to tell."""
    length = np.diff(edges)
    if length.max() > 3 * HOUR_S or length.sum() < 5 * DAY_S or np.nansum(ghi) <= 0:
        return None
    middle = edges[:-1] + length / 2
    turn = np.exp(2j * np.pi * middle / DAY_S) * ~np.isnan(ghi)
    light, expected = (np.sum(turn * w) for w in (np.nan_to_num(ghi), at(middle, site).cos_zenith))
    if abs(expected) < 0.02 * len(middle):  # polar night
        return None
    return float(np.angle(light / expected) * 12 / np.pi)
