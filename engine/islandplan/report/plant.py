"""How hard the plant works: engines, stores, and the reserve that they hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from islandplan.analysis.operation import technology
from islandplan.report import figures
from islandplan.report.page import Block, Chart, Figure, Table, Text, Tiles
from islandplan.report.style import ACCENT, INK, Look, Unit, in_order, look, unit_for
from islandplan.report.timeline import Timeline, side_look
from islandplan.results.versions import Results
from islandplan.study.formats import number
from islandplan.study.running import running_figures
from islandplan.study.wording import step_length
from islandplan.system.grid import Reserve
from islandplan.system.horizon import Series

MOST_ENGINES = 40
MOST_STORES = 6
MOST_RESERVE_MAPS = 6
_BANDS = ((0, 30), (30, 50), (50, 70), (70, 90), (90, 100))
_BAND_GREYS = ("#dedede", "#b5b5b5", "#888888", "#555555", "#222222")
_MAP_PX, _MAP_GAP_PX = 84, 26
Layer = tuple[str, str, Series]  # title, colour, values


def _hours(timeline: Timeline) -> tuple[Series, str]:
    """The hours that each step stands for, and their unit."""
    horizon = timeline.horizon
    if timeline.is_under_a_year:
        return np.full(horizon.steps, horizon.step_h), f"h of the {number(horizon.hours)} solved"
    return horizon.mean_weight * horizon.step_h, "h a year"


def tiles(results: Results) -> Iterator[Block]:
    shown = [
        (name, number(round(value)), unit.replace("/yr", " a year").strip())
        for (name, unit), value in running_figures(results).items()
    ]
    if shown:
        yield Tiles(shown[: 3 + MOST_STORES])


def engines(timeline: Timeline) -> Iterator[Block]:
    operation, (hours, unit) = timeline.operation, _hours(timeline)
    fleet = [
        engine
        for engine in timeline.system.generators
        if (engine.kind == "thermal" or (engine.is_unit and not engine.is_pv_or_wind))
        and operation.most(engine, "capacity_kw") > operation.tolerance_kw
    ]
    if not fleet:
        return
    loadings, names, running = [], [], np.zeros(timeline.horizon.steps)
    rating = unit_for("kW", [operation.most(engine, "capacity_kw") for engine in fleet])
    for engine in fleet:
        output_kw = operation.column(engine, "output_kw")
        size_kw = operation.most(engine, "capacity_kw")
        on = operation.on(engine) > 0 if engine.is_unit else output_kw > operation.tolerance_kw
        loading = output_kw[on] / operation.size_by_step(engine, "capacity_kw")[on]
        loadings.append((np.clip(np.round(100 * loading, 3), 0, 100), hours[on]))
        names.append(f"{timeline.names[engine.name]} ({rating.text(size_kw)})")
        running += on
    edges = [low for low, _ in _BANDS] + [100]
    banded = np.array([np.histogram(share, edges, weights=h)[0] for share, h in loadings])
    kept = np.sort(np.argsort(-banded.sum(axis=1), kind="stable")[:MOST_ENGINES])
    traces = [
        figures.bars(Look(f"{low}–{high} %", grey), banded[kept, k])
        for k, ((low, high), grey) in enumerate(zip(_BANDS, _BAND_GREYS, strict=True))
    ]
    figure = figures.bar_figure(traces, [names[k] for k in kept], f"Running time ({unit})")
    figure["layout"]["height"] = max(300, figure["layout"]["height"])
    caption = "The shade is the output as a share of the engine's capacity."
    caption += f" These are the {MOST_ENGINES} that run most." * (len(fleet) > MOST_ENGINES)
    yield Chart("running-hours", "Running hours, by loading", figure, caption, half=True)

    edges = list(range(0, 101, 5))
    spread = sum(np.histogram(share, edges, weights=h)[0] for share, h in loadings)
    trace = figures.columns(look("thermal"), np.array(edges[:-1]) + 2.5, spread, width=4.6)
    x = figures.axis("Output while running (% of capacity)", range=[0, 100])
    y = figures.axis(f"Running time ({unit})", rangemode="nonnegative")
    figure = figures.figure([trace], x, y, showlegend=False, height=300)
    yield Chart("loading", "Engine loading", figure, "All engines together.", half=True)
    if running.any():
        figure = _maps(timeline, [("", look("thermal").colour, running)], Unit("engines"))
        yield Chart("engines-on", "Engines running", figure, _map_caption(timeline))


def stores(timeline: Timeline) -> Iterator[Block]:
    operation, (hours, time_unit) = timeline.operation, _hours(timeline)
    powers = {
        store.name: operation.column(store, "discharge_kw") - operation.column(store, "charge_kw")
        for store in timeline.system.storage
    }
    powers = {name: power_kw for name, power_kw in powers.items() if timeline.is_felt(power_kw)}
    if len(powers) > MOST_STORES:
        powers = {f"all {len(powers)} stores together": operation.add_up(powers.values())}
    for name, power_kw in powers.items():
        unit, busy = unit_for("kW", power_kw), np.abs(power_kw) > 10 * operation.tolerance_kw
        edges = np.linspace(-1, 1, 41) * unit.of(np.abs(power_kw).max())
        spread = np.histogram(unit.of(power_kw[busy]), edges, weights=hours[busy])[0]
        middles = (edges[1:] + edges[:-1]) / 2
        traces = [
            figures.columns(side_look("storage", supplies), middles[side], spread[side])
            for supplies, side in ((False, middles < 0), (True, middles > 0))
        ]
        x = figures.axis(f"Power ({unit.name}; below zero is charging)")
        figure = figures.figure(
            traces, x, figures.axis(f"Time ({time_unit})"), height=300, bargap=0.1
        )
        caption = f"Not shown: it is idle for {number(hours[~busy].sum())} {time_unit}."
        yield Chart(
            "store-power", f"Spread of power: {timeline.names[name]}", figure, caption, half=True
        )


def reserves(timeline: Timeline) -> Iterator[Block]:
    rules, figures_by_row = timeline.system.reserves, timeline.results.summary["operation"]
    if not rules:
        return
    keys = ("mean_required_kw", "mean_surplus_kw", "shortfall_kwh", "short_h")
    header = ["Reserve", "Direction", "Mean required (kW)", "Mean surplus (kW)"]
    yield Table(
        "Each rule holds on its own, in every step",
        [*header, "Missing (kWh a year)", "Short (h a year)"],
        [
            [
                timeline.names[r.name],
                r.direction,
                *(number(figures_by_row[r.name][k]) for k in keys),
            ]
            for r in rules
        ],
        text_columns=2,
    )
    dispatch = timeline.results.dispatch
    for rule in rules[:MOST_RESERVE_MAPS]:
        layers = list(_reserve_layers(timeline, rule, dispatch))
        figure = _maps(timeline, layers, unit_for("kW", [kw.max() for _, _, kw in layers]))
        caption = "An offer is the most that a provider could give. Each map has its own scale. "
        title = f"Reserve by provider: {timeline.names[rule.name]}"
        yield Chart("reserve", title, figure, caption + _map_caption(timeline))
    if len(rules) > MOST_RESERVE_MAPS:
        yield Text(f"Only the first {MOST_RESERVE_MAPS} rules are mapped.", "note")


def _reserve_layers(timeline: Timeline, rule: Reserve, dispatch: Any) -> Iterator[Layer]:
    def column(name: str) -> Series:
        return dispatch[name].to_numpy(float)

    yield "Required", INK, column(f"{rule.name}.required_kw")
    providers = timeline.system.providers(rule)
    for kind in in_order(map(technology, providers)):
        names = (f"{rule.name}/{p.name}.offer_kw" for p in providers if technology(p) == kind)
        if timeline.is_felt(offer_kw := timeline.operation.add_up(map(column, names))):
            yield f"Offered: {look(kind).name}", look(kind).colour, offer_kw
    yield "Surplus", ACCENT, column(f"{rule.name}.surplus_kw")
    missing_kw = column(f"{rule.name}.shortfall_kw")
    if timeline.is_felt(missing_kw[timeline.horizon.years[0].steps]):  # the year that is mapped
        yield "Missing", look("unserved").colour, missing_kw


def _map_caption(timeline: Timeline) -> str:
    years = timeline.horizon.years
    first = f" This is the first of the {len(years)} years." * (len(years) > 1)
    cell = step_length(max(1.0, timeline.horizon.step_h))
    return f"Each cell is the mean of {cell}.{first}"


def _maps(timeline: Timeline, layers: Sequence[Layer], unit: Unit) -> Figure:
    """Day-by-hour maps, one above the other."""
    map_px = _MAP_PX if len(layers) > 1 else 150
    inner_px = len(layers) * (map_px + _MAP_GAP_PX) - _MAP_GAP_PX
    traces, axes, titles = [], {}, []
    for k, (title, colour, values) in enumerate(layers):
        top, height = 1 - k * (map_px + _MAP_GAP_PX) / inner_px, map_px / inner_px
        number_ = k + 1 if k else ""
        cells = unit.of(timeline.day_by_hour(values))
        trace = figures.heat(
            None,
            np.arange(24) + 0.5,
            figures.packed(cells),
            colour,
            unit.name,
            x0=f"{timeline.days[0]:%Y-%m-%d} 12:00",
            dx=86_400_000,
            yaxis=f"y{number_}",
            zmin=0,
            zmax=max(float(np.nanmax(cells)), 1e-6),
            colorbar={"y": top, "yanchor": "top", "len": height, "ypad": 0, "nticks": 4},
        )
        traces.append(trace)
        framed = {"showline": True, "mirror": True, "linecolor": "#c5ccd4", "showgrid": False}
        place = {"domain": [max(0.0, top - height), top], "range": [0, 24], "dtick": 12}
        axes[f"yaxis{number_}"] = figures.axis("Hour", fixedrange=True, **place, **framed)
        above = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        titles += [{"text": figures.literal(title), "showarrow": False, **above}] * bool(title)
    zone = timeline.system.settings.timezone
    x = figures.axis(f"Day ({zone})", type="date", hoverformat="%-d %b %Y", showgrid=False)
    x["anchor"] = traces[-1]["yaxis"]
    layout = {"height": inner_px + 76, "showlegend": False, "annotations": titles}
    return figures.figure(traces, x, axes.pop("yaxis"), **axes, **layout)
