"""`--sizes-from`: a scenario with another plan's sizes, and what does not match."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from islandplan.analysis.audit import audit_sizes
from islandplan.results.versions import Results
from islandplan.system import stages
from islandplan.system.component import Built, Size
from islandplan.system.errors import InvalidInput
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
    pinned, notes = replace(pinned, **tables), list(source.warnings)
    if violations := audit_sizes(pinned, fixed_plan(pinned)):
        said = f"{flag}: this scenario does not allow the plan's sizes. Ease these with --set:"
        raise InvalidInput("\n  ".join([said, *map(str, violations[:_SHOWN])]))
    if new := [size for key, size in ours.items() if key not in theirs and size.can_grow]:
        notes.append(f"{source.label} has no size for {_listed(new)}, so nothing is added there.")
    gone = (size for key, size in theirs.items() if key not in ours)
    if missed := [size for size in gone if stages.standing(planned, plan, size).max() > 1e-6]:
        notes.append(f"{source.label} also has {_listed(missed)}, which this scenario lacks.")
    return pinned, notes


def _sizes(system: System) -> dict[tuple[str, str, str], Size]:
    return {(p.TABLE, p.name, size.quantity): size for p in system.components() for size in p.sizes}


def _nothing_left(part: Any) -> Any:
    is_free = isinstance(part, Built) and part.pinned_additions is None
    return replace(part, pinned_additions=()) if is_free else part


def _listed(sizes: Iterable[Size]) -> str:
    names = list(dict.fromkeys(size.component for size in sizes))
    return ", ".join(names[:_SHOWN]) + f" and {len(names) - _SHOWN} more" * (len(names) > _SHOWN)
