"""Newton's equations for a time block, reduced to their Schur complement.

Each step first loses its inner rows. The rows that join steps then form a band, which is eliminated
in turn. What is left is small: the joining rows at the two ends, and the linking rows and columns.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations_with_replacement

import numpy as np

from islandplan.model.program import Indices
from islandplan.optimise.interior.block import Block
from islandplan.optimise.interior.kernels import ADD, factor_band, scatter, solve_band
from islandplan.optimise.interior.symbolic import Line, Operations, Pair, Pool, elimination
from islandplan.system.horizon import Series

_FIRMER = 1 + 1e-14  # a diagonal this much larger outweighs the rounding of its sum


class BlockFactor:
    """Nodes are the inner rows, the joining rows of this and later steps, and the linking ones.

    What it shares is in the order: left end, linking rows, linking columns, right end.
    """

    def __init__(self, block: Block, lags: Indices) -> None:
        self._variables, self._steps = block.low.shape
        pool = Pool(self._steps)
        self._joining, self._reach = np.count_nonzero(lags), int(lags.max(initial=0))
        self._inner = len(lags) - self._joining
        self._width = self._joining * (self._reach + 1)
        self._end = self._joining * self._reach
        self._first_linking = self._inner + self._width
        self._linking = len(block.linking_rows) + len(block.linking)
        places = np.argsort(np.argsort(lags > 0, kind="stable"))
        places = np.append(places, self._first_linking + np.arange(len(block.linking_rows)))
        by_variable: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for (row, lag, variable), values in zip(block.entries.tolist(), block.values, strict=True):
            node = int(places[row] + lag * self._joining)
            by_variable[variable].append((node, *pool.split(values)))
        self._factor_symbolically(by_variable, len(block.linking_rows), pool)
        self._pool = pool.stacked()
        self.moves = np.zeros((self._variables + len(block.linking), self._steps))
        self._nodes = np.zeros((self._first_linking + self._linking, self._steps))
        self._entries = np.zeros((len(self._plan.inner), self._steps))
        rows = (self._steps + self._reach) * self._joining
        self._band, self._joined = (
            np.zeros((rows, self._width + self._end + self._linking)),
            np.zeros(rows),
        )
        self._shape = np.array([self._width, self._joining, self._end, rows - self._end], np.int32)
        self._place_outer_entries()

    @property
    def scratch_size(self) -> int:
        return len(self._plan.outer) * self._steps

    def factor(self, scratch: Series) -> Series:
        """With Θ in `moves`. Returns the matrix on what it shares."""
        outer = scratch[: self.scratch_size].reshape(-1, self._steps)
        self.moves[self._variables :] = 1.0
        for entries, assemble in zip((self._entries, outer), self._assemble, strict=True):
            entries.fill(0.0)
            assemble.perform(entries, self.moves, self._pool)
        self._plan.factor.perform(self._entries, self._entries, self._entries)
        self._plan.update.perform(outer, self._entries, self._entries)
        band, end, side = self._band, self._end, self._end + self._linking
        band.fill(0.0)
        scatter(
            outer[self._in_band], self._band_places, self._joining * band.shape[1], band.ravel()
        )
        shared, corner = np.zeros((side + end, side + end)), np.zeros((side, side))
        shared[self._corner_places] = outer[self._in_corner].sum(axis=1)
        for row in range(end):
            reach = self._width - row % self._joining
            shared[row, row:end] = band[row, : end - row]
            shared[row, end:side] = band[row, self._width + end :]
            band[end : row + reach, self._width + row] = band[row, end - row : reach]
        factor_band(band, self._shape, corner)
        for row, values in enumerate(band[len(band) - end :]):
            shared[side + row, side + row :] = values[: end - row]
            shared[:side, side + row] = values[self._width :]
        shared += np.triu(shared, 1).T
        shared[:side, :side] += corner
        return shared

    def forward(self, linking: Series) -> Series:
        """The right side on what it shares, for a step that aims at `moves` and these singles."""
        nodes, joined, end = self._nodes, self._joined, self._end
        self.moves[self._variables :] = linking[:, np.newaxis]
        nodes.fill(0.0)
        self._multiply.perform(nodes, self.moves, self._pool)
        self._plan.forward.perform(nodes, self._entries, nodes)
        joined.fill(0.0)
        for lag in range(self._reach + 1):
            self._joined_at(lag)[:] += self._nodes_at(lag).T
        side = np.append(joined[:end], nodes[self._first_linking :].sum(axis=1))
        solve_band(self._band, self._shape, joined, side, 0)
        return np.append(side, joined[len(joined) - end :])

    def backward(self, shared: Series) -> Series:
        """Puts Aᵀ·Δy into `moves`, and returns its part on the linking columns."""
        nodes, joined, end = self._nodes, self._joined, self._end
        side = shared[: len(shared) - end].copy()
        joined[:end], joined[len(joined) - end :] = side[:end], shared[len(side) :]
        solve_band(self._band, self._shape, joined, side, 1)
        for lag in range(self._reach + 1):
            self._nodes_at(lag)[:] = self._joined_at(lag).T
        nodes[self._first_linking :] = side[end:, np.newaxis]
        self._plan.backward.perform(nodes, self._entries, nodes)
        self.moves.fill(0.0)
        self._transpose.perform(self.moves, nodes, self._pool)
        return self.moves[self._variables :].sum(axis=1)

    def _nodes_at(self, lag: int) -> Series:
        return self._nodes[self._inner + lag * self._joining :][: self._joining]

    def _joined_at(self, lag: int) -> Series:
        return self._joined.reshape(self._steps + self._reach, -1)[lag : lag + self._steps]

    def _factor_symbolically(
        self, by_variable: dict[int, list[tuple[int, int, float]]], linking_rows: int, pool: Pool
    ) -> None:
        products: list[tuple[Pair, int, int, float]] = []
        multiply, transpose = list[Line](), list[Line]()
        for variable, entries in sorted(by_variable.items()):
            multiply += [(ADD, node, variable, series, -f) for node, series, f in entries]
            transpose += [(ADD, variable, node, series, f) for node, series, f in entries]
            if variable >= self._variables:
                own = self._first_linking + linking_rows + variable - self._variables
                products += [((node, own), variable, series, f) for node, series, f in entries]
                continue
            for (a, first, f), (b, second, g) in combinations_with_replacement(sorted(entries), 2):
                factor = f * g * (_FIRMER if a == b else 1.0)
                products.append(((a, b), variable, pool.product(first, second), factor))
        self._multiply, self._transpose = Operations(multiply), Operations(transpose)
        self._plan = elimination(frozenset(pair for pair, *_ in products), self._inner)
        self._assemble = [
            Operations(
                [(ADD, places[pair], v, s, f) for pair, v, s, f in products if pair in places]
            )
            for places in (self._plan.inner, self._plan.outer)
        ]

    def _place_outer_entries(self) -> None:
        first, second = np.array(list(self._plan.outer), np.intp).reshape(-1, 2).T - self._inner
        count = np.count_nonzero(first < self._width)
        self._in_band, self._in_corner = slice(0, count), slice(count, None)
        column = np.where(second < self._width, second - first, second + self._end)
        self._band_places = (first * self._band.shape[1] + column)[:count].astype(np.int32)
        self._corner_places = tuple(
            nodes[count:] - self._width + self._end for nodes in (first, second)
        )
