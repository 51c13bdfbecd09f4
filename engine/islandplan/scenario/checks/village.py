"""Appliances, the loads that they name, and the costs that do not depend on the plant."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import require_lifetime
from islandplan.scenario.tables.merged import Merged
from islandplan.system.village import read_days, read_months, read_windows

_READERS: dict[str, Callable[[str | None], Any]] = {
    "windows": read_windows,
    "days": read_days,
    "months": read_months,
}


def check(merged: Merged) -> None:
    seen: dict[tuple[str, str], Row] = {}
    for row in merged.rows("appliances"):
        _check_appliance(row)
        if row["load"] and (first := seen.setdefault((row["load"], row.name), row)) is not row:
            message = f"{quoted(row['load'])} has a {quoted(row.name)} in {first.origin} too."
            row.error("name", f"{message} Rename this row, or spell its load alike.")
    surveyed = {load for load, _ in seen}
    is_unsure = "appliances" in merged.incomplete
    is_unsure |= any("load" in row.broken for row in merged.rows("appliances"))
    for row in merged.rows("loads"):
        if row["profile"] and row.name in surveyed:
            message = f"{quoted(row.name)} has a profile and appliances, and the two are added up."
            row.warn("profile", f"{message} If they are the same load, remove one of them.")
        elif not (row["profile"] or row.name in surveyed or is_unsure):
            message = f"{quoted(row.name)} has no profile, and no row of appliances names it."
            row.error("profile", f"{message} Name a series here, or list its appliances.")
    for row in merged.rows("other_costs"):
        require_lifetime(row, "capex" if row["capex"] else "capex_per_connection")
        if not merged.tables["loads"]:
            for column in filter(row.given, ("capex_per_connection", "cost_per_connection_year")):
                row.error(column, "There is no loads table. Add one, and give its connections.")


def _check_appliance(row: Row) -> None:
    for column, read in _READERS.items():
        try:
            read(row[column])
        except ValueError as fault:
            row.refuse(column, f"{quoted(row[column])} cannot be used. {fault}")
    if row["power_w"] and row["power_w"] < 0.5:
        message = f"{figure(row['power_w'])} W is very little. If it is in kW, multiply by 1,000."
        row.warn("power_w", message)
    if not row["hours_per_day"]:
        return
    lengths, minutes = [n for _, n in read_windows(row["windows"])], 60 * row["hours_per_day"]
    if minutes > sum(lengths) + 0.5:  # 0.17 h is meant to be ten minutes
        row.error(
            ("hours_per_day", "windows"),
            f"{figure(row['hours_per_day'])} hours of use do not fit into windows of "
            f"{figure(sum(lengths) / 60)} hours. Widen the windows, or lower hours_per_day.",
        )
    if "min_use_minutes" not in row.cells:
        return
    if (least := row["min_use_minutes"]) > minutes + 0.5:
        row.error(
            ("min_use_minutes", "hours_per_day"),
            f"A use of {least} minutes is longer than the {figure(minutes)} minutes of a whole "
            "day. Lower it. For what is not used every day, give a use_share.",
        )
    elif least > min(lengths):
        row.error(
            ("min_use_minutes", "windows"),
            f"A use of {least} minutes does not fit into the window of {min(lengths)} minutes. "
            "Lower it, or widen that window.",
        )
