"""The validate and schema commands, the help and the shell's completion."""

import json
import os
import subprocess
import sys

import frictionless
import pytest

from islandplan.system.island import TABLES
from tests.villages import OIL, command, contents, edit, package, village


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done


def imported(*arguments):
    lines = python("-X", "importtime", "-m", "islandplan_cli", *arguments).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_a_valid_package_is_described_and_left_as_it_is(tmp_path):
    village(tmp_path / "base")
    variant = package(tmp_path / "variant", {}, extends="../base")
    before = contents(tmp_path)
    done = command("validate", variant)
    assert done.stdout.splitlines() == [
        f"{variant} is valid.",
        "  4 steps of 6 h from 2030-01-01 00:00 UTC; load 100 kW on average, 100 kW at its peak",
        "  rows: generators 2, fuels 1",
        "  extends ../base",
    ]
    assert not done.stderr and contents(tmp_path) == before


def test_json_lists_the_problems_of_all_packages(tmp_path):
    good = village(tmp_path / "good")
    bad = village(tmp_path / "bad", tables={"fuels": [OIL | {"co2_kg_per_unit": -2}]})
    assert json.loads(command("validate", good, "--json").stdout) == {"valid": True, "problems": []}
    answer = json.loads(command("validate", bad, good, tmp_path / "none", "--json", code=1).stdout)
    first, second = answer["problems"]
    assert answer["valid"] is False and "does not exist" in second["message"]
    assert first == {
        "severity": "error",
        "file": "fuels.csv",
        "row": 2,
        "column": "co2_kg_per_unit",
        "message": "-2 is out of range: it must be at least 0. Correct it.",
        "package": str(bad),
    }
    assert f"error: {bad / 'fuels.csv'}, row 2" in command("validate", good, bad, code=1).stderr


def test_a_warning_goes_to_standard_error_and_leaves_the_package_valid(tmp_path):
    done = command("validate", village(tmp_path), "--set", "generators.diesel.capacity_kw=50")
    assert "valid, with 1 warning" in done.stdout and done.stderr.startswith("warning: generators")
    command("validate", code=2)


def test_a_cell_cannot_drive_the_terminal(tmp_path):
    island = village(tmp_path, tables={"fuels": [OIL | {"co2_kg_per_unit": "\x1b[2J[red]"}]})
    assert "'\\x1b[2J[red]' is not a number" in command("validate", island, code=1).stderr


def test_help_and_validate_import_only_what_they_need(tmp_path):
    assert not imported("--help") & {"numpy", "pandas", "rich", "duckdb", "pyarrow"}
    needed = imported("validate", str(village(tmp_path)))
    assert "pandas" in needed
    assert not needed & {"pvlib", "numba", "pulp", "highspy", "frictionless", "scipy", "plotly"}


@pytest.mark.parametrize(
    ("typed", "offered"), [("val", "validate"), ("solve x --method mi", "milp")]
)
def test_the_shell_completes_commands_and_choices(typed, offered):
    words = {"COMP_WORDS": f"islandplan {typed}", "COMP_CWORD": str(len(typed.split()))}
    done = python("-m", "islandplan_cli", _ISLANDPLAN_COMPLETE="complete_bash", **words)
    assert done.stdout.split() == [offered]


def test_every_table_has_a_schema():
    for table in ("timeseries", *TABLES):
        schema = json.loads(command("schema", table).stdout)
        assert frictionless.Schema.validate_descriptor(schema).valid
    assert "Did you mean 'storage'" in command("schema", "storge", code=2).stderr
    assert "Did you mean 'min_soc'" in command("schema", "storage", "minsoc", code=2).stderr


def test_stock_frictionless_checks_a_package_by_our_schemas(tmp_path):
    path = village(tmp_path) / "datapackage.json"
    descriptor = json.loads(path.read_text()) | {"name": "village"}
    for resource in descriptor["resources"]:
        header = (tmp_path / resource["path"]).read_text().splitlines()[0].split(",")
        resource["schema"] = json.loads(command("schema", resource["name"], *header).stdout)
    path.write_text(json.dumps(descriptor))
    edit(tmp_path / "generators.csv", ",500,", ",inf,")
    assert frictionless.validate(path).valid
    command("validate", tmp_path)
    edit(tmp_path / "generators.csv", ",200,", ",-200,")
    assert frictionless.validate(path).flatten(["type"]) == [["constraint-error"]]
