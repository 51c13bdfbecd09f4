"""The balance of each carrier other than electricity, and what it would cost on its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from islandplan.analysis.costs import Ledger
from islandplan.analysis.operation import Operation, technology
from islandplan.analysis.tables import balance, flow_technology
from islandplan.system.component import Component
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series

_COLUMNS = ["carrier", "name", "technology", "side", "flow"]


def flows(operation: Operation, carrier: str) -> Iterator[tuple[Component, str, str, Series]]:
    """Each part's side of the carrier's balance, the name of its flow, and its kW."""
    system = operation.system
    own = system.of_carrier(carrier)
    for load in own.loads:
        yield load, "use", "load", system.load_kw(load)
    for part, side, flow, power_kw in balance(Operation(own, operation.plan)):
        yield part, side, "vented" if flow == "dumped" else flow, power_kw
    for bus in own.buses:
        for part, flow, power_kw in operation.arriving_kw(bus.name):
            yield part, "supply", flow, power_kw


def table(operation: Operation) -> pd.DataFrame:
    rows = [
        (
            carrier,
            part.row,
            technology(part) if flow == "vented" else flow_technology(part, flow),
            side,
            flow,
            operation.mean_year(power_kw),
        )
        for carrier in operation.system.other_carriers
        for part, side, flow, power_kw in flows(operation, carrier)
    ]
    each = pd.DataFrame(rows, columns=[*_COLUMNS, "kwh_per_year"])
    return each.groupby(_COLUMNS, sort=False, as_index=False)[["kwh_per_year"]].sum()


def figures(energy: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """From `table`."""
    found = {}
    for carrier, rows in energy.groupby("carrier", sort=False):
        kwh = rows.groupby("flow")["kwh_per_year"].sum()
        supply = rows.query("side == 'supply' and flow != 'unserved'").groupby("name", sort=False)
        found[str(carrier)] = {
            "served_kwh": float(kwh.get("load", 0.0) - kwh["unserved"]),
            "unserved_kwh": float(kwh["unserved"]),
            "vented_kwh": float(kwh["vented"]),
            "supplied_kwh": supply["kwh_per_year"].sum().to_dict(),
        }
    return found


def cost_from_boilers(operation: Operation, costs: Ledger) -> float | None:
    """A year of the other carriers from their own generators alone, the cheapest first.

    What they are too small for counts at the dearest one's price. Without any, there is no figure.
    """
    system, total = operation.system, 0.0
    for island in (buses for buses in system.islands if not system.is_electric(buses[0])):
        buses = [bus for bus in system.buses if bus.name in island]
        boilers = [g for g in system.generators if g.bus in island and g.rated_kw]
        left_kw = system.bus_load_kw(*island) - operation.total(buses, "unserved_kw")
        if not boilers and left_kw.max() > operation.tolerance_kw:
            return None
        prices = {boiler: _price_per_kwh(operation, boiler) for boiler in boilers}
        boilers.sort(key=lambda boiler: prices[boiler].mean())
        for boiler in boilers:
            is_last = boiler is boilers[-1]
            given_kw = left_kw if is_last else np.minimum(left_kw, operation.available_kw(boiler))
            total += float(operation.each_year(prices[boiler] * given_kw) @ operation.cost_weights)
            left_kw = left_kw - given_kw
        total += sum(
            entry.per_year
            for entry in costs.entries
            if entry.payer in buses or (entry.payer in boilers and entry.part != "operating")
        )
    return total


def _price_per_kwh(operation: Operation, boiler: Generator) -> Series:
    """At full load."""
    system, hourly = operation.system, boiler.no_load_cost_per_h + boiler.running_cost_per_h
    price = system.values(boiler.variable_cost_per_kwh + hourly / boiler.rated_kw)
    if not (fuel := system.fuel_of(boiler)):
        return price
    burnt = boiler.fuel_per_kwh + boiler.fuel_no_load_per_h / boiler.rated_kw
    if boiler.fuel_curve:
        burnt = max(boiler.fuel_curve)[1] / boiler.rated_kw
    co2_price = system.settings.co2_price_per_kg * fuel.co2_kg_per_unit
    return price + burnt * (system.fuel_price(fuel) + co2_price)
