"""The command as a planner runs it, and small packages to run it on."""

import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from islandplan.scenario import reading
from islandplan_cli.main import app

SHARED = Path(__file__).parents[2] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real files are not here")
DIESEL = "name,kind,capacity_kw\ndiesel,thermal,100000\n"


def run(*words, code=0):
    """What it printed on both streams, with the lines joined."""
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == code, result.output
    assert "fault of its own" not in result.output
    return " ".join(result.output.split())


def run_json(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def package(folder, generators=DIESEL, *, series=None, **settings):
    """Without `series` it is not valid yet."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "generators.csv").write_text(generators)
    resources = [{"name": "generators", "path": "generators.csv"}]
    if series is not None:
        series.rename_axis("time").to_csv(folder / "timeseries.csv")
        resources.append({"name": "timeseries", "path": "timeseries.csv"})
    content = {"islandplan": {"format": 1, **settings}, "resources": resources}
    (folder / "datapackage.json").write_text(json.dumps(content))
    return folder


def descriptor(folder):
    return json.loads((folder / "datapackage.json").read_text(encoding="utf-8"))


def stored(folder):
    """The series that an import wrote, in UTC."""
    return pd.read_parquet(folder / "timeseries.parquet").set_index("time")


def loaded(folder, *overrides):
    """Every series as the solver gets it; a plant's is called `<name> profile`."""
    system = reading.load(folder, overrides).system
    return pd.DataFrame(dict(system.series), index=system.horizon.times)


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
