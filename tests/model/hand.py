"""Solve a small case exactly, audit it, and give its figures as one would work them by hand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islandplan.analysis.audit import audit
from islandplan.analysis.outcome import evaluate
from islandplan.optimise.optimise import optimise
from islandplan.system.island import System
from islandplan.system.plan import Options, Plan
from islandplan.system.reshape import nothing_added
from tests.islands import island
from tests.model.pieces import near

EXACT = Options(method="milp", gap=0.0, threads=1)


@dataclass(frozen=True)
class Solved:
    system: System
    plan: Plan
    base: tuple[System, Plan] | None

    @cached_property
    def outcome(self):
        return evaluate(self.system, self.plan, self.base)

    def __getitem__(self, column):
        columns = self.plan.dispatch if column in self.plan.dispatch else self.outcome.dispatch
        return columns[column].tolist()

    @property
    def summary(self):
        return self.outcome.summary

    @property
    def cost(self):
        """All cost over the horizon, not scaled to a year."""
        return self.over_horizon(self.plan.total_cost)

    def over_horizon(self, per_year):
        return per_year * self.system.horizon.year_count

    def size(self, name, quantity="capacity_kw"):
        return self.summary["capacities"][name][quantity]


def solve(system, base=None):
    if base is None and system.settings.project_years:
        base = nothing_added(system)
    base_plan = optimise(base, EXACT) if base else None
    base_cost = base_plan.total_cost if base_plan else None
    plan = optimise(system, EXACT, base_cost=base_cost)
    assert [str(violation) for violation in audit(system, plan, base_cost)] == []
    assert plan.status == "optimal"
    case = Solved(system, plan, (base, base_plan) if base else None)
    for reserve in system.reserves:  # the formulation counts every offer that the audit does
        short, spare = (case[f"{reserve.name}.{q}_kw"] for q in ("shortfall", "surplus"))
        assert np.minimum(short, spare).max() == near(0)
    return case


def solved(load_kw, *components, sun=None, series=None, **settings):
    series = {**(series or {}), **({} if sun is None else {"sun": sun})}
    return solve(island(load_kw, *components, series=series, **{"discount_rate": 0.0, **settings}))
