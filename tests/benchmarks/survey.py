"""The village example's survey for 1,000 connections: time, energy and peak, beside RAMP."""

import argparse
import json
import math
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

import islandplan
from islandplan.scenario.series.surveyed import drawn_kw
from islandplan.system.village import DAY_MINUTES, read_windows

VILLAGE = Path(__file__).parents[2] / "datapackages" / "village"
CONNECTIONS = {"homes": 932, "shops": 62, "clinic": 3, "mill": 3}
HEADER = ("", "s for a year", "kWh a day", "peak of a minute, kW", "peak of an hour, kW")


def for_ramp(row):
    """It takes whole appliances, and no window across midnight."""
    number, windows = math.ceil(row.number), []
    for start, length in read_windows(row.windows):
        windows.append((start, min(start + length, DAY_MINUTES)))
        windows += [(0, start + length - DAY_MINUTES)] * (start + length > DAY_MINUTES)
    return {
        "users": round(CONNECTIONS[row.load] * row.number / number),
        "windows": sorted(windows),
        "number": number,
        "power": row.power_w,
        "func_time": round(60 * row.hours_per_day),
        "func_cycle": row.min_use_minutes,
        "occasional_use": row.use_share,
    }


def figures(name, seconds, by_minute_kw):
    hourly_kw = by_minute_kw.reshape(-1, 60).mean(axis=1)
    return name, seconds, 24 * by_minute_kw.mean(), by_minute_kw.max(), hourly_kw.max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", help="of an environment that has rampdemand")
    parser.add_argument("--days", type=int, default=14, help="that RAMP draws, and both compare")
    given = parser.parse_args()
    # RAMP knows weekdays and weekends only, so both get every day alike.
    rows = [replace(r, days=None, months=None) for r in islandplan.load(VILLAGE).system.appliances]
    minutes = pd.date_range("2030", "2031", freq="min", tz="UTC", inclusive="left")
    began = time.perf_counter()
    ours = sum(drawn_kw(rows, CONNECTIONS, 1, minutes).values())
    seconds = time.perf_counter() - began
    wh = (CONNECTIONS[r.load] * r.number * r.power_w * r.hours_per_day * r.use_share for r in rows)
    table = [("the survey", None, sum(wh) / 1000, None, None)]
    table.append(figures("islandplan", seconds, ours[: given.days * DAY_MINUTES]))
    if given.peer_python:
        with tempfile.TemporaryDirectory() as scratch:
            asked, answer = Path(scratch) / "survey.json", Path(scratch) / "load.npz"
            asked.write_text(json.dumps([for_ramp(row) for row in rows]))
            script = Path(__file__).with_name("survey_peer.py")
            words = [given.peer_python, "-P", script, asked, str(given.days), answer]
            subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
            found = dict(np.load(answer))
        name = f"RAMP {found['version']}, time scaled from {given.days} days"
        table.append(figures(name, found["seconds"] * 365 / given.days, found["load_kw"]))
    print(tabulate(table, HEADER, "pipe", floatfmt=("", ",.2f", ",.0f", ".1f", ".1f")))


if __name__ == "__main__":
    main()
