"""A project's life condensed to its distinct years, and the way back.

Years that follow one another on the same weather and plant differ only by a little growth and
ageing. Their weighted mean stands for them all while the sizes are chosen. The last year of each
stage stays by itself, since its peak and its targets set the sizes.

The condensed program proves nothing. Its duals are only spread over all years and priced there.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from islandplan.model.formulation import Amount, Column, Row, Term
from islandplan.model.program import Indices, Layout, Program
from islandplan.model.stamping import stamp
from islandplan.optimise.tuning import Tuning
from islandplan.system import stages
from islandplan.system.horizon import Series
from islandplan.system.island import System

_BEFORE_LEAP_DAY_H = 59 * 24


def condensing(system: System, tuning: Tuning) -> Condensing | None:
    """Where that pays. The DP carries only one store through the other years, and no peaks."""
    stores = (
        system.storage,
        system.hydrogen,
        system.desalination,
        system.vehicles,
        system.demand_response,
    )
    has_peaks = any(cable.demand_charge_per_kw_month for cable in system.interconnectors)
    is_long = (
        system.horizon.life_rate is not None
        and system.horizon.steps
        > tuning.condensed_steps[stages.changes_size(system, *system.sizes)]
    )
    if not (is_long and system.units) or sum(map(len, stores)) > 1 or has_peaks:
        return None
    if not any(size.can_grow for size in system.sizes):  # then the DP alone is quicker
        return None
    groups = alike_years(system, tuning)
    return Condensing(system, groups) if len(groups) <= 0.7 * system.life_years else None


def alike_years(system: System, tuning: Tuning) -> list[range]:
    """The project's years, in groups that one year can stand for."""
    years, load_kw = system.horizon.years, system.bus_load_kw()
    dated = (getattr(system.settings, name) for name in stages.YEARLY_TARGETS)
    targets = {year - system.start_year for d in dated if isinstance(d, Mapping) for year in d}
    cuts = {0, len(years), *stages.stage_years(system), *targets}
    winter, groups = round(_BEFORE_LEAP_DAY_H / system.horizon.step_h), list[range]()

    def is_alike(first: int, other: int) -> bool:
        a, b = years[first].steps, years[other].steps
        same = (np.array_equal(v[a][:winter], v[b][:winter]) for v in system.series.values())
        low, high = sorted((load_kw[a].mean(), load_kw[b].mean()))
        is_near = high <= (1 + tuning.year_spread) * low and other - first < tuning.most_alike_years
        return bool(is_near and all(same))

    for first, stop in pairwise(sorted(cut for cut in cuts if 0 <= cut <= len(years))):
        for year in range(first + 1, stop + 1):
            if year >= stop - 1 or not is_alike(first, year):
                groups, first = [*groups, range(first, year)], year
    return groups


