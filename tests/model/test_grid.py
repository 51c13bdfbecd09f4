"""Lines and cables, in cases solved by hand."""

from threading import Event

import pytest

from islandplan.analysis.operation import Operation
from islandplan.api.search import Search
from islandplan.operate.outages.supply import Supply
from islandplan.operate.outages.survival import survive
from islandplan.system.demand import Load
from islandplan.system.grid import Bus, Interconnector, Line
from islandplan.system.plan import Options
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near, plant, pv, yearly


def line(ends, capacity_kw=500, **columns):
    given = {"name": ends, "from_bus": ends[0], "to_bus": ends[1], "reactance_pu": 0.1}
    return Line(capacity_kw=capacity_kw, **{**given, **columns})


def three_buses(*lines, **settings):
    """Power costs 0.1 at a and 0.3 at b, and 150 kW are wanted at c."""
    plants = plant("cheap", 500, 0.1, bus="a"), plant("dear", 500, 0.3, bus="b")
    town = Load(name="town", bus="c", profile="load_kw")
    return solved(
        [150, 150], *(Bus(name=name) for name in "abc"), *lines, *plants, town, **settings
    )


def flows(case):
    return {row.name: case[f"{row.name}.flow_kw"][0] for row in case.system.lines}


def prices(case):
    return [case[f"{bus}.price_per_kwh"][0] for bus in "abc"]


def test_two_thirds_take_the_direct_way_round_a_loop():
    case = three_buses(line("ab"), line("bc"), line("ca"))
    assert flows(case) == near({"ab": 50, "bc": 50, "ca": -100})
    assert prices(case) == near([0.1, 0.1, 0.1])


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_a_full_line_in_a_loop_sets_flows_and_prices(step_h):
    # ac carries ⅔ of a's output and ⅓ of b's: 80 kW allow a = 90 and b = 60. One more kW at c
    # must leave ac as it is, so a falls by 1 and b rises by 2: 0.6 − 0.1.
    case = three_buses(line("ab"), line("bc"), line("ac", 80), step_h=step_h)
    assert flows(case) == near({"ab": 10, "bc": 70, "ac": 80})
    assert prices(case) == near([0.1, 0.3, 0.5])
    assert case.cost == near(27 * 2 * step_h)
    congested_h = {name: case.summary["operation"][name]["congested_h"] for name in flows(case)}
    assert congested_h == near({"ab": 0, "bc": 0, "ac": 8760})


@pytest.mark.parametrize(
    ("offer", "direct_kw"),
    [
        ({}, 0),
        ({"max_capacity_kw": 500, "capex_per_kw": 1e6}, 0),
        ({"max_capacity_kw": 500, "capex_per_kw": 1}, 100),
    ],
)
def test_a_line_that_is_not_built_leaves_its_loop_open(offer, direct_kw):
    # The way round carries 100 kW. A direct line would take two thirds of all that a sends.
    lines = line("ab", 100), line("bc"), line("ac", 0, lifetime_years=1, **offer)
    case = three_buses(*lines)
    assert flows(case)["ab"] == near(50 if direct_kw else 100)
    assert case.size("ac") == near(direct_kw)
    supply = Supply(Operation(case.system, case.plan))
    found = survive(supply, ["dear"], 1, 1, Event(), lambda done: None)
    assert found.summary["survival"]["survived_share"] == bool(direct_kw)


@pytest.mark.parametrize("method", ["load-following", "look-ahead"])
def test_a_simulation_sends_power_round_a_line_of_no_capacity(method):
    system = three_buses(line("ab"), line("bc"), line("ac", 0)).system
    plan = Search(Options(method=method), Event()).find(system).plan
    assert plan.dispatch["ab.flow_kw"].tolist() == near([150, 150])


def test_unequal_reactances_split_the_flow_inversely():
    case = three_buses(line("ab", reactance_pu=0.1), line("bc", reactance_pu=0.3), line("ac"))
    assert flows(case) == near({"ab": 30, "bc": 30, "ac": 120})


@pytest.mark.parametrize(("base_mva", "share"), [(100, 0.25), (50, 0.4)])
def test_reactance_follows_from_length_and_voltage(base_mva, share):
    # 10 km · 0.12 Ω/km ÷ (20 kV)² is 0.3 pu on 100 MVA, beside a line of 0.1 pu.
    described = {"length_km": 10, "voltage_kv": 20, "reactance_ohm_per_km": 0.12}
    long = line("ac", name="long", reactance_pu=None, **described)
    assert flows(three_buses(line("ac"), long, base_mva=base_mva))["long"] == near(150 * share)


