"""Lines under DC power flow, and the balance of each bus."""

from __future__ import annotations

import math
from dataclasses import replace

from islandplan.model.builder import TIE_BREAK_DUMP, Builder
from islandplan.model.formulation import Expression
from islandplan.model.roles import Role
from islandplan.system.grid import Line


def add_lines(model: Builder) -> None:
    flows_kw = {}
    for line in model.system.lines:
        flow_of = (
            _one_way_flow_kw if line.one_way else _lossy_flow_kw if line.loss_share else _flow_kw
        )
        flow_kw = flow_of(model, line)
        model.add("inflow_kw", flow_kw, line.to_bus)
        model.add("inflow_kw", -flow_kw, line.from_bus)
        flows_kw[line.name] = model.dispatch[line.name, "flow_kw"] = flow_kw
    _add_loops(model, flows_kw)


def _flow_kw(model: Builder, line: Line) -> Expression:
    flow_kw = model.variable((line.name, "flow_kw"), model.typical_kw, -math.inf)
    limit_kw = model.size(line, "capacity_kw")
    model.require((line.name, "capacity_kw"), flow_kw <= limit_kw)
    model.require((line.name, "capacity_kw backward"), -flow_kw <= limit_kw)
    return flow_kw


def _one_way_flow_kw(model: Builder, line: Line) -> Expression:
    flow_kw = model.power(line, "flow_kw", tie_break=2 * TIE_BREAK_DUMP * line.loss_share)
    model.require((line.name, "capacity_kw"), flow_kw <= model.size(line, "capacity_kw"))
    model.add("use_kw", line.loss_share * flow_kw, line.to_bus)
    model.waste(line.loss_share * flow_kw)
    return flow_kw


def _lossy_flow_kw(model: Builder, line: Line) -> Expression:
    """What is sent. The loss is a use of power at the end that receives it."""
    ways, most_kw = ("forward_kw", "backward_kw"), model.most_kw(line, "capacity_kw")
    tie_break = 2 * TIE_BREAK_DUMP * line.loss_share
    forward_kw, backward_kw = (model.power(line, way, tie_break=tie_break) for way in ways)
    sent_kw = forward_kw + backward_kw
    limit_kw = model.size(line, "capacity_kw")
    if model.is_ruled:  # it runs one way at a time, so two bounds do the work of a row
        model.require((line.name, "capacity_kw"), forward_kw <= limit_kw)
        model.require((line.name, "capacity_kw backward"), backward_kw <= limit_kw)
    else:
        model.require((line.name, "capacity_kw"), sent_kw <= limit_kw)
    model.one_way(line, ways, (most_kw, most_kw), now=False)
    for way in ways:  # results show the one signed flow
        del model.dispatch[line.name, way]
    model.add("use_kw", line.loss_share * forward_kw, line.to_bus)
    model.add("use_kw", line.loss_share * backward_kw, line.from_bus)
    model.waste(line.loss_share * sent_kw)
    return forward_kw - backward_kw


def _add_loops(model: Builder, flows_kw: dict[str, Expression]) -> None:
    """Angles follow from the flows along a spanning tree; each other line closes one loop."""
    reactances = {line: line.reactance(model.settings.base_mva) for line in model.system.lines}
    passive = [line for line, reactance in reactances.items() if reactance and _may_stand(line)]
    waiting = list(passive)
    angles: dict[str, Expression] = {}
    while waiting:
        line = next((w for w in waiting if {w.from_bus, w.to_bus} & angles.keys()), waiting[0])
        waiting.remove(line)
        drop = reactances[line] * (flows_kw[line.name] + _gap_kw(model, line, passive))
        if line.from_bus in angles and line.to_bus in angles:
            rule = angles[line.from_bus] - angles[line.to_bus] == drop
            model.require((line.name, "loop flow"), rule, "")
        elif line.to_bus in angles:
            angles[line.from_bus] = angles[line.to_bus] + drop
        else:
            angles[line.to_bus] = angles.setdefault(line.from_bus, model.sum([])) - drop


def _may_stand(line: Line) -> bool:
    size = line.sizes[0]
    return bool(size.existing or size.can_grow or size.pinned)


def _gap_kw(model: Builder, line: Line, passive: list[Line]) -> Expression:
    """A candidate that is not built opens its loops, and any angle may then stand across it.

    The angle is in kW of the flow that it would drive. A line that comes or goes during the life
    is refused in a loop, so one choice serves for all years.
    """
    size, name, base_mva = line.sizes[0], line.name, model.settings.base_mva
    others = replace(model.system, lines=tuple(other for other in passive if other is not line))
    ends = {line.from_bus, line.to_bus}
    if size.existing or not size.can_grow or not any(ends <= set(b) for b in others.islands):
        return 0.0
    is_built = model.variable(
        (name, "is built"), 1.0, 0.0, 1.0, each_step=False, integer=True, role=Role.CHOICE
    )
    most_kw = model.most_kw(line, "capacity_kw")
    rule = model.size(line, "capacity_kw") <= most_kw * is_built
    model.require_standing((name, "capacity only if built"), rule, "kW")
    widest = sum(
        (other.reactance(base_mva) or 0.0) * model.most_kw(other, "capacity_kw")
        for other in others.lines
    )
    room_kw = widest / (line.reactance(base_mva) or 1.0) * (1 - is_built)
    gap_kw = model.variable((name, "open angle"), model.typical_kw, -math.inf)
    model.require((name, "open only if not built"), gap_kw <= room_kw)
    model.require((name, "open only if not built, backward"), -gap_kw <= room_kw)
    return gap_kw


def add_balances(model: Builder) -> None:
    system = model.system
    for bus in system.buses:
        here, unserved_cost, dump_cost = (
            [bus.name],
            system.unserved_cost(bus),
            system.dump_cost(bus),
        )
        load_kw = model.times(model.system.bus_load_kw(bus.name))
        interruptible_kw = load_kw + model.sum_of("interruptible_kw", here)
        most_kw = sum((t.factor for t in model.terms(interruptible_kw) if not t.column), 0.0)
        may_fail = unserved_cost is not None
        unserved_kw = model.power(bus, "unserved_kw", most_kw * may_fail, role=Role.UNSERVED)
        if may_fail and not model.is_constant(interruptible_kw):
            model.require((bus.name, "most load not served"), unserved_kw <= interruptible_kw)
        dumped_kw = model.power(
            bus,
            "dumped_kw",
            0.0 if dump_cost is None else math.inf,
            role=Role.DUMPED,
            tie_break=TIE_BREAK_DUMP,
        )
        model.pay(unserved_cost or 0.0, unserved_kw)
        model.pay(dump_cost or 0.0, dumped_kw)
        model.add("use_kw", load_kw, bus.name)
        if system.is_electric(bus.name):
            model.waste(dumped_kw)
            model.add("demand_kw", load_kw)
            model.add("unserved_kw", unserved_kw, bus.name)
        arrives_kw = model.sum_of("supply_kw", here) + model.sum_of("inflow_kw", here)
        model.require(
            (bus.name, "balance"),
            arrives_kw + unserved_kw == model.sum_of("use_kw", here) + dumped_kw,
            kind="balance",
        )
