"""The first sheet: the plan in a few words, its figures, and the inputs that they follow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from islandplan.files.forms import Entry, Form, Style
from islandplan.report import decision
from islandplan.report.lender import inputs
from islandplan.report.lender.cash_flow import cash_flow_of
from islandplan.report.lender.quantities import MONEY, bill_of_quantities
from islandplan.results.versions import Results
from islandplan.study import wording
from islandplan.study.caveats import caveats_of

_HELD_FIXED = (
    "The figures follow the blue cells. The design, the energy served and inflation stay as they "
    "were planned. So do renewals and the value left at the end, which were worked out at the "
    "plan's discount rate. Another fuel price or load may call for another design."
)


def forms(results: Results) -> list[Form]:
    customers = inputs.customers_of(results)
    flow, form = cash_flow_of(results, customers), Form("Overview", (44, 16, 34, 3))

    def say(texts: Iterable[str], style: Style = "plain") -> None:
        for text in texts:
            form.add(Entry(text, style=style, across=3))

    def part(title: str, lines: Iterable[inputs.Line] = ()) -> None:
        form.add()
        form.add(title, None, None, style="heading")
        for label, entry, unit in lines:
            form.add(label, entry, Entry(unit, style="note"))

    form.add(str(results.descriptor.get("title") or results.name), style="title")
    say([decision.what_to_build(results)])
    say(decision.warnings(results), "warning")
    if flow:
        part("Returns" if customers else "Returns, against the base case", flow.figures())
        part("Inputs", inputs.terms(results, with_financing=flow.has_financing))
        if customers:
            part("Tariffs and costs", inputs.prices(customers, results.settings["currency"]))
        say([_HELD_FIXED], "note")
        form.plot = flow.plot("E2")
    part("The plan", _plan(results))
    part("Notes on the plan as it was solved")
    say([decision.proof(results)], "note")
    say((caveat.text for caveat in caveats_of(results) if not caveat.alarm), "note")
    say([wording.how_to_get_saving(results)] * wording.lacks_saving(results), "note")
    return [form, bill_of_quantities(results), *([flow.form] if flow else [])]


def _plan(results: Results) -> Iterator[inputs.Line]:
    summary, currency = results.summary, results.settings["currency"]
    for label, key, format, unit in (
        ("Investment", "investment", MONEY, currency),
        ("Total cost", "total_cost", MONEY, f"{currency} a year, levelised"),
        ("Cost of energy, in cash", "cash_cost_per_kwh", inputs.PER_KWH, f"{currency} per kWh"),
        ("Energy served", "load_served_kwh", MONEY, "kWh in the mean year"),
        ("Load not served", "unserved_kwh", MONEY, "kWh in the mean year"),
        ("Renewable share", "renewable_share", inputs.SHARE, "of the energy served"),
        ("CO2", "co2_kg", MONEY, "kg in the mean year"),
    ):
        if summary.get(key) is not None:
            yield label, Entry(summary[key], format=format), unit
    for fuel, unit in wording.fuel_units(results).items():
        burnt = Entry(summary["fuel_used"][fuel], format=MONEY)
        yield f"Fuel: {fuel}", burnt, f"{unit} in the mean year"
