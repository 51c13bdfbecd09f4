"""The systems that are measured, their targets, and the parts on which optima are compared."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from tests.benchmarks import variants
from tests.benchmarks.targets import Target

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES, KNOWN = ROOT / "datapackages", ROOT.parent / "shared" / "cases"
RESERVE_SCENARIOS = ("bs", "uf", "ufb", "ufbw", "udf", "udfb", "udfbw", "ufbw-dfw")


@dataclass(frozen=True)
class Case:
    name: str
    package: Path
    gap: float
    short: tuple[str, ...] = ()  # flags that make it small enough to solve to a gap of 0
    target: Target = field(default_factory=Target)
    peers: tuple[str, ...] = ()  # the solvers that run beside `auto`, unless others are asked for
    time_limit_s: float | None = None  # of `auto`, where the limit is part of the case
    is_first_solve: bool = False  # nothing is compiled yet
    flags: tuple[str, ...] = ()
    variant: Callable[[Path, Path], Path] | None = None  # writes a variant of `package`
    short_package: Path | None = None  # where flags alone cannot make it small

    def folder(self, scratch):
        return self.variant(self.package, scratch / self.name) if self.variant else self.package

    def best_known(self):
        """The name of a figure of `solve --json` and the least that a plan has had, if known."""
        answers = KNOWN / "expected.json"
        if (
            self.variant
            or self.flags
            or not (self.package.is_relative_to(KNOWN.parent) and answers.exists())
        ):
            return None
        known = json.loads(answers.read_text()).get(
            Path(os.path.relpath(self.package, KNOWN)).as_posix(), {}
        )
        figures = {"best_known": "total_cost", "horizon_operating_cost": "horizon_operating_cost"}
        return next(((figures[key], known[key]) for key in figures if key in known), None)


def _evening(year):
    return ("--from", f"{year}-01-20T13:00", "--to", f"{year}-01-21T01:00")


def _example(name, gap=0.02, short=None, **more):
    return Case(name, EXAMPLES / name, gap, _evening(2030) if short is None else short, **more)


def _field(name, target):
    peers = ("pypsa",) if name in ("one-engine", "village", "archipelago", "large-island") else ()
    short = _FIELD_SHORT.get(name, _evening(2030))
    return Case(f"field/{name}", KNOWN / "field" / name, 0.02, short, target, peers)


def _in_20_s(case):
    target = Target(25, 2, any_gap=True)
    return replace(case, name=f"{case.name}-in-20-s", target=target, peers=(), time_limit_s=20)


def _next(name, target, **more):
    return Case(f"next/{name}", KNOWN.parent / "next" / name, 0.02, (), target, **more)


def _in_4_s(name):
    case = _next(name, Target(6, 0.7, any_gap=True, above_best_known=0.02), time_limit_s=4)
    return replace(case, name=f"{case.name}-in-4-s")


def _at_gap(case, gap):
    return replace(
        case,
        name=f"{case.name}-at-{gap:.1%}",
        gap=gap,
        target=Target(20, 1),
        peers=(),
        time_limit_s=20,
    )


def _solar(name, *flags):
    return Case(
        name, EXAMPLES, 0.02, (), Target(8, 0.7), flags=flags, variant=variants.solar_template
    )


def _with_more(case, more, variant):
    target = Target(beside=case.name, times=1.5)
    return replace(case, name=f"{case.name}-{more}", target=target, peers=(), variant=variant)


_FIELD_SHORT = {
    # In half a day no steam set would start from cold, unless it is made to.
    "large-island": (
        *_evening(2030),
        "--set=generators.steam_3.initial_status_h=-20",
        "--set=generators.steam_3.must_run_periods=2030-01-20T18:00/2030-01-20T19:00",
    ),
    "ten-minutes": ("--from", "2030-01-20T17:00", "--to", "2030-01-20T19:00"),
    "minigrid-stages": (),
    "village-stages": (),
    "twenty-years": (),  # a project's life cannot be cut, and PyPSA is not given it
}
_SMALL = {
    "one-engine": 8,
    "tower": 8,
    "resort": 8,
    "short-reserve": 8,
    "one-engine-wind": 10,
    "village": 10,
}
_STAGED = ("minigrid-stages", "village-stages", "twenty-years")
_ORDINARY = ("new-minigrid", "weak-grid", "town", "two-stores", "water", "green-target")
_HARD = ("archipelago", "ten-minutes", "large-island", "twenty-years")
_FIELD = {
    **{name: _field(name, Target(seconds, 0.7)) for name, seconds in _SMALL.items()},
    **{name: _field(name, Target(20, 1.2)) for name in _ORDINARY},
    **{name: _field(name, Target(60, 2)) for name in _HARD},
    **{name: _field(name, Target(45, 2)) for name in _STAGED},
}
_LIMITS_S = {"one-engine-wind": 60, "village-stages": 60}  # these would use all that they are given
# With free sizes, a windy evening would need no engine.
_LITTLE_WIND = (*_evening(2016), "--set=generators.wind.max_capacity_kw=300")
_OUESSANT = Case("ouessant", KNOWN / "ouessant", 0.015, _LITTLE_WIND, Target(4, 0.5))
_WEEK = ("--from", "2030-04-10", "--to", "2030-04-17")
_TWO_YEARS = ("--to", "2032-01-01", "--step", "24h")
_SHORT_LIFE = Path(__file__).parent / "sardinia-two-years"
CASES = (
    _OUESSANT,
    replace(
        _OUESSANT,
        name="ouessant-first-solve",
        target=Target(beside="ouessant", more_s=3),
        is_first_solve=True,
    ),
    *(
        Case(name, KNOWN / name, 0.02, _evening(2019), Target(8, 0.7))
        for name in (f"pantelleria-sized/{scenario}" for scenario in RESERVE_SCENARIOS)
    ),
    _at_gap(_OUESSANT, 0.005),
    *(replace(case, time_limit_s=_LIMITS_S.get(name)) for name, case in _FIELD.items()),
    *(
        _at_gap(_FIELD[name], gap)
        for name, gap in (("one-engine", 0.015), ("one-engine", 0.01), ("tower", 0.01))
    ),
    Case("el-hierro/plan", KNOWN / "el-hierro" / "plan", 0.02, (), Target(45, 2), time_limit_s=60),
    *(_next(name, Target(8, 0.7)) for name in ("catalogue", "tender")),
    *map(_in_4_s, ("two-weeks", "three-years-of-days", "tender")),
    _solar("solar-template"),
    _solar("solar-template-24h", "--step", "24h"),
    *(_in_20_s(_FIELD[name]) for name in _HARD),
    _with_more(_FIELD["town"], "dam", variants.town_with_a_dam),
    _with_more(_FIELD["archipelago"], "losses", variants.archipelago_with_losses),
    Case("rts-gmlc", KNOWN / "rts-gmlc", 0.001, ("--to", "2020-07-06T06:00"), Target(20, 1)),
    Case("roadmap-10-years", EXAMPLES / "roadmap", 0.02, variant=variants.first_half_of_roadmap),
    _example("roadmap", short=(), target=Target(120, 2.5, beside="roadmap-10-years", times=2)),
    Case("next/arctic", KNOWN.parent / "next" / "arctic", 0.02, _evening(2030), Target(20, 1)),
    _example("minigrid"),
    _example("minigrid-weak-grid"),
    _example("sand-point"),
    _example("terceira"),
    _example("borkum", 0.01, _WEEK),
    _example("sardinia", 0.001, _TWO_YEARS, short_package=_SHORT_LIFE),
    _example("sardinia-joined", 0.001, (*_WEEK, "--set=objective=cost")),
)


def chosen(patterns):
    """The cases that match any pattern, or all, and those that their targets are set beside.

    Those whose folder is absent are named and left.
    """
    for pattern in patterns:
        if not any(fnmatch(case.name, pattern) for case in CASES):
            raise SystemExit(f"No case is like {pattern}: {', '.join(c.name for c in CASES)}.")
    cases = [case for case in CASES if any(fnmatch(case.name, p) for p in patterns or ["*"])]
    beside = {case.target.beside for case in cases}
    cases = [case for case in CASES if case in cases or case.name in beside]
    if absent := [case.name for case in cases if not case.package.is_dir()]:
        print(f"Not here, and left out: {', '.join(absent)}.\n")
    return [case for case in cases if case.package.is_dir()]
