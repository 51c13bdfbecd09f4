"""Hourly sun, temperature and wind that have a site's monthly means."""

from __future__ import annotations

from datetime import UTC
from functools import lru_cache

import numpy as np
import pandas as pd

from islandplan.system.horizon import Series
from islandplan.system.plants import GHI, TEMPERATURE, WIND, Site
from islandplan.system.recipe import Climate, Frame
from islandplan.weather.steps import HOUR_S
from islandplan.weather.synthetic.years import (
    MONTH_NAMES,
    CalendarYear,
    calendar_years,
    group_means,
    normals,
    persistent,
    year_factors,
    year_start_s,
)

_WAVES = 32
_KNOTS = 730  # a year of weather systems, twice a day
_EARTH_RADIUS_KM = 6371.0
_DARKEST, _BRIGHTEST = 0.04, 1.1  # shares of the usual clear sky
_DAILY_SWING_K = 3.0  # above and below the day's mean
_SYSTEM_SWING_K = 2.0


@lru_cache(maxsize=128)
def _shared_draws(seed: int, what: str, year: int) -> Series:
    return normals((_WAVES, _KNOTS + 1), seed, what, year)


class _Draws:
    """Random numbers that are the more alike at two sites, the closer these are.

    Each site mixes the same random waves by its position, so it needs to know of no other.
    """

    def __init__(self, climate: Climate, frame: Frame) -> None:
        north, east = np.radians([climate.latitude_deg or 0.0, climate.longitude_deg or 0.0])
        place = np.array(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )
        waves = normals((_WAVES // 2, 3), frame.seed, "waves") / frame.correlation_km
        phases = waves @ place * _EARTH_RADIUS_KM
        self._mix = np.append(np.cos(phases), np.sin(phases)) / np.sqrt(_WAVES / 2)
        self._seed, self._place = frame.seed, f"{north:.6f} {east:.6f}"

    def factors(self, what: str, years: list[CalendarYear], spread: float) -> Series:
        draws = [self._mix @ _shared_draws(self._seed, what, year.label)[:, 0] for year in years]
        return year_factors(np.array(draws), spread)

    def hourly(self, what: str, year: CalendarYear, memory_days: float, local: float) -> Series:
        """Weather systems that last for days, and a `local` share that lasts for hours."""
        steps = len(year.month)
        systems = self._mix @ _shared_draws(self._seed, what, year.label)[:, 1:]
        own = normals(steps, self._seed, what, year.label, self._place)
        slow, fast = persistent(systems, 2 * memory_days, steps), persistent(own, 3, steps)
        return np.sqrt(1 - local) * slow + np.sqrt(local) * fast


def climate_series(climate: Climate, frame: Frame, years: list[CalendarYear]) -> dict[str, Series]:
    """Raises ValueError, with a sentence for the planner, where the sky cannot give that sun."""
    draws, series = _Draws(climate, frame), {}
    if climate.ghi_kwh_per_m2_day:
        factors = draws.factors("sun", years, climate.sun_spread)
        series[GHI] = [_sun(climate, draws, *pair) for pair in zip(years, factors, strict=True)]
    if climate.temperature_c:
        series[TEMPERATURE] = [_temperature(climate, draws, year) for year in years]
    if climate.wind_m_per_s:
        factors = draws.factors("wind", years, climate.wind_spread)
        series[WIND] = [f * _wind(climate, draws, y) for y, f in zip(years, factors, strict=True)]
    return {name: np.concatenate(parts) for name, parts in series.items()}


@lru_cache(maxsize=8)
def _clear_sky(latitude_deg: float, longitude_deg: float, start_s: float, hours: int) -> Series:
    import pvlib

    from islandplan.weather import sun

    site = Site(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    quarters = start_s + 900.0 + 1800.0 * np.arange(2 * hours)
    clear = pvlib.clearsky.haurwitz(pd.Series(sun.at(quarters, site).zenith_deg))
    return clear["ghi"].to_numpy().reshape(-1, 2).mean(axis=1)


def clear_sky_kwh_per_m2_day(latitude_deg: float) -> list[float]:
    """Of each month."""
    (year,) = calendar_years(np.array([year_start_s(y, None) for y in (2030, 2031)]), UTC, HOUR_S)
    clear = _clear_sky(latitude_deg, 0.0, year.edges[0], len(year.month))
    return (group_means(clear, year.month) * 24 / 1000).tolist()


def _sun(climate: Climate, draws: _Draws, year: CalendarYear, factor: float) -> Series:
    wanted = np.array(climate.ghi_kwh_per_m2_day) * 1000 / 24
    groups = year.groups(len(wanted))
    # The sun's course repeats every four years, to within a minute.
    start_s = year.edges[0] - (year.label - 2000) // 4 * 1461 * 86400.0
    clear = _clear_sky(climate.latitude_deg, climate.longitude_deg, start_s, len(groups))
    clear_mean = group_means(clear, groups)
    most = 0.98 * _BRIGHTEST * clear_mean
    worst = int(np.argmax(wanted - most))
    if wanted[worst] > most[worst] + 2:  # near the poles, twilight is all there is
        when = f" in {MONTH_NAMES[worst]}" if len(wanted) == 12 else ""
        raise ValueError(
            f"{wanted[worst] * 0.024:.3g} kWh/m2 a day{when} is more than a clear sky gives at "
            f"latitude {climate.latitude_deg:g} ({most[worst] * 0.024:.3g}). Check the unit, the "
            "order of the months and the sign of the latitude."
        )
    wanted = np.minimum(wanted * factor, most)
    odds, shift = np.exp(-1.8 * draws.hourly("sun", year, 1.0, 0.25)), np.zeros(len(wanted))
    for _ in range(8):  # Newton's method, on how sunny each month is
        sunny = 1 / (1 + odds * np.exp(-shift)[groups])
        ghi = clear * (_DARKEST + (_BRIGHTEST - _DARKEST) * sunny)
        slope = group_means(clear * sunny * (1 - sunny), groups) + 1e-9
        shift += np.clip((wanted - group_means(ghi, groups)) / slope, -2, 2)
    return ghi * (wanted / np.maximum(group_means(ghi, groups), 1e-9))[groups]


def _solar_day(climate: Climate, year: CalendarYear) -> Series:
    """1 in mid-afternoon and -1 twelve hours later."""
    solar_h = year.middle / 3600 + (climate.longitude_deg or 0.0) / 15
    return np.cos((solar_h - 15) * np.pi / 12)


def _temperature(climate: Climate, draws: _Draws, year: CalendarYear) -> Series:
    wanted = np.array(climate.temperature_c)
    groups = year.groups(len(wanted))
    air_c = year.smooth(np.resize(wanted, 12)) + _DAILY_SWING_K * _solar_day(climate, year)
    air_c += _SYSTEM_SWING_K * draws.hourly("temperature", year, 3.0, 0.02)
    return air_c + (wanted - group_means(air_c, groups))[groups]


def _wind(climate: Climate, draws: _Draws, year: CalendarYear) -> Series:
    wanted = np.array(climate.wind_m_per_s)
    groups = year.groups(len(wanted))
    gusts = draws.hourly("wind", year, 1.2, 0.12) + 0.15 * _solar_day(climate, year)
    # Ranks give the year a true Weibull distribution, whatever was drawn.
    quantile = np.empty(len(gusts))
    quantile[np.argsort(gusts)] = (np.arange(len(gusts)) + 0.5) / len(gusts)
    speed = (-np.log1p(-quantile)) ** (1 / climate.weibull_k)
    return speed * (wanted / group_means(speed, groups))[groups]
