"""What `validate` asks of a package. An error refuses it; a warning is legal but probably wrong.

A system that may only prove infeasible gets a warning: the solver has the last word on that.
"""

from __future__ import annotations

from islandplan.scenario.checks import consumers, generators, grid, names, sizing, stores
from islandplan.scenario.tables.merged import Merged


def check_rows(merged: Merged) -> None:
    """The rules between the cells of a row, and between rows."""
    for module in (names, sizing, generators, stores, grid, consumers):
        module.check(merged)
