"""What PyPSA has no component for, added to its linopy model as its manual shows."""

import numpy as np
import pandas as pd
import xarray as xr

from islandplan.system.fields import whole_steps
from tests.benchmarks.peer import units
from tests.benchmarks.peer.units import KILO


class Model:
    """Power is in MW, and sizes are in thousands of our units."""

    def __init__(self, network):
        self.network, self.system = network, network.system
        self.m = network.n.optimize.create_model(include_objective_constant=False)
        self.snapshots = network.n.snapshots
        # A constant held by a variable counts in the solver's gap, as it does in ours.
        self.one = self.m.add_variables(1, 1, name="one")
        self.cost = self.m.objective.expression + network.constant_cost * self.one
        self.whole = {}
        for rule in (
            units.free_first_step, units.fuel_curves, units.cold_starts, units.forced_status,
            units.security, storage, cyclic_years, cables, homes, vehicles, demand_response, land,
            reserves, renewable_share,
        ):  # fmt: skip
            rule(self)

    def by_step(self, values):
        return xr.DataArray(np.broadcast_to(values, len(self.snapshots)), coords=[self.snapshots])

    def of(self, variable, name):
        return self.m[variable].sel(name=name, drop=True)

    def power(self, name):
        return self.of("Generator-p", name)

    def on(self, unit):
        return self.of("Generator-status", unit.name)

    def charge(self, store):
        return self.of("Link-p", f"{store.name} in")

    def discharge(self, store):
        return store.discharge_efficiency * self.of("Link-p", f"{store.name} out")

    def size(self, name, quantity):
        if (name, quantity) in self.whole:
            return self.whole[name, quantity] / KILO
        if (name, quantity) in self.network.nominals:
            variable, component, per = self.network.nominals[name, quantity]
            return self.of(variable, component) * (per / KILO)
        return self.network.sizes[name, quantity].existing / KILO

    def whole_number(self, size):
        count = self.m.add_variables(size.existing, size.maximum, integer=True)
        self.whole[size.component, size.quantity] = count
        self.cost += self.network.yearly_cost(size) * count
        return count

    def new_by_step(self):
        return self.m.add_variables(0, coords=[self.snapshots])

    def at_most(self, less, more):
        if hasattr(less, "to_linexpr") or hasattr(less, "vars"):
            self.m.add_constraints(less - more <= 0)
        elif hasattr(more, "to_linexpr") or hasattr(more, "vars"):
            self.m.add_constraints(more - less >= 0)
        else:
            assert np.all(less <= more + 1e-9), "fixed sizes break a limit"

    def total(self, by_step, weights):
        return (by_step * self.by_step(weights)).sum()

    def in_groups(self, expression, groups):
        return (1 * expression).groupby(pd.Series(groups, self.snapshots, name="group")).sum()


def storage(model):
    for store in model.system.storage:
        energy, power = model.size(store.name, "energy_kwh"), model.size(store.name, "power_kw")
        if store.charge_rating == "power_kw" and (store.name, "power_kw") in model.network.nominals:
            model.m.add_constraints(model.of("Link-p_nom", f"{store.name} in") - power == 0)
        if store.min_hours:
            model.at_most(store.min_hours * power, energy)
        if store.max_hours and np.isfinite(store.max_hours):
            model.at_most(energy, store.max_hours * power)
        if store.min_charge_share and store.min_discharge_share:
            running = (model.of("Link-status", f"{store.name} {way}") for way in ("in", "out"))
            model.at_most(next(running) + next(running), 1)
        if store.cycle_life:
            drawn = model.total(model.of("Link-p", f"{store.name} out"), model.network.mean_h)
            worn = model.m.add_variables(0)
            model.at_most(drawn / store.cycle_life - energy / store.lifetime_years, worn)
            model.cost += KILO * store.capex_per_kwh * worn


def cyclic_years(model):
    """Each weighted year begins at its own last level, not at that of the year before."""
    runs, step_h = model.system.horizon.runs, model.system.horizon.step_h
    for name, kept in model.network.stores.items() if len(runs) > 1 else ():
        level = model.of("Store-e", name)
        for run in runs:
            own, other = (level.isel(snapshot=t - 1, drop=True) for t in (run.stop, run.start))
            seam = model.power(f"{name} seam").isel(snapshot=run.start, drop=True)
            model.m.add_constraints(step_h * seam - kept * (own - other) == 0)


def cables(model):
    system = model.system
    for cable in system.interconnectors:
        if cable.build_cost is not None:
            built = model.whole_number(cable.sizes[0])
            usable = model.by_step(system.values(cable.availability) / KILO)
            for way, rating_kw in (("import", cable.import_kw), ("export", cable.export_kw)):
                model.at_most(model.power(f"{cable.name} {way}"), built * (usable * rating_kw))
    if green := [cable for cable in system.interconnectors if cable.export_renewable_only]:
        model.at_most(
            sum(model.power(f"{cable.name} export") for cable in green),
            sum(system.renewable_share(g) * model.power(g.name) for g in system.generators),
        )


def homes(model):
    system = model.system
    for battery in (store for store in system.storage if store.table == "prosumers"):
        home = next(home for home in system.prosumers if home.name == battery.row)
        own_kw = sum(system.load_kw(load) for load in system.loads if load.row == home.name)
        model.at_most(model.charge(battery), model.power(f"{home.name}/pv"))
        model.at_most(model.discharge(battery), model.by_step(own_kw / KILO))
        if home.max_kwh_per_panel is not None:
            panels = model.size(f"{home.name}/pv", "capacity_kw") / home.panel_kw
            model.at_most(model.size(battery.name, "energy_kwh"), home.max_kwh_per_panel * panels)


