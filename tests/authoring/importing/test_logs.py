"""Logs with their clocks, units and gaps."""

import numpy as np
import pandas as pd
import pytest

from tests.planner import descriptor, package, run, run_json, stored


@pytest.fixture
def island(tmp_path):
    return package(tmp_path / "island")


def log(times, header="Load (kW)"):
    """Every value differs, so that a shift cannot pass."""
    values = 500 + 100 * np.sin(np.arange(len(times)) / 3.7)
    return pd.Series(values.round(3), pd.Index(times, name="time"), name=header)


def hours(start, count, **more):
    return pd.date_range(start, periods=count, **{"freq": "h", **more})


def bring(island, table, *flags, code=0):
    table.to_csv(island.parent / "log.csv")
    return run("import", island, island.parent / "log.csv", *flags, code=code)


@pytest.mark.parametrize(
    ("header", "flags", "factor"),
    [("Load (MW)", [], 1000), ("demand_kwh", [], 4), ("P", ["--unit", "W"], 0.001)],
)
def test_units_become_kw(island, header, flags, factor):
    table = log(hours("2030-01-01", 96, freq="15min"), header)
    bring(island, table, *flags)
    assert stored(island).load_kw.to_numpy() == pytest.approx(table.to_numpy() * factor)


def test_a_small_load_without_a_unit_is_not_guessed(island):
    assert "--unit kW or --unit MW" in bring(island, log(hours("2030", 48), "load") / 100, code=1)


def test_meter_readings_become_power(island):
    power = log(hours("2030", 200), "kWh")
    bring(island, power.cumsum())
    assert stored(island).load_kw.to_numpy() == pytest.approx(power.to_numpy()[1:])


@pytest.mark.parametrize("day", ["2030-03-30", "2030-10-26"])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_local_stamps_survive_a_clock_change(island, day, stamp):
    true = hours(day, 72, tz="Europe/Paris")
    shown = (true + pd.Timedelta(hours=int(stamp == "end"))).tz_localize(None)
    bring(island, log(shown), "--timezone", "Europe/Paris", "--stamp", stamp)
    assert list(stored(island).index) == list(true)
    assert list(stored(island).load_kw) == list(log(shown))
    assert descriptor(island)["islandplan"]["timezone"] == "Europe/Paris"


def test_stamps_from_one_to_midnight_end_their_steps(island):
    assert "end their step" in bring(island, log(hours("2030-01-01 01:00", 48)))
    assert stored(island).index[0] == pd.Timestamp("2030-01-01", tz="UTC")


@pytest.mark.parametrize("step", ["5min", "15min", "1h", "3h"])
def test_resampling_keeps_the_energy(island, step):
    table = log(hours("2030", 288, freq="10min"))
    bring(island, table, "--step", step)
    load = stored(island).load_kw
    assert load.index[1] - load.index[0] == pd.Timedelta(step)
    assert load.sum() * (pd.Timedelta(step) / pd.Timedelta("10min")) == pytest.approx(table.sum())


def test_a_short_gap_is_filled_by_a_line(island):
    table = log(hours("2030", 48))
    table.iloc[9:13] = [100, -999, np.nan, 400]
    assert "1 short gap (2 hours" in bring(island, table)
    assert list(stored(island).load_kw.iloc[9:13]) == [100, 200, 300, 400]


def test_a_long_gap_is_filled_only_on_request(island):
    table = log(hours("2030", 24 * 21))
    holed = table.drop(table.index[200:230])
    said = bring(island, holed, code=1)
    assert "2030-01-09 08:00 to 2030-01-10 14:00" in said and "--fill-gaps" in said
    assert "was not measured" in bring(island, holed, "--fill-gaps")
    assert stored(island).load_kw.iloc[200] == table.iloc[200 - 168]
    treatment = descriptor(island)["resources"][-1]["provenance"]["load_kw"]["treatment"]
    assert "1 long gap" in " ".join(treatment)


def test_several_files_of_several_kinds_make_one_series(island, tmp_path):
    table = log(hours("2030", 72)).reset_index()
    table[:24].to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    table[24:48].to_excel(tmp_path / "b.xlsx", index=False, startrow=2)
    table[48:].to_parquet(tmp_path / "c.parquet", index=False)
    run("import", island, *(tmp_path / name for name in ("c.parquet", "a.csv", "b.xlsx")))
    assert list(stored(island).load_kw) == list(table["Load (kW)"])


def test_files_that_contradict_each_other_are_refused(island, tmp_path):
    for name, factor in (("a.csv", 1), ("b.csv", 2)):
        (log(hours("2030", 72)) * factor).to_csv(tmp_path / name)
    assert "other values" in run("import", island, tmp_path / "a.csv", tmp_path / "b.csv", code=1)


