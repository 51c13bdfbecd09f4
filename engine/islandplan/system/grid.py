"""Buses, lines, converters, cables to elsewhere, reserve rules and land."""

from __future__ import annotations

from dataclasses import dataclass

from islandplan.system.component import Breakable, Built, Component, Connected, Size
from islandplan.system.fields import (
    amount,
    ceiling,
    declare,
    positive,
    reference,
    share,
    yearly_change,
)
from islandplan.system.generators import Generator

ELECTRICITY = "electricity"


def carrier_named(written: str | None) -> str:
    word = (written or "").strip().casefold()
    return ELECTRICITY if word in ("", "ac", "dc") else word


@dataclass(frozen=True, kw_only=True)
class Bus(Component):
    TABLE = "buses"

    carrier: str | None = declare(
        "Such as `heat` or `cooling`; blank, `AC` and `DC` are electricity", "text"
    )
    unserved_cost_per_kwh: float | None = amount(
        "Price of load not served here; blank is the setting", "money/kWh", None
    )
    latitude: float | None = declare(
        "Place on the report's map", "number", unit="°N", low=-90.0, high=90.0, descriptive=True
    )
    longitude: float | None = declare(
        "Place on the report's map", "number", unit="°E", low=-180.0, high=180.0, descriptive=True
    )


@dataclass(frozen=True, kw_only=True)
class Line(Breakable, Built):
    TABLE = "lines"

    from_bus: str = reference("Flow counts positive from this bus", "buses", required=True)
    to_bus: str = reference("The other end", "buses", required=True)
    capacity_kw: float = amount("Limit that exists on what is sent, both ways", "kW")
    max_capacity_kw: float | None = ceiling("capacity_kw", "kW")
    unit_kw: float | None = positive("Additions come in whole converters of this size", "kW")
    one_way: bool = declare("Power flows only from `from_bus`", "boolean", False)
    capex_per_kw: float = amount("Capital cost of an upgrade; reactance stays", "money/kW")
    fixed_om_per_kw_year: float = amount("Upkeep of the total capacity", "money/kW a year")
    loss_share: float = amount("Part of what is sent that does not arrive", "share", below=1.0)
    reactance_pu: float | None = positive("Without any reactance it is a controllable link", "pu")
    length_km: float | None = positive("With the next two, in place of `reactance_pu`", "km")
    voltage_kv: float | None = positive("Nominal voltage", "kV")
    reactance_ohm_per_km: float | None = positive("Series reactance", "Ω/km")

    def reactance(self, base_mva: float) -> float | None:
        """In per unit, or None for a controllable link."""
        if self.length_km and self.voltage_kv and self.reactance_ohm_per_km:
            return self.length_km * self.reactance_ohm_per_km * base_mva / self.voltage_kv**2
        return self.reactance_pu

    @property
    def sizes(self) -> tuple[Size, ...]:
        return (
            self.size(
                "capacity_kw", self.capex_per_kw, self.fixed_om_per_kw_year, step=self.unit_kw
            ),
        )


@dataclass(frozen=True, kw_only=True)
class Converter(Built):
    """An electric boiler, a heat pump or a chiller. Its size is in kW taken in."""

    TABLE = "converters"

    from_bus: str = reference("Bus that it takes from", "buses", required=True)
    to_bus: str = reference("Bus that it gives to, which is not electric", "buses", required=True)
    efficiency: float | str = declare(
        "Out ÷ in; a heat pump's is above 1", "number_or_series", 1.0, unit="factor", low=0, high=20
    )
    capacity_kw: float = amount("Capacity that exists, as power taken in", "kW")
    max_capacity_kw: float | None = ceiling("capacity_kw", "kW")
    unit_kw: float | None = positive("Additions come in whole units of this size", "kW")
    capex_per_kw: float = amount("Capital cost of an addition", "money/kW")
    fixed_om_per_kw_year: float = amount("Upkeep of the total capacity", "money/kW a year")
    variable_cost_per_kwh: float = amount("Cost of each kWh taken in", "money/kWh")

    @property
    def bus(self) -> str:
        """Where it is connected as a consumer, and offers reserve."""
        return self.from_bus

    @property
    def sizes(self) -> tuple[Size, ...]:
        costs = self.capex_per_kw, self.fixed_om_per_kw_year
        return (self.size("capacity_kw", *costs, step=self.unit_kw),)


