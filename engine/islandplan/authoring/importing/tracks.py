"""From a file's stamps, with their repeats and changes of step, to equal steps."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from islandplan.authoring.importing import repeats
from islandplan.authoring.importing.request import Column, Reading, counted, duration
from islandplan.files.text_table import refusal
from islandplan.scenario import limits
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S, HOUR_S, moments, rebin

SHORT_GAP_S = 3 * HOUR_S
_LEAST_RISES = 10
_RUN = 12  # equal intervals in a row that are a step, and not a row of gaps
_USUAL_STEPS_S = 60.0 * np.array([1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440])


@dataclass(frozen=True, order=True)
class Suspect:
    """A period whose values are possible, but unlikely."""

    start_s: float
    end_s: float
    reason: str


@dataclass(kw_only=True)
class Track:
    """A series on equal steps of its own, in the package's unit. A gap is NaN."""

    name: str
    unit: str
    start_s: float
    step_s: float
    values: Series
    typical: bool = False
    files: tuple[str, ...] = ()
    is_log: bool = False
    incomplete_s: Series = field(default_factory=lambda: np.empty(0))  # its file has a gap then
    suspect: tuple[Suspect, ...] = ()
    notes: list[str] = field(default_factory=list)

    @property
    def edges(self) -> Series:
        return self.start_s + self.step_s * np.arange(len(self.values) + 1)

    @property
    def end_s(self) -> float:
        return self.start_s + self.step_s * len(self.values)

    def steps_between(self, start_s: float, end_s: float) -> slice:
        """Those that the period touches."""
        first, last = (np.array([start_s, end_s]) - self.start_s) / self.step_s
        ends = np.clip([np.floor(first + 1e-9), np.ceil(last - 1e-9)], 0, len(self.values))
        return slice(int(ends[0]), int(ends[1]))


def is_load(name: str) -> bool:
    return name.endswith("_kw") and any(word in name for word in ("load", "demand"))


def span(first_s: float, last_s: float, zone: tzinfo) -> str:
    return f"{when(first_s, zone)} to {when(last_s, zone)}"


def when(time_s: float, zone: tzinfo) -> str:
    return f"{moments(np.array([time_s]))[0].tz_convert(zone):%Y-%m-%d %H:%M}"


def to_track(
    column: Column, reading: Reading, zone: tzinfo, on_repeats: str | None = None
) -> Track:
    notes, unit = [*reading.notes, *column.notes], column.unit
    stamps_s, values = _at_own_pace(*_in_order(column, reading, zone, on_repeats, notes), notes)
    if unit.per_step and (is_register(values) or _resets_daily(stamps_s, values)):
        starts, lengths, values, step_s = _differences(stamps_s, values, notes)
    elif _only_rises(values) and unit.target == "kW":
        message = "the values only rise, as meter readings do. If they are, give --unit kWh or MWh."
        raise refusal(reading.label, message)
    elif column.stamp == "end":
        lengths, step_s = _lengths_s(-stamps_s[::-1], notes)
        starts, lengths = stamps_s - lengths[::-1], lengths[::-1]
    else:
        starts, (lengths, step_s) = stamps_s, _lengths_s(stamps_s, notes)
    if step_s > DAY_S or np.median(lengths) > 1.5 * DAY_S:
        raise refusal(
            reading.label,
            f"its rows are {duration(np.median(lengths))} apart, and a step is a day at most. "
            "Make a series from monthly figures with `islandplan synth`.",
        )
    if unit.per_step:
        values = values / (lengths / HOUR_S)
    shift_s = column.offset_s - (step_s / 2 if column.stamp == "instant" else 0.0)
    first_s, values = _on_equal_steps(starts, lengths, values, step_s, reading.label, zone)
    return _trimmed(
        Track(
            name=column.name,
            unit=unit.target,
            start_s=first_s + round(shift_s),
            step_s=step_s,
            values=values * unit.factor + unit.offset,
            typical=reading.typical,
            files=(reading.label,),
            is_log=reading.format == "log",
            incomplete_s=column.incomplete_s + (-1 if column.stamp == "end" else 1),
            notes=notes,
        )
    )


def is_register(values: Series) -> bool:
    """Energies that never fall. A register of the night tariff stands still for most of the day."""
    changes = np.diff(values[~np.isnan(values)])
    return bool((changes > 0).sum() >= _LEAST_RISES and (changes < 0).mean() < 0.002)


def _resets_daily(stamps_s: Series, values: Series) -> bool:
    """As an inverter's count of today's yield: it falls once a day, and almost to zero."""
    stamps_s, values = stamps_s[~np.isnan(values)], values[~np.isnan(values)]
    changes = np.diff(values)
    falls = np.flatnonzero(changes < 0)
    if len(falls) < 2 or (changes > 0).sum() < 6 * len(falls):
        return False
    is_daily = np.diff(stamps_s[falls]).min() > 0.75 * DAY_S
    return bool(is_daily and (values[falls + 1] <= 0.1 * values[falls]).all())


