"""How the plan runs over time: every step, the mean day, and duration curves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from islandplan.report import figures
from islandplan.report.page import Block, Chart
from islandplan.report.style import ACCENT, INK, look
from islandplan.report.timeline import Timeline
from islandplan.study.wording import step_length
from islandplan.system.horizon import Horizon, Series

# What the page can carry beside plotly.js, within 8 MB for a year and 15 MB for decades.
MOST_VALUES_A_YEAR = 500_000
MOST_VALUES = 3_000_000
WEEK_H = 168
_CURVE_POINTS = 201


def blocks(timeline: Timeline) -> Iterator[Block]:
    yield _stack(timeline)
    if has_mean_day(timeline):
        yield mean_day(timeline)
    yield _duration_curves(timeline)


def _layers(timeline: Timeline, x: Any, shown: Callable[[Series], Any]) -> list[figures.Trace]:
    unit = timeline.power_unit
    traces = [
        figures.area(flow.look, str(flow.sign), x, shown(unit.of(flow.kw) * flow.sign))
        for flow in timeline.flows
    ]
    if timeline.is_felt(timeline.curtailed_kw):
        curtailed = shown(unit.of(timeline.curtailed_kw))
        traces.append(figures.area(look("curtailed"), "1", x, curtailed))
    drawn = {"color": INK, "width": 1.3, "shape": "hv"}
    return [*traces, figures.line("Load", INK, x, shown(unit.of(timeline.load_kw)), line=drawn)]


def _levels(timeline: Timeline) -> Iterator[tuple[str, str, str, Series]]:
    """How full the stores of each technology are together, in per cent."""
    system, operation = timeline.system, timeline.operation
    for table, name, dash, level, size in (
        ("storage", "State of charge", "solid", "stored_kwh", "energy_kwh"),
        ("hydrogen", "Hydrogen tank", "dash", "stored_kwh", "tank_kwh"),
        ("desalination", "Water tank", "dot", "stored_m3", "tank_m3"),
    ):
        stores = getattr(system, table)
        room = operation.add_up(operation.size_by_step(store, size) for store in stores)
        if room.max() > 1e-3:
            yield table, name, dash, 100 * operation.total(stores, level) / np.maximum(room, 1e-3)


def _stack(timeline: Timeline) -> Chart:
    horizon, levels = timeline.horizon, list(_levels(timeline))
    count = (len(timeline.flows) + len(levels) + 2) * horizon.steps
    joined = math.ceil(count / min(MOST_VALUES, MOST_VALUES_A_YEAR * len(horizon.years)))
    joined = next((n for n in range(joined, 2 * joined) if 24 / horizon.step_h % n == 0), joined)
    starts = np.arange(0, horizon.steps, joined)

    def shown(values: Series) -> dict[str, Any]:
        means = np.add.reduceat(values, starts) / np.diff(starts, append=horizon.steps)
        return figures.packed(means)

    traces = _layers(timeline, [], shown)
    for table, name, dash, level in levels:
        drawn = {"color": look(table).colour, "width": 1.5, "dash": dash}
        traces.append(figures.line(name, "", [], shown(level), line=drawn, yaxis="y2"))
    zone = timeline.system.settings.timezone
    x = figures.axis(f"Time ({zone})", type="date")
    y = figures.axis(f"Power ({timeline.power_unit.name})", fixedrange=True)
    layout: dict[str, Any] = {"height": 420, "hovermode": False}
    if levels:
        x["anchor"], y["domain"] = "y2", [0.27, 1]
        full = figures.axis("Stored (%)", domain=[0, 0.21], range=[-3, 103], fixedrange=True)
        layout |= {"height": 540, "yaxis2": full}
    step_h = horizon.step_h * joined
    length = step_length(step_h)
    steps, clock_ms = _clock(horizon)
    clock = {
        "steps": np.append(steps[:-1] / joined, len(starts)),
        "ms": clock_ms,
        "step_h": step_h,
        "is_means": joined > 1,
        "finest": f"Each step of {length}" if joined == 1 else f"Means over {length}",
        "weeks": [(name, np.interp(step, steps, clock_ms)) for name, step in _weeks(timeline)],
    }
    caption = "Supply is stacked above zero, and use other than the load below it."
    if levels:
        caption += " Stored is the level at the end of each step, as a share of the size."
    if joined > 1:
        caption += (
            f" To keep this file small it holds means over {length}; the results have each step."
        )
    figure = figures.figure(traces, x, y, **layout) | {"clock": clock}
    return Chart(
        "dispatch", "Dispatch and state of charge" if levels else "Supply and use", figure, caption
    )


def _clock(horizon: Horizon) -> tuple[np.ndarray, np.ndarray]:
    """The steps at which the local clock changes pace, and its reading there in milliseconds."""
    local = horizon.times.insert(horizon.steps, horizon.end).tz_localize(None)
    clock_ms = local.to_numpy().astype("datetime64[ms]").astype(float)
    step_ms = horizon.step_h * 3.6e6
    # An hour that autumn repeats is drawn twice as dense, so that the axis never runs backwards.
    for step in np.flatnonzero(np.diff(clock_ms) <= 0) + 1:
        repeated = math.ceil((clock_ms[step - 1] - clock_ms[step]) / step_ms) + 1
        first, last = max(0, step - repeated), min(horizon.steps, step + repeated)
        end_ms = max(clock_ms[last], clock_ms[first] + step_ms)
        clock_ms[first : last + 1] = np.linspace(clock_ms[first], end_ms, last - first + 1)
    bends = np.flatnonzero(np.abs(np.diff(clock_ms, 2)) > 1) + 1
    steps = np.concatenate([[0], bends, [horizon.steps]])
    return steps, clock_ms[steps]


def _weeks(timeline: Timeline) -> Iterator[tuple[str, int]]:
    """The weeks worth a look, each with its first step."""
    horizon = timeline.horizon
    week = round(WEEK_H / horizon.step_h)
    if horizon.steps <= week:
        return

    def around(step: np.intp) -> int:
        return int(np.searchsorted(horizon.day, horizon.day[step] - 3))

    yield "Week of peak load", around(timeline.load_kw.argmax())
    weather_kw = timeline.power_kw(True, "pv", "wind") + timeline.curtailed_kw
    if timeline.is_felt(weather_kw):
        running = np.cumsum(weather_kw)
        weekly = running[week:] - running[:-week]
        yield "Least PV and wind", around(weekly.argmin() + week // 2)
        yield "Most PV and wind", around(weekly.argmax() + week // 2)
    if timeline.is_felt(unserved_kw := timeline.power_kw(True, "unserved")):
        yield "Worst shortage", around(unserved_kw.argmax())


def has_mean_day(timeline: Timeline) -> bool:
    return timeline.horizon.step_h < 24 < timeline.horizon.hours


def mean_day_reach_kw(timeline: Timeline) -> tuple[float, float]:
    """The bottom and the top of its stack."""
    used_kw, supplied_kw = (
        timeline.operation.add_up(flow.kw for flow in timeline.flows if flow.supplies == side)
        for side in (False, True)
    )
    top_kw = timeline.mean_day(supplied_kw + timeline.curtailed_kw).max()
    return -float(timeline.mean_day(used_kw).max()), float(top_kw)


def mean_day(timeline: Timeline) -> Chart:
    def shown(values: Series) -> Series:
        day = timeline.mean_day(values)
        return np.append(day, day[-1])

    zone = timeline.system.settings.timezone
    x = figures.axis(f"Hour of the day ({zone})", dtick=3, range=[0, 24])
    y = figures.axis(f"Mean power ({timeline.power_unit.name})")
    traces = _layers(timeline, range(25), shown)
    figure = figures.figure(traces, x, y, height=400, hovermode=False)
    figure["steps"] = [f"Mean of {hour:02}:00 to {hour + 1:02}:00" for hour in range(24)]
    return Chart("mean-day", "The mean day", figure, half=True)


def _duration_curves(timeline: Timeline) -> Chart:
    operation, unit = timeline.operation, timeline.power_unit
    curves = [("Load", INK, "solid", timeline.load_kw)]
    plants = [plant for plant in timeline.system.generators if plant.is_pv_or_wind]
    if timeline.is_felt(weather_kw := operation.add_up(map(operation.available_kw, plants))):
        net_kw = timeline.load_kw - weather_kw
        curves.append(("Net load", ACCENT, "dot", net_kw))
    for flow in timeline.flows:
        if flow.supplies and flow.technology in ("thermal", "interconnectors", "pv", "wind"):
            dash = {"thermal": "dash", "interconnectors": "dashdot"}.get(flow.technology, "solid")
            curves.append((flow.look.name, flow.look.colour, dash, flow.kw))
    shares, weights = np.linspace(0, 1, _CURVE_POINTS), timeline.horizon.mean_weight
    traces = [
        figures.line(
            name,
            colour,
            100 * shares,
            unit.of(np.quantile(power_kw, 1 - shares, weights=weights, method="inverted_cdf")),
            dash,
        )
        for name, colour, dash, power_kw in curves
    ]
    x = figures.axis("Time at or above this power (%)", range=[0, 100])
    y = figures.axis(f"Power ({unit.name})", rangemode="tozero")
    figure = figures.figure(traces, x, y, height=400, hovermode="x unified")
    caption = "Each curve is sorted on its own."
    caption += " Net load is the load less available PV and wind." * timeline.is_felt(weather_kw)
    return Chart("duration", "Duration curves", figure, caption, half=True)
