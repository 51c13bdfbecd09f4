"""The horizon that an import leads to, and a series laid on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from islandplan.authoring.importing import gaps
from islandplan.authoring.importing.request import Period, counted, duration
from islandplan.authoring.importing.tracks import SHORT_GAP_S, Track, span, when
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import find_zone, parse_stamp
from islandplan.scenario import limits
from islandplan.scenario.series.provenance import MUCH_FILLED, percent
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.horizon import Series
from islandplan.system.plants import IRRADIANCES, VARIABLES, Site, weather_variable
from islandplan.weather.steps import DAY_S, HOUR_S, moments, rebin
from islandplan.weather.synthetic.years import year_start_s

NEARLY_A_YEAR_S = 363 * DAY_S
_MOST_ZONE_OFFSET_S = 15 * HOUR_S


def _days(first_s: float, last_s: float, zone: tzinfo) -> str:
    return f"{when(first_s + DAY_S / 2, zone)[:10]} to {when(last_s - DAY_S / 2, zone)[:10]}"


def described(edges: Series, timezone: str) -> str:
    steps = f"{counted(len(edges) - 1, 'step')} of {duration(edges[1] - edges[0])}"
    return f"{span(edges[0], edges[-1], find_zone(timezone))} in {timezone}, {steps}"


def own_horizon(tracks: list[Track], zone: tzinfo) -> tuple[float, float, float]:
    """The start, end and step that the files themselves suggest."""
    leading = [track for track in tracks if track.unit == "kW"] or tracks
    leading = [track for track in leading if not track.typical] or leading
    step_s = min(track.step_s for track in leading)
    first_s, last_s = max(t.start_s for t in leading), min(t.end_s for t in leading)
    if last_s <= first_s:
        raise InvalidInput("These series have no time in common. Import them one by one.")
    is_log = leading[0].unit == "kW"
    ends = [_nearest_new_year_s(time_s, zone) for time_s in (first_s, last_s)]
    near = max(abs(ends[0] - first_s), abs(ends[1] - last_s)) <= _MOST_ZONE_OFFSET_S
    if near and ends[1] > ends[0] and not (is_log and (ends[0] - first_s) % step_s):
        return ends[0], ends[1], step_s
    if not is_log:
        first_s, last_s = (_on_the_clock(t, step_s, zone, "round") for t in (first_s, last_s))
    return first_s, last_s, step_s


def _nearest_new_year_s(time_s: float, zone: tzinfo) -> float:
    return year_start_s(moments(np.array([time_s + 182 * DAY_S]))[0].year, zone)


def _on_the_clock(time_s: float, step_s: float, zone: tzinfo, how: str) -> float:
    """A whole number of steps after local midnight."""
    offset = moments(np.array([time_s]))[0].tz_convert(zone).utcoffset().total_seconds()
    return float(getattr(np, how)((time_s + offset) / step_s) * step_s - offset)


def horizon_edges(suggested: tuple[float, float, float], period: Period, timezone: str) -> Series:
    """The suggested horizon, as far as the flags do not say otherwise."""
    zone, (first_s, last_s, step_s) = find_zone(timezone), suggested
    if period.year and (period.start or period.end):
        raise WrongUsage("Give either --year, or --from and --to.")
    if period.step_s and period.step_s != step_s:
        step_s = period.step_s
        first_s = _on_the_clock(first_s, step_s, zone, "ceil")
    if period.year:
        first_s, last_s = year_start_s(period.year, zone), year_start_s(period.year + 1, zone)
    try:
        first_s = parse_stamp(period.start, timezone).timestamp() if period.start else first_s
        last_s = parse_stamp(period.end, timezone).timestamp() if period.end else last_s
    except ValueError as fault:
        raise WrongUsage(f"--from or --to: {fault}") from None
    steps = int((last_s - first_s) // step_s)
    if not 2 <= steps <= limits.MAX_STEPS:
        raise InvalidInput(
            f"{span(first_s, last_s, zone)} holds {max(steps, 0):,} steps of {duration(step_s)}, "
            f"and a horizon has 2 to {limits.MAX_STEPS:,}. Change --from, --to or --step."
        )
    return first_s + step_s * np.arange(steps + 1)


@dataclass(frozen=True)
class Fitted:
    """A series on the horizon's steps."""

    values: Series
    filled: Series  # the share of each step that was not measured


