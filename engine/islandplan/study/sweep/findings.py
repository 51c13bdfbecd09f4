"""What a sweep found, as data and in sentences, for the command and the report alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from islandplan.results.sweeps import NOT_SOLVED, Sweep
from islandplan.results.system_json import plain
from islandplan.results.versions import Results
from islandplan.study.caveats import Caveat, caveats_across
from islandplan.study.compare.verdicts import within_gaps
from islandplan.study.wording import smaller_gap

_ENOUGH_SAMPLES = 20  # for one to lie beyond each end of a 90 % range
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


def spread(values: Sequence[float], spelt: Callable[[float], str]) -> str:
    """The range of samples. A few cannot tell where nine in ten of all outcomes lie."""
    if len(values) >= _ENOUGH_SAMPLES:
        low, high = map(spelt, np.percentile(values, [5, 95]))
        return f"90 % of the samples lie from {low} to {high}."
    return (
        f"The samples lie from {spelt(min(values))} to {spelt(max(values))}. A 90 % range needs "
        f"--samples {_ENOUGH_SAMPLES} or more."
    )


def _caveats(sweep: Sweep) -> list[Caveat]:
    return caveats_across({f"point {point.number}": found for point, found in sweep.solved()})


def alarms(sweep: Sweep) -> Iterator[str]:
    return (str(caveat) for caveat in _caveats(sweep) if caveat.alarm)


def notes(sweep: Sweep) -> Iterator[str]:
    """What the figures do and do not show."""
    solved = [results for _, results in sweep.solved()]
    if not solved:
        return
    close = sum(bool(within_gaps(solved[0], other)) for other in solved[1:])
    if close and not sweep.solved()[0][0].values:  # the first is the base
        yield (
            f"For {close} of the {len(solved) - 1} changes, the difference in cost from the "
            f"base lies within the solvers' gaps, and so proves nothing.{smaller_gap(solved)}"
        )
    close = sum(bool(within_gaps(*pair)) for pair in pairwise(solved))
    if close and sweep.design == "grid":
        yield (
            f"{close} of the {len(solved) - 1} steps in cost from one point to the next lie "
            f"within the solvers' gaps, and so prove nothing.{smaller_gap(solved)}"
        )
    if solved[0].summary["status"] == "simulated":
        yield f"The points are simulated by {sweep.record['options']['method']}, not optimised."
        if solved[0].summary.get("search", {}).get("sizes"):
            yield "Each point has the best sizes that its own search found."
    tests = {
        "The gap asked for is not proved": lambda summary: summary["status"] == "above_gap",
        "The gap refers to an objective other than cost": lambda summary: "objective" in summary,
    }
    yield from _counted(solved, tests)
    yield from (caveat.text for caveat in _caveats(sweep) if not caveat.alarm)
