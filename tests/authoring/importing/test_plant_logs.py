"""Logs as power plants, portals and grid operators write them. Every row is accounted for."""

import io
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.authoring.importing.plant_logs import KW, STEPS, TIMES, Planner, advice, lines
from tests.planner import descriptor, files_of, stored

ROWS = lines(TIMES, KW)
MS = (KW / 50).round(2)


@pytest.fixture
def planner(tmp_path):
    return Planner(tmp_path)


@pytest.mark.parametrize("days", [[2, 3, 0, 1], [3, 2, 1, 0], [3, 0, 2, 1]])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_midnight_closes_its_day_in_any_order_of_days(planner, days, direction):
    rows = lines(TIMES.date, (TIMES + pd.Timedelta("1h")).strftime("%H:%M"), KW)
    ordered = [row for day in days for row in rows[24 * day :][:24]]
    planner.write("date,time,kW", ordered[::direction]).bring()
    planner.has(KW[:96])


def test_a_day_that_starts_again_for_another_meter_has_no_closing_midnight(planner):
    rows = [lines(TIMES, meter, KW / 2)[day:][:24] for day in (0, 24, 48) for meter in "ab"]
    planner.write("time,meter,kW", *rows).bring("--meter", "all")
    planner.has(KW[:72])


@pytest.mark.parametrize("above", [1, 24, 300])
@pytest.mark.parametrize(
    "header", [["time,Load kW"], ["Stamp,Plant kW"], ["Logger 7 restarted", "time,Load", ",kW"]]
)
def test_a_file_may_begin_with_data(planner, above, header):
    planner.write(ROWS[:above], header, ROWS[above:500], header, ROWS[500:])
    report = planner.report()
    planner.has(KW)
    rows = report["rows"]["log.csv"]
    assert (rows["read"], len(report["warnings"])) == (len(KW), 2)  # of UTC and the horizon
    assert sum(rows["left_out"].values()) == 2 * len(header) - 1


def test_another_header_is_refused_and_its_advice_works(planner):
    second = ["time,Load MW", *lines(TIMES, KW / 1000)[100:]]
    assert "row 102" in planner.write("time,Load kW", ROWS[:100], second).bring(code=1)
    (other := planner.log.with_name("other.csv")).write_text("\n".join(second))
    planner.write("time,Load kW", ROWS[:100]).bring(other)
    planner.has(KW)


def test_every_row_is_read_or_left_out_for_a_reason(planner):
    north, south = (lines(TIMES[:48], meter, KW) for meter in ("north", "south"))
    body = [*north[:9], "# restart", *north[8:], "Total,,9", "time,meter,kW", *south]
    planner.write("Harbour plant", "time,meter,kW", body, "Exported by the portal")
    rows = planner.report("--meter", "north")["rows"]["log.csv"]
    assert rows == {
        "read": 48,
        "left_out": {
            "title or header lines": 1,
            "the header again": 1,
            "totals or remarks": 2,
            "totals or remarks below the data": 1,
            "of other meters": 48,
            "another row has the same time": 1,
        },
    }


@pytest.mark.parametrize(
    ("header", "column"),
    [
        (["stamp,Battery [1],System [0]", "UTC,Charge,Consumption", ",%,W"], "Consumption"),
        (["time,Inverter,Inverter", "UTC+00:00,Volts,Power", ",V,W"], "Inverter Power"),
        ([",Yield,Power (Avg)", ",Analog,Analog", "YYYY-MM-DD,[Wh],[W]"], "Power (Avg) [W]"),
        ([",Yield,Power (Avg)", ",2130012,2130012", "YYYY-MM-DD,[Wh],[W]"], "3"),
        ([",Genset 1,Genset 2", "time,W,W"], "Genset 2"),
        ([",Genset 1,", "time,Q (var),P (W)"], "P"),
        (["Unit,MW,W", "time,Grid,Village"], "Village"),
        (['"TOA5","plant"', "TIMESTAMP,RECORD,P_Avg", "TS,RN,Watts", ",,Avg"], "P_Avg"),
    ],
)
def test_a_header_of_several_rows(planner, header, column):
    planner.write(header, lines(TIMES, 80, KW * 1000)).bring("--column", column)
    planner.has(KW)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("miles/hour", 0.44704), ("meters/second", 1), ("kilometres per hour", 1 / 3.6)],
)
def test_a_loggers_row_of_units_is_obeyed(planner, unit, factor):
    planner.write("TIMESTAMP,RECORD,Wind_Avg", f"TS,RN,{unit}", ",,Avg", lines(TIMES, STEPS, MS))
    planner.bring("--as", "wind_speed")
    planner.has(MS * factor, "local_wind_m_per_s")


