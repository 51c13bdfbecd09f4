"""One audited plan for one system, by the method asked for, and its base case."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace

from islandplan.analysis.audit import audit
from islandplan.analysis.finance import engines_remedy
from islandplan.system import reshape
from islandplan.system.errors import AuditFailed, Infeasible, Interrupted, NoPlan
from islandplan.system.island import System
from islandplan.system.plan import LOOK_AHEAD, SIMULATING_METHODS, Options, Plan, Progress, Sizes

BASE_CASE_TIME_SHARE = 1 / 3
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
    began: float = field(default_factory=time.monotonic)
    stage: str = ""  # goes before the solver's own name for its stage

    @property
    def seconds_left(self) -> float:
        return max(_LEAST_S, self.began + self.options.time_limit_s - time.monotonic())

    def tell(self, stage: str, best: float | None = None, bound: float | None = None) -> None:
        if self.on_progress:
            self.on_progress(
                Progress(self.stage + stage, best, bound, time.monotonic() - self.began)
            )

    def part(self, share: float, stage: str = "") -> Search:
        """The same search, with only this share of the time that is left."""
        limit_s = self.options.time_limit_s - self.seconds_left * (1 - share)
        options = replace(self.options, time_limit_s=limit_s)
        return replace(self, options=options, stage=self.stage + stage)

    def find(
        self,
        weather: System,
        base_weather: System | None = None,
        start_sizes: Sizes | None = None,
        *,
        with_returns: bool = True,
    ) -> Found:
        system = reshape.over_project_life(weather)
        needs_base = system.settings.objective == "self_sufficiency"
        if system.settings.project_years is None or not (with_returns or needs_base):
            plan = self._plan(system, start_sizes=start_sizes)
            return Found(system, plan, None, (), plan.cut_short)
        if base_weather is not None:
            base_system = reshape.over_project_life(base_weather)
        else:
            base_system = reshape.nothing_added(system)
            if _is_same(base_system, system):
                plan = self._plan(system)
                return Found(system, plan, (system, plan), (), plan.cut_short)
        try:
            base_plan = self.part(BASE_CASE_TIME_SHARE, "base case: ")._plan(base_system)
        except (Infeasible, NoPlan) as failure:
            out_of_time = isinstance(failure, NoPlan)
            what = "The base case" if base_weather else "The base case, with nothing added,"
            what += " found no plan in its share of the time" if out_of_time else " is infeasible"
            remedy = (
                "Raise --time-limit." if out_of_time else _base_case_remedy(system, base_system)
            )
            if needs_base:
                raise type(failure)(
                    f"{what}, and the objective self_sufficiency needs its cost. {remedy}\n"
                    f"{failure}"
                ) from failure
            plan = self._plan(system, start_sizes=start_sizes)
            note = f"{what}, so there are no returns to give. {remedy}"
            if not out_of_time:
                note += " In it: " + " ".join(str(failure).split())
            return Found(system, plan, None, (note,), plan.cut_short or out_of_time)
        plan = self._plan(system, base_plan.total_cost, start_sizes)
        cut_short = plan.cut_short or base_plan.cut_short
        return Found(system, plan, (base_system, base_plan), (), cut_short)

    def _plan(
        self, system: System, base_cost: float | None = None, start_sizes: Sizes | None = None
    ) -> Plan:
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
                start_sizes=start_sizes,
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
        """A simulation has no plan until its last step, so a stop or the limit abandons it."""
        if options.method == LOOK_AHEAD:
            return self._looking_ahead(system, options)
        from islandplan.operate.rules import simulate

        self.tell("simulate")
        running = in_background(lambda: simulate(system, options))
        deadline = time.monotonic() + options.time_limit_s
        while not wait([running], timeout=0.05).done:
            if self.stop.is_set() or time.monotonic() > deadline:
                raise self._abandoned()
        return running.result()

    def _looking_ahead(self, system: System, options: Options) -> Plan:
        self.tell("build")
        from islandplan.operate.ahead.simulation import look_ahead
        from islandplan.optimise.clock import Clock, OutOfTime

        try:
            return look_ahead(
                system, options, Clock(options, self.stop, lambda at: self.tell(at.stage))
            )
        except OutOfTime:
            raise self._abandoned() from None

    def _abandoned(self) -> Exception:
        if self.stop.is_set():
            return Interrupted("Interrupted before the simulation ended. Nothing was written.")
        return NoPlan("The simulation did not end in time. Raise --time-limit.")


def in_background(work: Callable[[], Plan]) -> Future[Plan]:
    """Unlike an executor's thread, this one does not keep the process from ending."""
    future: Future[Plan] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as failure:
            future.set_exception(failure)

    threading.Thread(target=run, daemon=True).start()
    return future


def _base_case_remedy(system: System, base: System) -> str:
    is_priced = base.settings.unserved_cost_per_kwh is not None
    or_else = "" if is_priced else ", or price load not served"
    return f"{engines_remedy(system)} Or name a scenario that can run as base_case{or_else}."


def _is_same(base: System, system: System) -> bool:
    return base.settings == system.settings and list(base.components()) == list(system.components())
