"""Which inputs differ between results, keyed like `--set`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from islandplan.results.versions import Results
from islandplan.scenario.cells.rows import key_of
from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES
from islandplan.system.settings import Settings

PRESENT, ABSENT = "present", "absent"
# These bear on how near the search comes to the answer, and not on the question.
_SEARCH_OPTIONS = ("gap", "time_limit_s", "solver", "threads", "each_year")


def differing_inputs(compared: Sequence[Results]) -> dict[str, list[Any]]:
    """For each input that differs, its value in each of the results.

    A row that only some have is `present` or `absent`, and its cells are compared among those
    that have it. A series is given by a hash of its values.
    """
    inputs = [_inputs(results) for results in compared]
    differing = {}
    for key in dict.fromkeys(key for given in inputs for key in given):
        if len(key) == 3:
            among = [given for given in inputs if key[:2] in given]
            blank = declared_fields(TABLES[key[0]]).get(key[2])
            default = blank.default if blank and blank.default != () else None
            values = [given.get(key, default) if key[:2] in given else None for given in inputs]
            distinct = {given.get(key, default) for given in among}
        else:
            values = [given.get(key, ABSENT if len(key) == 2 else None) for given in inputs]
            distinct = set(values)
        if len(distinct) > 1:
            differing[".".join(key)] = values
    return differing


def _inputs(results: Results) -> dict[tuple[str, ...], Any]:
    inputs: dict[tuple[str, ...], Any] = {}
    for name, value in results.record["options"].items():
        if name not in _SEARCH_OPTIONS:
            inputs[(f"--{name.replace('_', '-')}",)] = None if value is False else value
    for name, field in declared_fields(Settings).items():
        value = None if results.settings[name] == [] else results.settings[name]
        as_json = isinstance(value, dict | list) or (value is None and field.nullable)
        inputs[(name,)] = json.dumps(value) if as_json else value
    for table in (name for name in TABLES if name in results.table_names):
        for row in results.table(table).to_dict("records"):
            if row.pop("enabled", None) is False:
                continue
            name = key_of(str(row.pop("name")), row.get("load"))
            inputs[table, name] = PRESENT
            for column, value in row.items():
                if not (pd.isna(value) or column == "notes" or column.startswith("x_")):
                    inputs[table, name, column] = _number_if_it_is_one(table, column, value)
    for name, digest in results.record.get("series", {}).items():
        inputs["timeseries", name] = f"#{digest[:6]}"
    return inputs


def _number_if_it_is_one(table: str, column: str, value: Any) -> Any:
    """A column that holds both numbers and names of series is stored as text."""
    field = declared_fields(TABLES[table]).get(column)
    if field and field.type == "number_or_series":
        try:
            return float(value)
        except ValueError:
            pass
    return value