@dataclass(frozen=True, kw_only=True)
class Interconnector(Breakable, Built, Connected):
    TABLE = "interconnectors"

    import_kw: float = amount("Most that arrives at the bus", "kW")
    export_kw: float = amount("Most that leaves the bus", "kW")
    import_price_per_kwh: float | str = declare(
        "Paid at the far end", "number_or_series", 0.0, unit="money/kWh"
    )
    export_price_per_kwh: float | str = declare(
        "Earned at the far end", "number_or_series", 0.0, unit="money/kWh"
    )
    demand_charge_per_kw_month: float = amount(
        "Paid on the highest step of import in each calendar month", "money/kW a month"
    )
    price_escalation: float = yearly_change("Rise of these three over the project's life")
    availability: float | str = declare(
        "Usable share of both ratings", "number_or_series", 1.0, unit="share", low=0.0, high=1.0
    )
    loss_share: float = amount("Part of what is sent that does not arrive", "share", below=1.0)
    build_cost: float | None = amount("Makes it a yes/no candidate", "money", None)
    fixed_om_per_year: float = amount("Upkeep, if it stands", "money a year")
    export_renewable_only: bool = declare(
        "Export no more than the renewable output of the step", "boolean", False
    )
    co2_kg_per_kwh: float | str = declare(
        "CO2 of what is bought", "number_or_series", 0.0, unit="kg/kWh", low=0.0
    )
    renewable_share: float = share("Renewable part of the import")

    @property
    def sizes(self) -> tuple[Size, ...]:
        existing = 1.0 if self.build_cost is None or self.to_buy else 0.0
        costs = (self.build_cost or 0.0, self.fixed_om_per_year, self.lifetime_years)
        return (self.dated(Size(self.name, self.row, "built", existing, 1.0, *costs, step=1.0)),)


@dataclass(frozen=True, kw_only=True)
class Reserve(Component):
    TABLE = "reserves"

    direction: str = declare("Which way it must move", "keyword", "up", choices=("up", "down"))
    load_share: float = share("Required share of the load")
    renewable_share: float = share("Required share of the available PV and wind")
    pv_share: float | None = share("Replaces `renewable_share` for PV", None)
    wind_share: float | None = share("Replaces `renewable_share` for wind", None)
    fixed_kw: float | str = declare(
        "Required on top of those shares", "number_or_series", 0.0, unit="kW", low=0.0
    )
    largest_unit_share: float = amount(
        "It must also hold after the loss of any one generator, plus this share of its output",
        "share",
        high=5.0,
    )
    covers_cables: bool = declare("`largest_unit_share` also covers a lost cable", "boolean", False)
    covers_storage: bool = declare(
        "`largest_unit_share` also covers a lost store", "boolean", False
    )
    covers_renewables: bool = declare(
        "`largest_unit_share` also covers a lost PV or wind row, or one `unit_kw` of it",
        "boolean",
        False,
    )
    duration_h: float = positive("How long a store must be able to deliver it", "h", 1.0)
    counts_charging: bool = declare(
        "A store also offers to stop its charge (up) or its discharge (down)", "boolean", False
    )
    response_minutes: float | None = positive(
        "Time to deliver it: ramps limit offers, and units that start within it offer while off",
        "minutes",
    )
    providers: tuple[str, ...] = declare(
        "Kinds, tables or components; blank is storage, desalination and all generators but PV "
        "and wind",
        "names",
        (),
    )
    buses: tuple[str, ...] = declare(
        "Buses whose load and providers count; blank is all", "names", (), refers="buses"
    )
    respects_lines: bool = declare(
        "Providers beyond `buses` count too, up to the spare capacity of the lines between",
        "boolean",
        False,
    )

    def share_of(self, kind: str) -> float:
        """What it requires of the available PV, or wind."""
        given = {"pv": self.pv_share, "wind": self.wind_share}[kind]
        return self.renewable_share if given is None else given

    def holds_at(self, bus: str) -> bool:
        return not self.buses or bus in self.buses

    def awaits_start_of(self, unit: Generator) -> bool:
        """Whether the unit starts soon enough to offer this reserve while it is off."""
        if self.response_minutes is None or unit.start_minutes is None:
            return False
        in_time = unit.start_minutes <= self.response_minutes
        return in_time and unit.is_unit and self.direction == "up"


@dataclass(frozen=True, kw_only=True)
class Plot(Component):
    TABLE = "plots"

    area_m2: float = amount("Land for all that stands on it, old and new", "m2", required=True)
