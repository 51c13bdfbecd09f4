"""The DP for one store: chunks of a run look back side by side, and one pass goes forward."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from islandplan.optimise.clock import Clock
from islandplan.optimise.dp.backward import look_back
from islandplan.optimise.dp.fleet import States, read_fleet
from islandplan.optimise.dp.forward import beam_for, go_forward, trace_back
from islandplan.optimise.dp.merit import Values, scratch_for
from islandplan.optimise.dp.moves import Store
from islandplan.optimise.dp.reading import Reading
from islandplan.optimise.dp.steps import Integers, StepCosts, read_steps
from islandplan.optimise.relax.split import stretches
from islandplan.system.horizon import Series
from islandplan.system.plan import Options
from islandplan.system.stores import Storage

_LEVELS, _FEW_STEPS, _LEVELS_OF_MANY_STEPS = (48, 200), 100, 128
_LEVEL_WORK = 8e6  # steps · combinations · levels, which the finer grids are held to
_TABLE_CELLS = 8e6
_LOOK_AHEAD_H = 48
_SHORT_RUN_WORK, _STARTS = 1.5e6, 13
_PATHS, _PATH_WORK = (40, 100), 7e3
_WIDEST, _WIDE_PATH_WORK = 100_000, (4e6, 3e4)  # for `--method dp`: without a store, and with one
_ROUGH = (24, 8)  # levels and paths
# What a store that ends below its guide is charged, in ordinary costs.
_AT_A_SEAM, _AT_THE_END = 1.0, 30.0


class _Path(NamedTuple):
    cost: float
    promise: float  # with the charge for a store that ends too low
    options: Integers
    flows: Values


class Search:
    def __init__(
        self,
        reading: Reading,
        store: Storage | None,
        x: Series,
        options: Options,
        clock: Clock,
    ) -> None:
        self.reading, self._store, self._x, self._clock = reading, store, x, clock
        self.costs: StepCosts = read_steps(reading, store)
        self._states: States = read_fleet(reading, self.costs, options)
        steps, combinations = reading.layout.steps, len(self._states.arrays.combinations)
        self._step_h, fineness = reading.model.system.horizon.step_h, reading.effort.fineness
        levels = int(np.clip(_LEVEL_WORK / (steps * combinations), *_LEVELS))
        levels = levels if steps <= _FEW_STEPS else min(levels, _LEVELS_OF_MANY_STEPS)
        width, self._widest = int(np.clip(_PATH_WORK / steps, *_PATHS)), 0
        self._is_the_method = options.method == "dp"
        if self._is_the_method and self._states.has_memory and not self._states.pruned:
            self._widest = min(_WIDEST, int(_WIDE_PATH_WORK[bool(store)] / steps))
        levels, width = {"rough": _ROUGH, "usual": (levels, width), "fine": (2 * levels, width)}[
            fineness
        ]
        self._levels, self._width = levels if store else 1, width if self._states.has_memory else 4
        self.work = float(steps * combinations * (self._levels + self._width))
        self.pruned = [self._states.pruned] if self._states.pruned else []
        self._guide = (
            x[reading.layout.at((store.name, "stored_kwh"))].copy() if store else np.zeros(steps)
        )

    def follow(self, run: slice) -> float:
        """A cyclic store begins where the guide ends; in a short run that choice matters."""
        starts, pruned = [self._start(run)], list(self.pruned)
        is_short = self.work <= _SHORT_RUN_WORK and self._is_the_method
        if self._store and self._store.initial_soc is None and is_short:
            grid = self._grid(range(run.start, run.stop))
            starts += list((grid.floor + np.linspace(0, grid.levels - 1, _STARTS)) * grid.spacing)
        paths = {start: self._path(run, float(start), self._width) for start in starts}
        start, best = min(paths.items(), key=lambda item: item[1].promise)
        if self._widest > self._width:
            self.pruned = pruned
            wide = self._path(run, float(start), self._widest)
            best = min(wide, best, key=lambda path: path.promise)
        self._write(run, best.options, best.flows)
        return best.cost

    def _path(self, run: slice, start: float, width: int) -> _Path:
        steps, fleet, clock = self.costs.arrays, self._states.arrays, self._clock
        beam = beam_for(fleet, run.stop - run.start, self._step_h, self._levels, width)
        side = run.start % 2
        beam.counts[side], beam.status[side, 0] = 1, self._states.initial
        beam.figures[side, 0, 1] = start
        length = int(np.clip(_TABLE_CELLS / (len(fleet.combinations) * self._levels), 100, 750))
        chunks, work = stretches((run,), length), scratch_for(steps, self._levels)
        for first in range(0, len(chunks), clock.threads):
            clock.check()
            batch = chunks[first : first + clock.threads]
            for chunk, (store, *tables) in zip(
                batch, clock.map(partial(self._look_back, run, start), batch), strict=True
            ):
                go_forward(
                    steps, fleet, store, chunk.start, chunk.stop, run.start, *tables, beam, work
                )
        ends = beam.figures[run.stop % 2, : beam.counts[run.stop % 2]]
        if not len(ends):
            raise NoPath
        if beam.counts[2] and self._states.has_memory:
            self.pruned.append(f"only the {width:,} most promising states of a step are followed")
        rows, paths = np.arange(run.stop - run.start), trace_back(beam, int(ends[:, 2].argmin()))
        cost, _, promise = ends[ends[:, 2].argmin()]
        options = beam.options[rows, paths].astype(np.int64)
        return _Path(float(cost), float(promise), options, beam.flows[rows, paths])

    def _size(self, quantity: str) -> float:
        assert self._store
        model = self.reading.model
        return model.size((self._store.name, quantity), self._x) / model.typical_kw

    def _start(self, run: slice) -> float:
        if self._store and self._store.initial_soc is not None:
            unworn = self.reading.model.system.unworn_share(self._store)[run.start]
            return float(self._store.initial_soc * self._size("energy_kwh") * unworn)
        return float(self._guide[run.stop - 1])

    def _grid(self, steps: range) -> Store:
        store, system = self._store, self.reading.model.system
        if not store:
            return Store(1, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0)
        energy = self._size("energy_kwh") * float(
            system.unworn_share(store)[steps.start : steps.stop].min()
        )
        spacing, step_h = (
            energy * (store.max_soc - store.min_soc) / (self._levels - 1),
            system.horizon.step_h,
        )
        charge, discharge = self._size(store.charge_rating), self._size("power_kw")
        return Store(
            self._levels,
            spacing,
            store.min_soc * energy / spacing,
            float((1 - store.standing_loss_per_day) ** (step_h / 24)),
            step_h * store.charge_efficiency / spacing,
            step_h / store.discharge_efficiency / spacing,
            charge,
            discharge,
            store.min_charge_share * charge,
            store.min_discharge_share * discharge,
        )

    def _look_back(self, run: slice, start: float, chunk: range) -> tuple[Store, Values, Values]:
        steps, fleet, levels = self.costs.arrays, self._states.arrays, self._levels
        step_h, store = self.reading.model.system.horizon.step_h, self._grid(chunk)
        last = min(run.stop, chunk.stop + min(len(chunk), round(_LOOK_AHEAD_H / step_h)))
        combinations = len(fleet.combinations)
        remembered = combinations if self._states.has_memory else 1
        ahead = np.zeros((last - chunk.start + 1, remembered, levels + 1), np.float32)
        wanted = start if last == run.stop else self._guide[last - 1]
        short = np.maximum(0.0, wanted - (np.arange(levels + 1) + store.floor) * store.spacing)
        ahead[-1] = short / step_h * (_AT_THE_END if last == run.stop else _AT_A_SEAM)
        with_combination = np.empty((last - chunk.start, combinations, levels), np.float32)
        spare, options = (
            np.zeros((2, remembered, levels), np.float32),
            np.zeros(len(fleet.group_of), np.int64),
        )
        work = scratch_for(steps, levels)
        look_back(steps, fleet, store, chunk.start, ahead, with_combination, spare, options, work)
        return store, ahead, with_combination

    def _write(self, run: slice, options: Integers, flows: Values) -> None:
        at, x = self.reading.layout.at, self._x
        for place, unit in enumerate(self.reading.model.units.values()):
            for switch, option in zip(unit.switches, self.costs.options[place], strict=True):
                x[at(switch)][run] = options[:, place] >= option
        if self._store:
            taken, stored = flows.T
            for quantity, values in (
                ("charge_kw", taken),
                ("discharge_kw", -taken),
                ("stored_kwh", stored),
            ):
                x[at((self._store.name, quantity))][run] = np.maximum(values, 0.0)


class NoPath(Exception):
    """No sequence of combinations obeys the units' own rules."""
