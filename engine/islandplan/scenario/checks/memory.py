"""Whether the model of a system will fit this machine's memory, judged before it is built."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from islandplan.system import reshape
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.island import System
from islandplan.system.plan import RULES, Options
from islandplan.system.steps import coarser_steps_min, step_flag

# Bytes for each variable or constraint of each step. They are below what runs were seen to take,
# so that what is refused could not have been solved.
_WHOLE_BYTES = 1000  # the solver holds all steps at once
_STAGED_BYTES = 150
_SIMULATED_BYTES = 24
_EXTRA_COEFFICIENT_BYTES = 40
_ENTRIES = {
    "storage": 7,
    "desalination": 5,
    "hydrogen": 7,
    "interconnectors": 3,
    "lines": 2,
    "converters": 2,
    "buses": 3,
    "vehicles": 2,
    "demand_response": 5,
    "prosumers": 2,
}
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUP_LIMITS = {
    Path("/sys/fs/cgroup"): "memory.max",
    Path("/sys/fs/cgroup/memory"): "memory.limit_in_bytes",
}


def require_fit(system: System, options: Options) -> None:
    if fault := shortage(system, options):
        raise InvalidInput(fault)


def shortage(system: System, options: Options) -> str | None:
    """A message for the planner, if it will not fit."""
    needed, available = needed_bytes(system, options), available_bytes()
    if needed <= available:
        return None
    step_min = system.horizon.step_h * 60
    fitting = (m for m in coarser_steps_min(system) if needed * step_min / m < available / 2)
    remedy = "Solve a part of the horizon with --from and --to, or join alike rows into one."
    if minutes := next(fitting, None):
        remedy = (
            f"Use a coarser step, such as {step_flag(minutes)}, or solve a part of the horizon "
            "with --from and --to."
        )
    return (
        f"The model of {_steps(system):,} steps would need about {needed / 1e9:,.1f} GB of memory, "
        f"and there are {available / 1e9:,.1f} GB. {remedy}"
    )


def needed_bytes(system: System, options: Options) -> int:
    steps, entries = _steps(system), entries_per_step(system)
    series = 8 * len(system.series)
    if options.method in RULES:
        return steps * (series + entries * _SIMULATED_BYTES)
    is_whole = options.method == "milp" or options.solver.lower() != "highs"
    extra = _extra_coefficients(system, steps) * _EXTRA_COEFFICIENT_BYTES
    return steps * (series + entries * (_WHOLE_BYTES if is_whole else _STAGED_BYTES) + extra)


def entries_per_step(system: System) -> int:
    """About how many variables and constraints each step adds."""
    count = sum(len(getattr(system, table)) * entries for table, entries in _ENTRIES.items())
    count += sum(map(_generator_entries, system.generators))
    for reserve in system.reserves:
        providers = system.providers(reserve)
        count += 2 + 3 * sum(not isinstance(provider, Generator) for provider in providers)
        count += len(system.at_risk(reserve)) + 5 * len(system.buses_beyond(reserve))
    return count


def _generator_entries(generator: Generator) -> int:
    ramps = bool(generator.ramp_up_kw_per_h) + bool(generator.ramp_down_kw_per_h)
    curve = max(0, len(generator.fuel_curve) - 2)
    return 2 + 2 * generator.is_unit + 5 * generator.has_memory + ramps + 2 * curve


def _extra_coefficients(system: System, steps: int) -> int:
    """Each step looks back over a whole minimum time, and has a place for each month's peak."""
    hours = [h for u in system.units for h in (u.min_up_h, u.min_down_h, u.cold_start_after_h)]
    hours += [plant.min_up_h for plant in system.desalination]
    months = sum(bool(cable.demand_charge_per_kw_month) for cable in system.interconnectors) * int(
        steps * system.horizon.step_h / 744
    )
    return months + sum(min(steps, whole_steps(h, system.horizon.step_h)) for h in hours)


def _steps(system: System) -> int:
    """Once the years are spread over the project's life."""
    horizon, life_years = system.horizon, system.settings.project_years
    if life_years and reshape.years_differ(system):
        return horizon.steps * life_years // len(horizon.years)
    return horizon.steps


def available_bytes() -> int:
    """The machine's memory, or what is left of a limit by a container, a scheduler or `ulimit`."""
    used = psutil.Process().memory_info()
    left = [psutil.virtual_memory().total, *(limit - used.rss for limit in _group_limits())]
    if sys.platform != "win32":
        import resource

        for kind, taken in (
            (resource.RLIMIT_AS, used.vms),
            (resource.RLIMIT_DATA, getattr(used, "data", 0)),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                left.append(limit - taken)
    return max(0, min(left))


def _group_limits() -> Iterator[int]:
    """Of this process's control groups on Linux, and of each group above them."""
    groups = [Path()]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines())
        groups += [Path(path.lstrip("/")) for _, of, path in lines if not of or "memory" in of]
    for root, name in _GROUP_LIMITS.items():
        for group in {above for own in groups for above in (own, *own.parents)}:
            with suppress(OSError, ValueError):  # there is none, or it says "max"
                yield int((root / group / name).read_text())
