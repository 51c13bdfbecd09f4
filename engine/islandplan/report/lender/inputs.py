"""The named cells that a lender may change."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from islandplan.files.forms import Entry
from islandplan.report.lender.quantities import PRICE
from islandplan.report.names import Names
from islandplan.results.versions import Results
from islandplan.system.demand import Load

SHARE, PER_KWH = "0.0%", "#,##0.000"
_USUAL_LOAN_YEARS = 10  # so that a loan can be tried by its share and rate alone
Line = tuple[str, Entry, str]  # what it is, its cell, its unit


@dataclass(frozen=True, eq=False)
class Customer:
    load: Load
    title: str
    key: str  # ends the names of its cells
    tariff: float  # of a series, the mean of what is paid
    served_kwh: list[float]  # from year 0 on
    sales: list[float]


def customers_of(results: Results) -> list[Customer]:
    if "sales" not in results.table_names:
        return []
    sales, names = dict(list(results.table("sales").groupby("name"))), Names(results)
    found: dict[str, Customer] = {}
    for place, load in enumerate(results.outline.customers, 1):
        key = re.sub("[^a-z0-9]+", "_", load.name.lower()).strip("_")[:40]
        while not key or key in found or key == "factor":
            key = f"{key}_{place}".lstrip("_")
        kwh, paid = ([0.0, *sales[load.name][column]] for column in ("served_kwh", "sales"))
        tariff = load.tariff_per_kwh or 0.0
        if isinstance(tariff, str):
            tariff = sum(paid) / sum(kwh) if sum(kwh) else 0.0
        found[key] = Customer(load, names[load.name], key, tariff, kwh, paid)
    return list(found.values())


def _input(name: str, value: float, format: str = SHARE) -> Entry:
    return Entry(value, format=format, style="input", name=name)


def terms(results: Results, *, with_financing: bool) -> Iterator[Line]:
    settings = results.outline.settings
    yield "Discount rate", _input("discount_rate", settings.discount_rate), "a year, real"
    if not with_financing:
        return
    years = settings.loan_years or min(_USUAL_LOAN_YEARS, results.outline.life_years)
    yield "Grant", _input("grant_share", settings.grant_share), "of the investment"
    yield "Loan", _input("loan_share", settings.loan_share), "of the rest"
    yield "Interest", _input("loan_rate", settings.loan_rate), "a year, nominal"
    yield "Term of the loan", _input("loan_years", years, "0"), "whole years"
    yield "Tax", _input("tax_rate", settings.tax_rate), "of the profit"
    yield "Inflation", Entry(settings.inflation, format=SHARE, name="inflation"), "a year; fixed"


def prices(customers: list[Customer], currency: str) -> Iterator[Line]:
    for name, what in (
        ("tariff_factor", "All tariffs"),
        ("capex_factor", "Investment and renewals"),
        ("running_cost_factor", "Running costs"),
    ):
        yield what, _input(name, 1.0, "0%"), "of those in the plan"
    for each in customers:
        load, key = each.load, each.key
        mean = ", mean of all hours" * isinstance(load.tariff_per_kwh, str)
        tariff = _input(f"tariff_{key}", each.tariff, PER_KWH)
        yield f"{each.title}: tariff", tariff, f"{currency} per kWh{mean}"
        fee = _input(f"monthly_fee_{key}", load.fee_per_month, PRICE)
        yield f"{each.title}: fee", fee, f"{currency} a month"
        fee = _input(f"connection_fee_{key}", load.connection_fee, PRICE)
        yield f"{each.title}: connection fee", fee, f"{currency}, once"
