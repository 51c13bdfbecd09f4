"""Checks that a generator's plant columns fit each other and its weather."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.scenario.cells.origins import quoted
from islandplan.scenario.cells.rows import Row
from islandplan.system.fields import declared_fields
from islandplan.system.plants import (
    GHI,
    POA,
    TEMPERATURE,
    VARIABLES,
    WIND,
    PlantDescription,
    PvColumns,
    WindColumns,
)
from islandplan.weather.modules import find_module
from islandplan.weather.record import Weather
from islandplan.weather.wind import USUAL_CUT_OUT_M_PER_S

COLUMNS = tuple(declared_fields(PlantDescription))
OF_KIND = {"pv": tuple(declared_fields(PvColumns)), "wind": tuple(declared_fields(WindColumns))}
TRACKER = ("max_rotation_deg", "ground_cover_ratio")
_SPEEDS = ("cut_in_m_per_s", "rated_m_per_s")
_INVERTER_TERMS = ("inverter_constant_loss", "inverter_linear_loss", "inverter_quadratic_loss")

# The columns at fault, and the message.
Fault = tuple[tuple[str, ...], str]


def faults(row: Row, plant: PlantDescription, name: str, weather: Weather) -> Iterator[Fault]:
    kind = row["kind"]
    for column in OF_KIND["wind" if kind == "pv" else "pv"]:
        if row.given(column):
            yield (column, "kind"), f"{column} has no effect on a {kind} plant. Leave it blank."
    needed = [WIND] if kind == "wind" else [POA if POA in weather.series else GHI, TEMPERATURE]
    if missing := [variable for variable in needed if variable not in weather.series]:
        has = " and ".join(VARIABLES[variable].about for variable in weather.series) or "no series"
        lacks = " and ".join(f"{VARIABLES[v].about} ({name}_{v})" for v in missing)
        message = f"The weather of {quoted(name)} has {has}, which cannot give {kind} output"
        yield ("weather",), f"{message}: it lacks {lacks}. Import that, or remove this row."
    yield from _pv(row, plant, name, weather) if kind == "pv" else _wind(plant, weather)


def idle(row: Row, plant: PlantDescription) -> Iterator[tuple[str, str, str]]:
    """Each column that does nothing, the column that is the reason, and what it lacks."""
    model = plant.pv_model_used
    rules: list[tuple[tuple[str, ...], str, str]] = []
    if row["kind"] == "pv":
        if plant.mounting != "one_axis":
            rules.append((TRACKER, "mounting", "the mounting one_axis"))
        if plant.mounting == "two_axis":
            rules.append((("tilt_deg", "azimuth_deg"), "mounting", "a fixed or one_axis mounting"))
        if model != "simple":
            rules.append((("threshold_w_per_m2",), "pv_model", "the pv_model simple"))
        if model != "single_diode":
            rules.append((("module",), "pv_model", "the pv_model single_diode"))
        else:
            rules.append((("power_loss_per_k",), "module", "the pv_model pvwatts or simple"))
        if plant.dc_coupled:
            inverter = ("dc_ac_ratio", "inverter_efficiency", *_INVERTER_TERMS)
            rules.append((inverter, "dc_coupled", "an inverter, which dc_coupled PV has not"))
        elif terms := [term for term in _INVERTER_TERMS if row.given(term)]:
            rules.append((("inverter_efficiency",), terms[0], "the PVWatts inverter curve"))
    else:
        if plant.shear_exponent is not None:
            rules.append((("roughness_m",), "shear_exponent", "a blank shear_exponent"))
        if plant.power_curve:
            rules.append(((*_SPEEDS, "curve_shape"), "power_curve", "a blank power_curve"))
    for columns, reason, lacks in rules:
        yield from ((column, reason, lacks) for column in columns if row.given(column))


def _pv(row: Row, plant: PlantDescription, name: str, weather: Weather) -> Iterator[Fault]:
    site = weather.site
    if POA in weather.series:
        plane = {"tilt_deg": site.plane_tilt_deg, "azimuth_deg": site.plane_azimuth_deg}
        fixed = "fixed" if site.plane_tilt_deg is not None else None
        for column, value in {**plane, "mounting": fixed, "albedo": None}.items():
            if row.given(column) and row[column] != value:
                yield (
                    (column,),
                    f"{column} cannot be changed: the irradiance of {quoted(name)} is already in "
                    "the plane of the modules. Leave it blank, or import horizontal irradiance.",
                )
    elif GHI in weather.series and site.latitude_deg is None:
        yield (
            ("weather",),
            f'The place of {quoted(name)} is not known. Add "weather": {{"{name}": '
            '{"latitude_deg": …, "longitude_deg": …}} to the settings.',
        )
    if plant.pv_model_used == "single_diode" and not plant.module:
        yield ("module", "pv_model"), "The single-diode model needs a module. Name one."
    elif plant.pv_model_used == "single_diode":
        try:
            find_module(str(plant.module))
        except ValueError as fault:
            yield ("module",), str(fault)


def _wind(plant: PlantDescription, weather: Weather) -> Iterator[Fault]:
    if plant.hub_height_m is None:
        yield ("hub_height_m",), "A wind plant needs its hub_height_m. Give it."
    elif plant.shear_exponent is None:
        lowest_m = min(plant.hub_height_m, weather.site.wind_height_m)
        if plant.roughness_m > lowest_m / 2:
            yield (
                ("roughness_m",),
                f"A roughness of {plant.roughness_m:g} m is too large for a height of "
                f"{lowest_m:g} m. Open land has about 0.03 m, and forest 1 m.",
            )
    if plant.power_curve:
        return
    cut_in, rated = plant.cut_in_m_per_s, plant.rated_m_per_s
    cut_out = plant.cut_out_m_per_s or USUAL_CUT_OUT_M_PER_S
    if cut_in is None or rated is None:
        message = "A wind plant needs a power_curve, or both cut_in_m_per_s and rated_m_per_s."
        yield ("power_curve", *_SPEEDS), f"{message} Give either."
    elif not cut_in < rated < cut_out:
        speeds = f"{cut_in:g}, {rated:g} and {cut_out:g} m/s"
        yield (
            ("rated_m_per_s", "cut_in_m_per_s", "cut_out_m_per_s"),
            f"The cut-in, rated and cut-out speeds are {speeds}. They must rise in that order.",
        )
