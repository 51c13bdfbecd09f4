"""`--against-optimum`: the most that any controller could save, by the optimiser's bound."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from islandplan.api.job import Job
from islandplan.api.search import Found, Search
from islandplan.system.errors import Infeasible, Interrupted, NoPlan

_LACKING = "There is no figure for a smarter controller"


def against_optimum(
    job: Job, search: Search, found: Found
) -> tuple[dict[str, Any], list[str], bool]:
    """The figures for the summary, notes, and whether time ran out."""
    optimiser = replace(search, options=replace(search.options, method="auto"))
    try:
        best = optimiser.part(1.0, "optimum: ").find(job.system, with_returns=False).plan
    except Infeasible:
        return {}, [f"{_LACKING}: no plan keeps every limit and refills its stores."], False
    except (NoPlan, Interrupted):
        best = None
    if best is None or best.lower_bound is None:
        return {}, [f"{_LACKING}: no bound was proved in time. Raise --time-limit."], True
    cost = found.plan.total_cost
    most_saving = max(0.0, cost - best.lower_bound)
    figures = {
        "total_cost": best.total_cost,
        "lower_bound": best.lower_bound,
        "gap": best.gap,
        "most_saving": most_saving,
        "most_saving_share": most_saving / abs(cost) if cost else 0.0,
        "sizes_are_free": any(size.can_grow for size in found.system.sizes),
    }
    notes = []
    if cost < best.lower_bound:
        notes.append(
            "This run costs less than the optimiser's bound, because it fails a limit or uses up "
            "the charge that its stores began with. The optimiser may do neither."
        )
    return {"against_optimum": figures}, notes, best.cut_short
