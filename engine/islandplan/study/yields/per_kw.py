"""What a kW of each PV or wind plant gives at each site, how surely, and at what cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from islandplan.analysis.purchases import present_worth
from islandplan.scenario.loaded import Scenario
from islandplan.scenario.plants import plant_checks
from islandplan.scenario.plants.power_curves import read_power_curve
from islandplan.scenario.plants.profiles import Plant
from islandplan.scenario.series.provenance import much_filled
from islandplan.system.errors import InvalidInput
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.plants import GHI, POA, TEMPERATURE, WIND, weather_variable
from islandplan.weather.record import Weather
from islandplan.weather.wind import PowerCurve, hub_speed_m_per_s

MOUNTINGS = ("fixed", "one_axis", "two_axis")
_AS_MOUNTED: dict = {"mounting": None, "tilt_deg": None, "azimuth_deg": None}
# How far modelled output may be off, by the share of its rating that it reaches.
_BAND_EDGES, _BAND_ERRORS = (0.3, 0.6), np.array([0.20, 0.07, 0.03])


@dataclass(frozen=True)
class Yield:
    plant: str  # the row of generators that gives its losses and prices
    site: str | None
    design: str
    as_in_package: bool
    full_load_hours: float
    uncertainty_hours: float | None
    spread_between_years: float | None  # standard deviation ÷ mean
    worst_year_hours: float | None
    best_year_hours: float | None
    cost_per_kwh: float | None


def plants_of(scenario: Scenario) -> list[Generator]:
    rows = {g.row: g for g in scenario.system.generators if g.table == "generators"}
    if plants := [generator for generator in rows.values() if generator.is_pv_or_wind]:
        return plants
    raise InvalidInput("The package has no pv or wind generator. Add a row for each to compare.")


def yields(scenario: Scenario, turbines: Sequence[Path] = ()) -> tuple[list[Yield], list[str]]:
    """Each plant as it is, and then at every other site, mounting and turbine; and warnings."""
    generators, checked = plants_of(scenario), scenario.plants.checked
    found = [one for generator in generators if (one := at_site(scenario, generator, None))]
    warnings = list(caveats(scenario))
    described = [(g, checked[g.row]) for g in generators if g.row in checked]
    tried = {_identity(plant) for _, plant in described}
    for generator, plant in described:
        for site, weather in scenario.plants.weather.items():
            for other in _alternatives(plant, site, weather) if weather else ():
                if _identity(other) not in tried:
                    tried.add(_identity(other))
                    found.append(_measured(scenario, generator, other, None))
    for path in turbines:
        found += _with_turbine(scenario, described, path, warnings)
    kinds = {generator.row: generator.kind for generator in generators}
    return sorted(found, key=lambda one: (kinds[one.plant], one.site or "")), warnings


def at_site(scenario: Scenario, generator: Generator, site: str | None) -> Yield | None:
    """The plant as it is designed, in that weather or else its own; None if it cannot use it."""
    plant = scenario.plants.checked.get(generator.row)
    if plant is None:
        profile = scenario.system.values(generator.profile, 1.0)
        design = f"profile {generator.profile or 1}"
        return None if site else _figures(scenario, generator, None, design, profile, True)
    if site in (None, plant.site):
        return _measured(scenario, generator, plant, None, as_in_package=True)
    weather = scenario.plants.weather[str(site)]
    for other in _alternatives(plant, str(site), weather) if weather else ():
        if other.description == plant.description:
            return _measured(scenario, generator, other, None)
    return None


def synthetic(scenario: Scenario) -> list[str]:
    profiles = {generator.profile for generator in plants_of(scenario)}
    return [name for name in scenario.synthetic if weather_variable(name) or name in profiles]


def caveats(scenario: Scenario) -> Iterator[str]:
    horizon = scenario.system.horizon
    if abs(horizon.year_count - round(horizon.year_count)) > 0.01 or horizon.year_count < 0.5:
        yield f"Yearly figures are scaled from {horizon.hours / 24:,.0f} days, not whole years."
    profiles = {generator.profile for generator in plants_of(scenario)}
    filled = {
        n: share for n, share in scenario.filled().items() if weather_variable(n) or n in profiles
    }
    if much := much_filled(filled):
        yield f"Not all measured: {much} was filled in on import."
    for problem in scenario.warnings:
        if (problem.column or "").rpartition(".")[2] in (*plant_checks.COLUMNS, "unit_kw"):
            yield str(problem)


def _identity(plant: Plant) -> tuple[object, ...]:
    mounting = plant.description.mounting or "fixed"
    return plant.kind, plant.site, replace(plant.description, weather=None, mounting=mounting)


def _alternatives(plant: Plant, site: str, weather: Weather) -> Iterator[Plant]:
    there, has = replace(plant, site=site, weather=weather), weather.series
    if plant.kind == "wind":
        yield from [there] if WIND in has else []
    elif TEMPERATURE in has and POA in has:
        yield replace(there, description=replace(plant.description, **_AS_MOUNTED))
    elif TEMPERATURE in has and GHI in has and weather.site.latitude_deg is not None:
        for mounting in MOUNTINGS:
            if mounting == (plant.description.mounting or "fixed"):
                yield there
            else:
                changes = {**_AS_MOUNTED, "mounting": mounting}
                yield replace(there, description=replace(plant.description, **changes))


def _with_turbine(
    scenario: Scenario, described: list[tuple[Generator, Plant]], path: Path, warnings: list[str]
) -> Iterator[Yield]:
    """On the mast of the first wind plant. Its rating is the top of its curve."""
    masts = [(generator, plant) for generator, plant in described if plant.kind == "wind"]
    if not masts:
        message = "--turbine takes its hub height and losses from a wind generator with weather."
        raise InvalidInput(f"{message} Describe one in generators.csv.")
    (generator, plant), settings = masts[0], scenario.system.settings
    file = read_power_curve(path, path.name, settings.decimal_mark, settings.encoding)
    curve = PowerCurve(file.speed_m_per_s, file.power_kw / file.power_kw.max())
    for site, weather in scenario.plants.weather.items():
        if weather and WIND in weather.series:
            other = replace(plant, site=site, weather=weather, curve=curve)
            last = curve.speed_m_per_s[-1]
            beyond = np.mean(hub_speed_m_per_s(plant.description, weather) > last)
            if curve.share[-1] > 0 and last < 24 and beyond > 0.002:
                warnings.append(
                    f"{path.name} ends at {last:g} m/s, so at {site} it stands still in the "
                    f"{beyond:.1%} of the time with more wind. If it runs on, lengthen the curve."
                )
            yield _measured(scenario, generator, other, path.stem)


def _measured(
    scenario: Scenario,
    generator: Generator,
    plant: Plant,
    turbine: str | None,
    *,
    as_in_package: bool = False,
) -> Yield:
    profile, best_tilt_deg = plant.profile()
    described = plant.description
    if plant.kind == "wind":
        named = turbine or Path(described.power_curve or "").stem
        design = (
            f"{named or f'rated at {described.rated_m_per_s:g} m/s'}, {described.hub_height_m:g} m"
        )
    elif POA in plant.weather.series:
        design = "in the plane measured"
    elif described.mounting in (None, "fixed"):
        tilt_deg = described.tilt_deg if best_tilt_deg is None else best_tilt_deg
        design = f"fixed, {tilt_deg or 0:g}°{'' if best_tilt_deg is None else ' (best)'}"
    else:
        design = str(described.mounting)
    return _figures(scenario, generator, plant.site, design, profile, as_in_package)


def _figures(
    scenario: Scenario,
    generator: Generator,
    site: str | None,
    design: str,
    profile: Series,
    as_in_package: bool,
) -> Yield:
    horizon = scenario.system.horizon
    hours = profile * horizon.step_h
    mean = float(hours @ horizon.mean_weight)
    # A model errs the same way all year, so its errors add up and do not cancel.
    error = hours * _BAND_ERRORS[np.searchsorted(_BAND_EDGES, profile, "right")]
    years = [float(hours[y.steps].sum()) for y in horizon.years if abs(y.length - 1) < 0.01]
    several = len(years) > 1 and mean > 0
    cost = None
    if generator.capex_per_kw and generator.lifetime_years and mean > 0:
        worth = present_worth(scenario.system.settings.discount_rate, generator.lifetime_years)
        yearly = generator.capex_per_kw / worth + generator.fixed_om_per_kw_year
        cost = yearly / mean + generator.variable_cost_per_kwh
    return Yield(
        plant=generator.row,
        site=site,
        design=design,
        as_in_package=as_in_package,
        full_load_hours=mean,
        uncertainty_hours=float(error @ horizon.mean_weight) if site else None,
        spread_between_years=float(np.std(years, ddof=1) / np.mean(years)) if several else None,
        worst_year_hours=min(years) if several else None,
        best_year_hours=max(years) if several else None,
        cost_per_kwh=cost,
    )
