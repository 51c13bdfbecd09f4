"""Plans in stages: cases solved by hand, plans that the audit must refuse, and drawn islands."""

from dataclasses import replace

import numpy as np
import numpy_financial as npf
import pytest

from islandplan.analysis.audit import audit
from islandplan.model.build import Question, build
from islandplan.optimise.optimise import optimise
from islandplan.system import stages
from islandplan.system.errors import Infeasible, InvalidInput
from islandplan.system.generators import Fuel
from islandplan.system.grid import Plot
from islandplan.system.pinning import pinned_to
from islandplan.system.stores import Storage
from tests.islands import island
from tests.model.drawn import drawn_in_stages
from tests.model.hand import EXACT, solve, solved
from tests.model.pieces import BACKUP, near, plant, pv

H = 8760
# Two steps make a year. Money is counted in kW-years: the backup costs 1 for each.
LIFE = {"step_h": H / 2, "start": "2029-01-01", "project_years": 3}
EACH_YEAR = LIFE | {"investment_years": (2029, 2030, 2031)}


def solar(capex, life=1, **columns):
    return pv(0, max_capacity_kw=1000, capex_per_kw=capex * H, lifetime_years=life, **columns)


def staged(*parts, sun=(1, 1), **settings):
    return solved([100, 100], *parts, sun=sun, **EACH_YEAR | settings)


def by_stage(case, key, name="pv", quantity="capacity_kw"):
    return [stage[key][name][quantity] for stage in case.summary["stages"]]


def levelised(costs, rate):
    return npf.npv(rate, costs) / npf.npv(rate, [1] * len(costs)) * H


@pytest.mark.parametrize("rate", [0.0, 0.25])
def test_additions_follow_the_load(rate):
    case = staged(solar(0.4), BACKUP, load_growth=0.1, discount_rate=rate)
    assert by_stage(case, "added") == near([100, 10, 11])
    assert by_stage(case, "capacities") == near([100, 110, 121])
    assert [stage["investment"] / H for stage in case.summary["stages"]] == near([40, 4, 4.4])
    assert (case.size("pv"), case.summary["investment"]) == near((121, 48.4 * H))
    yearly = np.array([40, 44, 48.4]) * (1 + rate)
    assert case.summary["total_cost"] == near(levelised(yearly, rate))


@pytest.mark.parametrize(("rate", "year"), [(0.0, 0), (0.25, 1)])
def test_it_waits_for_a_falling_price_where_that_pays(rate, year):
    # At 0 %, building now pays 0.3 a year for 3 years, against 1 + 2 · 0.15 for waiting. The case
    # at 25 % is dearer: 1.02 a year now, against 1 and then 0.51.
    capex = 2 if rate else 0.9
    case = staged(solar(capex, 3, capex_change_per_year=-0.5), BACKUP, discount_rate=rate)
    assert by_stage(case, "added") == near([100 * (k == year) for k in range(3)])
    annuity = npf.pmt(rate, 3, -100 * capex * 0.5**year)
    assert case.summary["total_cost"] == near(
        levelised([100] * year + [annuity] * (3 - year), rate)
    )


@pytest.mark.parametrize("rate", [0.0, 0.1])
def test_the_cash_flow_has_each_purchase_at_its_price_and_agrees_with_total_cost(rate):
    # Bought in year 1 for 100 · 0.5 · 0.8, renewed in year 3 for 100 · 0.5 · 0.8³, half used.
    row = solar(0.5, 2, capex_change_per_year=-0.2, earliest_year=2030)
    case = staged(row, BACKUP, project_years=4, investment_years=(2029, 2030), discount_rate=rate)
    flow, finance = case.outcome.tables["cash_flow"] / H, case.summary["finance"]
    first, second = npf.pmt(rate, 2, [-40, -25.6])
    assert flow["investment"].tolist() == near([0, -40, 0, 0, 0])
    assert flow["replacements"].tolist() == near([0, 0, 0, -25.6, 0])
    assert flow["salvage"].tolist() == near([0, 0, 0, 0, second / (1 + rate)])
    assert case.summary["total_cost"] == near(levelised([100, first, first, second], rate))
    saved = finance["base_total_cost"] - case.summary["total_cost"]
    assert finance["npv"] == near(npf.npv(rate, [0] + [saved] * 4))
    assert finance["irr"] == near(npf.irr(flow["net"]))


def test_each_vintage_ages_from_its_own_year():
    # The first 100 kW give 80, then 64. The next 20 give 16 in their second year.
    case = staged(solar(0.1, 10, degradation_per_year=0.2), BACKUP)
    assert by_stage(case, "added") == near([100, 20, 20])


def test_what_retires_takes_its_upkeep_with_it_and_the_base_case_loses_it_too():
    old = plant("old", 100, 0.2, fixed_om_per_kw_year=0.1 * H, retire_year=2030)
    case = staged(old, solar(0.5), BACKUP)
    assert by_stage(case, "retired", "old") == [0, 100, 0]
    assert by_stage(case, "added") == near([0, 100, 0])
    assert case.summary["total_cost"] == near(levelised([30, 50, 50], 0))
    assert case.outcome.tables["years"]["base_total_cost"].tolist() == near(
        [30 * H, *[100 * H] * 2]
    )