def fitted(
    track: Track,
    edges: Series,
    zone: tzinfo,
    site: Site | None,
    warnings: list[str],
    *,
    fill_gaps: bool = False,
    filled_before: Series | float = 0.0,
) -> Fitted:
    """The track's means over these steps. What it took is added to its notes.

    `filled_before` is the share of each of its steps that an earlier import filled.
    """
    unmeasured = np.isnan(track.values) + filled_before
    track, long_gap = gaps.filled(track, zone)
    first = int(np.floor((edges[0] - track.start_s) / track.step_s + 1e-9))
    last = int(np.ceil((edges[-1] - track.start_s) / track.step_s - 1e-9))
    if last - first > 4 * limits.MAX_STEPS:
        raise refusal(track.files[0], "its steps are too short for so long a horizon.")
    wanted = np.arange(first, last)
    taken = _steps_taken(track, wanted, edges, zone, warnings)
    if long_gap[taken].any():
        _own_up_to_gaps(track, long_gap, taken, zone, allowed=fill_gaps)
    # A step that also stands at its own date is a copy. Another year's is still a measurement.
    is_copy = (taken != wanted) & (taken >= first) & (taken < last) & (not track.typical)
    filled = np.maximum(unmeasured[taken], is_copy)
    unused_s = (len(track.values) - np.count_nonzero(np.bincount(taken))) * track.step_s
    if unused_s > max(SHORT_GAP_S, track.step_s):
        track.notes.append(f"{duration(unused_s)} of it lie outside the horizon and were left out.")
    laid = replace(track, start_s=track.start_s + first * track.step_s, values=track.values[taken])
    filled = rebin(filled, laid.edges, edges).clip(0.0, 1.0)
    if filled.any() and not np.any(filled_before):
        told = f"{percent(filled.mean())} of {track.name} was not measured, but filled in."
        is_much = long_gap[taken].any() or filled.mean() > MUCH_FILLED
        (warnings if is_much else track.notes).append(told)
    return Fitted(_resampled(laid, edges, site), filled)


def _resampled(track: Track, edges: Series, site: Site | None) -> Series:
    step_s = edges[1] - edges[0]
    if step_s != track.step_s:
        steps = f"from steps of {duration(track.step_s)} to {duration(step_s)}"
        track.notes.append(f"Resampled {steps}, with the total kept.")
        if step_s > track.step_s and track.unit == "kW":
            track.notes.append(f"Before that, its peak was {track.values.max():,.6g} kW.")
    elif track.start_s == edges[0]:
        return track.values
    else:
        track.notes.append("Shared among the package's steps by overlap, with the total kept.")
    variable = weather_variable(track.name)
    if variable in IRRADIANCES and site and site.latitude_deg is not None:
        from islandplan.weather.sun import Daylight

        daylight = Daylight(track.start_s, track.end_s, site)
        values = daylight.rebin(str(variable), track.values, track.edges, edges)
        return values.clip(0.0, VARIABLES[str(variable)].high)
    return rebin(track.values, track.edges, edges).clip(track.values.min(), track.values.max())


