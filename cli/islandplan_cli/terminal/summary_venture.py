"""What the summary says of a plan that sells its power: tariff, grant, returns and bills."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from islandplan.results.versions import Results
from islandplan.study import wording
from islandplan.study.caveats import caveats_of
from islandplan.study.formats import number, percent
from islandplan.study.returns import venture_of
from islandplan_cli.terminal.summary_decision import MOST_ROWS, Topic, owner_topic


def venture(results: Results) -> Iterator[Topic]:
    business, currency = results.summary.get("business"), results.summary["currency"]
    figures = venture_of(results)
    if not business or not (figures or results.outline.appliances or results.outline.other_costs):
        return
    rate = f"{number(100 * results.settings['discount_rate'])} %"
    if (tariff := business["break_even_tariff_per_kwh"]) is not None:
        fees = ", with the fees," * wording.has_fees(results)
        line = f"{number(tariff)} {currency} per kWh{fees} earns {rate} with no grant, before tax"
        yield Topic("Tariff", [line])
    if figures is None:
        return
    grant = f"none is needed to earn {rate} at your tariffs"
    if (needed := round(figures["grant_needed"])) > 0:
        each = figures["grant_per_connection"]
        grant = f"{number(needed)} {currency}"
        grant += f", or {number(each)} for each connection," * (each is not None)
        grant += f" earns {rate} at your tariffs, before tax"
    yield Topic("Grant", [grant])
    irr, payback = figures["irr"], figures["payback_years"]
    returns = [
        f"NPV {number(round(figures['npv']))} {currency}",
        "no IRR" if irr is None else f"IRR {percent(irr)}",
        "no payback" if payback is None else f"payback in {payback:.1f} years",
    ]
    flows = (
        f"revenue {number(figures['revenue_per_year'])} {currency} a year; net present cost "
        f"{number(figures['net_present_cost'])} over {results.settings['project_years']} years"
    )
    doubts = [caveat.text for caveat in caveats_of(results) if caveat.about == "venture"]
    yield Topic("Venture", [f"with no grant: {', '.join(returns)}", flows])
    if results.outline.settings.is_financed:
        keys = ("equity_npv", "equity_irr", "min_dscr", "min_dscr_after_renewals")
        yield owner_topic(results, *(figures[key] for key in keys))
    yield Topic("", doubts)
    yield _bills(figures["customers"], currency)


def _bills(customers: Mapping[str, Mapping[str, Any]], currency: str) -> Topic:
    rows = [
        (
            name,
            f"{number(bill['bill_per_month'])} {currency} a month",
            f"for {number(bill['kwh_per_month'])} kWh;",
            f"{number(bill['break_even_bill_per_month'])} at the break-even tariff",
        )
        for name, bill in customers.items()
        if bill["connections"]
    ]
    more = [f"and {len(rows) - MOST_ROWS} more in the report"] * (len(rows) > MOST_ROWS)
    return Topic("Bills", rows=rows[:MOST_ROWS], items=more)
