"""`--sizes-from`: a scenario with another plan's sizes, and what does not match."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from islandplan.analysis.audit import Violation, audit_sizes
from islandplan.analysis.operation import Operation
from islandplan.results.versions import Results, stale_warning
from islandplan.system import stages
from islandplan.system.advice import as_typed
from islandplan.system.component import Built, Size
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES, System
from islandplan.system.pinning import fixed_plan, pinned_to

_SHOWN = 8


def with_sizes_from(system: System, source: Results) -> tuple[System, list[str]]:
    """Nothing is left to choose. What the plan does not have is not added to."""
    planned, plan, flag = source.outline, source.plan_outline, f"--sizes-from {source.label}"
    ours, theirs = _sizes(system), _sizes(planned)
    if not ours.keys() & theirs.keys():
        raise InvalidInput(
            f"{flag}: sizes are matched by name, and the plan and this scenario share none. The "
            f"plan has {_listed(theirs.values())}."
        )
    pinned = pinned_to(system, planned, plan)
    tables: dict[str, Any] = {t: tuple(map(_nothing_left, getattr(pinned, t))) for t in TABLES}
    pinned = replace(pinned, **tables)
    # That the package has changed since is the very reason to take the sizes from there.
    notes = [warning for warning in source.warnings if warning != stale_warning(source)]
    if violations := audit_sizes(pinned, fixed_plan(pinned)):
        said = f"{flag}: this scenario does not allow the plan's sizes."
        easing = [
            f"--set {as_typed(change)}" for change in dict.fromkeys(_easing(pinned, violations))
        ]
        advice = f"To allow them, add {' '.join(easing)}" if easing else "Take another plan."
        raise InvalidInput("\n  ".join([said, *map(str, violations[:_SHOWN]), advice]))
    if new := [size for key, size in ours.items() if key not in theirs and size.can_grow]:
        notes.append(f"{source.label} has no size for {_listed(new)}, so nothing is added there.")
    gone = (size for key, size in theirs.items() if key not in ours)
    if missed := [size for size in gone if stages.standing(planned, plan, size).max() > 1e-6]:
        notes.append(f"{source.label} also has {_listed(missed)}, which this scenario lacks.")
    return pinned, notes


def _easing(system: System, violations: list[Violation]) -> Iterator[str]:
    """The overrides that lift the limits which these sizes pass."""
    plan, faults = fixed_plan(system), [(fault.subject, fault.rule) for fault in violations]

    def has(subject: str, words: str) -> bool:
        return any(at.startswith(subject) and words in rule for at, rule in faults)

    for part in system.components():
        key, columns = f"{part.table}.{part.row}", declared_fields(TABLES[part.table])
        for size in part.sizes:
            subject, most = f"{size.component}.{size.quantity}", f"max_{size.quantity}"
            if has(subject, "maximum") and most in columns:
                own = (s for s in system.sizes if (s.row, s.quantity) == (size.row, size.quantity))
                total = sum(stages.standing(system, plan, each).max() for each in own)
                yield f"{key}.{most}={math.ceil(total - 1e-9)}"
            unit = "unit_kwh" if size.quantity.endswith("kwh") else "unit_kw"
            if has(subject, "whole number") and unit in columns:
                yield f"{key}.{unit}=default"
        for column in ("min_hours", "max_hours"):
            if has(part.name, column) and column in columns:
                yield f"{key}.{column}=default"
    for plot in (plot for plot in system.plots if has(plot.name, "area_m2")):
        used_m2 = Operation(system, plan).land_used_m2(plot).max()
        yield f"plots.{plot.name}.area_m2={math.ceil(used_m2)}"
    if has("capital_budget", ""):
        yield "capital_budget=default"


def _sizes(system: System) -> dict[tuple[str, str, str], Size]:
    return {(p.TABLE, p.name, size.quantity): size for p in system.components() for size in p.sizes}


def _nothing_left(part: Any) -> Any:
    is_free = isinstance(part, Built) and part.pinned_additions is None
    return replace(part, pinned_additions=()) if is_free else part


def _listed(sizes: Iterable[Size]) -> str:
    names = list(dict.fromkeys(size.component for size in sizes))
    return ", ".join(names[:_SHOWN]) + f" and {len(names) - _SHOWN} more" * (len(names) > _SHOWN)
