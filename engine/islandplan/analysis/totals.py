"""A year's energy and CO2 for the whole system, and the shares that follow from them."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from islandplan.analysis.operation import Operation, ratio


@dataclass(frozen=True)
class Totals:
    demand_kwh: float  # loads, desalination and vehicles
    converted_kwh: float  # what converters take, which is not part of the demand
    unserved_kwh: float
    shed_kwh: float
    generated_kwh: float
    non_renewable_kwh: float
    import_kwh: float
    export_kwh: float
    curtailed_kwh: float
    dumped_kwh: float
    co2_kg: float

    @property
    def served_kwh(self) -> float:
        served_kwh = self.demand_kwh - self.unserved_kwh - self.shed_kwh
        # Where nothing is served, the rounding that is left must not become a divisor.
        return served_kwh if served_kwh > 1e-9 * self.demand_kwh else 0.0

    @property
    def used_kwh(self) -> float:
        return self.served_kwh + self.converted_kwh

    @property
    def met_locally_kwh(self) -> float:
        return max(0.0, self.served_kwh - self.import_kwh)

    @property
    def renewable_share(self) -> float | None:
        return ratio(max(0.0, self.used_kwh - self.non_renewable_kwh), self.used_kwh)

    @property
    def self_sufficiency(self) -> float | None:
        return ratio(self.met_locally_kwh, self.demand_kwh)

    @property
    def self_consumption(self) -> float | None:
        # A simulation may live off the charge that it started with.
        own_kwh = max(0.0, self.used_kwh - self.import_kwh)
        return ratio(min(own_kwh, self.generated_kwh), self.generated_kwh)


def totals_by_year(operation: Operation) -> list[Totals]:
    """Each year of the horizon, scaled to a whole one. All but the CO2 is about electricity."""
    system, total, column = operation.system.electric, operation.total, operation.column
    generators, cables = system.generators, system.interconnectors
    rates = {
        "demand_kwh": system.bus_load_kw()
        + total(system.desalination, "draw_kw")
        + total(system.vehicles, "charge_kw"),
        "converted_kwh": total(system.converters, "input_kw"),
        "unserved_kwh": total(system.buses, "unserved_kw"),
        "shed_kwh": total(system.demand_response, "shed_kw"),
        "generated_kwh": total(generators, "output_kw")
        + operation.add_up(map(operation.hydro_kw, system.rivers())),
        "non_renewable_kwh": operation.add_up(
            (1 - system.renewable_share(g)) * column(g, "output_kw") for g in generators
        )
        + operation.add_up((1 - c.renewable_share) * column(c, "import_kw") for c in cables),
        "import_kwh": total(cables, "import_kw"),
        "export_kwh": total(cables, "export_kw"),
        "curtailed_kwh": operation.add_up(
            map(operation.curtailed_kw, operation.electric.curtailable)
        ),
        "dumped_kwh": total(system.buses, "dumped_kw"),
        "co2_kg": operation.add_up(
            fuel.co2_kg_per_unit * operation.burnt_per_h(fuel) for fuel in system.fuels
        )
        + operation.add_up(
            system.values(cable.co2_kg_per_kwh) * operation.bought_kw(cable) for cable in cables
        ),
    }
    yearly = {
        key: operation.each_year(rate) / operation.year_lengths for key, rate in rates.items()
    }
    return [
        Totals(**{key: float(amounts[year]) for key, amounts in yearly.items()})
        for year in range(len(operation.year_lengths))
    ]


def mean_totals(operation: Operation, years: list[Totals]) -> Totals:
    weights = operation.mean_weights * operation.year_lengths
    return Totals(*(weights @ np.array([astuple(year) for year in years])).tolist())


def fuel_used(operation: Operation) -> dict[str, float]:
    fuels = operation.system.fuels
    return {fuel.name: operation.mean_year(operation.burnt_per_h(fuel)) for fuel in fuels}
