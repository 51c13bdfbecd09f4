"""Generators and their fuels."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from islandplan.scenario import limits
from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.checks.sizing import most, require_order, warn_if_nothing
from islandplan.scenario.tables.merged import Merged
from islandplan.system.parts import DEFAULT_BUS

_FUEL_TERMS = ("fuel_per_kwh", "fuel_no_load_per_h")
_MAKE_A_UNIT = (
    "min_load",
    "no_load_cost_per_h",
    "running_cost_per_h",
    "fuel_no_load_per_h",
    "fuel_curve",
    "inertia_s",
    "start_cost",
    "cold_start_cost",
    "stop_cost",
    "min_up_h",
    "min_down_h",
    "lifetime_running_h",
)
_RULE_OUT_PRIORITY = (
    "fuel",
    "ramp_up_kw_per_h",
    "ramp_down_kw_per_h",
    "min_output_kwh_per_year",
    "max_output_kwh_per_year",
)
_SAME_LOAD = 5e-4  # 0.333 on a data sheet is a third


def check(merged: Merged) -> None:
    burnt = {row["fuel"] for row in merged.rows("generators")}
    for fuel in merged.rows("fuels"):
        require_order(fuel, "min_use_per_year", "max_use_per_year")
        if fuel["min_use_per_year"] and fuel.name not in burnt and not merged.incomplete:
            message = f"No generator burns {quoted(fuel.name)}, so its minimum cannot be met."
            fuel.warn("min_use_per_year", f"{message} Name it in a generator's `fuel`.")
    _warn_of_idle_priorities(merged)
    engines = 0.0
    for row in merged.rows("generators"):
        warn_if_nothing(row, "capacity_kw", "it gives nothing")
        require_order(row, "min_output_kwh_per_year", "max_output_kwh_per_year")
        _check_fuel(row)
        _check_starts(row)
        reason = next((column for column in _MAKE_A_UNIT if row[column]), None)
        _check_curtailment(row, reason)
        if reason:
            engines += _check_unit_size(row, reason)
        elif row["initial_status_h"] and not row.broken:
            message = f"initial_status_h has no effect: {quoted(row.name)} is never on or off."
            row.warn("initial_status_h", f"{message} Give it a min_load, or leave this blank.")
        if row["start_minutes"] is not None and not reason and not row.broken:
            remedy = (
                "a min_load: without one it offers all its spare capacity at any time. Give it."
            )
            row.needs("start_minutes", "min_load", remedy)
        if engines > limits.MAX_COMPONENTS:
            row.error(
                ("unit_kw", "max_capacity_kw", "capacity_kw"),
                f"With this row there are {figure(engines)} engines, above the limit of "
                f"{limits.MAX_COMPONENTS:,}. Raise unit_kw, or lower the capacity.",
            )
            engines = 0.0


def _check_fuel(row: Row) -> None:
    terms = [column for column in (*_FUEL_TERMS, "fuel_curve") if row[column]]
    if terms and not row["fuel"]:
        row.needs(terms[0], "fuel", "a fuel. Name a row of the fuels table in `fuel`.")
    if row["fuel"] and not any(column in row.cells for column in (*_FUEL_TERMS, "fuel_curve")):
        row.warn(
            ("fuel", *_FUEL_TERMS, "fuel_curve"),
            f"{quoted(row.name)} burns none of its fuel {quoted(row['fuel'])}, so it pays for "
            "none. Give fuel_per_kwh or a fuel_curve.",
        )
    if not row["fuel_curve"]:
        return
    for term in _FUEL_TERMS:
        if row[term]:
            row.error(
                ("fuel_curve", term),
                f"fuel_curve and {term} ({figure(row[term])}) exclude each other. Keep one; in a "
                "variant, `default` clears the other.",
            )
    if fault := _curve_fault(row["fuel_curve"]):
        row.refuse("fuel_curve", fault)
    else:
        _fit_curve(row)


def _curve_fault(curve: tuple[tuple[float, float], ...]) -> str | None:
    loads, rates = zip(*curve, strict=True)
    if len(curve) < 2:
        return "A curve needs two points or more, from min_load to 1. Add the others."
    for load in loads:
        if not 0 <= load <= 1:
            return f"The load {figure(load)} is not a share from 0 to 1. Write 0.5 for half load."
    for rate in rates:
        if not 0 <= rate <= limits.MAX_MAGNITUDE:
            return f"The fuel per hour {figure(rate)} is out of range. Write 0 or more."
    for before, load in pairwise(loads):
        if load <= before:
            return f"The load {load:g} follows {before:g}. List each load once, in rising order."
    if loads[-1] != 1:
        return f"The curve ends at a load of {loads[-1]:g}. Add the point for full load, 1."
    return None


def _fit_curve(row: Row) -> None:
    """Begin it at `min_load` exactly: a data sheet may go lower than the engine is run."""
    curve, min_load = row["fuel_curve"], row["min_load"]
    loads, rates = zip(*curve, strict=True)
    columns = ("fuel_curve", "min_load")
    if loads[0] > min_load + _SAME_LOAD:
        row.error(
            columns,
            f"The curve begins at a load of {loads[0]:g}, above the min_load of {min_load:g}. Set "
            f"min_load to {loads[0]:g}, or add a point for {min_load:g}.",
        )
    elif min_load == 1:
        message = "At a min_load of 1 there is no curve to follow. Give fuel_no_load_per_h instead."
        row.error(columns, message)
    else:
        later = (point for point in curve[1:] if point[0] > min_load)
        row.amend("fuel_curve", ((min_load, float(np.interp(min_load, loads, rates))), *later))
    if any(rate < before for before, rate in pairwise(rates)):
        message = "The fuel falls as the load rises. Give fuel per hour, not per kWh."
        row.warn("fuel_curve", message)


def _check_starts(row: Row) -> None:
    cold = row["cold_start_cost"]
    if cold is not None and cold < row["start_cost"]:
        row.warn(
            ("cold_start_cost", "start_cost"),
            f"cold_start_cost ({figure(cold)}) is below start_cost ({figure(row['start_cost'])}). "
            "It replaces start_cost and is not added to it: raise it, or leave it blank.",
        )
    if row["cold_start_after_h"] and "cold_start_cost" not in row.cells:
        message = "cold_start_after_h has no effect without a cold_start_cost. Give that too."
        row.warn(("cold_start_after_h", "cold_start_cost"), message)
    if row["initial_status_h"] == 0:
        message = "0 is neither on nor off. Write the hours on (8) or off (-8), or leave it blank."
        row.refuse("initial_status_h", message)


def _check_curtailment(row: Row, unit_by: str | None) -> None:
    for column in ("curtailment_cost_per_kwh", "curtailment_priority"):
        if row[column] and unit_by:
            row.error(
                (column, unit_by),
                f"{column} cannot be modelled for a generator that is switched on and off, which "
                f"{unit_by} makes it. Leave one of them blank.",
            )
    other = next((column for column in _RULE_OUT_PRIORITY if row.given(column)), None)
    if row["curtailment_priority"] and other and not unit_by:
        row.error(
            ("curtailment_priority", other),
            f"curtailment_priority cannot order a plant that has {other}. Leave it blank, and give "
            "curtailment_cost_per_kwh instead.",
        )


def _warn_of_idle_priorities(merged: Merged) -> None:
    first_bus = next((bus.name for bus in merged.rows("buses")), DEFAULT_BUS)
    alike: dict[tuple[str, float], list[Row]] = defaultdict(list)
    for row in merged.rows("generators"):
        if not any(row[column] for column in _MAKE_A_UNIT):
            net_cost = row["variable_cost_per_kwh"] - row["curtailment_cost_per_kwh"]
            alike[row["bus"] or first_bus, round(net_cost, 9)].append(row)
    switched_off = any(not row["enabled"] for row in merged.tables["generators"].values())
    for row, *others in alike.values():
        if row["curtailment_priority"] and not (
            others or switched_off or merged.tables["prosumers"]
        ):
            row.warn(
                "curtailment_priority",
                "curtailment_priority has no effect: it orders plants of equal cost at one bus, "
                "and there is no other. To spare this plant, give curtailment_cost_per_kwh.",
            )


def _check_unit_size(row: Row, unit_by: str) -> float:
    """Returns the number of engines that the row stands for."""
    existing, unit_kw = row["capacity_kw"], row["unit_kw"]
    why = f"{quoted(row.name)} has {unit_by}, so it is a unit that is added whole or not at all"
    if row["max_capacity_kw"] == math.inf:
        row.error(
            ("max_capacity_kw", unit_by),
            f"{why}, and inf is no size. Give the engine's size; for several, give unit_kw too.",
        )
        return 0.0
    if not unit_kw:
        if existing and most(row, "capacity_kw") > existing:
            row.error(
                ("max_capacity_kw", "capacity_kw", unit_by, "unit_kw"),
                f"{why}: it cannot grow from {figure(existing)} to {figure(row['max_capacity_kw'])}"
                " kW. Give unit_kw to add engines like it, or put the new one in a row of its own.",
            )
        return 1.0
    count = existing / unit_kw
    if count <= limits.MAX_COMPONENTS and not math.isclose(count, round(count), rel_tol=1e-9):
        row.error(
            ("capacity_kw", "unit_kw"),
            f"capacity_kw ({figure(existing)}) is not a whole number of engines of "
            f"{figure(unit_kw)} kW. Correct it, or give engines of another size their own row.",
        )
    return most(row, "capacity_kw") / unit_kw
