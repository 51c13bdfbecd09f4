"""A package as a workbook and back, and results as a workbook."""

import base64
import json
import random

import openpyxl
import pandas as pd
import pytest

from islandplan import open_results
from islandplan.authoring.starting import examples_folder
from islandplan.results import system_json
from islandplan.scenario.cells.headers import SETTINGS, columns_of
from islandplan.scenario.reading import load
from islandplan.system.island import TABLES
from tests.planner import descriptor, run
from tests.villages import COST, DIESEL, HOSTILE_NAMES, OIL, PV, contents, edit, village


def exported(island, tmp_path):
    run("export", island, "--out", book := tmp_path / "island.xlsx")
    return book


def system_of(folder):
    system = load(folder, compute_plants=False).system
    return system_json.describe(system), {name: list(v) for name, v in system.series.items()}


def assert_survives(island, tmp_path):
    run("init", back := tmp_path / "new" / "back", "--from", exported(island, tmp_path))
    assert system_of(back) == system_of(island)
    return back


def edited(book, change):
    opened = openpyxl.load_workbook(book)
    change(opened)
    opened.save(book)
    return book


def test_a_package_comes_back_with_nothing_changed(tmp_path):
    names = (*HOSTILE_NAMES, "007", "1.50", "1/2", "TRUE", "2030-01-01", "#N/A", "Ηλεκτρική ☀")
    plants = [PV | {"name": name, "notes": "=A1\nsaid, 'so'", "x_id": "01"} for name in names]
    engine = DIESEL | {"fuel_per_kwh": "", "fuel_curve": "0:5 0.5:30.25 1:55", "enabled": "true"}
    draw = random.Random(1)
    island = village(
        tmp_path / "île",
        series={"load_kw": [100 * draw.random() for _ in range(72)], "sun": [0.1 + 0.2] * 72},
        start="2030-10-26",
        step="1h",
        tables={"generators": [engine, *plants], "fuels": [OIL | {"price_per_unit": 1 / 3}]},
        timezone="Europe/Paris",
        unserved_cost_per_kwh=None,
        x_more={"a > b": [1, {"c": ""}], "d": "true", "e": [{"f": " 1"}]},
        set={"fuels.oil.price_per_unit*": 1.5},
    )
    (island / "README.md").write_bytes(b"\xe9\r\n" * 20_000)
    back = assert_survives(island, tmp_path)
    assert descriptor(back) == descriptor(island)
    for name in ("generators.csv", "fuels.csv", "README.md"):
        assert contents(back)[name].splitlines() == contents(island)[name].splitlines()


@pytest.mark.parametrize("name", ["pantelleria-udfbw", "roadmap"])
def test_so_do_examples_with_recipes_parents_and_stages(tmp_path, name):
    assert_survives(examples_folder() / name, tmp_path)


def test_so_do_decimal_commas_a_power_curve_and_parquet(tmp_path):
    island = village(
        tmp_path / "island", series={"load_kw": [9] * 4, "local_wind_m_per_s": [7] * 4}
    )
    pd.read_csv(island / "timeseries.csv").to_parquet(island / "steps.parquet")
    edit(island / "datapackage.json", "timeseries.csv", "steps.parquet")
    (island / "curve.csv").write_text("wind_m_per_s,power_kw\n3,0\n12,100\n25,100\n")
    (island / "generators.csv").write_text(
        "Name;kind;Capacity MW;fuel;fuel_curve;power_curve;hub_height_m\n"
        "diesel;;1,234;oil;0:5 0,5:30,125 1:1.055;;\nwind;wind;0,1;;;curve.csv;30\n"
    )
    back = assert_survives(island, tmp_path)
    assert load(back).system.generators[0].capacity_kw == 1234
    assert {"curve.csv", "steps.parquet"} < set(contents(back))


def test_a_schema_comes_back_and_holds_for_the_edits(tmp_path):
    content = descriptor(island := village(tmp_path / "island"))
    price = {"type": "number", "decimalChar": ",", "constraints": {"maximum": 2}}
    fields = [
        {"name": name} | (price if name == "price_per_unit" else {"type": "any"}) for name in OIL
    ]
    content["resources"][1] |= {
        "schema": {"fields": fields},
        "dialect": {"csv": {"delimiter": ";"}},
    }
    (island / "datapackage.json").write_text(json.dumps(content))
    (island / "fuels.csv").write_text(";".join(OIL) + "\noil;L;1,5;2\n")
    back = assert_survives(island, tmp_path)
    assert descriptor(back) == content
    assert contents(back)["fuels.csv"] == contents(island)["fuels.csv"]
    assert b"results/** -merge" in contents(back)[".gitattributes"]
    book = edited(tmp_path / "island.xlsx", lambda opened: opened["fuels"].cell(2, 3, 2.5))
    assert "`maximum` 2" in run("init", tmp_path / "a", "--from", book)


