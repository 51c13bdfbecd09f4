"""Values that cannot be true, and the filling of gaps."""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from islandplan.authoring.importing.request import counted, duration
from islandplan.authoring.importing.tracks import SHORT_GAP_S, Track, when
from islandplan.files.text_table import refusal
from islandplan.system.horizon import Series
from islandplan.system.plants import IRRADIANCES, VARIABLES, weather_variable
from islandplan.weather.steps import DAY_S, moments

_NIGHT_OFFSET_W_PER_M2 = 50.0  # how far below 0 a pyranometer may read
_MOST_IMPOSSIBLE = 0.01  # a larger share of impossible values means a wrong unit or column


def is_load(name: str) -> bool:
    return name.endswith("_kw") and any(word in name for word in ("load", "demand"))


def screened(track: Track, zone: tzinfo, warnings: list[str]) -> Track:
    """With impossible values as gaps, and a warning of those that are only unlikely."""
    variable, values = weather_variable(track.name), track.values
    if variable:
        low, high = VARIABLES[variable].low, VARIABLES[variable].high
        below, above = _NIGHT_OFFSET_W_PER_M2 * (variable in IRRADIANCES), 0.0
    elif track.unit == "share":
        low, high, below, above = 0.0, 1.0, 0.05, 0.15
    elif is_load(track.name):
        low, high, below, above = 0.0, np.inf, 0.0, 0.0
    else:
        return track
    wrong = (values < low - below) | (values > high + above)
    if wrong.any():
        first = f"{values[wrong.argmax()]:,.6g} {track.unit} at "
        first += when(track.edges[wrong.argmax()], zone)
        allowed = f"from {low:g} to {high:g}" if high < np.inf else "0 or more"
        found = (
            f"{counted(int(wrong.sum()), 'value')} of {track.name} cannot be true, first {first}"
        )
        if wrong.mean() > _MOST_IMPOSSIBLE:
            message = f"{found}: it must be {allowed}. Check --column, --unit and --missing."
            raise refusal(track.files[0], message)
        warnings.append(f"{found}. They were taken as gaps.")
        track.notes.append(f"{counted(int(wrong.sum()), 'impossible value')} taken as missing.")
    values = np.where(wrong, np.nan, values)
    if held := int(((values < low) | (values > high)).sum()):
        track.notes.append(f"{counted(held, 'value')} held within {low:g} to {high:g}.")
    track = replace(track, values=values.clip(low, high))
    if is_load(track.name):
        _doubt_load(track, zone, warnings)
    return track


def _doubt_load(track: Track, zone: tzinfo, warnings: list[str]) -> None:
    values = track.values
    usual_kw = np.nanpercentile(values, 99)
    if np.nanmax(values) > 2.5 * usual_kw > 0:
        peak = int(np.nanargmax(values))
        warnings.append(
            f"The peak of {track.name}, {values[peak]:,.6g} kW at {when(track.edges[peak], zone)}, "
            f"is {values[peak] / usual_kw:,.1f} times its usual high. It was kept, and will size "
            "the system: if it is a fault of the meter, blank it in the file."
        )
    zero = values == 0
    if 0 < zero.mean() < 0.5:
        warnings.append(
            f"{track.name} is 0 for {duration(zero.sum() * track.step_s)}, first at "
            f"{when(track.edges[zero.argmax()], zone)}. That was kept as no demand: if it was a "
            "blackout or a fault of the meter, give --missing 0."
        )


def runs(mask: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each stretch of True begins, and where it has ended."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[::2], changes[1::2]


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
    values = _from_nearest(values, round(_cycle_s(track) / step_s))
    values = _from_nearest(values, max(1, round(DAY_S / step_s)))
    return replace(track, values=np.where(np.isnan(values), straight, values)), long_gap


def _cycle_s(track: Track) -> float:
    return 7 * DAY_S if track.unit in ("kW", "m3/h", "per kWh") else DAY_S


def how_copied(track: Track) -> str:
    return f"copied from the nearest {'week' if _cycle_s(track) > DAY_S else 'day'}s"


def _from_nearest(values: Series, cycle: int) -> Series:
    """Each gap mirrors the cycles beside it, so that a long one does not repeat a single day."""
    result = values.copy()
    for first, last in zip(*runs(np.isnan(values)), strict=True):
        wanted = np.arange(first, last)
        back = wanted - cycle * (2 * ((wanted - first) // cycle) + 1)
        ahead = wanted + cycle * (2 * ((last - 1 - wanted) // cycle) + 1)
        nearer = wanted - first <= last - 1 - wanted
        tries = [np.where(nearer, back, ahead), np.where(nearer, ahead, back)]
        tries += [wanted + sign * n * cycle for n in range(1, 54) for sign in (-1, 1)]
        for source in tries:
            open_ = np.isnan(result[wanted])
            if not open_.any():
                break
            usable = open_ & (source >= 0) & (source < len(values))
            result[wanted[usable]] = values[source[usable]]
    return result
