"""What a sweep found, as data and in sentences, for the command and the report alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from islandplan.results.sweeps import NOT_SOLVED, Sweep
from islandplan.results.system_json import plain
from islandplan.results.versions import Results
from islandplan.scenario.cells.headers import in_kilo
from islandplan.study.compare.verdicts import within_gaps
from islandplan.study.wording import NOTABLE_KWH, scaled_up
from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES

_SPELLINGS = {"kw": "kW", "kwh": "kWh", "mw": "MW", "mwh": "MWh", "co2": "CO2", "om": "O&M"}


def objects(sweep: Sweep, seconds: Mapping[str, float]) -> list[dict[str, Any]]:
    """For each point what `solve --json` prints, and the values varied."""
    listed = []
    for point, found in sweep.outcomes:
        figures: dict[str, Any] = {"status": NOT_SOLVED, "total_cost": None, "results": None}
        if isinstance(found, Results):
            figures = found.summary
        elif found:
            figures |= {"status": found.status, "error": found.error}
        taken = round(seconds.get(point.name, 0.0), 3)
        listed.append({"point": point.number, "varied": point.values, **figures, "seconds": taken})
    return plain(listed)


def in_words(column: str) -> str:
    return " ".join(_SPELLINGS.get(word, word) for word in column.split("_"))


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """Each key in words, without its table where its row says enough."""

    def words(key: str) -> str:
        table, _, rest = key.removesuffix("*").partition(".")
        row, _, column = rest.rpartition(".")
        row = row or in_words(table)  # a setting, of which the rest is a year
        name = f"{table if row == '*' else row} {in_words(column)}"
        return (name if rest else in_words(table)) + " ×" * key.endswith("*")

    short = {key: words(key) for key in keys}
    return short if len(set(short.values())) == len(keys) else {key: key for key in keys}


def _counted(solved: Sequence[Results], tests: Mapping[str, Callable[..., bool]]) -> Iterator[str]:
    for what, test in tests.items():
        if count := sum(test(results.summary) for results in solved):
            yield f"{what} in {count} of the {len(solved)} solved points."


def alarms(sweep: Sweep) -> Iterator[str]:
    tests = {
        "A target is met only by blackouts": lambda summary: "met_by_blackouts" in summary,
        "Load is not met": lambda summary: summary["unserved_kwh"] >= NOTABLE_KWH,
        "Reserve is not met": lambda summary: summary["reserve_shortfall_kwh"] >= NOTABLE_KWH,
    }
    return _counted([results for _, results in sweep.solved()], tests)


def notes(sweep: Sweep) -> Iterator[str]:
    """What the figures do and do not show."""
    solved = [results for _, results in sweep.solved()]
    if not solved:
        return
    close = sum(bool(within_gaps(solved[0], other)) for other in solved[1:])
    if close and not sweep.solved()[0][0].values:  # the first is the base
        yield (
            f"For {close} of the {len(solved) - 1} changes, the difference in cost from the "
            "base lies within the solvers' gaps, and so proves nothing. Use a smaller --gap."
        )
    close = sum(bool(within_gaps(*pair)) for pair in pairwise(solved))
    if close and sweep.design == "grid":
        yield (
            f"{close} of the {len(solved) - 1} steps in cost from one point to the next lie "
            "within the solvers' gaps, and so prove nothing. Use a smaller --gap."
        )
    if solved[0].summary["status"] == "simulated":
        yield f"The points are simulated by {sweep.record['options']['method']}, not optimised."
    for key in sweep.keys:
        table, column = key.partition(".")[0], in_kilo(key.rstrip("*").rpartition(".")[2])[0]
        if table in TABLES and f"max_{column}" in declared_fields(TABLES[table]):
            yield (
                f"{key.rstrip('*')} is what exists already, so the points pay no capital cost "
                "for it. A larger one looks cheaper than it would be to build."
            )
    yield from scaled_up(solved[0])
    tests = {
        "The gap asked for is not proved": lambda summary: summary["status"] == "above_gap",
        "The gap refers to an objective other than cost": lambda summary: "objective" in summary,
    }
    yield from _counted(solved, tests)
    shared = [set(results.notes) for results in solved]
    yield from (note for note in solved[0].notes if all(note in notes for notes in shared))
    if solved[0].record.get("synthetic"):
        yield f"Synthetic series: {', '.join(map(str, solved[0].record['synthetic']))}."
