"""A sweep's progress: a bar on a terminal, and a line for each point in a log."""

from __future__ import annotations

import sys
from pathlib import Path

from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from islandplan.results.sweeps import Failure, Point
from islandplan.results.versions import Results
from islandplan.study.sweep.running import Observer
from islandplan_cli import terminal


class SweepProgress(Observer):
    def __init__(self) -> None:
        self._bar = Progress(
            "Points",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            "left",
            TimeRemainingColumn(),
            console=terminal.err(),
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=3600,
            disable=not sys.stderr.isatty(),
        )
        self._done = self._points = 0

    def __enter__(self) -> SweepProgress:
        return self

    def __exit__(self, *failure: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def began(self, folder: Path, points: int, finished: int) -> None:
        self._done, self._points = finished, points
        already = f", {finished:,} done already" if finished else ""
        terminal.note(f"Sweeping into {folder}: {points:,} point{'s' * (points != 1)}{already}.")
        self._task = self._bar.add_task("", total=points, completed=finished)
        self._bar.start()

    def ended(self, point: Point, outcome: Results | Failure) -> None:
        self._done += 1
        self._bar.advance(self._task)
        if isinstance(outcome, Failure):
            why = outcome.error.split("\n")[0]
            self.warn(f"Point {point.number} ({point.label}) failed: {why}")
        elif self._bar.disable:
            status = outcome.summary["status"].replace("_", " ")
            terminal.note(
                f"{self._done}/{self._points}  point {point.number} ({point.label}): {status}"
            )

    def warn(self, message: str) -> None:
        if self._bar.live.is_started:
            self._bar.console.print(terminal.printable(f"warning: {message}"))
        else:
            terminal.warn(message)
