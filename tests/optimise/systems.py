"""Seeded random systems, and the means to take a small one through the phases of a year."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from islandplan.analysis.audit import audit
from islandplan.model.build import Question, build
from islandplan.optimise import optimise as optimising
from islandplan.optimise.clock import Clock
from islandplan.optimise.phases import relaxing
from islandplan.optimise.state import SearchState
from islandplan.optimise.tuning import Tuning
from islandplan.system.demand import Load
from islandplan.system.generators import Generator
from islandplan.system.grid import Bus, Line, Reserve
from islandplan.system.plan import Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.model import drawn as drawing

NEVER_WHOLE = Tuning(whole_columns=0)
# With time blocks and windows of a few steps, so that every kind of interface occurs.
IN_SHORT_BLOCKS = replace(
    NEVER_WHOLE,
    last_milp_columns=0,
    unpriced_binaries=-1,
    block_steps=5,
    settled_steps=5,
    window_steps=6,
    windows_from_steps=0,
    proof_block_steps=9,
    box_cells=500,
    proof_cells=60_000,
    resizing_cells=20_000,
    most_rounds=3,
    fineness=(0.6, 3.0),
    overshoot_columns=0,
)


def solved(system, base_cost=None, tuning=None, **options):
    asked = Options(**{"threads": 1, **options})
    plan = optimising.optimise(system, asked, base_cost=base_cost, tuning=tuning)
    assert [str(violation) for violation in audit(system, plan, base_cost)] == []
    return plan


def optimum(system, base_cost=None):
    plan = solved(system, base_cost, method="milp", gap=0.0)
    assert plan.status == "optimal"
    return plan


def in_phases(system, base_cost=None, *, tuned=None, **options):
    tuning = replace(IN_SHORT_BLOCKS, **tuned or {})
    plan = solved(system, base_cost, tuning, **{"gap": 0.0, **options})
    assert plan.method.startswith("interior point")
    return plan


def relaxed(system, **tuned):
    options = Options(threads=1)
    clock = Clock(options, tuning=replace(NEVER_WHOLE, **tuned))
    state = SearchState(build(Question(system)), options, clock)
    relaxing.guess(state)
    relaxing.relax(state)
    return state


def with_every_module(seed, steps=16):
    with patch.object(drawing, "STEPS", steps):
        return drawing.drawn(seed).system()


def fleet(seed, *, steps=16, store=False, sized=False, alike=False):
    """Engines with starts and minimum times, PV and reserves on one bus."""
    random = np.random.default_rng(seed)
    step_h = float(random.choice([0.25, 1.0, 2.0]))

    def between(low, high):
        return round(float(random.uniform(low, high)), 3)

    def some(**columns):
        return {name: value for name, value in columns.items() if random.random() < 0.6}

    def engine(number):
        return Generator(
            name=f"engine {number}",
            capacity_kw=round(between(60, 160)),
            min_load=between(0.2, 0.5),
            variable_cost_per_kwh=between(0.2, 0.3),
            no_load_cost_per_h=between(2, 8),
            **some(
                start_cost=between(1, 6) * step_h,
                cold_start_cost=between(6, 15) * step_h,
                cold_start_after_h=between(0.5, 3) * step_h,
                stop_cost=between(0, 3) * step_h,
                min_up_h=between(1, 4) * step_h,
                min_down_h=between(1, 3) * step_h,
                initial_status_h=float(random.choice([-1, 1])) * between(0.5, 4) * step_h,
            ),
        )

    parts = [engine(number) for number in range(3)]
    if alike:
        first = replace(parts[0], start_cost=0, cold_start_cost=None, stop_cost=0)
        parts = [
            replace(
                first,
                name=f"engine {number}",
                capacity_kw=first.capacity_kw * size,
                no_load_cost_per_h=first.no_load_cost_per_h * size,
            )
            for number, size in enumerate((1, 1, 1) if seed % 2 else (0.5, 1, 2))
        ]
    growth = {"max_capacity_kw": 600, "capex_per_kw": between(4e3, 9e3), "lifetime_years": 20}
    parts += [
        Generator(
            name="pv", kind="pv", profile="sun", capacity_kw=100, **(growth if sized else {})
        ),
        Reserve(
            name="up", load_share=0.1, renewable_share=0.2, **some(largest_unit_share=not alike)
        ),
        *([Reserve(name="down", direction="down", load_share=0.1)] if seed % 3 == 0 else []),
    ]
    if store:
        growth = {"max_energy_kwh": 900, "max_power_kw": 300, "lifetime_years": 12}
        growth |= {"capex_per_kwh": between(200, 900) / step_h, "capex_per_kw": 500}
        parts.append(
            Storage(
                name="battery",
                energy_kwh=between(40, 200) * step_h,
                power_kw=between(20, 80),
                charge_efficiency=0.95,
                discharge_efficiency=0.9,
                **some(initial_soc=0.5, min_soc=0.1, standing_loss_per_day=0.05),
                **(growth if sized else {}),
            )
        )
    phase = np.arange(steps) * 2 * np.pi / 12
    load_kw = 110 + 50 * np.sin(phase + between(0, 6)) + random.uniform(-20, 20, steps)
    sun = np.clip(np.sin(phase) * random.uniform(0.5, 1, steps), 0, 1)
    return island(load_kw, *parts, series={"sun": sun}, step_h=step_h)


def networked(seed, steps=24):
    """Three buses on a tight loop, with ramps, two stores, and an engine that may be built."""
    one, random = fleet(seed, steps=steps, store=True, sized=True), np.random.default_rng([seed, 2])
    step_h, buses = one.horizon.step_h, "abc"

    def between(low, high):
        return round(float(random.uniform(low, high)), 3)

    engines = [
        replace(unit, bus=bus, ramp_up_kw_per_h=ramp / step_h, ramp_down_kw_per_h=ramp / step_h)
        for unit, bus, ramp in zip(one.units, "aab", (30, 45, 200), strict=True)
    ]
    candidate = Generator(
        name="new engine",
        bus="c",
        max_capacity_kw=80,
        min_load=0.3,
        variable_cost_per_kwh=0.19,
        no_load_cost_per_h=between(1, 4),
        capex_per_kw=between(300, 5000),
        lifetime_years=15,
    )
    lake = Storage(
        name="lake",
        bus="b",
        energy_kwh=between(100, 400) * step_h,
        power_kw=between(15, 40),
        charge_efficiency=0.8,
        min_charge_share=float(random.choice([0, 0.5])),
    )
    lines = (
        Line(
            name=a + b,
            from_bus=a,
            to_bus=b,
            capacity_kw=between(30, 70),
            reactance_pu=between(0.1, 0.4),
        )
        for a, b in ("ab", "bc", "ca")
    )
    return island(
        one.series["load_kw"],
        *(Bus(name=bus) for bus in buses),
        *(Load(name=f"town {bus}", bus=bus, profile="load_kw", scale=0.45) for bus in buses),
        *(replace(plant, bus="c") for plant in one.generators if not plant.is_unit),
        replace(one.storage[0], bus="c"),
        *(*engines, candidate, lake, *lines, *one.reserves),
        series={"sun": one.series["sun"]},
        step_h=step_h,
    )
