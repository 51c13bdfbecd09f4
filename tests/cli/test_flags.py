"""Flags take what cells take, and the command works where Windows differs."""

import os
import pickletools
import subprocess
import sys

import pandas as pd
import pytest

from islandplan import api
from islandplan.api.request import Request
from islandplan.results.versions import open_results
from islandplan.study.sweep import worker
from tests.villages import COST, DIESEL, PV, command, solved, village


def test_shares_lengths_keywords_and_dates_in_any_spelling(tmp_path):
    island = village(tmp_path, days=2, start="2030-03-13")
    flags = "--gap", "1,5 %", "--time-limit", "5min", "--method", "MILP", "--from", "14/03/2030"
    solved(island, *flags, "--step", "12 hours")
    options = open_results(island).record["options"]
    assert [options[key] for key in ("gap", "time_limit_s", "method", "from", "step_minutes")] == [
        *(0.015, 300, "milp", "2030-03-14T00:00:00", 720)
    ]
    assert command("history", island, "--format", "CSV").stdout.startswith("version,")


@pytest.mark.parametrize(
    ("flag", "value", "why"),
    [
        ("--time-limit", "1,200", "is no length"),
        ("--gap", "two", "not a number"),
        ("--storage-cost", "5%", "not a share"),
        ("--from", "03/04/2030", "year first"),
    ],
)
def test_what_a_cell_refuses_a_flag_refuses(tmp_path, flag, value, why):
    assert why in command("solve", village(tmp_path), flag, value, code=2).stderr


@pytest.mark.parametrize(("day", "hours"), [("2030-03-31", 23), ("2030-10-27", 25)])
def test_longer_steps_across_a_clock_change(tmp_path, day, hours):
    start = pd.Timestamp(day, tz="Europe/Paris").tz_convert("UTC")
    series = {"load_kw": list(range(hours)), "sun": [0] * hours}
    island = village(tmp_path, series=series, start=start, step="1h", timezone="Europe/Paris")
    job = api.prepare(island, (), Request(step="3h"))
    assert list(job.system.series["load_kw"]) == [*range(1, 21, 3), (21 + hours - 1) / 2]
    assert f"the mean of {hours - 21} h" in job.notes[-1]


@pytest.mark.parametrize("zone", ["America/Vancouver", "Africa/Casablanca", "Europe/Paris"])
def test_a_query_shows_the_hours_of_the_islands_clock(tmp_path, zone):
    island = village(tmp_path, days=365, timezone=zone)
    said = command("query", island, "select time, hour(time) from timeseries", "--format", "csv")
    rows = [line.split(",") for line in said.stdout.splitlines()[1:]]
    hours = pd.date_range("2030", periods=4 * 365, freq="6h", tz="UTC").tz_convert(zone).hour
    assert [int(hour) for _, hour in rows] == [int(time[11:13]) for time, _ in rows] == list(hours)


def test_a_point_of_a_sweep_travels_without_a_path(tmp_path):
    task = worker.packed(api.prepare(village(tmp_path), (), Request(method="milp")))
    assert not [word for _, word, _ in pickletools.genops(task) if str(word)[:7] == "pathlib"]
    assert worker.solve_point(task)[0].summary["total_cost"] == pytest.approx(COST)


def test_a_western_console_and_a_path_with_spaces_and_accents(tmp_path):
    plants = {"generators": [DIESEL | {"name": "Ηλεκτρική ☀"}, PV]}
    island = village(tmp_path / "Île de Sein" / "año 2030", tables=plants)
    script = """if True:
        import sys
        from islandplan_cli.main import run
        for words in ("solve --method milp", "history", "explain --at 2030-01-01"):
            sys.argv[1:] = [*words.split(), FOLDER]
            try:
                run()
            except SystemExit as end:
                assert not end.code, words
    """
    done = subprocess.run(
        [sys.executable, "-c", script.replace("FOLDER", ascii(str(island)))],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
    )
    assert done.returncode == 0, done.stderr
    assert "Île de Sein" in done.stdout and "\\u2600" in done.stdout
