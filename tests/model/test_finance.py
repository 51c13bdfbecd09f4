"""Cash flow and returns of plans written by hand, against numpy-financial."""

import numpy as np
import numpy_financial as npf
import pytest

from islandplan.analysis.returns import internal_rates, payback_years
from islandplan.system.errors import InvalidInput
from islandplan.system.generators import Fuel
from tests.model.pieces import near, plant, pv
from tests.model.written import Written

# 100 kW of PV cost 100,000, and 1,000 a year. They give 20 kW, which saves 43,800 L a year at 0.5.
SOLAR = Written(
    [100],
    (
        plant("backup", 100, 0.0, fuel="oil", fuel_per_kwh=0.25),
        Fuel(name="oil", price_per_unit=0.5, co2_kg_per_unit=2),
        pv(0, max_capacity_kw=100, capex_per_kw=1000, fixed_om_per_kw_year=10, lifetime_years=10),
    ),
    {"pv": {"output_kw": 20}},
    {"pv": {"capacity_kw": 100}},
    {"sun": [0.2]},
    {"project_years": 10, "discount_rate": 0.08},
)
SAVING = 21_900 - 1000


def appraised(plan, base=None):
    outcome = plan.outcome(base)
    return outcome.summary["finance"], outcome.tables["cash_flow"]


def test_the_returns_of_a_plain_investment():
    finance, table = appraised(SOLAR)
    flows = [-100_000] + [SAVING] * 10
    assert table["net"].tolist() == near(flows)
    assert table["upkeep"].tolist() == near([0] + [-1000] * 10)
    assert finance["npv"] == near(npf.npv(0.08, flows))
    assert table["cumulative_discounted"].iloc[-1] == near(finance["npv"])
    assert finance["irr"] == pytest.approx(npf.irr(flows), abs=1e-10)
    assert finance["payback_years"] == near(100_000 / SAVING)
    owed_after_six = 100_000 - npf.pv(0.08, 6, -SAVING)
    assert finance["discounted_payback_years"] == near(6 + owed_after_six / (SAVING / 1.08**7))
    assert (finance["fuel_avoided"], finance["co2_avoided_kg"]) == ({"oil": 43_800}, 87_600)
    assert finance["notes"] == []


def test_levelised_cost_of_the_system_and_of_each_plant():
    summary = SOLAR.outcome().summary
    pv_cost = npf.pmt(0.08, 10, -100_000) + 1000
    assert summary["operation"]["pv"]["levelised_cost_per_kwh"] == near(pv_cost / 175_200)
    assert summary["operation"]["backup"]["levelised_cost_per_kwh"] == near(0.125)
    assert summary["finance"]["levelised_cost_per_kwh"] == near((pv_cost + 87_600) / 876_000)


def test_a_replacement_and_the_salvage_value_at_a_rate_of_zero():
    # Bought again in years 4 and 8; half the life of the last one is left.
    finance, table = appraised(SOLAR.row("pv", lifetime_years=4).given(discount_rate=0))
    assert table["replacements"].tolist() == near([0, 0, 0, 0, -1e5, 0, 0, 0, -1e5, 0, 0])
    assert table["salvage"].tolist() == near([0] * 10 + [50_000])
    assert finance["npv"] == near(10 * SAVING - 250_000)


@pytest.mark.parametrize("rate", [0.0, 1e-9, 0.08, 0.3])
@pytest.mark.parametrize("lifetime_years", [0.4, 2.5, 3, 5, 10, 25])
def test_the_cash_flow_has_the_npv_of_the_annuities(rate, lifetime_years):
    outcome = SOLAR.row("pv", lifetime_years=lifetime_years).given(discount_rate=rate).outcome()
    finance = outcome.summary["finance"]
    saved = finance["base_total_cost"] - outcome.summary["total_cost"]
    assert finance["npv"] == near(npf.npv(rate, [0] + [saved] * 10))
    assert finance["npv"] == near(npf.npv(rate, outcome.tables["cash_flow"]["net"]))


@pytest.mark.parametrize("rate", [0.0, 0.08])
def test_prices_that_grow_at_the_discount_rate(rate):
    daily = Written([100] * 365, SOLAR.parts, SOLAR.dispatch, SOLAR.sizes, {"sun": [0.2] * 365})
    life = {"project_years": 3, "discount_rate": rate, "step_h": 24, "start": "2029-01-01"}
    plan = daily.given(**life).row("oil", price_escalation=rate)
    finance, table = appraised(plan.row("pv", lifetime_years=3, fixed_om_per_kw_year=0))
    assert table["operation"].tolist() == near([0, *(21_900 * (1 + rate) ** np.arange(3))])
    assert finance["npv"] == near(3 * 21_900 / (1 + rate) - 100_000)


def test_levelised_cost_discounts_the_energy_too():
    # Cost and load both grow by 10 %, so the cost of a kWh stays what the fuel makes it.
    life = {"project_years": 3, "load_growth": 0.1, "step_h": 24, "discount_rate": 0.2}
    finance, _ = appraised(Written([50] * 365, SOLAR.parts[:2], settings=life))
    assert finance["levelised_cost_per_kwh"] == near(0.125)


