"""A Frictionless Table Dialect: where the cells of a file stand. What is not obeyed is refused."""

from __future__ import annotations

import codecs
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from islandplan.files.text_table import Record
from islandplan.system.errors import InvalidInput

Check = tuple[Callable[[Any], bool], str]  # and what a value must be, in words
TEXT: Check = (lambda value: isinstance(value, str), "text in quotes")
FLAG: Check = (lambda value: isinstance(value, bool), "true or false")
_CHARACTER: Check = (
    lambda value: isinstance(value, str) and len(value) == 1 and value not in "\r\n\0",
    "one character",
)
_ROWS: Check = (
    lambda value: isinstance(value, list) and all(type(n) is int and n > 0 for n in value),
    "a list of row numbers, from 1",
)
_SHEET: Check = (
    lambda value: isinstance(value, str) or (type(value) is int and value > 0),
    "a sheet's name, or its number from 1",
)
_PROPERTIES: dict[str, Check] = {
    **dict.fromkeys(("delimiter", "escapeChar"), _CHARACTER),
    **dict.fromkeys(("headerJoin", "commentChar", "nullSequence"), TEXT),
    **dict.fromkeys(("header", "doubleQuote", "fillMergedCells"), FLAG),
    **dict.fromkeys(("headerRows", "commentRows"), _ROWS),
    **dict.fromkeys(("sheet", "sheetName", "sheetNumber"), _SHEET),
    "quoteChar": (lambda value: value == "" or _CHARACTER[0](value), _CHARACTER[1]),
    "lineTerminator": (lambda value: value in ("\r\n", "\n", "\r"), r"\r\n, \n or \r"),
    "preserveFormatting": (lambda value: value is False, "false: a cell's value is read"),
}
# Spaces, blank rows and letter case never matter here, and the rest only describe.
_IDLE = """skipInitialSpace skipBlankRows headerCase caseSensitiveHeader adjustFloatingPointError
    stringified $schema csvddfVersion name title description"""
_FORMATS = ("csv", "excel", "parquet")  # under which the frictionless library nests properties


@dataclass(frozen=True)
class Dialect:
    """None stands for what is not declared, and is found from the file."""

    encoding: str | None = None
    sheet: str | int | None = None
    fills_merged: bool | None = None
    delimiter: str | None = None
    quote: str = '"'
    escape: str | None = None
    doubles_quotes: bool = True
    header_rows: tuple[int, ...] | None = None  # empty where the file has no header
    header_join: str = " "
    names: tuple[str, ...] = ()  # of the columns of a file without a header
    comment: str | None = None
    comment_rows: frozenset[int] = frozenset()
    null: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the file can be split as any other."""
        quoting = (self.quote, self.escape) == ('"', None)
        return quoting and self.header_rows is None and not (self.comment or self.comment_rows)

    @property
    def quoting(self) -> dict[str, Any]:
        """For Python's csv reader."""
        doubles = self.doubles_quotes or not self.escape
        return {"quotechar": self.quote or None, "escapechar": self.escape, "doublequote": doubles}

    def arranged(self, records: Iterable[Record], *, by_line: bool) -> list[Record]:
        """Without comments; and where the header is declared, that first and the data after it."""
        kept = [
            (number, row, cells)
            for number, row, cells in _numbered(records, by_line)
            if number not in self.comment_rows
            and not (self.comment and cells[0].startswith(self.comment))
        ]
        last = max(self.header_rows or [0])
        body = [(row, cells) for number, row, cells in kept if number > last]
        if not self.header_rows:
            return body if self.header_rows is None else [(0, list(self.names)), *body]
        above = [cells for number, _, cells in kept[:last] if number in self.header_rows]
        header = [
            self.header_join.join(dict.fromkeys(c for cells in above for c in cells[p:][:1] if c))
            for p in range(max(map(len, above), default=0))
        ]
        return [(last, header), *body]


def _numbered(records: Iterable[Record], by_line: bool) -> Iterator[tuple[int, int, list[str]]]:
    """A dialect counts rows, and a row of a text file may run over several lines."""
    extra = 0
    for row, cells in records:
        yield row - extra, row, cells
        extra += by_line and "".join(cells).count("\n")


def is_code_page(name: Any) -> bool:
    try:
        return isinstance(name, str) and bool("a".encode(codecs.lookup(name).name))
    except (LookupError, ValueError):
        return False


def checked(given: Any, checks: Mapping[str, Check], owner: str) -> dict[str, Any]:
    """The object without its nulls. Raises InvalidInput for a value of the wrong kind."""
    if not isinstance(given, dict):
        raise InvalidInput(f"The {owner} must be an object in braces. Correct or remove it.")
    given = {key: value for key, value in given.items() if value is not None}
    for key, (holds, wanted) in checks.items():
        if key in given and not holds(given[key]):
            found = json.dumps(given[key])[:60]
            raise InvalidInput(f"`{key}` in the {owner} is {found}, but must be {wanted}.")
    return given


def parse_dialect(described: Any, encoding: str | None, names: tuple[str, ...]) -> Dialect:
    """`names` are those of the schema's fields."""
    given = checked(described, {}, "dialect")
    for key in _FORMATS:
        given |= checked(given.pop(key, {}), {}, f"dialect's `{key}`")
    given = checked(given, _PROPERTIES, "dialect")
    for key in given:
        if key not in (*_PROPERTIES, *_IDLE.split()) and not key.startswith("x_"):
            raise InvalidInput(
                f"`{key[:60]}` in the dialect is not supported, so the file might be misread. "
                "Save the table so that it needs none, and remove it."
            )
    rows = given.get("headerRows") if given.get("header", True) else []
    if rows == [] and not names:
        raise InvalidInput("The dialect has no `header`. Name the columns in a schema's `fields`.")
    marks = [given.get("delimiter"), given.get("quoteChar", '"'), given.get("escapeChar")]
    if marks[0] and marks[0] in marks[1:]:
        raise InvalidInput("The dialect's `delimiter` also quotes or escapes. Correct one of them.")
    return Dialect(
        encoding=encoding,
        sheet=given.get("sheet", given.get("sheetName", given.get("sheetNumber"))),
        fills_merged=given.get("fillMergedCells"),
        delimiter=marks[0],
        quote=marks[1] or "",
        escape=None if marks[2] == marks[1] else marks[2],
        doubles_quotes=given.get("doubleQuote", True),
        header_rows=None if rows is None else tuple(rows),
        header_join=given.get("headerJoin", " "),
        names=names,
        comment=given.get("commentChar"),
        comment_rows=frozenset(given.get("commentRows", ())),
        null=given.get("nullSequence"),
    )


UNDECLARED = Dialect()
