"""Columns by which a generator describes its PV or wind plant, and the site of its weather."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from islandplan.system.fields import amount, declare, efficiency, positive, share

DEFAULT_SITE = "local"
STANDARD_WIND_HEIGHT_M = 10.0


def between(about: str, unit: str, low: float, high: float, default: float | None = None) -> Any:
    return declare(about, "number", default, unit=unit, low=low, high=high)


@dataclass(frozen=True, kw_only=True)
class Site:
    """Where a set of weather series was taken. Each is named `<site>_<variable>`."""

    latitude_deg: float | None = between("North of the equator", "degrees", -90, 90)
    longitude_deg: float | None = between("East of Greenwich", "degrees", -180, 180)
    altitude_m: float = between("Gives air pressure where there is no series", "m", -500, 7000, 0.0)
    wind_height_m: float = between("Height of the wind speed", "m", 1, 500, STANDARD_WIND_HEIGHT_M)
    plane_tilt_deg: float | None = between("Tilt of in-plane irradiance", "degrees", 0, 90)
    plane_azimuth_deg: float | None = between("Its azimuth; 180 is south", "degrees", 0, 360)


@dataclass(frozen=True)
class Variable:
    about: str
    unit: str
    low: float
    high: float


GHI, DNI, DHI, POA = "ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2", "poa_w_per_m2"
TEMPERATURE, WIND, PRESSURE = "temperature_c", "wind_m_per_s", "pressure_pa"
IRRADIANCES = (GHI, DNI, DHI, POA)
VARIABLES = {
    GHI: Variable("global horizontal irradiance", "W/m2", 0, 2000),
    DNI: Variable("direct normal irradiance", "W/m2", 0, 2000),
    DHI: Variable("diffuse horizontal irradiance", "W/m2", 0, 2000),
    POA: Variable("in-plane irradiance", "W/m2", 0, 2000),
    TEMPERATURE: Variable("air temperature", "°C", -90, 65),
    WIND: Variable("wind speed", "m/s", 0, 100),
    PRESSURE: Variable("air pressure", "Pa", 30_000, 115_000),
}


def weather_variable(series: str) -> str | None:
    """The variable that a series holds, going by its name."""
    return next((name for name in VARIABLES if series.endswith(f"_{name}")), None)


@dataclass(frozen=True, kw_only=True)
class PvColumns:
    mounting: str | None = declare(
        "How PV is mounted; blank is fixed", "keyword", choices=("fixed", "one_axis", "two_axis")
    )
    tilt_deg: float | None = between(
        "Tilt of fixed PV (blank: the best), or of a tracker's axis (blank: 0)", "degrees", 0, 90
    )
    azimuth_deg: float | None = between(
        "Direction faced, or of the axis: 90 is east, 180 south; blank is the equator",
        "degrees",
        0,
        360,
    )
    max_rotation_deg: float = between("How far one-axis PV turns each way", "degrees", 1, 90, 60.0)
    ground_cover_ratio: float = efficiency("Row width ÷ spacing, for one-axis backtracking", 0.35)
    albedo: float = share("Light that the ground reflects", 0.25)
    pv_model: str | None = declare(
        "Model of the modules; blank is pvwatts, or single_diode with a `module`",
        "keyword",
        choices=("pvwatts", "simple", "single_diode"),
    )
    module: str | None = declare("Name in the CEC module list that pvlib carries", "text")
    power_loss_per_k: float = between(
        "Power lost for each kelvin of the cells above 25 °C", "share/K", 0, 0.01, 0.004
    )
    noct_c: float | None = between(
        "Nominal cell temperature; blank is an open rack cooled by wind (simple model: 45)",
        "°C",
        30,
        80,
    )
    threshold_w_per_m2: float = between(
        "Irradiance below which the simple model gives nothing", "W/m2", 0, 200, 20.0
    )
    dc_coupled: bool = declare(
        "It gives the modules' DC power, with no inverter, to a bus behind a converter",
        "boolean",
        False,
    )
    dc_ac_ratio: float = between(
        "Modules' kW ÷ inverter's kW; `capacity_kw` is the modules'", "", 0.5, 3, 1.2
    )
    inverter_efficiency: float = efficiency("Nominal efficiency on the PVWatts curve", 0.96)
    inverter_constant_loss: float | None = share(
        "Inverter loss = constant + linear · load + quadratic · load², as shares of its rating",
        None,
    )
    inverter_linear_loss: float | None = share("See `inverter_constant_loss`", None)
    inverter_quadratic_loss: float | None = share("See `inverter_constant_loss`", None)


@dataclass(frozen=True, kw_only=True)
class WindColumns:
    hub_height_m: float | None = between("Height of a turbine's hub", "m", 2, 400)
    roughness_m: float = positive("Roughness length of the logarithmic law", "m", 0.03, high=5.0)
    shear_exponent: float | None = between("Use the power law, with this exponent", "", 0, 1)
    air_density_kg_per_m3: float | None = between(
        "Blank follows the weather; 1.225 takes the curve as it is", "kg/m3", 0.5, 1.7
    )
    power_curve: str | None = declare("CSV file of wind speed and a turbine's power", "path")
    cut_in_m_per_s: float | None = between("Speed at which output begins", "m/s", 0, 15)
    rated_m_per_s: float | None = between("Speed at which it is full", "m/s", 3, 35)
    cut_out_m_per_s: float | None = between(
        "Speed above which it stops; blank is 25, or the end of the `power_curve`", "m/s", 5, 70
    )
    curve_shape: str = declare(
        "Rise from cut-in to rated speed", "keyword", "cubic", choices=("cubic", "linear")
    )


@dataclass(frozen=True, kw_only=True)
class _Placed:
    weather: str | None = declare(
        "Site whose weather drives this PV or wind plant, in place of a `profile`", "text"
    )
    losses: float | None = amount(
        "Output lost to dirt, wiring, wakes and outages; blank is 0.14 for PV (simple model: 0.08) "
        "and 0 for wind",
        "share",
        None,
        below=1.0,
    )


@dataclass(frozen=True, kw_only=True)
class PlantDescription(WindColumns, PvColumns, _Placed):
    @property
    def pv_model_used(self) -> str:
        return self.pv_model or ("single_diode" if self.module else "pvwatts")

    @property
    def inverter_losses(self) -> tuple[float, ...] | None:
        """The constant, linear and quadratic terms, if any is given."""
        terms = (
            self.inverter_constant_loss,
            self.inverter_linear_loss,
            self.inverter_quadratic_loss,
        )
        return None if terms == (None,) * 3 else tuple(term or 0.0 for term in terms)
