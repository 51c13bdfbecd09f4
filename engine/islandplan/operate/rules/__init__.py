"""Load following and cycle charging: each step is settled with no knowledge of the next.

A rule is an order of preference (`merit`). Each part of the island states what it can do in the
step (`plants`, `stores`, `grid`, `security`), `step` fills that order within those limits, and
`commitment` picks the engines. See docs/simulation.md.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from islandplan.operate.refusals import check_charging_points, refuse_what_rules_cannot_do
from islandplan.operate.rules.commitment import Commitment
from islandplan.operate.rules.cost import cost_of_sizes, operating_cost
from islandplan.operate.rules.island import Island, as_built
from islandplan.operate.rules.step import Broken, Dispatch
from islandplan.system.errors import Infeasible, SimulationStopped
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.pinning import fixed_plan
from islandplan.system.plan import Options, Plan


def simulate(system: System, options: Options, is_up: Callable[[], bool] = bool) -> Plan:
    """Raises SimulationStopped once `is_up` says so."""
    refuse_what_rules_cannot_do(system, options)
    plan = fixed_plan(system)
    built = as_built(system, plan, 0)
    check_charging_points(built)
    island = _Operator(built, options)
    for run in system.horizon.runs:
        for t in range(run.start, run.stop):
            if is_up():
                raise SimulationStopped(t, _dispatch(system, plan, island))
            try:
                island.advance(t, is_first=t == run.start)
            except Broken as broken:
                raise Infeasible(
                    f"Run by {options.method}, the island fails at "
                    f"{system.horizon.times[t]:%Y-%m-%d %H:%M}: {broken}. A rule cannot prepare "
                    "for what is to come; --method auto finds out whether any plan can."
                ) from None
    dispatch = _dispatch(system, plan, island)
    cost = cost_of_sizes(system, plan) + operating_cost(built, dispatch)
    method = options.method.replace("-", " ")
    return replace(plan, dispatch=dispatch, total_cost=cost, method=method)


def _dispatch(system: System, plan: Plan, island: Island) -> dict[str, Series]:
    dispatch = island.step.columns()
    for cable in (c for c in system.interconnectors if not plan.sizes[c.name]["built"]):
        dispatch |= {f"{cable.name}.{way}_kw": system.values(0.0) for way in ("import", "export")}
        buses = next(buses for buses in system.islands if cable.bus in buses)
        for store in (
            s for s in system.rivers(buses) if s.can_charge and cable.export_renewable_only
        ):
            dispatch.setdefault(f"{store.name}.from_river_kw", system.values(0.0))
    return dispatch


class _Operator(Island):
    def __init__(self, system: System, options: Options) -> None:
        super().__init__(system, options)
        self.commitment = Commitment(self.step, self.units)
        self.engines_charge = options.method == "cycle-charging" or bool(options.set_point)

    def advance(self, t: int, *, is_first: bool) -> None:
        self.step.begin(t)
        for part in self.parts:
            if is_first:
                part.reset(t)
            part.offer(t)
        dispatch = self.commitment.cheapest()
        if self.engines_charge:
            dispatch = self._with_engines_charging(t, dispatch)
        self.step.record(t, dispatch)
        for part in self.parts:
            part.remember(t, dispatch)

    def _with_engines_charging(self, t: int, needed: Dispatch) -> Dispatch:
        """The engines that run anyway take over from the stores, and fill them."""
        running = [plant for plant in self.plants if plant.is_running_engine(needed)]
        if not running or not [b for b in self.batteries if b.take_from_engines(t, needed)]:
            return needed
        for plant in running:
            plant.run_to_charge()
        charging = self.step.settle(needed.on)
        if charging is None or charging.penalty > needed.penalty + self.step.rounding_kw:
            return needed
        return charging
