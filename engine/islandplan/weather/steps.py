"""Means over one set of steps as means over another, with the total kept."""

from __future__ import annotations

import numpy as np
import pandas as pd

from islandplan.system.horizon import Series

HOUR_S = 3600.0
DAY_S = 86400.0


def seconds(times: pd.DatetimeIndex) -> Series:
    """Since 1970, in UTC."""
    return times.to_numpy("datetime64[ms]").astype("int64") / 1000.0


def moments(since_1970_s: Series) -> pd.DatetimeIndex:
    whole = np.round(since_1970_s).astype("int64").astype("datetime64[s]")
    return pd.DatetimeIndex(whole, name="time").tz_localize("UTC")


def edges_of(times: pd.DatetimeIndex) -> Series:
    """The start of each step and the end of the last. A lone step lasts an hour."""
    starts = seconds(times)
    return np.append(starts, starts[-1] + (starts[1] - starts[0] if len(starts) > 1 else HOUR_S))


def rebin(
    values: Series, edges: Series, new_edges: Series, ruler: tuple[Series, Series] | None = None
) -> Series:
    """The mean in each new step; NaN where it touches a NaN or reaches beyond the old steps.

    A value is level within its step, or else is spread by the `ruler`: a running total of weight
    at the old edges and at the new.
    """
    first = np.searchsorted(edges, new_edges[:-1] + 1e-3, "right") - 1
    last = np.searchsorted(edges, new_edges[1:] - 1e-3, "left") - 1
    outside = (first < 0) | (last >= len(values))
    first, last = first.clip(0, len(values) - 1), last.clip(0, len(values) - 1)
    old, new = ruler or (edges, new_edges)
    amounts = np.nan_to_num(values) * np.diff(edges)
    total = np.interp(new, old, np.append(0.0, np.cumsum(amounts)))
    means = np.diff(total) / np.diff(new_edges)
    # What lies in one old step is copied, free of the rounding of a running total.
    copied = first == last
    if ruler:
        copied &= (np.diff(edges)[first] == np.diff(new_edges)) | (values[first] == 0)
    means[copied] = values[first[copied]]
    holes = np.append(0, np.cumsum(np.isnan(values)))
    means[outside | (holes[last + 1] > holes[first])] = np.nan
    return means
