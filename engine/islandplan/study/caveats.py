"""What a reader must know about the figures of a plan, wherever they are shown.

The summary, compare, sweep, history, report and workbook all take their caveats from here. To add
one, add a function to `_SOURCES`. One that is known only while solving goes into the results'
`notes`, or those of `finance`, and is passed on from there.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from islandplan.results.versions import Results
from islandplan.scenario.series.provenance import much_filled
from islandplan.study import wording
from islandplan.study.formats import number
from islandplan.study.returns import returns_of, venture_of
from islandplan.study.running import overworked_batteries
from islandplan.study.wording import NOTABLE_KWH, listed
from islandplan.system.horizon import HOURS_PER_YEAR
from islandplan.system.plan import FAILS_A_LIMIT

_NOTABLE_RANGE = 0.1  # of the NPV
_NOTABLE_VENTING = 0.005  # of the electricity served
_MOST_APART = 3  # plans whose caveats of one kind are each given in full


@dataclass(frozen=True)
class Caveat:
    text: str
    # The summary sets those on money beside their figures, and tells of the `scope` in its lines.
    about: Literal["plan", "venture", "returns", "scope"] = "plan"
    alarm: str = ""  # a few words, for one that nobody may overlook
    plain: str = ""  # for a client, where the text names rows, series or flags

    def __str__(self) -> str:
        return f"{self.alarm}: {self.text}" if self.alarm else self.text

    @property
    def kind(self) -> str:
        """Alike for two that differ only in their figures."""
        return self.alarm or re.sub(r"-?\d[\d,.]*", "", self.text)


def caveats_of(results: Results) -> list[Caveat]:
    """The alarms come first."""
    found = dict.fromkeys(caveat for source in _SOURCES for caveat in source(results))
    return sorted(found, key=lambda caveat: not caveat.alarm)


def caveats_across(named: Mapping[str, Results]) -> list[Caveat]:
    """Those of several plans, each naming where it holds. One of a kind stands for many."""
    kinds: dict[str, dict[Caveat, list[str]]] = {}
    for label, results in named.items():
        for caveat in caveats_of(results):
            kinds.setdefault(caveat.kind, {}).setdefault(caveat, []).append(label)
    joined = []
    for alike in kinds.values():
        shown = list(alike.items())[: 1 if len(alike) > _MOST_APART else None]
        others = [label for labels in list(alike.values())[len(shown) :] for label in labels]
        for caveat, labels in shown:
            where = "" if len(labels) == len(named) else listed(dict.fromkeys(labels))
            text = caveat.text + f" Likewise in {listed(others)}." * bool(others)
            if caveat.alarm:
                alarm = f"{caveat.alarm} in {where}" if where else caveat.alarm
                joined.append(Caveat(text, caveat.about, alarm))
            else:
                joined.append(Caveat(f"{where}: {text}" if where else text, caveat.about))
    return sorted(joined, key=lambda caveat: not caveat.alarm)


def _unfinished(results: Results) -> Iterator[Caveat]:
    summary = results.summary
    if summary["status"] == "interrupted":
        text = "this is the best plan that had been found, not the finished search."
        yield Caveat(text, alarm="Interrupted")
    if share := summary.get("simulated_share"):
        text = f"only the first {number(100 * share)} % of the time was simulated."
        yield Caveat(text, alarm="Not finished")


def _shortfalls(results: Results) -> Iterator[Caveat]:
    summary = results.summary
    for text in wording.blackouts(summary):
        withheld_kwh = number(summary["met_by_blackouts"]["withheld_kwh"])
        plain = f"the plan reaches it only by leaving {withheld_kwh} kWh a year unserved."
        yield Caveat(text, alarm="Target met by blackouts", plain=plain)
    if (unserved_kwh := summary["unserved_kwh"]) >= NOTABLE_KWH:
        share = wording.unserved_share(summary)
        hours = max(
            summary["operation"][b.name]["unserved_h"] for b in results.outline.electric.buses
        )
        part = number(share * 100) if share >= 1e-5 else "under 0.001"
        text = (
            f"{number(unserved_kwh)} kWh a year ({part} % of demand), in {number(hours)} h a year."
        )
        yield Caveat(text, alarm="Load not met")
    short = [
        f"{name} is short by {number(row['shortfall_kwh'])} kWh in {number(row['short_h'])} h"
        for name, row in summary["operation"].items()
        if row.get("shortfall_kwh", 0.0) >= NOTABLE_KWH
    ]
    if short:
        hours = max(row.get("short_h", 0.0) for row in summary["operation"].values())
        least = "at least " * (len(short) > 1)
        plain = f"less spare power is ready than was asked for, in {least}{number(hours)} h a year."
        yield Caveat(f"{'; '.join(short)} a year.", alarm="Reserve not met", plain=plain)


def _other_carriers(results: Results) -> Iterator[Caveat]:
    summary, system = results.summary, results.outline
    for carrier, year in summary.get("carriers", {}).items():
        if (kwh := year["unserved_kwh"]) >= NOTABLE_KWH:
            share = number(100 * kwh / (kwh + year["served_kwh"]))
            text = f"{number(kwh)} kWh a year ({share} % of demand)."
            yield Caveat(text, alarm=f"{carrier.capitalize()} not met")
    if others := listed(system.other_carriers):
        alone = summary["electricity_cost_per_kwh"]
        text = f"Costs include {others}, and a cost per kWh divides them by electricity alone."
        if alone is not None:
            text += (
                f" Less what {others} would cost from boilers alone, a kWh of electricity costs "
                f"{number(alone)} {summary['currency']}."
            )
        yield Caveat(text)
    for converter in system.electric.converters:
        drawn_kw = results.plan.dispatch[f"{converter.name}.input_kw"]
        buses = system.island_of(converter.to_bus)
        is_vented = sum(results.plan.dispatch[f"{bus}.dumped_kw"] for bus in buses) > 1e-3
        kwh = float(system.horizon.mean_weight @ (drawn_kw * is_vented)) * system.horizon.step_h
        if kwh > _NOTABLE_VENTING * summary["load_served_kwh"]:
            yield Caveat(
                f"{converter.name} takes {number(kwh)} kWh a year while its output is vented. It "
                "then acts as a dump load, but counts as demand in the renewable share."
            )


def _filled(results: Results) -> Iterator[Caveat]:
    if much := much_filled(results.record.get("filled", {})):
        share = number(100 * max(results.record["filled"].values()))
        plain = f"up to {share} % of a series of readings was missing, and was filled in."
        yield Caveat(f"{much} was filled in on import.", alarm="Not all measured", plain=plain)


def _scope(results: Results) -> Iterator[Caveat]:
    if (hours := wording.hours_solved(results)) < HOURS_PER_YEAR:
        text = f"Only {number(hours)} hours were solved. Yearly figures are scaled up from them."
        yield Caveat(text, "scope")
    if series := wording.synthetic_series(results):
        plain = f"Synthetic, not measured: {wording.synthetic_kinds(results)}."
        yield Caveat(f"Synthetic, not measured: {series}.", "scope", plain=plain)
    if (drawn_kwh := -(results.summary.get("stored_change_kwh") or 0.0)) >= NOTABLE_KWH:
        text = f"The stores end {number(drawn_kwh)} kWh lower than they began, at no cost."
        yield Caveat(text, "scope")
    if source := results.record["options"].get("sizes_from"):
        text = "The sizes are taken from {}. Other sizes may cost less."
        yield Caveat(text.format(source), "scope", plain=text.format("another plan"))


def _notes(results: Results) -> Iterator[Caveat]:
    for note in results.notes:
        if note.startswith(FAILS_A_LIMIT):
            yield Caveat(note.removeprefix(FAILS_A_LIMIT).strip(), alarm="Limit not kept")
        else:
            yield Caveat(note)
    yield from map(Caveat, overworked_batteries(results))


def _returns(results: Results) -> Iterator[Caveat]:
    if (returns := returns_of(results)) is None:
        return
    finance, currency = results.summary["finance"], results.summary["currency"]
    if "cash_npv" not in finance:
        yield from _of_an_earlier_release(results, returns.counts_penalties, returns.is_financed)
        return
    yield from (Caveat(note, "returns") for note in finance["notes"])
    least, most = finance["least_npv"], finance["most_npv"]
    counted = " with penalties counted" * returns.counts_penalties
    if least is None or most is None:
        return  # a note says that no bound is proved
    if most - least > max(1.0, _NOTABLE_RANGE * abs(finance["npv"])):
        yield Caveat(
            f"The gaps of the plan and its base case allow an NPV{counted} from "
            f"{number(round(least))} to {number(round(most))} {currency}.",
            "returns",
        )


def _venture(results: Results) -> Iterator[Caveat]:
    if venture := venture_of(results):
        yield from (Caveat(note, "venture") for note in venture["notes"])


def _of_an_earlier_release(
    results: Results, counts_penalties: bool, is_financed: bool
) -> Iterator[Caveat]:
    """Their notes, and the owner's figures, are about the returns with penalties counted."""
    for note in results.summary["finance"]["notes"]:
        yield Caveat("With penalties counted: " * counts_penalties + note, "returns")
    if is_financed:
        yield Caveat(
            "An earlier release worked out the owner's figures. They count penalties as money, and "
            "give the base case no grant or loan. Solve again.",
            "returns",
        )


_SOURCES: tuple[Callable[[Results], Iterable[Caveat]], ...] = (
    _unfinished,
    _shortfalls,
    _other_carriers,
    _filled,
    _scope,
    _notes,
    _venture,
    _returns,
)
