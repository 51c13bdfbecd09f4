"""A system as PyPSA's own components, in MW."""

import numpy as np
import pandas as pd
import pypsa

from tests.benchmarks.peer.units import KILO, fuel_pieces, ramp_attributes, time_attributes


def annuity(rate, years):
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years


class Network:
    def __init__(self, system):
        self.system, horizon = system, system.horizon
        self.n = n = pypsa.Network()
        n.set_snapshots(pd.RangeIndex(horizon.steps))
        self.cost_h = horizon.step_h * horizon.cost_weight
        self.mean_h = horizon.step_h * horizon.mean_weight
        n.snapshot_weightings["objective"] = self.cost_h
        n.snapshot_weightings["generators"] = self.mean_h
        n.snapshot_weightings["stores"] = horizon.step_h
        self.sizes = {(size.component, size.quantity): size for size in system.sizes}
        self.nominals = {}  # by size: PyPSA's variable and name, and our units for one of its own
        self.stores = {}  # the share that each keeps from one step to the next
        self.constant_cost = sum(
            size.existing * (size.fixed_om_per_year - self.yearly_cost(size) * size.can_grow)
            for size in system.sizes
        )
        priced = [g for g in system.generators if g.curtailment_cost_per_kwh and not g.is_unit]
        self.surplus_price = np.max(
            [system.values(0.0)]
            + [g.curtailment_cost_per_kwh * (system.availability(g) > 0) for g in priced],
            axis=0,
        )
        for table, add in (
            ("buses", self._bus),
            ("lines", self._line),
            ("generators", self._generator),
            ("storage", self._storage),
            ("desalination", self._desalination),
            ("hydrogen", self._hydrogen),
            ("interconnectors", self._cable),
            ("vehicles", self._fleet),
            ("demand_response", self._response),
        ):
            for part in getattr(system, table):
                add(part)

    def yearly_cost(self, size):
        rate = self.system.settings.discount_rate
        capital = size.capex * annuity(rate, size.lifetime_years) if size.capex else 0.0
        return capital + size.fixed_om_per_year

    def add(self, kind, name, **attributes):
        for key, values in attributes.items():
            if isinstance(values, np.ndarray):
                varies = values.min() < values.max()
                attributes[key] = pd.Series(values, self.n.snapshots) if varies else values[0]
        self.n.add(kind, name, **attributes)

    def add_sized(self, kind, name, size, per=KILO, more_cost=0.0, **attributes):
        """`per` is how much of our size one MW or MWh of PyPSA's stands for."""
        nominal = {"Store": "e_nom", "Line": "s_nom"}.get(kind, "p_nom")
        size = self.sizes[size]
        if size.can_grow:
            self.nominals.setdefault(
                (size.component, size.quantity), (f"{kind}-{nominal}", name, per)
            )
            is_first = self.nominals[size.component, size.quantity][1] == name
            attributes |= {
                f"{nominal}_extendable": True,
                f"{nominal}_min": size.existing / per,
                f"{nominal}_max": size.maximum / per,
                f"{nominal}_mod": (size.step or 0.0) / per * is_first,
                "capital_cost": (self.yearly_cost(size) + more_cost) * per * is_first,
            }
        else:
            attributes[nominal] = size.existing / per
            self.constant_cost += more_cost * size.existing
        self.add(kind, name, **attributes)

    def add_flow(self, name, bus, most_kw, price_per_kwh=0.0, sign=1):
        """A source, or with a sign of -1 a sink, between 0 and a limit."""
        most_kw = np.broadcast_to(most_kw, self.cost_h.shape)
        peak_kw = most_kw.max() or 1.0
        self.add(
            "Generator", name, bus=bus, sign=sign, p_nom=peak_kw / KILO,
            p_max_pu=most_kw / peak_kw, marginal_cost=price_per_kwh * KILO,
        )  # fmt: skip

    def _bus(self, bus):
        system, settings = self.system, self.system.settings
        fleets = [f for f in system.vehicles if f.bus == bus.name and f.charging == "fixed"]
        load_kw = system.bus_load_kw(bus.name) + sum(map(system.fixed_charging_kw, fleets))
        self.add("Bus", bus.name)
        self.add("Load", f"{bus.name} load", bus=bus.name, p_set=load_kw / KILO)
        if settings.unserved_cost_per_kwh is not None:
            price = settings.unserved_cost_per_kwh
            self.add_flow(f"{bus.name} unserved", bus.name, load_kw, price)
        if settings.dump_cost_per_kwh is not None:
            price = settings.dump_cost_per_kwh + self.surplus_price
            ample_kw = 100 * system.bus_load_kw().max()
            self.add_flow(f"{bus.name} dumped", bus.name, ample_kw, price, sign=-1)

    def _line(self, line):
        size, ends = (line.name, "capacity_kw"), {"bus0": line.from_bus, "bus1": line.to_bus}
        if reactance := line.reactance(self.system.settings.base_mva):
            self.add_sized("Line", line.name, size, x=reactance, **ends)
        else:
            self.add_sized("Link", line.name, size, p_min_pu=-1.0, **ends)

    def fuel_price(self, plant):
        fuel = self.system.fuel_of(plant)
        return self.system.fuel_price(fuel) if fuel else self.system.values(0.0)

    def _generator(self, plant):
        system, horizon = self.system, self.system.horizon
        available, price = system.availability(plant), self.fuel_price(plant)
        spared = 0.0 if plant.is_unit else plant.curtailment_cost_per_kwh
        idle_fuel_per_h, ((_, fuel_per_kwh), *_) = fuel_pieces(plant)
        cost_per_kwh = plant.variable_cost_per_kwh + fuel_per_kwh * price - spared
        switching = {
            "committable": True,
            "p_min_pu": plant.min_load,
            "stand_by_cost": plant.no_load_cost_per_h
            + plant.running_cost_per_h
            + idle_fuel_per_h * price,
            # PyPSA does not weight these two by the snapshot.
            "start_up_cost": plant.start_cost * horizon.cost_weight[0],
            "shut_down_cost": plant.stop_cost * horizon.cost_weight[0],
            **time_attributes(plant, horizon.step_h),
        }
        self.add_sized(
            "Generator", plant.name, (plant.name, "capacity_kw"), bus=plant.bus,
            more_cost=spared * (available @ self.cost_h), p_max_pu=available,
            marginal_cost=KILO * cost_per_kwh, **ramp_attributes(plant, horizon.step_h),
            **(switching if plant.is_unit else {"p_min_pu": available * system.must_run(plant)}),
        )  # fmt: skip

    def _level(self, part, quantity, per=KILO, kept=1.0, **attributes):
        self.add("Bus", f"{part.name} level")
        self.add_sized(
            "Store", part.name, (part.name, quantity), per, bus=f"{part.name} level", e_cyclic=True,
            standing_loss=1 - kept, **attributes,
        )  # fmt: skip
        self.stores[part.name] = kept**self.system.horizon.step_h
        if len(runs := self.system.horizon.runs) > 1:  # see `rules.cyclic_years`
            seam = np.isin(np.arange(self.system.horizon.steps), [run.start for run in runs])
            self.add(
                "Generator", f"{part.name} seam", bus=f"{part.name} level", p_nom=1.0,
                p_max_pu=1e8 * seam, p_min_pu=-1e8 * seam,
            )  # fmt: skip

    def _inward(self, part, quantity, efficiency, least=0.0, per=KILO):
        self.add_sized(
            "Link", f"{part.name} in", (part.name, quantity), per, bus0=part.bus,
            bus1=f"{part.name} level", efficiency=efficiency, p_min_pu=least, committable=least > 0,
            marginal_cost=KILO * self.surplus_price * (1 - efficiency),
        )  # fmt: skip

    def _outward(self, part, quantity, efficiency, least=0.0, cost_per_kwh=0.0):
        per_kwh_drawn = cost_per_kwh * efficiency + self.surplus_price * (1 - efficiency)
        self.add_sized(
            "Link", f"{part.name} out", (part.name, quantity), KILO * efficiency, bus1=part.bus,
            bus0=f"{part.name} level", efficiency=efficiency, p_min_pu=least, committable=least > 0,
            marginal_cost=KILO * per_kwh_drawn,
        )  # fmt: skip

    def _storage(self, store):
        unworn = self.system.unworn_share(store)
        self._level(
            store, "energy_kwh", kept=(1 - store.standing_loss_per_day) ** (1 / 24),
            e_min_pu=store.min_soc * unworn, e_max_pu=store.max_soc * unworn,
        )  # fmt: skip
        self._outward(
            store, "power_kw", store.discharge_efficiency, store.min_discharge_share,
            store.variable_cost_per_kwh,
        )  # fmt: skip
        self._inward(store, store.charge_rating, store.charge_efficiency, store.min_charge_share)

    def _hydrogen(self, chain):
        self._level(chain, "tank_kwh")
        self._outward(chain, "fuel_cell_kw", chain.fuel_cell_efficiency)
        self._inward(chain, "electrolyser_kw", chain.electrolyser_efficiency)

    def _desalination(self, plant):
        """Water counts as the MWh that make it."""
        m3_per_mwh = KILO / plant.kwh_per_m3
        self._level(plant, "tank_m3", m3_per_mwh, e_min_pu=plant.min_tank_share)
        self._inward(plant, "capacity_m3_per_h", 1.0, per=m3_per_mwh)
        demand = self.system.values(plant.demand_profile) / m3_per_mwh
        self.add("Load", f"{plant.name} demand", bus=f"{plant.name} level", p_set=demand)

    def _cable(self, cable):
        system = self.system
        usable = system.values(cable.availability)
        bought, sold = system.import_price(cable), system.export_price(cable)
        self.add_flow(f"{cable.name} import", cable.bus, usable * cable.import_kw, bought)
        self.add_flow(f"{cable.name} export", cable.bus, usable * cable.export_kw, -sold, sign=-1)

    def _fleet(self, fleet):
        if fleet.charging == "shiftable":
            most_kw = self.system.plugged_in(fleet) * fleet.charge_kw
            self.add_flow(fleet.name, fleet.bus, most_kw, sign=-1)

    def _response(self, response):
        name, bus, most_kw = response.name, response.bus, self.system.responsive_kw(response)
        moves, shed_cost = response.window_h is not None, response.shed_cost_per_kwh
        self.add_flow(f"{name} reduced", bus, most_kw * moves, response.shift_cost_per_kwh)
        self.add_flow(f"{name} increased", bus, most_kw * moves, sign=-1)
        self.add_flow(f"{name} shed", bus, most_kw * (shed_cost is not None), shed_cost or 0.0)
