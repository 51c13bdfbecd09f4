"""PV against pvlib's ModelChain, wind against windpowerlib, and both by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from islandplan.scenario import reading
from islandplan.system import plants
from islandplan.system.plants import PlantDescription, Site
from islandplan.weather import wind
from islandplan.weather.pv import pv_profile
from islandplan.weather.record import Weather
from islandplan.weather.steps import edges_of, rebin
from tests.planner import loaded, package

MODULE = "Canadian Solar Inc. CS5P-220M"
CURVE = pd.DataFrame(
    {"wind_speed": [3, 5, 7, 9, 11, 13, 25], "value": [0, 70, 230, 500, 780, 900, 900]}
)


@pytest.fixture(scope="module", params=["723170TYA.CSV", "703165TY.csv"])
def station(request):
    """Two real years that pvlib carries: its table at the middle of each hour, and our weather."""
    path = Path(pvlib.__file__).parent / "data" / request.param
    data, meta = pvlib.iotools.read_tmy3(path, coerce_year=2030)
    data.index = pd.date_range("2030-01-01 00:30", periods=8760, freq="h", tz=data.index.tz)
    keys = {"ghi": plants.GHI, "dni": plants.DNI, "dhi": plants.DHI, "wind_speed": plants.WIND}
    series = {name: data[key].to_numpy(float) for key, name in keys.items()}
    series[plants.TEMPERATURE] = data.temp_air.to_numpy(float)
    series[plants.PRESSURE] = data.pressure.to_numpy(float) * 100
    site = Site(latitude_deg=meta["latitude"], longitude_deg=meta["longitude"])
    return data, Weather(site, edges_of(data.index) - 1800, series)


def hours(weather, **columns):
    return pv_profile(PlantDescription(**columns), weather)[0].sum()


def test_dc_coupled_pv_gives_what_an_ideal_inverter_of_its_full_size_would(station):
    ideal = hours(station[1], tilt_deg=30, dc_ac_ratio=1, inverter_constant_loss=0)
    assert hours(station[1], tilt_deg=30, dc_coupled=True) == pytest.approx(ideal)
    assert hours(station[1], tilt_deg=30) < 0.97 * ideal


@pytest.mark.parametrize(
    ("columns", "mount"),
    [
        ({"tilt_deg": 30}, pvlib.pvsystem.FixedMount(30, 180)),
        ({"tilt_deg": 20, "azimuth_deg": 100}, pvlib.pvsystem.FixedMount(20, 100)),
        ({"mounting": "one_axis"}, pvlib.pvsystem.SingleAxisTrackerMount(0, 180, 60, True, 0.35)),
    ],
)
def test_pv_agrees_with_modelchain(station, columns, mount):
    data, weather = station
    cooling = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    array = pvlib.pvsystem.Array(
        mount,
        module_parameters={"pdc0": 1, "gamma_pdc": -0.004},
        temperature_model_parameters=cooling,
    )
    system = pvlib.pvsystem.PVSystem([array], inverter_parameters={"pdc0": 1 / 1.2 / 0.96})
    place = pvlib.location.Location(weather.site.latitude_deg, weather.site.longitude_deg)
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, place)
    chain.run_model(data[["ghi", "dni", "dhi", "temp_air", "wind_speed"]])
    theirs, ours = chain.results.ac.fillna(0), pv_profile(PlantDescription(**columns), weather)[0]
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.01)
    assert np.abs(ours - theirs).sum() < 0.015 * theirs.sum()


def test_the_best_tilt_is_best_and_trackers_give_more(station):
    weather = station[1]
    profile, tilt = pv_profile(PlantDescription(), weather)
    assert all(hours(weather, tilt_deg=tilt + off) < profile.sum() for off in (-2, 2))
    assert profile.sum() < hours(weather, mounting="two_axis") > hours(weather, mounting="one_axis")


def test_the_other_models_lie_near_the_default(station):
    weather = station[1]
    usual = hours(weather, tilt_deg=30)
    diode = hours(weather, tilt_deg=30, module=MODULE)
    assert diode != usual and diode == pytest.approx(usual, rel=0.04)
    ghi_only = {k: v for k, v in weather.series.items() if k not in (plants.DNI, plants.DHI)}
    assert hours(replace(weather, series=ghi_only), tilt_deg=30) == pytest.approx(usual, rel=0.04)


def test_long_steps_keep_the_yield(station):
    weather = station[1]
    edges = weather.edges[::6]
    series = {name: rebin(values, weather.edges, edges) for name, values in weather.series.items()}
    coarse = 6 * hours(Weather(weather.site, edges, series), tilt_deg=30)
    assert coarse == pytest.approx(hours(weather, tilt_deg=30), rel=0.03)


def test_in_the_south_panels_face_north(station):
    weather = station[1]
    south = replace(weather, site=replace(weather.site, latitude_deg=-weather.site.latitude_deg))
    assert hours(south, tilt_deg=30) == hours(south, tilt_deg=30, azimuth_deg=0)


def steady(site=None, **series):
    count = len(next(iter(series.values())))
    values = {name: np.array(values, dtype=float) for name, values in series.items()}
    return Weather(site or Site(), 3600.0 * np.arange(count + 1), values)


def test_the_simple_model_by_hand():
    """800 W/m2 at 20 °C: cells of 45 °C, so 0.78 · (1 - 0.004 · 20) · 0.92 = 0.660192."""
    weather = steady(poa_w_per_m2=[800, 15], temperature_c=[20, 20])
    plant = PlantDescription(pv_model="simple", dc_ac_ratio=1, inverter_constant_loss=0)
    assert pv_profile(plant, weather)[0] == pytest.approx([0.660192, 0])
    assert pv_profile(replace(plant, dc_ac_ratio=2), weather)[0][0] == 0.5
    terms = {"inverter_linear_loss": 0.02, "inverter_quadratic_loss": 0.05}
    out = pv_profile(replace(plant, inverter_constant_loss=0.01, **terms), weather)[0][0]
    assert out + 0.01 + 0.02 * out + 0.05 * out**2 == pytest.approx(0.660192)


@pytest.mark.parametrize("law", ["logarithmic", "hellman"])
@pytest.mark.parametrize("follows_air", [False, True])
def test_wind_agrees_with_windpowerlib(station, law, follows_air):
    library = pytest.importorskip("windpowerlib")
    data, weather = station
    table = pd.DataFrame(
        {
            ("wind_speed", 10): data.wind_speed,
            ("temperature", 2): data.temp_air + 273.15,
            ("pressure", 0): data.pressure * 100.0,
            ("roughness_length", 0): 0.03,
        }
    )
    turbine = library.WindTurbine(hub_height=60, nominal_power=900, power_curve=CURVE.astype(float))
    options = {"hellman_exp": 0.2, "density_correction": follows_air, "density_model": "ideal_gas"}
    theirs = library.ModelChain(turbine, wind_speed_model=law, **options).run_model(table)
    plant = PlantDescription(
        hub_height_m=60,
        shear_exponent=0.2 if law == "hellman" else None,
        air_density_kg_per_m3=None if follows_air else 1.225,
    )
    curve = wind.PowerCurve(CURVE.wind_speed.to_numpy(float), CURVE.value.to_numpy() / 900)
    ours = 900 * wind.wind_profile(plant, weather, curve)
    assert ours.sum() == pytest.approx(theirs.power_output.sum(), rel=0.01)


def test_a_curve_from_three_speeds_by_hand():
    plant = PlantDescription(
        hub_height_m=40,
        shear_exponent=0.5,  # twice the speed at four times the height
        air_density_kg_per_m3=1.225,
        cut_in_m_per_s=2,
        rated_m_per_s=10,
        cut_out_m_per_s=20,
        losses=0.1,
    )
    weather = steady(wind_m_per_s=[0.5, 3, 9, 10.5])
    share = wind.wind_profile(plant, weather, wind.curve_from_speeds(plant))
    assert share == pytest.approx([0, 0.9 * (216 - 8) / (1000 - 8), 0.9, 0], abs=1e-4)


@pytest.fixture
def island(tmp_path):
    times = pd.date_range("2030-12-20", periods=24, freq="h")
    series = pd.DataFrame({"load_kw": 1.0, "cape_temperature_c": 15.0}, times)
    series["cape_wind_m_per_s"] = 8.0
    series["cape_ghi_w_per_m2"] = np.maximum(
        0, -1100 * np.cos((times.hour + 0.5) * np.pi / 12) - 600
    )
    (tmp_path / "curve.csv").write_text("Speed (km/h);Power (MW)\n18;0\n36;0,5\n90;0,5\n")
    generators = (
        "name,kind,capacity_kw,weather,hub_height_m,power_curve,air_density_kg_per_m3\n"
        "pv,pv,10,cape,,,\nwind,wind,500,cape,10,curve.csv,1.225\n"
    )
    place = {"cape": {"latitude_deg": 38, "longitude_deg": 0}}
    return package(tmp_path, generators, series=series, weather=place)


def test_a_described_plant_follows_set(island):
    flat, steep = (loaded(island, f"generators.pv.tilt_deg={tilt}") for tilt in (0, 50))
    assert steep["pv profile"].sum() > 1.5 * flat["pv profile"].sum() > 0
    assert flat["wind profile"].to_numpy() == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("override", "named"),
    [
        ("pv.hub_height_m=50", "no effect on a pv plant"),
        ("pv.max_rotation_deg=40", "one_axis"),
        ("pv.module=Nonesuch 300", "CEC module list"),
        ("pv.weather=kape", "Did you mean 'cape'"),
        ("wind.rated_m_per_s=12", "no effect"),
        ("wind.power_curve=absent.csv", "does not exist"),
        ("wind.unit_kw=100", "This curve reaches 500 kW"),
    ],
)
def test_a_description_that_does_not_fit_is_refused(island, override, named):
    problems = reading.validate(island, [f"generators.{override}"])
    assert any(named in p.message and p.severity == "error" for p in problems), problems
