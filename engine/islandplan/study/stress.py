"""What the terminal and the report both say of a stress test."""

from __future__ import annotations

import calendar
from collections.abc import Iterator

import pandas as pd

from islandplan.results.stress_tests import StressTest
from islandplan.study.formats import number
from islandplan.study.wording import listed

MONTHS = tuple(calendar.month_abbr[1:])
FIGURES = (
    ("loss_of_load_h", "Load is lost for", "h a year"),
    ("unserved_kwh", "Energy not served", "kWh a year"),
    ("events", "Blackouts", "a year"),
)


def question(test: StressTest) -> str:
    summary = test.summary
    if test.lost:
        return f"without {listed(test.lost)} for {number(summary['for_h'])} h, from any step"
    years = summary["years"]
    return f"{years:,} year{'s' * (years != 1)} of breakdowns, seed {summary['seed']}"


def with_error(test: StressTest, figure: str) -> str:
    value, error = test.summary[figure], test.summary[f"{figure}_error"]
    return number(value) + ("" if error is None else f" ± {number(float(f'{error:.2g}'))}")


def share_text(share: float) -> str:
    """Never 100 % or 0 % unless it is so."""
    shown = min(max(share, 0.001), 0.999) if 0 < share < 1 else share
    return f"{number(round(shown * 100, 1))} %"


def verdict(test: StressTest) -> Iterator[str]:
    summary = test.summary
    if test.lost:
        yield from _survival(test)
    elif not summary["years_with_loss"]:
        years = summary["years"]
        chance = number(100 * (1 - 0.05 ** (1 / years)))
        yield (
            f"No load was lost in {years:,} year{'s' * (years != 1)}. With 95 % confidence, the "
            f"chance that a year has a blackout is below {chance} %."
        )
    else:
        yield f"Load is lost in {summary['years_with_loss']:,} of the {summary['years']:,} years."
        if hours := summary["without_breakdowns"]["loss_of_load_h"]:
            yield f"Even with nothing broken it is lost for {number(hours)} h a year."


def _survival(test: StressTest) -> Iterator[str]:
    survival, for_h = test.summary["survival"], number(test.summary["for_h"])
    if survival["worst_start"] is None:
        yield f"The island lasts the whole {for_h} h, whenever the outage begins."
        return
    share, median_h = share_text(survival["survived_share"]), survival["median_h"]
    yield f"The island lasts the whole {for_h} h from {share} of all starts."
    if not median_h:
        yield "From most, load is lost at once."
        return
    yield f"Half of them last {number(median_h)} h or more."
    when = survival["worst_start"][:16].replace("T", " ")
    after = f"after {number(survival['least_h'])} h" if survival["least_h"] else "at once"
    yield f"At worst, as from {when}, load is lost {after}."


def causes(test: StressTest) -> pd.DataFrame:
    table = test.table("causes")
    return table[table["unserved_kwh"] > 0]
