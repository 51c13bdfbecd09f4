"""What a stress test can be asked of a plan, and what it leaves out."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Sequence

from islandplan.operate.outages.supply import Supply
from islandplan.system.component import Breakable, Component
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import HOURS_PER_YEAR
from islandplan.system.island import System

_SHOWN = 8
_NO_RATES = """\
Nothing that stands in this plan has a forced_outage_rate, so nothing would ever break. In the \
tables generators, storage, lines and interconnectors, fill the columns forced_outage_rate (the \
share of the time that it is broken) and repair_h (the mean hours of a repair). Without records of \
your own, usual values are:
  diesel engine  0.05  48
  wind turbine   0.03  72
  PV, battery    0.02  48
  line           0.001 8
  subsea cable   0.02  1500
Then solve again, with --sizes-from to keep these sizes. --lose NAME needs no rates."""


def require_rates(supply: Supply) -> None:
    if not any(_stands(supply, part) for part in supply.system.breakables):
        raise InvalidInput(_NO_RATES)


def parts_named(supply: Supply, names: Sequence[str]) -> list[str]:
    """A name is that of a row, of one of its engines, or of a fuel for all that burn it."""
    meant: dict[str, list[Component]] = {fuel.name: [] for fuel in supply.system.fuels}
    for part in (part for part in supply.system.components() if part.name in supply.losses):
        for name in {part.name, part.row, getattr(part, "fuel", None) or part.name}:
            meant.setdefault(name, []).append(part)
    known = [name for name in sorted(meant) if any(_stands(supply, p) for p in meant[name])]
    for name in (name for name in names if name not in known):
        if name in meant:
            raise InvalidInput(
                f"--lose {name} would lose nothing: in this plan it is not built, gives nothing, "
                f"or is a fuel that nothing burns. Choose from {_listed(known)}."
            )
        near = difflib.get_close_matches(name, known, 1)
        raise InvalidInput(
            f"--lose {name}: the plan has no plant, store, line, cable or fuel of that name. "
            + (f"Did you mean {near[0]}?" if near else f"Choose from {_listed(known)}.")
        )
    return list(dict.fromkeys(part.name for name in names for part in meant[name]))


def notes(supply: Supply, *, draws: bool) -> Iterator[str]:
    system, horizon = supply.system, supply.horizon
    if horizon.hours < 0.99 * HOURS_PER_YEAR:
        repeats = "They repeat to fill each year" if draws else "An outage wraps round to the first"
        yield f"The plan covers only {horizon.hours:,g} hours. {repeats}."
    if limits := list(_set_aside(system)):
        yield f"To keep the lights on, the test sets aside {_listed(limits)}."
    if not draws:
        return
    parts = (p for p in system.components() if isinstance(p, Breakable) and _stands(supply, p))
    if never := [p.row for p in parts if not p.forced_outage_rate and p.table != "prosumers"]:
        yield f"With no forced_outage_rate, these never break: {_listed(never)}."
    quick = [
        part.row
        for part in system.breakables
        if (part.repair_h or 0.0) * min(1.0, 1 / part.forced_outage_rate - 1) < horizon.step_h
    ]
    if quick:
        yield (
            f"Steps of {horizon.step_h:g} h are too long for the repair_h of {_listed(quick)}: "
            "their breakdowns are drawn fewer and longer, for the same share of the time."
        )


def _set_aside(system: System) -> Iterator[str]:
    for rows, column in (
        (system.generators, "max_output_kwh_per_year"),
        (system.fuels, "max_use_per_year"),
    ):
        yield from (f"{row.row}.{column}" for row in rows if getattr(row, column) is not None)
    if system.settings.max_pv_wind_share is not None:
        yield "max_pv_wind_share"
    floors = ("min_thermal_share", "min_inertia_kws", "min_units_on")
    yield from (name for name in floors if getattr(system.settings, name))


def _stands(supply: Supply, part: Component) -> bool:
    return any(kw.max() > supply.tolerance_kw for _, kw in supply.losses[part.name])


def _listed(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _SHOWN} more" * (len(names) > _SHOWN)
    return ", ".join(names[:_SHOWN]) + more