def test_a_unit_that_is_not_known_is_not_guessed(planner):
    planner.write("TIMESTAMP,Wind_Avg", "TS,Beaufort", lines(TIMES, MS))
    assert "is in Beaufort" in planner.bring("--as", "wind_speed", code=1)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"Time","Load [kW] - Zone|North"', '"{}","{}"'),
        ("Time,Load [kW] Zone|North", "{},{}"),
        ('"Time","Load; net [kW]","Remark"', '"{}","{}","a;b"'),
        ('"Time"\t"Load, net|gross [kW]"', '"{}"\t"{}"'),
    ],
)
def test_the_delimiter_stands_outside_quotes(planner, header, row):
    planner.write(header, map(row.format, TIMES, KW)).bring()
    planner.has(KW)


@pytest.mark.parametrize("header", ["Energy Wh (A)", "Energy (Wh) [C]", "Wh Phase C"])
def test_a_phase_is_no_unit(planner, header):
    planner.write(f"time,{header}", lines(TIMES, KW * 1000)).bring()
    planner.has(KW)


def test_amperes_are_refused_with_units_of_energy_too(planner):
    assert "Wh, kWh" in planner.write("time,Energy (A)", ROWS).bring(code=1)


@pytest.mark.parametrize("blank", ["-", "n/a", ""])
@pytest.mark.parametrize("is_unit_first", [False, True])
def test_each_column_has_its_own_column_of_units(planner, blank, is_unit_first):
    order = slice(None, None, -1 if is_unit_first else 1)
    none = f"{blank},{blank}"
    pairs = [
        [none if k % 4 else ",".join(["1.6", "MWh"][order]) for k in STEPS],
        [none if k == 401 else ",".join(["100", "kwh"][order]) for k in STEPS],
    ]
    names = ",".join(["Usage", "Units"][order])
    times = pd.date_range(TIMES[0], periods=len(STEPS), freq="15min")
    planner.write(f"time,{names},{names}", lines(times, *pairs))
    flags = "--column", 4 + is_unit_first, "--as", "load_kw", "--column", 2 + is_unit_first
    planner.bring(*flags, "--as", "hourly_kw")
    planner.has(np.full(len(STEPS), 400))
    planner.has(np.full(len(STEPS), 1600), "hourly_kw")


@pytest.mark.parametrize("bands", [{7: "day", 22: "night"}, {7: "day", 18: "peak", 19: "night"}])
@pytest.mark.parametrize("is_long", [True, False])
def test_registers_that_take_turns_add_up(planner, bands, is_long):
    booked = [bands[max((h for h in bands if h <= t.hour), default=max(bands))] for t in TIMES]
    if is_long:
        planner.write("time,Register,kWh", lines(TIMES, booked, KW)).bring("--meter", "all")
    else:
        columns = [
            np.where(np.array(booked) == band, KW.astype(str), "") for band in bands.values()
        ]
        planner.write("time," + " kWh,".join(bands.values()) + " kWh", lines(TIMES, *columns))
        planner.bring(*(f"--column={band}" for band in bands.values()), "--as", "load_kw")
    planner.has(KW)


def test_meters_that_are_read_in_turn_are_no_registers(planner):
    late = TIMES + pd.Timedelta("30min")
    rows = sorted(lines(TIMES, "a", 100) + lines(late, "b", 300))
    planner.write("time,meter,kW", rows).bring("--meter", "all")
    assert set(planner.series().round(6)) == {400}


@pytest.mark.parametrize("layout", ["columns", "meters", "apart"])
def test_an_idle_engine_is_no_gap(planner, layout):
    on = ~np.isin(STEPS, (100, 101))
    first, second = KW * on, 200 * (TIMES.hour > 17) * on
    if layout == "meters":
        planner.write("time,meter,kW", lines(TIMES, "G1", first), lines(TIMES, "G2", second))
        flags = ["--meter", "all"]
    else:
        planner.write("time,G1 kW,G2 kW", lines(TIMES, first, second))
        flags = [
            "--column=G1",
            "--column=G2",
            "--as=load_kw",
            *["--as=g2_kw"] * (layout == "apart"),
        ]
    report = planner.report(*flags, *advice(" ".join(planner.report(*flags)["warnings"][:2])))
    assert [series["filled"] for series in report["series"]][-1] == pytest.approx(2 / 672, 1e-4)
    assert stored(planner.island).sum(axis=1)[on].to_numpy() == pytest.approx((first + second)[on])


