"""The search under a rule: by hand, and against trying every design."""

import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from islandplan.analysis.audit import audit
from islandplan.operate.rules import controller_of
from islandplan.operate.sizing.racing import Races
from islandplan.operate.sizing.search import all_of, run_by_rule, search
from islandplan.operate.sizing.space import Space
from islandplan.operate.sizing.trials import Trials
from islandplan.optimise.clock import Clock
from islandplan.system.errors import Infeasible, Interrupted
from islandplan.system.generators import Generator
from islandplan.system.grid import Plot
from islandplan.system.plan import Options
from islandplan.system.stores import Storage
from tests.islands import island
from tests.operate.rules.test_rules import engine

IN_TURN = SimpleNamespace(map=map)
YEARLY = {"lifetime_years": 1}
SUN = {"series": {"sun": [1, 0]}, "discount_rate": 0}


def pv(**columns):
    usual = {"max_capacity_kw": 400, "capex_per_kw": 100, **YEARLY}
    return Generator(name="pv", kind="pv", profile="sun", **(usual | columns))


def battery(**columns):
    usual = {"max_energy_kwh": 400, "max_power_kw": 400, "min_hours": 1, "max_hours": 1}
    return Storage(name="battery", **(usual | {"capex_per_kwh": 100, **YEARLY} | columns))


def found(system, method="load-following", **more):
    options = Options(method=method, threads=1, **more)
    plan = run_by_rule(system, options, Clock(options))
    assert [str(violation) for violation in audit(system, plan)] == []
    return plan


def size(plan, name):
    return next(iter(plan.sizes[name].values()))


def test_a_full_store_is_no_gift():
    # From a full battery, one that is never charged would serve the night.
    plan = found(island([50, 50], engine(), pv(unit_kw=10), battery(unit_kwh=10), **SUN))
    assert (size(plan, "pv"), size(plan, "battery"), plan.total_cost) == pytest.approx(
        (100, 50, 15_000)
    )
    assert plan.search["exhaustive"]
    ranked = [(d["architecture"], round(d["ranked_cost"])) for d in plan.search["architectures"]]
    assert ranked[:2] == [("engine + PV + storage", 15_000), ("engine + PV", 5000 + 20 * 4380)]


def test_continuous_sizes_end_on_the_edge_of_a_limit():
    limits = {"unserved_cost_per_kwh": 0, "max_unserved_share": 0.1}
    plan = found(island([50, 50], pv(), battery(max_energy_kwh=np.inf), **SUN, **limits))
    assert plan.total_cost == pytest.approx(100 * (90 + 40), rel=2e-3)
    assert not plan.search["exhaustive"]
    assert any(not design["passes"] for design in plan.designs if design["on_map"])


@pytest.mark.parametrize(
    ("parts", "limit", "pv_kw"),
    [
        ([pv(unit_kw=10)], {"capital_budget": 3000}, 30),
        ([pv(unit_kw=10, plot="roof", land_m2_per_kw=5), Plot(name="roof", area_m2=100)], {}, 20),
        ([pv(unit_kw=10, capex_per_kw=9000)], {"min_renewable_share": 0.2}, 20),
    ],
)
def test_limits_are_conditions(parts, limit, pv_kw):
    plant = Generator(name="gas", capacity_kw=100, variable_cost_per_kwh=0.3)
    assert size(found(island([50, 50], plant, *parts, **SUN, **limit)), "pv") == pv_kw


def test_where_no_design_passes_the_nearest_is_named():
    system = island(
        [50, 50], engine(), pv(unit_kw=50, max_capacity_kw=50), min_renewable_share=0.9, **SUN
    )
    with pytest.raises(
        Infeasible, match=r"nearest has pv.capacity_kw 50.*min_renewable_share.*50.0 %"
    ):
        found(system)


def test_engines_are_counted_and_one_is_taken_of_those_on_offer():
    new = {"capex_per_kw": 100, "one_of": "genset", **YEARLY}
    small = engine("small", 0, max_capacity_kw=160, unit_kw=40, no_load_cost_per_h=1, **new)
    large = engine("large", 0, max_capacity_kw=110, **new)
    plan = found(island([110, 30], small, large, unserved_cost_per_kwh=None))
    assert [sizes["capacity_kw"] for sizes in plan.sizes.values()] == [40, 40, 40, 0, 0]


