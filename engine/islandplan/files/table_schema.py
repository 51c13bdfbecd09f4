"""A Frictionless Table Schema, as checked data: how each column is spelt and what it may hold."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from islandplan.files.dialect import (
    FLAG,
    TEXT,
    UNDECLARED,
    Check,
    Dialect,
    checked,
    is_code_page,
    parse_dialect,
)
from islandplan.files.text_table import header_key
from islandplan.system.errors import InvalidInput

_TYPES = """string number integer boolean object array list datetime date time year yearmonth
    duration geopoint geojson any"""
_MATCHES = ("exact", "equal", "subset", "superset", "partial")
_SCALAR = str | int | float


def _are_values(items: Any) -> bool:
    return isinstance(items, list) and all(
        isinstance(item.get("value") if isinstance(item, dict) else item, _SCALAR) for item in items
    )


def _is_key(names: Any) -> bool:
    return isinstance(names, str | list) and all(isinstance(name, str) for name in names)


def _is_pattern(text: Any) -> bool:
    try:
        return bool(re.compile(text))
    except (re.error, TypeError, OverflowError):
        return False


_VALUES: Check = (_are_values, "a list of values")
_MARK: Check = (
    lambda mark: isinstance(mark, str) and bool(re.fullmatch(r"[^\w+-]?", mark)),
    "one mark, such as a comma",
)
_LIST: Check = (lambda items: isinstance(items, list), "a list")
# What says how cells are spelt must be understood. What only checks them may be passed over.
_OF_SCHEMA: dict[str, Check] = {"fields": _LIST, "missingValues": _VALUES}
_SCHEMA_CHECKS: dict[str, Check] = {
    "foreignKeys": _LIST,
    "primaryKey": (_is_key, "a list of columns"),
    "uniqueKeys": (lambda keys: isinstance(keys, list) and all(map(_is_key, keys)), "lists"),
    "fieldsMatch": (lambda word: word in _MATCHES, f"one of {', '.join(_MATCHES)}"),
}
_OF_FIELD: dict[str, Check] = {
    **dict.fromkeys(("name", "format", "delimiter"), TEXT),
    **dict.fromkeys(("missingValues", "trueValues", "falseValues"), _VALUES),
    **dict.fromkeys(("decimalChar", "groupChar"), _MARK),
    "bareNumber": FLAG,
}
_FIELD_CHECKS: dict[str, Check] = {
    "type": (lambda word: word in _TYPES.split(), "a type of Table Schema, such as number"),
    "categories": _VALUES,
    "constraints": (lambda rules: isinstance(rules, dict), "an object in braces"),
}
_CONSTRAINTS: dict[str, Check] = {
    **dict.fromkeys(("required", "unique"), FLAG),
    **dict.fromkeys(
        ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"),
        (lambda bound: isinstance(bound, _SCALAR), "a number or a date"),
    ),
    **dict.fromkeys(("minLength", "maxLength"), (lambda n: type(n) is int, "a whole number")),
    "enum": _VALUES,
    "pattern": (_is_pattern, "a regular expression"),
}


@dataclass(frozen=True)
class Declared:
    """All that a resource says of its own file."""

    dialect: Dialect = UNDECLARED
    schema: Mapping[str, Any] = field(default_factory=dict)
    passed_over: tuple[str, ...] = ()  # a warning for each thing that it says in vain

    @property
    def fields(self) -> dict[str, dict[str, Any]]:
        """By the key of their header."""
        return {header_key(field["name"]): field for field in self.schema.get("fields", ())}

    @property
    def keys(self) -> list[list[str]]:
        """The sets of columns in which no two rows may be alike."""
        keys = [self.schema.get("primaryKey", []), *self.schema.get("uniqueKeys", [])]
        return [[key] if isinstance(key, str) else key for key in keys if key]


def texts_of(values: list[Any]) -> list[str]:
    """Each value may stand alone, or in an object with its label."""
    return [str(value["value"] if isinstance(value, dict) else value).strip() for value in values]


def marks_of(field: Mapping[str, Any]) -> tuple[str, str] | None:
    """The decimal and the group mark, if the field states either."""
    decimal, group = field.get("decimalChar"), field.get("groupChar", "")
    return (decimal or ("," if group == "." else "."), group) if decimal or group else None


def parse_declared(dialect: Any, schema: Any, encoding: Any) -> Declared:
    """Raises InvalidInput, naming the property, where the file might be misread."""
    notes: list[str] = []
    schema = _usable(checked(schema, _OF_SCHEMA, "schema"), _SCHEMA_CHECKS, "schema", notes)
    fields = [_field(described, notes) for described in schema.get("fields", ())]
    names = tuple(field["name"] for field in fields)
    if len(set(map(header_key, filter(None, names)))) < len(list(filter(None, names))):
        raise InvalidInput("The schema has two `fields` of one name. Remove one of them.")
    whole = schema | {"fields": fields} if fields else schema
    if encoding is not None and not is_code_page(encoding):
        notes.append("The resource's `encoding` is no code page. Write one such as cp1252.")
        encoding = None
    return Declared(parse_dialect(dialect, encoding, names), whole, tuple(notes))


def _usable(
    given: dict[str, Any], checks: Mapping[str, Check], owner: str, notes: list[str]
) -> dict[str, Any]:
    """The object without its values of the wrong kind, each of which adds to `notes`."""
    kept: dict[str, Any] = {}
    for key, value in given.items():
        try:
            kept |= checked({key: value}, checks, owner)
        except InvalidInput as fault:
            notes.append(f"{fault} It is not checked.")
    return kept


def _field(described: Any, notes: list[str]) -> dict[str, Any]:
    name = checked(described, {"name": TEXT}, "schema's field").get("name")
    if name is None:
        raise InvalidInput("One of the schema's `fields` has no `name`. Give it its column's.")
    owner = f"schema's field '{name[:60]}'"
    field = _usable(checked(described, _OF_FIELD, owner), _FIELD_CHECKS, owner, notes)
    if rules := field.get("constraints"):
        field["constraints"] = _usable(rules, _CONSTRAINTS, f"{owner}'s constraints", notes)
    for key in field.get("constraints", ()):
        if key not in _CONSTRAINTS:
            notes.append(f"The constraint `{key[:60]}` of the {owner} is not checked.")
    if (marks := marks_of(field)) and marks[0] == marks[1]:
        raise InvalidInput(f"`decimalChar` and `groupChar` of the {owner} are alike. Change one.")
    return field


NOTHING_DECLARED = Declared()
