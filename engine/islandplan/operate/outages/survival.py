"""How long the island lasts without some of its parts, from every step in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from threading import Event

import numpy as np
import pandas as pd

from islandplan.operate.outages.loop import STEPS_SURVIVED
from islandplan.operate.outages.stepping import Findings, Stepper, in_order
from islandplan.operate.outages.supply import Supply
from islandplan.system.errors import Interrupted
from islandplan.system.fields import whole_steps
from islandplan.system.horizon import Series


def survive(
    supply: Supply,
    parts: Iterable[str],
    for_h: float,
    threads: int,
    stop: Event,
    tell: Callable[[int], None],
) -> Findings:
    """`tell` is given the starts done. Nothing else breaks meanwhile."""
    horizon, length = supply.horizon, max(1, whole_steps(for_h, supply.horizon.step_h))
    stepper = Stepper(supply, lost=[loss for part in parts for loss in supply.losses[part]])
    planned_kwh = np.array([s.planned_kwh for s in supply.reservoirs]).reshape(-1, horizon.steps).T
    size = stepper.batch(length)
    batches = (
        (run, range(first, min(first + size, run.stop)))
        for run in horizon.runs
        for first in range(run.start, run.stop, size)
    )

    def from_each(batch: tuple[slice, range]) -> Series:
        run, starts = batch
        levels_kwh = planned_kwh[starts.start : starts.stop]
        trials = stepper.run(run, length, starts, levels_kwh, ends_at_loss=True)
        return trials.figures[:, STEPS_SURVIVED]

    steps = np.full(horizon.steps, -1.0)
    for (_, starts), survived in in_order(from_each, batches, threads, stop):
        steps[starts.start : starts.stop] = survived
        tell(starts.stop)
    if steps.min() < 0:
        raise Interrupted("Interrupted before every start was tried. Nothing was written.")
    survived_h = np.minimum(steps * horizon.step_h, for_h)
    starts = pd.DataFrame({"time": horizon.times, "survived_h": survived_h})
    weighed = starts.assign(weight=horizon.mean_weight, survived=steps == length)
    weighed = weighed[weighed["weight"] > 0]
    worst = weighed["time"][weighed["survived_h"].idxmin()]
    survival = {
        "survived_share": float(np.average(weighed["survived"], weights=weighed["weight"])),
        "least_h": float(weighed["survived_h"].min()),
        "median_h": _median(weighed["survived_h"].to_numpy(), weighed["weight"].to_numpy()),
        "worst_start": None if weighed["survived"].all() else worst.isoformat(),
    }
    tables = {"starts": starts, "times": _times(weighed), "curve": _curve(weighed, for_h)}
    return Findings({"survival": survival}, tables)


def _median(values: Series, weights: Series) -> float:
    """Midway between the two middle values, where the weights divide evenly."""
    halves = 0.5 - 1e-10, 0.5 + 1e-10
    return float(np.quantile(values, halves, weights=weights, method="inverted_cdf").mean())


def _times(starts: pd.DataFrame) -> pd.DataFrame:
    when = [starts["time"].dt.month.rename("month"), starts["time"].dt.hour.rename("hour")]
    sums = starts[["survived", "survived_h"]].mul(starts["weight"], axis=0).groupby(when).sum()
    means = sums.div(starts["weight"].groupby(when).sum(), axis=0)
    means.columns = ["survived_share", "mean_h"]
    return means.assign(least_h=starts["survived_h"].groupby(when).min()).reset_index()


def _curve(starts: pd.DataFrame, for_h: float) -> pd.DataFrame:
    """The share of starts that last at least so long, wherever it changes."""
    weights = starts["weight"].groupby(starts["survived_h"]).sum()
    weights = weights.reindex(sorted({0.0, *weights.index, for_h}), fill_value=0.0)
    lasting = weights[::-1].cumsum()[::-1] / weights.sum()
    return pd.DataFrame({"after_h": lasting.index, "survived_share": lasting.to_numpy()})
