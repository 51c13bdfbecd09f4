"""What is built in several plans, added up by technology."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from islandplan.report import figures
from islandplan.report.page import Chart
from islandplan.report.style import Look, Unit, in_order, look, unit_for
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study.formats import size_word
from islandplan.study.stages import LEAST_SIZE
from islandplan.system.horizon import Series

_QUANTITY_TITLES = {"kW": "Power", "kWh": "Stored energy", "m3": "Water tanks", "m3/h": "Water"}
_HATCHES = ("", "/", "x", ".")


@dataclass(frozen=True, eq=False)
class Sizes:
    """One size of one technology, existing plus added, in each plan."""

    look: Look
    base_unit: str
    values: Series

    @property
    def unit(self) -> Unit:
        return unit_for(self.base_unit or "number", self.values)


def chosen(plans: Sequence[Results]) -> list[Sizes]:
    """The sizes that differ between the plans, or that they add to."""
    technologies: dict[tuple[str, str], str] = {}
    added: set[tuple[str, str]] = set()
    totals: dict[tuple[str, str], Series] = {}
    for index, results in enumerate(plans):
        sizes = results.record["summary"]["capacities"]
        keys = [(name, quantity) for name in sizes for quantity in sizes[name]]
        # The points of a sweep, which may be thousands, mostly share their rows.
        if len(plans) <= 100 or not technologies.keys() >= set(keys):
            for row in results.capacities.itertuples():
                technologies[row.name, row.quantity] = row.technology
                added |= {(row.technology, row.quantity)} if row.added >= LEAST_SIZE else set()
        for name, quantity in keys:
            key = technologies[name, quantity], quantity
            totals.setdefault(key, np.zeros(len(plans)))[index] += sizes[name][quantity]
    found: list[Sizes] = []
    for technology in in_order(technology for technology, _ in totals):
        units: list[str] = []
        for (other, quantity), values in totals.items():
            is_chosen = (other, quantity) in added or np.ptp(values) >= LEAST_SIZE
            if other == technology and quantity != "built" and is_chosen:
                shown, unit = look(technology), unit_of(quantity, "")
                word = {"pv_kw": "on roofs", "battery_kwh": "in homes"}.get(quantity)
                name = f"{shown.name} {word or size_word(quantity)}".strip()
                hatch = _HATCHES[units.count(unit) % len(_HATCHES)] or shown.hatch
                found.append(Sizes(replace(shown, name=name, hatch=hatch), unit, values))
                units.append(unit)
    return found


def by_unit(sizes: Sequence[Sizes]) -> Iterator[tuple[str, Unit, list[Sizes]]]:
    """Those that can share an axis, with a name for their quantity."""
    for base in sorted({size.base_unit for size in sizes}, key=lambda unit: (not unit, unit)):
        alike = [size for size in sizes if size.base_unit == base]
        unit = unit_for(base or "number", [size.values for size in alike])
        yield _QUANTITY_TITLES.get(base, "Count"), unit, alike


def bar_charts(plans: Sequence[Results], labels: Sequence[str]) -> Iterator[Chart]:
    for quantity, unit, alike in by_unit(chosen(plans)):
        traces = [figures.bars(size.look, unit.of(size.values)) for size in alike]
        figure = figures.bar_figure(traces, labels, f"Existing plus added ({unit.name})")
        yield Chart("built", quantity, figure, half=True)