def _own_up_to_gaps(
    track: Track,
    long_gap: NDArray[np.bool_],
    taken: NDArray[np.intp],
    zone: tzinfo,
    *,
    allowed: bool,
) -> None:
    first, last = gaps.runs(long_gap & (np.bincount(taken, minlength=len(long_gap)) > 0))
    longest = int(np.argmax(last - first))
    begins_s, ends_s = track.edges[[first[longest], last[longest]]]
    found = (
        f"{counted(len(first), 'long gap')}, {duration((last - first).sum() * track.step_s)} in "
        f"all; the longest is {span(begins_s, ends_s, zone)}"
    )
    share = long_gap[taken].mean()
    if share > 0.5:
        message = f"{track.name} has {found}. That is too much to fill: choose a part"
        raise refusal(
            track.files[0], f"{message} with --from and --to, or look for a mistyped date."
        )
    if not allowed:
        raise refusal(
            track.files[0],
            f"{track.name} has {found}. Give --fill-gaps to have them {gaps.how_copied(track)}, "
            "or choose a part without them with --from and --to.",
        )
    track.notes.append(f"{found}: {gaps.how_copied(track)}.")


def _steps_taken(
    track: Track, wanted: NDArray[np.intp], edges: Series, zone: tzinfo, warnings: list[str]
) -> NDArray[np.intp]:
    """For each step of the track's grid within the horizon, the step that gives its value."""
    count, step_s = len(track.values), track.step_s
    outside = (wanted < 0) | (wanted >= count)
    if not outside.any():
        return wanted
    lacking_s = max(-wanted[0], wanted[-1] + 1 - count) * step_s
    if lacking_s <= max(SHORT_GAP_S, step_s) and not outside.all():
        if lacking_s > step_s or (edges[0] - track.start_s) % step_s == 0:
            track.notes.append(f"Its first or last value was held for {duration(lacking_s)} more.")
        return wanted.clip(0, count - 1)
    if count * step_s < NEARLY_A_YEAR_S or DAY_S % step_s:
        raise refusal(
            track.files[0],
            f"{track.name} covers {span(track.start_s, track.end_s, zone)}, and the horizon is "
            f"{span(edges[0], edges[-1], zone)}. "
            "Only a whole year can be laid on other dates. Give the rest of it, or cut the "
            "package down to these dates with --keep-dates.",
        )
    taken = np.where(outside, _same_days(track, wanted), wanted)
    lacking = duration(outside.sum() * step_s)
    if track.typical:
        track.notes.append("Laid on the horizon by day of the year.")
    elif outside.sum() * step_s <= 2 * DAY_S:
        track.notes.append(
            f"{lacking} beyond its ends were taken from the same days of another year."
        )
    else:
        covers = _days(track.start_s, track.end_s, zone)
        track.notes.append(f"It covers {covers}, and was laid on the horizon by day of the year.")
        warnings.append(
            f"{track.files[0]} covers {covers}. It was laid on {_days(edges[0], edges[-1], zone)} "
            "by day of the year, so its days are not those of the other series."
        )
    return taken


def _same_days(track: Track, wanted: NDArray[np.intp]) -> NDArray[np.intp]:
    """The steps at the same date and time in the track's own years, which take turns."""
    count, per_day = len(track.values), round(DAY_S / track.step_s)
    days, which = np.unique((track.start_s + wanted * track.step_s) // DAY_S, return_inverse=True)
    dates = moments(days * DAY_S)
    own_first, own_last = moments(np.array([track.start_s, track.end_s])).year
    own_years = max(1, round(count / per_day / 365.25))
    # A year that begins a few hours early in UTC is still that year.
    begins = moments(np.array([track.start_s + DAY_S, days[0] * DAY_S + 2 * DAY_S])).year
    in_turn = begins[0] + (dates.year - begins[1]) % own_years
    taken = np.full(len(wanted), -1)
    day = np.where((dates.month == 2) & (dates.day == 29), 28, dates.day)
    for years in (in_turn, *range(own_first, own_last + 1)):
        there = pd.to_datetime(pd.DataFrame({"year": years, "month": dates.month, "day": day}))
        shift_days = there.to_numpy("datetime64[D]").astype(np.int64) - days.astype(np.int64)
        source = wanted + shift_days[which] * per_day
        usable = (taken < 0) & (source >= 0) & (source < count)
        taken[usable] = source[usable]
    # A day or two that no year has are those at the track's end.
    after = (source - count) % (365 * per_day)
    return np.where(taken < 0, count - per_day + after % per_day, taken)
