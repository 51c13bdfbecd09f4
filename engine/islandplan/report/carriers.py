"""Where heat, cooling and any other carrier come from, month by month."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.analysis.carriers import flows
from islandplan.analysis.operation import Operation
from islandplan.analysis.tables import flow_technology
from islandplan.report.balances import stacked
from islandplan.report.page import Block, Chart, Table
from islandplan.report.style import Look, look
from islandplan.report.timeline import Timeline, side_look
from islandplan.study.formats import number
from islandplan.system.horizon import Series

_LOOKS = {
    "recovered": Look("Recovered", "#ee8866", "."),
    "vented": Look("Vented", "#a8a8a8", "x"),
    "thermal": Look("Boilers", look("thermal").colour),
}


def blocks(timeline: Timeline) -> Iterator[Block]:
    results = timeline.results
    operation = Operation(results.system, results.plan)
    for carrier in results.system.other_carriers:
        load_kw, layers = operation.add_up(()), dict[Look, Series]()
        for part, side, flow, power_kw in flows(operation, carrier):
            kind, supplies = flow_technology(part, flow), side == "supply"
            if flow == "load":
                load_kw = load_kw + power_kw
            elif timeline.is_felt(power_kw):
                shown = _LOOKS.get(flow) or _LOOKS.get(kind) or side_look(kind, supplies)
                kwh = timeline.by_month_kwh(power_kw if supplies else -power_kw)
                layers[shown] = layers.get(shown, 0.0) + kwh
        if not layers:
            continue
        title = carrier.capitalize()
        figure = stacked(
            [*layers.items()], timeline.months, "Month", timeline.by_month_kwh(load_kw)
        )
        yield Chart(f"carrier-{carrier}", f"{title} by month", figure, timeline.months_caption)
        table = results.table("carriers")
        table = table[(table["carrier"] == carrier) & (table["kwh_per_year"] >= 0.5)]
        rows = [[r.name, r.side, r.flow, number(r.kwh_per_year)] for r in table.itertuples()]
        yield Table(f"{title} in a year", ["Name", "Side", "Flow", "kWh"], rows, text_columns=3)
