"""Breakdowns and repairs."""

from __future__ import annotations

from islandplan.scenario.cells.origins import quoted
from islandplan.scenario.tables.merged import Merged

_SUSPECT_RATE = 0.5


def check(merged: Merged) -> None:
    for row in (row for row in merged.rows() if "repair_h" in row.fields):
        rate = row["forced_outage_rate"]
        if rate and not row["repair_h"]:
            remedy = "repair_h, the mean hours that a repair takes. Give that too, such as 48."
            row.needs("forced_outage_rate", "repair_h", remedy)
        if row["repair_h"] and "forced_outage_rate" not in row.cells:
            row.warn(
                ("repair_h", "forced_outage_rate"),
                "repair_h has no effect without forced_outage_rate. Give that too, such as 0.05.",
            )
        if rate > _SUSPECT_RATE:
            row.warn(
                "forced_outage_rate",
                f"{quoted(row.name)} is broken {rate * 100:g} % of the time. If that is its "
                f"availability, write {1 - rate:.3g}.",
            )
