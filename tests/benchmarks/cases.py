"""The systems that are measured, and the part of each on which the optima are compared."""

from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES, KNOWN = ROOT / "datapackages", ROOT.parent / "shared" / "cases"
RESERVE_SCENARIOS = ("bs", "uf", "ufb", "ufbw", "udf", "udfb", "udfbw", "ufbw-dfw")


@dataclass(frozen=True)
class Case:
    name: str
    package: Path
    gap: float
    short: tuple[str, ...]  # flags that make it small enough to solve to a gap of 0
    flags: tuple[str, ...] = ()
    short_package: Path | None = None  # where flags alone cannot


def _evening(year):
    return ("--from", f"{year}-01-20T13:00", "--to", f"{year}-01-21T01:00")


def _example(name, gap=0.02, short=None):
    return Case(name, EXAMPLES / name, gap, short or _evening(2030))


_SECURE = (
    "--set=generators.diesel_*.start_cost=20",
    "--set=generators.diesel_*.min_up_h=2",
    "--set=generators.diesel_*.min_down_h=2",
    "--set=reserves.up.largest_unit_share=1",
)
# With free sizes, a windy evening would need no engine.
_OUESSANT = (*_evening(2016), "--set=generators.wind.max_capacity_kw=300")
_WEEK = ("--from", "2030-04-10", "--to", "2030-04-17")
_TWO_YEARS = ("--to", "2032-01-01", "--step", "24h")
_SHORT_LIFE = Path(__file__).parent / "sardinia-two-years"
CASES = (
    Case("ouessant", KNOWN / "ouessant", 0.02, _OUESSANT),
    Case("ouessant-secure", KNOWN / "ouessant", 0.02, _OUESSANT, _SECURE),
    *(
        Case(f"pantelleria-sized/{name}", KNOWN / "pantelleria-sized" / name, 0.025, _evening(2019))
        for name in RESERVE_SCENARIOS
    ),
    _example("sand-point"),
    _example("terceira"),
    _example("madeira"),
    _example("pantelleria-udfbw", 0.025),
    _example("borkum", 0.01, _WEEK),
    _example("borkum-no-cable", 0.01, _WEEK),
    Case("sardinia", EXAMPLES / "sardinia", 0.001, _TWO_YEARS, short_package=_SHORT_LIFE),
    _example("sardinia-joined", 0.001, (*_WEEK, "--set=objective=cost")),
    _example("egypt-export-5000-mw", 0.001, _TWO_YEARS),
)


def chosen(patterns):
    """The cases that match any pattern, or all. Those whose folder is absent are named and left."""
    for pattern in patterns:
        if not any(fnmatch(case.name, pattern) for case in CASES):
            raise SystemExit(f"No case is like {pattern}: {', '.join(c.name for c in CASES)}.")
    cases = [case for case in CASES if any(fnmatch(case.name, p) for p in patterns or ["*"])]
    if absent := [case.name for case in cases if not case.package.is_dir()]:
        print(f"Not here, and left out: {', '.join(absent)}.\n")
    return [case for case in cases if case.package.is_dir()]
