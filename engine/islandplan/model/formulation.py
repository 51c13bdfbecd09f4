"""One generic step of the horizon, written in PuLP.

Each rule is stated once. What differs between steps (a series, the step before, a sum over the
horizon) enters as a placeholder variable, which `stamping` expands for all steps at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np
import pulp
from numpy.typing import NDArray

from islandplan.model.roles import PENALTIES, Role, Rule
from islandplan.system.horizon import Horizon, Series

Expression = Any  # a number, or a PuLP variable or expression: its classes differ by version
Amount = float | NDArray[Any]  # one number, or one for each step
Steps = NDArray[np.bool_]
Label = tuple[str, str]  # the component or setting, and the quantity or rule
# Rows of kind "own" concern one component. The others are shared by all that serves a bus.
RowKind = Literal["own", "level", "balance", "shared"]


@dataclass(frozen=True, eq=False)
class Column:
    label: Label
    low: Amount
    high: Amount
    scale: float  # the solver's 1 is this much
    each_step: bool
    integer: bool = False
    role: Role = Role.FLOW
    size: str | None = None  # the quantity, such as energy_kwh, of which it holds the additions
    tie_break: float = 0.0  # decides among plans of equal cost
    follows: tuple[Term, ...] | None = None  # it is max(0, this), once on/off is known

    @property
    def owner(self) -> str:
        return self.label[0]

    @property
    def is_level(self) -> bool:
        return self.role is Role.LEVEL

    @property
    def is_penalty(self) -> bool:
        return self.role in PENALTIES

    @property
    def is_epigraph(self) -> bool:
        return self.role is Role.EPIGRAPH


@dataclass(frozen=True, eq=False)
class Term:
    column: Column | None  # None for a constant
    factor: Amount
    lag: int = 0
    wraps: bool = False  # before a run's first step comes its last; otherwise nothing


@dataclass(frozen=True, eq=False)
class Row:
    label: Label
    terms: tuple[Term, ...]
    sense: int  # the terms add up to ≤ 0 (-1), = 0 (0) or ≥ 0 (1)
    unit: str
    kind: RowKind = "own"
    when: Steps | None = None  # the steps in which it holds, or that a linking row adds up
    target: str | None = None  # the input whose marginal cost this row gives
    per: tuple[Term, ...] | None = None  # what one unit of that input moves the row by
    role: Rule = Rule.LIMIT

    @property
    def owner(self) -> str:
        return self.label[0]

    @property
    def is_ramp(self) -> bool:
        return self.role is Rule.RAMP


class Formulation:
    def __init__(self, horizon: Horizon) -> None:
        self.horizon = horizon
        self.columns: list[Column] = []
        self.step_rows: list[Row] = []
        self.linking_rows: list[Row] = []
        self._problem = pulp.LpProblem("step")
        self._meanings: dict[str, tuple[Term, ...]] = {}
        self._series = WeakValueDictionary[float, NDArray[Any]]()
        self._one = self._placeholder([Term(None, 1.0)])
        self.first_step, self.last_step = np.zeros((2, horizon.steps), dtype=bool)
        self.steps_into_run = np.zeros(horizon.steps, dtype=int)
        for run in horizon.runs:
            self.first_step[run.start] = self.last_step[run.stop - 1] = True
            self.steps_into_run[run] = np.arange(run.stop - run.start)

    def variable(
        self,
        label: Label,
        scale: float,
        low: Amount = 0.0,
        high: Amount = math.inf,
        *,
        each_step: bool = True,
        follows: Expression | None = None,
        **traits: Any,
    ) -> Expression:
        followed = None if follows is None else self.terms(follows)
        column = Column(label, low, high, scale, each_step, follows=followed, **traits)
        self.columns.append(column)
        return self.expression(column)

    def expression(self, column: Column) -> Expression:
        return self._placeholder([Term(column, 1.0)])

    def binary(self, label: Label, role: Role = Role.MODE, high: Amount = 1.0) -> Expression:
        return self.variable(label, 1.0, 0.0, high, integer=True, role=role)

    def sum(self, parts: Iterable[Expression]) -> Expression:
        return pulp.lpSum([0.0 * self._one, *parts])

    def times(self, factor: Amount | Steps, expression: Expression = 1.0) -> Expression:
        """The expression, multiplied by another number in each step."""
        values = np.asarray(factor, dtype=float)
        if values.min() == values.max():
            return float(values.flat[0]) * self.sum([expression])
        return self._placeholder(
            replace(term, factor=term.factor * values) for term in self.terms(expression)
        )

    def earlier(self, expression: Expression, lag: int = 1, *, wraps: bool = False) -> Expression:
        """Its value `lag` steps before. Its factors must be the same in all steps."""
        return self._placeholder(
            replace(term, lag=lag, wraps=wraps) for term in self.terms(expression)
        )

    def recent(self, expression: Expression, lags: range) -> Expression:
        longest_run = int(self.steps_into_run.max())
        return self.sum(
            self.earlier(expression, lag) for lag in lags[: longest_run + 1 - lags.start]
        )

    def total(self, weights: Series, expression: Expression) -> Expression:
        """Σ weight · expression over the steps, for a linking row or the objective."""
        return self._placeholder(
            replace(term, factor=term.factor * weights)
            if term.column and term.column.each_step
            else replace(term, factor=float(np.sum(term.factor * weights)))
            for term in self.terms(expression)
        )

    def require(
        self,
        label: Label,
        constraint: Any,
        unit: str = "kW",
        *,
        when: Steps | None = None,
        kind: RowKind = "own",
        role: Rule = Rule.LIMIT,
    ) -> None:
        """A rule for each step."""
        if when is None or when.any():
            terms = self._expand(constraint)
            self.step_rows.append(
                Row(label, terms, int(constraint.sense), unit, kind, when, role=role)
            )

    def require_once(
        self,
        label: Label,
        constraint: Any,
        unit: str,
        *,
        target: str | None = None,
        per: Expression | None = None,
    ) -> None:
        """A rule on sizes and totals."""
        terms, moved = self._expand(constraint), None if per is None else self.terms(per)
        row = Row(label, terms, int(constraint.sense), unit, target=target, per=moved)
        self.linking_rows.append(row)

    def terms(self, expression: Expression) -> tuple[Term, ...]:
        return self._expand(self.sum([expression]))

    def is_constant(self, expression: Expression) -> bool:
        return not any(term.column for term in self.terms(expression))

    def _expand(self, expression: Any) -> tuple[Term, ...]:
        factors: dict[tuple[Column | None, int, bool], Amount] = {
            (None, 0, False): float(expression.constant)
        }
        # PuLP versions order their variables differently, and the model must not.
        for name, factor in sorted((variable.name, f) for variable, f in expression.items()):
            for term in self._meanings[name]:
                key = (term.column, term.lag, term.wraps)
                factors[key] = factors.get(key, 0.0) + factor * term.factor
        return tuple(
            Term(column, self._shared(factor), lag, wraps)
            for (column, lag, wraps), factor in factors.items()
            if np.any(factor)
        )

    def _shared(self, factor: Amount) -> Amount:
        """An equal series that is in use already, if there is one: over 20 years each is 1.4 MB."""
        if not isinstance(factor, np.ndarray):
            return factor
        other = self._series.setdefault(float(factor.sum()), factor)
        return other if other is factor or np.array_equal(other, factor) else factor

    def forget_placeholders(self) -> None:
        """Frees their series now, and not when the garbage is next collected."""
        self._meanings.clear()

    def _placeholder(self, terms: Iterable[Term]) -> Expression:
        meaning = tuple(terms)
        name = f"x{len(self._meanings):07d}"
        self._meanings[name] = meaning
        return 1.0 * self._problem.add_variable(name, None, None)
