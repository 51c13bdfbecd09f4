"""The symbolic factorisation of one step's share of Newton's equations, which serves all steps.

The matrix is A·Θ·Aᵀ. Its inner nodes, the rows that read one step alone, are eliminated by
Cholesky's method in the order of least degree. That leaves a matrix on the outer nodes.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, combinations_with_replacement

import numpy as np

from islandplan.optimise.interior.kernels import ADD, INVERT, SCALE, Integers, perform
from islandplan.system.horizon import Series

Pair = tuple[int, int]
Line = tuple[int, int, int, int, float]  # what to do, its three rows, and its factor


class Operations:
    def __init__(self, lines: list[Line]) -> None:
        table = np.array(lines).reshape(-1, 5)
        self._lines: Integers = table[:, :4].astype(np.int32)
        self._factors = table[:, 4].copy()

    def perform(self, out: Series, first: Series, second: Series) -> None:
        perform(self._lines, self._factors, out, first, second)


class Pool:
    """Series without repeats. The first is all ones, which serves for every constant."""

    def __init__(self, steps: int) -> None:
        self._numbers: dict[bytes, int] = {}
        self._series: list[Series] = []
        self.number(np.ones(steps))

    def number(self, series: Series) -> int:
        number = self._numbers.setdefault(series.tobytes(), len(self._series))
        if number == len(self._series):
            self._series.append(series)
        return number

    def split(self, series: Series) -> tuple[int, float]:
        """As a series of the pool times a factor."""
        if series.min() == series.max():
            return 0, float(series[0])
        factor = float(series[np.abs(series).argmax()])
        return self.number(series / factor + 0.0), factor

    def product(self, first: int, second: int) -> int:
        if not (first and second):
            return first or second
        return self.number(self._series[first] * self._series[second])

    def stacked(self) -> Series:
        return np.array(self._series)


@dataclass(frozen=True, eq=False)
class Elimination:
    inner: dict[Pair, int]  # the place of each entry that has an inner node
    outer: dict[Pair, int]
    factor: Operations  # inner entries, from themselves
    update: Operations  # outer entries, from the inner ones
    forward: Operations  # nodes, from the inner entries and themselves
    backward: Operations


@lru_cache(maxsize=16)
def elimination(pairs: frozenset[Pair], inner_nodes: int) -> Elimination:
    """`pairs` are the matrix's entries on and above its diagonal."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs:
        neighbours[a].add(b)
        neighbours[b].add(a)
    inner: dict[Pair, int] = defaultdict(lambda: len(inner))
    updates: list[tuple[Pair, int, int]] = []
    factor, forward, backward = (list[Line]() for _ in range(3))
    waiting = list(range(inner_nodes))
    while waiting:
        pivot = min(waiting, key=lambda node: len(neighbours[node]))
        waiting.remove(pivot)
        others, diagonal = sorted(neighbours[pivot] - {pivot}), inner[pivot, pivot]
        below = {node: inner[min(pivot, node), max(pivot, node)] for node in others}
        factor += [(INVERT, diagonal, 0, 0, 0.0)]
        factor += [(SCALE, entry, diagonal, 0, 0.0) for entry in below.values()]
        for a, b in combinations_with_replacement(others, 2):
            if a < inner_nodes:
                factor.append((ADD, inner[a, b], below[a], below[b], -1.0))
            else:
                updates.append(((a, b), below[a], below[b]))
        for a, b in combinations(others, 2):
            neighbours[a].add(b)
            neighbours[b].add(a)
        for node in others:
            neighbours[node].discard(pivot)
        scaling = (SCALE, pivot, diagonal, 0, 0.0)
        forward += [scaling, *((ADD, node, entry, pivot, -1.0) for node, entry in below.items())]
        backward += [scaling, *((ADD, pivot, entry, node, -1.0) for node, entry in below.items())]
    left = {pair for pair in pairs if pair[0] >= inner_nodes} | {pair for pair, _, _ in updates}
    outer = {pair: place for place, pair in enumerate(sorted(left))}
    update = [(ADD, outer[pair], first, second, -1.0) for pair, first, second in sorted(updates)]
    lists = map(Operations, (factor, update, forward, backward[::-1]))
    return Elimination(dict(inner), outer, *lists)
