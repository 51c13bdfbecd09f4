"""The report of one plan."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from islandplan.report import (
    assumptions,
    balances,
    carriers,
    cash,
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


def page(results: Results, tests: Sequence[StressTest] = ()) -> Page:
    timeline = Timeline(results)
    system = results.outline
    first, last = system.horizon.start, system.horizon.end - system.horizon.step
    span = f"{first.day} {first:%B %Y} to {last.day} {last:%B %Y}"
    if life := system.settings.project_years:
        span = f"{system.start_year} to {system.start_year + life - 1}"
    subtitle = [span, results.label]
    if results.record["overrides"]:
        subtitle.append(f"with changed inputs, listed under “{decision.FOR_THE_ANALYST}”")
    return Page(
        str(results.descriptor.get("title") or results.name),
        " · ".join(subtitle),
        sections(
            ("Decision", decision.blocks(results)),
            ("Choice of design", designs.blocks(results)),
            ("Over the years", roadmap.blocks(results)),
            ("Cash flow", cash.blocks(results)),
            ("Energy and cost", totals.blocks(results)),
            ("Dispatch", dispatch.blocks(timeline)),
            ("Balance", balances.blocks(timeline)),
            (
                "Engines and stores",
                chain(plant.tiles(results), plant.engines(timeline), plant.stores(timeline)),
            ),
            (" and ".join(results.outline.other_carriers).capitalize(), carriers.blocks(timeline)),
            ("Reserve", plant.reserves(timeline)),
            ("Breakdowns", stress.blocks([*tests_of(results), *tests])),
            ("Map", places.blocks(timeline)),
            ("Assumptions", assumptions.inputs(results)),
            (
                decision.FOR_THE_ANALYST,
                chain(decision.for_the_analyst(results), assumptions.provenance(results)),
            ),
        ),
    )
