"""From results to a stress test of them."""

from __future__ import annotations

import hashlib
import json
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from datetime import timedelta
from numbers import Integral
from pathlib import Path
from typing import Any

from islandplan.analysis.operation import Operation
from islandplan.api.job import tool_versions
from islandplan.api.request import length_of
from islandplan.interrupts import ctrl_c_sets
from islandplan.operate.outages import scope
from islandplan.operate.outages.supply import Supply
from islandplan.results.draft import Draft
from islandplan.results.stress_tests import StressDestination, StressTest, plan_hash, stress_draft
from islandplan.results.versions import Results, open_results
from islandplan.scenario.series.provenance import much_filled
from islandplan.system.errors import Interrupted, WrongUsage

YEARS, SEED, DURATION = 1000, 1, "72h"
_MOST_YEARS, _LONGEST_H = 10**9, 366 * 24
_FELT_KWH = 0.5  # a year
_ENOUGH_YEARS = 30  # with lost load, for a standard error to mean much


def stress(
    results: str | os.PathLike[str] | Results,
    *,
    years: int | None = None,
    seed: int | None = None,
    lose: str | Iterable[str] = (),
    duration: str | timedelta | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    threads: int | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    stop: threading.Event | None = None,
) -> StressTest:
    """Try a plan against years of breakdowns, or against the loss of the parts in `lose`.

    The options are those of the command; `duration` is its `--for`. `on_progress` is given how many
    years or starts are done, and of how many. `stop` and Ctrl-C act as in `solve`.
    """
    options = _options(years, seed, [lose] if isinstance(lose, str) else list(lose), duration)
    threads = _whole(threads, "--threads", 1, 10_000) or os.cpu_count() or 1
    tried = open_results(results)
    record = {"plan": plan_hash(tried), "tool": tool_versions(), "options": options}
    fingerprint = hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
    destination = StressDestination(tried.folder, None if out is None else Path(out), force)
    if not (test := destination.reusable(fingerprint)):
        record["fingerprint"], pressed = fingerprint, threading.Event()
        try:
            with ctrl_c_sets(pressed) if stop is None else nullcontext():
                run = _prepared(tried, record, threads, stop or pressed, on_progress)
                destination.check()
                test = destination.write(run())
        except Interrupted as early:
            raise early if stop else KeyboardInterrupt(str(early)) from None
        if pressed.is_set():
            raise KeyboardInterrupt(f"What was done is in {test.folder}.")
    test.warnings = tried.warnings
    return test


def _options(
    years: int | None, seed: int | None, lose: list[str], duration: str | timedelta | None
) -> dict[str, Any]:
    if not lose:
        if duration is not None:
            raise WrongUsage("--for is how long a loss lasts. Add --lose NAME, or leave it out.")
        seed = _whole(seed, "--seed", 0, 2**63 - 1)
        years = _whole(years, "--years", 1, _MOST_YEARS)
        return {"years": years or YEARS, "seed": SEED if seed is None else seed}
    for flag in (f for f, value in (("--years", years), ("--seed", seed)) if value is not None):
        raise WrongUsage(f"{flag} does not apply to --lose, which draws nothing. Leave it out.")
    for_h = length_of(DURATION if duration is None else duration, "--for") / timedelta(hours=1)
    if not 0 < for_h <= _LONGEST_H:
        raise WrongUsage(f"--for is {duration}, but must be a length such as 72h, up to 366d.")
    return {"lose": sorted(set(lose)), "for_h": for_h}


def _whole(value: Any, flag: str, least: int, most: int) -> int | None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise WrongUsage(f"{flag} is {value}, but must be a whole number from {least} to {most:,}.")
    return None if value is None else int(value)


def _prepared(
    tried: Results,
    record: dict[str, Any],
    threads: int,
    stop: threading.Event,
    on_progress: Callable[[int, int], None] | None,
) -> Callable[[], Draft]:
    """Refuses what it must before anything is compiled, and gives the work that is left."""
    options, supply = record["options"], Supply(Operation(tried.system, tried.plan))
    horizon, draws = supply.horizon, "lose" not in options
    notes = list(scope.notes(supply, draws=draws))
    if much := much_filled(tried.record.get("filled", {})):
        notes.append(f"Not all measured: {much} was filled in on import.")
    if draws:
        scope.require_rates(supply)
        if options["years"] < len(horizon.years):
            raise WrongUsage(
                f"--years is {options['years']}, but the plan has {len(horizon.years)} years, "
                "each of which must be drawn. Raise it."
            )
    parts = [] if draws else scope.parts_named(supply, options["lose"])

    def tell(done: int) -> None:
        if on_progress:
            on_progress(done, options["years"] if draws else horizon.steps)

    def run() -> Draft:
        tell(0)
        from islandplan.operate.outages.breakdowns import draw_years
        from islandplan.operate.outages.survival import survive

        if draws:
            found = draw_years(supply, options["years"], options["seed"], threads, stop, tell)
            notes.extend(_notes_on(found.summary, options["years"], tried))
        else:
            found = survive(supply, parts, options["for_h"], threads, stop, tell)
        cut_short = draws and found.summary["years"] < options["years"]
        summary = {"status": "interrupted" if cut_short else "complete", **options, **found.summary}
        whole = {**record, "cut_short": cut_short, "notes": notes, "summary": summary}
        return stress_draft(tried, whole, found.tables)

    return run


def _notes_on(summary: dict[str, Any], years: int, tried: Results) -> Iterator[str]:
    if summary["years"] < years:
        yield f"Interrupted: the figures are those of {summary['years']:,} of {years:,} years."
    unbroken_kwh = summary["without_breakdowns"]["unserved_kwh"]
    if unbroken_kwh > 1.001 * tried.summary["unserved_kwh"] + _FELT_KWH:
        yield (
            f"With nothing broken the test loses {unbroken_kwh:,.0f} kWh a year, more than the "
            "plan does: it runs the stores without foresight, and fills none from another."
        )
    if 0 < summary["years_with_loss"] < min(_ENOUGH_YEARS, summary["years"]):
        yield (
            f"Only {summary['years_with_loss']} of the years lose load, too few to trust the "
            "figures or their errors. Raise --years."
        )
