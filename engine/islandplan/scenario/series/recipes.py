"""Series that a descriptor holds as a seeded recipe, in place of a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from islandplan.files.typed_dates import find_zone
from islandplan.scenario import limits
from islandplan.scenario.cells.origins import Findings, Origin, quoted
from islandplan.scenario.descriptor.datapackage import Descriptor
from islandplan.scenario.descriptor.nested_settings import Entry, is_object, merge_entries
from islandplan.system.horizon import Series
from islandplan.system.plants import GHI, TEMPERATURE, WIND, Site
from islandplan.system.recipe import Climate, Frame, Pattern
from islandplan.weather.steps import HOUR_S, edges_of, moments, rebin
from islandplan.weather.synthetic.climate import climate_series
from islandplan.weather.synthetic.degree_hours import degree_hour_load_kw
from islandplan.weather.synthetic.load import pattern_series
from islandplan.weather.synthetic.years import calendar_years, joined_edges, year_start_s

KEY = "recipe"
HORIZON_KEYS = ("first_year", "years", "step_minutes")
CLIMATE_VARIABLES = {"ghi_kwh_per_m2_day": GHI, "temperature_c": TEMPERATURE, "wind_m_per_s": WIND}
_IN_KW = ("energy_kwh_per_year", "monthly_kwh", "peak_kw", "base_kw")
_THRESHOLDS = {"heating_below_c", "cooling_above_c"}
_MOST_YEARS = 101


@dataclass
class Recipe:
    frame: Entry
    series: dict[str, Entry] = field(default_factory=dict)
    weather: dict[str, Entry] = field(default_factory=dict)

    @property
    def origins(self) -> dict[str, Origin]:
        """Of every series that it makes."""
        made = {name: entry.origin for name, entry in self.series.items()}
        for site, entry in self.weather.items():
            variables = (name for key, name in CLIMATE_VARIABLES.items() if key in entry.values)
            made.update({f"{site}_{variable}": entry.origin for variable in variables})
        return made


def merged(line: Sequence[Descriptor], findings: Findings) -> Recipe | None:
    recipe = None
    for rank, descriptor in enumerate(line):
        written, origin = descriptor.settings.get(KEY, {}), descriptor.origin(KEY, rank=rank)
        if written is None:
            recipe = None
        elif written != {} and is_object(written, origin, findings):
            recipe = recipe or Recipe(Entry(origin))
            parts = {"series": recipe.series, "weather": recipe.weather}
            recipe.frame.merge({k: v for k, v in written.items() if k not in parts}, origin)
            for key, entries in parts.items():
                if key in written and written[key] is None:
                    entries.clear()
                elif key in written:
                    merge_entries(entries, written[key], descriptor, f"{KEY}.{key}", rank, findings)
    return recipe


def in_force(
    recipe: Recipe, written: Mapping[str, int], findings: Findings, *, has_stamps: bool
) -> dict[str, Origin]:
    """The recipe's series that no file replaces.

    `written` gives for each series of a file the place of its package in the line: of a file and
    a recipe, that of the younger package holds.
    """
    origins = {}
    for name, origin in recipe.origins.items():
        if written.get(name, -1) == origin.rank:
            message = f"{quoted(name)} is both in the timeseries and in the recipe. Remove one."
            findings.error(origin, message)
        elif written.get(name, -1) < origin.rank:
            origins[name] = origin
    for key, (_, _, origin) in recipe.frame.values.items():
        is_own = origin.rank >= max(written.values(), default=0)
        if key in HORIZON_KEYS and has_stamps and is_own:
            message = f"`{key}` has no effect: a recipe takes the stamps of the timeseries."
            findings.error(origin, f"{message} Remove it.")
    return origins


def make(
    recipe: Recipe,
    times: pd.DatetimeIndex | None,
    timezone: str,
    findings: Findings,
    measured: Mapping[str, Series],
) -> tuple[pd.DatetimeIndex | None, dict[str, Series]]:
    frame = recipe.frame.read(Frame, "a recipe", findings)
    patterns = {name: _pattern(name, entry, findings) for name, entry in recipe.series.items()}
    climates = {name: _climate(entry, findings) for name, entry in recipe.weather.items()}
    if frame is None:
        return times, {}
    try:
        times = (
            own_times(frame, timezone) if times is None else times.tz_convert(find_zone(timezone))
        )
        edges = edges_of(times)
        # Whole years are built, in steps that fit the hour, and then cut to the horizon.
        step_s = float(edges[1] - edges[0])
        step_s = step_s if HOUR_S % step_s == 0 and step_s >= 60 else HOUR_S
        year_count = times[-1].year - times[0].year + 1
        _require_fit(year_count * 8784 * HOUR_S / step_s, len(recipe.origins), year_count)
    except ValueError as fault:
        findings.error(recipe.frame.origin, str(fault))
        return times, {}
    years = calendar_years(edges, times.tz, step_s)
    hourly = years if step_s == HOUR_S else calendar_years(edges, times.tz, HOUR_S)
    for entry in recipe.series.values() if len(years) == 1 else ():
        for key in sorted({"growth_per_year", "year_spread"}.intersection(entry.values)):
            findings.warn(entry.origin, f"{key} has no effect on a single year.")
    columns = {}
    for name, pattern in patterns.items():
        try:
            if pattern and not pattern.temperature:
                values = pattern_series(pattern, name, frame.seed, years)
                columns[name] = _moved(values, joined_edges(years), edges)
        except ValueError as fault:
            findings.error(recipe.series[name].origin, str(fault))
    for name, climate in climates.items():
        if climate is None:
            continue
        try:
            for variable, values in climate_series(climate, frame, hourly).items():
                site = site_of(climate) if variable == GHI else None
                columns[f"{name}_{variable}"] = _moved(values, joined_edges(hourly), edges, site)
        except ValueError as fault:
            findings.error(recipe.weather[name].origin, str(fault))
    for name, pattern in patterns.items():
        try:
            if pattern and pattern.temperature:
                if (air_c := {**columns, **measured}.get(pattern.temperature)) is None:
                    raise ValueError(
                        f"There is no series {quoted(pattern.temperature)}. Import the weather, or "
                        "make it with `islandplan synth weather`."
                    )
                step_h = float(edges[1] - edges[0]) / HOUR_S
                columns[name] = degree_hour_load_kw(pattern, air_c, step_h)
        except ValueError as fault:
            findings.error(recipe.series[name].origin, str(fault))
    return times, columns


def site_of(climate: Climate) -> Site:
    keys = ("latitude_deg", "longitude_deg", "altitude_m", "wind_height_m")
    return Site(**{key: getattr(climate, key) for key in keys})


def _moved(values: Series, edges: Series, new_edges: Series, sunlit: Site | None = None) -> Series:
    if np.array_equal(edges, new_edges):
        return values
    if sunlit and new_edges[1] - new_edges[0] < HOUR_S:
        from islandplan.weather.sun import Daylight

        return Daylight(edges[0], edges[-1], sunlit).rebin(GHI, values, edges, new_edges)
    return rebin(values, edges, new_edges).clip(values.min(), values.max())


def own_times(frame: Frame, timezone: str) -> pd.DatetimeIndex:
    if 1440 % frame.step_minutes:
        raise ValueError(f"Steps of {frame.step_minutes} minutes do not fill a day. Take 60 or 15.")
    _require_fit(frame.years * 8760 * 60 / frame.step_minutes, 1, frame.years)
    zone = find_zone(timezone)
    start, end = (year_start_s(frame.first_year + years, zone) for years in (0, frame.years))
    return moments(np.arange(start, end, 60.0 * frame.step_minutes)).tz_convert(zone)


def _require_fit(steps: float, series: int, years: int) -> None:
    if steps > limits.MAX_STEPS or steps * series > limits.MAX_SERIES_VALUES or years > _MOST_YEARS:
        raise ValueError(
            f"{series} series of {steps:,.0f} steps are above the limit of {limits.MAX_STEPS:,} "
            f"steps, {limits.MAX_SERIES_VALUES:,} values or a century. Take fewer years or a "
            "longer step."
        )


def _pattern(name: str, entry: Entry, findings: Findings) -> Pattern | None:
    pattern = entry.read(Pattern, "a recipe's series", findings)
    if pattern is None:
        return None
    given, yearly_kwh = set(entry.values), pattern.energy_kwh_per_year
    monthly_kwh = sum(pattern.monthly_kwh or ())
    if given.intersection(_IN_KW) and not name.endswith("_kw"):
        fault = "This series is not in kW. End its name in _kw, or give mean, highest and lowest."
    elif given.intersection(_IN_KW) and given & {"mean", "highest", "lowest"}:
        fault = "Give either energy, peak_kw and base_kw, or mean, highest and lowest."
    elif len(given & _THRESHOLDS) != bool(pattern.temperature):
        fault = "Give temperature with one of heating_below_c and cooling_above_c, or none of them."
    elif pattern.temperature and (
        idle := given - _THRESHOLDS - {"temperature", "energy_kwh_per_year", "base_kw"}
    ):
        fault = f"{min(idle)} has no effect on a load that follows the temperature. Remove it."
    elif not (yearly_kwh or monthly_kwh or pattern.mean):
        fault = "Its level is missing. Give energy_kwh_per_year or monthly_kwh, or else a mean."
    elif monthly_kwh and pattern.months:
        fault = "Both monthly_kwh and months give the seasons. Keep one of them."
    elif monthly_kwh and yearly_kwh and abs(monthly_kwh / yearly_kwh - 1) > 0.001:
        fault = (
            f"The months add up to {monthly_kwh:,.0f} kWh, not to the year's {yearly_kwh:,.0f}. "
            "Correct them, or leave out the yearly energy."
        )
    else:
        return pattern
    findings.error(entry.origin, fault)
    return None


def _climate(entry: Entry, findings: Findings) -> Climate | None:
    climate = entry.read(Climate, "a recipe's weather", findings)
    if climate is None:
        return None
    given = set(entry.values)
    idle = given & {"wind_height_m", "weibull_k", "wind_spread"} if not climate.wind_m_per_s else ()
    if not {"latitude_deg", "longitude_deg"} <= given:
        fault = "The place is missing. Give latitude_deg and longitude_deg."
    elif not given.intersection(CLIMATE_VARIABLES):
        fault = f"There are no means. Give any of {', '.join(CLIMATE_VARIABLES)}."
    elif idle:
        fault = f"{min(idle)} has no effect without wind_m_per_s. Give that, or remove it."
    elif "sun_spread" in given and not climate.ghi_kwh_per_m2_day:
        fault = "sun_spread has no effect without ghi_kwh_per_m2_day. Give that, or remove it."
    else:
        return climate
    findings.error(entry.origin, fault)
    return None