def test_best_rule_and_an_open_set_point_are_no_worse_than_any_that_they_cover():
    store = Storage(
        name="battery", energy_kwh=150, power_kw=100, charge_efficiency=0.8, initial_soc=0
    )
    load_kw = np.random.default_rng(0).uniform(5, 95, 96)
    system = island(load_kw, engine(start_cost=3), store)
    best, auto = found(system, "best-rule"), found(system, "cycle-charging", set_point="auto")
    given = [
        found(system, "cycle-charging", set_point=share).total_cost for share in (None, 0.3, 0.8)
    ]
    others = [found(system, method).total_cost for method in ("load-following", "combined")]
    assert auto.total_cost <= min(given) and best.total_cost <= min(auto.total_cost, *others)
    settings = {name: best.search[name] for name in ("set_point", "switch_at")}
    assert found(system, best.search["rule"], **settings).total_cost == best.total_cost


def test_a_growing_load_is_met_in_stages():
    plant = Generator(
        name="plant", max_capacity_kw=300, unit_kw=50, capex_per_kw=100, lifetime_years=9
    )
    life = {"project_years": 2, "investment_years": (2030, 2031), "load_growth": 0.5}
    plan = found(island([100] * 365, plant, step_h=24, **life))
    assert [amount for *_, amount in plan.additions] == [100, 50]


def test_what_a_retired_store_held_is_lost():
    store = Storage(name="old", energy_kwh=900, power_kw=1, min_soc=0.2, retire_year=2031)
    system = island([0] * 365 + [50] * 365, engine(), store, step_h=24, project_years=2)
    assert found(system).dispatch["old.stored_kwh"][364:366] == pytest.approx([900, 0])


def test_a_search_is_the_same_on_any_number_of_cores_and_keeps_its_best_when_stopped():
    system = island([50, 50], engine(), pv(), battery(), **SUN)
    options = Options(method="cycle-charging", threads=2)
    whole = search(system, options, Clock(options))
    assert whole.sizes == found(system, "cycle-charging").sizes and not whole.cut_short
    stop, told = threading.Event(), []

    def tell(progress):
        told.append(progress)
        if len(told) == 30:
            stop.set()

    part = search(system, options, Clock(replace(options, threads=1), stop, tell))
    assert part.cut_short and "stopped after" in part.notes[0] and audit(system, part) == []
    with pytest.raises(Interrupted):
        search(system, options, Clock(options, stop))


def catalogue(seed):
    """Four days of a village, with blocks of PV, wind and battery, and two engines on offer."""
    dice, hours = np.random.default_rng(seed).uniform, np.arange(96)
    day = np.maximum(0, np.sin((hours % 24 - 6) * np.pi / 12))
    series = {
        "sun": day * np.repeat(dice(0.3, 1, 4), 24),
        "wind": np.repeat(dice(0, 1, 16), 6) ** 2,
    }
    new = {"lifetime_years": 15, "one_of": "genset", "capex_per_kw": 500, "start_cost": dice(0, 2)}
    return island(
        dice(20, 60) + 40 * dice(0, 1, 96) * (hours % 24 > 16),
        pv(unit_kw=30, max_capacity_kw=270, capex_per_kw=dice(600, 2000), lifetime_years=20),
        Generator(
            name="wind", kind="wind", profile="wind", unit_kw=40, max_capacity_kw=80,
            capex_per_kw=dice(150, 500), **YEARLY,
        ),
        battery(
            unit_kwh=60, max_energy_kwh=420, capex_per_kwh=dice(200, 700), lifetime_years=10,
            charge_efficiency=0.9,
        ),
        engine("small", 0, max_capacity_kw=50, no_load_cost_per_h=dice(1, 4), **new),
        engine("large", 0, max_capacity_kw=100, no_load_cost_per_h=dice(3, 8), **new),
        series=series,
        unserved_cost_per_kwh=dice(0, 1),
        max_unserved_share=dice(0, 0.05),
    )  # fmt: skip


def misses(seed, search_seeds):
    """How much more than the best of all designs the search's winner costs."""
    options = Options(method=("load-following", "cycle-charging")[seed % 2], threads=1)
    controller = controller_of(catalogue(seed), options)
    space, every = Space(controller, options), Trials(controller, Clock(options), IN_TURN)
    every.of(design for family in space.families() for design in all_of(space, family))
    recalled = SimpleNamespace(map=lambda _, designs: every.of(designs))
    for search_seed in search_seeds:
        searched = Trials(controller, Clock(options), recalled)
        Races(space, searched, 1.0, search_seed).run()
        assert not searched.best.excess
        yield searched.best.ranked_cost / every.best.ranked_cost - 1


def test_the_search_finds_what_trying_every_design_finds():
    above = [share for seed in range(10) for share in misses(seed, range(10))]
    assert sum(share < 1e-9 for share in above) >= 95 and max(above) < 0.005
