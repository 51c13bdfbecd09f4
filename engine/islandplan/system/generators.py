"""Generators and their fuels."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from islandplan.system.component import Breakable, Component, Recovering, Sited, Size
from islandplan.system.fields import (
    amount,
    ceiling,
    declare,
    positive,
    reference,
    share,
    yearly_change,
)
from islandplan.system.plants import PlantDescription

KINDS = ("thermal", "pv", "wind", "hydro", "geothermal", "waste")
Periods = tuple[tuple[datetime, datetime], ...]


@dataclass(frozen=True, kw_only=True)
class Fuel(Component):
    TABLE = "fuels"

    unit: str = declare("Unit that it is bought in", "text", "unit", descriptive=True)
    price_per_unit: float | str = declare(
        "Price; negative for a gate fee", "number_or_series", 0.0, unit="money"
    )
    co2_kg_per_unit: float = amount("CO2 from burning it", "kg")
    kwh_per_unit: float | None = positive("Lower heating value, for recovered heat", "kWh")
    renewable_share: float | None = share("Renewable part; blank goes by the plant's kind", None)
    min_use_per_year: float = amount("Least that must be burnt in each year", "fuel units")
    max_use_per_year: float | None = amount("Most to burn in each year", "fuel units", None)
    price_escalation: float = yearly_change("Rise of the price over the project's life")


@dataclass(frozen=True, kw_only=True)
class _Machine(Recovering, Breakable, Sited):
    kind: str = declare("Technology", "keyword", "thermal", choices=KINDS)
    capacity_kw: float = amount("Capacity that exists", "kW")
    max_capacity_kw: float | None = ceiling("capacity_kw", "kW")
    unit_kw: float | None = positive("Size of one turbine or engine; only whole ones count", "kW")
    capex_per_kw: float = amount("Capital cost of an addition", "money/kW")
    fixed_om_per_kw_year: float = amount("Upkeep of the total capacity", "money/kW a year")
    land_m2_per_kw: float = amount("Land that it takes of its `plot`", "m2/kW")
    profile: str | None = declare(
        "Available share of capacity; blank is 1", "series", unit="share", low=0.0, high=1.0
    )
    degradation_per_year: float = amount("Output lost with age", "share a year", below=1.0)
    min_load: float = share("Least output while on, as a share of capacity")
    variable_cost_per_kwh: float = declare("Cost besides fuel", "number", 0.0, unit="money/kWh")
    no_load_cost_per_h: float = amount("Cost of being on, besides `fuel`", "money/h")
    running_cost_per_h: float = amount("Upkeep paid by the running hour", "money/h")
    lifetime_running_h: float | None = positive("Running hours until an engine is worn out", "h")
    fuel: str | None = reference("Fuel that it burns", "fuels")
    fuel_per_kwh: float = amount("Fuel for each kWh", "fuel units/kWh")
    fuel_no_load_per_h: float = amount("Fuel for each hour on", "fuel units/h")
    fuel_curve: tuple[tuple[float, float], ...] = declare(
        "`load:fuel per hour` points from `min_load` to 1, such as `0.25:55 0.5:95 1:180`",
        "curve",
        (),
    )
    start_cost: float = amount("Cost of a start", "money")
    cold_start_cost: float | None = amount("Replaces `start_cost` on a cold start", "money", None)
    cold_start_after_h: float = amount("A start is cold after more than this time off", "h")
    stop_cost: float = amount("Cost of a stop", "money")
    min_up_h: float = amount("Least time on after a start", "h")
    min_down_h: float = amount("Least time off after a stop", "h")
    initial_status_h: float | None = declare(
        "Hours on (+) or off (-) before the first step; blank leaves the first step free",
        "number",
        unit="h",
    )
    ramp_up_kw_per_h: float | None = positive("Fastest rise of output", "kW/h")
    ramp_down_kw_per_h: float | None = positive("Fastest fall of output", "kW/h")
    start_minutes: float | None = amount(
        "Time that a start takes; blank means that it offers no reserve while off", "minutes", None
    )
    must_run: bool = declare(
        "A unit stays on, and any other plant is never curtailed", "boolean", False
    )
    must_run_periods: Periods = declare("`start/end` periods in which it must run", "periods", ())
    maintenance_periods: Periods = declare("`start/end` periods in which it is out", "periods", ())
    min_output_kwh_per_year: float = amount("Least output in each year", "kWh")
    max_output_kwh_per_year: float | None = amount("Most output in each year", "kWh", None)
    renewable_share: float | None = share(
        "Renewable part of its output; blank goes by its fuel, else thermal 0, waste 0.5, others 1",
        None,
    )
    inertia_s: float = amount("Inertia constant: kWs for each kW of capacity while on", "s")
    curtailment_cost_per_kwh: float = amount("Price of available output left unused", "money/kWh")
    curtailment_priority: float = declare(
        "Among plants of equal cost, the higher priority is curtailed last", "number", 0.0
    )


@dataclass(frozen=True, kw_only=True)
class Generator(PlantDescription, _Machine):
    TABLE = "generators"

    @property
    def is_unit(self) -> bool:
        """Whether it is on or off in each step, rather than free from zero up."""
        return any(
            (
                self.min_load,
                self.no_load_cost_per_h,
                self.running_cost_per_h,
                self.fuel_no_load_per_h,
                self.fuel_curve,
                self.inertia_s,
                self.lifetime_running_h,
                self.has_memory,
            )
        )

    @property
    def has_memory(self) -> bool:
        """Whether being on or off in one step bears on the next."""
        costs = (self.start_cost, self.cold_start_cost, self.stop_cost)
        return any((*costs, self.min_up_h, self.min_down_h))

    @property
    def is_pv_or_wind(self) -> bool:
        return self.kind in ("pv", "wind")

    @property
    def rated_kw(self) -> float:
        """A unit's size once it stands; for any other plant, the most it can reach."""
        return max(self.capacity_kw, self.max_capacity_kw or 0.0)

    @property
    def turbine_kw(self) -> float | None:
        """What fails at a time in a PV or wind row that is, or may become, several of them."""
        is_farm = self.is_pv_or_wind and self.unit_kw and self.rated_kw > self.unit_kw
        return self.unit_kw if is_farm else None

    @property
    def sizes(self) -> tuple[Size, ...]:
        return (
            self.size(
                "capacity_kw",
                self.capex_per_kw,
                self.fixed_om_per_kw_year,
                step=self.rated_kw if self.is_unit else self.unit_kw,
                land_m2=self.land_m2_per_kw,
            ),
        )
