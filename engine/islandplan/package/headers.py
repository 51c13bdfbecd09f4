"""From a header or key as a planner spells it to the declared field, with MW turned into kW."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cache

from islandplan.package.origins import closest, quoted
from islandplan.system.fields import Field, declared_fields
from islandplan.system.island import TABLES
from islandplan.system.settings import Settings

ENABLED = Field("`false` switches the row off", "boolean", name="enabled", default=True)
SETTINGS = declared_fields(Settings)
_MEGA = {"mw": "kw", "mwh": "kwh", "mws": "kws"}


@cache
def columns_of(table: str) -> dict[str, Field]:
    declared = declared_fields(TABLES[table])
    first = {name: declared[name] for name in ("name", "bus", "kind") if name in declared}
    return {**first, **declared, ENABLED.name: ENABLED}


def plain(header: str) -> str:
    """Without differences of letter case and spacing."""
    return re.sub(r"\s+", "_", header.strip().casefold())


def is_users_own(header: str) -> bool:
    return plain(header) == "notes" or plain(header).startswith("x_")


def in_kilo(header: str) -> tuple[str, int]:
    """The name in kW or kWh, and the power of ten that takes its values there."""
    words, exponent = plain(header).split("_"), 0
    for place, word in enumerate(words):
        if word in _MEGA:
            words[place] = _MEGA[word]
            exponent += -3 if "per" in words[:place] else 3
    return "_".join(words), exponent


def series_name(header: str) -> tuple[str, int]:
    """As `in_kilo`, but a bare `mwh` may be a price or an energy, and is left to its use."""
    words = plain(header).split("_")
    if "mwh" in words and "per" not in words[: words.index("mwh")]:
        return plain(header), 0
    return in_kilo(header)


def shifted(number: float, exponent: int) -> float:
    """Times a power of ten, such that 1.1 MW is the very number that 1100 kW is."""
    return float(Decimal(repr(number)).scaleb(exponent)) if exponent else number


def nearest(header: str, fields: Mapping[str, Field]) -> str | None:
    return closest(in_kilo(header)[0], fields)


def unknown(header: str, fields: Mapping[str, Field], what: str) -> str:
    """The message for a column or setting that the format does not have."""
    message = f"{quoted(header)} is not {what}."
    near = nearest(header, fields)
    if near and re.search(r"(^|_)mw", plain(header)):
        near = re.sub(r"(^|_)kw", r"\1mw", near)  # to follow the hint must not change the unit
    hint = f" Did you mean {quoted(near)}?" if near else ""
    return f"{message}{hint} To keep it for your own use, begin its name with x_."
