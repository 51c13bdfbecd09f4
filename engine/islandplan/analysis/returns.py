"""Rate of return and payback of a row of yearly cash flows that begins in year 0."""

from __future__ import annotations

import numpy as np

from islandplan.system.horizon import Series

# Growth factors 1 + rate: from a loss of 99.9 % a year to a gain of a thousandfold.
_FACTORS = np.geomspace(1e-3, 1e3, 20_001)


def internal_rates(flows: Series) -> list[float]:
    """Every rate at which the NPV changes sign. Replacements can make that more than one."""
    from scipy.optimize import brentq  # slow to import, and most runs have no cash flow

    def npv(factor: float) -> float:
        return float(np.polyval(flows[::-1], 1.0 / factor))

    values = np.polyval(flows[::-1], 1.0 / _FACTORS)
    factors, signs = _FACTORS[values != 0], np.sign(values[values != 0])
    crossings = np.flatnonzero(signs[:-1] != signs[1:])
    return [float(brentq(npv, factors[i], factors[i + 1], xtol=1e-14)) - 1.0 for i in crossings]


def payback_years(flows: Series, rounding: float = 0.0) -> float | None:
    """When the running total turns positive for good, with each year's flow spread evenly."""
    running = np.cumsum(flows)
    owing = np.flatnonzero(running < -rounding)
    if not owing.size:
        return 0.0
    last = int(owing[-1])
    if last == len(flows) - 1:
        return None
    return last + min(1.0, float(-running[last] / flows[last + 1]))