class Condensing:
    def __init__(self, system: System, groups: list[range]) -> None:
        horizon = system.horizon
        years, winter = horizon.years, round(_BEFORE_LEAP_DAY_H / horizon.step_h)
        self.groups = [range(years[g[0]].steps.start, years[g[-1]].steps.stop) for g in groups]
        self.is_one_year = [len(group) == 1 for group in groups]
        own_steps, places = list[Indices](), list[Indices]()
        for group in groups:
            first = years[group[0]].steps
            for year in group:
                steps = np.arange(years[year].steps.stop - years[year].steps.start)
                steps[winter:] += first.stop - first.start - len(steps)
                places.append(sum(map(len, own_steps)) + steps)
            own_steps.append(np.arange(first.start, first.stop))
        self._own_steps: Indices = np.concatenate(own_steps)  # those of each group's first year
        self._places: Indices = np.concatenate(places)  # by step: the one that stands for it
        self._shares = (
            horizon.cost_weight / np.bincount(self._places, horizon.cost_weight)[self._places]
        )
        self._firsts = np.cumsum([0, *map(len, own_steps[:-1])])
        self._year_ends = np.array([year.steps.stop for year in years])
        self._group_of = [number for number, group in enumerate(groups) for _ in group]

    def stamp(self, layout: Layout, objective: tuple[Term, ...]) -> Program:
        columns: dict[Column | None, Column | None] = {
            c: c for c in (None, *layout.linking_columns)
        }

        def in_a_step(terms: tuple[Term, ...]) -> tuple[Term, ...]:
            return tuple(
                replace(t, column=columns[t.column], factor=self._mean(t.factor)) for t in terms
            )

        def over_all(
            terms: tuple[Term, ...], weight: Amount = 1.0, share: float = 1.0
        ) -> list[Term]:
            return [
                Term(columns[t.column], self._sum(share * weight * t.factor))
                if t.column and t.column.each_step
                else replace(t, factor=share * t.factor)
                for t in terms
            ]

        for column in layout.step_columns:
            follows = column.follows and in_a_step(column.follows)
            low, high = (
                self._own(end) if column.integer or follows else self._mean(end)
                for end in (column.low, column.high)
            )
            columns[column] = replace(column, low=low, high=high, follows=follows)
        step_rows = tuple(
            replace(
                row,
                terms=in_a_step(row.terms),
                when=None if row.when is None else row.when[self._own_steps],
            )
            for row in layout.step_rows
        )
        linking_rows = []
        for alike in self._alike_rows(layout):
            totals = defaultdict[Column | None, Amount](float)
            for row, share in alike:
                for term in over_all(row.terms, 1.0 if row.when is None else row.when, share):
                    totals[term.column] = totals[term.column] + term.factor
            terms = tuple(Term(column, factor) for column, factor in totals.items())
            linking_rows.append(replace(alike[0][0], terms=terms, when=None, per=None))
        condensed = Layout(
            (slice(0, len(self._own_steps)),),
            layout.linking_columns,
            tuple(own for column in layout.step_columns if (own := columns[column])),
            step_rows,
            tuple(linking_rows),
        )
        return stamp(condensed, tuple(over_all(objective)))

    def spread_values(self, condensed: Program, x: Series) -> Series:
        linking = condensed.layout.first_column(0)
        return np.append(x[:linking], x[linking:].reshape(condensed.layout.steps, -1)[self._places])

    def spread_prices(self, prices: Series) -> Series:
        """Each year bears its share of the price of the step that stands for it."""
        return prices[self._places] * self._shares

    def spread_duals(self, condensed: Program, whole: Program, duals: Series) -> Series:
        found, own = np.zeros(len(whole.row_low)), condensed.layout
        exchange = condensed.objective_scale / whole.objective_scale
        for row, same in zip(whole.layout.step_rows, own.step_rows, strict=True):
            factor = exchange * whole.row_scales[row] / condensed.row_scales[same]
            found[whole.layout.row_at(row)] = factor * self.spread_prices(duals[own.row_at(same)])
        for alike, same in zip(self._alike_rows(whole.layout), own.linking_rows, strict=True):
            for row, share in alike:
                factor = exchange * whole.row_scales[row] / condensed.row_scales[same]
                found[whole.layout.row_at(row)] = factor * share * duals[own.row_at(same)]
        return found * np.isfinite(np.where(found > 0, whole.row_low, whole.row_high))

    def _alike_rows(self, layout: Layout) -> list[list[tuple[Row, float]]]:
        """A limit on each year becomes one on their mean. With each row's share in that."""
        alike, counts = (
            defaultdict[object, list[tuple[Row, float]]](list),
            defaultdict[object, int](int),
        )
        for row in layout.linking_rows:
            is_read = np.zeros(layout.steps, bool)
            for term in (term for term in row.terms if term.column and term.column.each_step):
                is_read |= (term.factor != 0) & (True if row.when is None else row.when)
            steps = np.flatnonzero(is_read)
            years = np.searchsorted(
                self._year_ends, steps[[0, -1]] if len(steps) else [0, np.inf], "right"
            )
            if years[0] != years[1]:
                alike[row].append((row, 1.0))
                continue
            kind = (row.owner, row.target, row.sense, row.unit)
            counts[years[0], kind] += 1
            key = (self._group_of[years[0]], kind, counts[years[0], kind])
            alike[key].append((row, float(self._shares[self._year_ends[years[0]] - 1])))
        return list(alike.values())

    def _sum(self, amount: Amount) -> Series:
        return np.asarray(
            np.bincount(self._places, np.broadcast_to(amount, len(self._places))), float
        )

    def _own(self, amount: Amount) -> Amount:
        return amount[self._own_steps] if isinstance(amount, np.ndarray) else amount

    def _mean(self, amount: Amount) -> Amount:
        """But a group's first step is its first year's, as sizes change and stores begin there."""
        if not isinstance(amount, np.ndarray):
            return amount
        mean = self._sum(amount * self._shares)
        mean[self._firsts] = amount[self._own_steps[self._firsts]]
        return mean
