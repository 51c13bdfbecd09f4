"""Seeded random islands in which every module and rule can meet every other."""

from dataclasses import dataclass, replace

import numpy as np

from islandplan.system.component import Built
from islandplan.system.demand import Charger, DemandResponse, Fleet, Load, Prosumer
from islandplan.system.fields import declared_fields
from islandplan.system.generators import Fuel, Generator
from islandplan.system.grid import Bus, Converter, Interconnector, Line, Plot, Reserve
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.islands import island
from tests.model.pieces import hours, yearly

STEPS = 6


@dataclass(frozen=True)
class Drawn:
    parts: tuple
    series: dict
    settings: dict

    def system(self):
        return island(self.series["load_kw"], *self.parts, series=self.series, **self.settings)


class _Dice:
    def __init__(self, seed, step_h=None):
        self.random = np.random.default_rng(seed)
        self.step_h = step_h or self.pick(0.25, 1.0, 2.0)
        self.buses = self.pick("a", "abc")

    def __call__(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def some(self, chance, **columns):
        return {name: value for name, value in columns.items() if self.random.random() < chance}

    def over_horizon(self, low, high):
        """A yearly amount that comes to this much for each hour of the horizon."""
        return yearly(self(low, high), 1)

    def steps(self, low, high):
        return self(low, high) * self.step_h

    def placed(self, name):
        return {"name": name, "bus": self.pick(*self.buses)}


def drawn(seed, step_h=None):
    """Always feasible: each bus has a dear green plant, and surplus may be dumped."""
    dice = _Dice(seed, step_h)
    optional = (_water, _hydrogen, _cable, _homes, _vehicles, _response, _reserves, _reserves_down)
    modules = (_grid, _engines, _weather, _storage, *(m for m in optional if dice(0, 1) < 0.5))
    ranges = {"load_kw": (40, 220), "m3": (0, 8), "kg": (0, 0.3), "price": (-0.05, 0.6)}
    series = {name: dice.random.uniform(*ends, STEPS) for name, ends in ranges.items()}
    for name in ("sun", "wind", "here"):
        series[name] = dice.random.uniform(-0.3, 1.2, STEPS).clip(0.1 * (name == "here"), 1)
    settings = {"step_h": dice.step_h, "discount_rate": 0.05, "co2_price_per_kg": dice(0, 0.1)}
    settings |= dice.some(
        0.3,
        dump_cost_per_kwh=dice(0, 0.5),
        reserve_shortfall_cost_per_kwh=dice(0.05, 1),
        min_inertia_kws=dice(50, 200),
        min_units_on=1,
        max_pv_wind_share=dice(0.3, 0.8),
        min_thermal_share=dice(0.1, 0.4),
        min_renewable_share=dice(0.2, 0.5),
        co2_cap_kg_per_year=dice.over_horizon(50, 90),
        capital_budget=dice(5e4, 4e5),
    )
    parts = [part for module in modules for part in module(dice)]
    for name, ends in {"river": (0, 60), "oil price": (0.5, 1.3), "held": (0, 60)}.items():
        series[name] = dice.random.uniform(*ends, STEPS)
    return Drawn(tuple(_refined(dice, part) for part in parts), series, settings)


def drawn_with_heat(seed):
    """A drawn island with a heat network, which its engines and fuel cell may feed."""
    island, dice = drawn(seed), _Dice([seed, 2])

    def recovering(part):
        if isinstance(part, Fuel):
            return replace(part, kwh_per_unit=10)
        if isinstance(part, Hydrogen) or (isinstance(part, Generator) and part.fuel):
            return replace(part, heat_bus=dice.pick("hall", "school"), heat_recovery=dice(0, 0.6))
        if isinstance(part, Reserve) and part.providers:
            return replace(part, providers=(*part.providers, "converters"))
        return part

    built = {"capex_per_kw": dice(100, 3000), "lifetime_years": 20}
    ends = {"from_bus": "hall", "to_bus": "school", "capacity_kw": dice(20, 90)}
    network = (
        Bus(name="hall", carrier="heat"),
        Bus(name="school", carrier="heat", **dice.some(0.5, unserved_cost_per_kwh=dice(0.2, 3))),
        Line(name="pipe", **ends, **dice.some(0.5, loss_share=0.1)),
        Load(name="rooms", bus="school", profile="heat"),
        Generator(
            name="boiler", bus="school", capacity_kw=dice(50, 300), fuel="oil", fuel_per_kwh=0.12
        ),
        Storage(name="tank", bus="hall", energy_kwh=dice(0, 200), power_kw=60),
        Converter(
            name="pump",
            from_bus="a",
            to_bus="hall",
            efficiency=dice.pick(0.98, 3, "cop"),
            max_capacity_kw=80,
            **built,
        ),
    )
    series = {"heat": dice.random.uniform(0, 200, STEPS), "cop": dice.random.uniform(2, 4, STEPS)}
    return Drawn(
        (*map(recovering, island.parts), *network), island.series | series, island.settings
    )


def drawn_in_stages(seed):
    """A drawn island whose steps make a year, over three or four years that differ."""
    step_h = 8760 / STEPS
    island, dice = drawn(seed, step_h), _Dice([seed, 1], step_h)
    years = list(range(2030, 2030 + dice.pick(3, 4)))
    stages = sorted({dice.pick(*years[:2]), *(year for year in years if dice(0, 1) < 0.6)})
    if any(isinstance(part, Charger) for part in island.parts):
        stages = sorted({2030, *stages})  # the vehicles need their points from the start
    settings = {
        "project_years": len(years),
        "investment_years": tuple(stages),
        "discount_rate": dice.pick(0.0, 0.08),
        "load_growth": dice(-0.05, 0.1),
    }
    settings |= dice.some(
        0.4,
        min_renewable_share={2031: dice(0.2, 0.4), years[-1]: dice(0.4, 0.7)},
        co2_cap_kg_per_year={2031: dice.over_horizon(60, 90), 2032: dice.over_horizon(40, 60)},
        capital_budget={year: dice(5e4, 2e5) for year in stages},
    )
    parts = (_dated(dice, _stretched(part, step_h), years) for part in island.parts)
    return Drawn(tuple(parts), island.series, island.settings | settings)


def _stretched(part, step_h):
    """So that a store spans as many of these long steps as it would of hours, at the same cost."""
    columns = {}
    for name, field in declared_fields(type(part)).items():
        if not isinstance(value := getattr(part, name), int | float) or not value:
            continue
        is_price = "capex_per_kwh" in name or name == "capex_per_m3"
        if field.unit in ("kWh", "m3") or name.endswith(("hours", "window_h", "duration_h")):
            columns[name] = value * step_h
        elif is_price or name in ("standing_loss_per_day", "cycle_life"):
            columns[name] = value / step_h
    return replace(part, **columns)


def _dated(dice, part, years):
    """What keeps every rule feasible stays: backups, the spinner, water, hydrogen and points."""
    if not isinstance(part, Built) or part.name.startswith(("backup", "spinner")):
        return part
    columns = dice.some(0.6, capex_change_per_year=dice(-0.3, 0.1))
    columns |= dice.some(0.4, lifetime_years=dice.pick(2, 2.5))
    if isinstance(part, Generator | Storage):
        columns |= dice.some(0.4, degradation_per_year=dice(0, 0.2))
    if isinstance(part, Generator):
        columns |= dice.some(0.5, fixed_om_per_kw_year=dice(0, 900))
    if isinstance(part, Generator | Storage | Interconnector | Prosumer | Line):
        later = {"earliest_year": dice.pick(*years), "retire_year": dice.pick(*years[1:])}
        columns |= dice.some(0.35, **later, may_retire=True)
    if isinstance(part, Generator) and part.is_unit and part.capacity_kw:
        columns |= dice.some(0.5, max_capacity_kw=part.capacity_kw)
    if isinstance(part, Line) and {"retire_year", "may_retire"} & set(columns):
        columns["reactance_pu"] = None
    return replace(part, **columns)


def _refined(dice, part):
    """Rivers, losses, tariffs and the finer rules of reserve."""
    match part:
        case Fuel(name="oil"):
            return replace(part, **dice.some(0.5, price_per_unit="oil price"))
        case Generator() if part.is_unit:
            return replace(part, **dice.some(0.6, start_minutes=dice(0, 12)))
        case Storage():
            river = {"inflow_profile": "river"}
            dam = river | {"charge_power_kw": 0, "min_charge_share": 0}
            return replace(part, **dice.pick({}, {}, river, dam))
        case Line():
            return replace(part, **dice.some(0.5, loss_share=dice(0.01, 0.15)))
        case Interconnector():
            return replace(part, **dice.some(0.5, demand_charge_per_kw_month=dice(10, 200)))
        case Reserve():
            flags = ("counts_charging", "covers_storage", "covers_renewables")
            part = replace(part, **dice.some(0.5, **dict.fromkeys(flags, True), fixed_kw="held"))
            return replace(
                part,
                **dice.some(0.6, response_minutes=dice(5, 30)),
                **dice.pick({}, {"buses": ("a",), "respects_lines": True}),
                largest_unit_share=dice.pick(part.largest_unit_share, dice(0.5, 1.2)),
            )
    return part


def _grid(dice):
    for bus in dice.buses:
        yield Bus(name=bus)
        yield Load(name=f"load {bus}", bus=bus, profile="load_kw", scale=dice(0.5, 1))
        columns = {"capacity_kw": 400, "variable_cost_per_kwh": dice(1, 2), "renewable_share": 1}
        yield Generator(name=f"backup {bus}", bus=bus, **columns)
    for ends in ("ab", "bc", "ca") if len(dice.buses) > 1 else ():
        line = Line(name=ends, from_bus=ends[0], to_bus=ends[1], capacity_kw=dice(20, 90))
        line = replace(line, capex_per_kw=dice(100, 9000), lifetime_years=30)
        yield replace(
            line,
            **dice.some(0.8, reactance_pu=dice(0.05, 0.5)),
            **dice.some(0.3, max_capacity_kw=150),
        )
    yield Plot(name="field", area_m2=dice(1000, 4000))


def _engines(dice):
    yield Fuel(name="oil", price_per_unit=dice(0.6, 1.2), co2_kg_per_unit=2.7)
    yield Fuel(name="gas", price_per_unit=0.4, max_use_per_year=dice.over_horizon(5, 25))
    burning = {"fuel": "oil", "fuel_per_kwh": 0.24, "fuel_no_load_per_h": dice(0, 4)}
    yield Generator(**dice.placed("spinner"), capacity_kw=80, min_load=0.2, inertia_s=3, **burning)
    curve = ((0.3, 9.0), (0.6, dice(12, 22)), (1.0, 27.0))
    size = dice.pick(
        {"capacity_kw": 100}, {"max_capacity_kw": 100}, {"max_capacity_kw": 200, "unit_kw": 100}
    )
    yield Generator(
        **dice.placed("engine"),
        **size,
        **dice.pick({"fuel_curve": curve}, {"fuel_per_kwh": 0.22, "running_cost_per_h": 3}),
        **dice.some(
            0.5,
            start_cost=dice.steps(1, 6),
            cold_start_cost=dice.steps(6, 15),
            cold_start_after_h=dice.steps(0.5, 3),
            stop_cost=dice.steps(0, 3),
            min_up_h=dice.steps(1, 3),
            min_down_h=dice.steps(1, 3),
            initial_status_h=dice.pick(-1, 1) * dice.steps(2, 4),
            ramp_up_kw_per_h=dice(10, 50) / dice.step_h,
            ramp_down_kw_per_h=dice(10, 50) / dice.step_h,
            maintenance_periods=hours(4.5 * dice.step_h, 5 * dice.step_h),
        ),
        fuel=dice.pick("oil", "oil", "gas") if "capacity_kw" not in size else "oil",
        min_load=0.3,
        inertia_s=2,
        capex_per_kw=dice(300, 3000),
        lifetime_years=15,
    )


def _weather(dice):
    for kind, profile in (("pv", "sun"), ("wind", "wind")):
        yield Generator(
            **dice.placed(f"{kind} park"),
            **dice.some(
                0.3,
                unit_kw=35,
                curtailment_cost_per_kwh=dice(0, 0.2),
                curtailment_priority=dice(0, 5),
            ),
            kind=kind,
            profile=profile,
            capacity_kw=dice.pick(0, 70),
            max_capacity_kw=dice(100, 400),
            capex_per_kw=dice(600, 6000),
            fixed_om_per_kw_year=dice(0, 40),
            lifetime_years=20,
            plot="field",
            land_m2_per_kw=5,
        )


def _storage(dice):
    yield Storage(
        **dice.placed("battery"),
        **dice.some(
            0.3,
            initial_soc=dice(0.3, 0.7),
            standing_loss_per_day=dice(0, 0.2),
            min_charge_share=dice(0.1, 0.5),
            min_discharge_share=dice(0.1, 0.5),
            charge_power_kw=dice(20, 60),
            unit_kwh=25,
            min_hours=0.5,
            inertia_s=1,
            cycle_life=dice(2000, 9000),
            variable_cost_per_kwh=dice(0, 0.05),
        ),
        energy_kwh=dice.pick(0, 50),
        max_energy_kwh=dice(100, 300),
        max_power_kw=dice(40, 120),
        capex_per_kwh=dice(100, 900),
        capex_per_kw=dice(100, 900),
        lifetime_years=12,
        charge_efficiency=dice(0.8, 1),
        discharge_efficiency=dice(0.8, 1),
        min_soc=dice(0, 0.2),
        max_soc=dice(0.8, 1),
    )


def _water(dice):
    yield Desalination(
        **dice.placed("water"),
        **dice.some(0.5, min_tank_share=0.2, max_capacity_m3_per_h=20, max_tank_m3=90),
        **dice.pick({}, {"min_load": 0.3, "min_up_h": dice.steps(0, 2)}),
        capacity_m3_per_h=12,
        kwh_per_m3=3.5,
        demand_profile="m3",
        tank_m3=30,
        capex_per_m3=dice(50, 500),
        capex_per_m3_per_h=dice(500, 9000),
        lifetime_years=25,
    )


def _hydrogen(dice):
    yield Hydrogen(
        **dice.placed("h2"),
        **dice.some(0.5, initial_soc=0.5, demand_profile="kg"),
        electrolyser_kw=20,
        max_electrolyser_kw=60,
        electrolyser_capex_per_kw=dice(100, 1500),
        max_tank_kwh=300,
        tank_capex_per_kwh=dice(5, 50),
        fuel_cell_kw=dice(5, 30),
        lifetime_years=15,
    )


def _cable(dice):
    yield Interconnector(
        **dice.placed("cable"),
        **dice.some(
            0.5,
            loss_share=dice(0, 0.1),
            availability="here",
            build_cost=dice(1e5, 2e6),
            export_renewable_only=True,
            co2_kg_per_kwh=0.4,
            renewable_share=0.3,
        ),
        import_kw=dice(20, 90),
        export_kw=dice(20, 90),
        import_price_per_kwh="price",
        export_price_per_kwh=dice(0, 0.15),
        lifetime_years=40,
    )


def _homes(dice):
    yield Prosumer(
        **dice.placed("homes"),
        **dice.pick({"max_kwh_per_panel": 0.5}, {"battery_kwh": 20}, {}),
        load_profile="load_kw",
        load_scale=0.1,
        pv_profile="sun",
        roof_m2=dice(100, 300),
        pv_capex_per_kw=dice(800, 3000),
        battery_capex_per_kwh=dice(100, 600),
        lifetime_years=20,
    )


def _vehicles(dice):
    bus, charging = dice.pick(*dice.buses), dice.pick("fixed", "shiftable")
    fleet = Fleet(name="cars", bus=bus, count=20, kwh_per_day=12, presence="here")
    yield replace(fleet, charging=charging, public_share=0.2)
    points = Charger(name="points", bus=bus, power_kw=dice(1, 4), max_points=50)
    yield replace(points, capex_per_point=dice(500, 2000), lifetime_years=10)


def _response(dice):
    yield DemandResponse(
        **dice.placed("flex"),
        **dice.some(0.7, window_h=dice.pick(4, 6), shed_cost_per_kwh=dice(0.3, 1)),
        capacity_kw=dice(10, 50),
        shift_cost_per_kwh=dice(0, 0.05),
    )


def _reserves(dice, direction="up"):
    named = ("generators", "storage", "hydrogen", "interconnectors", "demand_response", "prosumers")
    yield Reserve(
        name=f"{direction} reserve",
        direction=direction,
        **dice.some(0.4, largest_unit_share=1.2, covers_cables=True, buses=("a",)),
        providers=tuple(name for name in (*named, "desalination") if dice(0, 1) < 0.6),
        load_share=dice(0, 0.3),
        renewable_share=dice(0, 0.4),
        fixed_kw=dice(0, 60),
        duration_h=dice(0.25, 2),
    )


def _reserves_down(dice):
    return _reserves(dice, "down")
