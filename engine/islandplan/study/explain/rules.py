"""How close one step comes to each reserve and to each rule of security."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from islandplan.analysis.operation import Operation
from islandplan.analysis.reserves import position
from islandplan.system.component import Connected
from islandplan.system.grid import Reserve


@dataclass(frozen=True)
class RuleState:
    name: str
    unit: str
    limit: float
    value: float
    status: Literal["short", "binds", "spare"]
    offers_kw: dict[str, float] = field(default_factory=dict)  # of a reserve, by provider
    worst_loss: str | None = None  # whose trip sets a reserve's limit


def rule_states(operation: Operation, t: int) -> list[RuleState]:
    system = operation.system
    return [
        *(_reserve(operation, reserve, t) for reserve in system.reserves),
        *(state for buses in system.islands for state in _security(operation, buses, t)),
    ]


def _status(spare: float, rounding: float) -> Literal["short", "binds", "spare"]:
    return "short" if spare < -rounding else "binds" if spare <= rounding else "spare"


def _reserve(operation: Operation, reserve: Reserve, t: int) -> RuleState:
    now, rounding_kw = position(operation, reserve), 10 * operation.tolerance_kw
    required_kw, offered_kw = float(now.required_kw[t]), float(now.offered_kw[t])
    losses_kw = {name: kw[t] for name, kw in now.losses_kw.items() if kw[t] > rounding_kw}
    return RuleState(
        f"reserve {reserve.name}",
        "kW",
        required_kw,
        offered_kw,
        _status(offered_kw - required_kw, rounding_kw),
        {name: float(kw[t]) for name, kw in now.offers_kw.items() if kw[t] > rounding_kw},
        max(losses_kw, key=losses_kw.__getitem__, default=None),
    )


def _security(operation: Operation, buses: tuple[str, ...], t: int) -> Iterator[RuleState]:
    system, settings = operation.system, operation.system.settings
    where = f" at {buses[0]}" if len(system.islands) > 1 else ""
    rounding_kw = 10 * operation.tolerance_kw

    def total_kw(parts: Iterable[Connected], quantity: str) -> float:
        return float(operation.total((p for p in parts if p.bus in buses), quantity)[t])

    def floor(name: str, unit: str, least: float, value: float, rounding: float) -> RuleState:
        return RuleState(name + where, unit, least, value, _status(value - least, rounding))

    running = [unit for unit in system.units if unit.bus in buses and operation.on(unit)[t]]
    if settings.min_units_on:
        yield floor("min_units_on", "units", settings.min_units_on, len(running), 0.5)
    if settings.min_inertia_kws:
        inertia_kws = sum(u.inertia_s * operation.size(u, "capacity_kw") for u in running) + sum(
            s.inertia_s * operation.size(s, "power_kw") for s in system.storage if s.bus in buses
        )
        yield floor("min_inertia_kws", "kWs", settings.min_inertia_kws, inertia_kws, rounding_kw)
    supply_kw = (
        total_kw(system.generators, "output_kw")
        + total_kw(system.storage, "discharge_kw")
        + total_kw(system.hydrogen, "fuel_cell_kw")
        + total_kw(system.interconnectors, "import_kw")
        - operation.total((bus for bus in system.buses if bus.name in buses), "dumped_kw")[t]
    )
    if settings.min_thermal_share:
        thermal_kw = total_kw((g for g in system.generators if g.kind == "thermal"), "output_kw")
        least_kw = settings.min_thermal_share * float(supply_kw)
        yield floor("min_thermal_share", "kW", least_kw, thermal_kw, rounding_kw)
    if settings.max_pv_wind_share is not None:
        weather_kw = total_kw((g for g in system.generators if g.is_pv_or_wind), "output_kw")
        most_kw = settings.max_pv_wind_share * float(supply_kw)
        status = _status(most_kw - weather_kw, rounding_kw)
        yield RuleState(f"max_pv_wind_share{where}", "kW", most_kw, weather_kw, status)
