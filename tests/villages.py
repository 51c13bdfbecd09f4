"""A scenario folder small enough to solve by hand, and the command to run on it."""

import csv
import json

import pandas as pd
from typer.testing import CliRunner

from islandplan_cli.main import app

# A flat 100 kW, and 12 hours of full sun. A kW of PV costs 100 a year and saves 4,380 kWh of
# diesel at 0.25, so 100 kW are built: 10,000 a year, and 109,500 L at 1 for the nights.
COST = 119_500
DIESEL = {"name": "diesel", "capacity_kw": 200, "fuel": "oil", "fuel_per_kwh": 0.25}
PV = {
    "name": "pv",
    "kind": "pv",
    "profile": "sun",
    "max_capacity_kw": 500,
    "capex_per_kw": 1000,
    "lifetime_years": 10,
}
OIL = {"name": "oil", "unit": "L", "price_per_unit": 1, "co2_kg_per_unit": 2}
HOSTILE_NAMES = ("<script>", "=1+1", "[red]", 'a"b', "50%_&|")


def village(folder, *, days=1, series=None, start="2030-01-01", step="6h", tables=None, **settings):
    series = series or {"load_kw": [100] * 4 * days, "sun": [0, 1, 1, 0] * days}
    times = pd.date_range(start, periods=len(series["load_kw"]), freq=step, tz="UTC")
    steps = pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M:%SZ"), **series})
    tables = {"generators": [DIESEL, PV], "fuels": [OIL], **(tables or {})}
    return package(folder, {**tables, "timeseries": steps.to_dict("records")}, **settings)


def package(folder, tables, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)
    descriptor = {
        "name": folder.name,
        "islandplan": {"format": 1, "discount_rate": 0, **settings},
        "resources": [{"name": name, "path": f"{name}.csv"} for name in tables],
    }
    (folder / "datapackage.json").write_text(json.dumps(descriptor, indent=2))
    return folder


def hostile_village(folder):
    """One PV plant of 10 kW under each name that some reader would take for code."""
    plants = [
        PV | {"name": name, "max_capacity_kw": 10 + index}
        for index, name in enumerate(HOSTILE_NAMES)
    ]
    return village(folder, tables={"generators": [DIESEL, *plants]})


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def contents(folder):
    """Every file below the folder, with its bytes."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def command(*arguments, code=0, **environment):
    """Run the command in this process, 100 columns wide, and check its exit code."""
    done = CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "100", **environment})
    assert done.exit_code == code, done.output
    assert "Traceback" not in done.output and "a fault of its own" not in done.output, done.output
    return done


def solved(*arguments, code=0):
    return json.loads(command("solve", *arguments, "--json", code=code).stdout)