def vehicles(model):
    system, day = model.system, model.system.horizon.day
    charging = {f.name: model.by_step(system.fixed_charging_kw(f) / KILO) for f in system.vehicles}
    for fleet in (fleet for fleet in system.vehicles if fleet.charging == "shiftable"):
        moved = model.power(fleet.name) - charging[fleet.name]
        model.m.add_constraints(model.in_groups(moved, day) == 0)
        charging[fleet.name] = model.power(fleet.name)
    for bus in {charger.bus for charger in system.chargers}:
        points = [(c, model.whole_number(c.sizes[0])) for c in system.chargers if c.bus == bus]
        fleets = [f for f in system.vehicles if f.bus == bus and f.share_at_public_points]
        waiting = sum(f.share_at_public_points * system.plugged_in(f) for f in fleets)
        model.at_most(np.max(waiting), sum(count for _, count in points))
        drawn = sum(charging[f.name] * f.share_at_public_points for f in fleets)
        drawn = float(drawn.max()) if isinstance(drawn, xr.DataArray) else drawn
        model.at_most(drawn, sum(count * (c.power_kw / KILO) for c, count in points))


def demand_response(model):
    system, horizon = model.system, model.system.horizon
    for response in system.demand_response:
        reduced, increased, shed = (
            model.power(f"{response.name} {way}") for way in ("reduced", "increased", "shed")
        )
        model.at_most(reduced + shed, model.by_step(system.responsive_kw(response) / KILO))
        if response.window_h:
            steps = whole_steps(response.window_h, horizon.step_h)
            is_first = [
                (t - r.start) % steps == 0 for r in horizon.runs for t in range(r.start, r.stop)
            ]
            model.m.add_constraints(model.in_groups(reduced - increased, np.cumsum(is_first)) == 0)


def land(model):
    for plot in model.system.plots:
        sizes = [size for size in model.system.sizes if size.plot == plot.name and size.land_m2]
        used = sum(size.land_m2 * model.size(size.component, size.quantity) for size in sizes)
        model.at_most(used, plot.area_m2 / KILO)


def renewable_share(model):
    system = model.system
    if not (least := system.settings.min_renewable_share):
        return
    other = [(1 - system.renewable_share(g)) * model.power(g.name) for g in system.generators]
    for cable in system.interconnectors:
        other.append((1 - cable.renewable_share) * model.power(f"{cable.name} import"))
    if system.settings.unserved_cost_per_kwh is not None:
        other += [(1 - least) * model.power(f"{bus.name} unserved") for bus in system.buses]
    weights = model.network.mean_h
    model.at_most(
        model.total(sum(other), weights), (1 - least) * (system.bus_load_kw() @ weights) / KILO
    )


def reserves(model):
    system = model.system
    for reserve in system.reserves:
        offers = {part.name: _offer(model, part, reserve) for part in system.providers(reserve)}
        spare = sum(offers.values(), model.by_step(0.0) * model.one)
        if (price := system.settings.reserve_shortfall_cost_per_kwh) is not None:
            shortfall = model.new_by_step()
            model.cost += model.total(shortfall, KILO * price * model.network.cost_h)
            spare += shortfall
        spare -= model.by_step(
            (reserve.load_share * system.bus_load_kw() + reserve.fixed_kw) / KILO
        )
        for plant in (g for g in system.generators if g.is_pv_or_wind and reserve.renewable_share):
            share = model.by_step(reserve.renewable_share * system.availability(plant))
            spare -= model.size(plant.name, "capacity_kw") * share
        model.at_most(0, spare)
        for plant in system.generators if reserve.largest_unit_share else ():
            if not plant.is_pv_or_wind:
                lost = reserve.largest_unit_share * model.power(plant.name)
                model.at_most(lost + offers.get(plant.name, 0), spare)


def _offer(model, part, reserve):
    system, up, hours = model.system, reserve.direction == "up", reserve.duration_h
    if part.TABLE == "generators":
        on = model.on(part) if part.is_unit else 1
        spinning, output = model.size(part.name, "capacity_kw") * on, model.power(part.name)
        if up:
            return -output + spinning * model.by_step(system.availability(part))
        return output - part.min_load * spinning
    level, drawn = model.of("Store-e", part.name), model.charge(part)
    if part.TABLE == "desalination":
        if up:
            return 1 * drawn
        rated, tank = (model.size(part.name, q) for q in ("capacity_m3_per_h", "tank_m3"))
        offer = model.new_by_step()
        model.at_most(offer + drawn, part.kwh_per_m3 * rated)
        model.at_most(hours * offer + level, part.kwh_per_m3 * tank)
        return offer
    offer = model.new_by_step()
    energy = model.size(part.name, "energy_kwh") * model.by_step(system.unworn_share(part))
    if up:
        model.at_most(offer + model.discharge(part), model.size(part.name, "power_kw"))
        model.at_most(hours / part.discharge_efficiency * offer + part.min_soc * energy, level)
    else:
        model.at_most(offer + drawn, model.size(part.name, part.charge_rating))
        model.at_most(hours * part.charge_efficiency * offer + level, part.max_soc * energy)
    return offer
