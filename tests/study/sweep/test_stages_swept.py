"""A sweep knows a plan's stages and its owner's returns."""

import csv
import io

from tests.cli.test_stages_commands import LOAN, said, staged_village
from tests.villages import command


def test_one_years_target_can_be_swept_and_compared(pool, tmp_path):
    island, out = staged_village(tmp_path / "island", **LOAN), tmp_path / "sweep"
    varied = ("--vary", "min_renewable_share.2031=0.1,0.3", "--out", out)
    assert "Owner's" in said("sweep", island, *varied)
    assert "pv added in 2031 kW 20.1 60.2" in said("compare", out)
    rows = list(csv.DictReader(io.StringIO(command("compare", out, "--format", "csv").stdout)))
    assert [round(float(row["stages.2031.investment"])) for row in rows] == [401_099, 1_203_297]
    command("report", out, "--out", tmp_path / "sweep.html")
