"""Whether the model of a system will fit this machine's memory, judged before it is built."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from islandplan.system import reshape
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import whole_steps
from islandplan.system.generators import Generator
from islandplan.system.island import System
from islandplan.system.plan import RULES, Options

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
    "buses": 3,
    "vehicles": 2,
    "demand_response": 5,
    "prosumers": 2,
}
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_STEPS_MIN = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)


def require_fit(system: System, options: Options) -> None:
    if fault := shortage(system, options):
        raise InvalidInput(fault)


def shortage(system: System, options: Options) -> str | None:
    """A message for the planner, if it will not fit."""
    needed, available = needed_bytes(system, options), available_bytes()
    if needed <= available:
        return None
    step_min = system.horizon.step_h * 60
    fitting = (m for m in _STEPS_MIN if m % step_min == 0 and needed * step_min / m < available / 2)
    minutes = next(fitting, 1440)
    step = f"{minutes}min" if minutes < 60 else f"{minutes // 60}h"
    return (
        f"The model of {_steps(system):,} steps would need about {needed / 1e9:,.1f} GB of memory, "
        f"and there are {available / 1e9:,.1f} GB. Use a coarser step, such as --step {step}, or "
        "solve a part of the horizon with --from and --to."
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
    """The machine's memory, or less where a container or the shell limits it."""
    known = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            known.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        known.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in known if limit > 0)
