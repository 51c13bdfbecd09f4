"""The owner's returns after grant, loan and tax, by hand and against numpy-financial."""

import numpy as np
import numpy_financial as npf
import pytest

from tests.model.pieces import BACKUP, near
from tests.model.test_finance import SAVING, SOLAR, appraised
from tests.model.test_stages import H, solar, staged

LOAN = {"loan_share": 0.75, "loan_rate": 0.06, "loan_years": 6}


def test_without_financing_the_owner_has_the_projects_returns():
    finance, table = appraised(SOLAR)
    assert [finance[key] for key in ("equity_npv", "equity_irr", "min_dscr")] == [
        finance["npv"],
        finance["irr"],
        None,
    ]
    assert "equity" not in table


@pytest.mark.filterwarnings("ignore:invalid value")  # numpy-financial at a rate of 0
@pytest.mark.parametrize(("rate", "inflation"), [(0.0, 0.0), (0.06, 0.0), (0.06, 0.03)])
def test_grant_loan_and_tax(rate, inflation):
    terms = LOAN | {"loan_rate": rate, "grant_share": 0.2, "tax_rate": 0.3, "inflation": inflation}
    finance, table = appraised(SOLAR.given(**terms))
    years = np.arange(1, 11)
    real, repaying = (1 + inflation) ** -years.astype(float), years <= 6
    payment = npf.pmt(rate, 6, -60_000) * repaying * real
    interest = npf.ipmt(rate, np.minimum(years, 6), 6, -60_000) * repaying * real
    tax = 0.3 * (SAVING - interest - 8000 * real)
    flows = [-20_000, *(SAVING - payment - tax)]
    assert table.loc[0, ["grant", "loan"]].tolist() == near([20_000, 60_000])
    assert table["loan_payment"][1:].tolist() == near(-payment)
    assert table["interest"][1:].tolist() == near(interest)
    assert table["equity"].tolist() == near(flows)
    assert finance["equity_npv"] == near(npf.npv(0.08, flows))
    assert finance["equity_irr"] == near(npf.irr(flows))
    assert finance["min_dscr"] == near(((SAVING - tax)[:6] / payment[:6]).min())
    assert finance["npv"] == near(appraised(SOLAR)[0]["npv"])


def test_the_base_case_is_financed_on_the_same_terms():
    plan = SOLAR.row("pv", capex_per_kw=1200)
    base = plan.row("pv", capex_per_kw=1000).builds("pv", capacity_kw=20).runs("pv", output_kw=4)
    finance, table = appraised(plan.given(**LOAN | {"loan_share": 0.7, "tax_rate": 0.1}), base)
    assert (finance["base_investment"], table["equity"][0]) == near((20_000, -30_000))
    assert finance["base_added"] == {"pv": {"capacity_kw": 20}}
    assert table["loan_payment"][1] == near(npf.pmt(0.06, 6, 70_000))
    assert table["depreciation"][1] == near(10_000)


def test_penalties_neither_cover_a_loan_nor_are_taxed_in_cash():
    dark = SOLAR.builds("pv", capacity_kw=0).runs("pv", output_kw=0).runs("main", unserved_kw=1)
    finance, _ = appraised(SOLAR.given(**LOAN, tax_rate=0.3), base=dark)
    years, saving = np.arange(1, 11), SAVING - 1095
    payment = npf.pmt(0.06, 6, -75_000) * (years <= 6)
    interest = npf.ipmt(0.06, np.minimum(years, 6), 6, -75_000) * (years <= 6)
    left = saving - 0.3 * (saving - interest - 10_000)
    assert finance["cash_equity_npv"] == near(npf.npv(0.08, [-25_000, *(left - payment)]))
    assert finance["cash_equity_irr"] == near(npf.irr([-25_000, *(left - payment)]))
    assert finance["cash_min_dscr"] == near(left[5] / payment[5])


def test_a_renewal_that_the_savings_cannot_pay_is_pointed_out():
    finance, _ = appraised(SOLAR.row("pv", lifetime_years=5).given(**LOAN))
    payment = npf.pmt(0.06, 6, -75_000)
    assert finance["min_dscr"] == near(SAVING / payment)
    assert finance["min_dscr_after_renewals"] == near((SAVING - 100_000) / payment)
    said = f"owner's cash at {SAVING - 100_000 - payment:,.0f} EUR in 2034. The debt cover after"
    assert said in finance["notes"][-1]


def test_losses_carry_forward():
    # Two years lose 29,100 each. Two years of 20,900 leave 16,400 of that for the fifth.
    _, table = appraised(SOLAR.given(tax_rate=0.5, depreciation_years=2))
    assert table["tax"].tolist() == near([0] * 5 + [-2250] + [-10_450] * 5)


def test_a_renewal_is_written_off_but_neither_given_nor_borrowed():
    _, table = appraised(SOLAR.row("pv", lifetime_years=5).given(grant_share=0.5, tax_rate=0.1))
    assert table["grant"].tolist() == near([50_000] + [0] * 10)
    assert table["depreciation"].tolist() == near([0] + [10_000] * 5 + [20_000] * 5)


def test_a_loan_at_the_discount_rate_is_worth_nothing_and_too_short_a_one_is_pointed_out():
    finance, _ = appraised(SOLAR.given(loan_share=1, loan_rate=0.08, loan_years=4))
    assert finance["equity_npv"] == near(finance["npv"])
    assert finance["equity_irr"] is None
    assert finance["notes"][0] == "No IRR for the owner, who puts in no money."
    assert (
        "do not cover the loan payment in 4 of its 4 years, least of all in 2030"
        in finance["notes"][1]
    )


def test_each_stage_has_its_loan_and_what_is_owed_at_the_end_is_repaid():
    terms = {"loan_share": 0.5, "loan_rate": 0.1, "loan_years": 2, "inflation": 0.25}
    case = staged(solar(0.4, 3), BACKUP, load_growth=0.1, **terms)
    table, each = case.outcome.tables["cash_flow"] / H, npf.pmt(0.1, 2, -1)
    assert table["loan"].tolist() == near([20, 2, 2.2, 0])
    real = np.array([0, 20 * 0.8, 20 * 0.64 + 2 * 0.8, 2 * 0.64 + 2.2 * 0.8])
    assert table["loan_payment"].tolist() == near(-each * real)
    assert table["loan_balance_repaid"].tolist() == near([0, 0, 0, -2.2 * (1.1 - each) * 0.8])
