"""Figures for plotly.js. They are plain data: plotly.py would take seconds to check them."""

from __future__ import annotations

import base64
import html
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from islandplan.report.page import Figure
from islandplan.report.style import INK, RULE, SOFT, Look
from islandplan.study.formats import one_line

Trace = dict[str, Any]
DIGITS = ",.4~r"
_MISSING = 65535
_UNIT = re.compile(r"\(([^();]+)[^()]*\)$")  # at the end of an axis' title
_FONT = {"family": '"Segoe UI", Helvetica, Arial, sans-serif', "size": 12, "color": INK}


def literal(text: object, most: int = 80) -> str:
    """Text for a chart, in which plotly would otherwise obey tags and fill in `%{...}`."""
    shown = one_line(str(text))
    if len(shown) > most:
        shown = f"{shown[: most // 2 - 1]}…{shown[-(most // 2) :]}"
    return html.escape(shown, quote=False).replace("%{", "&#37;{")


def packed(values: np.ndarray) -> dict[str, Any]:
    """Two bytes a value. Levels are multiples of a round step, so 0 and whole numbers are kept."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    least = max((high - low) / (_MISSING - 2), abs(high) * 1e-9, 1e-12)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
    first = round(low / step)
    levels = np.where(np.isfinite(values), np.rint(values / step) - first, _MISSING)
    text = base64.b64encode(levels.astype("<u2").tobytes()).decode()
    columns = {"columns": values.shape[1]} if values.ndim == 2 else {}
    return {"packed": text, "first": first, "step": step, **columns}


def axis(title: str, **more: Any) -> dict[str, Any]:
    """The title names the unit."""
    return {
        "title": {"text": literal(title), "font": {"color": SOFT, "size": 12}, "standoff": 8},
        "gridcolor": RULE,
        "zerolinecolor": "#9aa7b4",
        "automargin": True,
        "ticklabelstandoff": 3,
        "hoverformat": DIGITS,
        "exponentformat": "none",
        "separatethousands": True,
        **more,
    }


def names_axis(names: Sequence[object], title: str = "", **more: Any) -> dict[str, Any]:
    """Names at 0, 1, 2, ...: as categories, plotly would merge like ones and read some as dates."""
    ticks = {"tickvals": range(len(names)), "ticktext": [literal(name, 48) for name in names]}
    return axis(title, **{**ticks, "showgrid": False, "zeroline": False, **more})


def figure(
    traces: Sequence[Trace], x: Mapping[str, Any], y: Mapping[str, Any], **layout: Any
) -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"}
    is_unified = layout.get("hovermode") == "x unified"
    axes = {"y": y, **{key.replace("axis", ""): layout[key] for key in layout if "axis" in key}}
    if is_unified and _unit_of(x):
        x = {**x, "unifiedhovertitle": {"text": f"%{{x}} {_unit_of(x)}"}}
    return {
        "data": [_with_units(t, x, axes[t.get("yaxis", "y")], is_unified) for t in traces],
        "layout": {
            "height": 340,
            "margin": {"l": 56, "r": 12, "t": 28, "b": 44},
            "font": _FONT,
            "xaxis": x,
            "yaxis": y,
            "legend": legend,
            "showlegend": True,
            "barmode": "relative",
            "hoverlabel": {"namelength": -1},
            **layout,
        },
    }


def _unit_of(axis: Mapping[str, Any]) -> str:
    found = _UNIT.search(axis["title"]["text"])
    return found[1] if found and axis.get("type") != "date" and "tickvals" not in axis else ""


def _with_units(
    trace: Trace, x: Mapping[str, Any], y: Mapping[str, Any], is_unified: bool
) -> Trace:
    """Each value under the pointer gets the unit that its axis names."""
    if "hovertemplate" in trace or "hoverinfo" in trace:
        return trace
    across, up = (f"%{{{name}}} {_unit_of(axis)}".strip() for name, axis in (("x", x), ("y", y)))
    told = f"{up}: {across}" if trace.get("orientation") == "h" else f"{across}: {up}"
    return trace | {"hovertemplate": up if is_unified else told, "meta": _unit_of(y)}


def marker(look: Look) -> dict[str, Any]:
    hatch = {"shape": look.hatch, "fillmode": "overlay", "size": 6, "solidity": 0.15}
    return {"color": look.colour, **({"pattern": hatch} if look.hatch else {})}


def columns(look: Look, x: Any, y: Any, **more: Any) -> Trace:
    trace = {"type": "bar", "name": literal(look.name), "marker": marker(look), "x": x, "y": y}
    return trace | more


def bars(look: Look, values: Any, **more: Any) -> Trace:
    return columns(look, values, range(len(values)), orientation="h") | more


def bar_figure(traces: Sequence[Trace], names: Sequence[object], title: str, **more: Any) -> Figure:
    """Horizontal bars, the first name at the top."""
    y = names_axis(names, range=[len(names) - 0.5, -0.5], ticksuffix=" ", ticklabelstandoff=6)
    height = 110 + (34 if len(names) <= 8 else 24) * len(names)
    return figure(traces, axis(title), y, **{"height": height, **more})


def line(name: str, colour: str, x: Any, y: Any, dash: str = "solid", **more: Any) -> Trace:
    drawn = {"color": colour, "width": 2, "dash": dash}
    trace = {"type": "scatter", "mode": "lines", "name": literal(name), "line": drawn}
    return {**trace, "x": x, "y": y, **more}


def diamonds(name: str, x: Any, y: Any) -> Trace:
    """Marks that stand out on bars of any colour."""
    shape = {"symbol": "diamond", "size": 8, "color": "#fff", "line": {"color": INK, "width": 1.5}}
    return line(name, INK, x, y, mode="markers", marker=shape)


def area(look: Look, stack: str, x: Any, y: Any, **more: Any) -> Trace:
    """A layer of a stack, flat over each step."""
    hatch = marker(look).get("pattern")
    fill = {"fillcolor": look.colour, **({"fillpattern": hatch} if hatch else {})}
    edge = {"width": 0, "color": look.colour, "shape": "hv"}
    return line(look.name, look.colour, x, y, stackgroup=stack, line=edge, **fill, **more)


def heat(x: Any, y: Any, z: Any, colour: str, unit: str, **more: Any) -> Trace:
    """From white to the colour: lightness alone carries the value."""
    title = {"text": literal(unit), "side": "right", "font": {"color": SOFT, "size": 12}}
    bar = {"title": title, "thickness": 10, "outlinewidth": 0, "tickformat": DIGITS}
    return {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": z,
        "colorscale": [[0, "#ffffff"], [1, colour]],
        "hoverongaps": False,
        "hovertemplate": f"%{{x}}, %{{y}}: %{{z:{DIGITS}}} {literal(unit)}<extra></extra>",
        **more,
        "colorbar": bar | more.get("colorbar", {}),
    }
