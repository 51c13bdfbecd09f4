"""What a store, a tank or a backlog holds from one step to the next."""

from __future__ import annotations

import numpy as np

from islandplan.model.builder import Builder
from islandplan.model.formulation import Amount, Expression, Label, Steps
from islandplan.model.roles import Role


def add_level(
    model: Builder,
    label: Label,
    inflow_per_h: Expression,
    size: Expression,
    *,
    unit: str = "kWh",
    scale: float | None = None,
    shares: tuple[float, float] = (0.0, 1.0),
    initial_share: float | None = None,
    kept_per_step: float = 1.0,
    tie_break: float = 0.0,
    changes_size: bool = False,
) -> Expression:
    """Cyclic, or else from `initial_share` of its size to no less than that."""
    name = label[0]
    if model.is_simulated and initial_share is None:
        initial_share = shares[1]
    level = model.variable(label, scale or model.typical_kw, role=Role.LEVEL, tie_break=tie_break)
    model.dispatch[label] = level
    before = model.earlier(level, wraps=initial_share is None)
    if changes_size:
        # Capacity comes and goes with its unusable floor, and the rest must fit the next year's.
        carried = ~model.first_step | (initial_share is None)
        before = before + model.times(shares[0] * carried, size - model.rolled(1, size))
    if changes_size and model.is_ruled:  # no rule empties it in time, so what does not fit is lost
        lost = model.positive_part((name, "lost with its size"), before - shares[1] * size)
        before = model.positive_part((name, "carried over"), before) - lost
    elif changes_size:
        year_ends = np.roll(np.diff(model.horizon.age_years, prepend=-1) > 0, -1)
        rule = level - shares[0] * size <= (shares[1] - shares[0]) * model.rolled(-1, size)
        model.require(
            (name, "room in the next year"), rule, unit, when=year_ends & np.roll(carried, -1)
        )
    if initial_share is not None:
        before = before + model.times(model.first_step * initial_share, size)
        model.require(
            (name, "level at the end"),
            level >= initial_share * size,
            unit,
            when=model.last_step & (not model.is_simulated),
        )
    model.require(
        (name, "level"),
        level == kept_per_step * before + model.step_h * inflow_per_h,
        unit,
        kind="level",
    )
    model.require((name, "highest level"), level <= shares[1] * size, unit)
    if shares[0]:
        model.require((name, "lowest level"), level >= shares[0] * size, unit)
    return level


def add_backlog(
    model: Builder, label: Label, put_off_kw: Expression, settled: Steps, most_kwh: Amount
) -> None:
    """Energy put off, or taken early, that is made up for by the end of each window."""
    limit_kwh = np.where(settled | model.last_step, 0.0, most_kwh)
    backlog = model.variable(label, model.typical_kw, -limit_kwh, limit_kwh, role=Role.LEVEL)
    model.require(
        label, backlog == model.earlier(backlog) + model.step_h * put_off_kw, "kWh", kind="level"
    )
