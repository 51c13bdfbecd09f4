"""The few figures by which a planner can tell that a series is the one meant."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo

from islandplan.system.horizon import HOURS_PER_YEAR, Series
from islandplan.weather.steps import HOUR_S, moments

# What a unit adds up to over the hours, and the factor to that.
_TOTALS = {
    "kW": ("kWh", 1.0),
    "W/m2": ("kWh/m2", 1e-3),
    "share": ("full-load hours", 1.0),
    "m3/h": ("m3", 1.0),
}


@dataclass(frozen=True)
class Figures:
    name: str
    unit: str
    mean: float
    lowest: float
    peak: float
    peak_time: str
    total_per_year: float | None
    total_unit: str | None


def figures(name: str, unit: str, values: Series, edges: Series, zone: tzinfo) -> Figures:
    start, peak, end = moments(edges[[0, int(values.argmax()), -1]]).tz_convert(zone)
    hours: float = HOURS_PER_YEAR
    if all(time.day_of_year == 1 and time == time.normalize() for time in (start, end)):
        hours = (edges[-1] - edges[0]) / HOUR_S / (end.year - start.year)
    total_unit, factor = _TOTALS.get(unit, (None, 0.0))
    return Figures(
        name=name,
        unit=unit,
        mean=float(values.mean()),
        lowest=float(values.min()),
        peak=float(values.max()),
        peak_time=f"{peak:%Y-%m-%d %H:%M}",
        total_per_year=float(values.mean() * hours * factor) if total_unit else None,
        total_unit=total_unit,
    )