@pytest.mark.parametrize("columns", [{}, {"min_load": 0.5}, {"min_load": 0.5, "unit_kw": 50}])
def test_the_ceiling_limits_what_stands_so_what_retires_can_be_replaced(columns):
    costs = {"capex_per_kw": 0.3 * H, "lifetime_years": 1, "max_capacity_kw": 100}
    case = staged(plant("old", 100, 0.0, retire_year=2031, **costs, **columns), BACKUP)
    assert by_stage(case, "added", "old") == near([0, 0, 100])
    assert by_stage(case, "capacities", "old") == near([100] * 3)
    assert case.summary["total_cost"] == near(levelised([0, 0, 30], 0))
    assert case.summary["finance"]["base_total_cost"] == near(levelised([0, 0, 100], 0))


def test_it_closes_what_exists_once_something_cheaper_can_be_had():
    old = plant("old", 100, 0.1, fixed_om_per_kw_year=0.5 * H, may_retire=True)
    case = staged(old, solar(0.4, earliest_year=2030), BACKUP)
    assert by_stage(case, "retired", "old") == [0, 100, 0]
    assert case.summary["total_cost"] == near(levelised([60, 40, 40], 0))


@pytest.mark.parametrize("columns", [{}, {"min_load": 0.1, "unit_kw": 100}])
@pytest.mark.parametrize(("upkeep", "stands_kw", "cost"), [(0.4, 200, 80), (0.6, 0, 100)])
def test_a_row_is_closed_whole_or_not_at_all_also_without_a_life(upkeep, stands_kw, cost, columns):
    old = plant("old", 200, 0.0, fixed_om_per_kw_year=upkeep * H, may_retire=True, **columns)
    case = solved([100, 100], old, BACKUP)
    assert (case.size("old"), case.summary["total_cost"]) == near((stands_kw, cost * H))


def test_whole_engines_come_when_the_load_needs_them():
    engines = {"max_capacity_kw": 400, "unit_kw": 100, "min_load": 0.1, "lifetime_years": 1}
    # Loads of 100, 120 and 144 kW. A second engine, at 30, is worth it only for the last.
    case = staged(plant("new", 0, 0.0, capex_per_kw=0.3 * H, **engines), BACKUP, load_growth=0.2)
    assert by_stage(case, "added", "new") == near([100, 0, 100])
    assert case.summary["total_cost"] == near(levelised([30, 50, 60], 0))


def test_a_dated_target_holds_in_each_year_from_its_own():
    targets = {"min_renewable_share": {2030: 0.3, 2031: 0.6}, "unserved_cost_per_kwh": None}
    case = staged(solar(1.5), BACKUP, **targets)
    assert by_stage(case, "capacities") == near([0, 30, 60])
    # One more whole share is 100 kW at 0.5 more, in one year of three.
    assert case.summary["marginal_costs"] == near(
        {f"min_renewable_share.{year}": 50 * H / 3 for year in (2030, 2031)}
    )


def test_a_dated_cap_holds_until_the_next_as_load_grows():
    oil = Fuel(name="oil", price_per_unit=1, co2_kg_per_unit=1)
    engine = plant("engine", 200, 0.0, fuel="oil", fuel_per_kwh=1)
    case = staged(solar(1.5), engine, oil, co2_cap_kg_per_year={2030: 80 * H}, load_growth=0.1)
    assert by_stage(case, "capacities") == near([0, 30, 41])


@pytest.mark.parametrize(
    ("budget", "added"),
    [({2029: 10 * H, 2030: 15 * H, 2031: 0}, [20, 30, 0]), (25 * H, [50, 0, 0])],
)
def test_a_budget_holds_for_each_stage_or_for_all(budget, added):
    assert by_stage(staged(solar(0.5), BACKUP, capital_budget=budget), "added") == near(added)


def test_land_that_is_given_up_can_be_built_on():
    field = {"plot": "field", "land_m2_per_kw": 1}
    old = pv(60, "old", retire_year=2031, **field)
    case = staged(old, solar(0.5, **field), Plot(name="field", area_m2=80), BACKUP)
    assert by_stage(case, "added") == near([20, 0, 60])


def test_a_store_that_comes_later_brings_no_energy_with_it():
    size = {"max_energy_kwh": 1e7, "max_power_kw": 1e3, "capex_per_kwh": 0.4, "lifetime_years": 1}
    store = Storage(name="store", earliest_year=2030, min_soc=0.5, **size)
    case = staged(pv(200), store, BACKUP, sun=[1, 0])
    assert by_stage(case, "added", "store", "energy_kwh") == near([0, 100 * H, 0])
    assert case["backup.output_kw"] == near([0, 100, 0, 0, 0, 0])


