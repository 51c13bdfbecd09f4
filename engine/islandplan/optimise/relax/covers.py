"""Flow cover inequalities, which every plan keeps and the plain relaxation does not.

That relaxation serves a load L with a third of an engine at full load. A real engine that runs for
a third of the time serves a third of the load, and the rest of its output must go somewhere else:

    Σ over the units of max(0, output − L · on)  ≤  all that is charged, exported or dumped.

With one engine, this one row proves nearly as much as the convex hull of the step.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Amount, Column, Row, Term
from islandplan.model.program import Layout
from islandplan.model.roles import Role, Rule
from islandplan.model.stamping import stamp, vector
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Cover:
    """Of one island."""

    name: str
    load_kw: Amount
    outlets: tuple[Term, ...]  # all that takes power beside the load
    outputs: dict[str, tuple[Term, ...]]  # by unit


def with_covers(model: Model, fleets: Mapping[str, float], least_excess: float) -> Model:
    """`fleets` has, for a unit that stands for several, the most that its being on can count.

    A unit is covered where it can exceed the load by `least_excess` of its rating, on average.
    """
    layout, columns, rows = model.program.layout, list[Column](), list[Row]()
    ratings = {unit.name: unit.rated_kw for unit in model.system.units}
    for cover in _covers(model):
        margins = {
            name: _margin(layout, cover, name, fleets.get(name, 1.0))
            for name in cover.outputs
            if np.mean(np.maximum(ratings[name] - cover.load_kw * fleets.get(name, 1.0), 0.0))
            > least_excess * ratings[name]
        }
        outlets = cover.outlets
        for name, margin in margins.items():
            label, room = (name, "output above the load"), cover.outlets
            if len(margins) > 1:
                columns.append(Column(label, 0.0, math.inf, model.typical_kw, True))
                room, outlets = (Term(columns[-1], 1.0),), (*outlets, Term(columns[-1], -1.0))
            rows.append(Row(label, (*room, *margin), 1, "kW", role=Rule.COVER))
        if len(margins) > 1:
            rows.append(Row((cover.name, "flow cover"), outlets, 1, "kW"))
    if not rows:
        return model
    layout = replace(
        layout, step_columns=(*layout.step_columns, *columns), step_rows=(*layout.step_rows, *rows)
    )
    return replace(model, program=stamp(layout, model.program.terms))


def priced_covers(model: Model, prices: Mapping[str, Series]) -> Series:
    """The objective of a program without covers, less each unit's cover at its price for a kW."""
    layout, objective = model.program.layout, model.program.objective.copy()
    for cover in _covers(model):
        own = {name: np.maximum(prices[name], 0.0) for name in cover.outputs if name in prices}
        priced = [(price, _margin(layout, cover, name, 1.0)) for name, price in own.items()]
        if own:
            priced.append((np.max(list(own.values()), axis=0), cover.outlets))
        for price, terms in priced:
            objective -= vector(layout, tuple(replace(t, factor=price * t.factor) for t in terms))
    return objective


def _margin(layout: Layout, cover: Cover, name: str, count: float) -> tuple[Term, ...]:
    """L · on − output."""
    factors = {term.column: -term.factor for term in cover.outputs[name]}
    on = layout.column_of(name, Role.ON)
    factors[on] = factors.get(on, 0.0) + count * cover.load_kw
    return tuple(Term(column, factor) for column, factor in factors.items())


def _covers(model: Model) -> Iterator[Cover]:
    """Read off the sum of each island's balances, in which the flows on its lines cancel."""
    for island in model.system.islands:
        supply = defaultdict[Column | None, Amount](float)
        for row in model.program.layout.step_rows:
            if row.kind == "balance" and row.owner in island:
                unserved = (t for t in row.terms if t.column and t.column.role is Role.UNSERVED)
                sign = np.sign(next(unserved).factor)
                for term in row.terms:
                    supply[term.column] = supply[term.column] + sign * term.factor
        load_kw = np.maximum(-supply.pop(None, 0.0), 0.0)
        flows = {column: f for column, f in supply.items() if column and np.any(f)}
        if all(column.each_step and np.min(column.low) >= 0 for column in flows):
            units = (unit.name for unit in model.system.units if unit.bus in island)
            yield Cover(
                island[0],
                load_kw,
                tuple(Term(c, np.maximum(-f, 0.0)) for c, f in flows.items() if np.min(f) < 0),
                {u: tuple(Term(c, f) for c, f in flows.items() if c.owner == u) for u in units},
            )
