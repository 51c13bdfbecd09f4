"""An explanation as text for the terminal, and as data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from islandplan.results.versions import Results
from islandplan.scenario.series.provenance import much_filled
from islandplan.study import stages
from islandplan.study.explain import Explanation
from islandplan.study.explain.rules import RuleState
from islandplan.study.formats import Grid, grid_text, number, paragraphs
from islandplan.study.wording import listed

_STATUS = {"short": "NOT MET", "binds": "binds", "spare": ""}


def as_data(explanation: Explanation, results: Results) -> dict[str, Any]:
    time = explanation.time.isoformat()
    return {"results": str(results.folder), **asdict(explanation), "time": time}


def as_text(explanation: Explanation, results: Results, width: int) -> str:
    def wrapped(*lines: str) -> str:
        return paragraphs(lines, "table", width)

    time, step_h = explanation.time, explanation.step_h
    length = f"{step_h:g} h" if step_h >= 1 else f"{step_h * 60:g} min"
    heading = [f"{results.label}: the {length} from {time:%A %Y-%m-%d %H:%M} ({time.tz})"]
    if results.record.get("synthetic"):
        heading.append("It rests on synthetic series.")
    if much := much_filled(results.record.get("filled", {})):
        heading.append(f"Over the whole plan, {much} was filled in on import.")
    heading += _stage(explanation, results)
    sections = [wrapped(*heading), _parts(explanation)]
    if off := [part.name for part in explanation.parts if _is_just_off(part.state, part.limits)]:
        sections[-1] += "\n" + wrapped(f"Off: {', '.join(off)}")
    if explanation.rules:
        offers = (_offers(rule) for rule in explanation.rules if rule.offers_kw or rule.worst_loss)
        sections.append(f"{_rules(explanation)}\n{wrapped(*offers)}".rstrip())
    if prices := explanation.price_per_kwh:
        listed = ", ".join(f"{bus} {number(price)}" for bus, price in prices.items())
        currency = results.settings["currency"]
        sections.append(
            wrapped(f"One more kWh, with sizes and on/off fixed ({currency}): {listed}")
        )
    if explanation.why_on:
        sections.append(_why_on(explanation, width))
    elif results.system.units:
        sections.append("No unit is on.")
    return "\n\n".join(sections)


def _stage(explanation: Explanation, results: Results) -> Iterator[str]:
    """What this year lacks of all that the plan ever has, and the targets that it must meet."""
    year = explanation.year
    changes = list(stages.stages_of(results)) if stages.is_staged(results) else []
    if gone := [f"{name} ({s.year})" for s in changes if s.year <= year for name in s.retired]:
        yield f"Retired by then: {listed(gone)}."
    if later := [s for s in changes if s.year > year and len(s.added)]:
        names = listed(later[0].added["name"].unique())
        yield f"The next stage, in {later[0].year}, adds to {names}."
    for name, by_year in stages.dated_targets(results).items():
        if (target := stages.in_force(by_year, year)) is not None:
            yield f"The year {year} as a whole must meet {name} = {target:,g}."


def _why_on(explanation: Explanation, width: int) -> str:
    alike: dict[tuple[str, ...], list[str]] = {}
    for unit, reasons in explanation.why_on.items():
        alike.setdefault(tuple(f"  {r.cause}: {r.detail}." for r in reasons), []).append(unit)
    lines = [line for why, units in alike.items() for line in (", ".join(units), *why)]
    heading = "Why each unit is on, with the others on or off as they are"
    return paragraphs([heading, *lines], "table", width)


def _is_just_off(state: str, limits: list[str]) -> bool:
    return state == "off" and not limits


def _parts(explanation: Explanation) -> str:
    rows = [
        (part.name, number(part.power_kw), part.state, ", ".join(part.limits))
        for part in explanation.parts
        if not _is_just_off(part.state, part.limits)
    ]
    header = ("What runs", "kW (- takes)", "State", "At its limit")
    return grid_text(Grid(header, rows, (False, True, False, False)), "table")


def _rules(explanation: Explanation) -> str:
    rows = [
        (rule.name, number(rule.limit), number(rule.value), rule.unit, _STATUS[rule.status])
        for rule in explanation.rules
    ]
    header = ("Rule", "Limit", "Plan", "Unit", "Status")
    return grid_text(Grid(header, rows, (False, True, True, False, False)), "table")


def _offers(rule: RuleState) -> str:
    offers = ", ".join(f"{name} {number(kw)}" for name, kw in rule.offers_kw.items()) or "nothing"
    loss = f" The worst single loss is {rule.worst_loss}." if rule.worst_loss else ""
    return f"{rule.name}, in kW: {offers}.{loss}"
