"""The charts of a sweep: tornado, frontier, curves, maps and the spread of samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from islandplan.report import figures, sizes
from islandplan.report.page import Chart
from islandplan.report.style import ACCENT, INK, Look
from islandplan.report.sweep.axes import Measure, Varied
from islandplan.results.sweeps import Point
from islandplan.study.formats import number
from islandplan.system.horizon import Series

MOST_CURVES = 8
_MOST_CELLS_LABELLED = 8
_LOW, _HIGH = Look("Lowest value tried", "#9dbcd6"), Look("Highest value tried", ACCENT)
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "triangle-down", "x", "star")
_BLUES = ("#9dbcd6", "#82a8c8", "#6794ba", "#4d80ab", "#356c9a", "#215885", "#14446b", "#0b2c49")
_WHISKERS = "A whisker reaches to the proved bound: the best possible plan lies along it."


def swings(
    keys: Sequence[Varied], points: Sequence[Point], of: Measure
) -> list[tuple[Varied, float]]:
    """How far each input moves the figure, the furthest first. The base is the first point."""
    spans = [
        (key, float(np.ptp(of.values[[0, *tried]])))
        for key in keys
        if (tried := [k for k, point in enumerate(points) if key.key in point.values])
    ]
    return sorted(spans, key=lambda span: -span[1])


def tornado(keys: Sequence[Varied], points: Sequence[Point], of: Measure) -> Chart:
    ranked, change = [key for key, _ in swings(keys, points, of)], of.values - of.values[0]
    rows: dict[Look, list[tuple[float, float, str]]] = {}
    only, between = Look("Value tried", "#5a8bb3"), Look("Other values", INK)
    for row, key in enumerate(ranked):
        tried = [
            (point.values[key.key], k) for k, point in enumerate(points) if key.key in point.values
        ]
        tried.sort(key=lambda item: item[0] if key.is_numeric else change[item[1]])
        ends = {0: _LOW, len(tried) - 1: _HIGH}
        if len(tried) == 1 or not key.is_numeric:
            ends = dict.fromkeys(ends, only)
        for place, (value, k) in enumerate(tried):
            label = figures.literal(key.text(value), 24)
            rows.setdefault(ends.get(place, between), []).append(
                (row + _shift(place, tried), change[k], label)
            )
    traces = []
    for shown, found in rows.items():
        y, x, labels = zip(*found, strict=True)
        if shown is between:
            traces.append(figures.diamonds(shown.name, x, y) | {"hovertext": labels})
        else:
            outside = {"text": labels, "textposition": "outside", "constraintext": "none"}
            traces.append(figures.bars(shown, x, y=y, width=0.38, cliponaxis=False, **outside))
    title = f"Change in {of.noun} ({of.unit.name})"
    names, height = [key.title for key in ranked], 130 + 52 * len(ranked)
    figure = figures.bar_figure(traces, names, title, barmode="overlay", height=height)
    gaps = np.nan_to_num(np.abs(of.values - of.bounds))
    reach = 1.15 * max(np.abs(change).max(), gaps.max()) or 1.0
    figure["layout"]["xaxis"] |= {"range": [-reach, reach], "zerolinecolor": INK}
    caption = f"Each input is changed alone. Zero is the base: {of.text(of.values[0])}."
    if gaps.max() > 1e-6 * np.abs(of.values).max():
        band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        band |= {"x0": -gaps.max(), "x1": gaps.max(), "fillcolor": "#eceff2", "line": {"width": 0}}
        figure["layout"]["shapes"] = [band]
        caption += " The grey band is the widest proved gap: a change within it may mean nothing."
    return Chart("tornado", f"What moves the {of.noun}", figure, caption)


def _shift(place: int, tried: Sequence[Any]) -> float:
    """The two ends have a bar each, so that neither hides the other."""
    return 0.0 if len(tried) == 1 else {0: -0.2, len(tried) - 1: 0.2}.get(place, 0.0)


def curves(
    x: Series,
    axis: dict[str, Any],
    of: Measure,
    points: Sequence[Point],
    by: Varied | None,
    joined: bool,
) -> tuple[dict[str, Any], str]:
    """The figure against `x`, with a curve for each value of `by`; and a caption."""
    groups = {of.name: np.arange(len(points))}
    if by is not None:
        given = [point.values[by.key] for point in points]
        groups = {by.text(v): np.flatnonzero([g == v for g in given]) for v in by.values}
    has_whiskers = len(points) <= 200 and bool(
        (np.abs(of.values - of.bounds) > 1e-6 * np.abs(of.values)).any()
    )
    traces = []
    for index, (name, members) in enumerate(groups.items()):
        members = members[np.argsort(x[members], kind="stable")]
        colour = ACCENT if by is None else _BLUES[round(index * 7 / max(1, len(groups) - 1))]
        trace = figures.line(name, colour, x[members], of.values[members]) | {
            "mode": "lines+markers" if joined else "markers",
            "marker": {"symbol": _SYMBOLS[index], "size": 8 if len(points) <= 200 else 4},
            "hovertext": [f"Point {points[k].number}" for k in members.tolist()],
        }
        if has_whiskers:
            off = np.nan_to_num(of.bounds - of.values)[members]
            trace["error_y"] = {"array": off.clip(0), "arrayminus": (-off).clip(0), "thickness": 1}
        traces.append(trace)
    y = figures.axis(of.title)
    figure = figures.figure(traces, axis, y, showlegend=by is not None, height=360)
    if by is not None:
        figure["layout"]["legend"]["title"] = {"text": figures.literal(f"{by.title}: ")}
    return figure, _WHISKERS * has_whiskers


def size_curves(
    key: Varied, points: Sequence[Point], built: Sequence[sizes.Sizes]
) -> Iterator[Chart]:
    x = key.places(points)
    order = np.argsort(x)
    for quantity, unit, alike in sizes.by_unit(built):
        traces = [
            figures.line(size.look.name, size.look.colour, x[order], unit.of(size.values)[order])
            | {"mode": "lines+markers", "marker": {"symbol": _SYMBOLS[k % 8], "size": 8}}
            if key.is_numeric
            else figures.columns(size.look, x[order], unit.of(size.values)[order])
            for k, size in enumerate(alike)
        ]
        y = figures.axis(f"Existing plus added ({unit.name})", rangemode="tozero")
        figure = figures.figure(traces, key.axis(), y, barmode="group", hovermode="x unified")
        yield Chart("built", quantity, figure, half=True)


def grid_map(
    across: Varied, up: Varied, points: Sequence[Point], values: Series, colour: str, unit: str
) -> dict[str, Any]:
    """A cell for each pair of values: the mean of the points that have it."""
    columns, rows = ([key.values.index(p.values[key.key]) for p in points] for key in (across, up))
    cells = np.full((len(up.values), len(across.values)), np.nan)
    for (row, column), mean in pd.Series(values).groupby([rows, columns]).mean().items():
        cells[row, column] = mean
    texts = [[number(value) for value in row] for row in cells]
    trace = figures.heat(range(cells.shape[1]), range(cells.shape[0]), cells, colour, unit)
    trace |= {"text": texts, "hovertemplate": f"%{{text}} {figures.literal(unit)}<extra></extra>"}
    trace["colorscale"] = [[0, "#f7f8fa"], [1, colour]]
    if np.nanmax(cells) == np.nanmin(cells):
        trace |= {"zmin": 0, "zmax": max(float(np.nanmax(cells)), 1e-6)}
    if max(cells.shape) <= _MOST_CELLS_LABELLED:
        trace |= {"texttemplate": "%{text}", "textfont": {"size": 12}, "xgap": 2, "ygap": 2}
    figure = figures.figure([trace], across.steps_axis(), up.steps_axis(), showlegend=False)
    figure["layout"]["margin"]["t"] = 8
    return figure


def histogram(shown: Look, values: Series, title: str) -> dict[str, Any]:
    values = values[np.isfinite(values)]
    is_flat = np.ptp(values) <= 1e-6 * np.abs(values).max()
    bins = 1 if is_flat else min(30, max(5, round(np.sqrt(len(values)))))
    span = (
        (values[0] - (half := 0.01 * abs(values[0]) or 0.5), values[0] + half) if is_flat else None
    )
    counts, edges = np.histogram(values, bins, span)
    middles, width = (edges[1:] + edges[:-1]) / 2, 0.94 * (edges[1] - edges[0])
    trace = figures.columns(shown, middles, 100 * counts / len(values), width=width)
    y = figures.axis("Share of the samples (%)")
    return figures.figure([trace], figures.axis(title), y, showlegend=False, height=300)


def correlations(keys: Sequence[Varied], points: Sequence[Point], of: Measure) -> Iterator[Chart]:
    ranks = pd.Series(of.values).rank()
    found = {
        key.name: ranks.corr(pd.Series(x).rank())
        for key in keys
        if key.is_numeric and np.ptp(x := key.places(points)) and ranks.nunique() > 1
    }
    if len(found) < 2 or len(points) < 5:
        return
    names = sorted(found, key=lambda name: -abs(found[name]))
    trace = figures.bars(
        Look("Rank correlation", ACCENT), [found[name] for name in names], width=0.5
    )
    figure = figures.bar_figure([trace], names, "Rank correlation (−1 to 1)", showlegend=False)
    figure["layout"]["xaxis"]["range"] = [-1, 1]
    figure["layout"]["height"] = max(300, figure["layout"]["height"])
    chance = min(1.0, 1.96 / np.sqrt(len(points) - 1))
    caption = f"With {len(points):,} samples, a bar shorter than {chance:.2f} may be chance."
    yield Chart("correlation", f"What moves the {of.noun}", figure, caption, half=True)