def test_repeats_that_nearly_agree_are_corrections(planner):
    planner.write("time,kW", lines(TIMES, KW * 0.998)[::3], ROWS).bring()
    planner.has(KW)


def test_repeats_that_differ_need_a_word(planner):
    planner.write("time,kW", lines(TIMES, KW * 0.5)[::3], ROWS)
    planner.bring(*advice(planner.bring(code=1)))
    planner.has(KW)
    for treatment, factor in (("first", 0.5), ("mean", 0.75), ("sum", 1.5)):
        planner.bring("--repeats", treatment)
        planner.has(KW * np.where(STEPS % 3, 1, factor))


def test_twin_engines_in_one_column_are_warned_of(planner):
    planner.write("time,kW", lines(TIMES.repeat(2), KW.repeat(2) / 2))
    planner.bring(*advice(planner.report()["warnings"][0]))
    planner.has(KW)


@pytest.mark.parametrize("spelling", ["%m/%d/%Y %I %p", "%d/%m/%Y %I:%M %p", "%Y-%m-%d,%I %p"])
@pytest.mark.parametrize("half", ["{}.m.", "{}. m.", "{}.m. PDT"])
def test_clocks_with_am_and_pm(planner, spelling, half):
    stamps = [text[:-2] + half.format(text[-2].lower()) for text in TIMES.strftime(spelling)]
    planner.write("day," * ("," in spelling) + "time,kW", lines(stamps, KW))
    planner.bring("--timezone", "America/Los_Angeles")
    planner.has(KW, zone="America/Los_Angeles")


@pytest.mark.parametrize("between", [" ", ","])
def test_letters_say_whether_a_stamp_is_in_summer_time(planner, between):
    planner.write(
        "time," + "zone," * (between == ",") + "kW", lines([f"{t}{between}PST" for t in TIMES], KW)
    )
    assert "its stamps say PST" in planner.bring(code=1)
    planner.bring("--timezone", "America/Los_Angeles")
    planner.has(KW, zone="-08:00")


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_unix_times_move_only_on_request(planner, per_second):
    planner.write("time,kW", lines(TIMES.as_unit("s").asi8 * per_second, KW))
    flags = "--timezone", "America/Anchorage"
    warning = planner.report(*flags)["warnings"][0]
    planner.has(KW)
    assert "did not move them" in warning
    planner.bring(*flags, *advice(warning))
    planner.has(KW, zone="America/Anchorage")


@pytest.mark.parametrize(
    ("spelling", "ends"),
    [("%b %d\t%H:%M", 1), ("%d.%m. %H:%M", 0), (" %m/%d  %H:%M:%S", 1), ("%d-%b\t%H", 0)],
)
def test_dates_without_a_year_are_a_typical_year(planner, spelling, ends):
    times = pd.date_range("2031", periods=8760, freq="h") + pd.Timedelta(hours=ends)
    header = "Date\t" + "Hour\t" * ("\t" in spelling) + "kW"
    planner.write(header, lines(times.strftime(spelling), np.resize(KW, 8760), sep="\t")).bring()
    planner.has(np.resize(KW, 8760), start="2030")


@pytest.mark.parametrize("flags", [["--wind-height-m", 50], ["--column", "speed 50m"]])
def test_a_height_belongs_to_the_site_of_its_series(planner, flags):
    planner.write("time,speed" + " 50m" * ("--column" in flags), lines(TIMES, MS))
    planner.bring("--as", "mast_wind_m_per_s", "--unit", "m/s", *flags)
    sites = descriptor(planner.island)["islandplan"]["weather"]
    assert {name: site["wind_height_m"] for name, site in sites.items()} == {"mast": 50}


def test_two_sites_keep_their_own_heights(planner):
    planner.write("time,ws 20m (m/s),ws 60m (m/s)", lines(TIMES, MS, MS + 1))
    flags = "--column=2", "--column=3", "--as=low_wind_m_per_s", "--as=top_wind_m_per_s"
    assert "command of its own" in planner.bring(*flags, "--wind-height-m", 50, code=2)
    assert "Leave out --site" in planner.bring(*flags, "--site", "cape", code=2)
    planner.bring(*flags)
    sites = descriptor(planner.island)["islandplan"]["weather"]
    assert (sites["low"]["wind_height_m"], sites["top"]["wind_height_m"]) == (20, 60)


