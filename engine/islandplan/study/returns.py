"""The returns as people are to read them: in cash, without penalties, of any release's results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from islandplan.analysis.finance import project_returns
from islandplan.analysis.purchases import present_worth
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study.formats import number, percent, size_name
from islandplan.study.wording import listed

_ROUNDING = 1e-6  # of the total cost


@dataclass(frozen=True)
class Returns:
    npv: float
    irr: float | None
    payback_years: float | None
    discounted_payback_years: float | None
    saving_per_year: float
    counts_penalties: bool  # whether the figures under their older keys differ from these
    is_financed: bool
    equity_npv: float | None
    equity_irr: float | None
    min_dscr: float | None
    min_dscr_after_renewals: float | None


def returns_of(results: Results) -> Returns | None:
    summary, rate = results.summary, results.settings["discount_rate"]
    if not (finance := summary.get("finance")) or results.outline.is_new_venture:
        return None
    rounding = _ROUNDING * abs(summary["total_cost"])
    if "cash_npv" not in finance:  # written before 0.3.0
        owner = ("equity_npv", "equity_irr", "min_dscr")
        finance = finance | {f"cash_{key}": finance.get(key) for key in owner}
        finance |= project_returns(results.table("cash_flow"), rate, max(rounding, 0.01))[0]
    penalties = finance["npv"] - finance["cash_npv"]
    saving = finance["base_total_cost"] - summary["total_cost"]
    return Returns(
        # One that the optimiser holds at zero is zero, whatever the solver's last digits say.
        npv=finance["cash_npv"] if abs(finance["cash_npv"]) > rounding else 0.0,
        irr=finance["cash_irr"],
        payback_years=finance["cash_payback_years"],
        discounted_payback_years=finance["cash_discounted_payback_years"],
        saving_per_year=saving - penalties / present_worth(rate, finance["project_years"]),
        counts_penalties=abs(penalties) > max(rounding, 0.5),
        # With tariffs the owner lives on revenue, and those figures are the venture's.
        is_financed=results.outline.settings.is_financed and not results.outline.has_revenue,
        equity_npv=finance["cash_equity_npv"],
        equity_irr=finance["cash_equity_irr"],
        min_dscr=finance["cash_min_dscr"],
        min_dscr_after_renewals=finance.get("min_dscr_after_renewals"),
    )


def base_builds(results: Results) -> str:
    """What the base case adds and what that costs, or nothing."""
    finance = results.summary["finance"]
    sizes = [
        name if quantity == "built" else f"{number(size)} {unit_of(quantity, '')} of {shown}"
        for name, added in finance.get("base_added", {}).items()
        for quantity, size in added.items()
        for shown in [size_name(name, quantity)]
    ]
    if not sizes:
        return ""
    return f"{listed(sizes)} for {number(base_outlay(results))} {results.summary['currency']}"


def base_outlay(results: Results) -> float:
    """A blank base case has the plan's other costs, which are no part of what it builds."""
    other = () if results.settings["base_case"] else results.outline.lump_sums
    return results.summary["finance"]["base_investment"] - sum(lump.capex for lump in other)


def venture_of(results: Results) -> dict[str, Any] | None:
    """The figures under `business`, where there are tariffs or fees."""
    business = results.summary.get("business")
    return business if business and business["npv"] is not None else None


@dataclass(frozen=True)
class VentureFigure:
    key: str
    name: str
    unit: str  # {} stands for the currency
    spelt: Callable[[float], str] = number
    is_owners: bool = False

    def of(self, results: Results) -> float | None:
        if self.is_owners and not results.outline.settings.is_financed:
            return None
        return results.summary.get("business", {}).get(self.key)

    def cell(self, results: Results) -> str:
        return "" if (value := self.of(results)) is None else self.spelt(value)


# As tables of several plans show them, the most telling first.
VENTURE_FIGURES = (
    VentureFigure("break_even_tariff_per_kwh", "Break-even tariff", "{}/kWh"),
    VentureFigure("grant_per_connection", "Grant per connection", "{}"),
    VentureFigure("irr", "Venture's IRR", "", percent),
    VentureFigure("equity_irr", "Its owner's IRR", "", percent, is_owners=True),
    VentureFigure("min_dscr", "Its debt cover", "", "{:.2f}".format, is_owners=True),
    VentureFigure("npv", "Venture's NPV", "{}"),
    VentureFigure("grant_needed", "Grant needed", "{}"),
    VentureFigure("revenue_per_year", "Revenue", "{}/yr"),
    VentureFigure("net_present_cost", "Net present cost", "{}"),
)
