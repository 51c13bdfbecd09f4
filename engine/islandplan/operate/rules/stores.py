"""Storage, hydrogen and water from one step to the next."""

from __future__ import annotations

import numpy as np

from islandplan.operate.rules.merit import FILL_WATER_TANK, HELD_CHARGE, Merit, Rung
from islandplan.operate.rules.plants import ROUNDING_H
from islandplan.operate.rules.step import Dispatch, Step
from islandplan.system.fields import whole_steps
from islandplan.system.island import System
from islandplan.system.plan import Options
from islandplan.system.stores import HYDROGEN_KWH_PER_KG, Desalination, Hydrogen, Storage


def off_peak_threshold_kw(system: System) -> float:
    """Midway between the lowest and the highest hour of the mean day."""
    hour, load_kw = np.asarray(system.horizon.times.hour), system.bus_load_kw()
    mean_day_kw = [load_kw[hour == h].mean() for h in np.unique(hour)]
    return float(min(mean_day_kw) + max(mean_day_kw)) / 2


class Battery:
    """Any row of the storage table."""

    def __init__(self, step: Step, merit: Merit, row: Storage, options: Options) -> None:
        self.step, self.merit, self.row, system = step, merit, row, step.system
        step_h = system.horizon.step_h
        self.energy_kwh = row.energy_kwh * system.unworn_share(row)
        self.kept_share = (1.0 - row.standing_loss_per_day) ** (step_h / 24)
        self.in_h, self.out_h = step_h * row.charge_efficiency, step_h / row.discharge_efficiency
        self.charge_kw = getattr(row, row.charge_rating) or 0.0
        self.empty_cost = options.storage_cost_per_kwh
        self.set_point, self.cycles = options.set_point, options.method == "cycle-charging"
        self.is_off_peak = np.zeros(system.horizon.steps, dtype=bool)
        if options.off_peak_threshold:
            self.is_off_peak = system.bus_load_kw() < off_peak_threshold_kw(system)

        discharge_price = merit.supply(row, Rung.DISCHARGE, row.variable_cost_per_kwh)
        self.charge = step.report(row, "charge_kw", step.column(price=merit.use(row, Rung.CHARGE)))
        self.discharge = step.report(row, "discharge_kw", step.column(price=discharge_price))
        self.level = step.report(row, "stored_kwh", step.column(upper=row.energy_kwh))
        self.before, self.released = step.fixed(), step.fixed()
        flows = [(self.charge, self.in_h), (self.discharge, -self.out_h)]
        self.inflow_kwh = step_h * system.values(row.inflow_profile)
        if row.inflow_profile:
            saved = merit.rung(Rung.DISCHARGE) + merit.tie_break(row) - merit.rung(Rung.OVERFLOW)
            spill = step.column(0.0, self.inflow_kwh / step_h, saved * row.discharge_efficiency)
            flows.append((step.report(row, "spilled_kw", spill), -step_h))
        step.zero([(self.before, 1.0), *flows, (self.level, -1.0)])
        held = step.column(price=HELD_CHARGE)
        step.not_negative([(self.released, 1.0), (held, 1.0), (self.discharge, -1.0)])
        step.to_bus[row.bus] += [(self.discharge, 1.0), (self.charge, -1.0)]
        step.either.append((self.charge, self.discharge))
        for column, least_kw in (
            (self.charge, row.min_charge_share * self.charge_kw),
            (self.discharge, row.min_discharge_share * row.power_kw),
        ):
            if least_kw:
                step.at_least.append((column, least_kw))
        self.stored_kwh, self.is_recharging = 0.0, False

    def reset(self, t: int) -> None:
        row = self.row
        share = row.max_soc if row.initial_soc is None else row.initial_soc
        self.stored_kwh, self.is_recharging = share * self.energy_kwh[t], False

    def offer(self, t: int) -> None:
        step, row, energy_kwh = self.step, self.row, self.energy_kwh[t]
        kept_kwh = self.stored_kwh * self.kept_share
        self.stored_kwh = stored_kwh = kept_kwh + self.inflow_kwh[t]
        floor_kwh, top_kwh = row.min_soc * energy_kwh, row.max_soc * energy_kwh
        step.fix(self.before, stored_kwh)
        step.upper[self.charge] = min(self.charge_kw, max(0.0, top_kwh - stored_kwh) / self.in_h)
        most_kw = min(row.power_kw, max(0.0, stored_kwh - floor_kwh) / self.out_h)
        step.upper[self.discharge] = most_kw
        if row.inflow_profile:
            step.upper[self.level] = top_kwh
        if kept_kwh > top_kwh + step.rounding_kw:  # a year older, it holds less than it has
            least_kw = row.min_discharge_share * row.power_kw
            step.lower[self.discharge] = max((kept_kwh - top_kwh) / self.out_h, least_kw)
        if self.is_recharging or self.is_off_peak[t]:
            most_kw = min(most_kw, max(0.0, stored_kwh - top_kwh) / self.out_h)
        elif self.set_point and not self.cycles:
            most_kw = min(most_kw, max(0.0, stored_kwh - self._target_kwh(t)) / self.out_h)
        step.fix(self.released, most_kw)
        if self.empty_cost and top_kwh > floor_kwh:
            emptiness = min(1.0, (top_kwh - stored_kwh) / (top_kwh - floor_kwh))
            cost = row.variable_cost_per_kwh + self.empty_cost * emptiness
            step.price[self.discharge] = self.merit.supply(row, Rung.DISCHARGE, cost)

    def _target_kwh(self, t: int) -> float:
        share = 1.0 if self.set_point is None else self.set_point
        return min(share, self.row.max_soc) * self.energy_kwh[t]

    def take_from_engines(self, t: int, needed: Dispatch) -> bool:
        """Let running engines fill it to the set point. False if that can change nothing."""
        step, charge_kw = self.step, needed.values[self.charge]
        wanted_kw = max(charge_kw, (self._target_kwh(t) - self.stored_kwh) / self.in_h)
        if self.row.table != "storage" or not self.charge_kw:  # only a roof or a river fills it
            wanted_kw = charge_kw
        elif wanted_kw > charge_kw + step.rounding_kw:
            self.is_recharging = self.cycles and self.set_point is not None
            wanted_kw = max(wanted_kw, self.row.min_charge_share * self.charge_kw)
        step.upper[self.charge] = min(step.upper[self.charge], wanted_kw)
        discharge_kw = needed.values[self.discharge]
        if not self.cycles:  # what lies above the set point is still used before fuel
            step.lower[self.discharge] = min(discharge_kw, step.upper[self.released])
            discharge_kw = 0.0
        return max(step.upper[self.charge] - charge_kw, discharge_kw) > step.rounding_kw

    def remember(self, t: int, dispatch: Dispatch) -> None:
        self.stored_kwh = dispatch.values[self.level]
        if self.stored_kwh >= self._target_kwh(t) - 100 * self.step.rounding_kw:
            self.is_recharging = False


