"""What is kept of a simulation that the time limit or Ctrl-C ended: the whole days that it did."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.analysis.audit import audit
from islandplan.analysis.costs import ledger
from islandplan.analysis.operation import Operation
from islandplan.api.job import Job
from islandplan.api.search import Found
from islandplan.system import reshape
from islandplan.system.errors import SimulationStopped
from islandplan.system.island import System
from islandplan.system.pinning import fixed_plan


def part_done(job: Job, stopped: SimulationStopped) -> Found | None:
    """None unless there is a whole day, and the audit passes the part as a run of its own."""
    whole = reshape.over_project_life(job.system)
    day = whole.horizon.day
    steps = int(np.searchsorted(day, day[stopped.steps]))
    if not steps:
        return None
    system = _first_steps(whole, steps)
    dispatch = {name: values[: system.horizon.steps] for name, values in stopped.dispatch.items()}
    method = job.request.method.replace("-", " ")
    plan = replace(fixed_plan(system), dispatch=dispatch, method=method, cut_short=True)
    plan = replace(plan, total_cost=ledger(Operation(system, plan)).total)
    return None if audit(system, plan) else Found(system, plan, None, (), True)


def _first_steps(whole: System, steps: int) -> System:
    """Years of a life, and weighted ones, count only whole, unless the first is not done."""
    horizon, settings = whole.horizon, whole.settings
    kept = None
    years = [year for year in horizon.years if year.steps.stop <= steps]
    weights = {year.label: (horizon.year_weights or {}).get(year.label, 0.0) for year in years}
    if years and horizon.life_rate is not None:
        steps, settings = years[-1].steps.stop, replace(settings, project_years=len(years))
    elif total := sum(weights.values()):
        kept = {label: weight / total for label, weight in weights.items()}
        steps, settings = years[-1].steps.stop, replace(settings, year_weights=kept)
    else:
        if horizon.life_rate is not None or horizon.year_weights:
            steps = min(steps, horizon.years[0].steps.stop)
        settings = replace(settings, project_years=None, year_weights=None)
        horizon = replace(horizon, life_rate=None)
    return replace(
        whole,
        settings=settings,
        horizon=replace(horizon, steps=steps, year_weights=kept),
        series={name: values[:steps] for name, values in whole.series.items()},
    )
