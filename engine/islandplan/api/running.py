"""From a job to a results package in memory. Nothing here touches the disk."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from islandplan.analysis.finance import engines_remedy
from islandplan.analysis.operation import Operation
from islandplan.analysis.outcome import evaluate
from islandplan.analysis.withholding import chosen_shedding
from islandplan.api.against_optimum import against_optimum
from islandplan.api.blackouts import met_by_blackouts
from islandplan.api.each_year import year_optima
from islandplan.api.job import Job
from islandplan.api.search import Found, Search
from islandplan.api.unfinished import part_done
from islandplan.results.draft import Draft, draft, valid_sources
from islandplan.results.system_json import plain
from islandplan.results.table_files import rounded_gap
from islandplan.system import reshape
from islandplan.system.errors import SimulationStopped
from islandplan.system.island import System
from islandplan.system.plan import OPTIMAL_GAP, Plan, Progress
from islandplan.system.settings import Settings

EACH_YEAR_TIME_SHARE = 0.5


def run(
    job: Job,
    *,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Draft:
    """Solve, audit and evaluate. The draft can be pickled."""
    search = Search(job.request.options, stop or threading.Event(), on_progress)
    share = 1 - EACH_YEAR_TIME_SHARE if job.request.each_year else 1.0
    share /= 1 + job.request.against_optimum
    try:
        found = search.part(share).find(job.system, job.base)
        remarks, cut = met_by_blackouts(job, search.part(share), found)
    except SimulationStopped as stopped:
        if (part := part_done(job, stopped)) is None:
            raise search.abandoned() from None
        whole_h = reshape.over_project_life(job.system).horizon.hours
        found, remarks, cut = part, {"simulated_share": part.system.horizon.hours / whole_h}, True
    extra, cut_short = {}, found.cut_short or cut
    if job.request.each_year:
        extra["year_optima"], cut = year_optima(job, search, found)
        cut_short |= cut
    on_control: list[str] = []
    if job.request.against_optimum and "simulated_share" not in remarks:
        figures, on_control, cut = against_optimum(job, search, found)
        remarks, cut_short = remarks | figures, cut_short or cut
    system, plan, scenario = found.system, found.plan, job.scenario
    if search.stop.is_set() and cut_short and not job.request.simulates:
        plan = replace(plan, status="interrupted")
    outcome = evaluate(system, plan, found.base)
    record = {
        **job.record,
        "method": plan.method,
        "cut_short": cut_short,
        "horizon": {
            "start": system.horizon.start,
            "end": system.horizon.end,
            "steps": system.horizon.steps,
            "step_h": system.horizon.step_h,
        },
        "notes": [
            *job.notes,
            *(() if system.is_new_venture and not found.base else found.notes),
            *_unfinished_notes(system, remarks),
            *_base_notes(found, job),
            *_gap_notes(plan, job),
            *_blackout_notes(system.settings, outcome.summary | remarks),
            *_shedding_notes(system, plan, remarks),
            *plan.notes,
            *on_control,
        ],
    }
    if found.base:
        base = found.base[1]
        solved = {"status": base.status, "total_cost": base.total_cost, "gap": base.gap}
        record["base_case"] = {**job.record.get("base_case", {}), **solved}
    heading = {"title": scenario.title or scenario.name, "sources": valid_sources(scenario.sources)}
    main = {name: getattr(outcome, name) for name in ("capacities", "costs", "energy", "dispatch")}
    return draft(
        system,
        plan,
        summary={
            **outcome.summary,
            **remarks,
            "synthetic": list(scenario.synthetic),
            "filled": job.record["filled"],
        },
        tables={**main, **outcome.tables, **extra},
        inputs=scenario.tables,
        settings=plain(dataclasses.asdict(system.settings)),
        heading={key: value for key, value in heading.items() if value},
        record=record,
    )


def _unfinished_notes(system: System, remarks: Mapping[str, Any]) -> list[str]:
    if "simulated_share" not in remarks:
        return []
    return [
        f"The simulation was stopped at {system.horizon.end:%Y-%m-%d}, after "
        f"{system.horizon.hours / 24:,.0f} days. Every figure is scaled up from these days alone. "
        "Raise --time-limit, and let it end."
    ]


def _gap_notes(plan: Plan, job: Job) -> list[str]:
    options = job.request.options
    if plan.status == "within_gap" and plan.cut_short:
        return [
            f"The gap is met, but the time limit of {options.time_limit_s:g} s cut the search "
            "short: another run may find another plan. Raise --time-limit."
        ]
    if plan.status != "above_gap":
        return []
    gap = plan.gap
    reached = "no gap is proved" if gap is None else f"its gap is {rounded_gap(gap) * 100:.2f} %"
    reached += f", where --gap asks for {options.gap * 100:g} %"
    if plan.cut_short:
        limit = f"the time limit of {options.time_limit_s:g} s"
        if job.system.settings.project_years is not None:
            limit += ", which it shares with its base case"
        why = (
            f"The search ended after {plan.search_s:.0f} s, as nothing more would fit into {limit}."
        )
        return [f"{why} This is the best plan so far, and {reached}. Raise --time-limit."]
    note = f"The search ended with a valid plan, but {reached}."
    if options.method == "auto" and options.solver.lower() == "highs":
        note += (
            " It ended before its time limit, because further work closed the gap too slowly. "
            "The plan may well be nearer to the best than this gap can prove."
        )
    return [note]


def _blackout_notes(settings: Settings, summary: Mapping[str, Any]) -> list[str]:
    aims = [*summary.get("met_by_blackouts", {}).get("targets", ())]
    if settings.objective == "co2" and summary["unserved_kwh"] >= 1:
        aims.append("the objective co2")
    if not aims:
        return []
    return [
        f"Leaving load unserved helps this plan to meet {' and '.join(aims)}. For the best that "
        "can be reached with all load served, add --set unserved_cost_per_kwh=null."
    ]


def _shedding_notes(system: System, plan: Plan, remarks: Mapping[str, Any]) -> list[str]:
    settings = system.settings
    if "met_by_blackouts" in remarks or settings.objective != "cost" or plan.status == "simulated":
        return []
    if (shed := chosen_shedding(Operation(system, plan))) is None:
        return []
    price = settings.unserved_cost_per_kwh or 0.0
    advice = "To forbid it, add --set unserved_cost_per_kwh=null."
    if not shed.is_all:  # forbidding it would leave no plan
        advice = f"To make it rarer, add --set unserved_cost_per_kwh={max(100 * price, 100):.10g}."
    return [
        f"The plan chooses to leave {shed.kwh:,.0f} kWh a year unserved, in {shed.hours:,.0f} h in "
        f"which plant stands idle: at {price:g} {settings.currency} for each kWh not served, it "
        f"found that cheaper than running the plant. {advice}"
    ]


def _base_notes(found: Found, job: Job) -> list[str]:
    """Whatever makes the base case dear makes the returns look good."""
    if found.base is None or found.base[1] is found.plan or found.system.is_new_venture:
        return []
    system, plan = found.base
    notes = []
    if plan.gap is None and (plan.status != "simulated" or plan.cut_short):
        notes.append(
            "No bound is proved for the base case. A cheaper one may exist, so the returns may be "
            "overstated." + " Raise --time-limit." * plan.cut_short
        )
    elif plan.gap is not None and plan.gap > max(job.request.options.gap, OPTIMAL_GAP):
        notes.append(
            f"The base case is proved only to within {rounded_gap(plan.gap) * 100:.2f} % of its "
            "least cost, so the returns may be overstated."
            + " Raise --time-limit."
            * plan.cut_short
        )
    weight = system.horizon.mean_weight * system.horizon.step_h
    kwh = sum(float(weight @ plan.dispatch[f"{r.name}.shortfall_kw"]) for r in system.reserves)
    if kwh >= 1:
        notes.append(
            f"The base case lacks {kwh:,.0f} kWh of reserve a year. The cash returns put no "
            f"value on holding it. {engines_remedy(found.system)}"
        )
    return notes
