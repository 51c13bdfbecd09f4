"""What a search may choose, and the families of designs into which that falls.

A family fixes what is a matter of kind: the architecture (which technologies are there at all), the
engines, and the rule. Within it, sizes and the rule's settings are numbers on axes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np

from islandplan.analysis.operation import technology
from islandplan.model.formulation import Column
from islandplan.model.roles import Role
from islandplan.operate.rules.controller import Controller
from islandplan.system import stages
from islandplan.system.component import Component
from islandplan.system.horizon import Series
from islandplan.system.plan import (
    AUTO,
    BEST_RULE,
    COMBINED,
    CYCLE_CHARGING,
    LOAD_FOLLOWING,
    Options,
    Rule,
)

ARCHITECTURE_TABLES = ("generators", "storage", "hydrogen", "interconnectors")
SETTING_STEPS = 20  # a set point or a switching point is tried in steps of 0.05
_MOST_FLEETS = 12  # with more ways to choose engines, their numbers are axes like any size
_ALL_ARCHITECTURES_UP_TO = 4  # technologies that may be left out
# In mean loads (or hours of it, for energy): a small size, a large one, and the most tried.
_POWER, _ENERGY = (0.3, 12.0, 500.0), (0.5, 40.0, 2e4)
_SLIVER = 0.1  # of a small size: the least of a technology that an architecture has


@dataclass(frozen=True)
class Axis:
    """In the solver's units, or in whole modules."""

    places: tuple[
        int, ...
    ]  # its linking column, or one for each engine of a row; none for a setting
    name: str
    low: float
    high: float
    is_whole: bool
    small: float = 1.0  # above this, the search takes steps in proportion to the size
    large: float = math.inf  # the first trials stay below this
    row: str = ""
    technology: str = ""
    size: str = ""  # alike for the stages of one size
    leads: bool = False  # it is the first size of its row, as it stands in the end
    is_engine: bool = False


@dataclass(frozen=True, eq=False)
class Design:
    linking: Series
    rule: Rule

    @property
    def key(self) -> tuple[bytes, Rule]:
        return (np.round(self.linking, 9) + 0.0).tobytes(), self.rule


@dataclass(frozen=True, eq=False)
class Family:
    axes: tuple[Axis, ...]  # those that are open
    given: Series  # the linking columns, where no axis moves them
    most: Series
    rule: Rule

    @property
    def count(self) -> float:
        return math.prod(a.high - a.low + 1 if a.is_whole else math.inf for a in self.axes)

    def under(self, rule: Rule, settings: tuple[str, ...] = ()) -> Family:
        sizes = (axis for axis in self.axes if axis.places)
        axes = (Axis((), name, 1.0, SETTING_STEPS, True, SETTING_STEPS / 3) for name in settings)
        return replace(self, axes=(*sizes, *axes), rule=rule)


