"""Several weather years and a project's life, in cases solved by hand."""

import numpy as np
import numpy_financial as npf
import pytest

from islandplan.system.generators import Fuel
from islandplan.system.grid import Interconnector
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near, plant, pv

EQUAL = {2030: 0.5, 2031: 0.5}
GOOD, BAD = [0.8, 0.5] * 365, [0.1] * 730


def days(load_kw, *components, **settings):
    return solved(load_kw, *components, step_h=24, **settings)


def weather(sun, **settings):
    """A kW of PV costs 0.2 an hour. In the good year it saves 0.65 up to 125 kW and 0.25 up to
    200 kW; in the bad year it saves 0.1."""
    row = pv(0, max_capacity_kw=1000, capex_per_kw=0.2 * 8760, lifetime_years=1)
    return solved([100] * len(sun), row, BACKUP, sun=sun, step_h=12, **settings)


@pytest.mark.parametrize("weights", [None, EQUAL])
def test_a_good_and_a_bad_year_choose_a_size_that_neither_would_alone(weights):
    # The mean year saves 0.375 up to 125 kW, and only 0.175 beyond.
    assert [weather(year).size("pv") for year in (GOOD, BAD)] == near([200, 0])
    case = weather(GOOD + BAD, year_weights=weights)
    assert case.size("pv") == near(125)
    costs = [(25 + 18.75) * 8760, (25 + 87.5) * 8760]
    assert case.outcome.tables["years"]["total_cost"].tolist() == near(costs)
    assert case.summary["total_cost"] == near(np.mean(costs))
    assert case.summary["years"]["worst"] == 2031


def test_a_likelier_good_year_tips_the_size():
    # 0.9 · 0.25 + 0.1 · 0.1 is above 0.2. The bad year then lacks 80 kW.
    case = weather(GOOD + BAD, year_weights={2030: 0.9, 2031: 0.1})
    assert case.size("pv") == near(200)
    assert case.summary["total_cost"] == near((40 + 0.1 * 80) * 8760)


@pytest.mark.parametrize(("weights", "carried_kwh"), [(None, 5000), (EQUAL, 0)])
def test_a_store_carries_energy_between_years_only_if_they_follow_one_another(weights, carried_kwh):
    store = Storage(name="store", energy_kwh=5000, power_kw=10)
    case = days([10] * 730, pv(50), store, BACKUP, sun=[1] * 365 + [0] * 365, year_weights=weights)
    assert case.summary["total_cost"] == near((87_600 - carried_kwh) / 2)


@pytest.mark.parametrize(("weights", "starts"), [(None, 0.5), (EQUAL, 1)])
def test_each_weighted_year_begins_with_the_initial_status(weights, starts):
    engine = plant("engine", 100, 0.0, start_cost=50, initial_status_h=-1)
    case = days([80] * 730, engine, year_weights=weights)
    assert case.summary["total_cost"] == near(50 * starts)
    assert case.summary["operation"]["engine"]["starts"] == near(starts)


def test_a_yearly_limit_holds_in_each_year_and_a_target_in_the_mean_year():
    load_kw = [10] * 365 + [30] * 365
    limited = plant("hydro", 100, 0.0, max_output_kwh_per_year=20 * 8760)
    assert days(load_kw, limited, BACKUP).summary["total_cost"] == near(5 * 8760)
    dirty = Interconnector(name="cable", import_kw=100, co2_kg_per_kwh=1)
    capped = days(load_kw, dirty, BACKUP, co2_cap_kg_per_year=20 * 8760)
    assert capped.summary["total_cost"] == near(0)


@pytest.mark.parametrize(("start", "hours"), [("2032-01-01", 8784), ("2032-03-01", 8760)])
def test_a_calendar_year_is_one_year_however_long(start, hours):
    assert days([1] * 366, BACKUP, start=start).summary["total_cost"] == near(hours)


