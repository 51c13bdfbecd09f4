"""Reserves, and the rules that keep each island stable, as limits on one step."""

from __future__ import annotations

from islandplan.operate.rules.merit import SHORT_OF_RESERVE
from islandplan.operate.rules.plants import Unit
from islandplan.operate.rules.step import Step, Terms, Value
from islandplan.system.component import Connected
from islandplan.system.demand import DemandResponse
from islandplan.system.generators import Generator
from islandplan.system.grid import Interconnector, Reserve
from islandplan.system.island import SUPPLY
from islandplan.system.stores import Desalination, Hydrogen, Storage


def add_security(step: Step, units: list[Unit]) -> None:
    for reserve in step.system.reserves:
        _reserve(step, reserve, units)
    for buses in step.system.islands:
        _spinning(step, buses)
        _shares_of_supply(step, buses)


def _reserve(step: Step, reserve: Reserve, units: list[Unit]) -> None:
    system = step.system
    buses = reserve.buses or tuple(bus.name for bus in system.buses)
    plants = [g for g in system.generators if g.bus in buses]
    weather_kw = sum(system.availability(g) * g.capacity_kw for g in plants if g.is_pv_or_wind)
    required = step.fixed(
        reserve.load_share * system.bus_load_kw(*buses)
        + reserve.renewable_share * weather_kw
        + system.values(reserve.fixed_kw)
    )
    if system.settings.reserve_shortfall_cost_per_kwh is None:
        shortfall = step.forbidden(
            f"the reserve {reserve.name} is short by {{kw}}, and reserve_shortfall_cost_per_kwh "
            "is null"
        )
    else:
        shortfall = step.column(price=SHORT_OF_RESERVE)
    step.rules[step.report(reserve, "shortfall_kw", shortfall)] = f"reserve {reserve.name}"
    providers = system.providers(reserve)
    offers = {part.name: _offer(step, part, reserve) for part in providers}
    for unit in units:
        if unit.row.name in offers and reserve.awaits_start_of(unit.row):
            offers[unit.row.name] += unit.standby(reserve)
    at_bus: dict[str, Terms] = {bus: [] for bus in system.buses_beyond(reserve)}
    spare: Terms = [(shortfall, 1.0), (required, -1.0)]
    for part in providers:
        at_bus.get(part.bus, spare).extend(offers[part.name])
    spare += _from_beyond(step, reserve, at_bus)
    step.not_negative(spare)
    for lost in system.at_risk(reserve):
        loss = _loss(step, lost, reserve, offers.get(lost.name, []))
        step.not_negative(spare + [(column, -factor) for column, factor in loss])


def _loss(step: Step, lost: Connected, reserve: Reserve, offer: Terms) -> Terms:
    share = reserve.largest_unit_share
    loss = [(step.of(lost, SUPPLY[lost.TABLE]), share), *offer]
    if not (isinstance(lost, Generator) and lost.turbine_kw and lost.capacity_kw):
        return loss
    if lost.sizes[0].can_grow:  # in a plan that chose their number, one counts as uncurtailed
        loss = [(step.of(lost, "available_kw"), max(share, 1.0) if offer else share)]
    return [(column, factor * lost.turbine_kw / lost.capacity_kw) for column, factor in loss]


def _from_beyond(step: Step, reserve: Reserve, at_bus: dict[str, Terms]) -> Terms:
    """What lines bring of the offers at the buses beyond the reserve's own."""
    arrived: Terms = []
    for line in step.system.lines:
        for start, end, way in ((line.from_bus, line.to_bus, 1), (line.to_bus, line.from_bus, -1)):
            if start in at_bus:
                passed, limit = step.column(), step.fixed(line.capacity_kw)
                used = step.terms([line], "flow_kw", -way if reserve.direction == "up" else way)
                step.not_negative([(limit, 1.0), *used, (passed, -1.0)])
                at_bus[start].append((passed, -1.0))
                at_bus.get(end, arrived).append((passed, 1.0 - line.loss_share))
    for terms in at_bus.values():
        owed = step.column()  # a store that has leaked below min_soc offers less than nothing
        step.not_negative([*terms, (owed, 1.0)])
        arrived.append((owed, -1.0))
    return arrived


