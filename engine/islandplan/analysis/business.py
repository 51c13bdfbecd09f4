"""The plan as a venture of its own: what it earns from its customers, against all that it pays."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from islandplan.analysis.costs import Ledger
from islandplan.analysis.equity import owners_flow, write_offs
from islandplan.analysis.finance import (
    by_project_year,
    cover_notes,
    discount_factors,
    rate_of_return,
    spending,
)
from islandplan.analysis.operation import RELATIVE_TOLERANCE, Operation, ratio
from islandplan.analysis.returns import payback_years
from islandplan.analysis.totals import Totals
from islandplan.system.demand import Load
from islandplan.system.horizon import Series

_AT_THE_TARIFFS = (
    *("revenue_per_year", "npv", "irr", "payback_years", "grant_needed", "grant_per_connection"),
    *("equity_npv", "equity_irr", "min_dscr", "min_dscr_after_renewals"),
)
_SPENDING = ["investment", "replacements", "salvage", "upkeep", "operation"]
_OWNERS = ("tax", "equity", "equity_discounted", "dscr")


def venture(
    plan: Operation, costs: Ledger, totals: list[Totals]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The figures for the summary; with tariffs or fees, the cash flow and the sales too."""
    system = plan.system
    discount = discount_factors(system, system.life_years)
    table = 0.0 - pd.DataFrame(spending(plan, costs, system.life_years))[_SPENDING]
    present_cost = -float(table.sum(axis=1) @ discount) + 0.0
    served_kwh = by_project_year(plan, plan.year_lengths * [year.served_kwh for year in totals])
    fees = np.full(len(table), 12.0 * sum(c.connections * c.fee_per_month for c in system.loads))
    fees[0] = sum(load.connections * load.connection_fee for load in system.loads)
    tariff = ratio(present_cost - float(fees @ discount), float(served_kwh @ discount))
    figures: dict[str, Any] = {"net_present_cost": present_cost}
    figures["break_even_tariff_per_kwh"] = tariff
    figures |= dict.fromkeys(_AT_THE_TARIFFS) | {"connections": system.connections}
    if not system.has_revenue:
        return figures, {}
    sales = _sales(plan)
    sold = sales.groupby("year")["sales"].sum().reindex(table.index, fill_value=0.0)
    earned = {"served_kwh": served_kwh, "sales": sold, "fees": fees}
    table = pd.DataFrame(earned).join(table)
    table["cash"] = table.drop(columns="served_kwh").sum(axis=1)
    table["discounted"] = table["cash"] * discount
    rounding = RELATIVE_TOLERANCE * costs.turnover * float(discount.sum())
    notes: list[str] = []
    figures |= _returns(table, discount, rounding, notes)
    figures["grant_per_connection"] = ratio(figures["grant_needed"], system.connections)
    figures |= {"equity_npv": figures["npv"], "equity_irr": figures["irr"]}
    if system.settings.is_financed:
        table = table.join(_owners_flow(plan, table))
        figures |= _owners_returns(table, rounding, notes)
        notes += cover_notes(system, table, rounding, "", "Earnings")
    figures["customers"] = _bills(plan, sales, tariff)
    figures["notes"] = notes + _unpaid_notes(plan)
    table = table.assign(**write_offs(plan)).rename_axis("year").reset_index()
    return figures, {"business_flow": table, "sales": sales}


def _served_kw(plan: Operation, load: Load) -> Series:
    """What is not served, or is moved or shed, is shared among a bus's loads in proportion."""
    system, bus = plan.system, next(bus for bus in plan.system.buses if bus.name == load.bus)
    load_kw, bus_kw = system.load_kw(load), system.bus_load_kw(load.bus)
    responses = [row for row in system.demand_response if row.bus == load.bus]
    served_kw = bus_kw - plan.column(bus, "unserved_kw") + plan.total(responses, "increased_kw")
    served_kw -= plan.total(responses, "reduced_kw") + plan.total(responses, "shed_kw")
    usual = np.full(len(bus_kw), ratio(load_kw.sum(), bus_kw.sum()) or 0.0)
    return np.maximum(0.0, served_kw) * np.divide(load_kw, bus_kw, out=usual, where=bus_kw > 0)


