"""The flags that several commands share, and the reading of their values."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from islandplan.files.typed_numbers import parse_alone, parse_length_s
from islandplan.system.errors import WrongUsage

METHODS = (
    "auto",
    "milp",
    "dp",
    "load-following",
    "cycle-charging",
    "combined",
    "best-rule",
    "look-ahead",
)
FORMATS = ("table", "markdown", "latex", "csv", "json")
Command = Callable[..., None]
Text = str | None
Texts = list[str] | None
Number = float | None


def _share(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    try:
        return parse_alone(text)
    except ValueError as fault:
        raise typer.BadParameter(str(fault)) from None


def _amount(text: str) -> float:
    if "%" in str(text):
        raise typer.BadParameter("this is an amount, not a share, so % does not fit.")
    return _share(text)


def _seconds(text: str) -> float:
    if not math.isnan(length := parse_length_s(str(text))):
        return length
    try:
        return _amount(text)
    except typer.BadParameter:
        raise typer.BadParameter(f"'{text}' is no length. Write 300, 5min or 1h.") from None


# A flag takes what a cell takes. Its placeholder in the help says what kind of value that is.
_READERS: dict[str | None, Callable[[str], Any]] = {
    **dict.fromkeys(("SHARE", "FACTOR"), _share),
    **dict.fromkeys(("NUMBER", "KW", "KWH", "PER_KWH", "DEG", "M", "K"), _amount),
    "SECONDS": _seconds,
    "SHARE|auto": lambda text: "auto" if str(text).strip().casefold() == "auto" else _share(text),
}


def flag(name: str, metavar: str | None, about: str, choices: tuple[str, ...] = ()) -> Any:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    def keyword(text: str) -> str:
        key = "-".join(text.casefold().replace("_", " ").split())
        return key if key in choices else text

    return typer.Option(
        name,
        metavar=metavar,
        help=about,
        show_default=False,
        case_sensitive=False,
        parser=keyword if choices else _READERS.get(metavar),
        autocompletion=complete if choices else None,
    )


Package = Annotated[Path, typer.Argument(metavar="PACKAGE", help="The scenario's folder.")]
Targets = Annotated[
    list[Path], typer.Argument(metavar="TARGET", help="Scenario, results or sweep folders.")
]
Set = Annotated[
    Texts,
    flag(
        "--set",
        "KEY=VALUE",
        "Change a setting or a cell, such as fuels.diesel.price_per_unit=1.4. The name may be a "
        "glob, and KEY*=1.2 scales. May be repeated.",
    ),
]
Force = Annotated[
    bool, flag("--force", None, "Solve even if these results exist; replace those at --out.")
]
Json = Annotated[bool, flag("--json", None, "Print the figures as JSON.")]
Format = Annotated[
    str, flag("--format", "FORMAT", "table (the default), markdown, latex, csv or json.", FORMATS)
]
Start = Annotated[Text, flag("--from", "TIME", "Start the horizon here, such as 2030-07-01.")]
End = Annotated[Text, flag("--to", "TIME", "End it here; this time is not included.")]
Threads = Annotated[int | None, flag("--threads", "N", "Most cores to use. Default: all.")]
Step = Annotated[Text, flag("--step", "LENGTH", "Longer steps for a quick answer, such as 3h.")]


def of_a_solve(
    *,
    method: Annotated[
        str,
        flag(
            "--method",
            "METHOD",
            "auto (the default), milp or dp optimise. load-following, cycle-charging, combined or "
            "best-rule run a controller's rule, and search the best sizes for it. look-ahead runs "
            "given sizes on a forecast.",
            METHODS,
        ),
    ] = "auto",
    gap: Annotated[
        Number,
        flag("--gap", "SHARE", "Stop proving once this close to the best possible. Default 2%."),
    ] = None,
    time_limit: Annotated[
        Number, flag("--time-limit", "SECONDS", "Then take the best plan so far. Default 5min.")
    ] = None,
    start: Start = None,
    end: End = None,
    step: Step = None,
    each_year: Annotated[
        bool, flag("--each-year", None, "Also find each weather year's own optimum.")
    ] = False,
    sizes_from: Annotated[
        Path | None,
        flag("--sizes-from", "RESULTS", "Choose no size, but take each from this plan by name."),
    ] = None,
    solver: Annotated[
        Text, flag("--solver", "NAME", "highs (default), cbc, scip, glpk, gurobi, cplex or xpress.")
    ] = None,
    threads: Threads = None,
    dp_states: Annotated[
        Text,
        flag(
            "--dp-states",
            "WHICH",
            "For dp: all combinations of units (the default), or a priority list.",
            ("all", "priority"),
        ),
    ] = None,
    dp_rank_at: Annotated[
        Number,
        flag(
            "--dp-rank-at", "SHARE", "For a priority list: rank units at this loading. Default 1."
        ),
    ] = None,
    set_point: Annotated[
        Text,
        flag(
            "--set-point",
            "SHARE|auto",
            "For a rule: engines charge storage up to this level; auto searches for the best.",
        ),
    ] = None,
    switch_at: Annotated[
        Number,
        flag(
            "--switch-at",
            "SHARE",
            "For combined: cycle charging below this loading of the engines. Default 0.5.",
        ),
    ] = None,
    effort: Annotated[
        Number,
        flag("--effort", "FACTOR", "For a rule: search so many times as thoroughly. Default 1."),
    ] = None,
    search_seed: Annotated[
        int | None, flag("--search-seed", "N", "For a rule: the search's random draws. Default 0.")
    ] = None,
    against_optimum: Annotated[
        bool,
        flag(
            "--against-optimum",
            None,
            "For a rule: also find the most that a smarter controller could save.",
        ),
    ] = False,
    storage_cost_per_kwh: Annotated[
        Number,
        flag(
            "--storage-cost",
            "PER_KWH",
            "For a rule: the cost of discharging an empty store; it falls to 0 when full.",
        ),
    ] = None,
    off_peak_threshold: Annotated[
        bool,
        flag("--off-peak-threshold", None, "For a rule: no discharge while load is off-peak."),
    ] = False,
    forecast: Annotated[
        Text,
        flag(
            "--forecast",
            "KIND",
            "For look-ahead: persistence (the default), made from the past, or perfect.",
            ("persistence", "perfect"),
        ),
    ] = None,
    look_ahead: Annotated[
        Text, flag("--look-ahead", "LENGTH", "For look-ahead: how far it plans. Default 24h.")
    ] = None,
    replan: Annotated[
        Text, flag("--replan", "LENGTH", "For look-ahead: how often it plans. Default 6h.")
    ] = None,
) -> None:
    """The one declaration of the flags that make a `Request`, named as its fields."""


def also_taking(shared: Command) -> Callable[[Command], Command]:
    """Give a command the flags in the signature of `shared`. It receives them as its `**`."""

    def extended(command: Command) -> Command:
        *own, _ = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [*own, *inspect.signature(shared, eval_str=True).parameters.values()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return extended


def length_s(text: str | None, name: str, least_s: float = 60) -> float | None:
    if text is None:
        return None
    seconds = parse_length_s(text)
    if not least_s <= seconds <= 86400 or seconds % least_s:
        raise WrongUsage(f"{name} is {text}, but must be a length such as 10min or 1h, up to 1d.")
    return seconds


def given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