def _differences(
    stamps_s: Series, readings: Series, notes: list[str]
) -> tuple[Series, Series, Series, float]:
    """The start, length and energy of each interval between readings, and their usual step."""
    resets = not is_register(readings)
    how = "rise from zero each day" if resets else "only rise"
    notes.append(f"Its values {how}: they are meter readings, whose differences were taken.")
    stamps_s, readings = stamps_s[~np.isnan(readings)], readings[~np.isnan(readings)]
    lengths, values = np.diff(stamps_s), np.diff(readings)
    step_s = _usual_step_s(np.median(lengths))
    values = np.where(values < 0, readings[1:] if resets else np.nan, values)
    values[lengths > max(SHORT_GAP_S, 2 * step_s)] = np.nan
    return stamps_s[:-1], lengths, values, step_s


def _only_rises(values: Series) -> bool:
    changes = np.diff(values[~np.isnan(values)])
    return bool(len(changes) > 100 and (changes > 0).mean() > 0.5 and (changes < 0).mean() < 0.002)


def _in_order(
    column: Column, reading: Reading, zone: tzinfo, treatment: str | None, notes: list[str]
) -> tuple[Series, Series]:
    shown_s = repeats.rounded(column.stamps_s)
    stamps_s, values = repeats.once_each(shown_s, column.values, treatment)
    if len(stamps_s) < 2:
        raise refusal(reading.label, "it has only one moment in time. A series needs two or more.")
    if moved := int((shown_s != column.stamps_s).sum()):
        notes.append(f"{counted(moved, 'stamp')} rounded to the minute.")
    if len(stamps_s) == len(shown_s):
        return stamps_s, values
    again_s, differing_s = repeats.repeated_s(shown_s, column.values)
    usual = max(0.01 * len(shown_s), 2 * HOUR_S / np.median(np.diff(stamps_s)), 2)
    if len(differing_s) > usual and not treatment:
        raise refusal(
            reading.label,
            f"{counted(len(differing_s), 'row')} repeat a time with another value, first "
            f"{when(differing_s[0], zone)}. The table may mix several meters, or lack the "
            "hour or am and pm. Name the column of meters with --meter-column, or that of hours "
            "with --time-column hour=NAME. If the later rows are corrections, give --repeats last.",
        )
    if len(again_s) > 0.9 * len(stamps_s) and not treatment:
        reading.warnings.append(
            "Nearly every time is given twice, and one row of each was kept. If the rows are of "
            "two engines or meters, give --repeats sum."
        )
    notes.append(
        f"{counted(len(again_s), 'time')} given twice, first {when(again_s[0], zone)}: "
        f"{repeats.TREATMENTS[treatment or 'last']}."
    )
    return stamps_s, values


def _at_own_pace(stamps_s: Series, values: Series, notes: list[str]) -> tuple[Series, Series]:
    """Hourly values beside quarter-hourly ones have blanks between them that are no gaps."""
    known = ~np.isnan(values)
    if not 2 < known.sum() < 0.55 * len(values):
        return stamps_s, values
    apart_s = np.diff(stamps_s[known])
    pace_s = float(np.median(apart_s))
    if pace_s <= np.median(np.diff(stamps_s)) or (apart_s == pace_s).mean() < 0.9:
        return stamps_s, values
    notes.append(f"Its values are {duration(pace_s)} apart, with blank rows between them.")
    return stamps_s[known], values[known]


def _usual_step_s(length_s: float) -> float:
    return float(_USUAL_STEPS_S[np.abs(np.log(_USUAL_STEPS_S / length_s)).argmin()])


def _lengths_s(stamps_s: Series, notes: list[str]) -> tuple[Series, float]:
    """How long each row's value lasts, and the step that holds them all."""
    apart = np.diff(stamps_s)
    starts = np.flatnonzero(np.diff(apart, prepend=-1) != 0)
    counts = np.diff(starts, append=len(apart))
    steady = np.repeat(counts >= min(_RUN, counts.max()), counts)
    usual_s = float(np.median(apart))
    if steady.mean() < 0.3 and np.mean(apart % usual_s == 0) < 0.9:
        notes.append("Its stamps are irregular: each value holds until the next.")
        lengths = np.append(
            np.where(apart > max(SHORT_GAP_S, 2 * usual_s), usual_s, apart), usual_s
        )
        return lengths, _usual_step_s(usual_s)
    # A row between two runs has the step of the run before it, and the rest is a gap.
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(apart)), steady.argmax()))
    steps = np.unique(apart[steady])
    if len(steps) > 1:
        notes.append(f"Its step changes: {', '.join(map(duration, steps[:4]))}.")
    own = apart[latest]
    # Days of 23 and 25 hours, and a stamp that is a little late, leave no gap.
    lengths = np.append(np.where(apart < 1.5 * own, apart, own), own[-1])
    return lengths, max(float(np.gcd.reduce(np.ceil(steps).astype(np.int64))), 60.0)


