"""`--set` and the `set` of a descriptor: one value changed, in the settings or in many rows."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from islandplan.files.text_table import header_key, tidy
from islandplan.files.typed_numbers import find_decimal_mark, parse_number
from islandplan.scenario.cells.conversion import NUMERIC, write_override
from islandplan.scenario.cells.headers import SETTINGS, columns_of, did_you_mean, in_kilo
from islandplan.scenario.cells.origins import Findings, Origin, choices, quoted
from islandplan.scenario.cells.rows import Cell, Row
from islandplan.scenario.descriptor.datapackage import PACKAGE_KEYS, TIMESERIES, Descriptor
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import Field
from islandplan.system.island import TABLES

Overrides = Sequence[str] | Mapping[str, Any]
COMMAND_LINE = "--set"
_FORM = "A key is a setting, or table.name.column such as fuels.diesel.price_per_unit."


@dataclass(frozen=True)
class Override:
    key: str
    value: Any
    scales: bool
    origin: Origin
    folder: Path

    @property
    def table(self) -> str | None:
        """None for a setting."""
        head = header_key(self.key.partition(".")[0])
        return head if "." in self.key and not _takes_years(head) else None

    def __str__(self) -> str:
        text = self.value if isinstance(self.value, str) else json.dumps(self.value, default=str)
        return f"{self.key}{'*' * self.scales}={text}"

    def factor(self) -> float:
        text = str(self.value)
        try:
            factor = parse_number(text, find_decimal_mark([text]))
        except ValueError:
            factor = math.nan
        if not math.isfinite(factor):
            raise InvalidInput(f"{quoted(text)} is no factor. Write a number, such as 1.2.")
        return factor


def from_user(given: Overrides, folder: Path, rank: int, findings: Findings) -> list[Override]:
    pairs: list[tuple[str, Any]] = []
    if isinstance(given, Mapping):
        pairs = [(str(key), _plain(value)) for key, value in given.items()]
    else:
        for text in [given] if isinstance(given, str) else given:
            if "=" in text:
                pairs.append(split_assignment(text))
            else:
                message = (
                    f"{quoted(text)} gives no value. Write KEY=VALUE, or KEY*=FACTOR to scale."
                )
                findings.error(Origin(COMMAND_LINE), message)
    origins = (Origin(COMMAND_LINE, None, key, rank + k) for k, (key, _) in enumerate(pairs))
    return [_override(*pair, at, folder) for pair, at in zip(pairs, origins, strict=True)]


def from_descriptor(descriptor: Descriptor, rank: int, findings: Findings) -> list[Override]:
    given = descriptor.settings.get("set", {})
    if not isinstance(given, dict):
        message = 'This must be an object, such as {"fuels.diesel.price_per_unit": 1.4}.'
        findings.error(descriptor.origin("set"), message)
        return []
    return [
        _override(key, value, descriptor.origin(key, after="set", rank=rank + k), descriptor.folder)
        for k, (key, value) in enumerate(given.items())
        if "." in key or not (key == "notes" or key.startswith("x_"))
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's numbers


def split_assignment(text: str) -> tuple[str, str]:
    """At the first `=` that ends a known key: a name may hold one too."""
    places = [place for place, character in enumerate(text) if character == "="]
    fields = columns_of(table) if (table := header_key(text.partition(".")[0])) in TABLES else {}
    known = (p for p in places if in_kilo(text[:p].rpartition(".")[2].rstrip("* "))[0] in fields)
    place = next(known, places[0])
    return text[:place], text[place + 1 :]


def field_of(key: str) -> Field | None:
    """The setting or column that a key sets; None where it scales, or is unknown."""
    table = header_key(key.partition(".")[0])
    fields = columns_of(table) if "." in key and table in TABLES else SETTINGS
    return None if key.endswith("*") else fields.get(in_kilo(key.rpartition(".")[2])[0])


def _override(key: str, value: Any, origin: Origin, folder: Path) -> Override:
    key = tidy(key).removesuffix("=")
    bare = key.removesuffix("*").strip()
    return Override(bare, value, key.endswith("*"), origin.at(bare), folder)


def apply_to_settings(override: Override, settings: Row) -> None:
    head, dot, year = override.key.partition(".")
    if dot:
        _apply_to_year(override, settings, header_key(head), year)
        return
    name, exponent = in_kilo(override.key)
    if name in PACKAGE_KEYS:
        raise InvalidInput(f"{quoted(name)} cannot be overridden. Change it in datapackage.json.")
    if name not in SETTINGS:
        hint = did_you_mean(override.key, SETTINGS)
        raise InvalidInput(f"{quoted(override.key)} is not a setting.{hint} {_FORM}")
    _apply(override, [settings], name, exponent)


def _takes_years(name: str) -> bool:
    return name in SETTINGS and SETTINGS[name].by_year


def _apply_to_year(override: Override, settings: Row, name: str, year: str) -> None:
    """One entry of a target or budget by year, as in `min_renewable_share.2035=0.6`."""
    if settings.given(name) and not isinstance(settings[name], Mapping):
        raise InvalidInput(f"{name} is one number here. Set it whole, as in {{{year}: ...}}.")
    by_year = {str(since): value for since, value in (settings[name] or {}).items()}
    if override.scales and year not in by_year:
        raise InvalidInput(f"{name} has no {year}, so there is nothing to scale. Set it with =.")
    value = _product(by_year[year], override.factor()) if override.scales else override.value
    write_override(settings, name, by_year | {year: value}, override.origin, 0, override.folder)


def apply_to_rows(override: Override, tables: Mapping[str, Mapping[str, Row]]) -> list[Row]:
    """Returns the rows that it matched."""
    table = str(override.table)
    pattern, _, header = override.key.partition(".")[2].rpartition(".")
    if table not in TABLES:
        hint = choices(table, (*TABLES, TIMESERIES))
        raise InvalidInput(f"{quoted(override.key.partition('.')[0])} is not a table.{hint}")
    if not pattern:
        raise InvalidInput(f"The name or the column is missing. {_FORM} The name * is every row.")
    column, exponent = in_kilo(header)
    if column == "name":
        raise InvalidInput("A row cannot be renamed here. Change its name in the table.")
    if column not in columns_of(table):
        hint = (
            did_you_mean(header, columns_of(table)) or f" `islandplan schema {table}` lists them."
        )
        raise InvalidInput(f"{quoted(header)} is not a column of {table}.{hint}")
    rows = tables[table]
    names = [key for key, row in rows.items() if pattern in (key, row.name)]
    names = names or [
        key for key, row in rows.items() if any(fnmatchcase(n, pattern) for n in (key, row.name))
    ]
    if not names:
        hint = choices(pattern, rows, f" The package has no {table}.")
        raise InvalidInput(f"No row of {table} matches {quoted(pattern)}.{hint}")
    matched = [rows[name] for name in names]
    _apply(override, matched, column, exponent)
    return matched


def _apply(override: Override, rows: list[Row], column: str, exponent: int) -> None:
    if not override.scales:
        for row in rows:
            write_override(row, column, override.value, override.origin, exponent, override.folder)
        return
    factor = override.factor()
    if rows[0].fields[column].type not in (*NUMERIC, "series", "curve"):
        raise InvalidInput(f"{column} is not a number, and cannot be scaled. Set it with =.")
    sound = [row for row in rows if column not in row.broken]
    if sound and all(row[column] in (None, ()) for row in sound):
        raise InvalidInput(f"{column} is blank, so there is nothing to scale. Set it with =.")
    if sound and not any(row[column] for row in sound):
        message = f"{column} is 0, so scaling it changes nothing. Set it with =."
        rows[0].findings.warn(override.origin, message)
    for row in sound:
        if row[column]:
            cell = row.cells.get(column) or Cell(row[column], override.origin)
            row.put(column, _scaled(replace(cell, origin=override.origin), factor))


def _scaled(cell: Cell, factor: float) -> Cell:
    if isinstance(cell.value, str):
        return replace(cell, factor=cell.factor * factor)
    if isinstance(cell.value, dict):
        return replace(cell, value={year: _product(n, factor) for year, n in cell.value.items()})
    if isinstance(cell.value, tuple):
        return replace(cell, value=tuple((x, _product(y, factor)) for x, y in cell.value))
    return replace(cell, value=_product(cell.value, factor))


def _product(number: float, factor: float) -> float:
    """Rounded as a person would write it, so that 1.1 · 3 is 3.3; nothing of inf is 0."""
    return float(f"{number * factor:.15g}") if factor else 0.0
