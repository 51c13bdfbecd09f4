"""Checks that the stamps of a timeseries make equal steps, with no gap and no repeat."""

from __future__ import annotations

import numpy as np
import pandas as pd

from islandplan.files.long_table import first_few
from islandplan.files.series_table import SeriesFile
from islandplan.scenario import limits
from islandplan.scenario.cells.origins import Findings, Origin

_IMPORT = "or bring the file in with `islandplan import`"


def check(file: SeriesFile, label: str, findings: Findings) -> bool:
    """Report what is wrong, and return whether the steps are sound."""
    times, rows = file.times, file.row_numbers
    if len(times) < 2:
        message = "One row does not show how long a step is. Give two rows or more."
        findings.error(Origin(label, int(rows[0]), "time"), message)
        return False
    moments = times.tz_convert(None).to_numpy()
    seconds = np.diff(moments) / np.timedelta64(1, "s")  # NaN beside an unreadable stamp
    lengths, counts = np.unique(seconds[seconds > 0], return_counts=True)
    step_s = float(lengths[counts.argmax()]) if len(lengths) else np.nan
    if step_s < limits.SHORTEST_STEP_S or step_s > limits.LONGEST_STEP_S:
        findings.error(
            Origin(label, int(rows[np.argmax(seconds == step_s) + 1]), "time"),
            f"The steps last {_length(step_s)}, but must last from 1 minute to 24 hours. Correct "
            f"the stamps, {_IMPORT}.",
        )
        return False
    repeated = times.duplicated()[1:] & ~times.isna()[1:]
    faults = {
        _repeat: repeated,
        _backwards: (seconds < 0) & ~repeated,
        _gap: (seconds > step_s) & (seconds % step_s == 0),
        _uneven: (seconds > 0) & (seconds % step_s != 0),
    }
    if (seconds < 0).any():  # a step that seems to be missing may only be out of place
        faults[_gap] &= ~(times[:-1] + pd.Timedelta(seconds=np.nan_to_num(step_s))).isin(times)
    for explain, wrong in faults.items():
        problems = (
            Origin(label, int(rows[k + 1]), "time").error(explain(times[k], times[k + 1], step_s))
            for k in np.flatnonzero(wrong)
        )
        findings.add(*first_few(problems, int(wrong.sum())))
    return bool((seconds == step_s).all())


def are_same(first: pd.DatetimeIndex, second: pd.DatetimeIndex) -> bool:
    """For two sets of equal steps."""
    return len(first) == len(second) and first[0] == second[0] and first[1] == second[1]


def described(times: pd.DatetimeIndex) -> str:
    step_s = (times[1] - times[0]).total_seconds()
    return f"{len(times):,} steps of {_length(step_s)} from {shown(times[0])}"


def shown(time: pd.Timestamp) -> str:
    seconds, zone = f":{time.second:02}" * bool(time.second), f"{time:%Z}"
    return f"{time:%Y-%m-%d %H:%M}{seconds} {'UTC' * zone.startswith(('+', '-'))}{zone}"


def _repeat(before: pd.Timestamp, time: pd.Timestamp, step_s: float) -> str:
    return (
        f"{shown(time)} is repeated. Remove one of the rows; if the clocks went back then, name "
        "their zone in the setting `timezone`."
    )


def _backwards(before: pd.Timestamp, time: pd.Timestamp, step_s: float) -> str:
    return f"{shown(time)} is earlier than {shown(before)} in the row above. Sort the rows by time."


def _gap(before: pd.Timestamp, time: pd.Timestamp, step_s: float) -> str:
    count = round((time - before).total_seconds() / step_s) - 1
    missing = "1 step is" if count == 1 else f"{count:,} steps are"
    return (
        f"There is a gap: {missing} missing between {shown(before)} and {shown(time)}. Add the "
        f"rows, {_IMPORT}."
    )


def _uneven(before: pd.Timestamp, time: pd.Timestamp, step_s: float) -> str:
    clocks_changed = before.utcoffset() != time.utcoffset()
    remedy = "The clocks changed: give the stamps in UTC" if clocks_changed else "Correct the stamp"
    return (
        f"{shown(time)} comes {_length((time - before).total_seconds())} after the row above, but "
        f"steps must be equal and most last {_length(step_s)}. {remedy}, {_IMPORT}."
    )


def _length(seconds: float) -> str:
    units = (("days", 86400, 3), ("h", 3600, 1), ("min", 60, 1))
    name, size = next(((n, s) for n, s, least in units if seconds >= s * least), ("s", 1))
    return f"{seconds / size:,.6g} {name}"
