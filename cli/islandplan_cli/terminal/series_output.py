"""What `import` and `synth` print of the series that they add."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from islandplan.system.errors import Problem
from islandplan_cli import terminal

if TYPE_CHECKING:
    from islandplan.authoring.series_figures import Figures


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
    terminal.warn(*warnings)
    for problem in problems:
        terminal.warn(f"Still to mend: {problem}" if problem.severity == "error" else problem)
