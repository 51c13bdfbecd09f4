"""The READMEs' tables are those that `make examples` writes, from today's inputs."""

import json

import pandas as pd
import pytest

import islandplan
from tests.examples.readmes import runs
from tests.examples.readmes.catalogue import TABLES, sardinia
from tests.examples.readmes.columns import size
from tests.examples.readmes.runs import EXAMPLES, Run
from tests.examples.readmes.tables import Row, Table, marked, readme, rewritten
from tests.villages import command, edit, village


@pytest.mark.parametrize("example", TABLES)
def test_a_readme_has_its_tables_as_made_from_these_inputs(example):
    found = marked(readme(example).read_text("utf-8"))
    assert list(found) == [table.name for table in TABLES[example]]
    for table in TABLES[example]:
        stamp, text = found[table.name]
        header, _, *rows = (line for line in text.splitlines() if line.startswith("|"))
        remedy = f"run `make examples NAMES={example}`"
        assert (stamp, header, len(rows)) == (table.stamp, table.header, len(table.rows)), remedy


def test_every_example_is_solved():
    solved = {run.package for tables in TABLES.values() for t in tables for run in t.runs}
    base_cases = {"egypt-gas-only"}
    assert solved | base_cases == {p.parent.name for p in EXAMPLES.glob("*/datapackage.json")}


def test_a_table_is_rewritten_in_place_and_notices_a_changed_input(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "EXAMPLES", tmp_path)
    folder, run = village(tmp_path / "village"), Run("village")
    rows = Row("near", run, (91,)), Row("far", run, (90,))
    table = Table("plans", "case", (size("PV kW", "pv"),), rows)
    old = "Before.\n<!-- make examples: plans -->\nstale\n<!-- end -->\nAfter.\n"
    stamp, results = table.stamp, {run.key: run.solve(tmp_path / "work")}
    assert rewritten(old, [table], results) == (
        f"Before.\n<!-- make examples: plans {stamp} -->\n| case | PV kW |\n|---|--:|\n"
        "| near | 100 (91) |\n| far | **100** (90) |\n\nWidest proved gap: 0.00 %.\n"
        "<!-- end -->\nAfter.\n"
    )
    edit(folder / "generators.csv", "diesel", "engine")
    assert table.stamp != stamp


@pytest.mark.parametrize("package", ["sardinia", "sardinia-vs"])
def test_sardinias_weather_gives_the_published_first_year_output(package):
    system, plan = islandplan.load(EXAMPLES / package).system, sardinia.PUBLISHED[package]
    hours = {plant.name: system.values(plant.profile)[:8760].sum() for plant in system.generators}
    output_gwh = (hours["pv"] * plan.pv_mw + hours["wind"] * plan.wind_mw) / 1e3
    assert output_gwh == pytest.approx(plan.first_output_gwh, rel=2e-3)


def test_egypts_screened_limits_are_what_its_readme_command_gives():
    text = readme("egypt").read_text("utf-8").replace("\\\n", "")
    words = next(line for line in text.splitlines() if line.startswith("islandplan yields")).split()
    words = [EXAMPLES.parent / w if w.startswith("datapackages") else w for w in words[1:]]
    regions = json.loads(command(*words, "--format", "json").stdout)["regions"]
    room_kw = {(r["region"], r["plant"].split("_")[1]): r["max_capacity_kw"] for r in regions}
    limits = pd.read_csv(EXAMPLES / "egypt-screened" / "generators.csv", index_col="name")
    expected = {name: round(room_kw[tuple(name.split("_"))] / 1e3) for name in limits.index}
    assert limits["max_capacity_mw"].to_dict() == expected
