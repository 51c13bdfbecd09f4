"""The flow covers and the shortest-path bound, by hand and against the whole MILP."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.optimise.prove.shortest_path import Lagrangian, ShortestPath
from islandplan.step.parts import parts
from islandplan.system.generators import Generator
from islandplan.system.stores import Storage
from tests.islands import island
from tests.optimise.systems import NEVER_WHOLE, fleet, optimum, relaxed, solved


def one_engine(steps, **engine):
    """An hour at full load serves 20 kW, and stores 80 kWh, of which 60 come back."""
    return island(
        [20] * steps,
        Generator(
            name="engine",
            capacity_kw=100,
            variable_cost_per_kwh=0.2,
            no_load_cost_per_h=20,
            **engine,
        ),
        Storage(
            name="battery",
            energy_kwh=60,
            power_kw=100,
            charge_efficiency=0.75,
            discharge_efficiency=1,
        ),
    )


def test_a_flow_cover_sends_the_rest_of_an_engines_output_through_the_battery():
    """So it runs one hour in four, for 40. Without the cover, a fifth of it runs all the time."""
    covered, plain = relaxed(one_engine(8)), relaxed(one_engine(8), covered_excess=1.0)
    scale = covered.model.program.objective_scale
    assert covered.bound * scale == pytest.approx(8760 * 40 / 4, rel=1e-3)
    assert plain.bound * scale == pytest.approx(8760 * 40 / 5, rel=1e-3)


def test_starts_that_no_relaxation_pays_are_proved():
    """The battery lasts three hours, so every fourth has a start."""
    plan = solved(one_engine(400, start_cost=4), tuning=NEVER_WHOLE, gap=0.02)
    assert plan.total_cost == pytest.approx(8760 * 44 / 4, rel=5e-3)
    assert plan.status == "within_gap"
    assert plan.lower_bound <= 8760 * 44 / 4


def path_bound(state, duals, levels):
    program, nothing = state.model.program, (np.zeros(0), np.zeros(0))
    lagrangian, total = Lagrangian(program, duals), 0.0
    for part in parts(program.layout):
        level = next((column for column in part.columns if column.is_level), None)
        path = ShortestPath(lagrangian, part, np.arange(program.layout.steps), level)
        total += path.least(nothing, [c for c in part.columns if c.integer], levels)
    return (total + lagrangian.constant) * program.objective_scale


@pytest.mark.parametrize("seed", range(10))
def test_no_duals_and_no_grid_put_the_path_above_the_optimum(seed):
    system = fleet(seed, steps=12, store=True)
    state, best = relaxed(system), optimum(system).total_cost
    duals = state.cuts.duals[-1]()
    shaken = duals * np.random.default_rng(seed).uniform(0.5, 1.5, len(duals))
    for prices in (duals, shaken, 0 * duals):
        for levels in (3, 17, 1000):
            assert path_bound(state, prices, levels) <= best * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_without_a_store_or_minimum_times_the_path_is_the_optimum(seed):
    system = fleet(seed)
    plain = {"min_up_h": 0, "min_down_h": 0, "cold_start_cost": None, "initial_status_h": None}
    system = replace(system, generators=tuple(replace(g, **plain) for g in system.generators))
    state = relaxed(system)
    bound = path_bound(state, 0 * state.cuts.duals[-1](), 1)
    assert bound == pytest.approx(optimum(system).total_cost, rel=1e-6)
