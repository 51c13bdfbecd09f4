"""What the modules of the formulation share: sizes, and the sums that each adds its part to."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islandplan.model.formulation import Amount, Expression, Formulation, Label, Row, Steps, Term
from islandplan.model.roles import Role
from islandplan.system import stages
from islandplan.system.component import Component, Connected
from islandplan.system.grid import Reserve
from islandplan.system.horizon import Series, Year
from islandplan.system.island import System

# Among plans of equal cost, surplus is curtailed, else dumped, and last of all lost in a store.
TIE_BREAK_DUMP = 1e-5
TIE_BREAK_ROUND_TRIP = 1e-4
# A binary needs a finite rating to turn off; one without a ceiling gets this many peaks.
_SWITCHED_PEAKS = 20.0
_FAIR_UNIT = 8.0  # a unit of power may be this factor from the mean load
_ROUNDING = 5e-7  # of the typical load: half of what the audit allows


@dataclass(frozen=True)
class Unit:
    """The binaries of an engine: `on`, then one for each bend of a curve that is not convex."""

    binaries: tuple[Label, ...]
    pieces: tuple[Label, ...]


class Builder(Formulation):
    def __init__(
        self,
        system: System,
        typical_kw: float | None,
        *,
        one_way_binaries: bool,
        is_simulated: bool,
        is_ruled: bool,
    ) -> None:
        super().__init__(system.horizon)
        self.system, self.settings, self.step_h = system, system.settings, system.horizon.step_h
        self.one_way_binaries, self.is_simulated = one_way_binaries, is_simulated
        self.is_ruled = is_ruled
        usual_kw, self.peak_kw = _orders_of_magnitude(system, is_simulated)
        self.typical_kw = typical_kw or usual_kw
        self.sizes: dict[Label, Expression] = {}  # what stands in each step
        # By project year: what stands of that age, what is added, and 1 where a row is closed.
        self.vintages: dict[Label, dict[int, Expression]] = {}
        self.additions: dict[Label, dict[int, Expression]] = {}
        self.closures: dict[str, dict[int, Expression]] = {}
        self.dispatch: dict[Label, Expression] = {}
        self.units: dict[str, Unit] = {}
        self.unswitched: list[tuple[Label, Label]] = []  # flows that must not run together
        self.offers: dict[str, Callable[[Reserve], Expression]] = {}
        self.yearly_costs: list[Expression] = []
        self.investments: dict[int, list[Expression]] = defaultdict(list)
        self._sums: dict[tuple[str, str], list[Expression]] = defaultdict(list)
        self.waste_cost_per_kwh: Series = np.zeros(system.horizon.steps)
        for plant in system.generators:
            if plant.curtailment_cost_per_kwh:
                cost = plant.curtailment_cost_per_kwh * (system.availability(plant) > 0)
                self.waste_cost_per_kwh = np.maximum(self.waste_cost_per_kwh, cost)

    def add(self, amount: str, expression: Expression, at: str = "") -> None:
        """Add to a named sum of each step, such as the supply at a bus or the cost per hour."""
        self._sums[amount, at].append(expression)

    def sum_of(self, amount: str, places: Iterable[str] | None = None) -> Expression:
        wanted = None if places is None else set(places)
        return self.sum(
            part
            for (name, at), parts in self._sums.items()
            if name == amount and (wanted is None or at in wanted)
            for part in parts
        )

    def pay(self, price: Amount, per_hour: Expression) -> None:
        self.add("cost_per_h", self.times(price, per_hour))

    def waste(self, lost_kw: Expression) -> None:
        """While curtailment has a price, so has every other way to be rid of energy."""
        self.add("waste_per_h", self.times(self.waste_cost_per_kwh, lost_kw))

    def billed_per_h(self) -> Expression:
        """What running the island costs, without the price of `waste`."""
        co2_per_h = self.settings.co2_price_per_kg * self.sum_of("co2_kg_per_h")
        return self.sum_of("cost_per_h") + self.sum_of("bought_per_h") + co2_per_h

    def positive_part(self, label: Label, amount: Expression) -> Expression:
        """max(0, amount). Only a rule can have it, as it is worked out and not optimised."""
        return self.variable(label, self.typical_kw, follows=amount)

    def mean_year(self, per_hour: Expression) -> Expression:
        return self.total(self.horizon.mean_weight * self.step_h, per_hour)

    def in_year(self, year: Year, per_hour: Expression) -> Expression:
        """What it adds up to in one year of the horizon, scaled to a whole one."""
        weights = np.zeros(self.horizon.steps)
        weights[year.steps] = self.step_h / year.length
        return self.total(weights, per_hour)

    def levelised(self, money_per_hour: Expression) -> Expression:
        return self.total(self.horizon.cost_weight * self.step_h, money_per_hour)

    def power(
        self, owner: Component, quantity: str, high: Amount = math.inf, **traits: Any
    ) -> Expression:
        """A flow in kW that the results show."""
        label = (owner.name, quantity)
        self.dispatch[label] = self.variable(label, self.typical_kw, 0.0, high, **traits)
        return self.dispatch[label]

    def size(self, owner: Component, quantity: str) -> Expression:
        return self.sizes[owner.name, quantity]

    def aged(self, owner: Component, quantity: str, share: Callable[[int], Amount]) -> Expression:
        """A size of which each vintage counts by a share that goes by the year it was built."""
        vintages = self.vintages[owner.name, quantity]
        return self.sum(self.times(share(year), stands) for year, stands in vintages.items())

    def changes_size(self, owner: Component, quantity: str) -> bool:
        return stages.changes_size(self.system, owner.size_of(quantity))

    def in_years(self, years: range) -> Steps:
        """The steps of these project years."""
        return (self.horizon.age_years >= years.start) & (self.horizon.age_years < years.stop)

    def in_step(self, step: int, sizes: Expression) -> Expression:
        return self._refactored(sizes, lambda factors: float(factors[step]))

    def rolled(self, steps: int, sizes: Expression) -> Expression:
        """What stands this many steps before; the last step comes before the first."""
        return self._refactored(sizes, lambda factors: np.roll(factors, steps))

    def over_life(self, sizes: Expression) -> Expression:
        """The mean of what stands, with the years weighed as their costs are."""
        firsts = [year.steps.start for year in self.horizon.years]
        weights = self.horizon.cost_weight[firsts]
        return self._refactored(sizes, lambda factors: float(factors[firsts] @ weights))

    def _refactored(self, sizes: Expression, change: Callable[[Series], Amount]) -> Expression:
        return self._placeholder(
            replace(term, factor=change(term.factor))
            if isinstance(term.factor, np.ndarray)
            else term
            for term in self.terms(sizes)
        )

    def require_once(self, label: Label, constraint: Any, unit: str, **marginal: Any) -> None:
        """Sizes that are given may miss a rule by the rounding of the plan that they came from."""
        terms = self._expand(constraint)
        is_rounding = (
            not t.column and np.abs(t.factor).max() < _ROUNDING * self.typical_kw for t in terms
        )
        if not (terms and all(is_rounding)):
            super().require_once(label, constraint, unit, **marginal)

    def require_standing(
        self, label: Label, constraint: Any, unit: str, *, target: str | None = None
    ) -> None:
        """A rule on sizes, once for each stage in which it differs from the one before."""
        terms, before = self._expand(constraint), None
        if not any(np.ndim(term.factor) for term in terms):
            self.require_once(label, constraint, unit, target=target)
            return
        for years in stages.stretches(self.system, *self.system.sizes):
            year = self.horizon.years[years.start]
            factors = [
                np.broadcast_to(t.factor, self.horizon.steps)[year.steps.start] for t in terms
            ]
            if factors != before:
                then = tuple(
                    Term(t.column, float(f)) for t, f in zip(terms, factors, strict=True) if f
                )
                dated = (label[0], f"{label[1]} in {year.label}")
                self.linking_rows.append(
                    Row(dated, then, int(constraint.sense), unit, target=target)
                )
            before = factors

    def cap_year(
        self,
        label: Label,
        year: Year,
        excess_per_hour: Expression,
        unit: str,
        *,
        target: str,
        per: Expression | None = None,
    ) -> None:
        """Over one year it adds up to 0 or less. All years share the factors, to spare memory."""
        within = np.zeros(self.horizon.steps, dtype=bool)
        within[year.steps] = True
        terms = tuple(
            term
            if term.column and term.column.each_step
            else replace(term, factor=float(np.sum(term.factor * within)))
            for term in self.terms(self.step_h / year.length * excess_per_hour)
        )
        moved = None if per is None else self.terms(self.in_year(year, per))
        self.linking_rows.append(Row(label, terms, -1, unit, when=within, target=target, per=moved))

    def most_kw(self, owner: Component, quantity: str, kw_each: float = 1.0) -> float:
        size = owner.size_of(quantity)
        if size.maximum * kw_each <= 1000 * self.peak_kw:
            return size.maximum * kw_each
        return max(size.existing * kw_each, _SWITCHED_PEAKS * self.peak_kw)

    def offer(
        self, provider: Connected, reserve: Reserve, least_kw: float = 0.0, **limits: Expression
    ) -> Expression:
        """An offer of reserve that is the least of several limits."""
        quantity = f"offer to {reserve.name}"
        offer_kw = self.variable(
            (provider.name, quantity), self.typical_kw, least_kw, role=Role.OFFER
        )
        for rule, limit in limits.items():
            self.require((provider.name, f"{rule} behind its {quantity}"), offer_kw <= limit)
        return offer_kw

    def one_way(
        self, owner: Component, flows: tuple[str, str], most_kw: tuple[float, float], now: bool
    ) -> None:
        """Never both flows in one step. It seldom pays, so the binary is added only on demand."""
        inward, outward = ((owner.name, flow) for flow in flows)
        if not (now or self.one_way_binaries):
            self.unswitched.append((inward, outward))
            return
        way = self.binary((owner.name, "direction"))
        self.require((owner.name, "one way in"), self.dispatch[inward] <= most_kw[0] * way)
        self.require((owner.name, "one way out"), self.dispatch[outward] <= most_kw[1] * (1 - way))

    def reported(self, expressions: dict[Label, Expression]) -> dict[Label, tuple[Term, ...]]:
        return {label: self.terms(expression) for label, expression in expressions.items()}


def _orders_of_magnitude(system: System, is_simulated: bool) -> tuple[float, float]:
    demand_kw = system.bus_load_kw() + sum(map(system.fixed_charging_kw, system.vehicles))
    for plant in system.desalination:
        demand_kw = demand_kw + system.values(plant.demand_profile) * plant.kwh_per_m3
    for chain in system.hydrogen:
        demand_kw = demand_kw + system.values(chain.demand_profile) * 50.0
    export_kw = sum(cable.export_kw for cable in system.interconnectors)
    typical_kw = float(demand_kw.mean()) or export_kw or 1.0
    if is_simulated and 1 / _FAIR_UNIT < demand_kw[0] / typical_kw < _FAIR_UNIT:
        typical_kw = float(demand_kw[0])  # even rounding must not rest on what is yet to come
    existing_kw = sum(plant.capacity_kw for plant in system.generators)
    return typical_kw, max(float(demand_kw.max()) + export_kw, existing_kw, typical_kw)
