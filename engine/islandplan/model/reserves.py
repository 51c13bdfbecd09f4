"""Reserve, also after the loss of a source, and from beyond a line."""

from __future__ import annotations

import math

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression
from islandplan.model.roles import Role
from islandplan.system import stages
from islandplan.system.component import Connected
from islandplan.system.generators import Generator
from islandplan.system.grid import Reserve
from islandplan.system.island import SUPPLY


def add_reserves(model: Builder) -> None:
    for reserve in model.system.reserves:
        _add_reserve(model, reserve)
    if model.is_ruled or model.settings.max_shortage_share is not None:
        model.add("shortage_kw", model.sum_of("unserved_kw") + _largest_shortfall_kw(model))


def _largest_shortfall_kw(model: Builder) -> Expression:
    rows = [reserve for reserve in model.system.reserves if reserve.direction == "up"]
    shortfalls_kw = {row.name: model.dispatch[row.name, "shortfall_kw"] for row in rows}
    if len(rows) < 2:
        return model.sum(shortfalls_kw.values())
    if model.is_ruled:
        largest_kw = model.sum([])
        for name, kw in shortfalls_kw.items():
            largest_kw = largest_kw + model.positive_part(
                (name, "shortfall beyond"), kw - largest_kw
            )
        return largest_kw
    largest_kw = model.variable((rows[0].name, "largest shortfall"), model.typical_kw)
    for name, kw in shortfalls_kw.items():
        model.require((name, "largest shortfall"), largest_kw >= kw, kind="shared")
    return largest_kw


def _add_reserve(model: Builder, reserve: Reserve) -> None:
    system, price = model.system, model.settings.reserve_shortfall_cost_per_kwh
    most_kw = 0.0 if price is None else math.inf
    shortfall_kw = model.power(reserve, "shortfall_kw", most_kw, role=Role.SHORTFALL)
    model.pay(price or 0.0, shortfall_kw)
    required_kw = model.times(
        reserve.load_share * system.bus_load_kw(*reserve.buses) + system.values(reserve.fixed_kw)
    ) + model.sum(
        reserve.share_of(kind) * model.sum_of(f"available_{kind}_kw", reserve.buses or None)
        for kind in ("pv", "wind")
    )
    offers_kw = {p: model.offers[p.name](reserve) for p in system.providers(reserve)}
    if at_risk := system.at_risk(reserve):
        # One column holds the worst loss, so that the row of each has a few terms, not all offers.
        cover_kw = model.variable((reserve.name, "cover"), model.typical_kw)
        required_kw = required_kw + cover_kw
        for lost in at_risk:
            rule = cover_kw >= _loss_kw(model, reserve, lost, offers_kw.get(lost))
            label = (reserve.name, f"reserve after the loss of {lost.name}")
            model.require(label, rule, kind="shared")
    own_kw = model.sum(kw for provider, kw in offers_kw.items() if reserve.holds_at(provider.bus))
    offered_kw = own_kw + _from_beyond_kw(model, reserve, offers_kw)
    model.require(
        (reserve.name, "reserve"), offered_kw + shortfall_kw >= required_kw, kind="shared"
    )


def _loss_kw(
    model: Builder, reserve: Reserve, lost: Connected, offer_kw: Expression | None
) -> Expression:
    """What a trip takes from the reserve: a share of the supply, and the source's own offer."""
    share = reserve.largest_unit_share
    supply_kw = model.dispatch[lost.name, SUPPLY[lost.TABLE]]
    whole_kw = share * supply_kw + (0.0 if offer_kw is None else offer_kw)
    if not (isinstance(lost, Generator) and (turbine_kw := lost.turbine_kw)):
        return whole_kw
    if not lost.sizes[0].has_room:
        return turbine_kw / lost.capacity_kw * whole_kw
    # Output ÷ a number that is still to be chosen is not linear: the turbine counts as uncurtailed.
    share = share if offer_kw is None else max(share, 1.0)
    available_kw = turbine_kw * stages.best_availability(model.system, lost)
    return model.times(share * available_kw, _has_any(model, reserve, lost, turbine_kw))


def _has_any(model: Builder, reserve: Reserve, farm: Generator, turbine_kw: float) -> Expression:
    size, rule = farm.sizes[0], f"has a turbine for {reserve.name} to cover"
    if size.existing and not size.may_leave:
        return 1.0
    has_any = model.sum([])
    for years in stages.stretches(model.system, size):
        dated = f" from {model.system.start_year + years.start}" if years.start else ""
        flag = model.variable(
            (farm.name, rule + dated),
            1.0,
            0.0,
            1.0,
            each_step=False,
            integer=True,
            role=Role.CHOICE,
        )
        has_any = has_any + model.times(model.in_years(years), flag)
    most_kw = max(turbine_kw, model.most_kw(farm, "capacity_kw"))
    model.require_standing(
        (farm.name, rule), model.size(farm, "capacity_kw") <= most_kw * has_any, "kW"
    )
    return has_any


def _from_beyond_kw(
    model: Builder, reserve: Reserve, offers_kw: dict[Connected, Expression]
) -> Expression:
    """Offers are passed from bus to bus, within each line's spare capacity and less its loss."""
    beyond, arrived_kw = model.system.buses_beyond(reserve), list[Expression]()
    left_kw = {bus: [kw for p, kw in offers_kw.items() if p.bus == bus] for bus in beyond}
    for line in model.system.lines:
        flow_kw = (1 if reserve.direction == "up" else -1) * model.dispatch[line.name, "flow_kw"]
        for start, end, used_kw in (
            (line.from_bus, line.to_bus, flow_kw),
            (line.to_bus, line.from_bus, -flow_kw),
        ):
            if start in beyond:
                label = (line.name, f"{reserve.name} passed to {end}")
                passed_kw = model.variable(label, model.typical_kw)
                is_forward = (start == line.from_bus) == (reserve.direction == "up")
                limit_kw = (is_forward or not line.one_way) * model.size(line, "capacity_kw")
                model.require(label, passed_kw + used_kw <= limit_kw)
                left_kw[start].append(-passed_kw)
                left_kw.get(end, arrived_kw).append((1 - line.loss_share) * passed_kw)
    for bus, parts in left_kw.items():
        if model.is_ruled and any(store.standing_loss_per_day for store in model.system.storage):
            owed_kw = model.variable((reserve.name, f"owed by {bus}"), model.typical_kw)
            parts.append(owed_kw)  # by a store that has leaked below its floor
            arrived_kw.append(-owed_kw)
        model.require((reserve.name, f"reserve from {bus}"), model.sum(parts) >= 0, kind="shared")
    return model.sum(arrived_kw)
