"""Synthetic series meet the planner's figures, follow their seed and say what they are."""

import numpy as np
import pandas as pd
import pytest

from islandplan.scenario import reading
from tests.planner import descriptor, files_of, loaded, package, run

MONTHLY_KWH = [300e3, 280e3, 290e3, 300e3, 350e3, 420e3, 520e3, 560e3, 430e3, 340e3, 290e3, 310e3]
GHI = [2.4, 3.3, 4.8, 6.1, 7.2, 7.9, 7.9, 7.0, 5.4, 3.9, 2.7, 2.2]
MALTA = "--latitude", 36, "--longitude", 14


def listed(values):
    return ",".join(map(str, values))


@pytest.fixture
def island(tmp_path):
    return package(tmp_path, timezone="Europe/Malta")


@pytest.mark.parametrize(("year", "step", "step_h"), [(2030, "1h", 1), (2032, "15min", 0.25)])
def test_a_load_meets_its_months_peak_and_base(island, year, step, step_h):
    flags = "--peak-kw", 1200, "--base-kw", 220, "--year", year, "--step", step
    assert "synthetic" in run("synth", "load", island, "--monthly-kwh", listed(MONTHLY_KWH), *flags)
    load = loaded(island).load_kw
    assert list(load.groupby(load.index.month).sum() * step_h) == pytest.approx(MONTHLY_KWH)
    assert (load.max(), load.min()) == pytest.approx((1200, 220))
    assert reading.load(island).synthetic == ("load_kw",)
    assert descriptor(island)["sources"] == [{"title": "Synthetic, not measured: load_kw"}]


@pytest.mark.parametrize(("day", "hours"), [("evening", (19, 20)), ("daytime", range(10, 16))])
def test_the_kind_of_day_is_in_local_time(island, day, hours):
    run("synth", "load", island, "--energy-kwh", 1e6, "--day", day, "--weekend", 0.7)
    load = loaded(island).load_kw
    assert load.sum() == pytest.approx(1e6)
    assert load.groupby(load.index.hour).mean().idxmax() in hours
    weekend = load.index.day_of_week >= 5
    assert load[weekend].mean() / load[~weekend].mean() == pytest.approx(0.7, abs=0.02)


def test_the_seed_decides_and_years_grow(island):
    def made(seed):
        flags = "--seed", seed, "--years", 2, "--growth", 0.1
        run("synth", "load", island, "--energy-kwh", 1e6, *flags)
        return loaded(island).load_kw

    first, other, again = made(1), made(2), made(1)
    assert first.equals(again) and not first.equals(other)
    assert list(first.groupby(first.index.year).sum()) == pytest.approx([1e6, 1.1e6])


def test_weather_meets_its_means_and_the_nights_are_dark(island):
    run("synth", "load", island, "--energy-kwh", 1e6)
    means = "--ghi", listed(GHI), "--temperature", listed(range(10, 22)), "--wind", 6
    run("synth", "weather", island, *MALTA, *means)
    series = loaded(island)
    months, wind = series.groupby(series.index.month).mean(), series.local_wind_m_per_s
    assert list(months.local_ghi_w_per_m2 * 0.024) == pytest.approx(GHI)
    assert list(months.local_temperature_c) == pytest.approx(list(range(10, 22)))
    assert series.local_ghi_w_per_m2.between_time("21:00", "04:00").max() == 0
    assert wind.mean() == pytest.approx(6)
    assert wind.std() / wind.mean() == pytest.approx(np.sqrt(4 / np.pi - 1), rel=0.01)  # k = 2
    assert wind.autocorr() > 0.85


def test_near_sites_share_their_weather(tmp_path):
    sites = {
        name: {"latitude_deg": latitude, "longitude_deg": 0, "wind_m_per_s": 6}
        for name, latitude in {"here": 40, "near": 40.2, "far": 10}.items()
    }
    recipe = {"series": {"load_kw": {"mean": 1}}, "weather": sites}
    alike = loaded(package(tmp_path, recipe=recipe)).corr().here_wind_m_per_s
    assert alike.near_wind_m_per_s > 0.8 and abs(alike.far_wind_m_per_s) < 0.5


def test_a_measured_series_gives_way_only_on_request(tmp_path):
    times = pd.date_range("2021-05-01", periods=48, freq="30min")
    island = package(tmp_path, series=pd.DataFrame({"load_kw": 5.0, "sun": 0.5}, times))
    words = "synth", "load", island, "--energy-kwh", 1e6
    assert "--replace" in run(*words, code=1)
    assert "--years" in run(*words, "--replace", "--years", 2, code=2)
    run(*words, "--replace")
    series = loaded(island)
    assert (len(series), set(series.sun)) == (48, {0.5}) and series.load_kw.min() > 50
    assert set(pd.read_csv(island / "timeseries.before.csv").load_kw) == {5}


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["load", "--energy-kwh", 8760e3, "--peak-kw", 900], "not above the mean"),
        (["load", "--energy-kwh", 1, "--monthly-kwh", listed(MONTHLY_KWH)], "add up to"),
        (["load", "--monthly-kwh", "1,2,3"], "--monthly-kwh: This needs 12"),
        (["load", "--energy-kwh", 1e6, "--day", "evning"], "Did you mean 'evening'"),
        (["weather", "--latitude", -36, "--longitude", 14, "--ghi", listed(GHI)], "clear sky"),
        (["weather", *MALTA, "--ghi", 5, "--weibull-k", 3], "--weibull-k has no effect"),
    ],
)
def test_figures_that_cannot_be_met_are_refused(island, words, named):
    before = files_of(island)
    assert named in run("synth", words[0], island, *words[1:], code=1)
    assert files_of(island) == before
