"""While load not served has a price, it can buy any target: what it takes to do without that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from islandplan.analysis.operation import Operation
from islandplan.analysis.withholding import withholding
from islandplan.api.job import Job
from islandplan.api.search import Found, Search
from islandplan.system.errors import Infeasible, Interrupted, NoPlan

_VERDICT_LEAST_S = 60.0
_ROOM = 1.001  # on the load that cannot be served, for the solver's tolerances


def met_by_blackouts(job: Job, search: Search, found: Found) -> tuple[dict[str, Any], bool]:
    """The figures for the summary, if a target rests on blackouts, and whether time ran out."""
    held_back = withholding(Operation(found.system, found.plan))
    if held_back is None or job.request.simulates:  # a rule withholds nothing
        return {}, False
    settings = job.system.settings
    if share := held_back.unavoidable_share:
        serving = replace(settings, max_unserved_share=_ROOM * share)
    else:
        serving = replace(settings, unserved_cost_per_kwh=None, max_unserved_share=None)
    figures: dict[str, Any] = {
        "targets": list(held_back.targets),
        "withheld_kwh": held_back.withheld_kwh,
        "can_be_served": None,
        "served_total_cost": None,
        "served_gap": None,
        "best": {},
    }
    is_dated = any(isinstance(getattr(settings, name), Mapping) for name in held_back.targets)
    is_refusable = is_dated and settings.max_unserved_share is None
    if is_refusable:  # whether there is a plan at all must not depend on the time limit
        search = search.at_least(_VERDICT_LEAST_S)
    try:
        served = search.part(1.0, "with the load served: ").find(
            replace(job.system, settings=serving), job.base, with_returns=False
        )
    except Infeasible as refusal:
        if is_refusable and (refusal.reachable or not refusal.is_explained):
            reasons = str(refusal).partition("\n")[2] or f"  {refusal}"
            raise Infeasible(
                "The targets can be met only by leaving load unserved. With it served:\n"
                f"{reasons}\nTo see such a plan, allow its blackouts with max_unserved_share.",
                refusal.reachable,
            ) from None
        figures |= {"can_be_served": False, "best": dict(refusal.reachable)}
    except (NoPlan, Interrupted):
        return {"met_by_blackouts": figures}, True
    else:
        cost, gap = served.plan.total_cost, served.plan.gap
        figures |= {"can_be_served": True, "served_total_cost": cost, "served_gap": gap}
        return {"met_by_blackouts": figures}, served.cut_short
    return {"met_by_blackouts": figures}, False
