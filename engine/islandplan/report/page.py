"""What a report is made of, and the one HTML file that it becomes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from islandplan.study.formats import one_line

Figure = dict[str, Any]  # as plotly.js takes it
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=[kMGT]Wh?\b)")


@dataclass(frozen=True)
class Text:
    text: str
    tone: str = "plain"  # or lead, alarm, note, item


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[tuple[str, str, str]]  # name, figure, unit or remark


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the columns after these hold numbers
    colours: Sequence[str | None] = ()  # a swatch for each row
    caption: str = ""
    has_total: bool = False  # the last row adds up the others


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    figure: Figure
    caption: str = ""
    half: bool = False  # it may share its row


Block = Text | Tiles | Table | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    logo: str = ""  # the picture itself, as an address


def sections(*parts: tuple[str, Iterable[Block]]) -> list[Section]:
    """Those that have anything in them."""
    return [Section(title, blocks) for title, given in parts if (blocks := list(given))]


def html(page: Page) -> str:
    here = files(__package__)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "shown": one_line}
    environment.filters["units_attached"] = partial(_BEFORE_UNIT.sub, "\N{NO-BREAK SPACE}")
    environment.globals["figure_json"] = _figure_json
    return environment.from_string((here / "page.html").read_text("utf-8")).render(
        page=page,
        version=version("islandplan"),
        style=(here / "page.css").read_text("utf-8"),
        script=(here / "page.js").read_text("utf-8"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )


def is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return b'<meta name="generator" content="islandplan ' in file.read(1000)


def _figure_json(figure: Figure) -> str:
    """Without a `<` in it, no name can end the script element that holds it."""
    text = json.dumps(_plain(figure), separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.15g}") if np.isfinite(value) else None
    return value
