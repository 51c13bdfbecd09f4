"""Everything that holds energy or water: storage, desalination with its tank, and hydrogen."""

from __future__ import annotations

from dataclasses import dataclass

from islandplan.system.component import Breakable, Recovering, Sited, Size
from islandplan.system.fields import (
    amount,
    ceiling,
    declare,
    efficiency,
    positive,
    reference,
    share,
)

HYDROGEN_KWH_PER_KG = 33.33  # lower heating value


@dataclass(frozen=True, kw_only=True)
class Storage(Breakable, Sited):
    TABLE = "storage"

    energy_kwh: float = amount("Energy capacity that exists", "kWh")
    max_energy_kwh: float | None = ceiling("energy_kwh", "kWh")
    power_kw: float = amount("Power that exists, at the bus, both ways", "kW")
    max_power_kw: float | None = ceiling("power_kw", "kW")
    charge_power_kw: float | None = amount(
        "A pump or charger rated apart; `power_kw` is then for discharge alone", "kW", None
    )
    max_charge_power_kw: float | None = ceiling("charge_power_kw", "kW")
    inflow_profile: str | None = declare(
        "A river into it, as stored energy, which may spill; with `charge_power_kw` 0 it is a dam",
        "series",
        unit="kW",
        low=0.0,
    )
    unit_kwh: float | None = positive("Energy is added in whole modules of this size", "kWh")
    unit_kw: float | None = positive("`power_kw` is added in whole modules of this size", "kW")
    capex_per_kwh: float = amount("Capital cost of added energy", "money/kWh")
    capex_per_kw: float = amount("Capital cost of added power", "money/kW")
    capex_per_charge_kw: float = amount("Capital cost of added `charge_power_kw`", "money/kW")
    fixed_om_per_kwh_year: float = amount("Upkeep of the total energy", "money/kWh a year")
    fixed_om_per_kw_year: float = amount("Upkeep of the total `power_kw`", "money/kW a year")
    land_m2_per_kwh: float = amount("Land for its energy", "m2/kWh")
    land_m2_per_kw: float = amount("Land for its power", "m2/kW")
    charge_efficiency: float = efficiency("Share of the charge that is stored")
    discharge_efficiency: float = efficiency("Share of what is drawn that reaches the bus")
    min_soc: float = share("Lowest state of charge")
    max_soc: float = share("Highest state of charge", 1.0)
    initial_soc: float | None = share("Starts here and ends no lower; blank is cyclic", None)
    standing_loss_per_day: float = amount("Self-discharge", "share a day", below=1.0)
    min_hours: float = amount("Least energy ÷ power", "h")
    max_hours: float | None = positive("Most energy ÷ power", "h", infinite=True)
    variable_cost_per_kwh: float = amount("Cost of discharge", "money/kWh")
    min_charge_share: float = share("It charges at this share of its rating or more, or not at all")
    min_discharge_share: float = share("The same for discharge")
    inertia_s: float = amount("Inertia of a grid-forming inverter: kWs for each kW", "s")
    cycle_life: float | None = positive("Full cycles until it is worn out", "cycles")
    degradation_per_year: float = amount("Energy capacity lost with age", "share a year", below=1.0)

    @property
    def charge_rating(self) -> str:
        """The size that limits charging."""
        apart = self.charge_power_kw is not None or self.max_charge_power_kw is not None
        return "charge_power_kw" if apart else "power_kw"

    @property
    def can_charge(self) -> bool:
        """False for a dam, which only its river fills."""
        return any(size.maximum for size in self.sizes if size.quantity == self.charge_rating)

    @property
    def sizes(self) -> tuple[Size, ...]:
        energy = self.size(
            "energy_kwh",
            self.capex_per_kwh,
            self.fixed_om_per_kwh_year,
            step=self.unit_kwh,
            land_m2=self.land_m2_per_kwh,
        )
        power = self.size(
            "power_kw",
            self.capex_per_kw,
            self.fixed_om_per_kw_year,
            step=self.unit_kw,
            land_m2=self.land_m2_per_kw,
        )
        if self.charge_rating == "power_kw":
            return energy, power
        return energy, power, self.size("charge_power_kw", self.capex_per_charge_kw, 0.0)


