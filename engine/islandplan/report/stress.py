"""Whether the lights stay on: what `stress` found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from islandplan.report import figures
from islandplan.report.page import Block, Chart, Figure, Table, Text, Tiles
from islandplan.report.style import ACCENT, look, unit_for
from islandplan.results.stress_tests import StressTest
from islandplan.study import stress
from islandplan.study.formats import number, percent

_MOST_CAUSES = 12
_LOST = look("unserved")


def blocks(tests: Sequence[StressTest]) -> Iterator[Block]:
    """Of the breakdowns, the test with the most years; of each loss and its length, the newest."""
    if drawn := [test for test in reversed(tests) if not test.lost]:
        yield from _breakdowns(max(drawn, key=lambda test: test.summary["years"]))
    losses = {(test.lost, test.summary["for_h"]): test for test in tests if test.lost}
    for place, test in enumerate(losses.values()):
        yield from _survival(test, place)


def _opening(test: StressTest) -> Iterator[Block]:
    question = stress.question(test)
    yield Text(f"{question[0].upper()}{question[1:]}. {' '.join(stress.verdict(test))}", "lead")
    yield from (Text(note, "note") for note in test.notes)


def _breakdowns(test: StressTest) -> Iterator[Block]:
    yield from _opening(test)
    if not test.summary["years_with_loss"]:
        return
    yield Tiles([(name, stress.with_error(test, key), unit) for key, name, unit in stress.FIGURES])
    yield Text("± is one standard error. Any load that is lost counts as a blackout.", "note")
    figure = _by_time(test, "loss_of_load_h", "h a year", zmin=0)
    yield Chart("lost-load", "When load is lost", figure, half=True)
    causes = stress.causes(test)[:_MOST_CAUSES]
    unit = unit_for("kWh", causes["unserved_kwh"])
    bars = figures.bars(_LOST, unit.of(causes["unserved_kwh"]))
    title = f"Load not served ({unit.name} a year)"
    figure = figures.bar_figure([bars], list(causes["name"]), title, showlegend=False, height=340)
    caption = "Parts that are broken together share the blame by the power that each takes away."
    yield Chart("causes", "Which breakdowns cause it", figure, caption, half=True)
    if len(years := test.table("years")) > 1:
        header = ["Year", "Weight", *(f"{name} ({unit})" for _, name, unit in stress.FIGURES)]
        rows = [
            [str(y["year"]), percent(y["weight"]), *(number(y[key]) for key, *_ in stress.FIGURES)]
            for y in years.to_dict("records")
        ]
        yield Table("By year", header, rows)


def _survival(test: StressTest, place: int) -> Iterator[Block]:
    yield from _opening(test)
    if not test.summary["survival"]["worst_start"]:
        return
    # Dark is where it fails soon, as on the chart of lost load.
    scale = {"zmin": 0, "zmax": test.summary["for_h"], "reversescale": True}
    figure = _by_time(test, "mean_h", "h", **scale)
    caption = "The mean time until load is first lost, by the hour and month in which it begins."
    yield Chart(f"survival-{place}", "Survival by hour and season", figure, caption, half=True)
    curve = test.table("curve")
    shares = 100 * curve["survived_share"].to_numpy()
    drawn = {"color": ACCENT, "width": 2, "shape": "vh"}
    trace = figures.line("No load lost", ACCENT, curve["after_h"].to_numpy(), shares, line=drawn)
    x = figures.axis("Time since the loss (h)", range=[0, test.summary["for_h"]])
    y = figures.axis("Starts with no load lost (%)", range=[0, 102])
    figure = figures.figure([trace], x, y, showlegend=False)
    yield Chart(f"lasting-{place}", "How long it lasts", figure, half=True)


def _by_time(test: StressTest, column: str, unit: str, **scale: object) -> Figure:
    grid = test.table("times").pivot(index="hour", columns="month", values=column)
    months, hours = (
        [stress.MONTHS[month - 1] for month in grid.columns],
        np.asarray(grid.index, int),
    )
    trace = figures.heat(months, hours, grid.to_numpy(float), _LOST.colour, unit, **scale)
    x = figures.axis("Month", showgrid=False)
    y = figures.axis("Hour of the day", showgrid=False, zeroline=False, dtick=3)
    return figures.figure([trace], x, y, showlegend=False)
