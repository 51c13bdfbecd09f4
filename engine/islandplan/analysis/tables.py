"""The tables of a plan's results. Parts are summed under the row that the planner wrote."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from islandplan.analysis.costs import Ledger
from islandplan.analysis.operation import Operation, technology
from islandplan.analysis.reserves import Position
from islandplan.analysis.totals import Totals
from islandplan.system.component import Component, Size
from islandplan.system.grid import Bus, Interconnector
from islandplan.system.horizon import Series
from islandplan.system.stages import is_staged, retirement, stage_years
from islandplan.system.stores import Storage

# By table: the flows on each side of the energy balance, each with a column `<flow>_kw`.
FLOWS = {
    "generators": {"output": "supply"},
    "storage": {"discharge": "supply", "charge": "use"},
    "hydrogen": {"fuel_cell": "supply", "electrolyser": "use"},
    "interconnectors": {"import": "supply", "export": "use"},
    "desalination": {"draw": "use"},
    "converters": {"input": "use"},
    "vehicles": {"charge": "use"},
    "demand_response": {"shed": "supply"},
    "buses": {"unserved": "supply", "dumped": "use"},
}
# A prosumer's sizes go by the names of its own columns; its battery's power just follows.
PROSUMER_SIZES = {"capacity_kw": "pv_kw", "energy_kwh": "battery_kwh"}
_SIZE_KEYS = ["name", "technology", "bus", "quantity"]


def _summed(rows: Iterable[tuple[Any, ...]], keys: list[str], values: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows), columns=keys + values).astype(dict.fromkeys(values, float))
    return table.groupby(keys, sort=False, as_index=False)[values].sum()


def _bus(part: Component) -> str:
    return part.name if isinstance(part, Bus) else getattr(part, "bus", "")


def parts(operation: Operation) -> pd.DataFrame:
    rows = [(p.name, p.row, technology(p), _bus(p)) for p in operation.system.components()]
    return pd.DataFrame(rows, columns=["part", "name", "technology", "bus"])


def _sizes_shown(operation: Operation) -> Iterator[tuple[tuple[str, ...], Size, float, float]]:
    """The label of each, its size, and the factors on its amounts and on its investment."""
    for part in operation.system.components():
        label = part.row, technology(part), _bus(part)
        for size in part.sizes:
            is_home = part.table == "prosumers"
            if quantity := PROSUMER_SIZES.get(size.quantity) if is_home else size.quantity:
                yield (*label, quantity), size, 1.0, 1.0
            if isinstance(part, Interconnector):
                yield (*label, "import_kw"), size, part.import_kw, 0.0
                yield (*label, "export_kw"), size, part.export_kw, 0.0


def capacities(operation: Operation) -> pd.DataFrame:
    def rows() -> Iterator[tuple[Any, ...]]:
        for label, size, each, paid in _sizes_shown(operation):
            additions = operation.additions(size)
            gone = retirement(operation.system, operation.plan, size) is not None
            existing = size.existing - size.to_buy
            added, retired = sum(additions.values()), existing * gone
            amounts = np.array([existing, added, retired, existing - retired + added])
            spent = sum(operation.price(size, year) * amount for year, amount in additions.items())
            yield *label, *(each * amounts), paid * spent

    table = _summed(rows(), _SIZE_KEYS, ["existing", "added", "retired", "total", "investment"])
    return table if is_staged(operation.system) else table.drop(columns="retired")


def stages(operation: Operation) -> pd.DataFrame:
    """Every size at the start of each year in which one may change."""
    system = operation.system

    def rows() -> Iterator[tuple[Any, ...]]:
        for year in stage_years(system):
            for label, size, each, paid in _sizes_shown(operation):
                additions = operation.additions(size)
                gone = retirement(system, operation.plan, size)
                added, retired = additions.get(year, 0.0), size.existing * (gone == year)
                total = (size.existing - size.to_buy) * (gone is None or gone > year)
                total += sum(amount for built, amount in additions.items() if built <= year)
                amounts = each * np.array([added, retired, total])
                yield (
                    system.start_year + year,
                    *label,
                    *amounts,
                    paid * operation.price(size, year) * added,
                )

    return _summed(rows(), ["year", *_SIZE_KEYS], ["added", "retired", "total", "investment"])


def costs(ledger: Ledger) -> pd.DataFrame:
    def rows() -> Iterator[tuple[Any, ...]]:
        for entry in ledger.entries:
            kind = technology(entry.payer)
            if isinstance(entry.payer, Bus):
                kind = "unserved" if entry.item == "unserved" else "dumped"
            yield entry.payer.row, kind, entry.part, entry.item, entry.per_year

    return _summed(rows(), ["name", "technology", "part", "item"], ["cost_per_year"])


def balance(operation: Operation) -> Iterator[tuple[Component, str, str, Series]]:
    """Each part's flows but the loads: its side of the balance, the flow's name, and its kW."""
    system = operation.system
    for table, sides in FLOWS.items():
        for part in getattr(system, table):
            for flow, side in sides.items():
                power_kw = operation.column(part, f"{flow}_kw")
                if flow == "discharge" and part.inflow_profile:
                    hydro_kw = operation.hydro_kw(part)
                    yield part, side, "output", hydro_kw
                    power_kw = power_kw - hydro_kw
                yield part, side, flow, power_kw
    for line in system.lines:
        if line.loss_share:
            yield line, "use", "loss", operation.lost_kw(line)


def flow_technology(part: Component, flow: str) -> str:
    if isinstance(part, Storage) and flow == "output":
        return "hydro"
    return {"unserved": flow, "dumped": flow, "loss": "line_losses"}.get(flow, technology(part))


def _flows(operation: Operation) -> Iterator[tuple[Component, str, str, Series]]:
    system = operation.system
    for load in system.loads:
        yield load, "use", "load", system.load_kw(load)
    yield from balance(operation)
    for store in system.rivers():
        yield store, "memo", "inflow", system.values(store.inflow_profile)
        yield store, "memo", "spilled", operation.column(store, "spilled_kw")
    for plant in operation.curtailable:
        yield plant, "memo", "curtailed", operation.curtailed_kw(plant)
    for response in system.demand_response:
        yield response, "memo", "shifted", operation.column(response, "reduced_kw")
    for home in system.prosumers:
        own_use_kw, feed_in_kw = operation.own_use_and_feed_in_kw(home)
        yield home, "memo", "own_use", own_use_kw
        yield home, "memo", "feed_in", feed_in_kw


def energy(operation: Operation) -> pd.DataFrame:
    def rows() -> Iterator[tuple[Any, ...]]:
        for part, side, flow, power_kw in _flows(operation):
            kind = flow_technology(part, flow)
            yield part.row, kind, _bus(part), side, flow, operation.mean_year(power_kw)

    return _summed(rows(), ["name", "technology", "bus", "side", "flow"], ["kwh_per_year"])


def dispatch(operation: Operation, positions: Mapping[str, Position]) -> pd.DataFrame:
    system = operation.system
    columns: dict[str, Any] = {"time": system.horizon.times}
    for name, values in operation.plan.dispatch.items():
        columns[name] = np.rint(values).astype(np.int8) if name.endswith(".on") else values
    for bus in system.buses:
        columns[f"{bus.name}.load_kw"] = system.bus_load_kw(bus.name)
        for part, flow, power_kw in operation.arriving_kw(bus.name):
            columns[f"{part.name}.{flow}_kw"] = power_kw
    for plant in operation.curtailable:
        columns[f"{plant.name}.available_kw"] = operation.available_kw(plant)
        columns[f"{plant.name}.curtailed_kw"] = operation.curtailed_kw(plant)
    for store in system.rivers():
        columns[f"{store.name}.inflow_kw"] = system.values(store.inflow_profile)
    for line in system.lines:
        if line.loss_share:
            columns[f"{line.name}.loss_kw"] = operation.lost_kw(line)
    for home in system.prosumers:
        own_use_kw, feed_in_kw = operation.own_use_and_feed_in_kw(home)
        columns[f"{home.name}.own_use_kw"] = own_use_kw
        columns[f"{home.name}.feed_in_kw"] = feed_in_kw
    for name, position in positions.items():
        columns[f"{name}.required_kw"] = position.required_kw
        columns[f"{name}.surplus_kw"] = position.surplus_kw
        for provider, offer_kw in position.offers_kw.items():
            columns[f"{name}/{provider}.offer_kw"] = offer_kw
    return pd.DataFrame(columns)


def reserve_offers(operation: Operation, positions: Mapping[str, Position]) -> pd.DataFrame:
    def rows() -> Iterator[tuple[Any, ...]]:
        for reserve in operation.system.reserves:
            for part in operation.system.providers(reserve):
                mean_kw = operation.mean(positions[reserve.name].offers_kw[part.name])
                yield reserve.name, reserve.direction, part.name, technology(part), mean_kw

    return _summed(rows(), ["reserve", "direction", "provider", "technology"], ["mean_offer_kw"])


def years(operation: Operation, ledger: Ledger, totals: list[Totals]) -> pd.DataFrame:
    lengths = operation.year_lengths
    figures = ("unserved_kwh", "renewable_share", "self_sufficiency", "curtailed_kwh", "co2_kg")
    return pd.DataFrame(
        {
            "year": [year.label for year in operation.system.horizon.years],
            "weight": operation.cost_weights * lengths,
            "total_cost": ledger.each_year / lengths,
            "operating_cost": ledger.part("operating").each_year / lengths,
            "load_served_kwh": [year.served_kwh for year in totals],
            **{key: np.array([getattr(year, key) for year in totals], float) for key in figures},
        }
    )