def test_every_column_is_at_hand_with_its_meaning_and_its_words(tmp_path):
    book = openpyxl.load_workbook(exported(village(tmp_path / "island"), tmp_path))
    for table in TABLES:
        header = {cell.value: cell for cell in book[table][1]}
        assert header.keys() == columns_of(table).keys() and all(c.comment for c in header.values())
    header = {cell.value: cell for cell in book["generators"][1]}
    assert "Unit: EUR/kW" in header["capex_per_kw"].comment.text
    rules = book["generators"].data_validations.dataValidation
    (kinds,) = (rule for rule in rules if f"{header['kind'].column_letter}9" in rule.sqref)
    assert kinds.formula1.strip('"').split(",") == list(columns_of("generators")["kind"].choices)
    assert {cell.value for cell in book["settings"]["A"]} > set(SETTINGS)


def test_edits_arrive_and_faults_name_their_sheet_and_row(tmp_path):
    book = exported(village(tmp_path / "island"), tmp_path)

    def spoil(opened):
        opened["generators"]["B2"] = -5
        opened["settings"]["B3"] = "much"

    def mend(opened):
        opened["generators"]["B2"] = 300
        opened["settings"]["B3"] = "7 %"
        opened["buses"]["A2"] = "town"
        opened.create_sheet("Working")

    said = run("init", tmp_path / "a", "--from", edited(book, spoil), code=1)
    assert "island.xlsx (generators), row 2, capacity_kw" in said
    assert "island.xlsx (settings), row 3, discount_rate" in said
    assert sorted(path.name for path in tmp_path.iterdir()) == ["island", "island.xlsx"]
    assert "'Working' is no table" in run("init", tmp_path / "a", "--from", edited(book, mend))
    system = load(tmp_path / "a").system
    assert (system.generators[0].capacity_kw, system.settings.discount_rate) == (300, 0.07)
    assert [bus.name for bus in system.buses] == ["town"]
    assert "as islandplan left it" in run(
        "export", tmp_path / "a", "--out", book, "--force", code=2
    )
    edited(book, lambda opened: opened.create_sheet("Generator"))
    assert "belong on 'generators'" in run("init", tmp_path / "b", "--from", book, code=1)


@pytest.mark.parametrize("name", ["../out.txt", ".git/config", "datapackage.json"])
def test_a_workbook_writes_only_plain_files_inside(tmp_path, name):
    def add(opened):
        for row in (["file", "base64"], [name, base64.b64encode(b"text").decode()]):
            (opened["files"] if "files" in opened else opened.create_sheet("files")).append(row)

    book = edited(exported(village(tmp_path / "island"), tmp_path), add)
    assert "no place for a file" in run("init", tmp_path / "a", "--from", book, code=1)


def test_results_as_a_workbook(tmp_path):
    island = village(tmp_path / "island", project_years=10)
    run("solve", island, "--method", "milp")
    run("report", island, "--out", book := tmp_path / "plan.xlsx")
    results, sheets = open_results(island), pd.read_excel(book, sheet_name=None)
    assert set(sheets) == {
        "Overview",
        "Bill of quantities",
        "Cash flow",
        "about",
        *results.table_names,
    }
    pd.testing.assert_frame_equal(
        sheets["cash_flow"], results.table("cash_flow"), check_dtype=False
    )
    figures = {row[0]: row[1] for row in openpyxl.load_workbook(book)["summary"].values}
    assert figures["total_cost"] == pytest.approx(COST)
    assert list(sheets["dispatch"]["pv.output_kw"]) == pytest.approx([0, 100, 100, 0])
    run("solve", island, "--method", "milp", "--set", "fuels.oil.price_per_unit=2")
    run("report", *sorted((island / "results").iterdir()), "--out", book)
    both = pd.read_excel(book, sheet_name="fuels")
    assert json.loads(both[["scenario", "price_per_unit"]].to_json(orient="values")) == [
        ["island v1", 1],
        ["island v2", 2],
    ]
