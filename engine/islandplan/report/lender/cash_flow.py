"""The cash flow as formulas on the named inputs. They restate analysis/business.py and equity.py.

Each formula carries our own figure as its value, so a recalculation checks the two against each
other.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from openpyxl.utils import get_column_letter

from islandplan.analysis.purchases import present_worth
from islandplan.analysis.returns import internal_rates
from islandplan.files.forms import Entry, Form, Plot, Style
from islandplan.report.lender.inputs import PER_KWH, SHARE, Customer, Line
from islandplan.report.lender.quantities import MONEY
from islandplan.results.versions import Results
from islandplan.study.returns import returns_of, venture_of

TITLE = "Cash flow"
_YEAR_0 = 4  # its column
_COVER = "0.00"
# Of each loan in this year: its age, what is lent in today's money, and whether it is being repaid.
_AGE = "({year}-[year])"
_LENT = f"[loan]/(1+inflation)^{_AGE}/PV(loan_rate,loan_years,-1)"
_DUE = f"{_LENT}*({_AGE}>0)*({_AGE}<=loan_years)"
_LEFT = f"(loan_years-{_AGE})"
_OWED = (
    f"IF(loan_rate=0,SUMPRODUCT({_LENT}*({_LEFT}>0)*{_LEFT}),"
    f"SUMPRODUCT({_LENT}*({_LEFT}>0)*(1-(1+loan_rate)^(-{_LEFT})))/loan_rate)"
)


def cash_flow_of(results: Results, customers: list[Customer]) -> CashFlow | None:
    if venture_of(results):
        return CashFlow(results, results.table("business_flow"), customers)
    return CashFlow(results, results.table("cash_flow"), []) if returns_of(results) else None


class CashFlow:
    """In a formula, `{row}` is that row's cell in the same year, and `[row]` the whole row."""

    def __init__(self, results: Results, table: pd.DataFrame, customers: list[Customer]) -> None:
        self._settings, self._connections = results.outline.settings, results.outline.connections
        in_cash = {c.removeprefix("cash_"): table[c] for c in table if c.startswith("cash_")}
        self._table, self._customers = table.assign(**in_cash), customers
        self._years, self._rows, self._values = len(table), dict[str, int](), dict[str, Any]()
        self.has_financing = "depreciation_of_investment" in table  # since release 0.3.0
        self.form = Form(TITLE, (40, 9, 15, *[13] * self._years), frozen_at="D5")
        self._heading(results.outline.start_year)
        self._revenue() if customers else self._savings()
        self._project()
        if self.has_financing:
            self._financing()
            self._tax()
            self._owner()

    def _written(self, formula: str, year: int = 0, sheet: str = "") -> str:
        first, last, own = (get_column_letter(_YEAR_0 + y) for y in (0, self._years - 1, year))

        def place(found: re.Match[str]) -> str:
            row = self._rows[found[2]]
            if found[1] == "{":
                return f"{own}{row}"
            if found[1] == "«":  # up to this year
                return f"${first}{row}:{own}{row}"
            return f"{sheet}${first}${row}:${last}${row}"

        return re.sub(r"([{[«])(\w+)[]}»]", place, formula)

    def _add(
        self,
        key: str,
        label: str,
        values: Any = None,
        formula: str | list[str] = "",
        *,
        unit: str | None = None,
        style: Style = "plain",
        summed: bool = True,
    ) -> None:
        """Without values it takes the table's column of that key, or zeros if there is none."""
        values = self._table.get(key, np.zeros(self._years)) if values is None else values
        values = self._values[key] = np.asarray(values, dtype=float) + 0.0
        self._rows[key] = len(self.form.rows) + 1
        formulas = [formula] * self._years if isinstance(formula, str) else formula
        format = _COVER if unit == "" else MONEY
        cells = (
            Entry("" if np.isnan(value) else value, self._written(text, year), format, style)
            for year, (value, text) in enumerate(zip(values.tolist(), formulas, strict=True))
        )
        total = Entry(float(values.sum()), self._written(f"SUM([{key}])"), format, style)
        unit = self._settings.currency if unit is None else unit
        self.form.add(label, unit, total if summed else None, *cells, style=style)

    def _given(self, key: str, label: str, factor: str, values: Any = None, **more: Any) -> None:
        """A row of the plan's own figures. A venture's can be scaled by the named factor."""
        values = self._table[key] if values is None else values
        scaled = [f"{value:.15g}*{factor}" * bool(self._customers and value) for value in values]
        self._add(key, label, values, scaled, **more)

    def _sum(self, key: str, label: str, *parts: str) -> None:
        values, formula = sum(self._values[p] for p in parts), "+".join(f"{{{p}}}" for p in parts)
        self._add(key, label, values, formula, style="total")

    def _part(self, title: str) -> None:
        self.form.add()
        self.form.add(title, *[None] * (self._years + 2), style="heading")

    def _heading(self, start_year: int) -> None:
        against = "" if self._customers else ", against the base case"
        self.form.add(f"Cash flow{against}", style="title")
        note = "In today's money, at the end of each year. What is built for a year is paid for at"
        self.form.add(f"{note} the end of the year before. Income is positive.", style="note")
        names = [f"Start of {start_year}", *range(start_year, start_year + self._years - 1)]
        for key, label, total, cells in (
            ("calendar", "Year", "In all", names),
            ("year", "Year of the project", None, range(self._years)),
        ):
            years = (Entry(cell, format="0", style="heading") for cell in (total, *cells))
            self._rows[key] = self.form.add(label, None, *years, style="heading")

    def _revenue(self) -> None:
        self._part("Energy served")
        for each in self._customers:
            self._add(f"kwh_{each.key}", each.title, each.served_kwh, unit="kWh")
        own = np.sum([each.served_kwh for each in self._customers], axis=0)
        if (other := self._table["served_kwh"] - own).abs().max() > 0.5:
            self._add("other_kwh", "Other use, which is not billed", other, unit="kWh")
        self._add("served_kwh", "In all", None, self._block("kwh_"), unit="kWh", style="total")
        self._part("Earnings")
        for each in self._customers:
            formulas = [f"{{kwh_{each.key}}}*tariff_{each.key}*tariff_factor"] * self._years
            if isinstance(each.load.tariff_per_kwh, str) and each.tariff:
                flat = (each.tariff * kwh or 1.0 for kwh in each.served_kwh)
                years = zip(formulas, each.sales, flat, strict=True)
                formulas = [f"{text}*{paid / mean:.12g}" for text, paid, mean in years]
            self._add(f"sales_{each.key}", f"Sales: {each.title}", each.sales, formulas)
        self._add("sales", "Sales in all", None, self._block("sales_"), style="total")
        for each in self._customers:
            load, count = each.load, each.load.connections
            fees = [load.connection_fee, *[12 * load.fee_per_month] * (self._years - 1)]
            formulas = [f"{count}*connection_fee_{each.key}"]
            formulas += [f"{count}*12*monthly_fee_{each.key}"] * (self._years - 1)
            self._add(f"fees_{each.key}", f"Fees: {each.title}", count * np.array(fees), formulas)
        self._add("fees", "Fees in all", None, self._block("fees_"), style="total")
        self._given("upkeep", "Upkeep, staff and other yearly costs", "running_cost_factor")
        self._given("operation", "Fuel and operation", "running_cost_factor")
        self._sum("income", "Earnings before tax", "sales", "fees", "upkeep", "operation")

    def _block(self, prefix: str) -> str:
        """The sum of the rows from the first customer's down to the last row so far."""
        return f"SUM({{{prefix}{self._customers[0].key}}}:{{{list(self._rows)[-1]}}})"

    def _savings(self) -> None:
        self._part("Savings")
        rows = {"upkeep": "Upkeep", "operation": "Fuel and operation"}
        if self._settings.charge_energy_bought:
            rows["energy_bought"] = "Energy still bought"
        for key, label in rows.items():
            self._add(key, label)
        self._sum("income", "Savings before tax", *rows)

    def _project(self) -> None:
        self._part("The project, before grant, loan and tax")
        spared, invested = self._table.get("base_investment", 0.0), self._table["investment"]
        if np.any(spared):
            self._add("own", "Investment of the plan", invested - spared)
            self._add("spared", "What the base case would have spent", spared)
            self._sum("investment", "Investment beyond the base case", "own", "spared")
        else:
            self._given("investment", "Investment", "capex_factor")
        self._given("replacements", "Renewals", "capex_factor")
        self._given("salvage", "Value left at the end", "capex_factor")
        self._sum("cash", "Project's cash flow", "income", "investment", "replacements", "salvage")
        self._running("cumulative", "Project's running total", "cash")

    def _running(self, key: str, label: str, of: str) -> None:
        self._add(key, label, np.cumsum(self._values[of]), f"SUM(«{of}»)", summed=False)

    def _financing(self) -> None:
        self._part("Grant and loan")
        self._add("grant", "Grant", None, "-grant_share*{investment}")
        self._add("loan", "Loan", None, "-loan_share*({investment}+{grant})")
        self._add("loan_payment", "Loan payment", None, f"-SUMPRODUCT({_DUE})")
        at_the_end = [""] * (self._years - 1) + [f"-{_OWED}"]
        self._add("loan_balance_repaid", "Debt repaid when the project ends", None, at_the_end)

    def _tax(self) -> None:
        self._part("Tax, with losses carried forward")
        table, interest = self._table, f"-SUMPRODUCT({_DUE}*(1-(1+loan_rate)^(-{_LEFT}-1)))"
        paid = -table["interest"] if "interest" in table else None
        self._add("interest", "Interest in the loan payment", paid, interest)
        first, renewed = table["depreciation_of_investment"], table["depreciation_of_renewals"]
        self._given("first", "Depreciation of the investment, before grant", "capex_factor", -first)
        granted = self._settings.grant_share * first
        self._add("granted", "Less the part that the grant paid", granted, "-grant_share*{first}")
        self._given("renewed", "Depreciation of renewals", "capex_factor", -renewed)
        self._sum("profit", "Profit", "income", "interest", "first", "granted", "renewed")
        self._running("profits", "Running total of profit", "profit")
        highest = np.maximum.accumulate(np.maximum(0.0, self._values["profits"]))
        self._add("taxed", "Profit taxed so far", highest, "MAX(0,«profits»)", summed=False)
        earlier = [self._written("{taxed}", year) for year in range(self._years - 1)]
        self._add("tax", "Tax", None, [f"-tax_rate*({{taxed}}-{e})" for e in ("0", *earlier)])

    def _owner(self) -> None:
        self._part("The owner and the lender")
        parts = ("cash", "grant", "loan", "loan_payment", "loan_balance_repaid", "tax")
        self._sum("equity", "Owner's cash flow", *parts)
        self._running("equities", "Owner's running total", "equity")
        for key, label, cash in (
            ("dscr", "Debt cover (DSCR)", "{income}+{tax}"),
            ("dscr_after_renewals", "Debt cover after renewals", "{income}+{tax}+{replacements}"),
        ):
            formula = f'IF({{loan_payment}}<-0.005,-({cash})/{{loan_payment}},"")'
            cover = self._table.get(key, np.full(self._years, np.nan))
            self._add(key, label, cover, formula, unit="", summed=False)

    # The figures of the first sheet

    def _figure(self, name: str, value: float | None, formula: str, format: str = MONEY) -> Entry:
        formula = self._written(formula, sheet=f"'{TITLE}'!")
        return Entry("none" if value is None else float(value), formula, format, name=name)

    def _worth(self, key: str) -> tuple[float, str]:
        """A spreadsheet's NPV() takes its first value to be a year away."""
        discount = (1.0 + self._settings.discount_rate) ** -np.arange(float(self._years))
        return self._values[key] @ discount, f"NPV(discount_rate,[{key}])*(1+discount_rate)"

    def _returns(self, key: str, who: str, name: str) -> Iterator[Line]:
        npv = self._figure(f"{name}_npv", *self._worth(key))
        yield f"{who} net present value (NPV)", npv, self._settings.currency
        rates = internal_rates(self._values[key])
        rate = min(rates, key=abs, default=None)
        formula = f'IFERROR(IRR([{key}],{round(rate or 0.1, 3)}),"none")'
        unit = "a year, real" if len(rates) < 2 else "one of several; go by the NPV"
        yield f"{who} rate of return (IRR)", self._figure(f"{name}_irr", rate, formula, SHARE), unit

    def figures(self) -> Iterator[Line]:
        if self._customers:
            yield from self._venture()
        yield from self._returns("cash", "Project's", "project")
        if not self.has_financing:
            return
        yield from self._returns("equity", "Owner's", "equity")
        for key, label in (("dscr", ""), ("dscr_after_renewals", " after renewals")):
            covers = self._values[key][~np.isnan(self._values[key])]
            formula = f'IF(COUNT([{key}])>0,MIN([{key}]),"none")'
            least = self._figure(f"min_{key}", min(covers, default=None), formula, _COVER)
            yield f"Least debt cover{label}", least, "cash after tax ÷ loan payment"

    def _venture(self) -> Iterator[Line]:
        currency, settings = self._settings.currency, self._settings
        (npv, _), (sales, sold), (kwh, served) = map(self._worth, ("cash", "sales", "served_kwh"))
        formula = f'IFERROR(({sold}-project_npv)/({served}),"none")'
        tariff = (sales - npv) / kwh if kwh else None
        entry = self._figure("break_even_tariff", tariff, formula, PER_KWH)
        yield "Break-even tariff", entry, f"{currency} per kWh, with no grant"
        needed = max(0.0, -npv)
        yield "Grant needed", self._figure("grant_needed", needed, "MAX(0,-project_npv)"), currency
        if count := self._connections:
            each = self._figure("grant_per_connection", needed / count, f"grant_needed/{count}")
            yield f"Grant for each of {count:,} connections", each, currency
        fees, charged = self._worth("fees")
        cost = self._figure("net_present_cost", sales + fees - npv, f"{sold}+{charged}-project_npv")
        yield "Net present cost", cost, currency
        yearly = sales + fees - self._values["fees"][0]
        yearly /= present_worth(settings.discount_rate, self._years - 1)
        formula = f"({sold}+{charged}-INDEX([fees],1,1))/PV(discount_rate,{self._years - 1},-1)"
        entry = self._figure("revenue_per_year", yearly, formula)
        yield "Revenue", entry, f"{currency} a year, levelised"

    def plot(self, at: str) -> Plot:
        rows, columns = self._rows, range(_YEAR_0, _YEAR_0 + self._years)
        bars = [rows[key] for key in ("cash", "equity") if key in rows]
        lines = [rows[key] for key in ("cumulative", "equities") if key in rows]
        unit = self._settings.currency
        return Plot("Cash flow", unit, TITLE, columns, rows["calendar"], bars, lines, at)
