"""Newton's equations for the whole horizon: each piece's on all cores, then what they share."""

from __future__ import annotations

from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np

from islandplan.model.program import Indices
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.lanes import lanes
from islandplan.optimise.interior.outline import Outline
from islandplan.optimise.interior.piece import Piece
from islandplan.optimise.interior.singles import Singles
from islandplan.optimise.interior.variables import Goal, Variables
from islandplan.optimise.stretches import stretches
from islandplan.system.horizon import Series

_REGULARISED = 1e-11


@dataclass(frozen=True, eq=False)
class Stretch:
    steps: range
    piece: Piece
    variables: Variables
    linking: Indices  # the linking variables that it reads
    places: Indices  # of what it shares, among all that is shared


class Equations:
    """Shared are the joining rows at each seam, the linking rows and the linking variables."""

    def __init__(self, outline: Outline, linking: Singles, clock: Clock) -> None:
        self._linking, self._clock, self._scratch = linking, clock, SimpleQueue[Series]()
        seam = np.arange(np.count_nonzero(outline.lags) * outline.lags.max(initial=0))
        jobs: list[tuple[slice, range, int, int]] = []
        for run in outline.program.layout.runs:
            parts, first = stretches((run,), clock.tuning.block_steps), len(jobs)
            # A run is a ring. Rows that are not cyclic have no entries across that seam.
            jobs += [(run, s, first + k, first + (k + 1) % len(parts)) for k, s in enumerate(parts)]
        first_row = len(seam) * len(jobs)
        first_column = first_row + len(outline.linking_rows)
        self._rows, self._columns = slice(first_row, first_column), slice(first_column, None)

        def stretch(job: tuple[slice, range, int, int]) -> Stretch:
            run, steps, left, right = job
            found = lanes(outline, steps, run)
            read = np.searchsorted(outline.linking, found.linking)
            rows = first_row + np.searchsorted(outline.linking_rows, found.linking_rows)
            places = [left * len(seam) + seam, rows, first_column + read, right * len(seam) + seam]
            variables = Variables(found.low, found.high, found.cost, 0 * found.cost)
            return Stretch(
                steps, Piece(found, outline.lags), variables, read, np.concatenate(places)
            )

        self.stretches = clock.map(stretch, jobs)

    def factor(self) -> None:
        rows, columns, linking = self._rows, self._columns, self._linking
        matrix = np.zeros((columns.start + len(linking.values),) * 2)
        for stretch, shared in zip(
            self.stretches, self._clock.map(self._factor, self.stretches), strict=True
        ):
            np.add.at(matrix, np.ix_(stretch.places, stretch.places), shared)
        matrix[rows, columns] += linking.matrix
        matrix[columns, rows] += linking.matrix.T
        linking.weigh()
        matrix += np.diag(np.append(np.full(columns.start, _REGULARISED), -linking.stiffness))
        self._scale = 1 / np.sqrt(np.abs(matrix).max(axis=1, initial=0.0))
        self._matrix = matrix * self._scale * self._scale[:, np.newaxis]

    def direction(self, goal: Goal) -> Series:
        """Leaves it with the variables, and returns what each group of them measures of it."""
        rows, columns, linking = self._rows, self._columns, self._linking

        def forward(stretch: Stretch) -> Series:
            stretch.variables.aim(stretch.piece.moves, goal)
            return stretch.piece.forward(linking.values[stretch.linking])

        def backward(stretch: Stretch) -> tuple[Series, Series]:
            pull = stretch.piece.backward(solution[stretch.places])
            return pull, stretch.variables.measure(stretch.piece.moves, goal)

        side = np.zeros(len(self._matrix))
        for stretch, shared in zip(
            self.stretches, self._clock.map(forward, self.stretches), strict=True
        ):
            np.add.at(side, stretch.places, shared)
        side[rows] -= linking.matrix @ linking.values
        side[columns] -= linking.push(goal)
        solution = self._scale * np.linalg.solve(self._matrix, self._scale * side)
        pull, found = solution[rows] @ linking.matrix, self._clock.map(backward, self.stretches)
        for stretch, (own_pull, _) in zip(self.stretches, found, strict=True):
            pull[stretch.linking] += own_pull
        return np.array([linking.measure(solution[columns], pull, goal), *(m for _, m in found)])

    def _factor(self, stretch: Stretch) -> Series:
        try:
            scratch = self._scratch.get_nowait()
        except Empty:
            scratch = np.empty(max(other.piece.scratch_size for other in self.stretches))
        stretch.variables.weigh(stretch.piece.moves)
        shared = stretch.piece.factor(scratch)
        self._scratch.put(scratch)
        return shared
