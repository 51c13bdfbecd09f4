"""Where the energy comes from and goes to: by month, year and bus, and that of renewables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from islandplan.report import figures
from islandplan.report.page import Block, Chart, Figure, Table
from islandplan.report.style import Look, in_order, look, unit_for
from islandplan.report.timeline import Timeline, side_look
from islandplan.study.formats import number
from islandplan.system.horizon import Series

MOST_BUSES = 40
_SIDES = "Supply is above zero, and use other than the load below it."


def blocks(timeline: Timeline) -> Iterator[Block]:
    figure = _balance(timeline, timeline.months, "Month", timeline.by_month_kwh)
    yield Chart("months", "By month", figure, f"{_SIDES} {timeline.months_caption}", half=True)
    yield from _renewables(timeline)
    if len(timeline.horizon.years) > 1:
        yield from _years(timeline)
    if len(timeline.system.buses) > 1:
        yield _buses(timeline)
    if timeline.system.lines:
        yield _lines(timeline)


def _balance(
    timeline: Timeline, names: Sequence[object], title: str, kwh: Callable[[Series], Series]
) -> Figure:
    layers = [(flow.look, flow.sign * kwh(flow.kw)) for flow in timeline.flows]
    return stacked(layers, names, title, kwh(timeline.load_kw))


def stacked(
    layers: Sequence[tuple[Look, Series]],
    names: Sequence[object],
    title: str,
    load_kwh: Series | None = None,
    quantity: str = "Energy ({})",
) -> Figure:
    unit, x = unit_for("kWh", [kwh for _, kwh in layers]), range(len(names))
    traces = [figures.columns(shown, x, unit.of(kwh)) for shown, kwh in layers]
    if load_kwh is not None:
        traces.append(figures.diamonds("Load", x, unit.of(load_kwh)))
    y = figures.axis(quantity.format(unit.name))
    room = max(0.6, (5 - len(names)) / 2)  # one bar alone is no wider than one of four
    across = figures.names_axis(names, title, range=[-room, len(names) - 1 + room])
    return figures.figure(traces, across, y, height=380, hovermode="x unified")


def renewable_fates_kw(timeline: Timeline) -> dict[str, Series]:
    """In each step renewables take the dumping first, then the charging, then the export."""
    system, operation = timeline.system, timeline.operation
    left_kw = operation.add_up(
        system.renewable_share(plant) * operation.column(plant, "output_kw")
        for plant in system.generators
    ) + operation.add_up(map(operation.hydro_kw, system.rivers()))
    fates = {
        "curtailed": operation.add_up(
            system.renewable_share(plant) * operation.curtailed_kw(plant)
            for plant in operation.curtailable
        ),
        "spilled": operation.add_up(
            store.discharge_efficiency * operation.column(store, "spilled_kw")
            for store in system.rivers()
        ),
    }
    for fate, technologies in (
        ("dumped", ("dumped",)),
        ("stored", ("storage", "hydrogen")),
        ("exported", ("interconnectors",)),
    ):
        fates[fate] = np.minimum(left_kw, timeline.power_kw(False, *technologies))
        left_kw = left_kw - fates[fate]
    return fates | {"used": left_kw}


def _renewables(timeline: Timeline) -> Iterator[Chart]:
    fates = renewable_fates_kw(timeline)
    looks = {
        "used": Look("Used at once", "#b9d98a"),
        "stored": replace(look("storage"), name="Stored", hatch="/"),
        "exported": side_look("interconnectors", False),
        "dumped": look("dumped"),
        "curtailed": look("curtailed"),
        "spilled": replace(look("hydro"), name="Spilled", hatch="x"),
    }
    felt = [fate for fate in looks if timeline.is_felt(fates[fate])]
    if not felt:
        return
    layers = [(looks[fate], timeline.by_month_kwh(fates[fate])) for fate in felt]
    whole_kwh = sum(kwh.sum() for _, kwh in layers)
    shares = ", ".join(
        f"{100 * kwh.sum() / whole_kwh:.1f} % {fate}"
        for fate, (_, kwh) in zip(felt, layers, strict=True)
    )
    caption = f"Each bar is all that was available: {shares}."
    if "stored" in felt:
        caption += " Charging counts as renewable as far as renewables run in that step."
    figure = stacked(layers, timeline.months, "Month")
    yield Chart("renewables", "What becomes of the renewable energy", figure, caption, half=True)


def _years(timeline: Timeline) -> Iterator[Chart]:
    years = [year.label for year in timeline.horizon.years]
    caption = _SIDES
    if any(abs(year.length - 1) > 0.003 for year in timeline.horizon.years):
        caption += " The last bar takes the remainder of the series, and so is more than a year."
    figure = _balance(timeline, years, "Year", timeline.operation.each_year)
    yield Chart("years", "By year", figure, caption)


def _buses(timeline: Timeline) -> Chart:
    system, operation = timeline.system, timeline.operation
    energy = timeline.results.energy.query("side != 'memo'")
    amounts = dict(energy.groupby(["side", "technology", "bus"])["kwh_per_year"].sum())
    for bus in system.buses:
        inward_kw = operation.over_lines_kw(bus.name)
        amounts["supply", "lines", bus.name] = operation.mean_year(np.maximum(inward_kw, 0))
        amounts["use", "lines", bus.name] = operation.mean_year(np.maximum(-inward_kw, 0))
    names = [bus.name for bus in system.buses]
    turnover = energy.groupby("bus")["kwh_per_year"].sum()
    names = [name for name in names if name in turnover.nlargest(MOST_BUSES).index]

    def at_buses(side: str, kind: str) -> Series:
        return np.array([amounts.get((side, kind, name), 0.0) for name in names])

    layers = [
        (side_look(kind, sign > 0), sign * kwh)
        for side, sign in (("supply", 1), ("use", -1))
        for kind in in_order(kind for _, kind, _ in amounts if kind != "loads")
        if (kwh := at_buses(side, kind)).max() >= 0.5
    ]
    titles = [timeline.names[name] for name in names]
    figure = stacked(layers, titles, "Bus", at_buses("use", "loads"), "Energy ({} a year)")
    caption = _SIDES + f" These are the {MOST_BUSES} busiest." * (len(system.buses) > MOST_BUSES)
    return Chart("buses", "By bus", figure, caption)


def _lines(timeline: Timeline) -> Table:
    use, lines = timeline.results.summary["operation"], timeline.system.lines
    limits_kw = {line.name: timeline.operation.most(line, "capacity_kw") for line in lines}
    unit = unit_for("kW", list(limits_kw.values()))
    rows = [
        [
            timeline.names[line.name],
            f"{timeline.names[line.from_bus]} to {timeline.names[line.to_bus]}",
            *map(number, unit.of([limits_kw[line.name], use[line.name]["peak_flow_kw"]])),
            number(use[line.name]["congested_h"]),
        ]
        for line in sorted(lines, key=lambda line: -use[line.name]["congested_h"])[:MOST_BUSES]
    ]
    header = ["Line", "Joins", f"Limit ({unit.name})", f"Peak ({unit.name})", "Full (h a year)"]
    caption = f"These are the {MOST_BUSES} most often full." * (len(lines) > MOST_BUSES)
    return Table("Lines", header, rows, 2, caption=caption)