class HydrogenChain:
    """Filled by the surplus that storage leaves, and emptied after storage."""

    def __init__(self, step: Step, merit: Merit, row: Hydrogen) -> None:
        self.step, self.row, system = step, row, step.system
        step_h = system.horizon.step_h
        self.demand_kwh = step_h * HYDROGEN_KWH_PER_KG * system.values(row.demand_profile)
        self.in_h = step_h * row.electrolyser_efficiency
        self.out_h = step_h / row.fuel_cell_efficiency
        self.draw = step.column(price=merit.use(row, Rung.ELECTROLYSE))
        self.output = step.column(price=merit.supply(row, Rung.FUEL_CELL))
        step.report(row, "electrolyser_kw", self.draw)
        step.report(row, "fuel_cell_kw", self.output)
        self.level = step.report(row, "stored_kwh", step.column(upper=row.tank_kwh))
        self.left = step.fixed()
        lacking = step.forbidden(f"{row.name} cannot meet the demand for hydrogen")
        flows = [(self.draw, self.in_h), (self.output, -self.out_h), (lacking, self.in_h)]
        step.zero([(self.left, 1.0), *flows, (self.level, -1.0)])
        step.to_bus[row.bus] += [(self.output, 1.0), (self.draw, -1.0)]
        step.either.append((self.draw, self.output))
        self.stored_kwh = 0.0

    def reset(self, t: int) -> None:
        share = 1.0 if self.row.initial_soc is None else self.row.initial_soc
        self.stored_kwh = share * self.row.tank_kwh

    def offer(self, t: int) -> None:
        step, row, left_kwh = self.step, self.row, self.stored_kwh - self.demand_kwh[t]
        step.fix(self.left, left_kwh)
        step.upper[self.draw] = min(row.electrolyser_kw, (row.tank_kwh - left_kwh) / self.in_h)
        step.upper[self.output] = min(row.fuel_cell_kw, max(0.0, left_kwh) / self.out_h)

    def remember(self, t: int, dispatch: Dispatch) -> None:
        self.stored_kwh = dispatch.values[self.level]


