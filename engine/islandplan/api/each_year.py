"""Each weather year's own optimum, beside the one that all years share."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import pandas as pd

from islandplan.api.job import Job
from islandplan.api.search import Found, Search
from islandplan.system import reshape
from islandplan.system.errors import Infeasible, Interrupted, NoPlan

COMMON = "all"


def year_optima(job: Job, search: Search, common: Found) -> tuple[pd.DataFrame, bool]:
    """The table, and whether any year was cut short."""
    years = job.system.horizon.years
    workers = min(len(years), search.options.threads or os.cpu_count() or 1)
    alone = replace(search, options=replace(search.options, threads=1), on_progress=None)

    def solve(index: int) -> tuple[dict[str, Any], bool]:
        rounds_left = -(-(len(years) - index) // workers)
        system = reshape.one_year(job.system, years[index])
        base = job.base and reshape.one_year(job.base, job.base.horizon.years[index])
        try:
            found = alone.part(1 / rounds_left).find(system, base, with_returns=False)
        except Infeasible:
            return {"status": "infeasible"}, False
        except (NoPlan, Interrupted):
            return {"status": "no_plan"}, True
        return _row(found), found.cut_short

    rows, cut_short = [{"year": COMMON, **_row(common)}], False
    search.tell(f"each year alone: 0 of {len(years)}")
    with ThreadPoolExecutor(workers) as pool:
        for year, (row, cut) in zip(years, pool.map(solve, range(len(years))), strict=True):
            rows.append({"year": str(year.label), **row})
            cut_short |= cut
            search.tell(f"each year alone: {len(rows) - 1} of {len(years)}")
    return pd.DataFrame(rows), cut_short


def _row(found: Found) -> dict[str, Any]:
    plan = found.plan
    row = {"status": plan.status, "total_cost": plan.total_cost, "gap": plan.gap}
    if plan.objective_value is not None:
        row["objective_value"] = plan.objective_value
    return row | {
        f"{size.component}.{size.quantity}": plan.sizes[size.component][size.quantity]
        for size in found.system.sizes
        if size.can_grow
    }
