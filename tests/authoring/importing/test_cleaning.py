"""Doubtful values are found, can be ruled out by flags, and never pass for measured."""

import json
import re

import numpy as np
import pytest

from tests.authoring.importing.plant_logs import KW, STEPS, TIMES, Planner, advice, lines
from tests.planner import descriptor, files_of, stored


@pytest.fixture
def planner(tmp_path):
    return Planner(tmp_path)


def during(first, last):
    return (first <= STEPS) & (last > STEPS)


def warning(report, words):
    return next((text for text in report["warnings"] if words in text), None)


def record(planner, name="load_kw"):
    return descriptor(planner.island)["resources"][-1]["provenance"][name]


@pytest.mark.parametrize(("hours", "is_sum"), [(8, False), (168, False), (30, True)])
def test_a_stuck_logger_is_found_and_the_advice_works(planner, hours, is_sum):
    stuck = during(240, 240 + hours)
    planner.write("time,Load kW,B kW", lines(TIMES, np.where(stuck, 179, KW), KW))
    flags = ["--column=2", "--column=3", "--as=load_kw"] * is_sum
    found = warning(planner.report(*flags), "repeats one reading from 2031-05-23 00:00")
    assert planner.series().iloc[240] == pytest.approx(179 + KW[240] * is_sum)
    planner.bring(*flags, *advice(found))
    assert record(planner)["filled"] == pytest.approx(stuck.mean(), 1e-4)
    assert planner.series().iloc[240] == pytest.approx(KW[240 - 168] * (1 + is_sum))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Load kW", np.round(400 + 100 * np.sin(STEPS * np.pi / 12), -2)),
        ("Wind kW", np.where(during(100, 200), 0, np.where(during(300, 350), 600, KW))),
        ("Price EUR/MWh", np.where(during(100, 300), 80, KW)),
    ],
)
def test_coarse_meters_idle_plants_and_flat_prices_are_not_stuck(planner, header, values):
    assert not warning(planner.write(f"time,{header}", lines(TIMES, values)).report(), "repeats")


@pytest.mark.parametrize("hours", [1, 5])
def test_the_advice_for_a_spike_works(planner, hours):
    planner.write("time,MW", lines(TIMES, np.where(during(50, 50 + hours), 90, KW / 1000)))
    planner.bring(*advice(warning(planner.report(), "usual high")))
    assert planner.series().max() == pytest.approx(KW.max())
    assert record(planner)["filled"] == pytest.approx(hours / len(KW), 1e-4)


def test_the_advice_for_impossible_values_works(planner):
    planner.write("time,kW", lines(TIMES, np.where(during(200, 230), -KW, KW)))
    planner.bring(*advice(planner.bring(code=1)))
    assert planner.series().min() == KW.min()


def test_periods_are_dropped_by_the_logs_clock_and_a_last_day_whole(planner):
    planner.write("time,kW", lines(TIMES, KW))
    drops = "--drop=2031-05-22..2031-05-23", "--drop=2031-06-01 10:00..2031-06-01 12:00"
    assert "--fill-gaps" in planner.bring(*drops, code=1)
    planner.bring(*drops, "--fill-gaps", "--timezone", "Asia/Tokyo")
    assert list(planner.series() != KW) == list(during(216, 264) | during(466, 468))
    assert record(planner)["filled_periods"][0] == "2031-05-21T15:00Z/2031-05-23T15:00Z"


@pytest.mark.parametrize(
    "flag",
    [
        "--valid=900",
        "--valid=9..1",
        "--valid=a..b",
        "--valid=wind=0..1",
        "--drop=2031-05-20",
        "--drop=2031-05-20..2031-05-14",
        "--drop=2029-05-20..2029-05-24",
        "--unix-time=local",
        "--plot=log.csv",
        "--plot=nowhere/plot.html",
    ],
)
def test_a_flag_that_cannot_be_obeyed_changes_nothing(planner, flag):
    before = files_of(planner.island)
    assert flag.partition("=")[0] in planner.write("time,kW", lines(TIMES, KW)).bring(flag, code=2)
    assert files_of(planner.island) == before


@pytest.mark.parametrize("wind_also_lacks", [(0, 0), (130, 170), (380, 420)])
@pytest.mark.parametrize("is_one_command", [True, False])
def test_a_shared_gap_keeps_the_balance(planner, wind_also_lacks, is_one_command):
    wind, gap = STEPS * 37 % 200, during(300, 396)
    shown = np.where(during(*wind_also_lacks), "", wind.astype(str))
    planner.write(
        "time,Load kW,Wind kW,Diesel kW", np.array(lines(TIMES, KW, shown, KW - wind))[~gap]
    )
    if is_one_command:
        planner.bring("--column=2", "--column=3", "--column=4", "--fill-gaps")
    else:
        planner.bring("--column=Load", "--fill-gaps")
        planner.bring("--column=Diesel", "--fill-gaps")
        planner.bring("--column=Wind", "--capacity-kw=200", "--fill-gaps")
    table = stored(planner.island)[gap]
    wind_kw = table.wind_kw if is_one_command else 200 * table.wind
    assert (table.diesel_kw + wind_kw).to_numpy() == pytest.approx(table.load_kw.to_numpy())


def test_the_share_counts_short_gaps_too_and_follows_the_horizon(planner):
    gap = during(168, 216) | (STEPS % 16 == 5)
    said = planner.write("time,kW", np.array(lines(TIMES, KW))[~gap]).bring("--fill-gaps")
    assert f"{gap.mean():.1%} of load_kw was not measured" in said
    planner.write("time,Wind kW", lines(TIMES, KW)[168:264]).bring("--keep-dates")
    assert record(planner)["filled"] == pytest.approx(gap[168:264].mean(), abs=0.02)


def test_the_plot_marks_what_was_dropped_filled_and_suspect(planner):
    values = np.where(during(240, 300), 179, np.where(STEPS == 50, 9000, KW))
    planner.write("time,kW", np.array(lines(TIMES, values))[~during(400, 402)])
    before, plot = files_of(planner.island), planner.log.with_name("plot.html")
    planner.bring("--valid", "0..900", "--plot", plot, "--dry-run")
    assert files_of(planner.island) == before
    page = plot.read_text("utf-8")
    figure = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert [t["name"] for t in figure["data"]] == ["Measured", "Filled", "Suspect", "Dropped"]
    cells = " ".join(re.findall(r"<td[^>]*>(.*?)</td>", page))
    assert "2031-05-15 02:00 2031-05-15 03:00 dropped, and filled" in cells
    assert "2031-05-23 00:00 2031-05-25 12:00 stuck on one reading" in cells
    assert "2031-05-29 16:00 2031-05-29 18:00 missing, and filled" in cells
