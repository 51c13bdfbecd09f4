"""The report of one plan."""

from __future__ import annotations

from itertools import chain

from islandplan.report import assumptions, balances, decision, dispatch, places, plant, totals
from islandplan.report.page import Page, sections
from islandplan.report.timeline import Timeline
from islandplan.results.versions import Results
from islandplan.study.wording import period


def page(results: Results) -> Page:
    timeline = Timeline(results)
    subtitle = [results.label, period(results)]
    if overrides := results.record["overrides"]:
        subtitle.append(f"with {', '.join(overrides)}")
    return Page(
        str(results.descriptor.get("title") or results.name),
        " · ".join(subtitle),
        sections(
            ("Decision", decision.blocks(results)),
            ("Energy and cost", chain(totals.blocks(results), totals.cash_flow(results))),
            ("Dispatch", dispatch.blocks(timeline)),
            ("Balance", balances.blocks(timeline)),
            ("Engines and stores", chain(plant.engines(timeline), plant.stores(timeline))),
            ("Reserve", plant.reserves(timeline)),
            ("Map", places.blocks(timeline)),
            ("Assumptions", assumptions.inputs(results)),
            ("Gap and provenance", assumptions.provenance(results)),
        ),
    )
