"""The filling of gaps."""

from __future__ import annotations

import itertools
from dataclasses import replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from islandplan.authoring.importing.request import counted, duration
from islandplan.authoring.importing.tracks import SHORT_GAP_S, Track, when
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S, moments


def runs(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each stretch of True begins, and where it has ended."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[::2], changes[1::2]


def sharing_gaps(tracks: list[Track]) -> list[Track]:
    """Each knows where the others have gaps, so that all are filled from the same dates."""
    own_s = [t.edges[:-1][np.isnan(t.values)] + t.step_s / 2 for t in tracks]
    return [replace(t, incomplete_s=np.concatenate([t.incomplete_s, *own_s])) for t in tracks]


def filled(track: Track, zone: tzinfo) -> tuple[Track, NDArray[np.bool_]]:
    """The track without gaps, and the steps of its long gaps, which need the planner's consent."""
    values, step_s = track.values.copy(), track.step_s
    missing = np.isnan(values)
    long_gap = np.zeros(len(values), dtype=bool)
    if not missing.any():
        return track, long_gap
    first, last = runs(missing)
    is_short = (last - first) * step_s <= max(SHORT_GAP_S, step_s)
    copied = long_gap.copy()
    for begin, end in zip(first[~is_short], last[~is_short], strict=True):
        copied[begin:end] = True
        middle = moments(track.edges[[(begin + end) // 2]])[0]
        is_day = abs((end - begin) * step_s - DAY_S) <= SHORT_GAP_S
        if is_day and (middle.month, middle.day) == (2, 29):
            track.notes.append(
                f"29 February {middle.year} is missing, and was {how_copied(track)}."
            )
        else:
            long_gap[begin:end] = True
    known = np.flatnonzero(~missing)
    straight = np.interp(np.arange(len(values)), known, values[known])
    values[missing & ~copied] = straight[missing & ~copied]
    if is_short.any():
        total = duration((last - first)[is_short].sum() * step_s)
        track.notes.append(
            f"{counted(int(is_short.sum()), 'short gap')} ({total} in all, the first at "
            f"{when(track.edges[first[is_short][0]], zone)}) filled by a straight line."
        )
    incomplete = missing.copy()
    steps = ((track.incomplete_s - track.start_s) // step_s).astype(np.intp)
    incomplete[steps[(steps >= 0) & (steps < len(values))]] = True
    for cycle_s in (_cycle_s(track), DAY_S):
        for unusable in (incomplete, copied):
            _copy_nearest(values, unusable, max(1, round(cycle_s / step_s)))
    return replace(track, values=np.where(np.isnan(values), straight, values)), long_gap


def _cycle_s(track: Track) -> float:
    """All columns of a plant's log go by weeks, as its load must, so that they still add up."""
    return 7 * DAY_S if track.is_log or track.unit in ("kW", "m3/h", "per kWh") else DAY_S


def how_copied(track: Track) -> str:
    return f"copied from the nearest {'week' if _cycle_s(track) > DAY_S else 'day'}s"


def _copy_nearest(values: Series, unusable: NDArray[np.bool_], cycle: int) -> None:
    """Each gap mirrors the cycles beside it, so that a long one does not repeat a single day."""
    firsts, lasts = runs(unusable)
    open_steps = np.flatnonzero(np.isnan(values))
    run = np.searchsorted(firsts, open_steps, "right") - 1
    since, until = open_steps - firsts[run], lasts[run] - 1 - open_steps
    back, ahead = -(2 * (since // cycle) + 1), 2 * (until // cycle) + 1
    nearer = since <= until
    mirrored = np.where(nearer, back, ahead), np.where(nearer, ahead, back)
    for cycles in itertools.chain(mirrored, (sign * n for n in range(1, 54) for sign in (-1, 1))):
        source = open_steps + cycles * cycle
        usable = np.isnan(values[open_steps]) & (source >= 0) & (source < len(values))
        usable[usable] = ~unusable[source[usable]]
        values[open_steps[usable]] = values[source[usable]]
