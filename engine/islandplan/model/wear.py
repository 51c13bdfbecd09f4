"""What is paid for a part that use wears out before its years are up."""

from __future__ import annotations

import math

import numpy as np

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression
from islandplan.model.roles import Role
from islandplan.system import stages
from islandplan.system.component import Size


def add_wear(model: Builder, size: Size, use_kw: Expression, life: float | None, rule: str) -> None:
    """One unit of the size lasts for `life` kWh of `use_kw`: its cycles, or its running hours."""
    if not (life and size.capex):
        return
    system, horizon, name = model.system, model.horizon, size.component
    discount = (1 + model.settings.discount_rate) ** -np.arange(float(system.life_years))
    prices = discount * (1 + size.capex_change_per_year) ** np.arange(system.life_years)
    stretches = stages.stretches(system, size)
    for years in stretches:
        dated = f" from {system.start_year + years.start}" if len(stretches) > 1 else ""
        # As throughput, so that the row is in the units of the flows that fill it.
        label, most_kwh = (name, f"excess throughput{dated}"), 8784 * 1e4 * model.peak_kw
        excess_kwh = model.variable(
            label, model.typical_kw * 1000, 0.0, most_kwh, each_step=False, role=Role.EPIGRAPH
        )
        stands = model.in_step(
            horizon.years[years.start].steps.start, model.sizes[name, size.quantity]
        )
        allowed_kwh = life / (size.lifetime_years or math.inf) * stands
        in_stretch = model.in_years(years) * (system.life_years / len(years))
        used_kwh = model.mean_year(model.times(in_stretch, use_kw))
        model.require_once((name, f"{rule}{dated}"), used_kwh <= allowed_kwh + excess_kwh, "kWh")
        paid_share = float(prices[years].sum() / discount.sum())
        model.yearly_costs.append(size.capex / life * paid_share * excess_kwh)
