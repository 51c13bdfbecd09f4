"""Yields and screening, on weather simple enough to work out by hand."""

import pandas as pd
import pytest

from tests.planner import package, run, run_json

GENERATORS = """\
name,kind,max_capacity_kw,capex_per_kw,fixed_om_per_kw_year,lifetime_years,unit_kw,weather,\
hub_height_m,cut_in_m_per_s,rated_m_per_s,curve_shape,air_density_kg_per_m3,profile
wind,wind,5000,2000,31.4,20,1000,cape,10,2,12,linear,1.225,
pv,pv,5000,1000,,20,,,,,,,,sun
"""
SITES = """\
Name;Region;Area km2;slope_deg;altitude_m;land_cover;grid_distance_km;weather
Ridge;North;1,5;12;400;heath;5;
Plain;North;0,5;1;20;heath;5;bay
Wood;South;2;3;100;Forest;80;
Yard;South;0,01;0;5;bare;1;
"""


@pytest.fixture
def island(tmp_path):
    """The cape's turbine runs at 40 % in one year and 80 % in the next, the bay's at 10 %."""
    times = pd.date_range("2030", "2032", freq="3h", inclusive="left")
    series = pd.DataFrame({"load_kw": 1, "sun": 0.2, "bay_wind_m_per_s": 3}, times)
    series["cape_wind_m_per_s"] = 6 + 4 * (times.year - 2030)
    (tmp_path / "sites.csv").write_text(SITES)
    return package(tmp_path, GENERATORS, series=series, discount_rate=0)


def test_hours_uncertainty_spread_and_cost(island):
    pv, bay, cape = run_json("yields", island, "--format", "json")["yields"]
    assert (cape["site"], cape["as_in_package"], bay["as_in_package"]) == ("cape", True, False)
    assert [y["full_load_hours"] for y in (pv, bay, cape)] == pytest.approx([1752, 876, 5256])
    assert cape["uncertainty_hours"] == pytest.approx((3504 * 0.07 + 7008 * 0.03) / 2)
    assert bay["uncertainty_hours"] == pytest.approx(876 * 0.2)
    assert cape["spread_between_years"] == pytest.approx(1752 * 2**0.5 / 5256)
    assert cape["worst_year_hours"] == pytest.approx(3504)
    assert cape["cost_per_kwh"] == pytest.approx((2000 / 20 + 31.4) / 5256)


def test_another_turbine_stands_on_the_same_mast(island):
    (island / "early.csv").write_text("wind_m_per_s,power_kw\n3,0\n6,500\n25,500\n")
    found = run_json("yields", island, "--turbine", island / "early.csv", "--format", "json")
    early = {y["site"]: y["full_load_hours"] for y in found["yields"] if "early" in y["design"]}
    assert early == pytest.approx({"bay": 0, "cape": 8760})


def test_mountings_are_compared(tmp_path):
    run("init", tmp_path, "--template", "solar")
    found = run_json("yields", tmp_path, "--set", "generators.pv.tilt_deg=20", "--format", "json")
    assert [y["design"] for y in found["yields"]] == ["fixed, 20°", "one_axis", "two_axis"]
    assert "local_ghi_w_per_m2" in found["synthetic"]


def test_sites_are_excluded_with_reasons_and_the_others_sized(island):
    flags = "--max-slope-deg wind=10 --max-grid-km 50 --exclude-cover forest --rotor-m 50"
    words = "yields", island, "--sites", island / "sites.csv", *flags.split(), "--spacing", "4x10"
    found = run_json(*words, "--format", "json")
    sites = {(s["plant"], s["site"]): s for s in found["sites"]}
    assert {key: s["excluded_because"] or s["max_capacity_kw"] for key, s in sites.items()} == {
        ("wind", "Ridge"): "slope 12° > 10°",
        ("wind", "Plain"): 5000,  # a turbine takes 200 m by 500 m
        ("wind", "Wood"): "distance to the grid 80 km > 50 km; land cover Forest",
        ("wind", "Yard"): "too small for one unit",
        ("pv", "Ridge"): 150_000,
        ("pv", "Plain"): 50_000,
        ("pv", "Wood"): "distance to the grid 80 km > 50 km; land cover Forest",
        ("pv", "Yard"): 1000,
    }
    assert sites["wind", "Plain"]["full_load_hours"] == pytest.approx(876)
    regions = [r["max_capacity_kw"] for r in found["regions"] if r["plant"] == "pv"]
    assert regions == [200_000, 1000, 201_000]
    assert "Excluded for wind: Ridge (slope 12° > 10°)." in run(*words)
    assert ",North,pv,200000" in run(*words, "--format", "csv")


@pytest.mark.parametrize(
    ("old", "new", "flags", "code", "named"),
    [
        (";12;", ";;", ["--max-slope-deg", "5"], 1, "not given for Ridge"),
        (";12;", ";12%;", [], 1, "row 2, slope_deg"),
        ("Yard", "Total", [], 1, "row of totals"),
        (";bay", ";bai", [], 1, "Did you mean 'bay'"),
        ("", "", ["--max-slope-deg", "solar=5"], 2, "'solar'"),
    ],
)
def test_sites_that_cannot_be_judged_are_refused(island, old, new, flags, code, named):
    (island / "sites.csv").write_text(SITES.replace(old, new))
    assert named in run("yields", island, "--sites", island / "sites.csv", *flags, code=code)
