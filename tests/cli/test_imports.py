"""What is imported: only what is declared, and nothing slow where it is not needed."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd

from tests.villages import edit, village

ROOT = Path(__file__).parents[2]
SLOW = {"frictionless", "pvlib", "plotly", "duckdb", "openpyxl", "jinja2", "distributed"}


def loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "islandplan_cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.MULTILINE))


def test_help_loads_no_engine():
    loaded = loaded_by("--help")
    assert "typer" in loaded
    assert not loaded & {*SLOW, "numpy", "pandas", "rich"}


def test_validate_and_solve_load_only_what_they_use(tmp_path):
    island = village(tmp_path / "island")
    pd.read_csv(island / "timeseries.csv").to_parquet(island / "timeseries.parquet")
    (island / "timeseries.csv").unlink()
    edit(island / "datapackage.json", "timeseries.csv", "timeseries.parquet")
    assert not loaded_by("validate", island) & {*SLOW, "scipy", "numba", "pulp", "highspy"}
    loaded = loaded_by("solve", island)
    assert "highspy" in loaded
    assert not loaded & SLOW


def test_the_dependencies_are_what_the_source_imports():
    imported = {"plotly"}  # the report takes plotly.js from its files
    for path in (*(ROOT / "engine").rglob("*.py"), *(ROOT / "cli").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for_users = (line for name in extras.keys() - {"test", "bench"} for line in extras[name])
    required = (*project["dependencies"], *for_users)
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in required}
    assert imported - {*sys.stdlib_module_names, "islandplan", "islandplan_cli"} == declared