def test_a_target_out_of_reach_is_named_with_the_best_that_its_years_allow():
    row, targets = solar(0.5, earliest_year=2030), {2029: 0.1, 2030: 0.9}
    settings = EACH_YEAR | {"min_renewable_share": targets, "unserved_cost_per_kwh": None}
    parts = replace(row, max_capacity_kw=77), BACKUP
    system = island([100] * 2, *parts, series={"sun": [1, 1]}, load_growth=0.1, **settings)
    with pytest.raises(Infeasible) as refusal:
        optimise(system, EXACT)
    first, second = str(refusal.value).splitlines()[1:]
    assert "min_renewable_share = 0.1 cannot be met in 2029: the best that can be" in first
    assert "reached is 0." in first
    assert "= 0.9 cannot be met in 2031: the best that can be reached is 0.6363." in second


def test_a_target_beyond_the_budget_is_named_with_the_best_within_it():
    settings = {"min_renewable_share": {2031: 0.9}, "unserved_cost_per_kwh": None}
    budget = dict.fromkeys((2029, 2030, 2031), 10 * H)
    with pytest.raises(Infeasible, match=r"in 2031: .* is 0\.6 while capital_budget holds"):
        staged(solar(0.5), BACKUP, capital_budget=budget, **settings)


def test_one_investment_year_gives_the_program_of_a_plan_without_stages():
    parts, series = (solar(0.5, 2, degradation_per_year=0.1), BACKUP), {"sun": [1, 0.5]}
    plain, one = (
        build(Question(island([100] * 2, *parts, series=series, **LIFE, **more))).program
        for more in ({}, {"investment_years": (2029,), "start_year": 2029})
    )
    assert (plain.matrix != one.matrix).nnz == 0
    assert plain.objective.tolist() == one.objective.tolist()


def test_a_base_case_in_the_dark_is_pointed_out_and_may_buy_engines():
    old = plant("old", 100, 1.0, retire_year=2030)
    new = plant("new", 0, 1.0, max_capacity_kw=200, capex_per_kw=0.1 * H, lifetime_years=1)
    note = staged(old, new, solar(0.5)).summary["finance"]["notes"][-2]
    assert "cannot meet its load: it lacks 584,000 kWh a year, first in 2030" in note
    assert note.endswith("add --set base_case_builds=new.")
    finance = staged(old, new, solar(0.5), base_case_builds=("new",)).summary["finance"]
    assert (finance["base_total_cost"], finance["notes"]) == (near(320 / 3 * H), [])


@pytest.fixture(scope="module")
def planned():
    old = plant("old", 50, 0.1, fixed_om_per_kw_year=0.5 * H, may_retire=True)
    row = solar(0.4, earliest_year=2030, degradation_per_year=0.5, life=3)
    return staged(old, row, BACKUP, min_renewable_share={2031: 0.5})


def changed(system, name, **columns):
    rows = (replace(row, **columns) if row.name == name else row for row in system.generators)
    return replace(system, generators=tuple(rows))


@pytest.mark.parametrize(
    ("name", "columns", "fault"),
    [
        ("pv", {"earliest_year": 2031}, "is added to before earliest_year in 2030"),
        ("pv", {"max_capacity_kw": 120}, "size is above its maximum in 2031"),
        ("pv", {"unit_kw": 100}, "addition misses a whole number of units in 2031"),
        ("pv", {"capex_change_per_year": 0.1}, "total_cost"),
        ("pv", {"degradation_per_year": 0.6}, "output is above"),
        ("old", {"may_retire": False}, "is closed without may_retire"),
        ("old", {"retire_year": 2029}, "is closed only after retire_year"),
        ("backup", {"retire_year": 2029}, "output is above"),
        (None, {"investment_years": (2029, 2030)}, "outside investment_years in 2031"),
        (None, {"investment_years": (2029, 2031)}, "is closed outside investment_years"),
        (None, {"min_renewable_share": {2029: 0.1}}, "is missed in 2029"),
        (None, {"capital_budget": {2030: 1e6, 2031: 1.0}}, "is overspent in 2031"),
    ],
)
def test_the_audit_checks_each_year(planned, name, columns, fault):
    system = planned.system
    if name:
        system = changed(system, name, **columns)
    else:
        system = replace(system, settings=replace(system.settings, **columns))
    assert any(fault in str(violation) for violation in audit(system, planned.plan))


def test_a_plan_is_not_pinned_to_a_life_that_ends_before_its_stages(planned):
    short = replace(planned.system, settings=replace(planned.system.settings, project_years=2))
    with pytest.raises(InvalidInput, match=r"changes pv\.capacity_kw in 2031"):
        pinned_to(short, planned.system, planned.plan)


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_drawn_plan_passes_its_audit_and_costs_the_same_once_pinned(seed):
    case = solve(drawn_in_stages(seed).system())
    finance, settings = case.summary["finance"], case.system.settings
    saved = finance["base_total_cost"] - case.summary["total_cost"]
    worth = npf.npv(settings.discount_rate, [0] + [saved] * settings.project_years)
    assert stages.is_staged(case.system)
    assert finance["npv"] == near(worth)
    fixed = pinned_to(case.system, case.system, case.plan)
    plan = optimise(fixed, EXACT)
    assert audit(fixed, plan) == []
    assert plan.total_cost == pytest.approx(case.plan.total_cost, rel=1e-5)
