"""What the cases of this folder are put together from."""

import pandas as pd
import pytest

from islandplan.system.generators import Generator

INF = float("inf")


def near(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-4)


def plant(name, capacity_kw, cost_per_kwh, **columns):
    return Generator(
        name=name, capacity_kw=capacity_kw, variable_cost_per_kwh=cost_per_kwh, **columns
    )


def pv(capacity_kw, name="pv", **columns):
    return Generator(name=name, kind="pv", capacity_kw=capacity_kw, profile="sun", **columns)


def yearly(amount, hours):
    """What comes to `amount` over these hours. So does that capex, paid off in a year at 0 %."""
    return amount * 8760 / hours


def hours(first, last):
    """A period on the first day."""
    midnight = pd.Timestamp("2030-01-01", tz="UTC")
    return ((midnight + pd.Timedelta(hours=first), midnight + pd.Timedelta(hours=last)),)


BACKUP = plant("backup", 1000, 1.0)  # its cost counts the kWh that nothing else supplies
