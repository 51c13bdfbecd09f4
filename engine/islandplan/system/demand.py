"""Loads, and the consumers that can do more than consume."""

from __future__ import annotations

import math
from dataclasses import dataclass

from islandplan.system.component import Built, Connected, Sited, Size
from islandplan.system.fields import amount, ceiling, declare, efficiency, positive, share

MOST_CONNECTIONS = 1_000_000  # of one load


@dataclass(frozen=True, kw_only=True)
class Load(Connected):
    TABLE = "loads"

    profile: str = declare("The load; not needed if appliances name it", "series", unit="kW", low=0)
    scale: float = amount("Factor on the profile and the appliances", "factor", 1.0)
    connections: int = declare(
        "Customers of this kind; it multiplies appliances and fees, not a `profile`",
        "integer",
        1,
        unit="connections",
        low=0,
        high=MOST_CONNECTIONS,
    )
    tariff_per_kwh: float | str | None = declare(
        "Paid on what is served", "number_or_series", unit="money/kWh", low=0.0
    )
    fee_per_month: float = amount("Paid by each connection", "money a month")
    connection_fee: float = amount("Paid once by each connection, in year 0", "money")


@dataclass(frozen=True, kw_only=True)
class Prosumer(Built, Connected):
    """Homes with roof PV and batteries; solved as a load, a generator and a store."""

    TABLE = "prosumers"

    load_profile: str | None = declare(
        "Their own use, on top of the loads", "series", unit="kW", low=0.0
    )
    load_scale: float = amount("Factor on `load_profile`", "factor", 1.0)
    pv_profile: str = declare(
        "Available share of the roof PV; or the name of a generator that describes such a plant",
        "series",
        unit="share",
        low=0.0,
        high=1.0,
        required=True,
    )
    pv_kw: float = amount("Roof PV that exists", "kW")
    max_pv_kw: float | None = ceiling("pv_kw", "kW")
    roof_m2: float | None = amount("Roofs for panels: PV may grow until they are full", "m2", None)
    panel_kw: float = positive("Rating of one panel", "kW", 0.4)
    panel_m2: float = positive("Roof that one panel takes", "m2", 2.0)
    pv_capex_per_kw: float = amount("Capital cost of added PV", "money/kW")
    pv_fixed_om_per_kw_year: float = amount("Upkeep of the PV", "money/kW a year")
    pv_variable_cost_per_kwh: float = amount("Cost of PV output", "money/kWh")
    pv_degradation_per_year: float = amount("Output lost with age", "share a year", below=1.0)
    battery_kwh: float = amount("Home batteries that exist", "kWh")
    max_battery_kwh: float | None = ceiling("battery_kwh", "kWh")
    max_kwh_per_panel: float | None = amount("Most battery for each panel", "kWh", None)
    battery_capex_per_kwh: float = amount("Capital cost of added battery", "money/kWh")
    battery_fixed_om_per_kwh_year: float = amount("Upkeep of the battery", "money/kWh a year")
    battery_lifetime_years: float | None = positive("Blank is `lifetime_years`", "years")
    battery_hours: float = positive("Energy ÷ power of the batteries", "h", 2.0)
    battery_efficiency: float = efficiency("Efficiency each way", 0.95)


@dataclass(frozen=True, kw_only=True)
class Fleet(Connected):
    TABLE = "vehicles"

    count: float | str = declare(
        "Vehicles on the island", "number_or_series", unit="vehicles", low=0.0, required=True
    )
    kwh_per_day: float = amount("What one vehicle draws from the grid", "kWh a day", required=True)
    presence: float | str = declare(
        "Share that is plugged in", "number_or_series", 1.0, unit="share", low=0.0, high=1.0
    )
    charging: str = declare(
        "Fixed follows `presence`; shiftable moves within each day",
        "keyword",
        "fixed",
        choices=("fixed", "shiftable"),
    )
    charge_kw: float = positive("Most that one plugged-in vehicle draws", "kW", 11.0)
    public_share: float | None = share(
        "Share that needs a public point; blank goes by density, else 1", None
    )
    density_per_km2: float | None = positive("For residents: people on the land", "people/km2")
    density_limit_per_km2: float = amount("Up to this all charge at home", "people/km2", 350.0)

    @property
    def share_at_public_points(self) -> float:
        if self.public_share is not None:
            return self.public_share
        if self.density_per_km2 is None:
            return 1.0
        crowding = (self.density_per_km2 - self.density_limit_per_km2) / self.density_per_km2
        return max(0.0, math.atan(crowding))


@dataclass(frozen=True, kw_only=True)
class Charger(Sited):
    TABLE = "chargers"

    power_kw: float = positive("Rating of one point", "kW", required=True)
    points: int = declare("Public points that exist", "integer", 0, unit="points", low=0)
    max_points: float | None = ceiling("points", "points")
    capex_per_point: float = amount("Capital cost of an added point", "money")
    fixed_om_per_point_year: float = amount("Upkeep of each point", "money a year")
    land_m2_per_point: float = amount("Land for each point", "m2")

    @property
    def sizes(self) -> tuple[Size, ...]:
        return (
            self.size(
                "points",
                self.capex_per_point,
                self.fixed_om_per_point_year,
                step=1.0,
                land_m2=self.land_m2_per_point,
            ),
        )


@dataclass(frozen=True, kw_only=True)
class DemandResponse(Connected):
    TABLE = "demand_response"

    capacity_kw: float | str = declare(
        "Part of the bus's load that responds",
        "number_or_series",
        unit="kW",
        low=0.0,
        required=True,
    )
    window_h: float | None = positive("Load may move within windows of this length", "h")
    shift_cost_per_kwh: float = amount("Price of load moved", "money/kWh")
    shed_cost_per_kwh: float | None = amount("Price of load shed; blank forbids", "money/kWh", None)
