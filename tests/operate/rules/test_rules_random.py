"""Whatever is combined, a simulation passes the audit or says which limit it cannot keep."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from islandplan.analysis.audit import audit
from islandplan.operate.rules import simulate
from islandplan.system.demand import DemandResponse, Fleet, Load, Prosumer
from islandplan.system.errors import Infeasible
from islandplan.system.generators import Fuel, Generator
from islandplan.system.grid import Bus, Interconnector, Line, Reserve
from islandplan.system.island import PROVIDER_TABLES
from islandplan.system.plan import SIMULATING_METHODS, Options
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.islands import island

STEPS = 30


def random_case(seed):
    rng = np.random.default_rng(seed)
    step_h, kw = rng.choice([0.25, 1, 2]), 10.0 ** rng.integers(1, 7)

    def some(chance=0.35, **columns):
        return {name: value for name, value in columns.items() if rng.random() < chance}

    def period():
        start = pd.Timestamp("2030-01-01", tz="UTC") + pd.Timedelta(
            hours=step_h * rng.integers(9, 25)
        )
        return ((start, start + pd.Timedelta(hours=3 * step_h)),)

    buses = ["a", "b", "c"][: rng.choice([1, 1, 3])]
    parts = [Bus(name=name) for name in buses]
    parts += [
        Line(name=a + b, from_bus=a, to_bus=b, capacity_kw=kw / 2, **some(0.8, reactance_pu=0.2))
        for a, b in ("ab", "bc", "ac")
        if len(buses) > 1
    ]
    parts += [
        Load(name="town", profile="load_kw"),
        Fuel(name="oil", price_per_unit=1, co2_kg_per_unit=3),
    ]

    def add(table, chance=1.0, **columns):
        if rng.random() < chance:
            parts.append(table(name=f"part_{len(parts)}", bus=str(rng.choice(buses)), **columns))

    for _ in range(rng.integers(2, 6)):
        size = kw * rng.uniform(0.3, 0.8)
        curve = ((0.3, 0.1 * size), (0.6, 0.2 * size), (1.0, 0.28 * size))
        add(
            Generator, capacity_kw=size, min_load=0.3, fuel="oil", inertia_s=3,
            **(some(fuel_curve=curve) or {"fuel_per_kwh": 0.25, "fuel_no_load_per_h": size / 50}),
            **(some(0.2, maintenance_periods=period()) or some(0.1, must_run_periods=period())),
            **some(
                start_cost=size / 20, cold_start_cost=size / 5, cold_start_after_h=2,
                stop_cost=size / 50, min_up_h=3, min_down_h=2.5, running_cost_per_h=size / 99,
                initial_status_h=rng.choice([-1.5, 1]), ramp_up_kw_per_h=size / 2,
                ramp_down_kw_per_h=size / 3,
            ),
        )  # fmt: skip
    for kind in ("pv", "wind", "hydro"):
        rules = some(curtailment_cost_per_kwh=0.1, curtailment_priority=rng.integers(3))
        rules |= some(0.15, ramp_down_kw_per_h=kw / 4, variable_cost_per_kwh=0.02)
        add(Generator, 0.7, kind=kind, capacity_kw=kw * rng.random(), profile=kind, **rules)
    for _ in range(2):
        add(
            Storage, 0.7, energy_kwh=kw, power_kw=kw / 3, charge_efficiency=0.9,
            **some(
                discharge_efficiency=0.85, min_soc=0.2, max_soc=0.9, initial_soc=0.5,
                standing_loss_per_day=0.2, min_charge_share=0.3, min_discharge_share=0.2,
                charge_power_kw=kw / 5, variable_cost_per_kwh=0.05, cycle_life=100, inertia_s=2,
                capex_per_kwh=50, fixed_om_per_kw_year=3,
            ),
        )  # fmt: skip
    add(
        Desalination, 0.4, capacity_m3_per_h=kw / 20, kwh_per_m3=3, demand_profile="thirst",
        tank_m3=kw / 3, **some(0.5, min_tank_share=0.3),
        **rng.choice([{}, {"min_load": 0.5, "min_up_h": 2}]),
    )  # fmt: skip
    add(
        Hydrogen, 0.3, electrolyser_kw=kw / 4, tank_kwh=kw, fuel_cell_kw=kw / 9,
        **some(initial_soc=0.1, demand_profile="gas"),
    )  # fmt: skip
    add(
        Interconnector, 0.3, import_kw=kw / 3, export_kw=kw / 3, import_price_per_kwh="hydro",
        **some(0.5, export_price_per_kwh="wind", loss_share=0.1, export_renewable_only=True),
    )  # fmt: skip
    add(Prosumer, 0.3, load_profile="thirst", pv_profile="pv", pv_kw=kw / 9, battery_kwh=kw / 9)
    add(Fleet, 0.3, count=kw / 10, kwh_per_day=8, presence="wind")
    add(DemandResponse, 0.3, capacity_kw=kw / 9, shed_cost_per_kwh=0.5)
    for direction in ("up", "down"):
        rules = some(renewable_share=0.1, duration_h=0.5, providers=PROVIDER_TABLES)
        rules |= some(0.25, largest_unit_share=rng.choice([0.5, 1.2]), covers_cables=True)
        if rng.random() < 0.6:
            parts.append(Reserve(name=direction, direction=direction, load_share=0.2, **rules))
    series = {name: rng.random(STEPS) for name in ("pv", "wind", "hydro")}
    series |= {"thirst": rng.random(STEPS) * kw / 40, "gas": rng.random(STEPS) * kw / 400}
    settings = some(
        0.15, min_units_on=1, min_inertia_kws=kw / 2, max_pv_wind_share=0.6, min_thermal_share=0.2,
        dump_cost_per_kwh=rng.choice([None, 0.1]), co2_price_per_kg=0.1,
    )  # fmt: skip
    series |= {"river": rng.random(STEPS) * kw / 2, "held": rng.random(STEPS) * kw / 5}
    refinements = {
        Fuel: {"price_per_unit": "hydro"},
        Storage: {"inflow_profile": "river"},
        Generator: {"start_minutes": 5},
        Line: {"loss_share": 0.08},
        Interconnector: {"demand_charge_per_kw_month": 20},
        Reserve: {"fixed_kw": "held", "response_minutes": 15, "buses": ("a",)}
        | dict.fromkeys(("counts_charging", "covers_storage", "covers_renewables"), True)
        | {"respects_lines": True},
    }
    parts = [replace(part, **some(0.5, **refinements.get(type(part), {}))) for part in parts]
    system = island(
        kw * rng.uniform(0.2, 1, STEPS), *parts, series=series, step_h=step_h, **settings
    )
    rules = some(set_point=0.7, storage_cost_per_kwh=0.5, off_peak_threshold=True)
    return system, Options(method=SIMULATING_METHODS[seed % 2], **(rules if system.storage else {}))


@pytest.mark.parametrize("first_seed", range(0, 80, 20))
def test_simulations_pass_the_audit(first_seed):
    finished = 0
    for seed in range(first_seed, first_seed + 20):
        system, options = random_case(seed)
        try:
            plan = simulate(system, options)
        except Infeasible:
            continue
        finished += 1
        assert [str(violation) for violation in audit(system, plan)] == [], seed
    assert finished >= 18
