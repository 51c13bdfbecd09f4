"""A row of a table, or the settings, as cells that remember where they were written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from islandplan.scenario.cells.origins import Findings, Origin
from islandplan.system.component import Component
from islandplan.system.fields import Field
from islandplan.system.island import TABLES

Columns = str | Sequence[str]


def key_of(name: str, load: str | None) -> str:
    """What tells a row from the others of its table. An appliance goes by its load too."""
    return f"{load}/{name}" if load else name


@dataclass(frozen=True)
class Cell:
    value: Any
    origin: Origin
    factor: float = 1.0  # on the series that it names
    exponent: int = 0  # the power of ten from its header's unit to kW
    folder: Path | None = None  # what a path is relative to


@dataclass(eq=False)
class Row:
    table: str
    fields: Mapping[str, Field]
    origin: Origin
    findings: Findings
    cells: dict[str, Cell] = field(default_factory=dict)
    own: dict[str, str] = field(default_factory=dict)  # `notes` and `x_` columns
    # Columns already reported. Nothing more is said of them, so one fault gives one message.
    broken: set[str] = field(default_factory=set)

    def __getitem__(self, column: str) -> Any:
        return self.cells[column].value if column in self.cells else self.fields[column].default

    @property
    def name(self) -> str:
        return self["name"]

    @property
    def key(self) -> str:
        return key_of(self.name, self["load"] if self.table == "appliances" else None)

    def component(self) -> Component:
        """The row as the system holds it, with the default in place of any faulty cell."""
        return TABLES[self.table](**{c: self[c] for c in self.fields if c != "enabled"})

    def given(self, column: str) -> bool:
        """Whether it differs from its default."""
        return self[column] != self.fields[column].default

    def put(self, column: str, cell: Cell) -> None:
        self.cells[column] = cell
        self.broken.discard(column)

    def amend(self, column: str, value: Any) -> None:
        self.cells[column] = replace(self.cells[column], value=value)

    def give_up(self, column: str) -> None:
        self.cells.pop(column, None)
        self.broken.add(column)

    def refuse(self, column: str, message: str) -> None:
        """Report a value that cannot be used at all."""
        self.error(column, message)
        self.give_up(column)

    def error(self, columns: Columns, message: str) -> None:
        """Report a fault in the first column, which the others have a part in."""
        if origin := self.blame(columns):
            self.findings.error(origin, message)

    def warn(self, columns: Columns, message: str) -> None:
        if origin := self.blame(columns):
            self.findings.warn(origin, message)

    def needs(self, column: str, other: str, remedy: str, *, within: Row | None = None) -> None:
        """Report a value that does nothing for want of another.

        Where a variant or an override has since taken the other away, it is merely idle.
        """
        owner = within or self
        if column not in self.cells or other in owner.broken:
            return
        origin, removal = self.cells[column].origin, owner.cells.get(other)
        idle = removal is not None and removal.origin.rank > origin.rank
        report = self.findings.warn if idle else self.findings.error
        value = self[column]
        found = f" ({value:g})" if isinstance(value, float) else ""
        report(origin, f"{column}{found} has no effect without {remedy}")

    def blame(self, columns: Columns) -> Origin | None:
        """Where the last of these columns to be changed was written."""
        columns = [columns] if isinstance(columns, str) else columns
        if self.broken.intersection(columns):
            return None
        unwritten = self.origin.at(columns[0])
        origins = [self.cells[c].origin if c in self.cells else unwritten for c in columns]
        return max(origins, key=lambda origin: origin.rank)
