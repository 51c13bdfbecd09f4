"""Recheck a plan against every equation of docs/model.md, with no code of the formulation."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from islandplan.analysis.audit import (
    buses,
    cables,
    claims,
    completeness,
    consumers,
    generators,
    lines,
    security,
    sizes,
    stores,
    targets,
)
from islandplan.analysis.audit.inspection import Inspection, Violation
from islandplan.analysis.operation import Operation
from islandplan.system.island import System
from islandplan.system.plan import Plan

__all__ = ["Violation", "audit", "audit_sizes", "failed_limits"]


def audit(system: System, plan: Plan, base_cost: float | None = None) -> list[Violation]:
    """All that is wrong with a plan. With the base case's `total_cost`, its NPV is checked too."""
    if unreadable := list(completeness.check(system, plan)):
        return unreadable
    inspection = Inspection(Operation(system, plan))
    for rules in (sizes, buses, generators, stores, cables, lines, consumers, security):
        rules.check(inspection)
    if plan.status != "simulated" or (
        plan.search and plan.search["sizes"]
    ):  # a run of given sizes may fail its limits
        targets.check(inspection)
    claims.check(inspection, base_cost)
    return inspection.violations


def failed_limits(system: System, plan: Plan) -> list[Violation]:
    """The yearly limits, targets and budget that a simulation does not keep."""
    inspection = Inspection(Operation(system, plan))
    targets.check(inspection)
    return inspection.violations


def audit_sizes(system: System, plan: Plan) -> list[Violation]:
    """What is wrong with a plan's sizes, however it is run."""
    idle = replace(plan, dispatch=defaultdict(lambda: system.values(0.0)))
    inspection = Inspection(Operation(system, idle))
    sizes.check(inspection)
    targets.budget(inspection)
    return inspection.violations
