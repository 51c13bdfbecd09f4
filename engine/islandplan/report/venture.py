"""What the first page says of a plan that sells its power: tariff, grant and bills."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from islandplan.report.names import Names
from islandplan.report.page import Table
from islandplan.report.style import money
from islandplan.results.versions import Results
from islandplan.study import wording
from islandplan.study.formats import number, percent
from islandplan.study.returns import VENTURE_FIGURES, venture_of


def lead(results: Results) -> str:
    if not (venture := venture_of(results)):
        return ""
    currency, irr = results.settings["currency"], venture["irr"]
    rate = f"{number(100 * results.settings['discount_rate'])} %"
    text = "At the proposed tariffs, the project "
    text += f"earns {percent(irr)} a year before tax, and " * (irr is not None)
    if venture["grant_needed"] < 0.5:
        text += f"needs no grant to earn {rate}."
    else:
        text += f"needs a grant of {money(venture['grant_needed'], currency)} to earn {rate}"
        each = venture["grant_per_connection"]
        text += "." if each is None else f": {money(each, currency)} for each connection."
    if (tariff := venture["break_even_tariff_per_kwh"]) is not None:
        fees = ", besides the fees," * wording.has_fees(results)
        text += f" With no grant, one tariff of {number(tariff)} {currency} per kWh{fees}"
        text += f" earns {rate}."
    return text


def bills(results: Results) -> Iterator[Table]:
    if not (venture := venture_of(results)):
        return
    currency, names, rows = results.settings["currency"], Names(results), []
    for load in (load for load in results.outline.customers if load.connections):
        bill, tariff = venture["customers"][load.name], load.tariff_per_kwh
        prices = (load.fee_per_month, bill["bill_per_month"], bill["break_even_bill_per_month"])
        rows.append(
            [
                names[load.name],
                f"{load.connections:,}",
                number(bill["kwh_per_month"]),
                "by the hour" if isinstance(tariff, str) else number(tariff),
                *("" if price is None else f"{price:,.2f}" for price in prices),
            ]
        )
    monthly = f"({currency} a month)"
    header = ["Customer", "Connections", "Use (kWh a month)", f"Tariff ({currency} per kWh)"]
    header += [f"Fee {monthly}", f"Bill {monthly}", f"At the break-even tariff {monthly}"]
    caption = "For one connection, in a mean month of the first year. A bill includes the fee."
    yield Table("What customers pay", header, rows, caption=caption)


def compared(named: Mapping[str, Results], heading: str) -> Iterator[Table]:
    if not any(map(venture_of, named.values())):
        return
    currencies = {results.settings["currency"] for results in named.values()}
    currency = currencies.pop() if len(currencies) == 1 else "own currency"
    shown = [f for f in VENTURE_FIGURES[:7] if any(map(f.cell, named.values()))]
    header = [f.name + f" ({f.unit.format(currency)})" * bool(f.unit) for f in shown]
    rows = [[label, *(f.cell(results) for f in shown)] for label, results in named.items()]
    yield Table("Tariff, grant and returns", [heading, *header], rows)
