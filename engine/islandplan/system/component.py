"""What all rows of a package's tables have in common."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from islandplan.system.fields import (
    amount,
    calendar_year,
    declare,
    positive,
    reference,
    share,
    yearly_change,
)


@dataclass(frozen=True)
class Size:
    """One capacity of a component: what exists, how far it may grow and what that costs."""

    component: str
    row: str
    quantity: str
    existing: float
    maximum: float
    capex: float = 0.0
    fixed_om_per_year: float = 0.0
    lifetime_years: float | None = None
    step: float | None = None  # additions come in whole multiples of this
    plot: str | None = None
    land_m2: float = 0.0
    earliest_year: int | None = None
    capex_change_per_year: float = 0.0
    retire_year: int | None = None
    may_retire: bool = False
    has_ceiling: bool = False  # without one, nothing takes the place of what retires
    pinned: tuple[tuple[int, float], ...] | None = None  # additions by project year
    pinned_closure: int | None = None
    to_buy: float = 0.0  # so much of `existing` is bought in the first year
    one_of: str | None = None

    @property
    def may_leave(self) -> bool:
        """Whether what exists may be gone before the project ends."""
        is_dated = self.retire_year is not None or self.pinned_closure is not None
        return self.existing > 0 and (self.may_retire or is_dated)

    @property
    def has_room(self) -> bool:
        return self.maximum > self.existing or (self.has_ceiling and self.may_leave)

    @property
    def can_grow(self) -> bool:
        """Whether there is an addition to choose."""
        return self.has_room and self.pinned is None


@dataclass(frozen=True, kw_only=True)
class Component:
    TABLE: ClassVar[str]

    name: str = declare("Free text, unique in the package", "text", required=True)
    title: str | None = declare("The name that reports show", "text", descriptive=True)
    # A row may stand for several parts (engines bought by the unit, a prosumer's roof and
    # battery). Each part remembers the table and name of the row that the planner wrote.
    part_of: tuple[str, str] | None = None

    @property
    def table(self) -> str:
        return self.part_of[0] if self.part_of else self.TABLE

    @property
    def row(self) -> str:
        return self.part_of[1] if self.part_of else self.name

    @property
    def sizes(self) -> tuple[Size, ...]:
        return ()

    def size_of(self, quantity: str) -> Size:
        return next(size for size in self.sizes if size.quantity == quantity)


@dataclass(frozen=True, kw_only=True)
class Connected(Component):
    bus: str = reference("Bus that it is connected to; blank is the first", "buses")


@dataclass(frozen=True, kw_only=True)
class Breakable(Component):
    forced_outage_rate: float = amount(
        "Part of the time that it, or each engine or turbine, is broken; only `stress` reads it",
        "share",
        below=1.0,
    )
    repair_h: float | None = positive("Mean time to repair; only `stress` reads it", "h")


@dataclass(frozen=True, kw_only=True)
class Built(Component):
    lifetime_years: float | None = positive("Years over which an addition is paid off", "years")
    earliest_year: int | None = calendar_year("Nothing is added before this year")
    capex_change_per_year: float = yearly_change("Change of what an addition or renewal costs")
    retire_year: int | None = calendar_year("What exists is gone from the start of this year")
    may_retire: bool = declare(
        "What exists may be closed, whole, in any investment year", "boolean", False
    )
    to_buy: bool = declare(
        "The sizes that the row gives do not exist yet, and are bought in the first year",
        "boolean",
        False,
    )
    one_of: str | None = declare(
        "Of the rows with the same text here, at most one gets additions", "text"
    )
    # With these, nothing is left to choose: quantity, project year and amount; and a project year.
    pinned_additions: tuple[tuple[str, int, float], ...] | None = None
    pinned_closure: int | None = None

    def size(
        self,
        quantity: str,
        capex: float,
        fixed_om_per_year: float,
        *,
        step: float | None = None,
        land_m2: float = 0.0,
    ) -> Size:
        existing = getattr(self, quantity) or 0.0
        most = getattr(self, f"max_{quantity}") or 0.0
        size = Size(
            self.name,
            self.row,
            quantity,
            existing,
            max(existing, most),
            capex,
            fixed_om_per_year,
            self.lifetime_years,
            step,
            getattr(self, "plot", None),
            land_m2,
            has_ceiling=most > 0,
        )
        return self.dated(size)

    def dated(self, size: Size) -> Size:
        """One of its sizes, with the row's years."""
        pins = self.pinned_additions
        return replace(
            size,
            earliest_year=self.earliest_year,
            capex_change_per_year=self.capex_change_per_year,
            retire_year=self.retire_year,
            may_retire=self.may_retire,
            pinned=None if pins is None else tuple(p[1:] for p in pins if p[0] == size.quantity),
            pinned_closure=self.pinned_closure,
            to_buy=size.existing * self.to_buy,
            one_of=self.one_of,
        )


@dataclass(frozen=True, kw_only=True)
class Sited(Built, Connected):
    plot: str | None = reference("Plot of land that it stands on", "plots")


@dataclass(frozen=True, kw_only=True)
class Recovering(Component):
    """What burns a fuel to make electricity, and may put some of the loss to use."""

    heat_bus: str | None = reference("Bus that gets its recovered heat", "buses")
    heat_recovery: float = share("Recovered part of the energy burnt less the electricity made")
