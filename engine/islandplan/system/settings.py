"""The settings of a package, under "islandplan" in its descriptor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from islandplan.system.fields import amount, calendar_year, declare, positive, share, yearly_change

ByYear = Mapping[int, float]  # by calendar year


@dataclass(frozen=True, kw_only=True)
class Settings:
    currency: str = declare("Label of all money", "text", "EUR", descriptive=True)
    discount_rate: float = amount(
        "Real rate for annuities and NPV; the required return", "share a year", 0.05, below=1.0
    )
    timezone: str = declare("Zone of stamps without an offset, and of days", "text", "UTC")
    unserved_cost_per_kwh: float | None = amount(
        "Price of load not served; `null` forbids it", "money/kWh", 10.0, nullable=True
    )
    reserve_shortfall_cost_per_kwh: float | None = amount(
        "Price of missing reserve; `null` forbids it", "money/kWh", 10.0, nullable=True
    )
    dump_cost_per_kwh: float | None = amount(
        "Price of surplus burnt in a dump load; `null` forbids it", "money/kWh", 0.0, nullable=True
    )
    load_margin: float = share("Every load is raised by this share")

    min_inertia_kws: float = amount("Least inertia in each step, on each island", "kWs")
    min_units_on: int = declare("Least units on in each step, on each island", "integer", 0, low=0)
    max_pv_wind_share: float | None = share("Most PV and wind in each step's supply", None)
    min_thermal_share: float = share("Least thermal output in each step's supply")
    base_mva: float = positive("Base of `reactance_pu`", "MVA", 100.0)

    year_weights: str | Mapping[int, float] | None = declare(
        'Calendar years are alternatives: `"equal"`, or `{"2021": 0.7, "2022": 0.3}`', "weights"
    )
    project_years: int | None = declare(
        "Life of the project; gives the cash flow", "integer", unit="years", low=1, high=60
    )
    start_year: int | None = calendar_year("First year of operation; blank is the series' first")
    investment_years: tuple[int, ...] = calendar_year(
        "Years at whose start additions may be made; blank is `start_year` alone", "years", ()
    )
    load_growth: float = yearly_change("Growth of every load over the project's life")
    base_case: str | None = declare(
        "Scenario that returns are measured against; blank is this one with nothing added", "path"
    )
    base_case_builds: tuple[str, ...] = declare(
        "Rows that a blank `base_case` may still add to, such as new engines", "names", ()
    )
    charge_energy_bought: bool = declare(
        "The cash flow also counts fuel and imports still bought as a cost", "boolean", False
    )

    grant_share: float = share("Part of each stage's investment that is given")
    loan_share: float = share("Part of the rest that is borrowed")
    loan_rate: float = share("Nominal interest on the loan")
    loan_years: int = declare(
        "Over which each loan is repaid, in equal payments", "integer", 0, unit="years", low=0
    )
    tax_rate: float = share("Tax on savings less interest and depreciation")
    depreciation_years: float | None = positive(
        "Over which a purchase is written off; blank is its `lifetime_years`", "years"
    )
    inflation: float = yearly_change("Turns loan payments and depreciation into real money")

    co2_price_per_kg: float = amount("Price of CO2", "money/kg")
    co2_cap_kg_per_year: float | ByYear | None = amount(
        "Most CO2 in the mean year; by year, in each year from that one", "kg", None, by_year=True
    )
    min_renewable_share: float | ByYear = share(
        "Least renewable share in the mean year; by year, in each year from that one", by_year=True
    )
    max_unserved_share: float | None = share("Most load not served", None)
    max_shortage_share: float | None = share(
        "Most load not served plus missing up reserve, as a share of the load", None
    )
    capital_budget: float | ByYear | None = amount(
        "Most to spend on all additions; by year, in that investment year",
        "money",
        None,
        by_year=True,
    )
    objective: str = declare(
        "Least cost, most self-sufficiency with NPV ≥ 0, or least CO2 within the cost limit",
        "keyword",
        "cost",
        choices=("cost", "self_sufficiency", "co2"),
    )
    cost_limit_per_year: float | None = declare(
        "Most `total_cost`, for an objective other than cost", "number", unit="money a year"
    )

    decimal_mark: str | None = declare(
        "Settles numbers such as 1,200", "keyword", choices=("point", "comma"), descriptive=True
    )
    date_order: str | None = declare(
        "Settles dates such as 03/04/2030", "keyword", choices=("dmy", "mdy"), descriptive=True
    )
    encoding: str | None = declare(
        "Code page of tables that are not Unicode, such as `cp1252`", "text", descriptive=True
    )

    @property
    def is_financed(self) -> bool:
        """Whether the owner's cash flow differs from the project's."""
        return bool(self.grant_share or self.loan_share or self.tax_rate)
