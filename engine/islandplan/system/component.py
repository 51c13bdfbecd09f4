"""What all rows of a package's tables have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from islandplan.system.fields import amount, declare, positive, reference


@dataclass(frozen=True)
class Size:
    """One capacity of a component: what exists, how far it may grow and what that costs."""

    component: str
    quantity: str
    existing: float
    maximum: float
    capex: float = 0.0
    fixed_om_per_year: float = 0.0
    lifetime_years: float | None = None
    step: float | None = None  # additions come in whole multiples of this
    plot: str | None = None
    land_m2: float = 0.0

    @property
    def can_grow(self) -> bool:
        return self.maximum > self.existing


@dataclass(frozen=True, kw_only=True)
class Component:
    TABLE: ClassVar[str]

    name: str = declare("Free text, unique in the package", "text", required=True)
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
        maximum = max(existing, getattr(self, f"max_{quantity}") or 0.0)
        plot = getattr(self, "plot", None)
        return Size(
            self.name,
            quantity,
            existing,
            maximum,
            capex,
            fixed_om_per_year,
            self.lifetime_years,
            step,
            plot,
            land_m2,
        )


@dataclass(frozen=True, kw_only=True)
class Sited(Built, Connected):
    plot: str | None = reference("Plot of land that it stands on", "plots")
