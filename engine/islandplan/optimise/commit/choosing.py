"""Which combinations of binaries the DP tries: all, a priority list, or those most in doubt."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Column
from islandplan.model.roles import Role, Rule
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.step.parts import Part
from islandplan.step.tables import Choices, Integers
from islandplan.system.horizon import Series

Chooser = Callable[[Part, list[Binary], PrimalDual], Choices]
Slots = list[list[int]]  # a slot's binaries come on in their order

_PERIOD_H = 6  # the binaries in doubt stay the same for this long
_ON_ABOVE = 0.35  # rounding leans to on, since a unit too few costs more than one too many
_UNSETTLED = (
    0.2  # a binary that the point turns or leaves partly on counts this share of its regret
)
_SHUFFLE_PERIODS = 8  # a later pass favours other binaries, each for two days on end
_SHUFFLE = 1.0  # by a factor of e to this power, in a typical draw


def by_owner(binaries: list[Binary]) -> Slots:
    """Every combination that makes sense: no unit passes a bend of its curve before it is on."""
    slots: dict[object, list[int]] = {}
    for place, binary in enumerate(binaries):
        column = binary.column
        if (binary.low < binary.high).any():
            slots.setdefault(place if column.role is Role.MODE else column.owner, []).append(place)
    return list(slots.values())


def with_twins_in_order(model: Model, binaries: list[Binary], slots: Slots) -> Slots:
    """Of identical units only the number on matters, unless they remember their past."""
    units = {unit.name: unit for unit in model.system.units}
    twins: dict[object, list[int]] = {}
    for slot in slots:
        first = binaries[slot[0]]
        key: object = slot[0]
        if len(slot) == 1 and (unit := units.get(first.column.owner)):
            offers = tuple(unit in model.system.providers(r) for r in model.system.reserves)
            limits = first.low.tobytes(), first.high.tobytes()
            key = replace(unit, name="", part_of=None, initial_status_h=None), offers, limits
        twins.setdefault(key, []).extend(slot)
    return list(twins.values())


def apart(model: Model, binaries: list[Binary]) -> Slots:
    """Every combination that can matter."""
    remembers, slots = any(unit.has_memory for unit in model.system.units), by_owner(binaries)
    return slots if remembers else with_twins_in_order(model, binaries, slots)


def by_priority(model: Model, binaries: list[Binary], slots: Slots, loading: float) -> Slots:
    """The units of each bus in one slot, by their cost per kWh at this loading."""
    units = {unit.name: unit for unit in model.system.units}
    owners = {slot[0]: binaries[slot[0]].column.owner for slot in slots}
    ranked = sorted(
        (slot for slot in slots if owners[slot[0]] in units),
        key=lambda slot: _cost_per_kwh(model, owners[slot[0]], loading),
    )
    lists: dict[str, list[int]] = {}
    for slot in ranked:
        lists.setdefault(units[owners[slot[0]]].bus, []).extend(slot)
    return [*lists.values(), *(slot for slot in slots if slot not in ranked)]


def combinations(slots: Slots) -> int:
    return math.prod(1 + len(slot) for slot in slots)


def in_slots(binaries: list[Binary], slots: Slots) -> Choices:
    """The same slots in every step."""
    steps, ranks = len(binaries[0].low), max(map(len, slots), default=1)
    members = np.full((steps, len(slots), ranks), -1, np.int32)
    for place, slot in enumerate(slots):
        members[:, place, : len(slot)] = slot
    radix = np.array([1 + len(slot) for slot in slots], np.int32)
    return _narrowed(binaries, members, radix, [(s.low, s.high) for s in binaries])


@dataclass(frozen=True)
class InDoubt:
    """All combinations if they are few. Else the binaries of least regret are free at each time,
    and the others as near to the point as their rules allow."""

    model: Model
    relaxed: PrimalDual
    most_combinations: int
    turn: int = 0  # each picks somewhat other binaries

    def __call__(self, part: Part, binaries: list[Binary], point: PrimalDual) -> Choices:
        if combinations(slots := apart(self.model, binaries)) <= self.most_combinations:
            return in_slots(binaries, slots)
        count, layout = max(1, int(math.log2(self.most_combinations))), point.program.layout
        x_on = np.stack([point.x[layout.at(binary.column)] for binary in binaries], axis=1)
        length = max(1, round(_PERIOD_H / self.model.system.horizon.step_h))
        firsts = np.arange(0, layout.steps, length)
        scores = np.add.reduceat(regrets(self.model, self.relaxed, part), firsts)
        scores = np.abs(scores + (np.roll(scores, 1, axis=0) + np.roll(scores, -1, axis=0)) / 2)
        scores += 0.1 * np.median(scores, axis=1, keepdims=True) + 1e-9
        unsettled = np.abs(x_on - np.roll(x_on, 1, axis=0)) + np.abs(
            x_on - np.roll(x_on, -1, axis=0)
        )
        unsettled = np.add.reduceat(unsettled + x_on * (1 - x_on), firsts) > 0.05
        scores *= np.where(unsettled, _UNSETTLED, 1.0)
        if self.turn:
            draws = np.random.default_rng(self.turn).normal(0, _SHUFFLE, scores.shape)
            spells = (np.arange(len(firsts)) + 3 * self.turn) // _SHUFFLE_PERIODS
            scores *= np.exp(draws[spells % len(firsts)])
        room = np.add.reduceat(np.stack([s.high - s.low for s in binaries], axis=1), firsts)
        ranked = np.argsort(np.where(room > 0, scores, np.inf), axis=1, kind="stable")
        members = np.repeat(_kept_in_place(ranked[:, :count].tolist()), length, axis=0)
        members, limits = members[: layout.steps], []
        for place, binary in enumerate(binaries):
            is_free, held = (
                (members == place).any(axis=1),
                binary.nearest(x_on[:, place] - _ON_ABOVE),
            )
            limits.append(
                (np.where(is_free, binary.low, held), np.where(is_free, binary.high, held))
            )
        radix = np.full(count, 2, np.int32)
        return _narrowed(binaries, members[..., np.newaxis].copy(), radix, limits)


def regrets(model: Model, relaxed: PrimalDual, part: Part) -> Series:
    """By step and binary, what a unit loses by being on at the relaxation's prices.

    Those near 0, of either sign, are the ones at the margin. Other binaries are always in doubt.
    """
    program, layout = model.program, model.program.layout
    is_shared = np.zeros(len(relaxed.duals), dtype=bool)
    for row in (row for row in part.rows if row.kind != "own"):
        is_shared[layout.row_at(row)] = True
    reduced = program.priced(relaxed.prices) - (relaxed.duals * is_shared) @ program.matrix
    found = []
    for column in (column for column in part.columns if column.integer):
        regret = np.zeros(layout.steps)
        if unit := model.units.get(column.owner):
            regret += sum(reduced[layout.at(binary)] for binary in unit.binaries)
            for piece, width in _pieces(model, column.owner):
                regret += width * np.minimum(reduced[layout.at(piece)], 0.0)
            # Among units that break even alike, the small ones give the finer choice.
            regret += np.copysign(1e-3 * np.abs(program.objective[layout.at(column)]), regret)
        found.append(regret)
    return np.stack(found, axis=1)


def _pieces(model: Model, name: str) -> Iterator[tuple[Column, Series | float]]:
    """The pieces of a unit's curve, and their widths in the solver's units."""
    for row in (row for row in model.program.layout.step_rows if row.owner == name):
        if row.role is Rule.SEGMENT_END and len(row.terms) == 2:
            binary, piece = sorted(row.terms, key=lambda t: not (t.column and t.column.integer))
            assert piece.column
            yield piece.column, -binary.factor / (piece.factor * piece.column.scale)


def _cost_per_kwh(model: Model, name: str, loading: float) -> float:
    program, unit = model.program, next(u for u in model.system.units if u.name == name)
    loading = max(loading, unit.min_load, 1e-9)
    cost = program.objective[program.layout.at((name, "on"))].mean()
    left = (loading - unit.min_load) * unit.rated_kw / model.typical_kw
    for piece, width in _pieces(model, name):
        taken = min(left, float(np.max(width)))
        cost, left = cost + taken * program.objective[program.layout.at(piece)].mean(), left - taken
    return float(cost / (loading * unit.rated_kw))


def _kept_in_place(wanted: Slots) -> Integers:
    """A binary that stays free keeps its slot."""
    placed = [wanted[0]]
    for now in wanted[1:]:
        new = [binary for binary in now if binary not in placed[-1]]
        placed.append([binary if binary in now else new.pop() for binary in placed[-1]])
    return np.array(placed, np.int32)


def _narrowed(
    binaries: list[Binary], members: Integers, radix: Integers, limits: list[tuple[Series, Series]]
) -> Choices:
    narrowed = [binary.narrowed(*ends) for binary, ends in zip(binaries, limits, strict=True)]
    allowed, changes = (np.stack(tables, axis=1) for tables in zip(*narrowed, strict=True))
    return Choices(members, radix, allowed, changes)
