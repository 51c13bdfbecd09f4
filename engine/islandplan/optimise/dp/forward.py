"""The paths through the steps, with each unit's time in status and the store's exact level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from islandplan.optimise.dp.compiling import inner_kernel, kernel
from islandplan.optimise.dp.fleet import INTERCHANGEABLE, PRIORITY, Fleet
from islandplan.optimise.dp.merit import NEVER, Scratch, Values
from islandplan.optimise.dp.moves import Store, best_moves
from islandplan.optimise.dp.steps import Integers, Steps
from islandplan.system.horizon import Series

_ON, _LOCKED, _WARM = range(3)
_GOLDEN_HASH = 0x9E3779B97F4A7C15
# The cost to go knows no minimum times, so it may misjudge stored energy. A wide beam also follows
# moves that value it more or less, in ordinary costs, and keeps paths apart by band of level.
_TILTS, _BANDS, _WIDE = (0.0, 0.1, 0.4, 1.5, -0.2), 24, 120


class Beam(NamedTuple):
    """The paths kept. Those of step t lie on side (t + 1) % 2."""

    counts: Integers  # paths on each side; then 1 once any path was dropped for want of room
    status: Integers  # [side, path, unit, 3]
    figures: Series  # [side, path, 3] cost so far, stored energy, cost with all that is ahead
    parent: NDArray[np.int32]  # [step, path]
    options: NDArray[np.int16]  # [step, path, unit]
    flows: Values  # [step, path, 2] charge less discharge, and stored energy
    scores: Series  # a heap of the most promising candidates, worst on top
    candidates: Integers
    slots: Integers  # [slot, 3] a hash table of the statuses reached: step, hash, path
    change: Series  # [group, choice]
    chosen: Integers  # [unit]
    one_level: Values
    tilts: Series
    to_go: Values  # [level]


def beam_for(fleet: Fleet, steps: int, step_h: float, levels: int, candidates: int) -> Beam:
    tilts = np.array(_TILTS if levels > 1 and candidates >= _WIDE else [0.0]) / step_h
    units, width = len(fleet.group_of), candidates * len(tilts)
    return Beam(
        np.zeros(3, np.int64),
        np.zeros((2, width + 1, units, 3), np.int64),
        np.zeros((2, width + 1, 3)),
        np.zeros((steps, width), np.int32),
        np.zeros((steps, width, units), np.int16),
        np.zeros((steps, width, 2), np.float32),
        np.zeros(candidates),
        np.zeros(candidates, np.int64),
        np.full((2 * width + 1, 3), -1, np.int64),
        np.zeros((len(fleet.choices), fleet.option.shape[1])),
        np.zeros(units, np.int64),
        np.zeros(1, np.float32),
        tilts,
        np.zeros(levels + 1, np.float32),
    )


@inner_kernel
def change_group(
    fleet: Fleet, t: int, status: Integers, group: int, choice: int, chosen: Integers
) -> float:
    """The cost of bringing a group to this choice. Its units' options are written to `chosen`."""
    cost, missing, kind = 0.0, choice, fleet.kind[group]
    for unit in range(len(chosen)):
        if fleet.group_of[unit] == group:
            running = fleet.option[unit, fleet.choices[group] - 1] * (status[unit, _ON] == 1)
            chosen[unit] = running if kind == INTERCHANGEABLE else fleet.option[unit, choice]
            missing -= chosen[unit] > 0
    for _ in range(abs(missing) if kind == INTERCHANGEABLE else 0):
        picked, urgency = -1, -1.0
        for unit in range(len(chosen)):
            is_candidate = fleet.group_of[unit] == group and (chosen[unit] > 0) == (missing < 0)
            coolest_warm = 1 / status[unit, _WARM] if status[unit, _WARM] else 0.0
            if is_candidate and not status[unit, _LOCKED] and coolest_warm > urgency:
                picked, urgency = unit, coolest_warm
        if picked < 0:
            return NEVER
        chosen[picked] = fleet.option[picked, fleet.choices[group] - 1] * (missing > 0)
    for unit in range(len(chosen)):
        if fleet.group_of[unit] != group:
            continue
        was_on = status[unit, _ON]
        for attempt in range(2):
            is_on = 1 if chosen[unit] else 0
            changes = was_on == 1 - is_on
            if fleet.may[t, unit, is_on + 2 * changes] and not (changes and status[unit, _LOCKED]):
                cost += (
                    changes * fleet.change_cost[t, unit, is_on + is_on * (status[unit, _WARM] == 0)]
                )
                break
            if attempt or kind != PRIORITY:
                return NEVER
            chosen[unit] = 0 if is_on else fleet.option[unit, fleet.choices[group] - 1]
    return cost


