"""What a mini-grid has besides its plant: its customers' appliances, and its other costs."""

from __future__ import annotations

import re
from dataclasses import dataclass

from islandplan.system.component import Component, Size
from islandplan.system.fields import amount, declare, positive, reference, share

DAY_MINUTES = 1440
LUMP_SUM = "lump_sum"  # the quantity of a cost that does not depend on what is built
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTHS = "january february march april may june july august september october november december"
_CLOCK = r"(\d\d?)(?:[:.](\d\d))?"
_WINDOW = re.compile(f"{_CLOCK}-{_CLOCK}")


@dataclass(frozen=True, kw_only=True)
class Appliance(Component):
    TABLE = "appliances"

    name: str = declare("Free text, unique within its load", "text", required=True)
    load: str = reference("The kind of customer that has it", "loads", required=True)
    power_w: float = amount("What one draws while it is on", "W", None, required=True)
    number: float = amount(
        "For one connection; 0.3 where three in ten own one", "appliances", 1.0, high=1000
    )
    hours_per_day: float = amount("Mean use on a day of use", "h", None, required=True, high=24)
    windows: str | None = declare(
        "When it may be on, such as `05:00-07:00 18:00-01:00`; blank is all day", "text"
    )
    min_use_minutes: int = declare(
        "Shortest use", "integer", 15, unit="minutes", low=1, high=DAY_MINUTES
    )
    days: str | None = declare("Days of use, such as `mon-sat`; blank is all", "text")
    months: str | None = declare("Months of use, such as `11-3`; blank is all", "text")
    use_share: float = share("Chance that it is used on such a day", 1.0)


@dataclass(frozen=True, kw_only=True)
class OtherCost(Component):
    TABLE = "other_costs"

    capex: float = amount("Paid at the start, and again at the end of each lifetime", "money")
    capex_per_connection: float = amount("Likewise, for each connection of all loads", "money")
    lifetime_years: float | None = positive("Years until it is bought again", "years")
    cost_per_year: float = amount("Paid in each year", "money a year")
    cost_per_connection_year: float = amount("Likewise, for each connection", "money a year")

    def lump_sum(self, connections: int) -> Size:
        """As one thing that is bought in the first year, so that it is paid off as plant is."""
        return Size(
            self.name,
            self.row,
            LUMP_SUM,
            existing=1.0,
            maximum=1.0,
            capex=self.capex + connections * self.capex_per_connection,
            fixed_om_per_year=self.cost_per_year + connections * self.cost_per_connection_year,
            lifetime_years=self.lifetime_years,
        )


def _items(text: str) -> list[str]:
    joined = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", text.strip().casefold())
    return [item for item in re.split(r"[\s,;]+", joined) if item] or [text]


def read_windows(text: str | None) -> list[tuple[int, int]]:
    """The first minute and the length of each, in the order of the day. Raises ValueError."""
    if text is None:
        return [(0, DAY_MINUTES)]
    windows = []
    for item in _items(text):
        found = _WINDOW.fullmatch(item)
        clock = [int(part or 0) for part in found.groups()] if found else [99] * 4
        start, end = 60 * clock[0] + clock[1], 60 * clock[2] + clock[3]
        if max(start, end) > DAY_MINUTES or max(clock[1], clock[3]) > 59:
            raise ValueError("Write each window on the 24-hour clock, such as 05:00-07:00.")
        if start == end:
            raise ValueError("A window ends when it starts. For all day, leave the cell blank.")
        windows.append((start % DAY_MINUTES, (end - start) % DAY_MINUTES or DAY_MINUTES))
    windows.sort()
    next_starts = [start for start, _ in windows[1:]] + [windows[0][0] + DAY_MINUTES]
    if any(sum(window) > start for window, start in zip(windows, next_starts, strict=True)):
        raise ValueError("Two windows overlap. Join them into one.")
    return windows


def read_days(text: str | None) -> list[int]:
    """Monday is 0. Raises ValueError."""
    return _chosen(text, _DAYS.split(), "Write days in English, such as mon-fri or sat sun.")


def read_months(text: str | None) -> list[int]:
    """January is 0. Raises ValueError."""
    remedy = "Write months such as 11-3, nov-mar or 1 7 8, in a cell that is formatted as text."
    return _chosen(text, _MONTHS.split(), remedy, by_number=True)


def _chosen(text: str | None, names: list[str], remedy: str, by_number: bool = False) -> list[int]:
    if text is None or text.casefold() == "all":
        return list(range(len(names)))
    places = {name[:end]: k for k, name in enumerate(names) for end in range(3, len(name) + 1)}
    if by_number:
        places |= {form.format(k + 1): k for k in range(len(names)) for form in ("{}", "{:02}")}
    chosen: set[int] = set()
    for ends in (item.split("-") for item in _items(text)):
        if len(ends) > 2 or not all(end in places for end in ends):
            raise ValueError(remedy)
        first, last = places[ends[0]], places[ends[-1]]
        chosen.update((first + k) % len(names) for k in range((last - first) % len(names) + 1))
    return sorted(chosen)
