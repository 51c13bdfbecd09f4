"""A README's table: the runs that fill it, its text, and its place between two markers."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass

from islandplan.study.wording import gap_text
from tests.examples.readmes.runs import EXAMPLES, Run

MARKED = re.compile(r"<!-- make examples: (\S+) ?(\w*) -->\n(.*?)<!-- end -->", re.DOTALL)
NOTABLE_DIFFERENCE = 0.1


@dataclass(frozen=True)
class Column:
    heading: str
    figure: Callable  # of the row's results; a number, text, or None where there is none
    decimals: int = 0
    against: Run | None = None  # whose results the figure is given too


@dataclass(frozen=True)
class Row:
    label: str  # may span several cells, with " | " between them
    run: Run
    published: tuple = ()  # by column, with None where the study gives none
    arguments: tuple = ()  # for each column's figure, such as a year


@dataclass(frozen=True)
class Table:
    name: str
    labels: str  # the headings over the rows' labels
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]

    @property
    def runs(self):
        return [row.run for row in self.rows] + [c.against for c in self.columns if c.against]

    @property
    def stamp(self):
        """Changes with whatever the table is made of, except the code."""
        made_of = [self.header, [(r.label, r.published) for r in self.rows]]
        made_of += [run.key for run in self.runs]
        return hashlib.sha256(repr(made_of).encode()).hexdigest()[:8]

    @property
    def header(self):
        return _line([self.labels, *(column.heading for column in self.columns)])

    def text(self, results):
        """`results` are by the key of their run."""
        lines = [self.header, "|---" * len(self.labels.split(" | ")) + "|--:" * len(self.columns)]
        lines[-1] += "|"
        for row in self.rows:
            cells = [row.label]
            for column, published in zip(
                self.columns, row.published or [None] * len(self.columns), strict=True
            ):
                given = [results[run.key] for run in (row.run, column.against) if run]
                cells.append(
                    cell(column.figure(*given, *row.arguments), column.decimals, published)
                )
            lines.append(_line(cells))
        gaps = (results[run.key].summary["gap"] for run in self.runs)
        if (widest := max((gap for gap in gaps if gap is not None), default=None)) is None:
            return "\n".join([*lines, ""])
        return "\n".join([*lines, "", f"Widest proved gap: {gap_text(widest)}.", ""])


def cell(ours, decimals, published=None):
    """Ours, then the published figure in brackets; bold where they differ by over a tenth."""
    if ours is None or isinstance(ours, str):
        return ours or ""
    shown = round(ours, decimals) + 0.0
    text = f"{shown:,.{decimals}f}".replace("-", "−")
    if published is None:
        return text
    bold = "**" if abs(shown - published) > NOTABLE_DIFFERENCE * abs(published) else ""
    return f"{bold}{text}{bold} ({published:,g})"


def _line(cells):
    return f"| {' | '.join(cells)} |"


def readme(example):
    return EXAMPLES / example / "README.md"


def marked(text):
    """The stamp and text of each table, by its name."""
    return {name: (stamp, body) for name, stamp, body in MARKED.findall(text)}


def rewritten(text, tables, results):
    by_name = {table.name: table for table in tables}

    def filled(found):
        table = by_name[found[1]]
        return (
            f"<!-- make examples: {table.name} {table.stamp} -->\n{table.text(results)}<!-- end -->"
        )

    return MARKED.sub(filled, text)
