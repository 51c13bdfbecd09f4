"""What `import` and `synth` read from their flags, and print of the series that they add."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import typer

from islandplan.system.errors import Problem, WrongUsage
from islandplan_cli import terminal

if TYPE_CHECKING:
    from islandplan.authoring.series_figures import Figures

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
Text = str | None
Texts = list[str] | None
Number = float | None


def flag(name: str, metavar: str | None, about: str) -> Any:
    return typer.Option(name, metavar=metavar, help=about, show_default=False)


def length_s(text: str | None, name: str, least_s: float = 60) -> float | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*(s|min|m|h|d)\s*", text.lower())
    seconds = float(found[1]) * _SECONDS[found[2]] if found else 0.0
    if not least_s <= seconds <= 86400 or seconds % least_s:
        raise WrongUsage(f"{name} is {text}, but must be a length such as 10min or 1h, up to 1d.")
    return seconds


def given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def say(text: str, indent: str = "") -> None:
    hanging = indent + "  "
    width = terminal.out().width
    terminal.write(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=hanging))


def show_figures(series: Iterable[Figures]) -> None:
    from islandplan.study.formats import Grid, grid_text, number

    rows = [
        [
            one.name,
            one.unit,
            *map(number, (one.mean, one.lowest, one.peak)),
            one.peak_time,
            f"{number(one.total_per_year)} {one.total_unit or ''}",
        ]
        for one in series
    ]
    header = ["series", "unit", "mean", "lowest", "peak", "at", "total a year"]
    numeric = [False, False, True, True, True, False, False]
    terminal.write(f"\n{grid_text(Grid(header, rows, numeric), 'table')}\n\n")


def show_doubts(warnings: Iterable[str], problems: Iterable[Problem]) -> None:
    """The package's own errors did not stop the change, and so are only pointed out."""
    for warning in warnings:
        terminal.warn(warning)
    for problem in problems:
        terminal.warn(f"Still to mend: {problem}" if problem.severity == "error" else problem)
