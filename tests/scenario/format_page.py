"""Writes docs/format.md from the declared fields: python -m tests.scenario.format_page"""

# ruff: noqa: E501 (a row of a Markdown table is one line)

from pathlib import Path

from islandplan.scenario import limits
from islandplan.scenario.cells.conversion import allowed
from islandplan.scenario.cells.headers import SETTINGS, columns_of
from islandplan.study.sweep.values import MAX_POINTS
from islandplan.system.demand import MOST_CONNECTIONS
from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES
from islandplan.system.plants import VARIABLES, PlantDescription, Site
from islandplan.system.recipe import Climate, Frame, Pattern

PAGE = Path(__file__).parents[2] / "docs" / "format.md"
ABOUT = {
    "generators": "Engines and plants of every kind.",
    "fuels": "What generators burn.",
    "storage": "Batteries and pumped hydro.",
    "desalination": "A plant and its tank.",
    "hydrogen": "An electrolyser, a tank and a fuel cell, each sized on its own.",
    "reserves": "Each row is a rule that holds in every step.",
    "loads": "Without this table, the series `load_kw` is the load.",
    "buses": "Without this table there is one bus, `main`.",
    "lines": "Between two buses.",
    "converters": "Electric boilers, heat pumps and chillers: see [heat and cooling](heat.md).",
    "interconnectors": "Cables to a grid elsewhere.",
    "prosumers": "Homes with roof PV and batteries.",
    "vehicles": "Fleets of electric vehicles.",
    "chargers": "Kinds of public charging point.",
    "demand_response": "Load that can move or be shed.",
    "plots": "Land, which any technologies may share.",
    "appliances": "A survey, from which the [loads are drawn](mini-grids.md#from-appliances-to-load).",
    "other_costs": "Network, meters, staff and land: what is paid whatever plant is built.",
}
VALUES = {
    "number": "number",
    "integer": "whole number",
    "boolean": "true or false",
    "series": "name of a series",
    "number_or_series": "number or name of a series",
    "names": "names",
    "curve": "curve",
    "periods": "periods",
    "weights": "weights",
    "years": "years",
    "path": "path",
    "text": "text",
}
OPENING = """# Format 1

<!-- Written by `python -m tests.scenario.format_page` from the fields in islandplan.system. -->

Every setting and column of a scenario. [packages.md](packages.md) shows how a folder is put
together, and [model.md](model.md) has the equations. A blank cell or an absent column means the
default. *Money* is the package's currency. `islandplan schema TABLE` prints a table's Table Schema.

| Value | Written as |
|---|---|
| share | `0.25` or `25%` |
| names | separated by spaces or, if the cell has any, by commas: `thermal storage`, `Engine 1, battery` |
| curve | `load:fuel per hour` points in rising order up to a load of 1. Points below `min_load` are cut off |
| periods | `2030-03-01/2030-03-15 2030-09-01T08:00/2030-09-01T18:00`, in `timezone` unless an offset is given. The end is not included |
| years | `[2027, 2032]`, or with `--set` as `2027,2032` |
| by year | `{"2030": 0.5, "2040": 0.8}` in place of one number, for [a plan in stages](stages.md) |
| path | relative to the folder of the package that gives it |
"""
PACKAGE_KEYS = [
    ("`format`", "", "required", "1", "The number of this format"),
    (
        "`extends`",
        "",
        "",
        "path",
        "A parent scenario, which this one [changes](packages.md#variants)",
    ),
    ("`set`", "", "", "object", "[Overrides](packages.md#overrides), keyed like `--set`"),
    ("`weather`", "", "", "object", "The [sites](#weather) that weather series belong to"),
    ("`recipe`", "", "", "object", "[Synthetic series](#recipe) that are built on reading"),
]
TIMESERIES = """`time` is the start of each step. Steps are equal, and there are at least two. Every other column is
the mean over the step, and has a number in every row. The file is CSV or Parquet."""
LIMITS = [
    ("`datapackage.json`", f"{limits.MAX_DESCRIPTOR_BYTES // 2**20} MB"),
    ("Keys of one object in it, such as `set`", f"{limits.MAX_KEYS:,}"),
    ("A table's file", f"{limits.MAX_TABLE_BYTES // 2**20} MB"),
    ("The timeseries' file, unpacked", f"{limits.MAX_SERIES_BYTES // 2**30} GB"),
    ("A step", f"{limits.SHORTEST_STEP_S // 60} minute to {limits.LONGEST_STEP_S // 3600} hours"),
    ("Steps", f"{limits.MAX_STEPS:,}"),
    ("Series", f"{limits.MAX_SERIES:,}"),
    ("Steps × series", f"{limits.MAX_SERIES_VALUES:,}"),
    ("Rows of all tables; engines, where `unit_kw` makes several", f"{limits.MAX_COMPONENTS:,}"),
    ("Rows of `appliances` × calendar years of the series", f"{limits.MAX_APPLIANCE_YEARS:,}"),
    ("Connections of one load", f"{MOST_CONNECTIONS:,}"),
    ("Characters of a name", f"{limits.MAX_NAME_LENGTH:,}"),
    ("Any number but `inf`", f"±{limits.MAX_MAGNITUDE:g}"),
    ("Parents above a package", f"{limits.MAX_EXTENDS_DEPTH}"),
    ("Points of a sweep", f"{MAX_POINTS:,}"),
]


