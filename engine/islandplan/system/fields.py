"""The one declaration of a field: it gives the schema, the default, the message and the docs."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Literal

FieldType = Literal[
    "text",
    "number",
    "integer",
    "boolean",
    "keyword",
    "series",  # the name of a column of the timeseries
    "number_or_series",
    "names",  # separated by spaces or, if the cell has any, commas
    "curve",  # `x:y` points, as a tuple of pairs
    "periods",  # `start/end` pairs, as a tuple of pairs of zoned timestamps; the end is excluded
    "path",
    "weights",  # "equal", or an object of year: weight
    "years",  # calendar years, as a tuple
]


@dataclass(frozen=True)
class Field:
    """What a column or setting holds. For a series, the range applies to its values."""

    about: str
    type: FieldType = "number"
    unit: str = ""  # "money" stands for the package's currency
    low: float | None = None
    high: float | None = None
    above: float | None = None
    below: float | None = None
    infinite: bool = False  # `inf` is allowed
    by_year: bool = False  # an object of calendar year: number is allowed
    nullable: bool = False  # `null` differs from the default
    choices: tuple[str, ...] = ()
    refers: str = ""  # the table whose row it names
    required: bool = False
    descriptive: bool = False  # labels the output and does not change the model
    name: str = ""
    default: Any = None


def declare(about: str, type: FieldType, default: Any = None, **rules: Any) -> Any:
    declared = Field(about, type, default=default, **rules)
    if declared.required:
        return dataclasses.field(metadata={"field": declared})
    return dataclasses.field(default=default, metadata={"field": declared})


def amount(about: str, unit: str, default: float | None = 0.0, **rules: Any) -> Any:
    """A number that cannot be negative."""
    return declare(about, "number", default, unit=unit, **{"low": 0.0, **rules})


def positive(about: str, unit: str, default: float | None = None, **rules: Any) -> Any:
    return declare(about, "number", default, unit=unit, above=0.0, **rules)


def share(about: str, default: float | None = 0.0, **rules: Any) -> Any:
    return declare(about, "number", default, unit="share", low=0.0, high=1.0, **rules)


def efficiency(about: str, default: float = 1.0) -> Any:
    return declare(about, "number", default, unit="share", above=0.0, high=1.0)


def yearly_change(about: str) -> Any:
    return declare(about, "number", 0.0, unit="share a year", above=-1.0, below=1.0)


def calendar_year(about: str, type: FieldType = "integer", default: Any = None) -> Any:
    return declare(about, type, default, unit="year", low=1900, high=2200)


def ceiling(size: str, unit: str) -> Any:
    about = f"Most that `{size}` may grow to; `inf` is allowed, blank means fixed"
    return amount(about, unit, None, infinite=True)


def reference(about: str, table: str, **rules: Any) -> Any:
    return declare(about, "text", refers=table, **rules)


def declared_fields(owner: type) -> dict[str, Field]:
    """The columns of a table's class, or the settings, in the order of their declaration."""
    return {
        attribute.name: dataclasses.replace(attribute.metadata["field"], name=attribute.name)
        for attribute in dataclasses.fields(owner)
        if "field" in attribute.metadata
    }


def whole_steps(hours: float, step_h: float) -> int:
    """Hours rounded up to whole steps."""
    return max(0, math.ceil(hours / step_h - 1e-9))