class Space:
    def __init__(self, controller: Controller, options: Options) -> None:
        self._controller, self._options, self.system = controller, options, controller.system
        self._parts = {part.name: part for part in self.system.components() if part.sizes}
        self._columns = controller.model.program.layout.linking_columns
        self.axes = list(self._axes())
        self._standing = {technology(p) for p in self._parts.values() if self._always_stands(p)}

    def design(self, family: Family, point: Series) -> tuple[Design, Series]:
        """The nearest to this point that keeps the rules on sizes, and its own point."""
        wanted, settings = family.given.copy(), dict[str, Any]()
        for axis, value in zip(family.axes, point, strict=True):
            value = min(max(round(value) if axis.is_whole else value, axis.low), axis.high)
            if len(axis.places) == 1:
                wanted[axis.places[0]] = value
            elif axis.places:
                wanted[list(axis.places)] = np.arange(len(axis.places)) < value
            else:
                settings[axis.name] = value / SETTING_STEPS
        linking = self._controller.accounts.allowed(wanted, family.given, family.most)
        design = Design(linking, replace(family.rule, **settings))
        return design, self.point(family, design)

    def point(self, family: Family, design: Design) -> Series:
        return np.array(
            [
                sum(design.linking[place] for place in axis.places)
                if axis.places
                else SETTING_STEPS * (getattr(design.rule, axis.name) or 0.5)
                for axis in family.axes
            ]
        )

    def architecture(self, design: Design) -> tuple[str, ...]:
        built = (a for a in self.axes if a.leads and any(design.linking[p] for p in a.places))
        return tuple(sorted(self._standing | {axis.technology for axis in built} - {""}))

    def kinds(self, family: Family) -> frozenset[str]:
        """The technologies that its designs may have."""
        return frozenset(
            self._standing | {a.technology for a in self.axes if family.most[a.places[0]]} - {""}
        )

    def families(self) -> list[Family]:
        """The fullest architectures first, under the plain rules."""
        found = []
        for axes in (fleet for kinds in self._architectures() for fleet in self._fleets(kinds)):
            family = self.family(axes)
            found += [family.under(*rule) for rule in self._rules(family)[0]]
        return found

    def refinements(self, family: Family) -> list[Family]:
        """The same sizes under the rules that differ from its own by a setting."""
        refined = self._rules(family)[1].get(family.rule, [])
        return [family.under(*rule) for rule in refined]

    def family(self, axes: list[Axis]) -> Family:
        given, most = (
            np.zeros(len(self._columns)),
            self._controller.model.program.high[: len(self._columns)].copy(),
        )
        for axis in axes:
            for rank, place in enumerate(axis.places):
                many = len(axis.places) > 1
                given[place], most[place] = (
                    (rank < axis.low, rank < axis.high) if many else (axis.low, axis.high)
                )
        open_axes = [axis for axis in axes if axis.low < axis.high]
        family = Family(tuple(open_axes), given, most, self._options.rule)
        return replace(family, axes=tuple(a for a in open_axes if not self._is_tied(family, a)))

    def _is_tied(self, family: Family, axis: Axis) -> bool:
        """As a store's power is to its energy, where `min_hours` equals `max_hours`."""
        if axis.is_whole or axis.leads:
            return False
        ends = set()
        for share, value in product((0.01, 1.0), (axis.low, axis.high)):
            point = [
                value if a is axis else a.low + share * min(a.small, a.high - a.low)
                for a in family.axes
            ]
            ends.add(
                (share, round(self.design(family, np.array(point))[0].linking[axis.places[0]], 9))
            )
        return len(ends) == 2

    def _axes(self) -> Iterator[Axis]:
        model = self._controller.model
        closing = {term.column for terms in model.closures.values() for term in terms}
        alike: dict[tuple[str, str], list[int]] = defaultdict(list)
        for place, column in enumerate(self._columns):
            if column in closing:
                yield Axis((place,), column.label[1], 0.0, 1.0, True)
            elif column.role is Role.SIZE and column.high:
                part = self._parts[column.owner]
                is_engine = getattr(part, "is_unit", False)
                alike[part.row if is_engine else part.name, column.label[1]].append(place)
        for places in alike.values():
            yield self._size_axis(self._columns[places[0]], tuple(places))

    def _size_axis(self, column: Column, places: tuple[int, ...]) -> Axis:
        part, quantity = self._parts[column.owner], column.size or ""
        each = part.size_of(quantity).step or column.scale
        scale = self._controller.mean_kw / each / getattr(part, "kwh_per_m3", 1.0)
        small, large, most = (
            scale * v for v in (_ENERGY if quantity.endswith(("kwh", "m3")) else _POWER)
        )
        high = float(column.high) / column.scale * len(places)
        if math.isinf(part.size_of(quantity).maximum):
            high = min(high, math.ceil(most))
        small = min(small, high / 10)
        return Axis(
            places,
            f"{part.row if len(places) > 1 else part.name}.{column.label[1]}",
            0.0,
            high,
            column.integer,
            max(small, 2.0) if column.integer else small,
            max(large, 3.0) if column.integer else large,
            part.row,
            technology(part) if part.TABLE in ARCHITECTURE_TABLES else "",
            size=f"{part.row if len(places) > 1 else part.name}.{quantity}",
            leads=column.label[1] == part.sizes[0].quantity,
            is_engine=getattr(part, "is_unit", False),
        )

    def _always_stands(self, part: Component) -> bool:
        size = part.sizes[0]
        is_kept = size.existing and stages.dated_retirement(self.system, size) != 0
        return part.TABLE in ARCHITECTURE_TABLES and bool(is_kept or size.pinned)

    def _architectures(self) -> Iterator[list[Axis]]:
        kinds = list(dict.fromkeys(a.technology for a in self.axes if a.leads))
        optional = [kind for kind in kinds if kind and kind not in self._standing]
        count, is_all = len(optional), len(optional) <= _ALL_ARCHITECTURES_UP_TO
        if not is_all:
            yield self.axes  # which covers those that are not tried by themselves
        for left_out in range(count + 1) if is_all else (1, count - 1):
            for absent in combinations(optional, left_out):
                yield [self._within(axis, optional, absent) for axis in self.axes]

    def _within(self, axis: Axis, optional: list[str], absent: tuple[str, ...]) -> Axis:
        if axis.technology in absent:
            return replace(axis, high=0.0)
        leading = [a for a in self.axes if a.leads and a.technology == axis.technology]
        if axis.technology in optional and leading == [axis]:
            return replace(axis, low=1.0 if axis.is_whole else _SLIVER * axis.small)
        return axis

    def _fleets(self, axes: list[Axis]) -> Iterator[list[Axis]]:
        """Each choice among rows that share a `one_of`, and of engines if there are few ways."""
        groups = [
            [row for row in rows if any(a.row == row and a.high for a in axes)]
            for rows in self.system.alternatives.values()
        ]
        wanted = {a.technology for a in axes if a.is_engine and a.high} - self._standing
        choices = []
        for picks in product(*(rows or [""] for rows in groups)):
            others = {row for rows in groups for row in rows} - set(picks)
            choices.append([replace(a, low=0.0, high=0.0) if a.row in others else a for a in axes])
        if len(choices) > _MOST_FLEETS:
            choices = [axes]
        seen = set()
        for chosen in choices:
            engines = [a for a in chosen if a.is_engine and a.leads]
            if len(choices) * math.prod(a.high - a.low + 1 for a in engines) > 2 * _MOST_FLEETS:
                yield chosen
                continue
            for counts in product(*(range(int(a.low), int(a.high) + 1) for a in engines)):
                fixed = {a: replace(a, low=n, high=n) for a, n in zip(engines, counts, strict=True)}
                fleet = tuple(fixed.get(axis, axis) for axis in chosen)
                if fleet not in seen and wanted <= {a.technology for a in fixed.values() if a.high}:
                    seen.add(fleet)
                    yield list(fleet)

    def _rules(
        self, family: Family
    ) -> tuple[list[tuple[Rule, tuple[str, ...]]], dict[Rule, list[tuple[Rule, tuple[str, ...]]]]]:
        """Those to start with, each with its open settings; and by each, those that refine it."""
        options, rule = self._options, self._options.rule
        if options.method == BEST_RULE:
            rule = replace(rule, name=LOAD_FOLLOWING)
        if not {"thermal", "storage"} <= self.kinds(family):  # every rule then does the same
            return [(rule, ())], {}
        with_set_point = options.set_point == AUTO or (
            options.method == BEST_RULE and options.set_point is None
        )
        plain = (
            [rule, replace(rule, name=CYCLE_CHARGING)] if options.method == BEST_RULE else [rule]
        )
        refined: dict[Rule, list[tuple[Rule, tuple[str, ...]]]] = {
            rule: [(rule, ("set_point",))] * with_set_point for rule in plain
        }
        if options.method == BEST_RULE:
            combined = replace(rule, name=COMBINED, switch_at=options.switch_at)
            refined[rule].append((combined, ("switch_at",) * (options.switch_at is None)))
        return [(rule, ()) for rule in plain], refined
