"""Values that cannot be true or that the planner rules out, and those that are only suspect."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import timedelta, tzinfo

import numpy as np
import pandas as pd

from islandplan.authoring.importing.gaps import runs
from islandplan.authoring.importing.request import Request, counted, duration
from islandplan.authoring.importing.tracks import (
    SHORT_GAP_S,
    Suspect,
    Track,
    is_load,
    span,
    when,
)
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import find_zone, parse_stamp
from islandplan.scenario.cells.origins import listed
from islandplan.system.errors import WrongUsage
from islandplan.system.plants import IRRADIANCES, VARIABLES, weather_variable
from islandplan.weather.steps import HOUR_S

STUCK, SPIKE, NO_DEMAND = "stuck on one reading", "a spike", "no demand"
_NIGHT_OFFSET_W_PER_M2 = 50.0  # how far below 0 a pyranometer may read
_MOST_IMPOSSIBLE = 0.01  # a larger share of impossible values means a wrong unit or column
_SPIKE = 2.5  # times the level that the load passes in 1 % of the time
_STUCK_S, _STUCK_STEPS = 6 * HOUR_S, 6
_HELD_S = 24 * HOUR_S  # in place of that for a plant, which may be held at a set point for a shift
_STUCK_TIMES = 5  # as long as the runs that are usual in this series, whose meter may be coarse


def cleaned(
    tracks: list[Track], request: Request, timezone: str, warnings: list[str]
) -> list[Track]:
    """With a gap for each value that is ruled out, and a warning of those that are suspect."""
    zone = find_zone(timezone)
    _check_ranges(tracks, request)
    periods = [_period_s(*typed, tracks, request, timezone) for typed in request.drop]
    result = []
    for track in tracks:
        track = replace(track, values=track.values.copy())
        _drop(track, periods, zone)
        _keep_valid(track, request)
        track = _unstuck(track, zone, warnings, is_gap=request.stuck == "gap")
        track = _possible(track, zone, warnings)
        if np.isnan(track.values).all():
            message = f"no value of {track.name} is left. Check --valid, which is in {track.unit}"
            raise refusal(track.files[0], f"{message}, and --drop.")
        if is_load(track.name):
            track = _doubt_load(track, zone, warnings, is_alone=len(tracks) == 1)
        result.append(track)
    return result


def _check_ranges(tracks: list[Track], request: Request) -> None:
    names = [track.name for track in tracks]
    for valid in request.valid:
        if valid.series is None and len({track.unit for track in tracks}) > 1:
            message = f"These series differ in their units: {listed(names)}. Name the one"
            raise WrongUsage(f"{message} that is meant, as in --valid {names[0]}=LOW..HIGH.")
        if valid.series not in (None, *names):
            raise WrongUsage(f"--valid names {valid.series}. Choose from {listed(names)}.")


def _period_s(
    start: str, end: str, tracks: list[Track], request: Request, timezone: str
) -> tuple[float, float]:
    """A last day that has no time is dropped whole."""
    zone = find_zone(timezone)
    try:
        first, last = (parse_stamp(text, timezone, request.date_order) for text in (start, end))
    except ValueError as fault:
        raise WrongUsage(f"--drop: {fault}") from None
    if last == last.normalize() and not re.search(r"\d[:hT]\d|\d \d\d?$", end):
        last = pd.Timestamp(last.to_pydatetime() + timedelta(days=1))
    first_s, last_s = first.timestamp(), last.timestamp()
    if last_s <= first_s:
        raise WrongUsage(f"--drop {start}..{end} must end after it starts.")
    if all(last_s <= track.start_s or track.end_s <= first_s for track in tracks):
        covered = span(tracks[0].start_s, tracks[0].end_s, zone)
        raise WrongUsage(f"--drop {start}..{end} is outside the data, which cover {covered}.")
    return first_s, last_s


def _drop(track: Track, periods: list[tuple[float, float]], zone: tzinfo) -> None:
    for period in periods:
        steps = track.steps_between(*period)
        if steps.stop > steps.start:
            track.values[steps] = np.nan
            dropped = span(track.edges[steps.start], track.edges[steps.stop], zone)
            track.notes.append(f"{dropped} was taken as a gap (--drop).")


def _keep_valid(track: Track, request: Request) -> None:
    for valid in (valid for valid in request.valid if valid.series in (None, track.name)):
        outside = (track.values < valid.low) | (track.values > valid.high)
        track.values[outside] = np.nan
        limits = [f"below {valid.low:,.12g}"] * (valid.low > -np.inf)
        limits += [f"above {valid.high:,.12g}"] * (valid.high < np.inf)
        found = f"{counted(int(outside.sum()), 'value')} {' or '.join(limits)} {track.unit}"
        track.notes.append(f"{found.strip()} taken as missing (--valid).")


def with_stuck_runs(track: Track, *, is_part: bool = False) -> Track:
    """Marks where a log repeats one reading for far longer than it usually does."""
    known = np.flatnonzero(~np.isnan(track.values))
    if not track.is_log or track.unit == "per kWh" or not len(known):
        return track
    values = track.values[known]
    firsts = np.flatnonzero(np.append(True, ~np.isclose(values[1:], values[:-1], 1e-9, 0)))
    lengths, levels = np.diff(firsts, append=len(values)), values[firsts]
    # A plant may stand still or run at its rating for days, and the sun sets.
    is_natural = (levels == 0) & (track.unit not in ("m/s", "°C"))
    is_natural |= (levels <= 0) & (track.unit in ("W/m2", "share"))
    is_plant = track.unit in ("kW", "share") and (is_part or not is_load(track.name))
    if is_plant:
        is_natural |= levels >= 0.98 * values.max()
    usual = np.percentile(lengths[~is_natural], 90, method="lower") if not is_natural.all() else 0
    least = max(
        (_HELD_S if is_plant else _STUCK_S) / track.step_s, _STUCK_STEPS, _STUCK_TIMES * usual
    )
    stuck = ~is_natural & (lengths >= np.where(levels == 0, 4 * least, least))
    starts_s = track.edges[known[firsts[stuck]]]
    ends_s = track.edges[known[(firsts + lengths - 1)[stuck]] + 1]
    found = (Suspect(*period, STUCK) for period in zip(starts_s, ends_s, strict=True))
    return replace(track, suspect=(*track.suspect, *found))


def _unstuck(track: Track, zone: tzinfo, warnings: list[str], *, is_gap: bool) -> Track:
    stuck = np.zeros(len(track.values), dtype=bool)
    for period in with_stuck_runs(track).suspect:
        stuck[track.steps_between(period.start_s, period.end_s)] = True
    periods = _periods(track, stuck, STUCK)
    periods = [
        p
        for p in periods
        if np.isfinite(track.values[track.steps_between(p.start_s, p.end_s)]).any()
    ]
    if not periods:
        return replace(track, suspect=())
    longest = max(periods, key=lambda period: period.end_s - period.start_s)
    found = f"from {span(longest.start_s, longest.end_s, zone)}"
    if len(periods) > 1:
        total = duration(sum(period.end_s - period.start_s for period in periods))
        found += f", and in {counted(len(periods) - 1, 'other period')} ({total} in all)"
    if is_gap:
        track.notes.append(f"The log repeats one reading {found}. That was taken as a gap.")
        return replace(track, values=np.where(stuck, np.nan, track.values), suspect=())
    track.notes.append(f"The log repeats one reading {found}. That was kept.")
    warnings.append(
        f"The log of {track.name} repeats one reading {found}. That was kept: if the logger was "
        "stuck, give --stuck gap --fill-gaps."
    )
    return replace(track, suspect=tuple(periods))


def _periods(track: Track, steps: np.ndarray, reason: str) -> list[Suspect]:
    starts_s, ends_s = (track.edges[ends] for ends in runs(steps))
    return [Suspect(*period, reason) for period in zip(starts_s, ends_s, strict=True)]


def _possible(track: Track, zone: tzinfo, warnings: list[str]) -> Track:
    """With impossible values as gaps."""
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
        kept = f"{track.name}={low - below:g}..{high + above:g}"
        found = (
            f"{counted(int(wrong.sum()), 'value')} of {track.name} cannot be true, first {first}"
        )
        if wrong.mean() > _MOST_IMPOSSIBLE:
            raise refusal(
                track.files[0],
                f"{found}: it must be {allowed}. Check --column, --unit and --missing. To take "
                f"them as gaps, give --valid {kept} --fill-gaps.",
            )
        warnings.append(f"{found}. They were taken as gaps.")
        track.notes.append(f"{counted(int(wrong.sum()), 'impossible value')} taken as missing.")
    values = np.where(wrong, np.nan, values)
    if held := int(((values < low) | (values > high)).sum()):
        track.notes.append(f"{counted(held, 'value')} held within {low:g} to {high:g}.")
    return replace(track, values=values.clip(low, high))


def _doubt_load(track: Track, zone: tzinfo, warnings: list[str], *, is_alone: bool) -> Track:
    values, usual_kw = track.values, np.nanpercentile(track.values, 99, method="lower")
    most_kw = float(f"{_SPIKE * usual_kw:.3g}")
    spikes = _periods(track, (values > most_kw) & (most_kw > 0), SPIKE)
    if spikes:
        peak, named = int(np.nanargmax(values)), "" if is_alone else f"{track.name}="
        warnings.append(
            f"The peak of {track.name}, {values[peak]:,.6g} kW at {when(track.edges[peak], zone)}, "
            f"is {values[peak] / usual_kw:,.1f} times its usual high. It was kept, and will size "
            f"the system: if it is a fault of the meter, give --valid {named}0..{most_kw:.12g}"
            f"{_and_filling(track, values > most_kw)}."
        )
    zero = values == 0
    zeros = _periods(track, zero, NO_DEMAND)
    if zeros:
        warnings.append(
            f"{track.name} is 0 for {duration(zero.sum() * track.step_s)}, first at "
            f"{when(zeros[0].start_s, zone)}. That was kept as no demand: if it was a blackout or "
            f"a fault of the meter, give --missing 0{_and_filling(track, zero)}."
        )
    return replace(track, suspect=(*track.suspect, *spikes, *zeros))


def _and_filling(track: Track, going: np.ndarray) -> str:
    first, last = runs(going | np.isnan(track.values))
    return " --fill-gaps" * bool((last - first).max() * track.step_s > SHORT_GAP_S)