@inner_kernel
def offer(beam: Beam, kept: int, score: float, candidate: int) -> int:
    """Put a candidate on the heap if it is among the best; returns how many are on it."""
    scores, room = beam.scores, len(beam.scores)
    if kept < room:
        place, kept = kept, kept + 1
        while place and scores[(place - 1) // 2] < score:
            parent = (place - 1) // 2
            scores[place], beam.candidates[place] = scores[parent], beam.candidates[parent]
            place = parent
    else:
        place = 0
        while 2 * place + 1 < room:
            child = 2 * place + 1
            child += child + 1 < room and scores[min(child + 1, room - 1)] > scores[child]
            if scores[child] <= score:
                break
            scores[place], beam.candidates[place] = scores[child], beam.candidates[child]
            place = child
    scores[place], beam.candidates[place] = score, candidate
    return kept


@inner_kernel
def advance(
    fleet: Fleet, before: Integers, chosen: Integers, after: Integers, band: int
) -> np.int64:
    """Write the units' status after a step, and return a hash of it and of the level's band."""
    key = np.uint64(band << 20)
    for unit in range(len(chosen)):
        is_on = 1 if chosen[unit] else 0
        changes = before[unit, _ON] == 1 - is_on
        locked = max(0, (fleet.memory[unit, is_on] if changes else before[unit, _LOCKED]) - 1)
        warm = fleet.memory[unit, 2] if changes else max(0, before[unit, _WARM] - 1)
        warm *= 1 - is_on
        after[unit, _ON], after[unit, _LOCKED], after[unit, _WARM] = is_on, locked, warm
        key ^= (key >> np.uint64(29)) ^ np.uint64(is_on + 2 * locked + (warm << 32))
        key *= np.uint64(_GOLDEN_HASH)
    return np.int64(key >> np.uint64(1))


@kernel
def go_forward(
    steps: Steps,
    fleet: Fleet,
    store: Store,
    first_step: int,
    last_step: int,
    run_start: int,
    ahead: Values,
    with_combination: Values,
    beam: Beam,
    work: Scratch,
) -> None:
    top, chosen, slots, tilts = store.levels - 1, beam.chosen, beam.slots, len(beam.tilts)
    combinations, groups = fleet.combinations.shape
    for t in range(first_step, last_step):
        i, row, old, new, kept = t - first_step, t - run_start, t % 2, (t + 1) % 2, np.int64(0)
        for path in range(beam.counts[old]):
            for group in range(groups):
                for choice in range(fleet.choices[group]):
                    cost = change_group(fleet, t, beam.status[old, path], group, choice, chosen)
                    beam.change[group, choice] = cost
            level = beam.figures[old, path, 1] * store.kept / store.spacing - store.floor
            level = beam.figures[old, path, 1] = min(max(level, 0.0), top)
            below = int(level)
            above, part = min(below + 1, top), level - below
            for c in range(combinations):
                low, high = with_combination[i, c, below], with_combination[i, c, above]
                score = beam.figures[old, path, 0] + min(low + part * (high - low), 1e10)
                for group in range(groups):
                    score += beam.change[group, fleet.combinations[c, group]]
                if score < NEVER / 2:
                    is_full = kept == len(beam.scores)
                    beam.counts[2] |= is_full
                    if not is_full or score < beam.scores[0]:
                        kept = offer(beam, kept, score, path * combinations + c)

        beam.counts[new] = 0
        for place in range(kept * tilts):
            candidate, tilt = beam.candidates[place // tilts], beam.tilts[place % tilts]
            path, c = candidate // combinations, candidate % combinations
            cost, level = beam.figures[old, path, 0], beam.figures[old, path, 1]
            before, after = beam.status[old, path], beam.status[new, -1]
            for group in range(groups):
                cost += change_group(fleet, t, before, group, fleet.combinations[c, group], chosen)
            for move in range(len(work.cheapest)):
                work.cheapest[move] = NEVER
            bonus = tilt * store.spacing
            for at in range(len(beam.to_go)):
                beam.to_go[at] = ahead[i + 1, c * (ahead.shape[1] > 1), at] - bonus * at
            best_moves(steps, store, t, chosen, beam.to_go, level, beam.one_level, work)
            taken, own_cost = work.best[0], work.best[1]
            level += taken * (store.rise if taken > 0 else store.fall)
            promise = cost + (beam.one_level[0] + bonus * level if top else own_cost)
            band = int(level / (top + 1) * _BANDS) if tilts > 1 else 0
            tag = advance(fleet, before, chosen, after, band)
            slot = (tag >> 20) % len(slots)
            while slots[slot, 0] == t and slots[slot, 1] != tag:
                slot = (slot + 1) % len(slots)
            if slots[slot, 0] != t:
                slots[slot, 0], slots[slot, 1], slots[slot, 2] = t, tag, beam.counts[new]
                beam.counts[new] += 1
            elif promise >= beam.figures[new, slots[slot, 2], 2]:
                continue
            own, stored = slots[slot, 2], (level + store.floor) * store.spacing
            beam.figures[new, own, 0], beam.figures[new, own, 1] = cost + own_cost, stored
            beam.figures[new, own, 2], beam.parent[row, own] = promise, path
            beam.flows[row, own, 0], beam.flows[row, own, 1] = taken, stored
            for unit in range(len(chosen)):
                beam.options[row, own, unit] = chosen[unit]
                for trait in range(3):
                    beam.status[new, own, unit, trait] = after[unit, trait]


def trace_back(beam: Beam, path: int) -> Integers:
    paths = np.zeros(len(beam.parent), np.int64)
    for row in reversed(range(len(paths))):
        paths[row], path = path, beam.parent[row, path]
    return paths
