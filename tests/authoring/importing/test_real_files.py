"""Files as their users hold them. Totals are worked out here from the raw columns."""

import json

import pandas as pd
import pytest

from tests.planner import SHARED, needs_shared, package, run, run_json, stored

pytestmark = needs_shared
LOAD, WEATHER = SHARED / "load", SHARED / "weather"


@pytest.fixture
def island(tmp_path):
    return package(tmp_path / "island")


def test_el_hierro_is_one_year(island):
    files = LOAD.glob("el_hierro_*.csv")
    run("import", island, *files, "--unit", "MW", "--timezone", "Atlantic/Canary")
    load = stored(island).load_kw
    assert (len(load), load.index[0]) == (52_560, pd.Timestamp("2017", tz="UTC"))
    assert round(load.mean() / 1000, 2) == 5.16


def test_the_raw_ouessant_log_agrees_with_the_cleaned_file(tmp_path):
    raw, cleaned = package(tmp_path / "raw"), package(tmp_path / "cleaned")
    # It runs from 00:59:59 to a midnight, but those who cleaned it took its stamps as starts.
    assert "end their step" in run("import", raw, LOAD / "conso_train.csv", "--dry-run")
    run("import", raw, LOAD / "conso_train.csv", "--stamp", "start")
    run("import", cleaned, LOAD / "Ouessant_data_2016.csv", "--timezone", "Europe/Paris")
    assert stored(cleaned).load_kw.mean() == pytest.approx(773.4, abs=0.1)
    apart = (stored(raw).load_kw - stored(cleaned).load_kw).dropna().tz_convert("Europe/Paris")
    apart = apart[apart.index.strftime("%m-%d") != "02-29"]  # which the raw log lacks
    assert len(apart) > 6100
    assert apart.abs().max() <= 0.5001


def test_the_bare_office_load(island):
    path = LOAD / "loads_kw_largeoffice_sanfran.csv"
    run("import", island, path, "--timezone", "America/Los_Angeles")
    assert stored(island).load_kw.to_numpy() == pytest.approx(pd.read_csv(path, header=None)[0])
    assert stored(island).index[0] == pd.Timestamp("2030-01-01 08:00Z")


def raw_csv(name, skip, column, rows=8760):
    return pd.read_csv(WEATHER / name, skiprows=skip, nrows=rows)[column].sum()


def pvgis_power():
    hours = json.loads((WEATHER / "pvgis_data.json").read_text())["outputs"]["hourly"]
    return sum(hour["P"] for hour in hours) / 1000


@pytest.mark.parametrize(
    ("name", "series", "total", "longitude"),
    [
        ("PVGIS2019.csv", "local_poa_w_per_m2", lambda n: raw_csv(n, 8, "G(i)"), -0.338),
        ("pvgis_data.json", "pv", lambda _: pvgis_power(), 9.733),
        ("ninja_pv.csv", "pv", lambda n: raw_csv(n, 3, "electricity") / 250, 5.746),
        ("ninja_wind.csv", "wind", lambda n: raw_csv(n, 3, "electricity") / 150, None),
        (
            "nasa_power_hourly.csv",
            "local_ghi_w_per_m2",
            lambda n: raw_csv(n, 18, "ALLSKY_SFC_SW_DWN"),
            14.375,
        ),
        (
            "test_read_psm4.csv",
            "local_ghi_w_per_m2",
            lambda n: raw_csv(n, 2, "GHI", None) / 2,
            -108.54,
        ),
    ],
)
def test_a_download_has_its_total_and_its_clock(island, name, series, total, longitude):
    run("import", island, WEATHER / name, "--step", "1h")
    values = stored(island)[series]
    assert values.sum() == pytest.approx(total(name), rel=1e-4)
    if longitude is not None:
        bright = values.groupby(values.index.hour).quantile(0.95)
        solar_h = (bright.index + 0.5 + longitude / 15) % 24
        assert (bright * solar_h).sum() / bright.sum() == pytest.approx(12, abs=0.15)


def test_the_three_formats_of_a_typical_year_give_one_yield(tmp_path):
    run("init", tmp_path, "--template", "solar")
    for kind in ("csv", "json", "epw"):
        run("import", tmp_path, WEATHER / f"tmy_45.000_8.000_2005_2023.{kind}", "--site", kind)
    found = run_json("yields", tmp_path, "--format", "json")["yields"]
    hours = [y["full_load_hours"] for y in found if y["site"] != "local" and "fixed" in y["design"]]
    assert len(hours) == 3 and 1250 < min(hours) <= max(hours) < 1.005 * min(hours)


def test_temperature_alone_is_imported_but_gives_no_pv(island, tmp_path):
    berlin = WEATHER / "berlin_raw_header_15d.csv"
    run("import", island, berlin)
    assert stored(island).local_temperature_c.sum() == pytest.approx(
        raw_csv(berlin.name, 3, "temperature_2m (°C)")
    )
    run("init", tmp_path / "solar", "--template", "solar")
    assert "cannot give pv output" in run("import", tmp_path / "solar", berlin, code=1)


def test_power_curves_are_turbines_and_no_series(tmp_path):
    run("init", tmp_path)
    curves = sorted((SHARED / "turbines").glob("*.csv"))
    for curve in curves:
        assert "power curve, not a series" in run("import", tmp_path, curve, code=1)
    flags = [word for curve in curves for word in ("--turbine", curve)]
    found = run_json("yields", tmp_path, *flags, "--format", "json")["yields"]
    assert [2000 < y["full_load_hours"] < 3200 for y in found[-3:]] == [True] * 3


@pytest.mark.parametrize("name", ["dakar_four_years.csv", "kupang.csv"])
def test_years_and_months_out_of_order_land_on_their_dates(island, name):
    run("import", island, LOAD / name, "--fill-gaps")
    raw = pd.read_csv(LOAD / name)
    raw.index = pd.to_datetime({"year": raw.YR, "month": raw.M, "day": raw.D, "hour": raw.HR})
    raw = raw.MW[~raw.index.duplicated(keep="last")].tz_localize("UTC")
    load = stored(island).load_kw
    assert (load.index[0], load.index[-1]) == (raw.index.min(), raw.index.max())
    assert load[raw.index].to_numpy() == pytest.approx(1000 * raw.to_numpy())


def test_the_turbine_log_with_nameless_columns(island):
    flags = "--column", "Power Mean", "--as", "turbine_kw", "--fill-gaps"
    run("import", island, LOAD / "eday_turbine.csv", *flags)
    power = stored(island).turbine_kw
    assert (power["2018-12-01 00:00"], power["2019-02-28 23:40"]) == (14, 67)
    assert (len(power), power.mean()) == pytest.approx((90 * 144, 328.6), abs=0.5)


def test_the_sun_without_a_year(island):
    place = "--latitude", 27.8, "--longitude", -17.9
    run("import", island, WEATHER / "el_hierro_sun.csv", *place, "--fill-gaps")
    weather = stored(island)
    assert len(weather) == 8784
    assert weather.loc["2032-01-01 10:00"].to_list() == [464, 25.3]
