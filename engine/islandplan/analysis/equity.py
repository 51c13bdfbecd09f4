"""What is left of the cash flow for the owner, after grant, loans and tax."""

from __future__ import annotations

import numpy as np
import pandas as pd

from islandplan.analysis.operation import Operation
from islandplan.analysis.purchases import present_worth, purchases
from islandplan.system.horizon import Series
from islandplan.system.settings import Settings


def owners_flow(
    plan: Operation, base: Operation | None, cash_flow: pd.DataFrame, income: Series
) -> pd.DataFrame:
    """Further columns of the cash flow, in real money. What the owner gets is positive.

    `income` is what each year saves or earns, less its running costs.
    A base case is financed on the plan's terms, and each column is the difference of the two.
    Those that start with `cash_` leave penalties out.
    """
    settings = plan.system.settings
    invested = np.append(plan.investments - (base.investments if base else 0.0), 0.0)
    grant = settings.grant_share * invested
    loan = settings.loan_share * (invested - grant)
    payment, interest, balance = _debt_service(settings, loan)
    first, renewed = write_offs(plan, base).values()
    depreciation = (1.0 - settings.grant_share) * first + renewed  # a renewal gets no grant
    due = np.where(payment > 0.005, payment, np.nan)

    def after_tax(penalties: Series | float) -> dict[str, Series]:
        savings = income + penalties
        tax = settings.tax_rate * _taxable(savings - interest - depreciation)
        equity = cash_flow["cash"].to_numpy() + penalties + grant + loan - payment - balance - tax
        discount = (1.0 + settings.discount_rate) ** -np.arange(len(equity))
        return {
            "tax": -tax,
            "equity": equity,
            "equity_discounted": equity * discount,
            "savings": savings,
            "dscr": (savings - tax) / due,
        }

    counted, cash = after_tax(np.asarray(cash_flow.get("penalties", 0.0))), after_tax(0.0)
    cover = counted.pop("dscr")
    columns = {
        "grant": grant,
        "loan": loan,
        "loan_payment": -payment,
        "loan_balance_repaid": -balance,
        **counted,
        "interest": interest,
        "depreciation": depreciation,
        "dscr": cover,
        **{f"cash_{name}": column for name, column in cash.items()},
        "dscr_after_renewals": cash["dscr"] + cash_flow["replacements"].to_numpy() / due,
    }
    return pd.DataFrame(columns) + 0.0


def _debt_service(settings: Settings, loan: Series) -> tuple[Series, Series, Series]:
    """Each year's payment, the interest in it, and what is still owed when the project ends."""
    payment, interest, balance = np.zeros((3, len(loan)))
    rate, term, last = settings.loan_rate, settings.loan_years, len(loan) - 1
    for taken in map(int, np.flatnonzero(loan)):
        owed, instalment = loan[taken], loan[taken] / present_worth(rate, term)
        for year in range(taken + 1, min(taken + term, last) + 1):
            real = (1.0 + settings.inflation) ** float(taken - year)
            payment[year] += instalment * real
            interest[year] += owed * rate * real
            owed += owed * rate - instalment
        if taken + term > last:
            balance[last] += owed * (1.0 + settings.inflation) ** float(taken - last)
    return payment, interest, balance


def write_offs(plan: Operation, base: Operation | None = None) -> dict[str, Series]:
    """Depreciation before any grant. A renewal is written off as the first purchase was."""
    settings, years = plan.system.settings, np.arange(plan.system.life_years + 1.0)
    first, renewed = np.zeros((2, len(years)))
    for sign, operation in ((1, plan), (-1, base)) if base else ((1, plan),):
        for bought in (each for size in operation.paid_for for each in purchases(operation, size)):
            age_years = np.maximum(0.0, years - bought.time)
            so_far = age_years / (settings.depreciation_years or bought.lifetime_years)
            shares = np.diff(np.minimum(1.0, so_far), prepend=0.0)
            amounts = sign * bought.outlay * shares / (1.0 + settings.inflation) ** age_years
            (renewed if bought.is_renewal else first)[:] += amounts
    return {"depreciation_of_investment": first, "depreciation_of_renewals": renewed}


def _taxable(profit: Series) -> Series:
    """With losses carried forward, tax is due as the running total passes its highest so far."""
    highest = np.maximum.accumulate(np.maximum(0.0, np.cumsum(profit)))
    return np.diff(highest, prepend=0.0)
