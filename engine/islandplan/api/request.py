"""What a planner asks of one solve, checked before the scenario is read."""

from __future__ import annotations

import dataclasses
import difflib
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from islandplan.files.typed_dates import parse_moment
from islandplan.files.typed_numbers import parse_length_s
from islandplan.results.versions import Results, open_results
from islandplan.system.errors import WrongUsage
from islandplan.system.plan import (
    AUTO,
    BEST_RULE,
    COMBINED,
    LOOK_AHEAD,
    OPTIMISING_METHODS,
    RULES,
    SIMULATING_METHODS,
    Options,
)

_METHODS = (*OPTIMISING_METHODS, *SIMULATING_METHODS)
_APPLIES_TO = {
    "gap": OPTIMISING_METHODS,
    "solver": OPTIMISING_METHODS,
    "each_year": OPTIMISING_METHODS,
    "dp_states": ("dp",),
    "dp_rank_at": ("dp",),
    **dict.fromkeys(("set_point", "storage_cost_per_kwh", "off_peak_threshold"), RULES),
    **dict.fromkeys(("effort", "search_seed", "against_optimum"), RULES),
    "switch_at": (COMBINED, BEST_RULE),
    **dict.fromkeys(
        ("forecast", "look_ahead", "look_ahead_h", "replan", "replan_h"), (LOOK_AHEAD,)
    ),
}
_RANGES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "gap": (lambda gap: 0 <= gap < 1, "a share from 0 to below 1; 0.02 is 2 %"),
    "time_limit": (lambda seconds: 0 < seconds < math.inf, "a number of seconds above 0"),
    "threads": (lambda count: count >= 1 and count == int(count), "a whole number, 1 or more"),
    "dp_states": (lambda states: states in ("all", "priority"), "all or priority"),
    "dp_rank_at": (lambda share: 0 < share <= 1, "a share above 0 and up to 1; 0.8 is 80 %"),
    "forecast": (lambda kind: kind in ("persistence", "perfect"), "persistence or perfect"),
    "set_point": (
        lambda share: share == AUTO if isinstance(share, str) else 0 <= share <= 1,
        "a share from 0 to 1, such as 0.8 for 80 %, or auto",
    ),
    "switch_at": (lambda share: 0 <= share <= 1, "a share from 0 to 1; 0.5 is 50 %"),
    "effort": (lambda factor: 1 <= factor <= 100, "a number from 1 to 100"),
    "search_seed": (lambda seed: seed >= 0 and seed == int(seed), "a whole number, 0 or more"),
    "storage_cost_per_kwh": (lambda cost: 0 <= cost < math.inf, "a cost of 0 or more"),
}
_LONGEST_VIEW_H = 14 * 24
_FLAGS = {"start": "--from", "end": "--to", "storage_cost_per_kwh": "--storage-cost"}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `solve`. None, or False, stands for an option that was not given."""

    method: str = "auto"
    gap: float | None = None
    time_limit: float | None = None
    solver: str | None = None
    threads: int | None = None
    dp_states: str | None = None
    dp_rank_at: float | None = None
    set_point: float | str | None = None
    switch_at: float | None = None
    effort: float | None = None
    search_seed: int | None = None
    against_optimum: bool = False
    storage_cost_per_kwh: float | None = None
    off_peak_threshold: bool = False
    forecast: str | None = None
    look_ahead: str | timedelta | None = None
    replan: str | timedelta | None = None
    start: str | date | None = None
    end: str | date | None = None
    step: str | timedelta | None = None
    each_year: bool = False
    sizes_from: str | os.PathLike[str] | Results | None = None

    def __post_init__(self) -> None:
        if self.method not in _METHODS:
            near = difflib.get_close_matches(str(self.method), _METHODS, 1)
            raise WrongUsage(
                f"There is no --method {self.method}. "
                + (f"Did you mean {near[0]}?" if near else f"Choose {_either(_METHODS)}.")
            )
        for name, value in self._given.items():
            flag = _flag(name)
            if self.method not in (methods := _APPLIES_TO.get(name, _METHODS)):
                raise WrongUsage(
                    f"{flag} does not apply to --method {self.method}. Leave it out, or use "
                    f"--method {_either(methods)}."
                )
            if name in _RANGES and not _RANGES[name][0](value):
                shown = f"{value:g}" if isinstance(value, float) else value
                raise WrongUsage(f"{flag} is {shown}, but must be {_RANGES[name][1]}.")
        if self.dp_rank_at is not None and self.dp_states != "priority":
            raise WrongUsage("--dp-rank-at ranks a priority list. Add --dp-states priority.")
        if self.sizes_from is not None:
            # Once: in a sweep, a scenario must stand for the same version at every point.
            object.__setattr__(self, "sizes_from", open_results(self.sizes_from))
        self.record()  # reads the times and the step

    @property
    def _given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {k: value for k, value in values.items() if value is not None and value is not False}

    @property
    def simulates(self) -> bool:
        return self.method in SIMULATING_METHODS

    @property
    def options(self) -> Options:
        given = {k.replace("time_limit", "time_limit_s"): v for k, v in self._given.items()}
        names = {field.name for field in dataclasses.fields(Options)}
        return Options(**{name: v for name, v in given.items() if name in names}, **self._rhythm)

    @property
    def _rhythm(self) -> dict[str, Any]:
        view_h, replan_h = (
            None if given is None else length_of(given, flag) / timedelta(hours=1)
            for given, flag in ((self.look_ahead, "--look-ahead"), (self.replan, "--replan"))
        )
        view_h = view_h or Options.look_ahead_h
        replan_h = replan_h or min(Options.replan_h, view_h)
        if view_h > _LONGEST_VIEW_H:
            raise WrongUsage(f"--look-ahead is {self.look_ahead}, but must be at most 14d.")
        if replan_h > view_h:
            raise WrongUsage(
                f"--replan is {self.replan}, but a plan reaches only {view_h:g} h. Lower it, or "
                "raise --look-ahead."
            )
        return {"look_ahead_h": view_h, "replan_h": replan_h}

    @property
    def start_time(self) -> datetime | None:
        return _time(self.start, "--from")

    @property
    def end_time(self) -> datetime | None:
        return _time(self.end, "--to")

    @property
    def step_length(self) -> timedelta | None:
        return None if self.step is None else length_of(self.step, "--step")

    def record(self) -> dict[str, Any]:
        """The options that apply, defaults included, in one spelling."""
        applying = {
            name: float(value)
            if type(value) is int and name not in ("threads", "search_seed")
            else value
            for name, value in dataclasses.asdict(self.options).items()
            if self.method in _APPLIES_TO.get(name, _METHODS)
        }
        start, end, step = self.start_time, self.end_time, self.step_length
        shape = {
            "from": start and start.isoformat(),
            "to": end and end.isoformat(),
            "step_minutes": step and step.total_seconds() / 60,
            "each_year": self.each_year,
            "sizes_from": self.sizes_from and open_results(self.sizes_from).label,
        }
        return applying | {name: value for name, value in shape.items() if value}


def length_of(value: str | timedelta, flag: str) -> timedelta:
    seconds = value.total_seconds() if isinstance(value, timedelta) else parse_length_s(str(value))
    if not 0 < seconds < 1e11:
        raise WrongUsage(f"{flag} is {value}, but must be a length such as 30min or 3h.")
    return timedelta(seconds=seconds)


def _flag(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def _either(names: tuple[str, ...]) -> str:
    return " or ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _time(value: str | date | None, flag: str) -> datetime | None:
    if value is None or isinstance(value, datetime):
        return value
    text = str(value).strip()
    if text[:4].isdecimal():
        text += {4: "-01-01", 7: "-01"}.get(len(text), "")
    try:
        return parse_moment(text)
    except ValueError:
        raise WrongUsage(
            f"{flag} is {value}, but must be a date or a time, year first, such as 2030-07-01 or "
            "2030-07-01T18:00."
        ) from None
