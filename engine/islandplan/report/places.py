"""Buses, lines and sites by their coordinates. There is no base map: that would need a network."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from islandplan.report import figures
from islandplan.report.page import Block, Chart
from islandplan.report.style import INK, amount, in_order, look
from islandplan.report.timeline import Timeline
from islandplan.study.formats import number
from islandplan.study.wording import listed

Place = tuple[float, float]  # longitude, latitude
MOST_LABELLED = 30
_LARGEST_PX = 46


def blocks(timeline: Timeline) -> Iterator[Block]:
    system, operation = timeline.system, timeline.operation
    buses = {
        bus.name: (bus.longitude, bus.latitude)
        for bus in system.buses
        if bus.longitude is not None and bus.latitude is not None
    }
    sites: dict[tuple[str, Place], dict[str, float]] = {}
    for plant in system.generators:
        place = buses.get(plant.bus)
        if site := timeline.results.record.get("places", {}).get(plant.row):
            place = site[1], site[0]
        if place and (size_kw := operation.most(plant, "capacity_kw")) > operation.tolerance_kw:
            rows = sites.setdefault((plant.kind, place), {})
            rows[plant.row] = rows.get(plant.row, 0.0) + size_kw
    places = {*buses.values(), *(place for _, place in sites)}
    if len(places) < 2:
        return
    longitudes, latitudes = np.array(list(places)).T
    # An archipelago may lie across the date line.
    wraps = np.ptp(longitudes % 360) < np.ptp(longitudes) - 1e-6
    traces = [*_lines(timeline, buses), *_sites(sites), *_buses(timeline, buses)]
    if wraps:
        longitudes %= 360
        for trace in traces:
            trace["x"] = [x % 360 for x in trace["x"]]
    # Names run towards the middle, since the edge of a narrow map would cut them.
    middle = (longitudes.min() + longitudes.max()) / 2
    for trace in traces:
        if "text" in trace:
            trace["textposition"] = ["top left" if x > middle else "top right" for x in trace["x"]]
    stretch = 1 / max(0.05, math.cos(math.radians(latitudes.mean())))
    x = figures.axis("Longitude (°E)", zeroline=False)
    y = figures.axis("Latitude (°N)", zeroline=False, scaleanchor="x", scaleratio=stretch)
    figure = figures.figure(traces, x, y, height=560, hovermode="closest")
    figure["layout"]["legend"]["itemsizing"] = "constant"
    caption = "A plant stands at its weather site, or else at its bus; a ring's area is its size."
    if system.lines:
        caption += " A line's width is its limit, and a dashed one is full over 1 % of the time."
    if unplaced := [bus.name for bus in system.buses if buses and bus.name not in buses]:
        caption += f" Left out, for lack of coordinates: {listed(unplaced)}."
    yield Chart("map", "Buses and sites", figure, caption)


def _lines(timeline: Timeline, buses: dict[str, Place]) -> Iterator[figures.Trace]:
    lines = [line for line in timeline.system.lines if {line.from_bus, line.to_bus} <= set(buses)]
    sizes_kw = [timeline.operation.most(line, "capacity_kw") for line in lines]
    for line, size_kw in zip(lines, sizes_kw, strict=True):
        if size_kw <= 0:
            continue
        full_h = timeline.results.summary["operation"][line.name]["congested_h"]
        x, y = np.linspace(buses[line.from_bus], buses[line.to_bus], 3).T
        about = f"{line.name}: {amount(size_kw, 'kW')}, full for {number(full_h)} h a year"
        drawn = {"color": look("lines").colour, "width": 1 + 4 * size_kw / max(sizes_kw)}
        yield figures.line(
            "Lines",
            "",
            x,
            y,
            line=drawn | {"dash": "dash" if full_h > 87.6 else "solid"},
            hovertext=["", figures.literal(about, 160), ""],
            hoverinfo="text",
            showlegend=False,
        )


def _sites(sites: dict[tuple[str, Place], dict[str, float]]) -> Iterator[figures.Trace]:
    largest_kw = max((sum(rows.values()) for rows in sites.values()), default=1.0)
    for kind in in_order(kind for kind, _ in sites):
        own = {place: rows for (other, place), rows in sites.items() if other == kind}
        sizes = [_LARGEST_PX * math.sqrt(sum(rows.values()) / largest_kw) for rows in own.values()]
        about = [
            figures.literal(listed(f"{name} {amount(kw, 'kW')}" for name, kw in rows.items()), 200)
            for rows in own.values()
        ]
        # Rings, so that the plants of one place do not hide one another.
        ring = {"symbol": "circle-open", "size": np.maximum(sizes, 7), "line": {"width": 3.5}}
        yield _dots(
            look(kind).name, list(own), about, ring | {"color": look(kind).colour, "opacity": 1}
        )


def _buses(timeline: Timeline, buses: dict[str, Place]) -> Iterator[figures.Trace]:
    if not buses:
        return
    peaks = (amount(timeline.system.bus_load_kw(name).max(), "kW") for name in buses)
    names = [figures.literal(name, 30) for name in buses]
    about = [f"{name}: peak load {peak}" for name, peak in zip(names, peaks, strict=True)]
    trace = _dots(
        "Buses", list(buses.values()), about, {"symbol": "square", "size": 7, "color": INK}
    )
    if len(buses) <= MOST_LABELLED:
        font = {"weight": "bold", "shadow": "auto"}
        trace |= {"mode": "markers+text", "text": names, "textfont": font}
    yield trace


def _dots(
    name: str, places: list[Place], about: list[str], marker: dict[str, Any]
) -> figures.Trace:
    x, y = np.array(places).T
    return figures.line(
        name, INK, x, y, mode="markers", marker=marker, hovertext=about, hoverinfo="text"
    )
