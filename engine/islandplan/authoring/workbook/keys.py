"""A descriptor's JSON as rows of a key and a value, and back."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from islandplan.files.sheets import TrueNumber
from islandplan.files.text_table import tidy

JOINT = " > "  # a dot would not do: keys of `set` have dots
_ITEM = re.compile(r"#\d+")
_LIKE_JSON = re.compile(r'(?s)["\[{].*|null|true|false')


def rows_of(content: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            items = {f"#{number}": item for number, item in enumerate(value, 1)}
            yield from rows_of(items, above + key + JOINT)
        elif isinstance(value, dict) and value and all(map(_is_plain_key, value)):
            yield from rows_of(value, above + key + JOINT)
        else:
            yield above + key, _cell(value)


def _survives(text: str) -> bool:
    return bool(text) and tidy(text) == text and text.isprintable()


def _is_plain_key(key: str) -> bool:
    """Years, as in a target by year, stay together in one cell."""
    return _survives(key) and ">" not in key and not _ITEM.fullmatch(key) and not key.isdecimal()


def _cell(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    if isinstance(value, str) and _survives(value) and not _LIKE_JSON.fullmatch(value):
        return value
    text = json.dumps(value, ensure_ascii=False)
    return text if _survives(text) else json.dumps(value)


def value_of(cell: str) -> Any:
    """Other text is left as it is, for the reader of settings to take or refuse."""
    if isinstance(cell, TrueNumber) or _LIKE_JSON.fullmatch(cell):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    return str(cell)


def put(content: dict[str, Any], key: str, value: Any) -> None:
    """Raises ValueError if the key has a value already."""
    *above, last = (part.strip() for part in key.split(JOINT.strip()))
    for part in above:
        content = content.setdefault(part, {})
        if not isinstance(content, dict):
            raise ValueError(part)
    if last in content:
        raise ValueError(last)
    content[last] = value


def with_lists(content: Any) -> Any:
    """Once every key has been put, `#1`, `#2` and so on are the items of a list."""
    if not isinstance(content, dict):
        return content
    found = {key: with_lists(value) for key, value in content.items()}
    return list(found.values()) if found and all(map(_ITEM.fullmatch, found)) else found
