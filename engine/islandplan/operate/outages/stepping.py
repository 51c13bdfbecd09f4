"""A plan's supply as the arrays of the compiled loop, and trials of it on all cores."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from islandplan.operate.outages.loop import Streams, run_trials
from islandplan.operate.outages.supply import Loss, Supply
from islandplan.step.simplex import EXTRA_COLUMNS, EXTRA_ROWS
from islandplan.system.errors import IslandplanError
from islandplan.system.horizon import Series

Item = TypeVar("Item")
Result = TypeVar("Result")
_BATCH_CELLS = 2e7  # steps times the cells of the tableau: at most a twentieth of a second
_CELLS_OF_A_STEP = 50  # what a step takes besides its tableau
_PLENTY_KW = 1e30


@dataclass(frozen=True, eq=False)
class Piece:
    """What breaks as one: an engine, a turbine, a store, a line or a cable."""

    losses: Sequence[Loss]
    broken_share: float
    fails: float  # the chance in each step that it is whole
    mends: float  # and in each that it is broken


@dataclass(frozen=True, eq=False)
class Trials:
    figures: Series  # [trial, figure]
    by_step: Series  # [STEPS_LOST or KW_LOST, step of the window], over all trials
    blame_kw: Series  # by piece, and last what is lost with nothing broken
    levels_kwh: Series  # [trial, reservoir] at the end


@dataclass(frozen=True, eq=False)
class Findings:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


class Stepper:
    def __init__(
        self, supply: Supply, pieces: Sequence[Piece] = (), lost: Iterable[Loss] = ()
    ) -> None:
        self._horizon, stores, matrix = supply.horizon, supply.reservoirs, supply.matrix
        limits_kw = np.stack(supply.limits_kw, axis=1)
        for flow, kw in lost:
            limits_kw[:, flow] = np.maximum(limits_kw[:, flow] - kw, 0.0)
        room_kwh = np.zeros((self._horizon.steps, len(stores), 2))
        for place, store in enumerate(stores):
            room_kwh[:, place] = np.stack([store.floor_kwh, store.top_kwh], axis=1)
        self._island = (
            matrix,
            limits_kw,
            np.array([(s.draw, s.fill, s.outlet) for s in stores], np.int32).reshape(-1, 3),
            np.array([(*s.efficiencies, s.kept_per_step) for s in stores], float).reshape(-1, 3),
            room_kwh,
            self._horizon.step_h,
            supply.tolerance_kw,
            *_piece_tables(pieces, supply),
            _spare_kw(supply, limits_kw),
        )
        self._shape, self._pieces = matrix.shape, len(pieces)
        self._costs = np.zeros(sum(matrix.shape))
        self._costs[: len(matrix)] = 1.0
        self.lost_anyway_kw = np.zeros(self._horizon.steps)

    def batch(self, length: int) -> int:
        """How many trials of this length to run at a time. It does not depend on the machine."""
        cells = self._shape[0] * self._shape[1] + _CELLS_OF_A_STEP
        return max(1, int(_BATCH_CELLS / (cells * length)))

    def run(
        self,
        window: slice,
        length: int,
        starts: Sequence[int],
        levels_kwh: Series,
        streams: Streams | None = None,
        *,
        ends_at_loss: bool = False,
    ) -> Trials:
        """From each start for `length` steps, which wrap round within the window."""
        (nodes, flows), count = self._shape, len(starts)
        done = Trials(
            np.zeros((count, 4)),
            np.zeros((2, window.stop - window.start)),
            np.zeros(self._pieces + 1),
            np.array(levels_kwh, float, order="C"),
        )
        failed = run_trials(
            *(*self._island, self.lost_anyway_kw),
            *(window.start, window.stop, length, int(ends_at_loss), np.array(starts, np.int32)),
            *(done.levels_kwh, np.zeros((count, 0), np.uint64) if streams is None else streams),
            *(done.figures, done.by_step, done.blame_kw),
            *(self._costs.copy(), np.zeros((nodes + EXTRA_ROWS, flows + EXTRA_COLUMNS))),
            np.zeros((2, flows + nodes)),
            *(np.zeros(flows), np.zeros(flows + nodes), np.zeros((3, self._pieces + 1), np.int32)),
        )
        if failed >= 0:
            raise IslandplanError(
                f"No flows were found for {self._horizon.times[failed]:%Y-%m-%d %H:%M}, so there "
                "are no figures. The fault is islandplan's, not the package's: please report it."
            )
        return done


def _spare_kw(supply: Supply, limits_kw: Series) -> Series:
    """The least that any bus has beyond its own load. Below 0 where a full store would change."""
    spare_kw = np.full(len(limits_kw), _PLENTY_KW)
    for node, place in supply.nodes.items():
        own_kw = limits_kw[:, supply.sources[node]] if node in supply.sources else 0.0
        if node[0] == "bus":
            spare_kw = np.minimum(spare_kw, own_kw - limits_kw[:, place])
        else:
            spare_kw[limits_kw[:, place] > 0] = -1.0
    for store in supply.reservoirs:
        spare_kw[store.kept_per_step * np.roll(store.top_kwh, 1) != store.top_kwh] = -1.0
    return spare_kw


def _piece_tables(pieces: Sequence[Piece], supply: Supply) -> tuple[np.ndarray, ...]:
    """Pieces that are alike share one column of the power that they take away."""
    chances = np.array([(p.broken_share, p.fails, p.mends) for p in pieces], float).reshape(-1, 3)
    chances[:, 1:] = np.log1p(-np.clip(chances[:, 1:], 1e-200, 1 - 1e-15))
    sources, steps = set(supply.sources.values()), supply.horizon.steps
    most_kw = [sum(kw.max() for flow, kw in p.losses if flow in sources) for p in pieces]
    chances = np.column_stack([chances, most_kw])
    effects = np.zeros((len(pieces), max((len(p.losses) for p in pieces), default=0), 2), np.int32)
    columns = {np.zeros(steps).tobytes(): 0}
    for place, piece in enumerate(pieces):
        for effect, (flow, kw) in enumerate(piece.losses):
            effects[place, effect] = flow, columns.setdefault(kw.tobytes(), len(columns))
    return chances, effects, np.stack([np.frombuffer(kw) for kw in columns], axis=1)


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int, stop: Event
) -> Iterator[tuple[Item, Result]]:
    """Side by side, but given back in order, with only a few in memory. `stop` ends it early."""
    waiting: deque[tuple[Item, Future[Result]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            if stop.is_set():
                break
            waiting.append((item, pool.submit(work, item)))
            if len(waiting) > threads:
                yield waiting[0][0], waiting.popleft()[1].result()
        for item, future in waiting:
            yield item, future.result()
