"""One audited plan for one system, by the method asked for, and its base case."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from islandplan import stopwatch
from islandplan.analysis.audit import audit, failed_limits
from islandplan.analysis.finance import engines_remedy
from islandplan.analysis.operation import Operation
from islandplan.system import reshape
from islandplan.system.errors import (
    AuditFailed,
    Infeasible,
    Interrupted,
    NoPlan,
    SimulationStopped,
    SolverFailed,
)
from islandplan.system.island import System
from islandplan.system.plan import (
    FAILS_A_LIMIT,
    LOOK_AHEAD,
    SIMULATING_METHODS,
    Options,
    Plan,
    Progress,
)

BASE_CASE_TIME_SHARE = 0.2  # with nothing to size, it is the quicker solve
_BUILDING_TIME_SHARE = 0.7  # of a base case's time; the rest is for trying it with nothing built
_BARE_LEAST_S = 5.0  # which gets this even after the limit, as the returns depend on it
_LEAST_S = 0.01
_VIOLATIONS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Found:
    system: System  # over the project's life
    plan: Plan
    base: tuple[System, Plan] | None
    notes: tuple[str, ...]
    cut_short: bool


@dataclass(frozen=True)
class Search:
    """The options, the clock and the means to stop, which all solves of one run share."""

    options: Options
    stop: threading.Event
    on_progress: Callable[[Progress], None] | None = None
    began: float = field(default_factory=stopwatch.now)
    stage: str = ""  # goes before the solver's own name for its stage

    @property
    def seconds_left(self) -> float:
        return max(_LEAST_S, self.began + self.options.time_limit_s - stopwatch.now())

    def tell(self, stage: str, best: float | None = None, bound: float | None = None) -> None:
        if self.on_progress:
            self.on_progress(
                Progress(self.stage + stage, best, bound, stopwatch.now() - self.began)
            )

    def part(self, share: float, stage: str = "") -> Search:
        """The same search, with only this share of the time that is left."""
        limit_s = self.options.time_limit_s - self.seconds_left * (1 - share)
        options = replace(self.options, time_limit_s=limit_s)
        return replace(self, options=options, stage=self.stage + stage)

    def at_least(self, seconds: float) -> Search:
        """The same search, with this much time even if that passes the limit."""
        limit_s = max(self.options.time_limit_s, stopwatch.now() - self.began + seconds)
        return replace(self, options=replace(self.options, time_limit_s=limit_s))

    def find(
        self, weather: System, base_weather: System | None = None, *, with_returns: bool = True
    ) -> Found:
        """The plan comes before its base case, unless its objective needs that one's cost."""
        system = reshape.over_project_life(weather)
        needs_base = system.settings.objective == "self_sufficiency"
        if system.settings.project_years is None or not (with_returns or needs_base):
            plan = self._plan(system)
            return Found(system, plan, None, (), plan.cut_short)
        is_named = base_weather is not None
        base = reshape.nothing_added(system)
        if base_weather is not None:
            base = reshape.over_project_life(base_weather)
        if not is_named and _is_same(base, system):
            plan = self._plan(system)
            return Found(system, plan, (system, plan), (), plan.cut_short)
        first = None if needs_base else self.part(1 - BASE_CASE_TIME_SHARE)._plan(system)
        try:
            share = 1.0 if first else BASE_CASE_TIME_SHARE
            base, base_plan = self.part(share, "base case: ")._base_case(base)
        except (Infeasible, NoPlan, Interrupted) as failure:
            if isinstance(failure, SimulationStopped):  # its steps are not those of the plan
                failure = self.abandoned()
            what, remedy = _base_case_failure(failure, system, base, is_named=is_named)
            if first is None:
                raise type(failure)(
                    f"{what}, and the objective self_sufficiency needs its cost. {remedy}\n"
                    f"{failure}"
                ) from failure
            note = f"{what}, so there are no returns to give. {remedy}"
            if is_infeasible := isinstance(failure, Infeasible):
                note += " In it: " + " ".join(str(failure).split())
            return Found(system, first, None, (note,), first.cut_short or not is_infeasible)
        plan = first or self._plan(system, base_plan.total_cost)
        return Found(system, plan, (base, base_plan), (), plan.cut_short or base_plan.cut_short)

    def _base_case(self, base: System) -> tuple[System, Plan]:
        """One that builds, and stops at a gap, may cost more than building nothing. Try both."""
        if not any(size.can_grow for size in base.sizes):
            return base, self._plan(base)
        plan = self.part(_BUILDING_TIME_SHARE)._plan(base)
        if plan.status == "optimal" or not Operation(base, plan).investments.sum() > 0:
            return base, plan
        bare = reshape.nothing_added(
            replace(base, settings=replace(base.settings, base_case_builds=()))
        )
        bare = replace(bare, settings=base.settings, vehicles=base.vehicles)
        try:
            other = self.at_least(_BARE_LEAST_S)._plan(bare)
        except Infeasible:
            return base, plan
        if other.total_cost >= plan.total_cost:
            return base, plan
        # Only the first search has bounded the plans that build.
        bound = None if plan.lower_bound is None else min(plan.lower_bound, other.total_cost)
        other = replace(other, lower_bound=bound, status=plan.status, cut_short=plan.cut_short)
        if other.gap is not None and other.gap <= self.options.gap:
            other = replace(other, status="within_gap")
        return bare, other

    def abandoned(self) -> NoPlan | Interrupted:
        """Of a simulation of which nothing can be kept."""
        if self.stop.is_set():
            return Interrupted("Interrupted before the simulation ended. Nothing was written.")
        return NoPlan("The simulation did not end in time. Raise --time-limit.")

    def _plan(self, system: System, base_cost: float | None = None) -> Plan:
        if self.stop.is_set():
            raise Interrupted("Interrupted before there was a plan. Nothing was written.")
        options = replace(self.options, time_limit_s=self.seconds_left)
        if options.method in SIMULATING_METHODS:
            plan = self._simulated(system, options)
        else:
            from islandplan.optimise.optimise import optimise

            plan = optimise(
                system,
                options,
                base_cost=base_cost,
                on_progress=lambda at: self.tell(at.stage, at.best, at.bound),
                stop=self.stop,
            )
        if plan.objective_value is None:
            self.tell("audit", plan.total_cost, plan.lower_bound)
        else:
            self.tell("audit", plan.objective_value, plan.objective_bound)
        if violations := audit(system, plan, base_cost):
            lines = [f"  {violation}" for violation in violations[:_VIOLATIONS_SHOWN]]
            if len(violations) > len(lines):
                lines.append(f"  and {len(violations) - len(lines)} more")
            raise AuditFailed(
                f"The plan{' of the base case' if 'base case' in self.stage else ''} failed its "
                "audit, so nothing was written. The fault is islandplan's, not the package's: "
                "please report it, and try another --method.\n" + "\n".join(lines)
            )
        return plan

    def _simulated(self, system: System, options: Options) -> Plan:
        from islandplan.optimise.clock import Clock

        clock = Clock(options, self.stop, lambda at: self.tell(at.stage, at.best))
        if options.method == LOOK_AHEAD:
            self.tell("build")
            from islandplan.operate.ahead.simulation import look_ahead

            return look_ahead(system, options, clock)
        self.tell("simulate")
        from islandplan.operate.sizing.search import run_by_rule

        plan = run_by_rule(system, options, clock)
        failed = (f"{FAILS_A_LIMIT} {violation}" for violation in failed_limits(system, plan))
        return replace(plan, notes=(*plan.notes, *failed))


def _base_case_failure(
    failure: Exception, system: System, base: System, *, is_named: bool
) -> tuple[str, str]:
    """What happened, and the remedy."""
    may_build = is_named or system.settings.base_case_builds
    what = "The base case" if may_build else "The base case, with nothing added,"
    if isinstance(failure, Interrupted):
        return f"{what} was interrupted", "Solve again, and let it end."
    if isinstance(failure, SolverFailed):
        return f"{what} could not be solved", str(failure)
    if isinstance(failure, NoPlan):
        return f"{what} found no plan in its share of the time", "Raise --time-limit."
    or_else = ", or price load not served" if base.settings.unserved_cost_per_kwh is None else ""
    remedy = f"{engines_remedy(system)} Or name a scenario that can run as base_case{or_else}."
    return f"{what} is infeasible", remedy


def _is_same(base: System, system: System) -> bool:
    return base.settings == system.settings and list(base.components()) == list(system.components())