def _offer(step: Step, part: Connected, reserve: Reserve) -> Terms:
    system, up, hours = step.system, reserve.direction == "up", reserve.duration_h

    def of(quantity: str, factor: float = 1.0) -> tuple[int, float]:
        return step.of(part, quantity), factor

    def least_of(*limits: Terms, lowest_kw: float = 0.0) -> Terms:
        offer = step.column(lower=lowest_kw)
        for limit in limits:
            step.not_negative([*limit, (offer, -1.0)])
        return [(offer, 1.0)]

    def less(total: Value, quantity: str, factor: float = 1.0) -> Terms:
        return [(step.fixed(total), factor), of(quantity, -factor)]

    match part:
        case Generator():
            floor = [of("spinning_kw", -part.min_load)] if part.is_unit else []
            room = [of("available_kw"), of("output_kw", -1.0)] if up else [of("output_kw"), *floor]
            kw_per_h = part.ramp_up_kw_per_h if up else part.ramp_down_kw_per_h
            if not (kw_per_h and reserve.response_minutes):
                return room
            return least_of(room, [(step.fixed(kw_per_h * reserve.response_minutes / 60), 1.0)])
        case Storage():
            energy_kwh = part.energy_kwh * system.unworn_share(part)
            stoppable = [of("charge_kw" if up else "discharge_kw")] * reserve.counts_charging
            if not up:
                rate = 1.0 / (part.charge_efficiency * hours)
                return stoppable + least_of(
                    less(getattr(part, part.charge_rating) or 0.0, "charge_kw"),
                    less(part.max_soc * energy_kwh, "stored_kwh", rate),
                )
            rate = part.discharge_efficiency / hours
            return stoppable + least_of(
                less(part.power_kw, "discharge_kw"),
                less(part.min_soc * energy_kwh, "stored_kwh", -rate),
                lowest_kw=-rate * part.min_soc * part.energy_kwh,  # it may leak below min_soc
            )
        case Desalination():
            rated_kw = part.capacity_m3_per_h * part.kwh_per_m3
            if up:
                return [of("draw_kw"), of("running", -part.min_load * rated_kw / step.peak_kw)]
            tank_kwh = part.tank_m3 * part.kwh_per_m3
            return least_of(less(rated_kw, "draw_kw"), less(tank_kwh, "stored_m3", 1.0 / hours))
        case Hydrogen() if up:
            in_tank = [of("stored_kwh", part.fuel_cell_efficiency / hours)]
            spare = least_of(less(part.fuel_cell_kw, "fuel_cell_kw"), in_tank)
            return [of("electrolyser_kw"), *spare]
        case Hydrogen():
            room = less(part.tank_kwh, "stored_kwh", 1.0 / (part.electrolyser_efficiency * hours))
            spare = least_of(less(part.electrolyser_kw, "electrolyser_kw"), room)
            return [of("fuel_cell_kw"), *spare]
        case Interconnector():
            usable = system.values(part.availability)
            if up:
                return [*less(usable * part.import_kw, "import_kw"), of("export_kw")]
            return [*less(usable * part.export_kw, "export_kw"), of("import_kw")]
        case DemandResponse() if up:
            return [*less(system.responsive_kw(part), "shed_kw"), of("reduced_kw", -1.0)]
        case DemandResponse() if part.window_h:
            return less(system.responsive_kw(part), "increased_kw")
    return []


def _spinning(step: Step, buses: tuple[str, ...]) -> None:
    system, settings = step.system, step.system.settings
    units = [unit for unit in system.units if unit.bus in buses and unit.capacity_kw]
    if settings.min_units_on:
        count = [(step.of(u, "spinning_kw"), step.peak_kw / u.capacity_kw) for u in units]
        lacking = step.forbidden("fewer units can run than min_units_on")
        step.rules[lacking] = "min_units_on"
        required = step.fixed(settings.min_units_on * step.peak_kw)
        step.not_negative([*count, (lacking, 1.0), (required, -1.0)])
    if settings.min_inertia_kws:
        stores_kws = sum(s.inertia_s * s.power_kw for s in system.storage if s.bus in buses)
        inertia = [(step.of(unit, "spinning_kw"), unit.inertia_s) for unit in units]
        lacking = step.forbidden("the units that can run have less inertia than min_inertia_kws")
        step.rules[lacking] = "min_inertia_kws"
        required = step.fixed(settings.min_inertia_kws - stores_kws)
        step.not_negative([*inertia, (lacking, 1.0), (required, -1.0)])


def _shares_of_supply(step: Step, buses: tuple[str, ...]) -> None:
    system, settings = step.system, step.system.settings
    plants = [g for g in system.generators if g.bus in buses]

    def supply(share: float) -> Terms:
        given = [
            (step.of(part, way), share)
            for table, way in SUPPLY.items()
            for part in getattr(system, table)
            if part.bus in buses
        ]
        return given + step.terms((b for b in system.buses if b.name in buses), "dumped_kw", -share)

    # A kW of a share can take many kW of load to keep, so breaking one counts a hundredfold.
    if settings.max_pv_wind_share is not None:
        weather = step.terms((g for g in plants if g.is_pv_or_wind), "output_kw", -1.0)
        excess = step.forbidden("PV and wind that must run are above max_pv_wind_share")
        step.rules[excess] = "max_pv_wind_share"
        step.not_negative([*supply(settings.max_pv_wind_share), *weather, (excess, 0.01)])
    if settings.min_thermal_share:
        thermal = step.terms((g for g in plants if g.kind == "thermal"), "output_kw")
        lacking = step.forbidden("thermal output is short of min_thermal_share")
        step.rules[lacking] = "min_thermal_share"
        step.not_negative([*thermal, *supply(-settings.min_thermal_share), (lacking, 0.01)])