@pytest.mark.parametrize(("count", "step"), [(8760, "1h"), (8784, "1h"), (525_600, "1min")])
def test_a_bare_column_is_a_year(island, tmp_path, count, step):
    (tmp_path / "bare.txt").write_text("300\n500\n" * (count // 2))
    (series,) = run_json("import", island, tmp_path / "bare.txt", "--json")["series"]
    assert series["total_per_year"] == pytest.approx(400 * max(8760, count % 525_600))
    assert (series["peak"], stored(island).index.diff()[1]) == (500, pd.Timedelta(step))


def test_a_bare_column_with_decimal_commas(island, tmp_path):
    (tmp_path / "bare.txt").write_text("812,5\n700\n" * 4380)
    run("import", island, tmp_path / "bare.txt")
    assert set(stored(island).load_kw) == {812.5, 700}


def test_prices_and_water_are_named_by_their_units(island):
    table = pd.DataFrame({"price EUR/MWh": 80.0, "Water (m3/day)": 48.0}, hours("2030", 24))
    bring(island, table, "--column", 2, "--column", 3)
    assert stored(island).iloc[0].to_dict() == {"price_per_kwh": 0.08, "water_m3_per_h": 2}


def test_a_day_in_each_row(island):
    days = pd.DataFrame(
        np.arange(300, 372).reshape(3, 24), hours("2030", 3, freq="D"), range(1, 25)
    )
    bring(island, days.rename_axis("Date"), "--unit", "kW")
    assert list(stored(island).load_kw) == list(range(300, 372))


def test_columns_are_chosen_and_added(island):
    table = pd.DataFrame({"North kW": 1.0, "South MW": 2.0}, hours("2030", 24))
    assert "--column" in bring(island, table, code=1)
    bring(island, table, "--column", "North kW", "--column", "3", "--as", "load_kw")
    assert set(stored(island).load_kw) == {2001}


def test_a_plants_output_becomes_a_share(island):
    table = log(hours("2030", 24), "PV (kW)")
    assert "--capacity-kw" in bring(island, table, "--as", "pv", code=1)
    assert "No row uses pv" in bring(island, table, "--capacity-kw", 1000)
    assert stored(island).pv.to_numpy() == pytest.approx(table.to_numpy() / 1000)


def test_another_year_is_laid_on_a_leap_year_by_date(island):
    bring(island, log(hours("2028", 8784)))
    times = hours("2019", 8760)
    wind = pd.Series(times.month + times.day / 100, times, name="wind speed (m/s)")
    assert "by day of the year" in bring(island, wind)
    laid = stored(island).local_wind_m_per_s.round(9)
    assert [laid[f"2028-{day} 12:00"] for day in ("02-29", "03-01", "12-31")] == [2.28, 3.01, 12.31]


def test_a_year_of_load_sets_the_dates_whichever_comes_first(island):
    bring(island, pd.Series(7.0, hours("2019", 8760), name="wind speed (m/s)"))
    bring(island, log(hours("2023", 8760)))
    assert set(stored(island).index.year) == {2023}
    assert set(stored(island).local_wind_m_per_s) == {7}


def test_part_of_a_year_is_not_stretched(island):
    bring(island, log(hours("2030", 240)))
    wind = pd.Series(7.0, hours("2030-01-03", 48), name="wind speed (m/s)")
    assert "--keep-dates" in bring(island, wind, code=1)
    bring(island, wind, "--keep-dates")
    assert list(stored(island).load_kw) == list(log(hours("2030", 240)).iloc[48:96])
    assert len(pd.read_parquet(island / "timeseries.before.parquet")) == 240


def test_sunlight_on_the_wrong_clock_is_refused(island):
    times = hours("2030-06-01", 240)
    ghi = pd.Series(
        np.maximum(0, -900 * np.cos((times.hour + 0.5) * np.pi / 12)), times, name="GHI"
    )
    assert "--latitude" in bring(island, ghi, code=1)
    place = "--latitude", 20, "--longitude", -150
    assert "10.0 hours before the sun" in bring(island, ghi, *place, code=1)
    bring(island, ghi, *place, "--timezone", "UTC-10")
    assert stored(island).local_ghi_w_per_m2.idxmax().hour in (21, 22)


@pytest.mark.parametrize(
    "flags",
    [
        ["--step", "fortnightly"],
        ["--unit", "horsepower"],
        ["--timezone", "Atlantis"],
        ["--latitude", "10", "--longitude", "5"],
        ["--year", "2030", "--from", "2030-01-01"],
        ["--interval", "1h"],
        ["--as", "x_mine"],
        ["--site", "cape"],
    ],
)
def test_a_flag_that_cannot_be_obeyed_is_refused(island, flags):
    assert flags[0] in bring(island, log(hours("2030", 24)), *flags, code=2)
    assert not (island / "timeseries.parquet").exists()
