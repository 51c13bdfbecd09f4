"""What has no memory: loads, cables, lines, and the balance of each bus."""

from __future__ import annotations

import numpy as np

from islandplan.operate.rules.merit import RUNG, UNSERVED, Merit, Rung
from islandplan.operate.rules.step import Step
from islandplan.system.grid import Bus, Line
from islandplan.system.stores import Storage


def add_grid(step: Step, merit: Merit) -> None:
    _cables(step, merit)
    _lines(step)
    _homes(step)
    for bus in step.system.buses:
        _balance(step, merit, bus)


def _cables(step: Step, merit: Merit) -> None:
    system = step.system
    for cable in system.interconnectors:
        usable, arriving = system.values(cable.availability), 1.0 - cable.loss_share
        co2_cost = system.settings.co2_price_per_kg * system.values(cable.co2_kg_per_kwh)
        cost = (system.import_price(cable) + co2_cost) / arriving
        worth = system.export_price(cable) * arriving
        inward = step.column(0.0, usable * cable.import_kw, merit.supply(cable, Rung.ENGINE, cost))
        outward = step.column(0.0, usable * cable.export_kw, merit.use(cable, Rung.EXPORT, worth))
        step.report(cable, "import_kw", inward)
        step.report(cable, "export_kw", outward)
        step.to_bus[cable.bus] += [(inward, 1.0), (outward, -1.0)]
        step.either.append((inward, outward))
    for buses in system.islands:
        if green := system.green_cables(buses):
            plants = [g for g in system.generators if g.bus in buses]
            renewable = [(step.of(g, "output_kw"), system.renewable_share(g)) for g in plants]
            renewable += [(_from_river(step, store), 1.0) for store in system.rivers(buses)]
            step.not_negative(renewable + step.terms(green, "export_kw", -1.0))


def _from_river(step: Step, store: Storage) -> int:
    """A rule exports only what would spill, so the water of this step is all that it needs."""
    discharge, out_of = step.of(store, "discharge_kw"), store.discharge_efficiency
    if not store.can_charge:
        return discharge
    from_river = step.report(store, "from_river_kw", step.column())
    brought = step.name(store, "brought_kw", step.fixed(step.system.values(store.inflow_profile)))
    spilled = step.of(store, "spilled_kw")
    step.not_negative([(discharge, 1.0), (from_river, -1.0)])
    step.not_negative([(brought, out_of), (spilled, -out_of), (from_river, -1.0)])
    return from_river


def _lines(step: Step) -> None:
    system = step.system
    reactances = {line.name: line.reactance(system.settings.base_mva) for line in system.lines}
    largest = max(filter(None, reactances.values()), default=None)
    reach_kw = sum(line.capacity_kw for line in system.lines)
    angles = {bus.name: step.column(-reach_kw, reach_kw) for bus in system.buses if largest}
    for line in system.lines:
        flow = step.report(line, "flow_kw", step.column(-line.capacity_kw, line.capacity_kw))
        step.to_bus[line.from_bus].append((flow, -1.0))
        step.to_bus[line.to_bus].append((flow, 1.0))
        if line.loss_share:
            _losses(step, line, flow)
        if largest and (reactance := reactances[line.name]):
            ends = [(angles[line.from_bus], -1.0), (angles[line.to_bus], 1.0)]
            step.zero([(flow, reactance / largest), *ends])


def _losses(step: Step, line: Line, flow: int) -> None:
    price = RUNG / 10 * line.loss_share  # enough that curtailment comes before needless loss
    forward, backward = (step.column(0.0, line.capacity_kw, price) for _ in range(2))
    step.zero([(forward, 1.0), (backward, -1.0), (flow, -1.0)])
    step.to_bus[line.to_bus].append((forward, -line.loss_share))
    step.to_bus[line.from_bus].append((backward, -line.loss_share))
    step.either.append((forward, backward))


def _homes(step: Step) -> None:
    system = step.system
    for battery in system.storage:
        if battery.table != "prosumers":
            continue
        roofs = (g for g in system.generators if g.part_of == battery.part_of)
        own = (system.load_kw(load) for load in system.loads if load.part_of == battery.part_of)
        own_load = step.fixed(sum(own, system.values(0.0)))
        step.not_negative([*step.terms(roofs, "output_kw"), (step.of(battery, "charge_kw"), -1.0)])
        step.not_negative([(own_load, 1.0), (step.of(battery, "discharge_kw"), -1.0)])


def _balance(step: Step, merit: Merit, bus: Bus) -> None:
    system, settings = step.system, step.system.settings
    demand = [(step.fixed(system.bus_load_kw(bus.name)), 1.0)]
    for fleet in (fleet for fleet in system.vehicles if fleet.bus == bus.name):
        charging = step.fixed(system.fixed_charging_kw(fleet))
        demand.append((step.report(fleet, "charge_kw", charging), 1.0))
    for response in (row for row in system.demand_response if row.bus == bus.name):
        cost = response.shed_cost_per_kwh
        most_kw = 0.0 if cost is None else system.responsive_kw(response)
        shed = step.column(0.0, most_kw, merit.supply(response, Rung.ENGINE, cost or 0.0))
        demand += [
            (step.report(response, "shed_kw", shed), -1.0),
            (step.report(response, "reduced_kw", step.fixed()), -1.0),
            (step.report(response, "increased_kw", step.fixed()), 1.0),
        ]
    if settings.unserved_cost_per_kwh is None:
        what = f"{{kw}} of load at {bus.name} is not served, and unserved_cost_per_kwh is null"
        unserved = step.forbidden(what)
    else:
        unserved = step.column(price=UNSERVED)
    if settings.dump_cost_per_kwh is None:
        dumped = step.forbidden(f"{{kw}} is left over at {bus.name}, and dump_cost_per_kwh is null")
    else:
        dumped = step.column(0.0, np.inf, merit.dump())
    step.report(bus, "unserved_kw", unserved)
    step.report(bus, "dumped_kw", dumped)
    served = [*demand, (unserved, -1.0)]
    step.not_negative(served)
    supply = step.to_bus[bus.name]
    if any(plant.min_load and plant.bus == bus.name for plant in system.desalination):
        supply.append((step.forbidden(f"desalination at {bus.name} has too little power"), 0.5))
    step.zero([*supply, *((column, -factor) for column, factor in served), (dumped, -1.0)])
