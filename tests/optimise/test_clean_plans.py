"""What holds of every plan, whichever way it was found."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.operate.rules import simulate
from islandplan.optimise.tuning import Tuning
from islandplan.system.generators import Fuel, Generator
from islandplan.system.pinning import pinned_to
from islandplan.system.plan import Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.optimise.systems import NEVER_WHOLE, optimum, solved

NO_MILP = replace(NEVER_WHOLE, last_milp_columns=0, proof_cells=0)


def minigrid(seed, days, *engines, sizes=None, **settings):
    """Its last day is so bright that every rule ends with the battery full, as it began."""
    random, hours = np.random.default_rng(seed), np.arange(24 * days + 15)
    sun = (
        np.clip(np.sin((hours - 6) * np.pi / 12), 0, 1)
        * random.uniform(0.1, 1, days + 1)[hours // 24]
    )
    load_kw = random.uniform(15, 45, len(hours))
    sun[-8:], load_kw[-8:] = 1.0, 0.5
    pv, battery = sizes or ({}, {})
    return island(
        load_kw,
        *engines,
        Generator(
            name="pv",
            kind="pv",
            profile="sun",
            max_capacity_kw=300,
            capex_per_kw=900,
            lifetime_years=20,
            **pv,
        ),
        Storage(
            name="battery",
            **{
                "max_energy_kwh": 900,
                "max_power_kw": 200,
                "capex_per_kwh": 350,
                "capex_per_kw": 150,
            },
            **{"lifetime_years": 12, "charge_efficiency": 0.9, "initial_soc": 1, "max_hours": 6},
            **battery,
        ),
        series={"sun": sun},
        **settings,
    )


def engine(name, **columns):
    usual = {
        "min_load": 0.3,
        "variable_cost_per_kwh": 0.3,
        "no_load_cost_per_h": 3,
        "start_cost": 2,
    }
    return Generator(name=name, **usual | columns)


@pytest.mark.parametrize("seed", range(4))
def test_no_plan_costs_more_than_a_rule_at_its_sizes(seed):
    system = minigrid(seed, 14, engine("a", capacity_kw=50), engine("b", capacity_kw=25))
    plan = solved(system, tuning=Tuning(proof_cells=0, last_milp_columns=0), gap=0.5)
    pinned = pinned_to(system, system, plan)
    for rule in ("load-following", "cycle-charging"):
        run = simulate(pinned, Options(method=rule))
        full_kwh = plan.sizes["battery"]["energy_kwh"]
        assert run.dispatch["battery.stored_kwh"][-1] == pytest.approx(full_kwh)
        assert plan.total_cost <= run.total_cost


@pytest.mark.parametrize("seed", range(3))
def test_blocks_and_engines_on_offer_keep_a_yearly_limit_without_the_milp(seed):
    offers = (
        engine(f"g{kw}", max_capacity_kw=kw, capex_per_kw=500, lifetime_years=10) for kw in (20, 50)
    )
    blocks = {"unit_kw": 10}, {"unit_kwh": 25, "unit_kw": 10}
    system = minigrid(
        seed, 1, *offers, sizes=blocks, max_unserved_share=0.02, unserved_cost_per_kwh=0
    )
    plan, best = solved(system, tuning=NO_MILP), optimum(system).total_cost
    assert plan.lower_bound <= best * (1 + 1e-6)
    assert plan.total_cost <= 1.03 * best


@pytest.mark.parametrize("tuning", [Tuning(), NO_MILP])
def test_among_plans_of_one_cost_it_curtails_least(tuning):
    """The engine burns the same from a fifth to half of its rating."""
    curve = {"min_load": 0.2, "fuel": "oil", "fuel_curve": ((0.2, 80), (0.5, 80), (1, 115))}
    system = island(
        [250] * 6,
        Generator(name="engine", capacity_kw=500, **curve),
        Generator(name="turbine", kind="wind", capacity_kw=200, profile="wind"),
        Fuel(name="oil", price_per_unit=1),
        series={"wind": [0.5] * 6},
    )
    assert solved(system, tuning=tuning).dispatch["turbine.output_kw"] == pytest.approx([100] * 6)


@pytest.mark.parametrize("seed", range(3))
def test_a_store_that_does_not_pay_is_exactly_nothing(seed):
    system = minigrid(seed, 3, Generator(name="old", capacity_kw=50, variable_cost_per_kwh=0.1))
    system = replace(system, storage=(replace(system.storage[0], capex_per_kwh=3000),))
    assert solved(system, tuning=NO_MILP).sizes["battery"] == {"energy_kwh": 0, "power_kw": 0}
