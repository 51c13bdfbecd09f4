"""What is built: within its limits, in whole units, on the land and in proportion."""

from __future__ import annotations

import math

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.operation import RELATIVE_TOLERANCE
from islandplan.system.component import Size

WHOLE_TOLERANCE = 1e-5  # of one unit


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    for size in operation.system.sizes:
        _size(inspection, size)
    for plot in operation.system.plots:
        on_plot = [size for size in operation.system.sizes if size.plot == plot.name]
        rounding_m2 = sum(size.land_m2 * tolerance(inspection, size) for size in on_plot)
        excess_m2 = operation.land_used_m2(plot) - plot.area_m2
        inspection.limit(plot.name, "land used is above area_m2", excess_m2, "m2", rounding_m2)
    for store in operation.system.storage:
        energy_kwh, power_kw = (
            operation.size(store, "energy_kwh"),
            operation.size(store, "power_kw"),
        )
        rounding_kwh = inspection.tolerance_kwh + RELATIVE_TOLERANCE * energy_kwh
        short_kwh = store.min_hours * power_kw - energy_kwh
        inspection.limit(store.name, "energy is below min_hours", short_kwh, "kWh", rounding_kwh)
        if store.max_hours is not None and math.isfinite(store.max_hours):
            over_kwh = energy_kwh - store.max_hours * power_kw
            inspection.limit(store.name, "energy is above max_hours", over_kwh, "kWh", rounding_kwh)


def tolerance(inspection: Inspection, size: Size) -> float:
    if size.step:
        return WHOLE_TOLERANCE * size.step
    operation = inspection.operation
    return max(operation.tolerance_kw, RELATIVE_TOLERANCE * operation.standing(size))


def _size(inspection: Inspection, size: Size) -> None:
    subject, value = f"{size.component}.{size.quantity}", inspection.operation.standing(size)
    rounding = tolerance(inspection, size)
    inspection.limit(subject, "size is below what exists", size.existing - value, "", rounding)
    inspection.limit(subject, "size is above its maximum", value - size.maximum, "", rounding)
    if size.step:
        left_over = abs(math.remainder(value - size.existing, size.step))
        inspection.limit(
            subject, "addition misses a whole number of units", left_over, "", rounding
        )
