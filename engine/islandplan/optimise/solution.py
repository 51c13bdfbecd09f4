"""A solution of the formulation, and the plan that is read from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Label
from islandplan.model.program import Mask, Program
from islandplan.model.targets import COST_RULE, NPV_RULE
from islandplan.optimise.clock import Clock
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.system.plan import OPTIMAL_GAP, Plan, Status, relative_gap

NOISE = 1e-7  # of the solver, in its own units
_BOUND_ROUNDING = 1e-5
_TRACE = 1e-3


class NoSolution(Exception):
    """No plan obeys every rule."""


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    x: Series
    duals: Series | None  # of the steps' rows with sizes fixed, and the linking ones with them free
    bound: float  # on the objective, in the planner's units
    method: str
    notes: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        return self.model.program.value(self.x) * self.model.program.objective_scale


def in_planners_terms(model: Model) -> Callable[[float], float]:
    scale = model.program.objective_scale
    if model.system.settings.objective != "self_sufficiency":
        return lambda value: value * scale
    demand_kwh = model.figure("demand_kwh", np.zeros_like(model.program.low)) or 1.0
    return lambda value: 1 - value * scale / demand_kwh


def overlaps(model: Model, x: Series) -> dict[tuple[Label, Label], Mask]:
    """The steps in which a store or cable runs both ways."""
    at = model.program.layout.at
    found = {pair: np.minimum(x[at(pair[0])], x[at(pair[1])]) > NOISE for pair in model.unswitched}
    return {pair: steps for pair, steps in found.items() if steps.any()}


def without_spare_sizes(program: Program, x: Series) -> Series:
    """A size that costs nothing, and an epigraph variable, are cut to what that needs."""
    is_epigraph = np.array(
        [column.is_epigraph for column in program.layout.linking_columns], dtype=bool
    )
    places = np.flatnonzero(is_epigraph | (program.objective[: len(is_epigraph)] == 0))
    if not len(places):
        return x
    x, columns, sums = x.copy(), program.matrix[:, places].tocsc(), program.matrix @ x
    for index, place in [*enumerate(places)] * 2:  # twice, as one size may hold up another
        entries = slice(*columns.indptr[index : index + 2])
        rows, factors = columns.indices[entries], columns.data[entries]
        if x[place] <= program.low[place]:
            continue
        if not is_epigraph[place] and np.isin(rows, program.coupling_rows).any():
            continue
        limit = np.where(factors > 0, program.row_low[rows], program.row_high[rows])
        spare = np.min((sums[rows] - limit) / factors, initial=np.inf)
        spare = np.clip(spare, 0.0, x[place] - program.low[place])
        spare = np.floor(spare + NOISE) if program.integer[place] else spare
        x[place] -= spare
        sums[rows] -= spare * factors
    return x


def refuse_unbounded(model: Model, x: Series) -> None:
    program = model.program
    for size in model.system.sizes:
        if np.isinf(size.maximum) and size.can_grow:
            at = program.layout.at(program.layout.linking[size.component, size.quantity])
            if x[at][0] > 0.99 * program.high[at][0] > 0:
                raise InvalidInput(
                    f"The system is unbounded: {size.component} earns more than it costs, however "
                    f"much of it is built. Give max_{size.quantity} a number, or check its "
                    "capital cost and any negative price."
                )


def to_plan(
    found: Solution, clock: Clock, wanted_gap: float, objective_bound: float | None = None
) -> Plan:
    model, system = found.model, found.model.system
    x = without_spare_sizes(model.program, found.x)
    refuse_unbounded(model, x)
    objective = system.settings.objective
    value = model.figure(objective, x)
    proved = found.bound if objective_bound is None else objective_bound
    proved = proved if objective == "cost" else max(0.0, proved)
    # Only rounding is forgiven: a bound that passes the plan by more is for the audit to refuse.
    rounding = NOISE * model.program.objective_scale
    if -rounding - _BOUND_ROUNDING * abs(value) < value - proved < rounding:
        proved = value
    if objective == "self_sufficiency":
        demand_kwh = model.figure("demand_kwh", x) or 1.0
        value, proved = (max(0.0, 1 - not_local / demand_kwh) for not_local in (value, proved))
    bound = proved if np.isfinite(proved) else None
    plan = model.plan(x, _status(relative_gap(value, bound), wanted_gap, clock))
    return replace(
        plan,
        dispatch={**plan.dispatch, **_bus_prices(found)},
        lower_bound=bound if objective == "cost" else None,
        objective_value=None if objective == "cost" else value,
        objective_bound=None if objective == "cost" else bound,
        npv=_npv(model, x),
        marginal_costs=_marginal_costs(found) if objective == "cost" else {},
        method=found.method,
        cut_short=clock.cut_short,
        search_s=clock.seconds if clock.cut_short else 0.0,
        notes=found.notes,
    )


def _status(gap: float | None, wanted_gap: float, clock: Clock) -> Status:
    if clock.stop.is_set():
        return "interrupted"
    if gap is None or gap > max(wanted_gap, OPTIMAL_GAP):
        return "above_gap"
    return "optimal" if gap <= OPTIMAL_GAP else "within_gap"


def _npv(model: Model, x: Series) -> float | None:
    settings, base_cost = model.system.settings, model.question.base_cost
    if settings.objective != "self_sufficiency" or base_cost is None:
        return None
    years = np.arange(1.0, (settings.project_years or 1) + 1)
    worth = float(np.sum((1 + settings.discount_rate) ** -years))
    return worth * (base_cost - model.figure("outlay", x))


def _marginal_costs(found: Solution) -> dict[str, float]:
    program, costs = found.model.program, dict[str, float]()
    if found.duals is None:
        return costs
    for row in program.layout.linking_rows:
        if not row.target:
            continue
        at = program.layout.row_at(row)
        dual, used = abs(found.duals[at][0]), program.matrix[at] @ found.x
        spare = min(used - program.row_low[at], program.row_high[at] - used)[0]
        # An interior point leaves a trace of a dual on a limit that is not reached.
        if dual > max(10 * NOISE, _TRACE * spare):
            moved = program.layout.total(row.per, found.x) if row.per else 1.0
            cost = dual * program.objective_scale / program.row_scales[row] * moved
            costs[row.target] = costs.get(row.target, 0.0) + float(cost)
    return costs


def _bus_prices(found: Solution) -> dict[str, Series]:
    program, system = found.model.program, found.model.system
    if len(system.buses) < 2 or found.duals is None:
        return {}
    money = program.objective_scale
    if system.settings.objective != "cost" and found.model.question.objective_held_at is None:
        # The objective is not money, and the limit on cost gives the rate of exchange.
        limits = [r for r in program.layout.linking_rows if r.label in (COST_RULE, NPV_RULE)]
        rate = sum(
            abs(found.duals[program.layout.row_at(r)][0]) / program.row_scales[r] for r in limits
        )
        money = 1 / rate if rate else 0.0
    hours_a_year = system.horizon.cost_weight * system.horizon.step_h
    per_kwh = money / np.where(hours_a_year > 0, hours_a_year, np.inf)
    # Where a size just fits, the dual is any large number, but one more kWh can go unserved.
    settings = system.settings
    may_fail = settings.objective == "cost" and settings.max_unserved_share is None
    most = {bus.name: system.unserved_cost(bus) if may_fail else None for bus in system.buses}
    return {
        f"{row.owner}.price_per_kwh": 0.0
        + np.clip(
            found.duals[program.layout.row_at(row)] * per_kwh / program.row_scales[row],
            -np.inf,
            most[row.owner],
        )
        for row in program.layout.step_rows
        if row.kind == "balance"
    }