def test_a_log_that_ends_within_a_year_stands_for_a_life_by_its_mean_year():
    row = pv(0, max_capacity_kw=100, capex_per_kw=1000, lifetime_years=10)
    case = days([100] * 900, row, BACKUP, sun=[0.5] * 900, project_years=10)
    assert case.outcome.tables["cash_flow"]["net"].tolist() == near([-100_000] + [50 * 8760] * 10)


def test_load_grows_prices_rise_and_plants_age():
    # At 25 % the two years count 5 : 4. The engine gives 100 − 50 kW at 0.25, then 110 − 40 at 0.3.
    oil = Fuel(name="oil", price_per_unit=1, price_escalation=0.2)
    engine = plant("engine", 200, 0.0, fuel="oil", fuel_per_kwh=0.25)
    life = {"project_years": 2, "load_growth": 0.1, "discount_rate": 0.25}
    case = days(
        [100] * 365, pv(100, degradation_per_year=0.2), engine, oil, sun=[0.5] * 365, **life
    )
    assert case.summary["total_cost"] == near((5 * 12.5 + 4 * 21) / 9 * 8760)
    assert case.summary["fuel_used"]["oil"] == near(60 * 0.25 * 8760)


def test_a_replacement_is_new_again():
    row = pv(100, degradation_per_year=0.2, lifetime_years=2)
    case = days([100] * 365, row, BACKUP, sun=[1] * 365, project_years=3, start="2029-01-01")
    assert case["pv.output_kw"][::365] == near([100, 80, 100])


def test_a_store_holds_less_with_age():
    store = Storage(name="store", energy_kwh=1200, power_kw=100, degradation_per_year=0.25)
    parts, sun = (pv(300), store, BACKUP), [1, 0] * 365
    case = solved([100] * 730, *parts, sun=sun, step_h=12, project_years=2)
    assert case.outcome.tables["years"]["total_cost"].tolist() == near([0, 300 * 365])


@pytest.mark.parametrize("rate", [0.0, 0.05])
def test_the_npv_is_right_where_prices_grow_at_the_discount_rate(rate):
    # PV saves 50 kW · 0.2 · 8,760 h in the first year, paid at its end. Each later year's rise
    # cancels its further discount.
    cable = Interconnector(
        name="cable", import_kw=100, import_price_per_kwh=0.2, price_escalation=rate
    )
    row = pv(0, max_capacity_kw=100, capex_per_kw=1000, lifetime_years=3)
    life = {"project_years": 3, "discount_rate": rate, "start": "2029-01-01"}
    case = days([100] * 365, row, cable, sun=[0.5] * 365, **life)
    flows = [-100_000, *(87_600 * (1 + rate) ** year for year in range(3))]
    assert case.outcome.tables["cash_flow"]["net"].tolist() == near(flows)
    assert case.summary["finance"]["npv"] == near(3 * 87_600 / (1 + rate) - 100_000)
    assert case.summary["finance"]["irr"] == near(npf.irr(flows))


def test_the_optimiser_and_the_cash_flow_agree_on_the_npv_of_years_that_differ():
    cable = Interconnector(
        name="cable", import_kw=200, import_price_per_kwh=0.2, price_escalation=0.03
    )
    ageing = {"lifetime_years": 2.5, "degradation_per_year": 0.02, "fixed_om_per_kw_year": 10}
    row = pv(0, max_capacity_kw=5000, capex_per_kw=900, **ageing)
    life = {"project_years": 4, "discount_rate": 0.08, "load_growth": 0.05}
    sun = np.linspace(0, 1, 365)
    case = days([100] * 365, row, cable, sun=sun, objective="self_sufficiency", **life)
    flows = case.outcome.tables["cash_flow"]["net"]
    assert case.plan.npv == pytest.approx(0, abs=1e-5 * case.summary["investment"])
    assert npf.npv(0.08, flows) == pytest.approx(case.plan.npv, abs=0.01)
    assert case.summary["finance"]["irr"] == pytest.approx(0.08, abs=1e-5)
