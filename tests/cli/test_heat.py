"""Heat, through the commands."""

import json

import pytest

from tests.model.scenes import SCENES, Scene
from tests.planner import descriptor, loaded, package, run, run_json

UNLIKE = {
    "buses": {"main": {}, "far": {"carrier": "heat"}},
    "lines": {"tie": {"from_bus": "main", "to_bus": "far", "capacity_kw": 50}},
    "generators": {"engine": {"bus": "far", "capacity_kw": 50}},
}


def test_a_line_between_unlike_carriers_is_refused_unless_the_carrier_is_an_old_remark(tmp_path):
    Scene({"load_kw": [9, 9]}, UNLIKE, {}).write(tmp_path)
    assert "only a remark" in run("validate", tmp_path)
    tables = UNLIKE | {"fuels": {"oil": {"kwh_per_unit": 10}}}
    Scene({"load_kw": [9, 9]}, tables, {}).write(tmp_path)
    assert "row of the converters table" in run("validate", tmp_path, code=1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("converters.heater.to_bus=far", "must be a bus of another carrier"),
        ("converters.heater.from_bus=school", "energy from nothing"),
        ("fuels.oil.kwh_per_unit=1", "kW of fuel"),
        ("hydrogen.h2.bus=school", "need electricity"),
        ("loads.rooms.tariff_per_kwh=1", "only for electricity"),
    ],
)
def test_a_fault_is_named(change, said, tmp_path):
    assert said in run("validate", SCENES["carriers"].write(tmp_path), "--set", change, code=1)


def test_each_command_tells_heat_from_electricity(tmp_path):
    folder = SCENES["carriers"].write(tmp_path)
    assert "school carries heat" in run("validate", folder)
    assert "HEAT NOT MET" in run("solve", folder, "--method", "milp")
    assert run_json("solve", folder, "--method", "milp", "--json")["unserved_kwh"] == 0
    assert "heat: recovered" in run("explain", folder, "--at", "2030-01-01T01:00")
    run("report", folder, "--out", tmp_path / "report.html")
    assert "Heat by month" in (tmp_path / "report.html").read_text("utf-8")


def test_synth_makes_a_load_that_follows_the_cold(tmp_path):
    folder = package(tmp_path / "village")
    run("synth", "load", folder, "--energy-kwh", 1e5)
    assert "synth weather" in run("synth", "heat", folder, "--energy-kwh", 876000, code=1)
    months = "-15,-15,-10,-5,2,9,12,10,5,-3,-9,-13"
    run("synth", "weather", folder, "--latitude", 66, "--longitude", 0, f"--temperature={months}")
    run("synth", "heat", folder, "--energy-kwh", 876000, "--base-kw", 10)
    (folder / "loads.csv").write_text("name,profile\nrooms,heat_kw\n")
    content = descriptor(folder)
    content["resources"].append({"name": "loads", "path": "loads.csv"})
    (folder / "datapackage.json").write_text(json.dumps(content))
    heat_kw = loaded(folder)["heat_kw"]
    assert heat_kw.sum() == pytest.approx(876000)
    assert heat_kw["2030-01"].mean() > 3 * heat_kw["2030-07"].mean() >= 30
