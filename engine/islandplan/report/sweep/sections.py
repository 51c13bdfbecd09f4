"""The sections of a sweep's report. Its design decides which charts it gets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from islandplan.report import assumptions, decision, figures, sizes, totals, venture
from islandplan.report.page import Block, Chart, Page, Table, Text, sections
from islandplan.report.style import ACCENT, Look
from islandplan.report.sweep import charts
from islandplan.report.sweep.axes import aim, measure, varied
from islandplan.results.sweeps import NOT_SOLVED, Sweep
from islandplan.results.versions import Results
from islandplan.study.formats import number, percent
from islandplan.study.sweep.findings import alarms, notes, spread
from islandplan.study.wording import gap_text, listed, period

MOST_BARS = 40
MOST_ROWS = 500
# Sweeping one of these trades cost against the figure beside it.
_FRONTIERS = {
    "co2_cap_kg_per_year": "co2_kg",
    "co2_price_per_kg": "co2_kg",
    "min_renewable_share": "renewable_share",
}
_DESIGNS = {"grid": "every combination", "one_at_a_time": "one at a time", "samples": "at random"}


def page(sweep: Sweep) -> Page:
    """At least one point is solved."""
    drawn = _Drawn(sweep)
    names = listed(key.name for key in drawn.keys)
    how = f", {_DESIGNS[sweep.design]}" * (len(drawn.keys) > 1 or sweep.design == "samples")
    return Page(
        str(sweep.descriptor.get("title") or "Sweep"),
        f"A sweep of {len(sweep.points):,} points over {names}{how} · " + period(drawn.plans[0]),
        sections(
            ("Findings", drawn.findings()),
            ("What gets built", drawn.built()),
            ("Energy and cost", drawn.totals()),
            ("Points", drawn.table()),
            ("Assumptions", drawn.inputs()),
            ("Provenance", drawn.provenance()),
        ),
    )


class _Drawn:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.points = [point for point, _ in sweep.solved()]
        self.plans = [results for _, results in sweep.solved()]
        self.currency = self.plans[0].settings["currency"]
        self.keys = varied(sweep, self.currency)
        aims = {aim(results) for results in self.plans}
        self.aim = aims.pop() if len(aims) == 1 else "total_cost"
        self.measure = measure(self.plans, self.aim)
        # Those with the most values come first, and take the axes.
        moving = [key for key in self.keys if len(key.values) > 1] or self.keys[:1]
        self.axes = sorted(moving, key=lambda key: -len(key.values))
        self.has_tornado = not self.points[0].values and len(self.points) > 1

    def _label(self, index: int) -> str:
        values = self.points[index].values
        if self.sweep.design == "samples":
            return f"Point {self.points[index].number}"
        named = self.sweep.design == "one_at_a_time"
        keys = [key for key in (self.keys if named else self.axes) if key.key in values]
        return " | ".join(f"{k.name} " * named + k.text(values[k.key]) for k in keys) or "Base"

    def _where(self, index: int) -> str:
        values = self.points[index].values
        given = (f"{k.name} at {k.text(values[k.key])}" for k in self.keys if k.key in values)
        return listed(given) or "the base"

    def _lead(self) -> str:
        of = self.measure
        if self.sweep.design == "samples":
            values = [value for value in of.values if not np.isnan(value)]
            return (
                f"Over {len(self.plans):,} solved samples the median {of.noun} is "
                f"{of.text(np.median(values))}. {spread(values, of.text)}"
            )
        if self.has_tornado:
            key, swing = charts.swings(self.keys, self.points, of)[0]
            return (
                f"In the base, the {of.noun} is {of.text(of.values[0])}. Over the values tried, "
                f"{key.name} moves it most: by {of.text(swing)} from end to end."
            )
        low, high = int(np.nanargmin(of.values)), int(np.nanargmax(of.values))
        if low == high:
            return f"The {of.noun} is {of.text(of.values[low])} at every point that was solved."
        return (
            f"The {of.noun} is lowest with {self._where(low)}: {of.text(of.values[low])}. It is "
            f"highest with {self._where(high)}: {of.text(of.values[high])}."
        )

    def findings(self) -> Iterator[Block]:
        yield Text(self._lead(), "lead")
        yield from (
            Text(warning, "alarm") for warning in (*self.sweep.warnings, *alarms(self.sweep))
        )
        if not all(results.is_intact() for results in self.plans):
            yield Text("The files of some points were changed after the audit.", "alarm")
        if self.has_tornado:
            yield charts.tornado(self.keys, self.points, self.measure)
        elif self.sweep.design != "one_at_a_time":
            yield from self._frontier()
            yield from self._responses()
        yield from (Text(note, "note") for note in notes(self.sweep))

    def _frontier(self) -> Iterator[Chart]:
        targets = (
            _FRONTIERS | {"cost_limit_per_year": self.aim}
            if self.aim != "total_cost"
            else _FRONTIERS
        )
        target = next((key for key in self.axes if key.setting in targets), None)
        if target is None:
            return
        others = [key for key in self.axes if key is not target]
        by = others[0] if len(others) == 1 and len(others[0].values) <= charts.MOST_CURVES else None
        reached, cost = (measure(self.plans, f) for f in (targets[target.setting], "total_cost"))
        axis = figures.axis(reached.title, zeroline=False)
        figure, caption = charts.curves(
            reached.values, axis, cost, self.points, by, bool(by) or not others
        )
        caption = f"Each plan stands at the {reached.noun} that it reaches. {caption}"
        yield Chart("frontier", f"The frontier: cost against {reached.noun}", figure, caption)

    def _responses(self) -> Iterator[Chart]:
        of, is_grid = self.measure, self.sweep.design == "grid"
        if not is_grid:
            figure = charts.histogram(Look(of.name, ACCENT), of.values, of.title)
            yield Chart("spread", f"Spread of the {of.noun}", figure, half=True)
            yield from charts.correlations(self.axes, self.points, of)
        by = self.axes[1] if is_grid and len(self.axes) == 2 else None
        by = by if by and len(by.values) <= charts.MOST_CURVES else None
        for key in self.axes[:1] if by else self.axes:
            joined = is_grid and key.is_numeric and (bool(by) or len(self.axes) == 1)
            figure, caption = charts.curves(
                key.places(self.points), key.axis(), of, self.points, by, joined
            )
            yield Chart("response", f"{of.name} against {key.name}", figure, caption, half=True)
        if is_grid and len(self.axes) > 1:
            yield self._map("cost-map", of.name, of.values, ACCENT, of.unit.name)
        elif is_grid:
            other = measure(
                self.plans, "renewable_share" if self.aim == "total_cost" else "total_cost"
            )
            key = self.axes[0]
            figure, _ = charts.curves(
                key.places(self.points), key.axis(), other, self.points, None, key.is_numeric
            )
            yield Chart("response", f"{other.name} against {key.name}", figure, half=True)

    def _map(self, name: str, title: str, values: np.ndarray, colour: str, unit: str) -> Chart:
        across, up, *others = self.axes
        figure = charts.grid_map(across, up, self.points, values, colour, unit)
        caption = f"A cell is the mean over {listed(k.name for k in others)}, not one plan. "
        caption *= bool(others)
        caption += "An empty cell has no plan." * (len(self.points) < len(self.sweep.points))
        return Chart(
            name, f"{title}{', on average' * bool(others)} ({unit})", figure, caption, half=True
        )

    def built(self) -> Iterator[Block]:
        if self.sweep.design == "one_at_a_time":
            if self.has_tornado and self.plans[0].summary["investment"]:
                yield Text(f"The base plan: {decision.what_to_build(self.plans[0])}")
            shown = range(min(MOST_BARS, len(self.plans)))
            yield from sizes.bar_charts(self.plans[:MOST_BARS], [self._label(k) for k in shown])
            if len(shown) < len(self.plans):
                yield Text(f"These are the first {MOST_BARS} points.", "note")
            return
        chosen = sizes.chosen(self.plans)
        if chosen:
            yield Text(
                "Sizes are what exists plus what is added. Near the least cost, quite different "
                "sizes can cost nearly the same, so read the trend and not the last digit."
            )
        if self.sweep.design == "grid" and len(self.axes) == 1:
            yield from charts.size_curves(self.axes[0], self.points, chosen)
            return
        for size in chosen:
            name, unit, values = size.look.name, size.unit.name, size.unit.of(size.values)
            if self.sweep.design == "grid":
                yield self._map("built-map", name, values, size.look.colour, unit)
            else:
                figure = charts.histogram(size.look, values, f"{name} ({unit})")
                yield Chart("built-spread", f"{name} ({unit})", figure, half=True)

    def totals(self) -> Iterator[Block]:
        if len(self.plans) <= MOST_BARS and self.sweep.design != "samples":
            labels = [self._label(index) for index in range(len(self.plans))]
            for chart in (
                totals.cost_bars(self.plans, labels),
                *totals.mix_bars(self.plans, labels),
            ):
                if self.sweep.design == "grid":
                    title = figures.literal(" | ".join(key.title for key in self.axes), 60)
                    chart.figure["layout"]["yaxis"]["title"]["text"] = title
                yield chart

    def table(self) -> Iterator[Block]:
        rows = []
        for point, found in self.sweep.outcomes[:MOST_ROWS]:
            given = [
                k.text(point.values[k.key]) if k.key in point.values else "" for k in self.keys
            ]
            if self.sweep.design == "one_at_a_time":
                changes = [
                    f"{k.name} {text}" for k, text in zip(self.keys, given, strict=True) if text
                ]
                given = changes or ["Base"]
            cells = [getattr(found, "status", NOT_SOLVED).replace("_", " "), "", "", "", ""]
            if isinstance(found, Results):
                summary = found.summary
                cells = [
                    number(summary["total_cost"]),
                    gap_text(summary["gap"]),
                    number(summary["investment"]),
                    percent(summary["renewable_share"]),
                    number(summary["co2_kg"] / 1000),
                ]
            rows.append([str(point.number), *given, *cells])
        keys = ["Change"] if self.sweep.design == "one_at_a_time" else [k.title for k in self.keys]
        header = ["Point", *keys, f"Total cost ({self.currency} a year)", "Proved gap"]
        header += [f"Investment ({self.currency})", "Renewable share", "CO2 (t a year)"]
        caption = f"The first {MOST_ROWS}; points.csv has all." * (
            len(self.sweep.points) > MOST_ROWS
        )
        yield Table("Every point", header, rows, 1 + len(keys), caption=caption)
        solved = self.sweep.solved()[:MOST_ROWS]
        yield from venture.compared({str(point.number): found for point, found in solved}, "Point")
        if failed := self.sweep.failed()[:MOST_ROWS]:
            reasons = [[str(point.number), " ".join(why.error.split())] for point, why in failed]
            yield Table("Why points failed", ["Point", "Reason"], reasons, 2)

    def inputs(self) -> Iterator[Block]:
        yield Text(f"These are the inputs of point {self.points[0].number}: {self._where(0)}.")
        yield from assumptions.inputs(self.plans[0])

    def provenance(self) -> Iterator[Block]:
        record = self.sweep.record
        rows = [
            ("Scenario", record["scenario"]),
            *(("Varied", key) for key in self.sweep.keys),
            ("Seed", assumptions.cell(record["seed"])),
            *(("Override", override) for override in record["overrides"]),
            ("Options", assumptions.spelt_out(record["options"])),
            *(("Source", source) for source in assumptions.sources(self.plans[0])),
            ("Software", assumptions.spelt_out(record["tool"])),
            ("Git commit", assumptions.commit(self.plans[0].record)),
        ]
        yield Table("How the sweep was made", (), [row for row in rows if row[1]], 2)
        yield assumptions.input_files(record)