def test_energy_still_bought_can_be_charged():
    finance, table = appraised(SOLAR.given(charge_energy_bought=True))
    assert table["energy_bought"].tolist() == near([0] + [-87_600] * 10)
    assert finance["npv"] == near(npf.npv(0.08, [-100_000] + [SAVING - 87_600] * 10))


def test_a_plan_that_never_earns_has_no_irr_and_no_payback():
    finance, _ = appraised(SOLAR.row("oil", price_per_unit=0.01))
    assert [finance[key] for key in ("irr", "payback_years", "discounted_payback_years")] == [
        None
    ] * 3
    assert [note.split(":")[0] for note in finance["notes"]] == [
        "No IRR",
        "No payback",
        "No discounted payback",
    ]


def test_a_plan_may_pay_back_only_without_discounting():
    finance, table = appraised(SOLAR.row("oil", price_per_unit=0.3))
    assert finance["irr"] == pytest.approx(npf.irr(table["net"]), abs=1e-10)
    assert finance["payback_years"] == near(100_000 / 12_140)
    assert finance["discounted_payback_years"] is None


def test_without_an_investment_there_is_no_return_on_it():
    finance, _ = appraised(SOLAR.row("pv", capex_per_kw=0))
    assert (finance["irr"], finance["payback_years"]) == (None, None)
    assert finance["notes"] == ["No IRR or payback: the plan invests no more than the base case."]


def test_a_base_case_that_builds_too_is_netted():
    half = SOLAR.builds("pv", capacity_kw=50).runs("pv", output_kw=10)
    _, table = appraised(SOLAR, base=half)
    assert table["net"].tolist() == near([-50_000] + [SAVING / 2] * 10)


def test_two_rates_of_return_are_not_given_as_one():
    assert internal_rates(np.array([-10_000, 23_000, -13_200.0])) == near([0.1, 0.2])
    # This base case keeps most of its outlay as salvage value, so the last flow is negative.
    base = SOLAR.row("pv", capex_per_kw=900, lifetime_years=100).runs("pv", output_kw=0)
    finance, table = appraised(SOLAR, base=base)
    low, high = internal_rates(table["net"].to_numpy())
    assert finance["irr"] is None
    assert f"zero at {low:.1%} and {high:.1%}" in finance["notes"][0]


def test_penalties_saved_are_pointed_out():
    dark = SOLAR.builds("pv", capacity_kw=0).runs("pv", output_kw=0).runs("main", unserved_kw=1)
    finance, table = appraised(SOLAR, base=dark)
    assert table["penalties"][1] == near(87_600)
    cause, note = finance["notes"]
    assert "lacks 8,760 kWh a year" in cause and "base_case_builds" in cause
    assert f"which is worth {npf.pv(0.08, 10, -87_600):,.0f} EUR" in note
    cash = [-100_000] + [SAVING - 1095] * 10  # the base case burns nothing for what it drops
    assert table["cash"].tolist() == near(cash)
    assert finance["cash_npv"] == near(npf.npv(0.08, cash))
    assert finance["cash_irr"] == near(npf.irr(cash))
    assert finance["cash_payback_years"] == near(100_000 / cash[1])
    assert finance["irr"] == near(npf.irr([-100_000] + [cash[1] + 87_600] * 10))


def test_the_gaps_of_both_plans_give_the_npv_a_range():
    cost = SOLAR.outcome().summary["total_cost"]
    idle = SOLAR.builds("pv", capacity_kw=0).runs("pv", output_kw=0)
    plan, worth = SOLAR.states(lower_bound=cost - 100), npf.pv(0.08, 10, -1)
    finance, _ = appraised(plan, base=idle.states(lower_bound=109_500 - 300))
    assert finance["least_npv"] == near(finance["npv"] - 300 * worth)
    assert finance["most_npv"] == near(finance["npv"] + 100 * worth)
    assert appraised(plan, base=idle)[0]["least_npv"] is None


def test_a_base_case_with_another_demand_is_pointed_out():
    finance, _ = appraised(SOLAR, base=Written([90], SOLAR.parts[:2]).given(discount_rate=0.08))
    assert "demand of 788,400 kWh a year, and this plan of 876,000" in finance["notes"][-1]


@pytest.mark.parametrize(
    "setting", [{"currency": "USD"}, {"discount_rate": 0.03}, {"project_years": 12}]
)
def test_a_base_case_in_other_money_is_refused(setting):
    with pytest.raises(InvalidInput, match=f"base_case has {next(iter(setting))} = "):
        SOLAR.outcome(SOLAR.given(**setting))


@pytest.mark.parametrize("seed", range(20))
def test_the_irr_is_that_of_numpy_financial(seed):
    random = np.random.default_rng(seed)
    flows = np.array([-1e6, *random.uniform(0, 10 ** random.uniform(4, 7), random.integers(1, 60))])
    assert internal_rates(flows) == pytest.approx([npf.irr(flows)], abs=1e-9)


@pytest.mark.parametrize(
    ("flows", "years"),
    [
        ([-100, 50, 50], 2),
        ([-100, 80, 80, -100, 80], 3.5),  # a replacement puts it back in debt
        ([-100, 80, 80, -100], None),
        ([-100, 50, 49], None),
    ],
)
def test_payback_is_when_the_debt_is_gone_for_good(flows, years):
    assert payback_years(np.array(flows, dtype=float)) == years
