"""The report of one plan."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from islandplan.report import (
    assumptions,
    balances,
    decision,
    designs,
    dispatch,
    places,
    plant,
    roadmap,
    stress,
    totals,
)
from islandplan.report.page import Page, sections
from islandplan.report.timeline import Timeline
from islandplan.results.stress_tests import StressTest, tests_of
from islandplan.results.versions import Results
from islandplan.study.wording import period


def page(results: Results, tests: Sequence[StressTest] = ()) -> Page:
    timeline = Timeline(results)
    subtitle = [results.label, period(results)]
    if overrides := results.record["overrides"]:
        subtitle.append(f"with {', '.join(overrides)}")
    return Page(
        str(results.descriptor.get("title") or results.name),
        " · ".join(subtitle),
        sections(
            ("Decision", decision.blocks(results)),
            ("Choice of design", designs.blocks(results)),
            ("Over the years", roadmap.blocks(results)),
            ("Energy and cost", chain(totals.blocks(results), totals.cash_flow(results))),
            ("Dispatch", dispatch.blocks(timeline)),
            ("Balance", balances.blocks(timeline)),
            (
                "Engines and stores",
                chain(plant.tiles(results), plant.engines(timeline), plant.stores(timeline)),
            ),
            ("Reserve", plant.reserves(timeline)),
            ("Breakdowns", stress.blocks([*tests_of(results), *tests])),
            ("Map", places.blocks(timeline)),
            ("Assumptions", assumptions.inputs(results)),
            ("Gap and provenance", assumptions.provenance(results)),
        ),
    )
