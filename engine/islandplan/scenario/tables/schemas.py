"""The Table Schema of each table, from the declared fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from frictionless import Schema

from islandplan.scenario.cells.headers import columns_of
from islandplan.scenario.cells.origins import choices, quoted
from islandplan.scenario.descriptor.datapackage import TIMESERIES
from islandplan.system.errors import WrongUsage
from islandplan.system.fields import Field
from islandplan.system.island import TABLES
from islandplan.system.parts import DEFAULT_LOAD

_TYPES = {"number": "number", "integer": "integer", "boolean": "boolean"}
_USUAL_SERIES = ("time", DEFAULT_LOAD)
_TIME = {"name": "time", "type": "datetime", "format": "any", "description": "Start of the step"}


def table_schema(table: str, columns: Sequence[str] = ()) -> dict[str, Any]:
    """Of all the table's columns, or of these: Frictionless matches them to a file by position."""
    if table == TIMESERIES:
        fields = [_TIME if name == "time" else _series(name) for name in columns or _USUAL_SERIES]
    elif table in TABLES:
        declared = columns_of(table)
        for name in columns:
            if name not in declared:
                raise WrongUsage(
                    f"{quoted(name)} is not a column of {table}.{choices(name, declared)}"
                )
        fields = [_field(declared[name]) for name in columns or declared]
    else:
        raise WrongUsage(f"{quoted(table)} is not a table.{choices(table, (TIMESERIES, *TABLES))}")
    if len(set(columns)) < len(columns):
        raise WrongUsage("A column is named twice. Name each once.")
    keys = ("name", "load") if table == "appliances" else ("name", "time")
    key = [field["name"] for field in fields if field["name"] in keys]
    described = {"fields": fields, "missingValues": ["", "default"], "primaryKey": key}
    return Schema.from_descriptor(described).to_descriptor()


def _series(name: str) -> dict[str, Any]:
    return {"name": name, "type": "number", "description": "Mean over the step"}


def _field(field: Field) -> dict[str, Any]:
    kind = _TYPES.get(field.type, "string")
    constraints: dict[str, Any] = {"enum": list(field.choices)} if field.choices else {}
    if kind in ("number", "integer"):
        # Table Schema has no open bounds; `validate` also refuses the bound itself.
        low = field.above if field.low is None else field.low
        high = field.below if field.high is None else field.high
        constraints |= {k: v for k, v in (("minimum", low), ("maximum", high)) if v is not None}
    if field.name == "name":  # other required cells may be inherited
        constraints["required"] = True
    extras = {"unit": field.unit, "constraints": constraints}
    described = {"name": field.name, "type": kind, "description": field.about}
    default = {} if field.default in (None, ()) else {"default": field.default}
    return described | {key: value for key, value in extras.items() if value} | default
