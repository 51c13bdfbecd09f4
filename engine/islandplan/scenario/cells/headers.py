"""From a header or key as a planner spells it to the declared field, with MW turned into kW."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cache

from islandplan.files.text_table import header_key
from islandplan.scenario.cells.origins import closest, quoted
from islandplan.system.fields import Field, declared_fields
from islandplan.system.island import TABLES
from islandplan.system.settings import Settings

ENABLED = Field("`false` switches the row off", "boolean", name="enabled", default=True)
SETTINGS = declared_fields(Settings)
_MEGA = {"mw": "kw", "mwh": "kwh", "mws": "kws"}


@cache
def columns_of(table: str) -> dict[str, Field]:
    declared = declared_fields(TABLES[table])
    first = {name: declared[name] for name in ("name", "bus", "kind", "load") if name in declared}
    title = declared.pop("title")
    return {**first, **declared, title.name: title, ENABLED.name: ENABLED}


def in_kilo(header: str) -> tuple[str, int]:
    """The name in kW or kWh, and the power of ten that takes its values there."""
    words, exponent = header_key(header).split("_"), 0
    for place, word in enumerate(words):
        if word in _MEGA:
            words[place] = _MEGA[word]
            exponent += -3 if "per" in words[:place] else 3
    return "_".join(words), exponent


def series_name(header: str) -> tuple[str, int]:
    """As `in_kilo`, but a bare `mwh` may be a price or an energy, and is left to its use."""
    words = header_key(header).split("_")
    if "mwh" in words and "per" not in words[: words.index("mwh")]:
        return header_key(header), 0
    return in_kilo(header)


def shifted(number: float, exponent: int) -> float:
    """Times a power of ten, such that 1.1 MW is the very number that 1100 kW is."""
    return float(Decimal(repr(number)).scaleb(exponent)) if exponent else number


def nearest(header: str, fields: Iterable[str]) -> str | None:
    return closest(in_kilo(header)[0], fields)


def did_you_mean(header: str, fields: Iterable[str]) -> str:
    """The nearest name in the header's unit, so that to follow the hint does not change a value."""
    near = nearest(header, fields)
    if near and re.search(r"(^|_)mw", header_key(header)):
        near = re.sub(r"(^|_)kw", r"\1mw", near)
    return f" Did you mean {quoted(near)}?" if near else ""


def unknown(header: str, fields: Iterable[str], what: str) -> str:
    """The message for a column or setting that the format does not have."""
    hint = did_you_mean(header, fields)
    return f"{quoted(header)} is not {what}.{hint} To keep it as your own, begin its name with x_."
