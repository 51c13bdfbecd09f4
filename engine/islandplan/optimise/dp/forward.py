"""A beam search through the steps, led by the cost to go, that keeps every binary's own rules."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from islandplan.compiling import (
    INTEGER,
    REAL,
    inner_kernel,
    integers,
    kernel,
    reals,
)
from islandplan.optimise.dp.backward import FLOOR, KEPT, LACK, SPACING
from islandplan.step.simplex import NO_BOUND
from islandplan.step.tables import (
    BARRED,
    CHANGE,
    COLD_START,
    COST,
    LEAST,
    MOST,
    STEPS_WARM,
    STOP,
    WARM_START,
    Integers,
)
from islandplan.system.horizon import Series

# A binary's state: on (-1 if not known), the steps that it must stay so, those that it stays warm.
ON, LOCKED, WARM = range(3)
# A path's figures: its cost so far, its level, and its cost with all that is to come.
SO_FAR, LEVEL, PROMISE = range(3)
# The cost to go knows no minimum times, so it may misjudge a level. A beam this wide also tries
# moves that value the level more and less, and keeps a path for each band of levels.
_WIDE_BEAM, _BANDS, _LEAN = 100, 30, 0.5


class Beam(NamedTuple):
    """The paths of the last step and this one, which take turns, and the way that each came."""

    states: Integers  # [turn, path, binary, 3]
    figures: Series  # [turn, path, 3]
    counts: Integers  # paths of each turn, and whether any was ever given up
    history: Integers  # [step, path, binary + 1] what is on, and last the path before
    levels: Series  # [step, path]
    heap: Series  # [entry, 2] a promise, and the path and combination that make it
    seen: Series  # hashes of this step's states

    @staticmethod
    def of(steps: int, width: int, combinations: int, initial: Integers, level: float) -> Beam:
        states = np.zeros((2, width, len(initial), 3), np.int32)
        figures = np.zeros((2, width, 3))
        states[0, 0], figures[0, 0, LEVEL] = initial.reshape(-1, 3), level
        return Beam(
            states,
            figures,
            np.array([1, 0, 0], np.int32),
            np.zeros((steps, width, len(initial) + 1), np.int32),
            np.zeros((steps, width)),
            np.zeros((width * combinations, 2)),
            np.zeros(4 * width + 1),
        )

    def best_path(self) -> tuple[Integers, Series, Series]:
        """What is on, the levels, and the figures at its end."""
        steps = len(self.history)
        ends = self.figures[steps % 2, : self.counts[steps % 2]]
        paths, before = [int(ends[:, PROMISE].argmin())], self.history[:, :, -1]
        for step in range(steps - 1, 0, -1):
            paths.append(before.item(step, paths[-1]))
        way = np.arange(steps), paths[::-1]
        return self.history[way][:, :-1], self.levels[way], ends[paths[0]]


@inner_kernel
def _at_level(costs: Series, levels: int, grid: Series, level: float) -> float:
    place = min(max((level - grid[FLOOR]) / grid[SPACING], 0.0), levels - 1.0)
    below = int(place)
    above = below + 1 if below + 1 < levels else below
    return costs[below] + (place - below) * (costs[above] - costs[below])


@inner_kernel
def _best_move(
    curve: Series, count: int, ahead: Series, grid: Series, lean: float, figures: Series
) -> None:
    """Moves a path on from its own level, to a bend of the curve or a level of the grid.

    It chooses as if the step's own cost weighed `lean` more.
    """
    levels, level = ahead.shape[0] - 1, figures[LEVEL]
    least_total, own_cost = NO_BOUND * 1e9, 0.0
    for p in range(count):
        q = p + 1 if p + 1 < count else p
        first, last = level + curve[p, CHANGE], level + curve[q, CHANGE]
        end, whole = first, max(0.0, math.ceil((first - grid[FLOOR]) / grid[SPACING]) * 1.0)
        while True:
            share = (end - first) / (last - first) if end > first else 0.0
            cost = curve[p, COST] + share * (curve[q, COST] - curve[p, COST])
            least = curve[p, LEAST] + share * (curve[q, LEAST] - curve[p, LEAST])
            most = curve[p, MOST] + share * (curve[q, MOST] - curve[p, MOST])
            cost += grid[LACK] * max(max(least - end, end - most), 0.0)
            inside = min(max(end, grid[FLOOR]), grid[FLOOR] + (levels - 1) * grid[SPACING])
            cost += 100 * grid[LACK] * abs(end - inside)
            total = cost * (1 + lean) + _at_level(ahead, levels, grid, end)
            if total < least_total:
                least_total, own_cost, figures[LEVEL] = total, cost, inside
            end = grid[FLOOR] + whole * grid[SPACING]
            if end >= last or whole >= levels:
                break
            whole += 1
    figures[PROMISE] = figures[SO_FAR] + least_total - lean * own_cost
    figures[SO_FAR] += own_cost


@inner_kernel
def _turn_cost(state: Integers, changes: Series, u: int) -> float:
    if state[u, LOCKED]:
        return BARRED
    return changes[u, STOP if state[u, ON] else WARM_START if state[u, WARM] else COLD_START]


@inner_kernel
def _is_new(seen: Series, key: int) -> bool:
    """And from now on it is not."""
    place = key % seen.shape[0]
    while seen[place] and seen[place] != key + 1:
        place = (place + 1) % seen.shape[0]
    is_new, seen[place] = not seen[place], key + 1
    return is_new


@inner_kernel
def _sift(heap: Series, place: int, size: int) -> None:
    promise, entry = heap[place, 0], heap[place, 1]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= promise:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place = child
    heap[place, 0], heap[place, 1] = promise, entry


@kernel(
    *(reals(4), integers(2), integers(3), reals(3), reals(1), reals(3), reals(3)),
    *(integers(2), INTEGER, INTEGER, REAL),
    *(integers(4), reals(3), integers(1), integers(3), reals(2), reals(2), reals(1)),
)
def go_forward(
    curves: Series,
    points: Integers,
    statuses: Integers,
    changes: Series,
    grid: Series,
    ahead: Series,
    running: Series,
    memory: Integers,
    steps_before: int,
    steps: int,
    margin: float,
    states: Integers,
    figures: Series,
    counts: Integers,
    history: Integers,
    levels: Series,
    heap: Series,
    seen: Series,
) -> None:
    """Keeps the best path to each state and band of levels, if within `margin` of the best."""
    combinations, binaries, width = statuses.shape[1], statuses.shape[2], states.shape[1]
    leans, bands = (3, _BANDS) if width >= _WIDE_BEAM and running.shape[2] > 1 else (1, 0)
    for t in range(steps):
        step = steps_before + t
        old, new = step % 2, 1 - step % 2
        size, best = 0, NO_BOUND * 1e9
        for path in range(counts[old]):
            state, level = states[old, path], figures[old, path, LEVEL] * grid[KEPT]
            for k in range(combinations):
                promise = figures[old, path, SO_FAR]
                promise += _at_level(running[t, k], running.shape[2], grid, level)
                for u in range(binaries):
                    if state[u, ON] == 1 - statuses[t, k, u]:
                        promise += _turn_cost(state, changes[t], u)
                if promise <= best + margin:
                    heap[size, 0], heap[size, 1] = promise, path * combinations + k
                    size, best = size + 1, min(best, promise)
        for place in range(size // 2 - 1, -1, -1):
            _sift(heap, place, size)
        for place in range(seen.shape[0]):
            seen[place] = 0.0

        count = 0
        while size and heap[0, 0] <= best + margin:
            if count + leans > width:
                counts[2] = 1
                break
            path, k = int(heap[0, 1]) // combinations, int(heap[0, 1]) % combinations
            size -= 1
            heap[0, 0], heap[0, 1] = heap[size, 0], heap[size, 1]
            _sift(heap, 0, size)
            state, after, cost, key = states[old, path], states[new, count], 0.0, 1
            for u in range(binaries):
                on = state[u, ON] if state[u, LOCKED] else statuses[t, k, u]
                locked, warm = state[u, LOCKED] - 1, state[u, WARM] - 1
                if state[u, ON] == 1 - on:
                    cost += _turn_cost(state, changes[t], u)
                    locked, warm = memory[u, on] - 1, 0 if on else memory[u, STEPS_WARM]
                locked, warm = locked if locked > 0 else 0, warm if warm > 0 else 0
                after[u, ON], after[u, LOCKED], after[u, WARM] = on, locked, warm
                key = (key * 1_000_003 + (warm * 509 + locked) * 2 + on) % (2**43 - 57)
            if not (bands or _is_new(seen, key)):
                continue
            for turn in range(leans):
                own, lean = figures[new, count], _LEAN * ((turn + 1) % 3 - 1)
                own[SO_FAR] = figures[old, path, SO_FAR] + cost
                own[LEVEL] = figures[old, path, LEVEL] * grid[KEPT]
                _best_move(curves[t, k], points[t, k], ahead[t, k], grid, lean, own)
                height = max(own[LEVEL] - grid[FLOOR], 0.0) / (grid[SPACING] * running.shape[2])
                if bands and not _is_new(seen, key * bands + int(height * bands)):
                    continue
                for u in range(binaries):
                    history[step, count, u] = after[u, ON]
                    for what in range(3):
                        states[new, count, u, what] = after[u, what]
                history[step, count, binaries], levels[step, count] = path, own[LEVEL]
                count += 1
        counts[new] = count