def table(header, rows):
    lines = [header, *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    lines = [f"| {' | '.join(line)} |" for line in lines]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def default(field):
    if field.required:
        return "required"
    if field.default in (None, ()):
        return ""
    if isinstance(field.default, bool):
        return str(field.default).lower()
    return field.default if isinstance(field.default, str) else f"{field.default:g}"


def values(field):
    if field.choices:
        return ", ".join(field.choices)
    if field.refers:
        return (
            f"{'rows' if field.type == 'names' else 'a row'} of [{field.refers}](#{field.refers})"
        )
    if field.type == "number" and allowed(field):
        return allowed(field)
    return ", ".join(filter(None, (VALUES[field.type], allowed(field))))


def fields_table(fields, heading="Column", first=()):
    rows = [(f"`{f.name}`", f.unit, default(f), values(f), f.about) for f in fields]
    return table((heading, "Unit", "Default", "Values", "Meaning"), [*first, *rows])


def keys_table(declared):
    return fields_table(declared_fields(declared).values(), "Key")


def table_section(name):
    plant = declared_fields(PlantDescription) if name == "generators" else {}
    yield from (f"## {name}", ABOUT[name])
    yield fields_table(field for field in columns_of(name).values() if field.name not in plant)
    if plant:
        yield "A PV or wind generator may describe its plant in place of naming a `profile`:"
        yield fields_table(plant.values())


def page():
    contents = ["settings", "timeseries", *TABLES, "weather", "recipe", "limits"]
    variables = [
        (f"`<site>_{name}`", v.unit, f"from {v.low:g} to {v.high:g}", v.about)
        for name, v in VARIABLES.items()
    ]
    parts = [
        OPENING.rstrip(),
        " · ".join(f"[{name}](#{name})" for name in contents),
        "## settings",
        'Under `"islandplan"` in `datapackage.json`.',
        fields_table(SETTINGS.values(), "Setting", PACKAGE_KEYS),
        "## timeseries",
        TIMESERIES,
        *(part for name in TABLES for part in table_section(name)),
        "## weather",
        "Weather is a set of series that are named after their site:",
        table(("Series", "Unit", "Values", "Meaning"), variables),
        'The setting `"weather": {"<site>": {…}}` says where it was taken:',
        keys_table(Site),
        "## recipe",
        'The setting `"recipe": {…}` holds these keys, and `series` and `weather`:',
        keys_table(Frame),
        '`"series": {"<name>": {…}}`, where a monthly figure is a list of twelve:',
        keys_table(Pattern),
        '`"weather": {"<site>": {…}}`, where a mean is one number or a list of twelve:',
        keys_table(Climate),
        "## limits",
        "A package beyond one of these is refused.",
        table(("What", "Limit"), LIMITS),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
