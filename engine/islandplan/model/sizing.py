"""What may be built, what it costs and the land that it takes."""

from __future__ import annotations

import math

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression
from islandplan.system.component import Size

# `inf` stands for this many peaks, in kW or in kWh. A plan that gets there earns without limit.
_UNLIMITED_POWER, _UNLIMITED_ENERGY = 1e4, 1e6


def add_sizes(model: Builder) -> None:
    land_m2: dict[str | None, list[Expression]] = {}
    for size in model.system.sizes:
        added = _addition(model, size)
        total = model.sizes[size.component, size.quantity] = size.existing + added
        model.yearly_costs.append(size.fixed_om_per_year * total)
        if size.can_grow and size.capex:
            rate = _annuity(model.settings.discount_rate, size.lifetime_years or 1.0)
            model.yearly_costs.append(size.capex * rate * added)
            model.investments.append(size.capex * added)
        land_m2.setdefault(size.plot, []).append(size.land_m2 * total)
    for plot in model.system.plots:
        model.require_once(
            (plot.name, "area_m2"),
            model.sum(land_m2.get(plot.name, [])) <= plot.area_m2,
            "m2",
            target=f"{plot.name}.area_m2",
        )


def _addition(model: Builder, size: Size) -> Expression:
    if not size.can_grow:
        return model.sum([])
    label, room = (size.component, size.quantity), size.maximum - size.existing
    if math.isinf(room):
        is_energy = size.quantity.endswith(("kwh", "m3"))
        room = model.peak_kw * (_UNLIMITED_ENERGY if is_energy else _UNLIMITED_POWER)
    if size.step:
        count = math.floor(room / size.step + 1e-9)
        return size.step * model.variable(label, 1.0, 0.0, count, each_step=False, integer=True)
    return model.variable(label, model.typical_kw, 0.0, room, each_step=False)


def _annuity(rate: float, years: float) -> float:
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1.0 / years