def test_a_link_without_reactance_steers_round_the_full_line():
    case = three_buses(line("ab", reactance_pu=None), line("bc"), line("ac", 80))
    assert case.cost == near(2 * 15)


@pytest.mark.parametrize(("price", "capacity_kw", "cost"), [(0.5, 100, 15 + 10), (0.7, 80, 27)])
def test_a_line_is_upgraded_while_that_pays(price, capacity_kw, cost):
    # Each kW on ac lets 3 kW move from b to a, which saves 0.6 an hour.
    upgrade = {"max_capacity_kw": 200, "capex_per_kw": yearly(price, 1), "lifetime_years": 1}
    case = three_buses(line("ab"), line("bc"), line("ac", 80, **upgrade))
    assert (case.size("ac"), case.cost) == (near(capacity_kw), near(2 * cost))


def test_load_is_not_served_where_the_lines_fall_short():
    case = three_buses(line("ac", 100))
    assert [case[f"{bus}.unserved_kw"][0] for bus in "abc"] == near([0, 0, 50])
    assert prices(case)[2] == near(10)


def test_prices_by_bus_come_with_on_and_off_fixed():
    grid = Bus(name="a"), Bus(name="b"), line("ab")
    case = solved([60], *grid, plant("engine", 100, 0.2, no_load_cost_per_h=5, bus="b"))
    assert case["a.price_per_kwh"] == near([0.2])


def cable(**columns):
    return Interconnector(**{"name": "cable", "import_kw": 100, "export_kw": 100, **columns})


def test_losses_are_bought_with_their_co2():
    # 80 kW arrive of 100 bought, at 0.1 + 0.5 kg · 0.2.
    link = cable(import_price_per_kwh=0.1, loss_share=0.2, co2_kg_per_kwh=0.5)
    case = solved([80], link, BACKUP, co2_price_per_kg=0.2)
    assert case.cost == near(20)
    assert case.over_horizon(case.summary["co2_kg"]) == near(50)


def test_losses_are_not_sold():
    link = cable(export_kw=50, import_price_per_kwh=1, export_price_per_kwh=0.1, loss_share=0.2)
    case = solved([30], link, pv(100), sun=[1])
    assert (case["cable.export_kw"], case.cost) == (near([50]), near(-4))


def test_prices_and_availability_may_be_series():
    link = cable(import_price_per_kwh="price", availability="up")
    case = solved([80] * 3, link, BACKUP, series={"price": [0.1, 2, 0.2], "up": [1, 1, 0.5]})
    assert case["cable.import_kw"] == near([80, 0, 50])
    assert case.cost == near(8 + 80 + 10 + 30)


def test_a_cable_does_not_trade_with_itself():
    link = cable(import_price_per_kwh=0.1, export_price_per_kwh=0.3)
    assert solved([40], link).cost == near(4)


@pytest.mark.parametrize(("green", "export_kw"), [(False, 100), (True, 20 + 15)])
def test_export_can_be_held_to_the_renewable_output(green, export_kw):
    link = cable(import_kw=0, export_price_per_kwh=0.5, export_renewable_only=green)
    plants = pv(20), plant("waste", 30, 0.0, kind="waste"), plant("gas", 200, 0.1)
    assert solved([10], link, *plants, sun=[1])["cable.export_kw"] == near([export_kw])


def test_two_green_cables_share_one_renewable_output():
    links = [
        cable(name=name, import_kw=0, export_price_per_kwh=0.5, export_renewable_only=True)
        for name in ("east", "west")
    ]
    assert solved([0], *links, pv(20), plant("gas", 200, 0.1), sun=[1]).cost == near(-10)


@pytest.mark.parametrize(("factor", "built"), [(0.999, 1), (1.001, 0)])
def test_a_cable_is_built_just_below_its_break_even_cost_and_not_just_above(factor, built):
    # It saves 100 kW · 0.2 · 8,760 h = 175,200 a year, less 5,200 of upkeep. At 8 % over 25
    # years, 1 a year is worth 10.674776.
    link = cable(
        import_price_per_kwh=0.1,
        build_cost=factor * 170_000 * 10.674776,
        fixed_om_per_year=5200,
        lifetime_years=25,
    )
    case = solved([100, 100], link, plant("diesel", 100, 0.3), discount_rate=0.08)
    assert case.size("cable", "built") == near(built)
    assert case.summary["total_cost"] == near(262_800 - 170 * built)
