"""What a mini-grid's tender needs, each worked by hand: purchases, offers, wear and shortage."""

from dataclasses import replace

import pytest

from islandplan.analysis.audit import audit
from islandplan.operate.rules import simulate
from islandplan.system.demand import Load
from islandplan.system.generators import Generator
from islandplan.system.grid import Bus, Line, Reserve
from islandplan.system.plan import Options
from islandplan.system.reshape import nothing_added
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near

TWO_BUSES = Bus(name="ac"), Bus(name="dc")
CHEAP = Generator(name="cheap", bus="dc", capacity_kw=100)


def faults_with(case, table=None, name=None, **columns):
    """Of the same plan, under a rule that it was not made for."""
    system = case.system
    if table is None:
        system = replace(system, settings=replace(system.settings, **columns))
    else:
        rows = (
            replace(r, **columns) if name in (None, r.name) else r for r in getattr(system, table)
        )
        system = replace(system, **{table: tuple(rows)})
    return " ".join(map(str, audit(system, case.plan)))


def offer(name, most_kw, **columns):
    return Generator(
        name=name, max_capacity_kw=most_kw, capex_per_kw=10, lifetime_years=10, **columns
    )


def test_what_is_to_buy_pays_capital_and_may_still_grow():
    row = offer("new", 100, capacity_kw=40, to_buy=True)
    case = solved([70], BACKUP, row)
    assert (case.summary["investment"], case.summary["total_cost"]) == near((700, 70))
    shown = case.outcome.capacities.set_index("name").loc["new"]
    assert (shown["existing"], shown["added"], shown["total"]) == near((0, 70, 70))
    assert solved([70], BACKUP, row, capital_budget=500).size("new") == near(50)
    assert solved([10], BACKUP, row).summary["investment"] == near(400)


def test_the_base_case_lacks_what_is_to_buy_unless_it_is_named():
    case = solved([70], BACKUP, offer("new", None, capacity_kw=40, to_buy=True))
    assert nothing_added(case.system).generators[1].rated_kw == 0
    named = replace(case.system, settings=replace(case.system.settings, base_case_builds=("new",)))
    assert nothing_added(named).generators[1].sizes[0].to_buy == 40


@pytest.mark.parametrize("columns", [{}, {"min_load": 0.1}])
def test_of_rows_that_share_one_of_only_the_best_is_built(columns):
    offers = offer("small", 30, **columns), offer("large", 50, **columns)
    both = solved([100], BACKUP, *offers)
    assert "one_of set: has additions to large and small" in faults_with(
        both, "generators", one_of="set"
    )
    case = solved([100], BACKUP, *(replace(row, one_of="set") for row in offers))
    assert (case.size("small"), case.size("large")) == near((0, 50))


def test_a_row_that_is_to_buy_takes_the_place_of_its_rivals():
    bought = offer("small", None, capacity_kw=30, to_buy=True, one_of="set")
    assert solved([100], BACKUP, bought, offer("large", 50, one_of="set")).size("large") == 0


@pytest.mark.parametrize(("life_h", "wear"), [(8760, 1000 * (0.5 - 0.1)), (87_600, 0)])
def test_an_engine_pays_for_the_hours_beyond_those_that_its_years_allow(life_h, wear):
    engine = offer("engine", None, capacity_kw=100, lifetime_running_h=life_h, running_cost_per_h=1)
    case = solved([50, 0], engine)  # 4,380 hours a year
    assert case.summary["total_cost"] == near(4380 + wear)
    assert case.summary["operation"]["engine"]["life_years"] == near(min(10, life_h / 4380))
    assert case.summary["engines_off_h"] == near(4380)
    assert simulate(case.system, Options(method="load-following")).total_cost == near(4380 + wear)


def test_converters_come_whole():
    line = Line(
        name="inverter", from_bus="dc", to_bus="ac", max_capacity_kw=100, unit_kw=30,
        capex_per_kw=10, lifetime_years=10,
    )  # fmt: skip
    case = solved([40], *TWO_BUSES, BACKUP, CHEAP, line)
    assert case.size("inverter") == near(60)
    assert "misses a whole number of units" in faults_with(case, "lines", unit_kw=25)


@pytest.mark.parametrize("loss_share", [0, 0.2])
def test_a_one_way_line_brings_neither_power_nor_reserve_backward(loss_share):
    line = Line(
        name="rectifier", from_bus="ac", to_bus="dc", capacity_kw=100, loss_share=loss_share
    )
    reserve = Reserve(
        name="up", fixed_kw=9, buses=("ac",), respects_lines=True, providers=("cheap",)
    )
    parts = *TWO_BUSES, BACKUP, CHEAP, reserve, Load(name="town", profile="load_kw")
    both_ways = solved([40], *parts, line)
    assert "flows against one_way" in faults_with(both_ways, "lines", one_way=True)
    case = solved([40], *parts, replace(line, one_way=True), reserve_shortfall_cost_per_kwh=0.01)
    assert (case["backup.output_kw"], case["up.shortfall_kw"]) == (near([40]), near([9]))
    forward = solved([40], *parts, replace(line, one_way=True, from_bus="dc", to_bus="ac"))
    assert forward["rectifier.flow_kw"] == near([40 / (1 - loss_share)])


def test_pv_and_wind_each_have_their_share_of_reserve():
    plants = (
        Generator(name=kind, kind=kind, capacity_kw=100, profile="sun") for kind in ("pv", "wind")
    )
    reserve = Reserve(name="up", renewable_share=0.1, wind_share=0.5)
    case = solved([0], *plants, reserve, sun=[0.5])
    assert case["up.shortfall_kw"] == near([5 + 25])
    assert "offers fall short of the reserve by 10 kW" in faults_with(
        case, "reserves", pv_share=0.3
    )


def test_shortage_is_load_not_served_plus_the_largest_shortfall():
    parts = offer("engine", 500), Reserve(name="a", fixed_kw=30), Reserve(name="b", fixed_kw=20)
    free = {"unserved_cost_per_kwh": 0, "reserve_shortfall_cost_per_kwh": 0}
    case = solved([100, 50], *parts, max_shortage_share=0.1, **free)
    assert case.size("engine") == near(130 - 15)
    assert case.summary["shortage_share"] == near(0.1)
    assert "max_shortage_share: is exceeded" in faults_with(case, max_shortage_share=0.09)