@dataclass(frozen=True, kw_only=True)
class Desalination(Sited):
    TABLE = "desalination"

    capacity_m3_per_h: float = amount("Output of the plant that exists", "m3/h")
    max_capacity_m3_per_h: float | None = ceiling("capacity_m3_per_h", "m3/h")
    capex_per_m3_per_h: float = amount("Capital cost of added plant", "money per m3/h")
    fixed_om_per_m3_per_h_year: float = amount("Upkeep of the plant", "money per m3/h a year")
    kwh_per_m3: float = positive("Electricity for each m3", "kWh/m3", required=True)
    demand_profile: str | None = declare("Demand for water", "series", unit="m3/h", low=0.0)
    tank_m3: float = amount("Tank that exists", "m3")
    max_tank_m3: float | None = ceiling("tank_m3", "m3")
    capex_per_m3: float = amount("Capital cost of added tank", "money/m3")
    fixed_om_per_m3_year: float = amount("Upkeep of the tank", "money/m3 a year")
    land_m2_per_m3: float = amount("Land for the tank", "m2/m3")
    land_m2_per_m3_per_h: float = amount("Land for the plant", "m2 per m3/h")
    min_load: float = share("Least output while on, as a share of capacity")
    min_up_h: float = amount("Least running time after a start; needs `min_load`", "h")
    min_tank_share: float = share("Part of the tank that is never drawn")

    @property
    def sizes(self) -> tuple[Size, ...]:
        return (
            self.size(
                "capacity_m3_per_h",
                self.capex_per_m3_per_h,
                self.fixed_om_per_m3_per_h_year,
                land_m2=self.land_m2_per_m3_per_h,
            ),
            self.size(
                "tank_m3", self.capex_per_m3, self.fixed_om_per_m3_year, land_m2=self.land_m2_per_m3
            ),
        )


@dataclass(frozen=True, kw_only=True)
class Hydrogen(Recovering, Sited):
    TABLE = "hydrogen"

    electrolyser_kw: float = amount("Electrolyser that exists, as electricity in", "kW")
    max_electrolyser_kw: float | None = ceiling("electrolyser_kw", "kW")
    electrolyser_capex_per_kw: float = amount("Capital cost of an addition", "money/kW")
    electrolyser_fixed_om_per_kw_year: float = amount("Upkeep of the total", "money/kW a year")
    electrolyser_land_m2_per_kw: float = amount("Land for the electrolyser", "m2/kW")
    electrolyser_efficiency: float = efficiency("Hydrogen out ÷ electricity in", 0.65)
    tank_kwh: float = amount("Tank that exists, at 33.33 kWh a kg", "kWh")
    max_tank_kwh: float | None = ceiling("tank_kwh", "kWh")
    tank_capex_per_kwh: float = amount("Capital cost of an addition", "money/kWh")
    tank_fixed_om_per_kwh_year: float = amount("Upkeep of the total", "money/kWh a year")
    tank_land_m2_per_kwh: float = amount("Land for the tank", "m2/kWh")
    fuel_cell_kw: float = amount("Fuel cell that exists, as electricity out", "kW")
    max_fuel_cell_kw: float | None = ceiling("fuel_cell_kw", "kW")
    fuel_cell_capex_per_kw: float = amount("Capital cost of an addition", "money/kW")
    fuel_cell_fixed_om_per_kw_year: float = amount("Upkeep of the total", "money/kW a year")
    fuel_cell_land_m2_per_kw: float = amount("Land for the fuel cell", "m2/kW")
    fuel_cell_efficiency: float = efficiency("Electricity out ÷ hydrogen in", 0.5)
    initial_soc: float | None = share("The tank starts here, ends no lower; blank is cyclic", None)
    demand_profile: str | None = declare("Demand for hydrogen", "series", unit="kg/h", low=0.0)
    water_from: str | None = reference("Source of its water; blank is the first", "desalination")
    water_m3_per_kg: float = amount("Desalinated water for each kg made", "m3/kg", 0.015)

    @property
    def sizes(self) -> tuple[Size, ...]:
        return tuple(
            self.size(
                f"{part}_{unit}",
                getattr(self, f"{part}_capex_per_{unit}"),
                getattr(self, f"{part}_fixed_om_per_{unit}_year"),
                land_m2=getattr(self, f"{part}_land_m2_per_{unit}"),
            )
            for part, unit in (("electrolyser", "kw"), ("tank", "kwh"), ("fuel_cell", "kw"))
        )
