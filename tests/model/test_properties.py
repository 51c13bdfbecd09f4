"""What must hold of the optimum of any island. Every plan on the way is audited."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from islandplan.system.fields import declared_fields
from islandplan.system.generators import Generator
from islandplan.system.grid import Interconnector, Reserve
from islandplan.system.settings import Settings
from islandplan.system.stores import Desalination, Storage
from tests.model.drawn import Drawn, drawn
from tests.model.hand import solve

SEEDS = range(1, 7)


def optimum(island):
    return solve(island.system()).plan.total_cost


@cache
def optimum_as_drawn(seed):
    return optimum(drawn(seed))


def same(cost):
    return pytest.approx(cost, rel=2e-6)


def changed(island, change):
    """`change(owner, field, value)` gives the new value of each column and setting."""

    def values(owner):
        fields = declared_fields(type(owner)).values()
        return {f.name: change(owner, f, getattr(owner, f.name)) for f in fields}

    settings = {name: value for name, value in island.settings.items() if name != "step_h"}
    return Drawn(
        tuple(replace(part, **values(part)) for part in island.parts),
        island.series,
        island.settings | values(Settings(**settings)),
    )


# The factor that loosens each limit. `min_load` is none: a start may go straight to it.
LOOSER = [
    dict.fromkeys(("min_up_h", "min_down_h", "min_units_on", "min_inertia_kws"), 0),
    dict.fromkeys(("ramp_up_kw_per_h", "ramp_down_kw_per_h", "import_kw", "export_kw"), 2),
    dict.fromkeys(("min_soc", "min_charge_share", "min_discharge_share", "min_tank_share"), 0.5),
    dict.fromkeys(("fixed_kw", "load_share", "largest_unit_share", "duration_h"), 0.5),
    dict.fromkeys(("area_m2", "max_energy_kwh", "max_power_kw", "roof_m2", "capital_budget"), 2),
    {"co2_cap_kg_per_year": 2, "max_use_per_year": 2, "max_pv_wind_share": 1.2},
    {"min_renewable_share": 0.5, "min_thermal_share": 0.5, "min_hours": 0.5},
]


def loosened(island, factors):
    def change(owner, field, value):
        is_number = isinstance(value, float | int)
        return value * factors[field.name] if field.name in factors and is_number else value

    return changed(island, change)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_looser_limit_never_raises_the_optimum(seed):
    island, costs = drawn(seed), [optimum_as_drawn(seed)]
    for half in np.array_split(np.random.default_rng(seed).permutation(LOOSER), 2):
        for factors in half:
            island = loosened(island, factors)
        costs.append(optimum(island))
    assert all(np.diff(costs) <= 2e-6 * abs(costs[0]))
    assert costs[-1] != same(costs[0])  # or no limit was binding, and this would show nothing


EXTENSIVE_UNITS = (
    *("kW", "kWh", "kWs", "kW/h", "kWh a day", "m2", "m3", "m3/h", "kg"),
    *("money", "money/h", "money a year", "fuel units", "fuel units/h"),
)


def scaled(island, factor):
    def change(owner, field, value):
        if field.name == "fuel_curve":
            return tuple((load, fuel * factor) for load, fuel in value)
        grows = field.unit in EXTENSIVE_UNITS and not field.name.endswith("_per_unit")
        return value * factor if grows and isinstance(value, float | int) else value

    amounts = ("load_kw", "m3", "kg", "river", "held")
    series = {name: island.series[name] * factor for name in amounts}
    return replace(changed(island, change), series=island.series | series)


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_all_kw_and_fixed_costs_scales_the_optimum(seed):
    factor = (0.01, 1000, 30_000)[seed % 3]  # from a hut to a country
    assert optimum(scaled(drawn(seed), factor)) == same(optimum_as_drawn(seed) * factor)


AWKWARD = ("a b", "a_b", "a-b", "A B", "e1", "Ω", "Ж", "x" * 300, "1", "+[0]", "st", "a.b", "free")


def shuffled_and_renamed(island, seed):
    random = np.random.default_rng(seed)
    parts = [island.parts[index] for index in random.permutation(len(island.parts))]
    names = dict(zip((part.name for part in parts), AWKWARD, strict=False))

    def change(owner, field, value):
        if not (field.refers or field.name == "name"):
            return value
        if isinstance(value, tuple):
            return tuple(names.get(name, name) for name in value)
        return names.get(value, value)

    return changed(replace(island, parts=tuple(parts)), change)


@pytest.mark.parametrize("seed", SEEDS)
def test_row_order_and_names_do_not_matter(seed):
    assert optimum(shuffled_and_renamed(drawn(seed), seed)) == same(optimum_as_drawn(seed))


def in_two_hour_blocks(island, step_h):
    series = {name: np.repeat(values, round(2 / step_h)) for name, values in island.series.items()}
    return Drawn(island.parts, series, island.settings | {"step_h": step_h})


def without_switching(island):
    """Nothing is left that could gain from acting within a block."""
    plain = {
        Storage: {"min_charge_share": 0, "min_discharge_share": 0, "standing_loss_per_day": 0},
        Desalination: {"min_load": 0, "min_up_h": 0},
        Generator: {"curtailment_cost_per_kwh": 0},
        Interconnector: {"import_price_per_kwh": 0.3},
    }
    parts = (
        replace(part, **plain.get(type(part), {}))
        for part in island.parts
        if not (isinstance(part, Reserve) or getattr(part, "is_unit", False))
    )
    free = {"min_units_on": 0, "min_inertia_kws": 0, "dump_cost_per_kwh": 0}
    free |= {"max_pv_wind_share": None, "min_thermal_share": 0}
    return Drawn(tuple(parts), island.series, island.settings | free)


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_same_series_cost_the_same_at_15_60_and_120_minutes(seed):
    island = without_switching(drawn(seed))
    costs = [optimum(in_two_hour_blocks(island, step_h)) for step_h in (0.25, 1, 2)]
    assert costs == same([costs[0]] * 3)
