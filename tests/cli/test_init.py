"""Starting a package, and the first study as its page tells it."""

import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pvlib
import pytest

from islandplan.authoring import starting
from islandplan.scenario import reading
from tests.planner import descriptor, files_of, loaded, run, run_json
from tests.study.sweep.conftest import pool  # noqa: F401

PAGE = Path(__file__).parents[2] / "docs" / "first-study.md"


@pytest.mark.parametrize("template", starting.catalogue(starting.TEMPLATES))
def test_a_template_solves_as_it_stands(tmp_path, template):
    run("init", tmp_path / "new", "--template", template)
    assert reading.validate(tmp_path / "new") == []
    words = "solve", tmp_path / "new", "--to", "2030-01-02"
    assert "synthetic, not measured" in run(*words)
    summary, allowed = run_json(*words, "--json"), 0.0205 * (template == starting.SURVEY)
    assert summary["unserved_kwh"] <= allowed * summary["load_served_kwh"]


@pytest.mark.parametrize(
    "flags", [["--timezone", "Pacific/Fiji"], ["--latitude", 78, "--longitude", 15]]
)
def test_the_placeholder_sun_fits_the_place(tmp_path, flags):
    run("init", tmp_path, *flags, "--currency", "USD")
    pv = loaded(tmp_path)["pv profile"]
    assert pv.groupby(pv.index.hour).mean().idxmax() in (10, 11, 12)
    assert descriptor(tmp_path)["islandplan"]["currency"] == "USD"


@pytest.mark.parametrize("example", ["sand-point-no-wind", "borkum-no-cable-no-wind"])
def test_an_example_brings_what_it_extends(tmp_path, example):
    assert f"--example {example}:" in run("init", "--list")
    run("init", tmp_path / "new", "--example", example)
    copy = reading.load(tmp_path / "new", compute_plants=False)
    shipped = reading.load(starting.examples_folder() / example, compute_plants=False)
    assert copy.system.generators == shipped.system.generators
    assert all(parent.is_relative_to(tmp_path / "new") for parent in copy.parents)
    assert not list(tmp_path.rglob("results"))


def test_an_example_brings_its_base_case(tmp_path):
    run("init", tmp_path / "new", "--example", "egypt")
    base = tmp_path / "new" / descriptor(tmp_path / "new")["islandplan"]["base_case"]
    assert (base / descriptor(base)["islandplan"]["extends"]).resolve() == tmp_path / "new"


def test_a_variant_is_its_parent_until_it_is_changed(tmp_path):
    run("init", tmp_path / "base", "--template", "solar")
    run("init", tmp_path / "cases" / "Dear Fuel", "--extends", tmp_path / "base")
    content = descriptor(tmp_path / "cases" / "Dear Fuel")
    assert (content["name"], content["islandplan"]["extends"]) == ("dear-fuel", "../../base")
    assert loaded(tmp_path / "cases" / "Dear Fuel").equals(loaded(tmp_path / "base"))


@pytest.mark.parametrize("name", ["datapackage.json", "fuels.csv"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "already" in run("init", tmp_path, code=1)
    assert files_of(tmp_path) == {name: b"mine"} and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("flags", "code", "named"),
    [
        (["--example", "sandpoint"], 2, "Did you mean 'sand-point'"),
        (["--example", "egypt", "--currency", "USD"], 2, "for a template"),
        (["--timezone", "Atlantis"], 2, "not a time zone"),
        (["--latitude", "10"], 2, "together"),
        (["--extends", "absent"], 1, "does not exist"),
    ],
)
def test_a_wrong_start_leaves_nothing(tmp_path, flags, code, named):
    assert named in run("init", tmp_path / "new", *flags, code=code)
    assert not list(tmp_path.iterdir())


def test_the_commands_of_the_first_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(pvlib.__file__).parent / "data" / "703165TY.csv", "weather.csv")
    times = pd.date_range("2025", periods=17_520, freq="30min", tz="America/Anchorage")
    log = pd.Series(0.4 + 0.01 * times.hour, times.tz_localize(None), name="Demand (MW)")
    log.drop(log.index[900]).rename_axis("Date").to_csv(
        "load.csv", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M"
    )
    blocks = re.findall(r"```sh\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    commands = [shlex.split(line) for block in blocks for line in block.splitlines()]
    assert [words[1] for words in commands[:3]] == ["init", "import", "import"]
    said = {words[1]: run(*words[1:]) for words in commands}
    assert "synthetic" not in said["solve"]
    assert (tmp_path / "my-island" / "results" / "v1" / "dispatch.parquet").exists()
    assert loaded(tmp_path / "my-island").load_kw.mean() == pytest.approx(515, abs=0.1)


def test_the_commands_of_the_mini_grid_page(tmp_path, monkeypatch, pool):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    page = PAGE.with_name("mini-grids.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    start, *commands = (shlex.split(line)[1:] for block in blocks for line in block.splitlines())
    run(*start)
    book = openpyxl.load_workbook("village.xlsx")
    # Filled in for a hamlet, with few sizes on offer so that the search is short.
    for sheet, column, value in (
        ("loads", "connections", 40),
        ("generators", "unit_kw", 50),
        ("storage", "unit_kwh", 150),
        ("lines", "unit_kw", 20),
    ):
        book[sheet].cell(2, [cell.value for cell in book[sheet][1]].index(column) + 1, value)
    book.save("village.xlsx")
    said = {words[0]: run(*words) for words in commands}
    business = run_json(*commands[1], "--json")["business"]
    each = f"{business['grant_per_connection']:,.0f}"
    assert business["connections"] == 62 and f"or {each} for each connection" in said["solve"]
    assert "needs a grant of" in Path("report.html").read_text("utf-8")
    overview = openpyxl.load_workbook("lender.xlsx", data_only=True)["Overview"]
    found = {row[0]: row[1] for row in overview.values}
    assert found["Grant needed"] == pytest.approx(business["grant_needed"], abs=0.1)
    assert "homes 40" in said["validate"] and "connection" in said["sweep"]
