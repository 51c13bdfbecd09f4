"""The sweep command, on a village whose every point is solved by hand."""

import json

import pandas as pd
import pytest
from frictionless import validate

from tests.villages import (
    COST,
    DIESEL,
    HOSTILE_NAMES,
    PV,
    command,
    contents,
    edit,
    hostile_village,
    solved,
    village,
)

PRICE = "fuels.oil.price_per_unit"


def swept(*arguments, code=0):
    return json.loads(command("sweep", *arguments, "--json", code=code).stdout)


def test_each_point_is_the_single_solve_of_it(tmp_path, pool):
    folder = village(tmp_path / "village")
    points = swept(folder, "--vary", f"{PRICE}=0.05,2", "--vary", "generators.pv.capex_per_kw*=1,3")
    # At 0.05 a litre no PV pays; at 2 it does, even at three times its cost.
    assert [p["total_cost"] for p in points] == pytest.approx([10_950, 10_950, 229_000, 249_000])
    last = points[-1]
    assert last["varied"] == {PRICE: 2, "generators.pv.capex_per_kw*": 3}
    alone = solved(folder, "--set", f"{PRICE}=2", "--set", "generators.pv.capex_per_kw*=3")
    assert last.keys() == alone.keys() | {"point", "varied"}
    assert last["total_cost"] == pytest.approx(alone["total_cost"])
    table = pd.read_csv(folder / "sweeps/v1/points.csv")
    assert table["pv.capacity_kw"].tolist() == [0, 0, 100, 100]
    assert validate(str(folder / "sweeps/v1/datapackage.json")).valid
    assert "249,000" in command("compare", last["results"], points[0]["results"]).stdout


def test_a_rerun_and_a_longer_sweep_solve_only_what_is_missing(tmp_path, pool):
    folder = village(tmp_path / "village")
    swept(folder, "--vary", f"{PRICE}=1,2")
    before = contents(folder)
    swept(folder, "--vary", f"{PRICE}=1,2")
    assert (len(pool.tasks), contents(folder)) == (2, before)
    swept(folder, "--vary", f"{PRICE}=0.5,1,2")
    assert len(pool.tasks) == 3
    edit(next(folder.glob("sweeps/v1/points/2-*/costs.csv")), "219000", "1")
    swept(folder, "--vary", f"{PRICE}=0.5,1,2")
    assert len(pool.tasks) == 4
    edit(folder / "generators.csv", "1000", "2000")
    assert swept(folder, "--vary", f"{PRICE}=1,2")[0]["total_cost"] == pytest.approx(COST + 10_000)
    assert (folder / "sweeps/v2/points.csv").is_file()


def test_the_frontier_goes_on_past_a_point_that_fails(tmp_path, pool):
    folder = village(tmp_path / "village", unserved_cost_per_kwh=None)
    arguments = folder, "--set", f"{PRICE}=0.05", "--vary", "min_renewable_share=0.9,0,0.25,7"
    points = swept(*arguments, code=3)
    assert [p["status"] for p in points] == ["infeasible", "optimal", "optimal", "invalid"]
    assert points[2]["total_cost"] == pytest.approx(5_000 + 0.75 * 10_950)
    assert points[3]["error"].startswith("--vary, min_renewable_share")
    again = command("sweep", *arguments, code=3)
    assert len(pool.tasks) == 3
    assert "infeasible" in again.stdout and "2 of the 4 points failed" in again.stderr


@pytest.mark.parametrize("how", [(), ("--one-at-a-time",)])
def test_a_bad_key_is_refused_before_anything_is_solved(tmp_path, pool, how):
    folder = village(tmp_path / "village")
    vary = "--vary", "discount_rate=0,0.1", "--vary", "fuels.oil.price_per_unt=1,2"
    said = command("sweep", folder, *vary, *how, code=1).stderr
    assert "--vary" in said and "price_per_unit" in said
    assert not pool.tasks and not (folder / "sweeps").exists()


def test_out_never_takes_over_other_files(tmp_path, pool):
    folder, out = village(tmp_path / "village"), tmp_path / "out"
    before = contents(folder)
    command("sweep", folder, "--vary", f"{PRICE}=1", "--out", folder, "--force", code=2)
    assert contents(folder) == before
    swept(folder, "--vary", f"{PRICE}=1", "--out", out)
    (out / "notes.txt").write_text("mine")
    other = folder, "--vary", f"{PRICE}=2", "--out", out
    assert "another sweep" in command("sweep", *other, code=2).stderr
    swept(*other, "--force")
    assert (out / "notes.txt").read_text() == "mine"
    assert len(list((out / "points").iterdir())) == 1


def test_a_package_that_changes_on_the_way_stops_the_sweep(tmp_path, pool, monkeypatch):
    folder, submit = village(tmp_path / "village"), pool.submit

    def editing(task):
        edit(folder / "generators.csv", "1000", "2000")
        return submit(task)

    monkeypatch.setattr(pool, "submit", editing)
    assert "changed during" in command("sweep", folder, "--vary", f"{PRICE}=1,2", code=1).stderr
    assert len(pool.tasks) == 1


def test_each_point_has_its_own_optimum(tmp_path, pool):
    folder = village(tmp_path / "village")
    points = swept(folder, "--vary", "generators.pv.max_capacity_kw=10:90:10")
    assert [p["total_cost"] for p in points] == pytest.approx(
        [219_000 - 995 * size_kw for size_kw in range(10, 100, 10)]
    )


def test_the_options_of_solve_reach_each_point(tmp_path, pool):
    tables = {"generators": [DIESEL, PV | {"capacity_kw": 50, "max_capacity_kw": None}]}
    folder = village(tmp_path / "village", tables=tables)
    (point,) = swept(folder, "--vary", f"{PRICE}=2", "--method", "load-following")
    assert (point["status"], point["total_cost"]) == ("simulated", pytest.approx(328_500))


def test_names_stay_text(tmp_path, pool):
    folder = hostile_village(tmp_path / "village")
    for name in HOSTILE_NAMES:
        key, out = f"generators.{name}.max_capacity_kw", tmp_path / "out"
        shown = command("sweep", folder, "--vary", f"{key}=7", "--out", out, "--force").stdout
        assert name in shown and max(map(len, shown.splitlines())) <= 100
        table = pd.read_csv(out / "points.csv")
        assert not any(column.startswith("=") for column in table)
        assert table.at[0, "'" * name.startswith("=") + f"{name}.capacity_kw"] == 7
