"""A synthetic load, and a planner who imports it and follows the advice."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.planner import package, run, run_json, stored

TIMES = pd.date_range("2031-05-13", periods=24 * 28, freq="h")
STEPS = np.arange(len(TIMES))
KW = (400 + 100 * np.sin(STEPS / 3.7) + 9 * np.sin(STEPS)).round(1)


def lines(*columns, sep=","):
    count = min(len(column) for column in columns if not np.isscalar(column))
    cells = [[column] * count if np.isscalar(column) else column for column in columns]
    return [sep.join(map(str, row)) for row in zip(*cells, strict=False)]


def advice(said):
    """The flags after the last `give` that has any."""
    return shlex.split(re.findall(r"[Gg]ive (--.*?)(?:\.$|\. |, | to )", said)[-1])


class Planner:
    def __init__(self, folder):
        self.island, self.log = package(folder / "island"), folder / "log.csv"

    def write(self, *parts):
        rows = (row for part in parts for row in ([part] if isinstance(part, str) else part))
        self.log.write_text("\n".join(rows) + "\n", encoding="utf-8")
        return self

    def bring(self, *flags, code=0):
        return run("import", self.island, self.log, "--replace", *flags, code=code)

    def report(self, *flags):
        return run_json("import", self.island, self.log, "--replace", "--json", *flags)

    def series(self, name="load_kw"):
        return stored(self.island)[name]

    def has(self, values, name="load_kw", start=TIMES[0], zone="UTC"):
        assert self.series(name).to_numpy() == pytest.approx(values)
        assert self.series(name).index[0] == pd.Timestamp(start, tz=zone)
