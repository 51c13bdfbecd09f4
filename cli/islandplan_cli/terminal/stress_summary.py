"""A stress test's progress, and what it found."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd

from islandplan.results.stress_tests import StressTest
from islandplan.study import stress
from islandplan.study.formats import Column, columns_text, number, one_line, percent
from islandplan_cli import terminal

_MOST_CAUSES = 6
_HOURS_JOINED = 3


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = what, BarColumn(), MofNCompleteColumn(), "left", TimeRemainingColumn()
    with Progress(*columns, console=terminal.err(), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def show(test: StressTest) -> None:
    terminal.say(one_line(f"{test.descriptor['title']}: {stress.question(test)}"))
    terminal.write("")
    terminal.say(one_line(" ".join(stress.verdict(test))))
    for table in _survival(test) if test.lost else _breakdowns(test):
        terminal.write(f"\n{table}")
    terminal.write(f"\nWritten to {one_line(str(test.folder))}")


def _breakdowns(test: StressTest) -> Iterator[str]:
    if not test.summary["years_with_loss"]:
        return
    lines = (
        f"{name:<19}{stress.with_error(test, key)} {unit}" for key, name, unit in stress.FIGURES
    )
    yield "\n".join(lines) + "\n(± is one standard error)"
    causes = stress.causes(test)[:_MOST_CAUSES]
    yield columns_text(
        [
            Column("Cause", list(causes["name"]), numeric=False),
            Column("kWh a year", [number(kwh) for kwh in causes["unserved_kwh"]]),
            Column("share", [percent(share, 0) for share in causes["share"]]),
        ],
        "table",
    )
    yield from _by_time(test.table("times"), "loss_of_load_h", "sum", "h lost a year")


def _survival(test: StressTest) -> Iterator[str]:
    if test.summary["survival"]["worst_start"]:
        yield from _by_time(test.table("times"), "mean_h", "mean", "mean h lasted")


def _by_time(times: pd.DataFrame, column: str, joined_by: str, label: str) -> Iterator[str]:
    months = times.groupby("month")[column].agg(joined_by).rename(lambda m: stress.MONTHS[m - 1])
    hours = times.groupby(times["hour"] // _HOURS_JOINED * _HOURS_JOINED)[column].agg(joined_by)
    for title, values in (("Month", months), ("From hour", hours)):
        if len(values) > 1:
            digits = 0 if values.max() >= 100 else 1 if values.max() >= 1 else 2
            scale = 60 if values.max() < 0.1 else 1
            cells = (Column(str(when), [f"{v * scale:.{digits}f}"]) for when, v in values.items())
            unit = label if scale == 1 else label.replace("h ", "min ")
            yield columns_text([Column(title, [unit], numeric=False), *cells], "table")