class WaterPlant:
    """Runs whenever its tank has room, as a level switch would have it. Water counts in kWh."""

    def __init__(self, step: Step, merit: Merit, row: Desalination) -> None:
        self.step, self.row, system = step, row, step.system
        self.step_h = step_h = system.horizon.step_h
        self.rated_kw = row.capacity_m3_per_h * row.kwh_per_m3
        self.tank_kwh = row.tank_m3 * row.kwh_per_m3
        self.floor_kwh = row.min_tank_share * self.tank_kwh
        self.demand_kwh = step_h * row.kwh_per_m3 * system.values(row.demand_profile)
        self.draw = step.column(upper=self.rated_kw, price=merit.tie_break(row) - FILL_WATER_TANK)
        self.level = step.column(self.floor_kwh, self.tank_kwh)
        self.left, self.on = step.fixed(), step.fixed(step.peak_kw)
        step.name(row, "running", self.on)
        step.report(row, "draw_kw", self.draw)
        step.report(row, "stored_m3", self.level, 1.0 / row.kwh_per_m3)
        if row.min_load:
            step.report(row, "on", self.on, 1.0 / step.peak_kw)
        flows = [
            (self.draw, step_h),
            (step.forbidden(f"{row.name} cannot meet the demand for water"), step_h),
            (step.forbidden(f"{row.name} overfills its tank at its minimum load"), -step_h),
        ]
        for chain in system.hydrogen:
            if system.water_source(chain) == row.name:
                m3_per_kwh = chain.water_m3_per_kg * chain.electrolyser_efficiency
                used = step_h * row.kwh_per_m3 * m3_per_kwh / HYDROGEN_KWH_PER_KG
                flows.append((step.of(chain, "electrolyser_kw"), -used))
        step.zero([(self.left, 1.0), *flows, (self.level, -1.0)])
        step.to_bus[row.bus].append((self.draw, -1.0))
        self.stored_kwh, self.held_h = 0.0, np.inf
        self.is_on: bool | None = None

    def reset(self, t: int) -> None:
        self.stored_kwh, self.is_on, self.held_h = self.tank_kwh, None, np.inf

    def offer(self, t: int) -> None:
        step, row, left_kwh = self.step, self.row, self.stored_kwh - self.demand_kwh[t]
        step.fix(self.left, left_kwh)
        room_kw = (self.tank_kwh - left_kwh) / self.step_h
        step.upper[self.draw] = min(self.rated_kw, room_kw)
        if not row.min_load:
            return
        least_kw = row.min_load * self.rated_kw
        steps = max(1, whole_steps(row.min_up_h, self.step_h)) if self.is_on is False else 1
        is_on = (
            room_kw >= steps * least_kw - step.rounding_kw
            or left_kwh < self.floor_kwh - step.rounding_kw
            or (bool(self.is_on) and self.held_h < row.min_up_h - ROUNDING_H)
        )
        if self.is_on is not None and is_on != self.is_on:
            self.held_h = 0.0
        self.is_on = bool(is_on)
        step.fix(self.on, step.peak_kw * is_on)
        step.lower[self.draw] = least_kw * is_on
        # It leaves room in the tank for the rest of its minimum time.
        bound_steps = whole_steps(max(0.0, row.min_up_h - self.held_h - self.step_h), self.step_h)
        most_kw = min(self.rated_kw, room_kw - bound_steps * least_kw)
        step.upper[self.draw] = max(most_kw, least_kw) * is_on

    def remember(self, t: int, dispatch: Dispatch) -> None:
        self.stored_kwh = dispatch.values[self.level]
        self.held_h += self.step_h
