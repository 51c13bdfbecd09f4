"""Years of breakdowns and repairs, drawn in sequence: sequential Monte Carlo.

The weather years take turns, and each counts by its weight: they are the strata of the sample.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from threading import Event

import numpy as np
import pandas as pd

from islandplan.operate.outages.loop import EVENTS, KW_LOST, STEPS_LOST, Streams
from islandplan.operate.outages.stepping import Findings, Piece, Stepper, Trials, in_order
from islandplan.operate.outages.supply import Supply
from islandplan.system.component import Breakable
from islandplan.system.errors import Interrupted
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series, Year

FIGURES = ("loss_of_load_h", "unserved_kwh", "events")
MOST_PIECES = 200  # of one row; a farm of more turbines or panels fails in this many blocks
ANYWAY, DRAINED = "nothing broken", "stores drained earlier"


@dataclass(eq=False)
class _Stratum:
    """One weather year and the sums over its draws. A short series repeats to fill a year."""

    year: Year
    weight: float
    repeats: int
    levels_kwh: Series = field(init=False)
    unbroken: Series = field(init=False)  # the figures when nothing breaks
    is_always_short: bool = False  # even then: one blackout, which never ends
    draws: int = 0
    mean: Series = field(default_factory=lambda: np.zeros(3))
    squares: Series = field(default_factory=lambda: np.zeros(3))  # of distances from the mean
    with_loss: int = 0
    by_step: Series | float = 0.0
    blame_kw: Series | float = 0.0

    @property
    def length(self) -> int:
        return (self.year.steps.stop - self.year.steps.start) * self.repeats

    def yearly(self, trials: Trials, step_h: float) -> Series:
        amounts = trials.figures[:, [STEPS_LOST, KW_LOST, EVENTS]] * [step_h, step_h, 1.0]
        amounts[:, 2] += self.is_always_short
        return amounts / (self.year.length * self.repeats)

    def add(self, trials: Trials, step_h: float) -> None:
        figures = self.yearly(trials, step_h)
        count, mean = len(figures), figures.mean(axis=0)
        shift, part = mean - self.mean, count / (self.draws + count)
        self.squares += ((figures - mean) ** 2).sum(axis=0) + shift**2 * self.draws * part
        self.mean += shift * part
        self.draws += count
        self.with_loss += int(np.count_nonzero(figures[:, 0]))
        self.by_step = self.by_step + trials.by_step
        self.blame_kw = self.blame_kw + trials.blame_kw


def draw_years(
    supply: Supply, years: int, seed: int, threads: int, stop: Event, tell: Callable[[int], None]
) -> Findings:
    """`tell` is given the years done. After a stop, the figures are those of these years."""
    pieces = [(p, piece) for p in supply.system.breakables for piece in _pieces(supply, p)]
    stepper, strata = Stepper(supply, [piece for _, piece in pieces]), _strata(supply)
    _run_unbroken(supply, strata, stepper.lost_anyway_kw)
    keys = _keys(seed, [part.name for part, _ in pieces])

    def run(batch: tuple[_Stratum, range]) -> Trials:
        stratum, draws = batch
        steps, levels_kwh = stratum.year.steps, np.tile(stratum.levels_kwh, (len(draws), 1))
        starts = [steps.start] * len(draws)
        return stepper.run(steps, stratum.length, starts, levels_kwh, _streams(keys, draws))

    batches = _batches(strata, years, stepper.batch(strata[0].length * len(strata)))
    for (stratum, _), trials in in_order(run, batches, threads, stop):
        stratum.add(trials, supply.horizon.step_h)
        tell(sum(stratum.draws for stratum in strata))
    if not all(stratum.draws for stratum in strata):
        raise Interrupted("Interrupted before each weather year was drawn. Nothing was written.")
    tables = {
        "times": _times(supply, strata),
        "causes": _causes(supply, strata, [part for part, _ in pieces]),
        "years": _years(strata),
    }
    return Findings(_summary(strata), tables)


def _pieces(supply: Supply, part: Breakable) -> Iterator[Piece]:
    """Each is a chain of two states, with this share of steps broken and this mean repair."""
    rate, losses = part.forced_outage_rate, supply.losses[part.name]
    mends = min(1.0, supply.horizon.step_h / (part.repair_h or 1.0), (1 - rate) / rate)
    chances = rate, mends * rate / (1 - rate), mends
    if not (isinstance(part, Generator) and part.unit_kw):
        if any(kw.max() > 0 for _, kw in losses):
            yield Piece(losses, *chances)
        return
    size_kw, ((flow, offered_kw),) = supply.size(part, "capacity_kw"), losses
    piece_kw = max(part.unit_kw, size_kw.max() / MOST_PIECES)
    available, before = offered_kw / np.maximum(size_kw, 1e-12), None
    for number in range(math.ceil(size_kw.max() / piece_kw - 1e-6)):
        kw = np.clip(size_kw - number * piece_kw, 0.0, piece_kw) * available
        before = before if before is not None and np.array_equal(kw, before) else kw
        yield Piece([(flow, before)], *chances)


def _strata(supply: Supply) -> list[_Stratum]:
    horizon = supply.horizon
    weights = ((y, horizon.mean_weight[y.steps.start] * y.length) for y in horizon.years)
    return [_Stratum(y, weight, max(1, round(1 / y.length))) for y, weight in weights if weight]


def _run_unbroken(supply: Supply, strata: list[_Stratum], lost_kw: Series) -> None:
    """Gives each year its first levels. A cyclic store starts as such a run leaves it."""
    stepper, stores = Stepper(supply), supply.reservoirs
    for run in supply.horizon.runs:
        if not (years := [s for s in strata if run.start <= s.year.steps.start < run.stop]):
            continue
        planned_kwh = np.array([[store.planned_kwh[run.start] for store in stores]])
        ended = stepper.run(run, sum(s.length for s in years), [run.start], planned_kwh)
        levels_kwh = np.where([store.is_cyclic for store in stores], ended.levels_kwh, planned_kwh)
        for stratum in years:
            steps, stratum.levels_kwh = stratum.year.steps, levels_kwh[0]
            ended = stepper.run(steps, stratum.length, [steps.start], levels_kwh)
            stratum.is_always_short = ended.figures[0, STEPS_LOST] == stratum.length
            stratum.unbroken = stratum.yearly(ended, supply.horizon.step_h)[0]
            lost_kw[steps], levels_kwh = ended.by_step[KW_LOST] / stratum.repeats, ended.levels_kwh


def _keys(seed: int, names: list[str]) -> Streams:
    """By name, so that two plans which share an engine meet the same breakdowns of it."""
    labels = (f"{seed} {place - names.index(name)} {name}" for place, name in enumerate(names))
    digests = (hashlib.blake2b(x.encode(errors="replace"), digest_size=8).digest() for x in labels)
    return np.array([int.from_bytes(digest, "little") for digest in digests], np.uint64)


def _streams(keys: Streams, draws: range) -> Streams:
    offsets = [np.random.SeedSequence(draw).generate_state(1, np.uint64) for draw in draws]
    return np.array(offsets) ^ keys


def _batches(strata: list[_Stratum], years: int, size: int) -> Iterator[tuple[_Stratum, range]]:
    turn = len(strata)
    for first in range(0, years, size * turn):
        for place, stratum in enumerate(strata):
            if draws := range(first + place, min(first + size * turn, years), turn):
                yield stratum, draws


def _errors(strata: list[_Stratum]) -> list[float | None]:
    """A year that was drawn once takes the spread of all draws, which is rather too wide."""
    draws = sum(s.draws for s in strata)
    if draws < 2:
        return [None] * len(FIGURES)
    mean = sum(s.draws * s.mean for s in strata) / draws
    pooled = sum(s.squares + s.draws * (s.mean - mean) ** 2 for s in strata) / (draws - 1)
    variance = sum(
        s.weight**2 * (s.squares / (s.draws - 1) if s.draws > 1 else pooled) / s.draws
        for s in strata
    )
    return np.sqrt(variance).tolist()


def _summary(strata: list[_Stratum]) -> dict[str, object]:
    summary: dict[str, object] = {"years": sum(s.draws for s in strata)}
    for place, (name, error) in enumerate(zip(FIGURES, _errors(strata), strict=True)):
        summary[name] = float(sum(s.weight * s.mean[place] for s in strata))
        summary[f"{name}_error"] = error
    summary["years_with_loss"] = sum(s.with_loss for s in strata)
    summary["without_breakdowns"] = {
        name: float(sum(s.weight * s.unbroken[place] for s in strata))
        for place, name in enumerate(FIGURES)
    }
    return summary


def _per_mean_year(stratum: _Stratum, step_h: float) -> float:
    return stratum.weight * step_h / (stratum.draws * stratum.year.length * stratum.repeats)


def _times(supply: Supply, strata: list[_Stratum]) -> pd.DataFrame:
    horizon, lost = supply.horizon, np.zeros((2, supply.horizon.steps))
    for stratum in strata:
        lost[:, stratum.year.steps] = stratum.by_step * _per_mean_year(stratum, horizon.step_h)
    when = {"month": horizon.times.month, "hour": horizon.times.hour}
    steps = pd.DataFrame(when | {"loss_of_load_h": lost[STEPS_LOST], "unserved_kwh": lost[KW_LOST]})
    return steps.groupby(list(when), as_index=False).sum()


def _causes(supply: Supply, strata: list[_Stratum], parts: list[Breakable]) -> pd.DataFrame:
    step_h, total_kwh = supply.horizon.step_h, sum(s.weight * s.mean[1] for s in strata)
    blamed_kwh = np.array([s.blame_kw * _per_mean_year(s, step_h) for s in strata]).sum(axis=0)
    drained_kwh = total_kwh - blamed_kwh.sum()
    causes = pd.DataFrame(
        {
            "name": [*(part.name for part in parts), ANYWAY, DRAINED],
            "table": [*(part.table for part in parts), "", ""],
            "unserved_kwh": [*blamed_kwh, drained_kwh * (drained_kwh > 1e-9 * total_kwh)],
        }
    )
    causes = causes.groupby(["name", "table"], as_index=False, sort=False).sum()
    causes["share"] = causes["unserved_kwh"] / (total_kwh or 1.0)
    causes = causes[(causes["table"] != "") | (causes["unserved_kwh"] > 0)]
    return causes.sort_values("unserved_kwh", ascending=False, kind="stable", ignore_index=True)


def _years(strata: list[_Stratum]) -> pd.DataFrame:
    rows = [(s.year.label, s.weight, s.draws, *s.mean) for s in strata]
    return pd.DataFrame(rows, columns=["year", "weight", "draws", *FIGURES])
