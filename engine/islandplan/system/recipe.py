"""What a planner knows, from which seeded synthetic series are built."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from islandplan.system.fields import amount, declare, positive, yearly_change
from islandplan.system.plants import STANDARD_WIND_HEIGHT_M, between

Twelve = tuple[float, ...]  # a value for each month, or one for the whole year
MONTHLY = ("monthly_kwh", "months", "ghi_kwh_per_m2_day", "temperature_c", "wind_m_per_s")
# The level of each local hour, from midnight. They are typical shapes, not measurements.
DAYS = {
    "evening": "72 66 63 62 63 68 80 92 97 98 98 99 99 97 96 97 103 116 133 142 137 122 101 83",
    "two_peaks": "70 64 61 60 62 72 98 124 130 116 104 99 "
    "98 95 92 95 106 124 137 136 124 108 92 79",
    "daytime": "66 63 62 62 63 67 79 101 124 135 139 141 138 138 139 135 126 112 99 92 86 80 74 69",
    "tourist": "88 78 72 69 68 69 74 85 98 105 108 111 "
    "114 115 113 111 111 114 121 130 134 128 116 101",
    "night": "140 140 138 135 130 118 96 72 60 56 55 55 55 55 56 60 70 86 104 118 128 134 138 140",
    "flat": " ".join(["100"] * 24),
}


def _spread(about: str, default: float) -> Any:
    return between(f"Standard deviation of {about} from year to year", "share", 0, 0.3, default)


@dataclass(frozen=True, kw_only=True)
class Frame:
    seed: int = declare("The same seed gives the same series", "integer", 1, low=0, high=2**32 - 1)
    first_year: int = declare("First calendar year", "integer", 2030, low=1900, high=2150)
    years: int = declare("Number of years", "integer", 1, low=1, high=100)
    step_minutes: int = declare("Length of a step", "integer", 60, low=1, high=1440)
    correlation_km: float = positive("Distance over which weather stays alike", "km", 300.0)


@dataclass(frozen=True, kw_only=True)
class Pattern:
    """A load, or anything else that follows the day and the season."""

    energy_kwh_per_year: float | None = positive("Energy of a year", "kWh")
    monthly_kwh: Twelve | None = positive("Energy of each month", "kWh")
    peak_kw: float | None = positive("Highest step of a year", "kW")
    base_kw: float | None = amount("Lowest step of a year", "kW", None)
    mean: float | None = positive("Mean of a series that is not in kW", "")
    highest: float | None = positive("Its highest step", "")
    lowest: float | None = amount("Its lowest step", "", None)
    months: Twelve | None = positive("Relative level of each month", "")
    day: str | tuple[float, ...] = declare(
        "Kind of day, or 24 relative levels", "keyword", "evening", choices=tuple(DAYS)
    )
    weekend: float = between("Level of Saturday and Sunday against other days", "", 0.05, 5, 1.0)
    noise: float = between("Random change between hours and days", "share", 0, 1, 0.05)
    year_spread: float = _spread("its level", 0.0)
    growth_per_year: float = yearly_change("Growth after the first year")
    temperature: str | None = declare("Series of air temperature that it follows", "text")
    heating_below_c: float | None = between("It then grows with the cold below this", "°C", -30, 40)
    cooling_above_c: float | None = between("Or with the warmth above this", "°C", -30, 40)


@dataclass(frozen=True, kw_only=True)
class Climate:
    latitude_deg: float | None = between("North of the equator", "degrees", -90, 90)
    longitude_deg: float | None = between("East of Greenwich", "degrees", -180, 180)
    altitude_m: float = between("Height above the sea", "m", -500, 7000, 0.0)
    ghi_kwh_per_m2_day: Twelve | None = between("Horizontal sun of a mean day", "kWh/m2", 0, 12)
    temperature_c: Twelve | None = between("Mean air temperature", "°C", -60, 45)
    wind_m_per_s: Twelve | None = between("Mean wind speed", "m/s", 0.1, 20)
    wind_height_m: float = between("Height of that speed", "m", 1, 500, STANDARD_WIND_HEIGHT_M)
    weibull_k: float = between("Shape of the wind's distribution", "", 1.2, 6, 2.0)
    sun_spread: float = _spread("the sun", 0.03)
    wind_spread: float = _spread("the mean wind speed", 0.06)
