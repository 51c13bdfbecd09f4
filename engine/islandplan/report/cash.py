"""The cash flow by calendar year: of a venture, or of a plan against its base case."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from islandplan.report import figures
from islandplan.report.page import Block, Chart, Table
from islandplan.report.style import ACCENT, INK, Look, money_for
from islandplan.results.versions import Results
from islandplan.study.formats import number
from islandplan.study.returns import returns_of, venture_of

_BARS = {
    "sales": Look("Sales", "#7cc4a4"),
    "fees": Look("Fees", "#7cc4a4", "/"),
    "investment": Look("Investment", "#5585b5"),
    "base_investment": Look("The base case would have spent", "#b9d98a", "x"),
    "replacements": Look("Renewals", "#5585b5", "/"),
    "upkeep": Look("Upkeep", "#c9b79c"),
    "operation": Look("Fuel and operation", "#aecbe3"),
    "energy_bought": Look("Energy still bought", "#c9b79c", "\\"),
    "salvage": Look("Value left at the end", "#d9dee4", "."),
}
_OWNERS = {
    "investment": "Investment",
    "base_investment": "Base case would have spent",
    "renewals": "Renewals, value left",
    "savings": "Savings",
    "earnings": "Earnings",
    "grant": "Grant",
    "loan": "Loan",
    "loan_payment": "Repaid",
    "tax": "Tax",
    "equity": "To the owner",
}


def blocks(results: Results) -> Iterator[Block]:
    if venture_of(results):
        table = _by_calendar_year(results, results.table("business_flow"))
        yield _chart(results, table, is_venture=True)
        if "equity" in table:
            yield _owners_flow(results, table, is_venture=True)
    if returns := returns_of(results):
        table = results.table("cash_flow")
        in_cash = {c.removeprefix("cash_"): table[c] for c in table if c.startswith("cash_")}
        table = table.assign(**in_cash, cash=table["net"] - table["penalties"])
        table = _by_calendar_year(results, table)
        yield _chart(results, table, is_venture=False)
        if returns.is_financed and "equity" in table:
            yield _owners_flow(results, table, is_venture=False)


def _by_calendar_year(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """The results book a later stage at the end of the year before. Here it is in its own year."""
    start, rate = results.outline.start_year, results.settings["discount_rate"]
    table = table.assign(**{c: table.get(c, 0.0) for c in ("base_investment", "grant", "loan")})
    discount, is_later = (1.0 + rate) ** -table["year"].astype(float), table["year"] > 0
    table["discounted"], outlay = table["cash"] * discount, table["investment"]
    moved = {column: table[column] for column in ("investment", "base_investment", "grant", "loan")}
    moved |= {"cash": outlay, "discounted": outlay * discount}
    if "equity" in table:
        moved["equity"] = outlay + table["grant"] + table["loan"]
    for column, amounts in {c: amounts * is_later for c, amounts in moved.items()}.items():
        table[column] += amounts.shift(fill_value=0.0) - amounts
    table["investment"] -= table["base_investment"]
    return table.assign(year=["Start", *map(str, range(start, start + len(table) - 1))])


def _chart(results: Results, table: pd.DataFrame, *, is_venture: bool) -> Chart:
    bars = [column for column in _BARS if column in table and table[column].abs().max() >= 0.5]
    unit = money_for(results.settings["currency"], table[bars].assign(sum=table["cash"].cumsum()))
    years = table["year"].tolist()
    traces = [figures.columns(_BARS[column], years, unit.of(table[column])) for column in bars]
    for column, name, colour, dash in (
        ("cash", "Running total", INK, "solid"),
        ("discounted", "Running total, discounted", ACCENT, "dash"),
    ):
        traces.append(figures.line(name, colour, years, unit.of(table[column].cumsum()), dash))
    x = figures.axis("Year", type="category", showgrid=False, zeroline=False)
    y = figures.axis(f"{'Cash' if is_venture else 'Against the base case'} ({unit.name})")
    figure = figures.figure(traces, x, y, height=380, hovermode="x unified")
    caption = (
        f"Money {'earned' if is_venture else 'saved'} is above zero, and money spent below it. "
        f"Start is the first day of {years[1]}. The line discounted at "
        f"{number(100 * results.settings['discount_rate'])} % a year ends at the net present value."
    )
    if not is_venture and table["penalties"].abs().max() >= 0.5:
        caption += " Penalties are left out."
    title = "The venture's cash flow, before grant, loan and tax" if is_venture else "Cash flow"
    title += " against the base case" * (not is_venture)
    return Chart("venture" if is_venture else "cash-flow", title, figure, caption)


def _owners_flow(results: Results, table: pd.DataFrame, *, is_venture: bool) -> Table:
    table = table.assign(
        renewals=table["replacements"] + table["salvage"],
        loan_payment=table["loan_payment"] + table["loan_balance_repaid"],
    )
    shown = {c: name for c, name in _OWNERS.items() if c in table and table[c].abs().max() >= 0.5}
    cells = table[list(shown)].map(lambda money: number(round(money)) if abs(money) >= 0.5 else "")
    cells = cells.rename(columns=shown)
    cells.insert(0, "Year", table["year"])
    if table["dscr"].notna().any():
        cells["Debt cover"] = [f"{cover:.2f}" * pd.notna(cover) for cover in table["dscr"]]
    if (table["replacements"][table["dscr"].notna()] < 0).any() and "dscr_after_renewals" in table:
        after = table["dscr_after_renewals"]
        cells["After renewals"] = [f"{cover:.2f}" * pd.notna(cover) for cover in after]
    if is_venture:
        caption = "In today's money. Earnings are sales and fees, less upkeep, fuel and operation."
    else:
        caption = "In today's money, against the base case."
    if "base_investment" in shown:
        caption += " Grant and loan are the plan's, less those that the base case would have had."
    income = "earnings" if is_venture else "savings"
    caption += f" Debt cover is {income} after tax ÷ the regular loan payment."
    title = f"The owner's cash flow ({results.settings['currency']})"
    return Table(title, list(cells), cells.to_numpy().tolist(), caption=caption)
