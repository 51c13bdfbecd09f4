"""Logs in many layouts and languages: the right series or a refusal, and never another series."""

import re
from random import Random

import numpy as np
import pandas as pd
import pytest

from islandplan.authoring.importing import formats, tracks
from islandplan.authoring.importing.request import Request
from islandplan.files.typed_dates import find_zone
from islandplan.system.errors import InvalidInput
from tests.authoring.importing.layouts import known_series, write_log
from tests.planner import descriptor, package, run, stored

TIMES = pd.date_range("2023-03-01", periods=24 * 14, freq="h")
KW = (900 + 300 * np.sin(np.arange(len(TIMES)) / 3.7)).round(1)


def outcome(seed, path):
    """None if the series came back, or else the refusal."""
    random = Random(seed)
    series = known_series(random)
    flags = write_log(random, series, path)
    request = Request(meters=("all",) * ("--meter" in flags), units=("kW",) * ("--unit" in flags))
    try:
        (reading,) = formats.read_file(path, request, "UTC")
        parts = [tracks.to_track(c, reading, find_zone("UTC")) for c in reading.columns]
    except InvalidInput as refusal:
        return str(refusal)
    track = tracks.added(parts)
    assert list(pd.to_datetime(track.edges[:-1], unit="s")) == list(series.index), seed
    assert track.values == pytest.approx(series.to_numpy()), seed
    return None


def test_a_series_in_a_random_layout_comes_back_or_is_refused(tmp_path):
    refusals = [said for seed in range(40) if (said := outcome(seed, tmp_path / "log.csv"))]
    assert len(refusals) < 5, refusals


@pytest.fixture
def bring(tmp_path):
    island = package(tmp_path / "island")

    def bring(columns, *flags, code=0):
        path = columns
        if isinstance(columns, dict):
            pd.DataFrame(columns).to_csv(path := tmp_path / "log.csv", index=False)
        said = run("import", island, path, *flags, code=code)
        return said if code else stored(island)

    return bring


def assert_is_known(table, times=TIMES, zone="UTC"):
    assert list(table.index) == list(times.tz_localize(zone))
    assert table.load_kw.to_numpy() == pytest.approx(KW[: len(times)])


def test_two_readings_are_both_named_and_each_advice_works(bring):
    times = TIMES[:48]
    log = {"a": 2023, "b": 3, "id": 7, "c": times.day, "e": times.hour, "kW": KW[:48]}
    first, second = re.findall(r"--time-column (\S+\w)", bring(log, code=1))
    assert_is_known(bring(log, "--time-column", first), times)
    assert bring(log, "--time-column", second, "--replace").index[0].month == 7


@pytest.mark.parametrize(
    "column",
    [
        np.arange(35_040) % 24,
        pd.date_range("2021", periods=35_040, freq="h").day,
        pd.date_range("2021", periods=35_040, freq="h").strftime("%d Ianuali %Y %Hh"),
        pd.date_range("2021", periods=35_040, freq="h").year,
    ],
)
def test_four_years_with_half_a_date_are_no_bare_year_of_quarter_hours(bring, column):
    said = bring({"x": column, "kW": np.resize(KW, 35_040)}, code=1)
    assert "'x' looks like time" in said and "--interval" not in said


def test_a_bare_year_may_have_columns_that_agree_with_it(bring):
    times = pd.date_range("2023", periods=8760, freq="h")
    log = {"Year": 2023, "Month": times.month, "Hour": range(1, 8761), "kW": np.resize(KW, 8760)}
    assert_is_known(bring(log)[: len(TIMES)], times[: len(TIMES)])


def test_meters_are_summed_picked_or_taken_apart(bring):
    log = {"t": TIMES.repeat(2), "at": ["north", "south"] * len(TIMES)}
    log["kW"] = np.outer(KW, [0.25, 0.75]).ravel()
    assert "names 2 meters: north, south" in bring(log, code=1)
    assert_is_known(bring(log, "--meter", "all"))
    assert bring(log, "--meter", "North", "--replace").load_kw.to_numpy() == pytest.approx(KW / 4)
    assert bring(log, "--meter", "each").south_kw.to_numpy() == pytest.approx(0.75 * KW)


