"""From weather to the output of a kW of PV modules, through pvlib."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pvlib

from islandplan.system.horizon import Series
from islandplan.system.plants import DHI, DNI, GHI, POA, TEMPERATURE, WIND, PlantDescription
from islandplan.weather.modules import find_module
from islandplan.weather.record import Weather
from islandplan.weather.steps import rebin

PVWATTS_LOSSES = 0.14
SIMPLE_LOSSES = 0.08
SIMPLE_NOCT_C = 45.0
STILL_AIR_M_PER_S = 1.0  # where the weather has no wind
_OPEN_RACK = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
_TILT_SAMPLE = 6000  # sunlit steps that are enough to choose a tilt


@dataclass(frozen=True)
class _Sky:
    """The steps with light; the night needs no model."""

    zenith_deg: Series
    azimuth_deg: Series
    extra_w_per_m2: Series
    ghi: Series
    dni: Series
    dhi: Series
    temperature_c: Series
    wind_m_per_s: Series

    def every(self, stride: int) -> _Sky:
        return _Sky(*(values[::stride] for values in vars(self).values()))


def pv_profile(plant: PlantDescription, weather: Weather) -> tuple[Series, float | None]:
    """The available share in each step, and the tilt if it was chosen here."""
    fine, best = weather.in_short_steps, None
    lit = fine.series[POA if POA in fine.series else GHI] > 0
    share = np.zeros(len(lit))
    if lit.any() and POA in fine.series:
        poa = fine.series[POA][lit]
        effective = poa * _in_plane_transmission(fine)[lit]
        share[lit] = _output(plant, poa, effective, *(air[lit] for air in _air(fine)))
    elif lit.any():
        sky = _sky(fine, lit)
        if plant.azimuth_deg is None:
            plant = replace(plant, azimuth_deg=180.0 * ((fine.site.latitude_deg or 0.0) >= 0))
        if plant.tilt_deg is None and plant.mounting in (None, "fixed"):
            best = _best_tilt_deg(plant, sky)
            plant = replace(plant, tilt_deg=best)
        share[lit] = _under(sky, plant)
    return rebin(share, fine.edges, weather.edges).clip(0.0, 1.0), best


def _air(weather: Weather) -> tuple[Series, Series]:
    temperature_c = weather.series[TEMPERATURE]
    if WIND not in weather.series:
        return temperature_c, np.full(len(temperature_c), STILL_AIR_M_PER_S)
    # The cooling model takes the wind at 10 m.
    return temperature_c, weather.series[WIND] * (10 / weather.site.wind_height_m) ** (1 / 7)


def _sky(weather: Weather, lit: np.ndarray) -> _Sky:
    sun, series = weather.sun, weather.series
    zenith_deg, day, ghi = sun.zenith_deg[lit], sun.day_of_year[lit], series[GHI][lit]
    cos_zenith = sun.cos_zenith[lit]
    extra = pvlib.irradiance.get_extra_radiation(day)
    if DNI in series:
        dni = series[DNI][lit]
        dhi = series[DHI][lit] if DHI in series else np.maximum(ghi - dni * cos_zenith, 0.0)
    elif DHI in series:
        beam = np.maximum(ghi - series[DHI][lit], 0.0)
        dni = np.minimum(beam / np.maximum(cos_zenith, 0.065), extra)
        dhi = ghi - dni * cos_zenith
    else:
        split = pvlib.irradiance.erbs(ghi, zenith_deg, day)
        dni, dhi = split["dni"], split["dhi"]
    air = (values[lit] for values in _air(weather))
    return _Sky(zenith_deg, sun.azimuth_deg[lit], extra, ghi, dni * (cos_zenith > 0), dhi, *air)


def _best_tilt_deg(plant: PlantDescription, sky: _Sky) -> float:
    """The whole degree that gives the most energy."""
    sample = sky.every(len(sky.ghi) // _TILT_SAMPLE | 1)
    plant = replace(plant, module=None, pv_model=None) if plant.module else plant

    def energy(tilt_deg: int) -> float:
        return float(_under(sample, replace(plant, tilt_deg=tilt_deg)).sum())

    low, high = 0, 90
    while low < high:  # energy rises to one summit and falls again
        middle = (low + high) // 2
        low, high = (middle + 1, high) if energy(middle + 1) > energy(middle) else (low, middle)
    return float(low)


def _orientation(plant: PlantDescription, sky: _Sky) -> tuple[Series | float, Series | float]:
    tilt_deg, azimuth_deg = plant.tilt_deg or 0.0, plant.azimuth_deg or 0.0
    if plant.mounting == "two_axis":
        return np.minimum(sky.zenith_deg, 90.0), sky.azimuth_deg
    if plant.mounting == "one_axis":
        turned = pvlib.tracking.singleaxis(
            sky.zenith_deg,
            sky.azimuth_deg,
            axis_tilt=tilt_deg,
            axis_azimuth=azimuth_deg,
            max_angle=plant.max_rotation_deg,
            gcr=plant.ground_cover_ratio,
        )
        return (
            np.nan_to_num(turned["surface_tilt"], nan=tilt_deg),
            np.nan_to_num(turned["surface_azimuth"], nan=azimuth_deg),
        )
    return tilt_deg, azimuth_deg


def _under(sky: _Sky, plant: PlantDescription) -> Series:
    geometry = (*_orientation(plant, sky), sky.zenith_deg, sky.azimuth_deg)
    with np.errstate(all="ignore"):  # Perez divides by the diffuse light, which may be 0
        light = pvlib.irradiance.get_total_irradiance(
            *geometry,
            dni=sky.dni,
            ghi=sky.ghi,
            dhi=sky.dhi,
            dni_extra=sky.extra_w_per_m2,
            albedo=plant.albedo,
            model="perez",
        )
    direct = np.nan_to_num(light["poa_direct"])
    diffuse = np.nan_to_num(light["poa_sky_diffuse"]) + light["poa_ground_diffuse"]
    effective = direct * pvlib.iam.physical(pvlib.irradiance.aoi(*geometry)) + diffuse
    return _output(plant, direct + diffuse, effective, sky.temperature_c, sky.wind_m_per_s)


def _in_plane_transmission(weather: Weather) -> Series:
    """What the glass lets through of in-plane light; all of it where the plane is not known."""
    site, poa = weather.site, weather.series[POA]
    if None in (site.latitude_deg, site.plane_tilt_deg, site.plane_azimuth_deg):
        return np.ones(len(poa))
    sun = weather.sun
    angle_deg = pvlib.irradiance.aoi(
        site.plane_tilt_deg, site.plane_azimuth_deg, sun.zenith_deg, sun.azimuth_deg
    )
    facing = np.maximum(np.cos(np.radians(angle_deg)), 0.0)
    # Only the beam is reflected. Its part is judged as on a horizontal plane that the sun meets
    # at the same angle.
    beam = pvlib.irradiance.erbs(poa, angle_deg, sun.day_of_year)["dni"] * facing
    lost = beam * (1 - pvlib.iam.physical(angle_deg))
    return 1 - np.divide(lost, poa, out=np.zeros(len(poa)), where=poa > 0)


def _output(
    plant: PlantDescription, poa: Series, effective: Series, air_c: Series, wind_m_per_s: Series
) -> Series:
    model = plant.pv_model_used
    noct_c = plant.noct_c or (SIMPLE_NOCT_C if model == "simple" else None)
    if noct_c:
        cell_c = pvlib.temperature.ross(poa, air_c, noct_c)
    else:
        cell_c = pvlib.temperature.sapm_cell(poa, air_c, wind_m_per_s, **_OPEN_RACK)
    if model == "single_diode":
        dc = _single_diode(str(plant.module), effective, cell_c)
    else:
        used = np.maximum(poa - plant.threshold_w_per_m2, 0.0) if model == "simple" else effective
        dc = pvlib.pvsystem.pvwatts_dc(used, cell_c, 1.0, -plant.power_loss_per_k)
    usual = SIMPLE_LOSSES if model == "simple" else PVWATTS_LOSSES
    dc = np.maximum(dc, 0.0) * (1 - (usual if plant.losses is None else plant.losses))
    return dc if plant.dc_coupled else _inverter(plant, dc)


def _single_diode(name: str, effective: Series, cell_c: Series) -> Series:
    module = find_module(name)
    circuit = pvlib.pvsystem.calcparams_cec(np.maximum(effective, 0.1), cell_c, **module.circuit)
    return pvlib.pvsystem.max_power_point(*circuit, method="newton")["p_mp"] / module.rated_w


def _inverter(plant: PlantDescription, dc: Series) -> Series:
    rating = 1 / plant.dc_ac_ratio
    if plant.inverter_losses is None:
        efficiency = plant.inverter_efficiency
        return pvlib.inverter.pvwatts(dc, rating / efficiency, efficiency)
    constant, linear, quadratic = plant.inverter_losses
    # input = load + constant + linear · load + quadratic · load², solved for the load
    spare = np.maximum(dc / rating - constant, 0.0)
    load = 2 * spare / (1 + linear + np.sqrt((1 + linear) ** 2 + 4 * quadratic * spare))
    return rating * np.minimum(load, 1.0)
