"""From weather to the output of a kW of wind turbines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.system.horizon import Series
from islandplan.system.plants import PRESSURE, TEMPERATURE, WIND, PlantDescription
from islandplan.weather.record import Weather

CURVE_DENSITY_KG_PER_M3 = 1.225  # for which makers state their curves
USUAL_CUT_OUT_M_PER_S = 25.0
_GAS_CONSTANT = 287.058  # of dry air, J/(kg K)
_LAPSE_K_PER_M = 0.0065
_GRAVITY = 9.80665
_SEA_LEVEL_K, _SEA_LEVEL_PA = 288.15, 101_325.0


@dataclass(frozen=True)
class PowerCurve:
    speed_m_per_s: Series  # rising; there is no output beyond either end
    share: Series


def curve_from_speeds(plant: PlantDescription) -> PowerCurve:
    speeds = np.linspace(plant.cut_in_m_per_s or 0.0, plant.rated_m_per_s or 0.0, 100)
    rise = speeds ** (3 if plant.curve_shape == "cubic" else 1)
    return PowerCurve(
        np.append(speeds, plant.cut_out_m_per_s or USUAL_CUT_OUT_M_PER_S),
        np.append((rise - rise[0]) / (rise[-1] - rise[0]), 1.0),
    )


def hub_speed_m_per_s(plant: PlantDescription, weather: Weather) -> Series:
    hub_m, mast_m = plant.hub_height_m or 0.0, weather.site.wind_height_m
    if plant.shear_exponent is not None:
        return weather.series[WIND] * (hub_m / mast_m) ** plant.shear_exponent
    roughness_m = plant.roughness_m
    return weather.series[WIND] * np.log(hub_m / roughness_m) / np.log(mast_m / roughness_m)


def air_density_kg_per_m3(plant: PlantDescription, weather: Weather) -> Series | float:
    """At the hub. The standard atmosphere stands in for what the weather lacks."""
    if plant.air_density_kg_per_m3 is not None:
        return plant.air_density_kg_per_m3
    standard_k = _SEA_LEVEL_K - _LAPSE_K_PER_M * weather.site.altitude_m
    exponent = _GRAVITY / (_GAS_CONSTANT * _LAPSE_K_PER_M)
    ground_pa = weather.series.get(
        PRESSURE, _SEA_LEVEL_PA * (standard_k / _SEA_LEVEL_K) ** exponent
    )
    ground_k = weather.series.get(TEMPERATURE, standard_k - 273.15) + 273.15
    hub_k = ground_k - _LAPSE_K_PER_M * (plant.hub_height_m or 0.0)
    return ground_pa * (hub_k / ground_k) ** exponent / (_GAS_CONSTANT * hub_k)


def wind_profile(plant: PlantDescription, weather: Weather, curve: PowerCurve) -> Series:
    """The available share in each step.

    In thin air each point of the curve moves to a higher speed, by the density to a power that
    rises from 1/3 at 7.5 m/s to 2/3 at 12.5 m/s (Svenningsen). The cut-out speed stays.
    """
    speed = hub_speed_m_per_s(plant, weather)
    density = air_density_kg_per_m3(plant, weather) / CURVE_DENSITY_KG_PER_M3
    on_curve = speed
    for _ in range(8):
        on_curve = speed * density ** np.interp(on_curve, (7.5, 12.5), (1 / 3, 2 / 3))
    share = np.interp(on_curve, curve.speed_m_per_s, curve.share, left=0.0)
    running = speed <= curve.speed_m_per_s[-1]
    return np.minimum(share * running * (1 - (plant.losses or 0.0)), 1.0)
