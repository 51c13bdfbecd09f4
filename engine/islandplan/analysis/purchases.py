"""Each addition and each renewal of it: when it is paid for, at what price, and its annuity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from islandplan.analysis.operation import Operation
from islandplan.system.component import Size
from islandplan.system.horizon import Series

_ROUNDING_YEARS = 1e-9


@dataclass(frozen=True)
class Purchase:
    time: float  # in years from the project's start; a renewal may fall within a year
    outlay: float
    lifetime_years: float
    is_renewal: bool

    @property
    def booked_in(self) -> int:
        """The year of the cash flow, which holds everything at year ends."""
        return math.ceil(self.time - _ROUNDING_YEARS)


def present_worth(rate: float, years: float) -> float:
    """What 1 a year, paid at each year's end, is worth now."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def purchases(operation: Operation, size: Size) -> Iterator[Purchase]:
    for first_year, amount in operation.additions(size).items():
        if not size.capex * amount:
            continue
        if size.lifetime_years is None:
            raise ValueError(f"{size.component} has a capital cost but no lifetime_years")
        left_years = operation.system.life_years - first_year
        for life in range(math.ceil(left_years / size.lifetime_years - _ROUNDING_YEARS)):
            time = first_year + life * size.lifetime_years
            price = operation.price(size, math.floor(time + _ROUNDING_YEARS))
            yield Purchase(time, price * amount, size.lifetime_years, life > 0)


def annuities(operation: Operation, size: Size) -> Series:
    """In each year of the life. One in which a renewal falls pays some of the old and the new."""
    rate, years = operation.system.settings.discount_rate, operation.system.life_years
    paid = np.zeros(years)
    for purchase in purchases(operation, size):
        annuity = purchase.outlay / present_worth(rate, purchase.lifetime_years)
        for year in range(math.floor(purchase.time), years):
            begins, ends = purchase.time - year, purchase.time + purchase.lifetime_years - year
            if ends <= 0:
                break
            served = present_worth(rate, min(ends, 1.0)) - present_worth(rate, max(begins, 0.0))
            paid[year] += annuity * served / present_worth(rate, 1.0)
    return paid
