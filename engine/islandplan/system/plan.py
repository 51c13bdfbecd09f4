"""A plan, the options that it is made with, and the progress on the way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from islandplan.system.horizon import Series

Status = Literal["optimal", "within_gap", "above_gap", "interrupted", "simulated"]
Sizes = Mapping[str, Mapping[str, float]]
OPTIMAL_GAP = 1e-6
OPTIMISING_METHODS = ("auto", "milp", "dp")
LOAD_FOLLOWING, CYCLE_CHARGING, COMBINED = "load-following", "cycle-charging", "combined"
BEST_RULE = "best-rule"  # a search over the three
RULES = (LOAD_FOLLOWING, CYCLE_CHARGING, COMBINED, BEST_RULE)
FAILS_A_LIMIT = "This design fails a limit:"  # begins a simulation's note on each
AUTO = "auto"  # of a setting that a search chooses
LOOK_AHEAD = "look-ahead"
SIMULATING_METHODS = (*RULES, LOOK_AHEAD)


@dataclass(frozen=True, kw_only=True)
class Options:
    method: str = "auto"
    gap: float = 0.02
    time_limit_s: float = 300.0
    solver: str = "highs"
    threads: int | None = None  # None: all cores
    dp_states: str = "all"  # or "priority"
    dp_rank_at: float = 1.0  # the loading at which a priority list ranks the units
    set_point: float | str | None = None  # state of charge up to which engines charge, or AUTO
    switch_at: float | None = None  # of `combined`; None is 0.5, or the best under `best-rule`
    effort: float = 1.0  # a search under a rule tries this many times the usual number of designs
    search_seed: int = 0
    against_optimum: bool = False  # also bound what any controller could save
    storage_cost_per_kwh: float | None = None  # of an empty store; it falls to 0 when full
    off_peak_threshold: bool = False  # no discharge while the load is off-peak
    forecast: str = "persistence"  # or "perfect"
    look_ahead_h: float = 24.0
    replan_h: float = 6.0

    @property
    def rule(self) -> Rule:
        """With the settings that are given, and none that a search is to choose."""
        switch_at = 0.5 if self.switch_at is None else self.switch_at
        set_point = None if isinstance(self.set_point, str) else self.set_point
        return Rule(self.method, set_point, switch_at if self.method == COMBINED else None)

    @property
    def may_have_set_point(self) -> bool:
        return self.set_point is not None or self.method == BEST_RULE

    @property
    def may_combine(self) -> bool:
        return self.method in (COMBINED, BEST_RULE)


@dataclass(frozen=True)
class Rule:
    """How a controller runs the island."""

    name: str
    set_point: float | None = None
    switch_at: float | None = None


@dataclass(frozen=True)
class Progress:
    stage: str
    best: float | None  # in terms of the objective
    bound: float | None
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """What to build and how to run it. The figures are the solver's claim, for the audit."""

    sizes: Sizes  # what stands in the last year, by component and quantity, for all `System.sizes`
    # A plan in stages says when: by component, quantity and project year, and closures by row.
    additions: tuple[tuple[str, str, int, float], ...] | None = None
    closures: tuple[tuple[str, int], ...] = ()
    dispatch: Mapping[str, Series]  # by `<name>.<quantity>`
    status: Status
    total_cost: float
    lower_bound: float | None = None
    objective_value: float | None = None  # for an objective other than cost
    objective_bound: float | None = None
    npv: float | None = None  # as the optimiser holds it, where NPV ≥ 0 is a rule
    marginal_costs: Mapping[str, float] = field(default_factory=dict)  # by binding target
    method: str = ""  # how it was found, in a few words
    cut_short: bool = False  # by the time limit or Ctrl-C
    search_s: float = 0.0  # until it was cut short; other plans are the same in every run
    notes: tuple[str, ...] = ()  # caveats for the planner
    # Of a search under a rule: what it found, and a record of each design, the best first.
    search: Mapping[str, Any] | None = None
    designs: tuple[Mapping[str, Any], ...] = ()

    @property
    def gap(self) -> float | None:
        if self.objective_value is not None:
            return relative_gap(self.objective_value, self.objective_bound)
        return relative_gap(self.total_cost, self.lower_bound)


def relative_gap(value: float, bound: float | None) -> float | None:
    if bound is None:
        return None
    distance = abs(value - bound)
    return 0.0 if distance < 1e-7 else distance / max(abs(value), 1e-7)
