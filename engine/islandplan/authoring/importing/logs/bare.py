"""Values without stamps, which begin on 1 January: allowed only if no column says otherwise."""

from __future__ import annotations

import numpy as np
import pandas as pd

from islandplan.authoring.importing.logs.cells import NUMBER, called, distinct_cells
from islandplan.authoring.importing.logs.clock import Clock
from islandplan.authoring.importing.logs.counts import STEPS_PER_DAY, Count, count_in, parts_named
from islandplan.authoring.importing.logs.time_parts import Given
from islandplan.authoring.importing.request import (
    TYPICAL_LEAP_YEAR,
    TYPICAL_YEAR,
    counted,
    duration,
)
from islandplan.files.long_table import Columns, matches
from islandplan.files.series_table import is_time_of_day
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import Stamps, seconds_of_day
from islandplan.system.horizon import Series
from islandplan.weather.steps import DAY_S, HOUR_S

_NAME_THE_PARTS = "say which column is which part, as in --time-column month=M --time-column day=D"


def bare_clock(table: Columns, given: Given, interval_s: float | None) -> Clock:
    rows, year, step_s = len(table.row_numbers), TYPICAL_YEAR, interval_s
    for days, label in ((365, TYPICAL_YEAR), (366, TYPICAL_LEAP_YEAR)):
        fits = rows % days == 0 and rows // days in (1, *STEPS_PER_DAY)
        if fits and step_s in (None, days * DAY_S / rows):
            year, step_s = label, days * DAY_S / rows
    is_searched = len(table.header) > 1 and given.get("date", 0) is not None
    places = range(len(table.header) if is_searched else 0)
    counts = {place: count_in(table, place) for place in places}
    years = [
        c for c in counts.values() if c and c.is_constant and _is_year(c) and "year" in c.names
    ]
    year = int(years[0].tally[0][0]) if years else year
    elapsed_s = np.arange(rows, dtype=np.float64) * float(step_s or HOUR_S)
    times = pd.Timestamp(year, 1, 1) + pd.to_timedelta(elapsed_s, "s")
    agreement = {p: _agrees(table, p, counts[p], times, elapsed_s) for p in places}
    timely = [place for place, agrees in agreement.items() if agrees is not None]
    if odd := [place for place in timely if not agreement[place] or step_s is None]:
        raise refusal(
            table.label,
            f"{called(table, odd[0])} looks like time, but no whole date was found, and the rows "
            f"are not one year in order. Add a column of dates such as 2030-01-31, or "
            f"{_NAME_THE_PARTS}. If no column is time, give --time-column none.",
            table.header_row,
        )
    if any(place is not None and place not in timely for place in given.values()):
        raise refusal(table.label, f"--time-column gives no whole date. Also {_NAME_THE_PARTS}.")
    if step_s is None:
        raise refusal(
            table.label,
            f"no column tells the time, and {rows:,} values are not a year of equal steps, as "
            "8,760 or 525,600 are. Add a column of dates; or, if the values follow each other "
            "from 1 January without a gap, give the length of a step with --interval.",
        )
    note = f"It has no stamps: {counted(rows, 'value')} of {duration(step_s)} from 1 January."
    start = Stamps(np.full(rows, np.datetime64(f"{year}-01-01", "us")), np.full(rows, np.nan))
    return Clock(timely, start, elapsed_s, stamp="start", typical=not years, notes=[note])


def _is_year(count: Count) -> bool:
    return count.within(1900, 2200) and count.changes_seldom


def _agrees(
    table: Columns, place: int, count: Count | None, times: pd.DatetimeIndex, elapsed_s: Series
) -> bool | None:
    """Whether the column fits these times. None if it does not look like time."""
    cells, which = distinct_cells(table.arrays[place])
    if is_time_of_day(cells):
        lead_s = (seconds_of_day(cells)[which] - elapsed_s) % DAY_S
        return bool((lead_s == 0).all() or (lead_s == elapsed_s[1:2].sum()).all())
    if count is None or len(count.tally[0]) == len(which) > 31:
        return _counter_agrees(table, place, elapsed_s)
    if of_day := count.time_of_day:
        lag_s = elapsed_s % DAY_S - of_day.after_s
        return bool((lag_s == 0).all() or (of_day.in_hours and (lag_s // HOUR_S == 0).all()))
    distinct = count.tally[0]
    in_turn = distinct[0] == 1 and distinct[-1] == len(distinct) and len(count.common) > 1
    calendar = {
        "year": (_is_year(count) and not count.is_constant, [times.year]),
        "month": (in_turn and len(distinct) == 12, [times.month]),
        "day": (in_turn and 28 <= len(distinct) <= 366, [times.day, times.day_of_year]),
        "minute": (count.goes_round_the_hour, [times.minute]),
    }
    names = {name.removesuffix("_of_year") for name in count.names}
    fitting = [
        np.array_equal(count.values, one)
        for part, (looks_so, expected) in calendar.items()
        if looks_so or (part in names and (part != "minute" or count.is_constant))
        for one in expected
    ]
    return any(fitting) if fitting else None


def _counter_agrees(table: Columns, place: int, elapsed_s: Series) -> bool | None:
    """A count of the rows, hours or minutes; or dates in a spelling that is not known."""
    cells, which = distinct_cells(table.arrays[place])
    has_digits = matches(cells, r"\d")
    if has_digits.sum() > 20 and matches(cells, rf"^{NUMBER}\s*[\pL°%/²2]*$").mean() < 0.5:
        return False
    values = pd.to_numeric(cells.to_pandas(), errors="coerce").to_numpy(float)[which]
    names = parts_named(table.header[place])
    rises = np.diff(np.sort(values))
    if len(rises) < 2 or not (rises == np.median(rises)).mean() > 0.95 or not np.median(rises) > 0:
        return None
    if values.min() > np.median(rises):
        return None
    if (np.diff(values) != np.median(rises)).any():
        return False
    unit_s = HOUR_S if "hour" in names and "time" not in table.header[place].casefold() else 0
    return not unit_s or bool(np.allclose((values - values[0]) * unit_s, elapsed_s))
