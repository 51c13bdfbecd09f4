"""The flags that several commands share. Those of `solve` are named as the fields of `Request`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(name: str, metavar: str | None, about: str, choices: tuple[str, ...] = ()) -> Any:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    completion = complete if choices else None
    return typer.Option(
        name, metavar=metavar, help=about, show_default=False, autocompletion=completion
    )


METHODS = ("auto", "milp", "dp", "load-following", "cycle-charging")
FORMATS = ("table", "markdown", "latex", "csv", "json")

Package = Annotated[Path, typer.Argument(metavar="PACKAGE", help="The scenario's folder.")]
Set = Annotated[
    list[str] | None,
    _flag(
        "--set",
        "KEY=VALUE",
        "Change a setting or a cell, such as fuels.diesel.price_per_unit=1.4. The name may be a "
        "glob, and KEY*=1.2 scales. May be repeated.",
    ),
]
Method = Annotated[
    str,
    _flag(
        "--method",
        "METHOD",
        "auto (the default), milp or dp optimise; load-following or cycle-charging simulate.",
        METHODS,
    ),
]
Gap = Annotated[
    float | None,
    _flag("--gap", "SHARE", "Stop proving once this close to the best possible. Default 0.02."),
]
TimeLimit = Annotated[
    float | None,
    _flag("--time-limit", "SECONDS", "Then take the best plan so far. Default 300."),
]
Force = Annotated[
    bool, _flag("--force", None, "Solve even if these results exist; replace those at --out.")
]
Json = Annotated[bool, _flag("--json", None, "Print the figures as JSON.")]
Start = Annotated[
    str | None, _flag("--from", "TIME", "Start the horizon here, such as 2030-07-01.")
]
End = Annotated[str | None, _flag("--to", "TIME", "End it here; this time is not included.")]
Step = Annotated[
    str | None, _flag("--step", "LENGTH", "Longer steps for a quick answer, such as 3h.")
]
EachYear = Annotated[bool, _flag("--each-year", None, "Also find each weather year's own optimum.")]
Solver = Annotated[
    str | None, _flag("--solver", "NAME", "highs (the default), or any solver that PuLP finds.")
]
Threads = Annotated[int | None, _flag("--threads", "N", "Most cores to use. Default: all.")]
DpStates = Annotated[
    str | None,
    _flag(
        "--dp-states",
        "WHICH",
        "For dp: all combinations of units (the default), or a priority list.",
        ("all", "priority"),
    ),
]
DpRankAt = Annotated[
    float | None,
    _flag("--dp-rank-at", "SHARE", "For a priority list: rank units at this loading. Default 1."),
]
SetPoint = Annotated[
    float | None,
    _flag("--set-point", "SHARE", "For a simulation: engines charge storage up to this level."),
]
StorageCost = Annotated[
    float | None,
    _flag(
        "--storage-cost",
        "PER_KWH",
        "For a simulation: the cost of discharging an empty store; it falls to 0 when full.",
    ),
]
OffPeakThreshold = Annotated[
    bool,
    _flag("--off-peak-threshold", None, "For a simulation: no discharge while load is off-peak."),
]
Format = Annotated[
    str,
    _flag("--format", "FORMAT", "table (the default), markdown, latex, csv or json.", FORMATS),
]
