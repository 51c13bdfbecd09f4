"""The report that sets several scenarios side by side."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from islandplan.report import assumptions, decision, dispatch, sizes, totals, venture
from islandplan.report.page import Block, Page, Table, Text, sections
from islandplan.report.style import look, money, unit_for
from islandplan.report.timeline import Timeline
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study.caveats import caveats_across
from islandplan.study.compare.comparison import Comparison
from islandplan.study.compare.verdicts import within_gaps
from islandplan.study.formats import number, percent, size_word
from islandplan.study.stages import LEAST_SIZE
from islandplan.study.wording import gap_text, listed, period

MOST_MEAN_DAYS = 8
_SCENARIOS_ACROSS = 8
Named = dict[str, Results]


def page(comparison: Comparison) -> Page:
    named = comparison.results
    return Page(
        f"{len(named)} scenarios compared",
        listed(named, 10),
        sections(
            ("Decision", _decision(comparison)),
            ("What gets built", _built(named)),
            ("Energy", _energy(named)),
            ("Assumptions", _inputs(comparison)),
            ("Gap and provenance", _provenance(named)),
        ),
    )


def _by_currency(named: Named) -> dict[str, Named]:
    groups: dict[str, Named] = {}
    for label, results in named.items():
        groups.setdefault(results.settings["currency"], {})[label] = results
    return groups


def _decision(comparison: Comparison) -> Iterator[Block]:
    named = comparison.results
    yield Text(_lead(named), "lead")
    troubles = [
        (label, list(decision.doubts_on_files(results))) for label, results in named.items()
    ]
    yield from (Text(f"{label}: {' '.join(said)}", "alarm") for label, said in troubles if said)
    alarms = [str(caveat) for caveat in caveats_across(named) if caveat.alarm]
    yield from (Text(alarm, "alarm") for alarm in alarms)
    yield _figures(named)
    yield from venture.compared(named, "Scenario")
    yield from (Text(note, "note") for note in comparison.notes if note not in alarms)
    existing = (r.capacities.groupby("quantity")["existing"].sum().round(2) for r in named.values())
    if len({tuple(sums[sums > 0].items()) for sums in existing}) > 1:
        yield Text("The scenarios differ in what exists, and that pays no capital cost.", "note")
    for group in _by_currency(named).values():
        yield totals.cost_bars(list(group.values()), list(group))


def _lead(named: Named) -> str:
    currency, *others = _by_currency(named)
    if others:
        return "The scenarios are in different currencies, so none is named the cheapest."
    costs = {label: results.summary["total_cost"] for label, results in named.items()}
    first, best = next(iter(named)), min(costs, key=lambda label: costs[label])
    text = f"The cheapest plan is that of {best}, at {money(costs[best], currency)} a year"
    rival = first if best != first else sorted(costs, key=lambda label: costs[label])[1]
    if saving := costs[rival] - costs[best]:
        text += f": {money(saving, currency)} less than {rival}"
    else:
        text += f": the same as {rival}"
    text += f". {decision.what_to_build(named[best])}"
    if close := [k for k in named if k != best and within_gaps(named[best], named[k])]:
        text += f" Its lead over {listed(close)} is within the solvers' gaps, and so not proved."
    return text


def _figures(named: Named) -> Table:
    first_label, first = next(iter(named.items()))
    currency = first.settings["currency"]
    is_mixed = len(_by_currency(named)) > 1
    unit = "own currency" if is_mixed else currency
    rows = []
    for label, results in named.items():
        summary, difference = results.summary, ""
        if label != first_label and summary["currency"] == currency:
            difference = number(summary["total_cost"] - first.summary["total_cost"], signed=True)
            difference = "≈ " * bool(within_gaps(first, results)) + difference
        rows.append(
            [
                label + f" ({summary['currency']})" * is_mixed,
                number(summary["total_cost"]),
                difference,
                gap_text(summary["gap"]),
                number(summary["investment"]),
                number(summary["cost_per_kwh"]),
                percent(summary["renewable_share"]),
                number(summary["co2_kg"] / 1000),
            ]
        )
    header = ["Scenario", f"Total cost ({unit} a year)", "Against the first", "Proved gap"]
    header += [f"Investment ({unit})", f"{unit} per kWh", "Renewable share", "CO2 (t a year)"]
    return Table("The figures", header, rows)


def _across(table: Table) -> Iterator[Table]:
    """A table with a column for each scenario, in slices that fit a sheet of paper."""
    for start in range(1, len(table.header), _SCENARIOS_ACROSS):
        header, *rows = (
            [row[0], *row[start : start + _SCENARIOS_ACROSS]] for row in (table.header, *table.rows)
        )
        title = table.title + ", continued" * (start > 1)
        yield replace(table, title=title, header=header, rows=rows)


def _built(named: Named) -> Iterator[Block]:
    yield from sizes.bar_charts(list(named.values()), list(named))
    found: dict[tuple[str, str, str], dict[str, float]] = {}
    added = set()
    for label, results in named.items():
        for row in results.capacities.itertuples():
            key = row.name, row.quantity, row.technology
            found.setdefault(key, dict.fromkeys(named, 0.0))[label] += row.total
            added |= {key} if row.added >= LEAST_SIZE else set()
    rows, colours = [], []
    for (name, quantity, technology), totals_ in found.items():
        cells = [number(total) for total in totals_.values()]
        if (name, quantity, technology) in added or len(set(cells)) > 1:
            unit = f"{unit_of(quantity, '')} {size_word(quantity)}".strip()
            rows.append([f"{name} ({unit})", *cells])
            colours.append(look(technology).colour)
    if rows:
        caption = "Plant that exists alike in all scenarios is left out."
        title = "Sizes, existing plus added"
        yield from _across(Table(title, ["Name", *named], rows, 1, colours, caption))


def _energy(named: Named) -> Iterator[Block]:
    yield from totals.mix_bars(list(named.values()), list(named))
    if len(named) > MOST_MEAN_DAYS:
        return
    timelines = {label: Timeline(results) for label, results in named.items()}
    timelines = {label: t for label, t in timelines.items() if dispatch.has_mean_day(t)}
    reaches_kw = [dispatch.mean_day_reach_kw(timeline) for timeline in timelines.values()]
    unit = unit_for("kW", reaches_kw)
    for label, timeline in timelines.items():
        timeline.power_unit = unit
        chart = dispatch.mean_day(timeline)
        ends_kw = min(low for low, _ in reaches_kw), max(high for _, high in reaches_kw)
        chart.figure["layout"]["yaxis"]["range"] = 1.04 * unit.of(ends_kw)
        chart.figure["layout"]["margin"]["t"] = 84  # or a longer legend would change the scale
        yield replace(chart, title=f"The mean day: {label}")


def _inputs(comparison: Comparison) -> Iterator[Block]:
    inputs = comparison.inputs
    rows = [[str(key), *map(assumptions.cell, row)] for key, row in inputs.iterrows()]
    if rows:
        caption = "A series is given by a hash of its values."
        caption *= any(row[0].startswith("timeseries.") for row in rows)
        header = ["Input", *inputs.columns]
        yield from _across(Table("Inputs that differ", header, rows, caption=caption))
    else:
        yield Text("The scenarios have the same inputs.")
    label, first = next(iter(comparison.results.items()))
    yield Text(f"The tables below are the inputs of {label}.")
    yield from assumptions.inputs(first)


def _provenance(named: Named) -> Iterator[Block]:
    rows = [
        [
            label,
            results.summary["status"].replace("_", " "),
            period(results),
            ", ".join(results.record["overrides"]),
            assumptions.commit(results.record),
            results.record["fingerprint"][:12],
            number(results.summary["lower_bound"]),
        ]
        for label, results in named.items()
    ]
    header = ["Scenario", "Status", "Period", "Overrides", "Git commit", "Fingerprint"]
    header.append(f"Proved lower bound ({' or '.join(_by_currency(named))} a year)")
    yield Table("How each plan was made", header, rows, 6)
    plans = named.values()
    shared = [
        *(("Source", source) for results in plans for source in assumptions.sources(results)),
        *(("Software", assumptions.spelt_out(results.record["tool"])) for results in plans),
    ]
    yield Table("Sources and software", (), list(dict.fromkeys(shared)), 2)