def save(planner, rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    planner.log = planner.log.with_suffix(".xlsx")
    book.save(planner.log)


def test_24_00_in_a_workbook_with_1904_dates(planner):
    ends = [time(t.hour + 1) if t.hour < 23 else datetime(1904, 1, 2) for t in TIMES]
    save(
        planner,
        [("date", "time", "kW"), *zip(TIMES.date, ends, KW, strict=True)],
        CALENDAR_MAC_1904,
    )
    planner.bring()
    planner.has(KW)


def test_a_download_that_was_saved_as_a_workbook(planner):
    head = [["latitude", "longitude", "elevation", "utc_offset_seconds"], [50, -6, 20, 3600], []]
    rows = zip(TIMES.to_pydatetime(), MS * 3.6, strict=True)
    save(planner, [*head, ["time", "wind_speed_100m (km/h)"], *rows])
    assert "latitude 50, longitude -6, 20 m above the sea, wind at 100 m" in planner.bring()
    planner.has(MS, "local_wind_m_per_s", zone="+01:00")


def test_hours_as_durations_in_a_workbook_with_1904_dates(planner):
    ends = [timedelta(hours=t.hour + 1) for t in TIMES]
    rows = zip(TIMES.date, ends, KW, strict=True)
    save(planner, [("date", "time", "kW"), *rows], CALENDAR_MAC_1904)
    planner.bring()
    planner.has(KW)


def test_a_download_in_a_workbook_whose_stamps_are_text(planner):
    head = [["latitude", "longitude", "elevation", "utc_offset_seconds"], [-9, 40, 5, 10800], []]
    rows = zip(TIMES.strftime("%Y-%m-%dT%H:%M"), MS, strict=True)
    save(planner, [*head, ["time", "wind_speed_10m (m/s)"], *rows])
    assert "latitude -9, longitude 40" in planner.bring()
    planner.has(MS, "local_wind_m_per_s", zone="+03:00")


def zipped():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", "time,kW")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"CDF\x01\x00\x00\x00\x18\xff", "NetCDF"),
        (b"\x89HDF\r\n\x1a\n\x00", "NetCDF"),
        (b"GRIB\x00\x00\x00\x02\xff", "GRIB"),
        (b"100,NEM12,203105130000,A,B\n200,1,E1,1,E1,N1,1,kWh,30,\n300,20310513,1,2", "NEM12"),
        (b'<?xml version="1.0"?><feed xmlns:espi="http://naesb.org/espi">', "Green Button"),
        (zipped(), "zip archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(planner, content, named):
    planner.log.write_bytes(content)
    before = files_of(planner.island)
    assert named in planner.bring(code=1)
    assert files_of(planner.island) == before


@pytest.mark.parametrize("count", [72, 672])
def test_the_readings_of_tariff_registers_become_power(planner, count):
    readings = [
        5000 + np.append(0, (KW * on).cumsum()) for on in (TIMES.hour > 17, TIMES.hour <= 17)
    ]
    planner.write("time,T1 kWh,T2 kWh", lines(TIMES[:count], *readings))
    planner.bring("--column=2", "--column=3", "--as=load_kw")
    planner.has(KW[: count - 1])


def test_a_count_of_todays_energy_becomes_power(planner):
    today = KW.reshape(-1, 24).cumsum(axis=1).ravel()
    planner.write("time,Today kWh", lines(TIMES + pd.Timedelta("1h"), today)).bring()
    planner.has(KW[1:], start=TIMES[1])


def test_one_column_of_units_holds_for_all_that_are_added(planner):
    planner.write("time,A,B,Unit", lines(TIMES, KW * 500, KW * 500, "W"))
    planner.bring("--column=A", "--column=B", "--as=load_kw")
    planner.has(KW)


def test_a_first_row_of_many_words_is_no_header(planner):
    rows = lines(TIMES, KW, "OK", "running")
    planner.write(rows[:200], "time,kW,state,mode", rows[200:]).bring()
    planner.has(KW)


def test_a_printout_with_page_titles_noon_and_midnight(planner):
    stamps = TIMES.strftime("%Y-%m-%d %I %p").str.replace("12 AM", "midnight")
    rows = lines(stamps.str.replace("12 PM", "12 noon"), KW)
    planner.write("Page 1,Harbour", "time,kW", rows[:50], "Page 2,Harbour", "time,kW", rows[50:])
    planner.bring()
    planner.has(KW)


def test_a_zone_above_day_numbers_and_a_charge_that_is_no_load(planner):
    days = (TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    header = "timestamp,Battery,System", "Asia/Tokyo (+09:00),Charge,Consumption", ",%,kW"
    planner.write(header, lines(days, 80, KW)).bring()
    planner.has(KW, zone="Asia/Tokyo")