def test_a_meter_that_is_the_sum_of_the_others_is_not_added_to_them(bring):
    log = {"t": TIMES.repeat(3), "at": ["a", "b", "isla"] * len(TIMES)}
    log["kW"] = np.outer(KW, [0.25, 0.75, 1]).ravel()
    assert "'isla' seems to be the sum" in bring(log, "--meter", "all", code=1)
    assert_is_known(bring(log, "--meter", "a", "--meter", "b"))


def test_each_meter_has_its_own_clock_change(bring):
    true = pd.date_range("2030-10-26", periods=72, freq="h", tz="Europe/Paris")
    log = {
        "t": true.tz_localize(None).repeat(2),
        "at": ["a", "b"] * 72,
        "kW": KW[:72].repeat(2) / 2,
    }
    assert list(bring(log, "--meter", "all", "--timezone", "Europe/Paris").load_kw) == list(KW[:72])


def test_quarters_of_an_hour_are_not_taken_for_meters(bring):
    times = pd.date_range("2023-03-01", periods=len(KW), freq="15min")
    log = {"d": times.date, "h": times.hour + 1, "q": times.minute // 15 + 1, "kW": KW}
    said = bring(log, code=1)
    assert "--meter-column q" in said and "period=q" in said
    assert_is_known(bring(log, "--time-column", "period=q", "--time-column", "hour=h"), times)


def test_units_in_cells_or_in_a_column_of_their_own(bring):
    cells = [f"{kw / 1000:.4f} MW" if kw > 1000 else f"{kw} kW" for kw in KW]
    assert_is_known(bring({"t": TIMES, "load": cells}))
    assert_is_known(bring({"t": TIMES, "value": KW / 1000, "unit": "MW"}, "--replace"))
    said = bring({"t": TIMES, "load (kW)": [f"{kw} MW" for kw in KW]}, code=1)
    assert "row 2" in said and "does not fit kW" in said


def test_columns_without_a_name(bring, tmp_path):
    table = pd.DataFrame({"t": TIMES, "kW": KW, "c": 1, "d": 2})
    table.to_csv(tmp_path / "t.csv", index=False, header=["kellonaika", "kW", "", ""])
    assert_is_known(bring(tmp_path / "t.csv"))


@pytest.mark.parametrize("dated", ["in the rows", "by the sheet", "by sheet and header"])
def test_a_sheet_for_each_month(bring, tmp_path, dated):
    times = pd.date_range("2023-02-01", "2023-03-31 23:00", freq="h")
    whole = pd.DataFrame({"t": times, "Day": times.day, "Hour": times.hour})
    whole["kW"] = np.resize(KW, len(times))
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"About": ["Synthetic"]}).to_excel(book, sheet_name="Notes")
        for title, month in whole.groupby(times.strftime("%B %Y")):
            month = month[["t", "kW"] if dated == "in the rows" else ["Day", "Hour", "kW"]]
            if dated == "by sheet and header":
                month = month.pivot(index="Hour", columns="Day", values="kW").reset_index()
            month.to_excel(book, sheet_name=title, index=False)
    load = bring(tmp_path / "log.xlsx", "--unit", "kW").load_kw
    assert (list(load.index.tz_localize(None)), list(load)) == (list(times), list(whole.kW))


def test_the_rule_about_midnights_is_that_of_the_logs_own_clock(bring):
    assert_is_known(bring({"t": TIMES.strftime("%Y-%m-%d %H:%M-01:00"), "kW": KW}), zone="-01:00")


@pytest.mark.parametrize(
    ("header", "zone"),
    [("Date Time, GMT-05:00", "-05:00"), ("t (UTC+5.5)", "+05:30"), ("t [Asia/Tokyo]", "+09:00")],
)
def test_a_zone_in_the_header_is_obeyed(bring, header, zone):
    assert_is_known(bring({header: TIMES, "kW": KW}), zone=zone)


def test_a_zone_in_letters_is_asked_about(bring):
    assert "the header says CET" in bring({"Time (CET)": TIMES, "kW": KW}, code=1)


def test_a_parquet_columns_zone_becomes_the_packages(bring, tmp_path):
    zone = "Atlantic/Azores"
    pd.DataFrame({"t": TIMES.tz_localize(zone), "kW": KW}).to_parquet(tmp_path / "log.parquet")
    assert_is_known(bring(tmp_path / "log.parquet"), zone=zone)
    assert descriptor(tmp_path / "island")["islandplan"]["timezone"] == zone
