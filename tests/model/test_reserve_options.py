"""Reserve as operators hold it, solved by hand. A kW that is short costs a little, to be seen."""

import pytest

from islandplan.system.generators import Generator
from islandplan.system.grid import Bus, Line, Reserve
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import hours, near, plant, pv, yearly


def short_kw(load_kw, *parts, **settings):
    return solved(load_kw, *parts, reserve_shortfall_cost_per_kwh=0.001, **settings)[
        "r.shortfall_kw"
    ]


def reserve(fixed_kw=0.0, **columns):
    return Reserve(name="r", fixed_kw=fixed_kw, **columns)


def test_the_fixed_part_may_be_a_series():
    parts = plant("engine", 100, 0.1), reserve("held")
    assert short_kw([50, 50], *parts, series={"held": [40, 80]}) == near([0, 30])


@pytest.mark.parametrize(("counts", "cost"), [(False, 5), (True, 0)])
def test_a_charging_battery_swings_by_twice_its_power_and_spares_an_engine(counts, cost):
    battery = Storage(name="battery", energy_kwh=500, power_kw=60)
    engine = plant("engine", 100, 1, no_load_cost_per_h=5)
    parts = pv(60), battery, engine, reserve("held", counts_charging=counts)
    assert solved([0, 60], *parts, sun=[1, 0], series={"held": [120, 0]}).cost == near(cost)


@pytest.mark.parametrize(("counts", "short"), [(False, 100), (True, 60)])
def test_a_dam_offers_its_discharge_as_down_reserve(counts, short):
    dam = Storage(name="dam", energy_kwh=9, power_kw=60, charge_power_kw=0, inflow_profile="river")
    parts = dam, reserve(100, direction="down", counts_charging=counts)
    found = short_kw([40], *parts, series={"river": [40]}, dump_cost_per_kwh=None)
    assert found == near([short])


def test_a_store_cannot_feign_a_charge_by_running_both_ways():
    battery = Storage(name="battery", energy_kwh=20, power_kw=100)
    assert short_kw([0], battery, reserve(100, counts_charging=True)) == near([80])


@pytest.mark.parametrize(("covers", "short"), [(False, 0), (True, 30)])
def test_the_loss_of_a_store_takes_its_discharge_and_its_offer(covers, short):
    battery = Storage(name="battery", energy_kwh=500, power_kw=100)
    rule = reserve(largest_unit_share=1, covers_storage=covers)
    parts = pv(50), battery, plant("engine", 20, 1), rule
    assert short_kw([0, 50], *parts, sun=[1, 0]) == near([0, short])


@pytest.mark.parametrize(
    ("farm", "short"),
    [
        ({"capacity_kw": 300}, 120 - 10),
        ({"capacity_kw": 300, "unit_kw": 100}, 120 / 3 - 10),
        ({"capacity_kw": 0, "max_capacity_kw": 300, "unit_kw": 100}, 50 - 10),  # as if uncurtailed
    ],
)
def test_the_loss_of_a_farm_or_of_one_turbine(farm, short):
    parts = (
        pv(**farm),
        plant("engine", 10, 1),
        reserve(largest_unit_share=1, covers_renewables=True),
    )
    assert short_kw([120], *parts, sun=[0.5]) == near([short])


def test_covering_a_farm_comes_before_its_curtailment_priority():
    farms = pv(100, curtailment_priority=1), pv(100, name="other")
    parts = *farms, plant("engine", 50, 1), reserve(largest_unit_share=1, covers_renewables=True)
    assert solved([100], *parts, sun=[1])["pv.output_kw"] == near([50])


def test_a_farm_that_is_not_built_needs_no_cover():
    farm = pv(0, max_capacity_kw=300, unit_kw=100, capex_per_kw=yearly(9, 1), lifetime_years=1)
    parts = farm, reserve(largest_unit_share=1, covers_renewables=True)
    assert short_kw([0], *parts, sun=[1]) == near([0])


@pytest.mark.parametrize(("direction", "short"), [("up", 100 - 10), ("down", 100 - 20)])
@pytest.mark.parametrize("min_load", [0, 0.1])
def test_a_slow_set_offers_what_it_can_move_in_time(direction, short, min_load):
    slow = plant("slow", 200, 0.1, min_load=min_load, ramp_up_kw_per_h=60, ramp_down_kw_per_h=120)
    assert short_kw([100], slow, reserve(100, direction=direction, response_minutes=10)) == near(
        [short]
    )


def standby(**columns):
    usual = {"capacity_kw": 80, "min_load": 0.1, "no_load_cost_per_h": 5, "start_minutes": 4}
    return Generator(name="standby", **(usual | columns))


@pytest.mark.parametrize(
    ("columns", "short"),
    [
        ({}, [20, 20]),
        ({"start_minutes": 10}, [20, 20]),
        ({"start_minutes": 11}, [100, 100]),
        ({"start_minutes": None}, [100, 100]),
        ({"ramp_up_kw_per_h": 300}, [70, 70]),  # 5 kW a minute, for the 6 that are left
        ({"maintenance_periods": hours(1, 2)}, [20, 100]),
        ({"min_down_h": 3, "initial_status_h": -2}, [100, 20]),
        ({"min_down_h": 1, "initial_status_h": 5}, [100, 20]),  # it stops, and has to rest
        ({"capacity_kw": 0, "max_capacity_kw": 80, "fixed_om_per_kw_year": 99}, [100, 100]),
    ],
)
def test_an_engine_that_starts_in_time_is_reserve_while_off(columns, short):
    assert short_kw([0, 0], standby(**columns), reserve(100, response_minutes=10)) == near(short)


def link(ends, capacity_kw, **columns):
    return Line(name=ends, from_bus=ends[0], to_bus=ends[1], capacity_kw=capacity_kw, **columns)


@pytest.mark.parametrize(
    ("lines", "columns", "short"),
    [
        ([link("ba", 100)], {"respects_lines": False}, 200),
        ([link("ba", 100)], {}, 200 - 60),
        ([link("ab", 100)], {}, 200 - 60),
        ([link("ba", 500)], {}, 200 - 110),  # all that the engine has left
        ([link("ba", 100, loss_share=0.2)], {}, 200 - 0.8 * 50),
        ([link("bc", 70), link("ca", 100)], {}, 200 - 30),
        ([link("ba", 50), link("bc", 30), link("ca", 100)], {}, 200 - 40),  # a ring
        ([link("ba", 100)], {"direction": "down"}, 200 - 40),
    ],
)
def test_offers_from_beyond_count_up_to_the_spare_capacity(lines, columns, short):
    rule = reserve(200, buses=("a",), **({"respects_lines": True} | columns))
    parts = *(Bus(name=name) for name in "abc"), *lines, plant("engine", 150, 0.1, bus="b"), rule
    assert short_kw([40], *parts) == near([short])
