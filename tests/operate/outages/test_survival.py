"""How long small islands last, worked by hand; and each step's flows against an LP."""

from threading import Event

import numpy as np
import pytest
from scipy.optimize import linprog

from islandplan.analysis.operation import Operation
from islandplan.operate.outages import scope
from islandplan.operate.outages.loop import KW_LOST
from islandplan.operate.outages.stepping import Stepper
from islandplan.operate.outages.supply import Supply
from islandplan.operate.outages.survival import survive
from islandplan.system.demand import Load
from islandplan.system.errors import InvalidInput
from islandplan.system.generators import Fuel
from islandplan.system.grid import Bus, Interconnector, Line
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.model.hand import solved
from tests.model.pieces import plant, pv

ENGINE = plant("engine", 200, 0.2)


def supply(load_kw, *parts, **settings):
    case = solved(load_kw, *parts, **settings)
    return Supply(Operation(case.system, case.plan))


def lasting(supplied, *names, for_h=12):
    found = survive(supplied, scope.parts_named(supplied, names), for_h, 1, Event(), lambda _: None)
    return found.tables["starts"]["survived_h"].tolist(), found.summary["survival"]


def full(**columns):
    """A store that the plan leaves full, as using it is dear."""
    return Storage(**{"name": "battery", "initial_soc": 1, "variable_cost_per_kwh": 1, **columns})


def test_a_battery_lasts_by_the_loads_ahead_which_wrap_round():
    # (250 - 50) · 0.9 = 180 kWh reach the bus.
    battery = full(energy_kwh=250, power_kw=100, min_soc=0.2, discharge_efficiency=0.9)
    hours, survival = lasting(supply([100, 50, 20, 20], ENGINE, battery), "engine", for_h=3)
    assert hours == [3, 3, 3, 3] and survival["survived_share"] == 1
    hours, survival = lasting(supply([100, 90, 20, 20], ENGINE, battery), "engine", for_h=3)
    assert hours == [1, 3, 3, 2]
    assert (survival["survived_share"], survival["least_h"], survival["median_h"]) == (0.5, 1, 2.5)


def test_power_limits_as_well_as_energy():
    battery = full(energy_kwh=1e4, power_kw=60)
    assert lasting(supply([50, 50, 70, 50], ENGINE, battery), "engine")[0] == [2, 1, 0, 3]


def test_it_starts_from_what_the_plan_has_stored_and_the_sun_refills_it():
    # The plan stores 100 kWh in step 0 and gives 50 in each of the next two.
    battery = Storage(name="battery", energy_kwh=100, power_kw=100)
    series = {"sun": [1, 0, 0, 0], "price": [9, 3, 3, 1]}
    cable = Interconnector(name="cable", import_kw=50, import_price_per_kwh="price")
    supplied = supply([50] * 4, cable, pv(150), battery, series=series)
    assert lasting(supplied, "cable")[0] == [3, 2, 1, 0]


def test_a_fuel_takes_all_that_burn_it_and_a_row_all_its_engines():
    burns = {"fuel": "oil", "fuel_per_kwh": 0.2, "min_load": 0.1}
    parts = plant("pair", 200, 0, unit_kw=100, **burns), plant("third", 60, 0, **burns)
    supplied = supply([50, 90], Fuel(name="oil", price_per_unit=1), *parts)
    assert lasting(supplied, "pair#1")[0] == [12, 12]
    assert lasting(supplied, "pair")[0] == [1, 0]
    assert lasting(supplied, "oil")[0] == [0, 0]


def test_two_stores_share_so_that_both_last():
    # Only together do they give 100 kW. Drained first, the small one would end it after 1 h.
    small, large = (full(name=n, energy_kwh=e, power_kw=60) for n, e in (("s", 120), ("l", 600)))
    assert lasting(supply([100] * 2, ENGINE, small, large), "engine")[0] == [3, 3]


def test_a_hydrogen_tank_and_a_water_tank_are_drawn_on():
    tank = Hydrogen(name="h2", tank_kwh=400, fuel_cell_kw=50, initial_soc=1)
    assert lasting(supply([50] * 2, ENGINE, tank), "engine")[0] == [4, 4]
    water = Desalination(
        name="water", capacity_m3_per_h=10, kwh_per_m3=4, demand_profile="thirst", tank_m3=30
    )
    # The plan fills the tank in the sun, and is empty after the third dark hour.
    series = {"thirst": [0, 0, 0, 10, 10, 10], "sun": [1, 1, 1, 0, 0, 0]}
    supplied = supply([0] * 6, ENGINE, pv(40), water, series=series)
    assert lasting(supplied, "engine", "pv")[0] == [3, 3, 3, 6, 5, 4]


@pytest.mark.parametrize(
    ("name", "said"), [("engin", "Did you mean engine?"), ("pv", "would lose nothing")]
)
def test_a_name_that_loses_nothing_is_refused(name, said):
    with pytest.raises(InvalidInput, match=said):
        lasting(supply([50], ENGINE, pv(0), sun=[1]), name)


@pytest.mark.parametrize("seed", range(4))
def test_a_meshed_grid_with_losses_loses_the_least_load_that_an_lp_finds(seed):
    random, names = np.random.default_rng(seed), "abcde"
    series = {f"{kind} {b}": random.random(40) for kind in ("load", "wind") for b in names}
    parts = [
        *(Bus(name=b) for b in names),
        *(Load(name=f"{b} homes", bus=b, profile=f"load {b}", scale=60) for b in names),
        *(plant(f"{b} plant", 120, 0, bus=b, profile=f"wind {b}") for b in names[:3]),
        *(
            Line(
                name=a + b,
                from_bus=a,
                to_bus=b,
                capacity_kw=random.uniform(10, 50),
                reactance_pu=random.uniform(0.05, 0.3),
                loss_share=0.03 * (seed % 2),
            )
            for a, b in ("ab", "bc", "cd", "de", "ea", "bd", "ac")
        ),
    ]
    supplied = supply([0] * 40, *parts, series=series)
    lost_kw = Stepper(supplied).run(slice(0, 40), 40, [0], np.zeros((1, 0))).by_step[KW_LOST]
    matrix, limits_kw = supplied.matrix, np.array(supplied.limits_kw).T
    costs = 1.0 * (np.arange(matrix.shape[1]) < len(matrix))
    least_kw = [
        linprog(costs, A_eq=matrix, b_eq=kw[: len(matrix)], bounds=[(0, k) for k in kw]).fun
        for kw in limits_kw
    ]
    assert max(least_kw) > 10 and lost_kw == pytest.approx(least_kw, abs=1e-3)
