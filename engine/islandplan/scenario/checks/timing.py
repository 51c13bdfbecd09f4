"""Rows whose periods, windows and days do not fit the steps of the horizon."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.series.equal_steps import shown
from islandplan.scenario.tables.merged import Merged
from islandplan.system import reshape
from islandplan.system.demand import Fleet
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import whole_steps
from islandplan.system.island import System


def check(system: System, merged: Merged) -> None:
    with suppress(InvalidInput):  # a life that cannot be laid out is refused already
        life = reshape.over_project_life(replace(system, series={}))
        for row in merged.rows("generators"):
            _check_periods(life, row)
    for fleet in system.vehicles:
        _check_charging(system, fleet, merged.tables["vehicles"][fleet.name])
    for charger in system.chargers:
        if not any(fleet.bus == charger.bus for fleet in system.vehicles):
            message = f"No vehicles are at the bus {quoted(charger.bus)} to use these points."
            merged.tables["chargers"][charger.name].warn("bus", f"{message} Check the bus.")
    for row in merged.rows("demand_response"):
        if row["window_h"] and whole_steps(row["window_h"], system.horizon.step_h) < 2:
            message = f"A window of {row['window_h']:g} h holds one step, so no load can move."
            row.warn("window_h", f"{message} Lengthen it.")


def _check_periods(system: System, row: Row) -> None:
    horizon = system.horizon
    span = "the series" if horizon.life_rate is None else "the project's life"
    for column in ("must_run_periods", "maintenance_periods"):
        for start, end in row[column]:
            if end <= horizon.start or start >= horizon.end:
                row.warn(
                    column,
                    f"The period from {shown(start)} is outside {span}, which runs from "
                    f"{shown(horizon.start)} to {shown(horizon.end)}. Check its year.",
                )
                break
    if row["must_run_periods"] and row["maintenance_periods"]:
        both = system.within(row["must_run_periods"]) & system.within(row["maintenance_periods"])
        if both.any():
            row.warn(
                ("must_run_periods", "maintenance_periods"),
                f"At {shown(horizon.times[both.argmax()])} it must run and is in "
                "maintenance. It will be out: shorten one of the periods if that is not meant.",
            )


def _check_charging(system: System, fleet: Fleet, row: Row) -> None:
    horizon = system.horizon
    wanted = np.bincount(horizon.day, system.values(fleet.count)) * fleet.kwh_per_day / 24.0
    plugged_in = np.bincount(horizon.day, system.plugged_in(fleet))
    unplugged = (wanted > 0) & (plugged_in == 0)
    too_slow = wanted > plugged_in * fleet.charge_kw * (1 + 1e-9)
    if too_slow.any():
        # The series may begin or end within a day, at hours when most of them are away.
        whole = np.bincount(horizon.day) * horizon.step_h >= 23
        whole[1:-1] = True
        faults = (unplugged & whole, too_slow & whole, unplugged, too_slow)
        day = next(days for days in faults if days.any()).argmax()
        date = f"{horizon.times[np.argmax(horizon.day == day)]:%Y-%m-%d}"
        if not unplugged[day]:
            # Fixed charging would draw it all the same; shiftable charging has no plan.
            (row.error if whole[day] and fleet.charging == "fixed" else row.warn)(
                ("charge_kw", "presence", "kwh_per_day"),
                f"On {date} the vehicles are not plugged in long enough to draw "
                f"{figure(fleet.kwh_per_day)} kWh at {figure(fleet.charge_kw)} kW. Raise charge_kw "
                "or presence.",
            )
        else:
            (row.error if whole[day] else row.warn)(
                "presence",
                f"No vehicle of {quoted(fleet.name)} is plugged in on {date}, so that day's energy "
                "cannot be drawn. Give some presence on each day.",
            )
    asks_for_points = fleet.public_share or fleet.density_per_km2
    if asks_for_points and not any(charger.bus == fleet.bus for charger in system.chargers):
        column = "public_share" if fleet.public_share else "density_per_km2"
        message = f"{column} has no effect: there are no chargers at the bus {quoted(fleet.bus)}."
        row.warn(column, f"{message} Add a row to the chargers table.")
