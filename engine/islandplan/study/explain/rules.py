"""How close one step comes to each reserve and to each rule of security."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from islandplan.analysis.operation import Operation
from islandplan.analysis.reserves import position
from islandplan.analysis.stability import stability_rules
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
        *(state for buses in system.electric.islands for state in _security(operation, buses, t)),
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
    where = f" at {buses[0]}" if len(operation.system.electric.islands) > 1 else ""
    for rule in stability_rules(operation, buses):
        rounding = 0.5 if rule.unit == "units" else 10 * operation.tolerance_kw
        kind = int if rule.unit == "units" else float
        limit, value, status = rule.limit[t], rule.value[t], _status(rule.spare[t], rounding)
        yield RuleState(rule.setting + where, rule.unit, kind(limit), kind(value), status)
