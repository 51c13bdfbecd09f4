"""One step of a plan: what runs, which limits bind, and why each running unit is on."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from islandplan.analysis.operation import Operation
from islandplan.files.typed_dates import parse_moment
from islandplan.study.explain.parts import PartState, part_states
from islandplan.study.explain.reasons import Reason, reasons
from islandplan.study.explain.rules import RuleState, rule_states
from islandplan.system.errors import WrongUsage
from islandplan.system.horizon import Horizon
from islandplan.system.island import System
from islandplan.system.plan import Plan


@dataclass(frozen=True)
class Explanation:
    time: pd.Timestamp  # the start of the step
    step_h: float
    parts: list[PartState]
    rules: list[RuleState]
    why_on: dict[str, list[Reason]]  # by running unit
    price_per_kwh: dict[str, float]  # by bus, where the plan has prices
    year: int  # of the project's life, as its stages name it


def explain(system: System, plan: Plan, at: str) -> Explanation:
    t, operation = step_at(system.horizon, at), Operation(system, plan)
    prices = {bus.name: plan.dispatch.get(f"{bus.name}.price_per_kwh") for bus in system.buses}
    return Explanation(
        system.horizon.times[t],
        system.horizon.step_h,
        part_states(operation, t),
        rule_states(operation, t),
        reasons(operation, t),
        {bus: float(price[t]) for bus, price in prices.items() if price is not None},
        system.start_year + int(system.horizon.age_years[t]),
    )


def step_at(horizon: Horizon, at: str) -> int:
    """The step that holds this time, which is local unless it has an offset."""
    example = f"{horizon.times[min(18, horizon.steps - 1)]:%Y-%m-%dT%H:%M}"
    try:
        written = parse_moment(at.strip())
    except ValueError:
        raise WrongUsage(
            f"--at is {at}, but must be a time, year first, such as {example}."
        ) from None
    last = horizon.times[-1]
    outside = WrongUsage(
        f"--at is {at}, but the steps of these results begin from {horizon.start:%Y-%m-%d %H:%M} "
        f"to {last:%Y-%m-%d %H:%M} ({horizon.start.tz}). Give a time among them."
    )
    if not horizon.start.year - 1 <= written.year <= last.year + 1:
        raise outside
    time = pd.Timestamp(written)
    if written.tzinfo is None:
        time = _local(time, horizon)
    if not horizon.start <= time < horizon.end:
        raise outside
    return int((time - horizon.start) // horizon.step)


def _local(time: pd.Timestamp, horizon: Horizon) -> pd.Timestamp:
    zone = horizon.start.tz
    first, second = (time.tz_localize(zone, ambiguous=a, nonexistent="NaT") for a in (True, False))
    if pd.isna(first):
        raise WrongUsage(f"The clocks of {zone} skip {time:%Y-%m-%d %H:%M}. Take an hour later.")
    if first != second:
        choices = " or ".join(t.isoformat(timespec="minutes") for t in sorted((first, second)))
        raise WrongUsage(f"The clocks of {zone} show this time twice. Write --at {choices}.")
    return first
