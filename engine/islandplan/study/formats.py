"""Tables as text for a terminal or a document, in which every name stays the text that it is."""

from __future__ import annotations

import json
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from islandplan.results.system_json import plain
from islandplan.results.table_files import as_text, csv_text
from islandplan.system.errors import WrongUsage

FORMATS = ("table", "markdown", "latex", "csv", "json")
_NARROWEST_HEADING = 9
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKDOWN = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {c: f"\\{c}" for c in "\\`*[]|$"}
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    # At the start of a row, LaTeX would take these for an argument of the line break before.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_SIZE_WORDS = {
    "charge_power_kw": "charging",
    "tank_m3": "tank",
    "tank_kwh": "tank",
    "electrolyser_kw": "electrolyser",
    "fuel_cell_kw": "fuel cell",
    "pv_kw": "PV",
    "battery_kwh": "battery",
    "import_kw": "import",
    "export_kw": "export",
    "points": "points",
    "built": "built",
}


@dataclass(frozen=True)
class Grid:
    """Cells that are ready to be shown."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]  # by column; these are aligned to the right


class Column(NamedTuple):
    heading: str
    cells: Sequence[str]
    numeric: bool = True

    def narrowed(self) -> Column:
        """With its heading broken into lines that are no wider than its cells."""
        room = max(_NARROWEST_HEADING, *map(len, self.cells))
        parts = (textwrap.wrap(p, room, break_long_words=False) for p in self.heading.split("\n"))
        return self._replace(heading="\n".join(line for part in parts for line in part))


def check_format(name: str, choices: Sequence[str] = FORMATS) -> None:
    if name not in choices:
        raise WrongUsage(f"There is no --format {name}. Choose one of {', '.join(choices)}.")


def number(value: float | None, *, signed: bool = False) -> str:
    """Whole above 100, and else to about three figures."""
    if value is None or math.isnan(value):
        return ""
    size = abs(value)
    if size < 5e-5:
        return "0"
    decimals = 0 if size >= 100 else min(4, 2 - math.floor(math.log10(size)))
    text = f"{value:{'+' if signed else ''},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    if share is None or math.isnan(share):
        return ""
    while decimals < 3 and round(share * 100, decimals) == 100 and share < 1 - 1e-5:
        decimals += 1  # 100 % is a claim
    value = round(share * 100, decimals) + 0.0
    return f"{value:{'+' if signed and value else ''},.{decimals}f} %"


def size_word(quantity: str) -> str:
    """What a size is of, where its unit does not tell."""
    return _SIZE_WORDS.get(quantity, "")


def size_name(name: str, quantity: str) -> str:
    return f"{name} {size_word(quantity)}".rstrip()


def one_line(text: str) -> str:
    return _CONTROLS.sub(lambda found: ascii(found.group())[1:-1], text)


def escaped(text: str, format: str) -> str:
    text = one_line(text)
    if format == "latex":
        return "".join(_LATEX.get(character, character) for character in text)
    if format == "markdown":
        text = "".join(_MARKDOWN.get(character, character) for character in text)
        # An underscore inside a word marks nothing up, and most names have one.
        return re.sub(r"(?<![^\W_])_|_(?![^\W_])|~", r"\\\g<0>", text)
    return text


def grid_text(grid: Grid, format: str) -> str:
    """A header may have several lines, which only the terminal keeps apart."""
    from tabulate import tabulate  # `solve` needs only this module's numbers

    joint = "\n" if format == "table" else " "
    header = [joint.join(escaped(line, format) for line in h.split("\n")) for h in grid.header]
    if format == "table":  # short headers sit on the rule
        height = max(name.count("\n") for name in header)
        header = ["\u2800\n" * (height - name.count("\n")) + name for name in header]
    rows = [[escaped(cell, format) for cell in row] for row in grid.rows]
    text = tabulate(
        rows,
        [name.strip() for name in header],
        tablefmt={"table": "simple", "markdown": "pipe", "latex": "latex_raw"}[format],
        colalign=["right" if right else "left" for right in grid.numeric] if rows else None,
        disable_numparse=True,
    )
    return "\n".join(line.rstrip() for line in text.replace("\u2800", " ").split("\n"))


def columns_text(columns: Iterable[Column], format: str) -> str:
    header, cells, numeric = zip(*columns, strict=True)
    return grid_text(Grid(header, list(zip(*cells, strict=True)), numeric), format)


def paragraphs(lines: Iterable[str], format: str, width: int) -> str:
    if format == "table":
        wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(wrapper.fill(one_line(line)) for line in lines)
    return "\n\n".join(escaped(line, format) for line in lines)


def table_text(table: pd.DataFrame, format: str, width: int | None = None) -> str:
    """Any table in any format. CSV and JSON keep every digit.

    In a terminal, a table that is too wide is turned on its side if that is narrower.
    """
    check_format(format)
    header = [str(name) for name in table.columns]
    rows = [[_missing_as_none(cell) for cell in row] for row in table.itertuples(index=False)]
    if format == "csv":
        return csv_text(header, rows)
    if format == "json":
        return json_text([dict(zip(header, row, strict=True)) for row in rows])
    numeric = [
        all(row[k] is None or _is_number(row[k]) for row in rows) for k in range(len(header))
    ]
    columns = [_column_text([row[k] for row in rows]) for k in range(len(header))]
    cells = list(zip(*columns, strict=True))
    text = grid_text(Grid([one_line(name) for name in header], cells, numeric), format)
    if format == "table" and width and widest(text) > width and 0 < len(rows) < len(header):
        first, *others = ([name, *column] for name, column in zip(header, columns, strict=True))
        turned = Grid([one_line(cell) for cell in first], others, [False] + [True] * len(rows))
        return min(text, grid_text(turned, format), key=widest)
    return text


def widest(text: str) -> int:
    return max(map(len, text.split("\n")))


def json_text(data: Any) -> str:
    return json.dumps(plain(data), indent=2, allow_nan=False, default=_json_value)


def _json_value(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _missing_as_none(cell: Any) -> Any:
    return None if pd.api.types.is_scalar(cell) and pd.isna(cell) else cell


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def _column_text(cells: list[Any]) -> list[str]:
    """Fractions to as many decimals as the column needs, so that the points line up."""
    values = [abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    if not values:
        return [as_text(cell) for cell in cells]
    largest, smallest = max(values), min((v for v in values if v >= 5e-7), default=1.0)
    enough = max(5 - math.floor(math.log10(largest or 1)), -math.floor(math.log10(smallest)))
    most = min(6, max(2, enough))
    decimals = next(
        places
        for places in range(most + 1)
        if all(round(v, places) == round(v, most) for v in values)
    )
    return [
        f"{round(cell, decimals) + 0.0:,.{decimals}f}" if isinstance(cell, float) else as_text(cell)
        for cell in cells
    ]