def _on_equal_steps(
    starts: Series, lengths: Series, values: Series, step_s: float, label: str, zone: tzinfo
) -> tuple[float, Series]:
    phases, counts = np.unique(starts % step_s, return_counts=True)
    phase = phases[counts.argmax()] if counts.max() > 0.3 * len(starts) else 0.0
    ends = starts + lengths
    first, last = (round((time - phase) / step_s) for time in (starts[0], ends[-1]))
    if last - first > limits.MAX_STEPS:
        raise refusal(
            label,
            f"it runs from {when(starts[0], zone)} to {when(ends[-1], zone)}, which is more than "
            f"{limits.MAX_STEPS:,} steps of {duration(step_s)}. Look for a mistyped year.",
        )
    grid = phase + step_s * np.arange(first, max(last, first + 1) + 1)
    if (lengths == step_s).all() and counts.max() == len(starts):  # each row is a step already
        laid = np.full(len(grid) - 1, np.nan)
        laid[np.round((starts - grid[0]) / step_s).astype(np.intp)] = values
        return float(grid[0]), laid
    edges = np.unique(np.concatenate([starts, ends, grid[[0, -1]]]))
    spread = np.full(len(edges) - 1, np.nan)
    spread[np.searchsorted(edges, starts)] = values
    covered = rebin(np.isfinite(spread).astype(float), edges, grid)
    means = rebin(np.nan_to_num(spread), edges, grid) / np.maximum(np.round(covered, 9), 1e-9)
    return float(grid[0]), np.where(covered > 0.499, means, np.nan)


def _trimmed(track: Track) -> Track:
    known = np.flatnonzero(~np.isnan(track.values))
    if not len(known):
        raise refusal(track.files[0], f"it holds no value for {track.name}.")
    if track.typical:
        return track
    start_s = track.start_s + known[0] * track.step_s
    if blank := len(track.values) - (known[-1] + 1 - known[0]):
        track.notes.append(f"No values for {duration(blank * track.step_s)} at its start or end.")
    return replace(track, start_s=start_s, values=track.values[known[0] : known[-1] + 1])


def on_one_grid(tracks: list[Track]) -> tuple[Track, NDArray[np.float64]]:
    """An empty track that spans them all at the finest step, and each of them on its steps."""
    finest = min(tracks, key=lambda track: track.step_s)
    step_s = finest.step_s
    before = round((finest.start_s - min(track.start_s for track in tracks)) / step_s)
    start_s = finest.start_s - before * step_s
    count = round((max(track.end_s for track in tracks) - start_s) / step_s)
    if count > limits.MAX_STEPS or count * len(tracks) > limits.MAX_SERIES_VALUES:
        raise InvalidInput(f"Together the files span {count:,} steps, which is above the limit.")
    whole = replace(
        finest,
        start_s=start_s,
        values=np.full(count, np.nan),
        files=tuple(dict.fromkeys(file for track in tracks for file in track.files)),
        incomplete_s=np.concatenate([track.incomplete_s for track in tracks]),
        suspect=tuple(period for track in tracks for period in track.suspect),
        notes=list(dict.fromkeys(note for track in tracks for note in track.notes)),
    )
    return whole, np.array([rebin(track.values, track.edges, whole.edges) for track in tracks])


def added(tracks: list[Track]) -> Track:
    """Several columns or meters of one file as their sum."""
    if len(tracks) == 1:
        return tracks[0]
    whole, parts = on_one_grid(tracks)
    whole.notes.append(f"The {len(tracks)} were added up.")
    if partly := int((np.isnan(parts).any(axis=0) & ~np.isnan(parts).all(axis=0)).sum()):
        lacking = duration(partly * whole.step_s)
        whole.notes.append(f"For {lacking}, one of them has no value, so their sum is a gap.")
    return _trimmed(replace(whole, values=parts.sum(axis=0)))


def chained(tracks: list[Track], zone: tzinfo) -> Track:
    """Several files of one series as one."""
    if len(tracks) == 1:
        return tracks[0]
    if len({track.unit for track in tracks}) > 1:
        raise InvalidInput(f"The files give {tracks[0].name} in units that do not fit each other.")
    tracks = sorted(tracks, key=lambda track: track.start_s)
    whole, parts = on_one_grid(tracks)
    for track, part in zip(tracks, parts, strict=True):
        clash = np.abs(part - whole.values) > 1e-6 * np.abs(part) + 1e-9
        if clash.sum() * whole.step_s > min(DAY_S, 0.5 * (track.end_s - track.start_s)):
            raise refusal(
                track.files[0],
                f"from {when(whole.edges[clash.argmax()], zone)} on, another of the files has "
                f"other values for {track.name}. Import each on its own, with --as or --site.",
            )
        if clash.any():
            overlap = duration(clash.sum() * whole.step_s)
            whole.notes.append(
                f"{track.files[0]} overlaps another file by {overlap}, and was kept."
            )
        whole.values = np.where(np.isnan(part), whole.values, part)
    levels = [float(np.nanmean(track.values)) for track in tracks]
    if whole.unit == "kW" and max(levels) > 100 * min(levels) > 0:
        low, high = (tracks[int(pick(levels))].files[0] for pick in (np.argmin, np.argmax))
        message = f"its values are {max(levels) / min(levels):,.0f} times those of {low}."
        raise refusal(high, f"{message} Write the unit in each file's header.")
    return whole
