"""Objects within a descriptor's settings, merged over the parents' and read by declared fields."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from islandplan.files.margins import is_users_own
from islandplan.files.text_table import header_key
from islandplan.files.typed_numbers import parse_number
from islandplan.scenario.cells.conversion import number_fault
from islandplan.scenario.cells.headers import in_kilo, shifted, unknown
from islandplan.scenario.cells.origins import Findings, Origin, choices, quoted
from islandplan.scenario.descriptor.datapackage import Descriptor
from islandplan.system.fields import Field, declared_fields
from islandplan.system.recipe import MONTHLY

Declared = TypeVar("Declared")


@dataclass
class Entry:
    origin: Origin  # its rank is the place in the line of the last package to change it
    values: dict[str, tuple[str, Any, Origin]] = field(default_factory=dict)  # key, value, where

    def merge(self, written: Mapping[str, Any], origin: Origin) -> None:
        self.origin = origin
        for key, value in written.items():
            if value is None or value == "default":
                self.values.pop(in_kilo(key)[0], None)
            elif not is_users_own(key):
                self.values[in_kilo(key)[0]] = key, value, origin

    def read(self, kind: type[Declared], what: str, findings: Findings) -> Declared | None:
        fields, values = declared_fields(kind), {}
        for name, (key, value, origin) in self.values.items():
            at = origin.at(f"{origin.column}.{key}" if origin.column else key)
            if name not in fields:
                findings.error(at, unknown(key, fields, f"a key of {what}"))
                continue
            try:
                values[name] = _value(fields[name], value, in_kilo(key)[1])
            except ValueError as fault:
                findings.error(at, str(fault))
        return kind(**values) if len(values) == len(self.values) else None


def is_object(value: Any, origin: Origin, findings: Findings) -> bool:
    if not isinstance(value, dict):
        findings.error(origin, f'{quoted(value)} does not fit. Write an object: {{"key": value}}.')
    return isinstance(value, dict)


def merge_entries(
    entries: dict[str, Entry],
    written: Any,
    descriptor: Descriptor,
    path: str,
    rank: int,
    findings: Findings,
) -> None:
    """Merge an object of named objects, key by key; `null` removes one."""
    section = path.rpartition(".")[2]
    if not is_object(written, descriptor.origin(section).at(path), findings):
        return
    for name, values in written.items():
        origin = descriptor.origin(name, after=section, rank=rank).at(f"{path}.{name}")
        key = in_kilo(name)[0]
        if is_users_own(name):
            continue
        if values is None and key not in entries:
            findings.error(origin, f"There is no {quoted(name)} to remove.{choices(key, entries)}")
        elif values is None:
            del entries[key]
        elif is_object(values, origin, findings):
            entries.setdefault(key, Entry(origin)).merge(values, origin)


def _value(declared: Field, value: Any, exponent: int) -> Any:
    if declared.type == "text":
        return str(value)
    if declared.type == "keyword":
        if isinstance(value, list):
            levels = _numbers(Field("", low=0.0), value, (24,), 0, "one for each hour")
            if not any(levels):
                raise ValueError("Every hour is 0. Give the relative level of each hour.")
            return levels
        if header_key(str(value)) in declared.choices:
            return header_key(value)
        hint = choices(str(value), declared.choices)
        raise ValueError(f"{quoted(value)} is not a kind of {declared.name}.{hint}")
    if declared.name in MONTHLY:
        counts = (12,) if declared.name in ("monthly_kwh", "months") else (12, 1)
        listed = value if isinstance(value, list) else [value]
        return _numbers(declared, listed, counts, exponent, "from January to December")
    return _number(declared, value, exponent)


def _numbers(
    declared: Field, values: list[Any], counts: tuple[int, ...], exponent: int, which: str
) -> tuple[float, ...]:
    if len(values) not in counts:
        raise ValueError(f"This needs {counts[0]} values, {which}, and has {len(values)}.")
    return tuple(_number(declared, value, exponent) for value in values)


def _number(declared: Field, value: Any, exponent: int) -> float:
    mark = None if isinstance(value, str) and "," in value else "point"
    number = shifted(parse_number(str(value), mark), exponent)
    if fault := number_fault(declared, number):
        raise ValueError(fault)
    return int(number) if declared.type == "integer" else number
