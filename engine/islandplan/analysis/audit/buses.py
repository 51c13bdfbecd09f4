"""Power balances at every bus, and no flow or level is negative."""

from __future__ import annotations

import numpy as np

from islandplan.analysis.audit.completeness import quantities
from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.operation import Operation
from islandplan.system.grid import Bus
from islandplan.system.horizon import Series

# By table, the columns that give to the bus (+1) and take from it (-1).
SIGNS = {
    "generators": {"output_kw": 1},
    "storage": {"discharge_kw": 1, "charge_kw": -1},
    "desalination": {"draw_kw": -1},
    "hydrogen": {"fuel_cell_kw": 1, "electrolyser_kw": -1},
    "interconnectors": {"import_kw": 1, "export_kw": -1},
    "converters": {"input_kw": -1},
    "vehicles": {"charge_kw": -1},
    "demand_response": {"reduced_kw": 1, "shed_kw": 1, "increased_kw": -1},
}


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    settings = operation.system.settings
    _signs(inspection)
    for converter in operation.system.converters:
        capacity_kw = operation.size_by_step(converter, "capacity_kw")
        excess_kw = operation.column(converter, "input_kw") - capacity_kw
        inspection.limit(converter.name, "takes more than its capacity", excess_kw)
    for bus in operation.system.buses:
        unserved_kw = operation.column(bus, "unserved_kw")
        mismatch_kw = np.abs(_surplus_kw(operation, bus))
        inspection.limit(bus.name, "supply and demand differ", mismatch_kw)
        excess_kw = unserved_kw - _sheddable_kw(operation, bus)
        inspection.limit(bus.name, "load not served is above the load", excess_kw)
        if settings.unserved_cost_per_kwh is None and bus.unserved_cost_per_kwh is None:
            inspection.limit(bus.name, "load is not served, which is forbidden,", unserved_kw)
        if settings.dump_cost_per_kwh is None and operation.system.is_electric(bus.name):
            dumped_kw = operation.column(bus, "dumped_kw")
            inspection.limit(bus.name, "power is dumped, which is forbidden,", dumped_kw)


def _signs(inspection: Inspection) -> None:
    operation = inspection.operation
    for part in operation.system.components():
        for quantity in quantities(operation.system, part):
            subject, values = f"{part.name}.{quantity}", operation.column(part, quantity)
            if quantity == "on":
                distance = np.minimum(np.abs(values), np.abs(values - 1))
                inspection.limit(subject, "state misses 0 or 1", distance, "", 1e-5)
            elif quantity.endswith("_kw") and quantity != "flow_kw":
                inspection.limit(subject, "power is negative", -values)


def _surplus_kw(operation: Operation, bus: Bus) -> Series:
    system = operation.system
    return (
        operation.add_up(
            sign * operation.column(part, quantity)
            for table, signs in SIGNS.items()
            for part in getattr(system, table)
            if part.bus == bus.name
            for quantity, sign in signs.items()
        )
        + operation.over_lines_kw(bus.name)
        + operation.add_up(power_kw for *_, power_kw in operation.arriving_kw(bus.name))
        + operation.column(bus, "unserved_kw")
        - operation.column(bus, "dumped_kw")
        - system.bus_load_kw(bus.name)
    )


def _sheddable_kw(operation: Operation, bus: Bus) -> Series:
    system = operation.system
    fleets = (f for f in system.vehicles if f.bus == bus.name and f.charging == "fixed")
    responses = [response for response in system.demand_response if response.bus == bus.name]
    return (
        system.bus_load_kw(bus.name)
        + operation.total(fleets, "charge_kw")
        - operation.total(responses, "reduced_kw")
        - operation.total(responses, "shed_kw")
    )