def _sales(plan: Operation) -> pd.DataFrame:
    """For each load and year of operation: the energy served, and what is paid for it."""
    tables = []
    for load in plan.system.customers:
        served_kw = _served_kw(plan, load)
        paid_per_h = plan.system.values(load.tariff_per_kwh) * served_kw
        columns = {
            "name": load.name,
            "year": np.arange(1, plan.system.life_years + 1),
            "served_kwh": by_project_year(plan, plan.each_year(served_kw))[1:],
            "sales": by_project_year(plan, plan.each_year(paid_per_h))[1:],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _returns(
    table: pd.DataFrame, discount: Series, rounding: float, notes: list[str]
) -> dict[str, Any]:
    cash, revenue = table["cash"].to_numpy(), (table["sales"] + table["fees"]).to_numpy()
    npv, irr, payback = float(cash @ discount), None, payback_years(cash, rounding)
    if cash.min() < -rounding:
        irr, why = rate_of_return(cash, "IRR")
        notes += why
    else:
        notes.append("No IRR: the venture needs no money in any year.")
    return {
        "revenue_per_year": float(np.average(revenue[1:], weights=discount[1:])),
        "npv": npv,
        "irr": irr,
        "payback_years": payback,
        "grant_needed": max(0.0, -npv),
    }


def _owners_flow(plan: Operation, table: pd.DataFrame) -> pd.DataFrame:
    earnings = table[["sales", "fees", "upkeep", "operation"]].sum(axis=1).to_numpy()
    flow = owners_flow(plan, None, table, earnings)
    return flow.drop(columns=[f"cash_{name}" for name in (*_OWNERS, "savings")]).rename(
        columns={"savings": "earnings"}
    )


def _owners_returns(table: pd.DataFrame, rounding: float, notes: list[str]) -> dict[str, Any]:
    equity, irr = table["equity"].to_numpy(), None
    if equity[0] < -rounding or (table["investment"][1:] < -rounding).any():
        irr, why = rate_of_return(equity, "IRR for the owner")
        notes += why
    else:
        notes.append("No IRR for the owner, who puts in no money.")
    covers = {f"min_{name}": table[name].dropna() for name in ("dscr", "dscr_after_renewals")}
    least = {key: float(cover.min()) if len(cover) else None for key, cover in covers.items()}
    return {"equity_npv": float(table["equity_discounted"].sum()), "equity_irr": irr, **least}


def _bills(plan: Operation, sales: pd.DataFrame, break_even: float | None) -> dict[str, Any]:
    """Of one connection in a mean month of the first year."""
    first, bills = sales[sales["year"] == 1].set_index("name"), {}
    for load in plan.system.customers:
        bill: dict[str, Any] = {"connections": load.connections}
        if load.connections:
            kwh, paid = first.loc[load.name, ["served_kwh", "sales"]] / (12 * load.connections)
            even = None if break_even is None else break_even * kwh + load.fee_per_month
            bill |= {"kwh_per_month": kwh, "bill_per_month": paid + load.fee_per_month}
            bill |= {"break_even_bill_per_month": even}
        bills[load.name] = bill
    return bills


def _unpaid_notes(plan: Operation) -> list[str]:
    system = plan.system
    free = [c.name for c in system.customers if c.tariff_per_kwh is None and not c.fee_per_month]
    free += [row.name for row in (*system.desalination, *system.vehicles)]
    free += [home.name for home in system.prosumers if home.load_profile]
    if not free:
        return []
    return [
        f"No revenue is counted from {', '.join(free)}. The break-even tariff is a price on every "
        "kWh served, and so on theirs too."
    ]
