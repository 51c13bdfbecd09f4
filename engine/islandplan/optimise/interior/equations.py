"""Newton's equations for the whole horizon: by time block, and then their Schur complement."""

from __future__ import annotations

from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np

from islandplan.model.program import Indices
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.block import block_of
from islandplan.optimise.interior.linking import Linking
from islandplan.optimise.interior.presolve import Presolved
from islandplan.optimise.interior.schur import BlockFactor
from islandplan.optimise.interior.variables import Goal, Variables
from islandplan.optimise.stretches import stretches
from islandplan.system.horizon import Series

_REGULARISED = 1e-11


@dataclass(frozen=True, eq=False)
class TimeBlock:
    steps: range
    schur: BlockFactor
    variables: Variables
    linking: Indices  # the linking variables that it reads
    places: Indices  # of what it shares, among all that is shared


class Equations:
    """Shared are the joining rows at each interface, the linking rows and the linking variables."""

    def __init__(self, presolved: Presolved, linking: Linking, clock: Clock) -> None:
        self._linking, self._clock, self._scratch = linking, clock, SimpleQueue[Series]()
        interface = np.arange(np.count_nonzero(presolved.lags) * presolved.lags.max(initial=0))
        jobs: list[tuple[slice, range, int, int]] = []
        for run in presolved.program.layout.runs:
            parts, first = stretches((run,), clock.tuning.block_steps), len(jobs)
            # A run is a ring. Rows that are not cyclic have no entries across that interface.
            jobs += [(run, s, first + k, first + (k + 1) % len(parts)) for k, s in enumerate(parts)]
        first_row = len(interface) * len(jobs)
        first_column = first_row + len(presolved.linking_rows)
        self._rows, self._columns = slice(first_row, first_column), slice(first_column, None)

        def time_block(job: tuple[slice, range, int, int]) -> TimeBlock:
            run, steps, left, right = job
            found = block_of(presolved, steps, run)
            read = np.searchsorted(presolved.linking, found.linking)
            rows = first_row + np.searchsorted(presolved.linking_rows, found.linking_rows)
            places = [
                left * len(interface) + interface,
                rows,
                first_column + read,
                right * len(interface) + interface,
            ]
            variables = Variables(found.low, found.high, found.cost, 0 * found.cost)
            return TimeBlock(
                steps, BlockFactor(found, presolved.lags), variables, read, np.concatenate(places)
            )

        self.blocks = clock.map(time_block, jobs)

    def factor(self) -> None:
        rows, columns, linking = self._rows, self._columns, self._linking
        matrix = np.zeros((columns.start + len(linking.values),) * 2)
        for time_block, shared in zip(
            self.blocks, self._clock.map(self._factor, self.blocks), strict=True
        ):
            np.add.at(matrix, np.ix_(time_block.places, time_block.places), shared)
        matrix[rows, columns] += linking.matrix
        matrix[columns, rows] += linking.matrix.T
        linking.weigh()
        matrix += np.diag(np.append(np.full(columns.start, _REGULARISED), -linking.stiffness))
        self._scale = 1 / np.sqrt(np.abs(matrix).max(axis=1, initial=0.0))
        self._matrix = matrix * self._scale * self._scale[:, np.newaxis]

    def direction(self, goal: Goal) -> Series:
        """Leaves it with the variables, and returns what each group of them measures of it."""
        rows, columns, linking = self._rows, self._columns, self._linking

        def forward(time_block: TimeBlock) -> Series:
            time_block.variables.aim(time_block.schur.moves, goal)
            return time_block.schur.forward(linking.values[time_block.linking])

        def backward(time_block: TimeBlock) -> tuple[Series, Series]:
            pull = time_block.schur.backward(solution[time_block.places])
            return pull, time_block.variables.measure(time_block.schur.moves, goal)

        side = np.zeros(len(self._matrix))
        for time_block, shared in zip(
            self.blocks, self._clock.map(forward, self.blocks), strict=True
        ):
            np.add.at(side, time_block.places, shared)
        side[rows] -= linking.matrix @ linking.values
        side[columns] -= linking.push(goal)
        solution = self._scale * np.linalg.solve(self._matrix, self._scale * side)
        pull, found = solution[rows] @ linking.matrix, self._clock.map(backward, self.blocks)
        for time_block, (own_pull, _) in zip(self.blocks, found, strict=True):
            pull[time_block.linking] += own_pull
        return np.array([linking.measure(solution[columns], pull, goal), *(m for _, m in found)])

    def _factor(self, time_block: TimeBlock) -> Series:
        try:
            scratch = self._scratch.get_nowait()
        except Empty:
            scratch = np.empty(max(other.schur.scratch_size for other in self.blocks))
        time_block.variables.weigh(time_block.schur.moves)
        shared = time_block.schur.factor(scratch)
        self._scratch.put(scratch)
        return shared
