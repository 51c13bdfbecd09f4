"""A solve's stage, best cost, bound and time, on standard error."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from islandplan.study.formats import number, percent
from islandplan.study.wording import gap_text
from islandplan.system.plan import Progress, relative_gap
from islandplan.system.settings import Settings
from islandplan_cli import terminal

LOG_EVERY_S = 10.0


@contextmanager
def showing_progress(
    settings: Settings, stop: threading.Event
) -> Iterator[Callable[[Progress], None]]:
    """One line that changes in a terminal; in a log, one for each stage and its first plan."""
    console, began = terminal.err(), time.monotonic()
    latest = Progress("start", None, None, 0.0)
    logged_at: dict[tuple[str, bool], float] = {}

    def show(progress: Progress) -> None:
        nonlocal latest
        latest = progress
        if console.is_interactive:
            return
        is_due = progress.seconds - max(logged_at.values(), default=0.0) >= LOG_EVERY_S
        event = progress.stage, progress.best is not None
        if is_due or event not in logged_at:
            logged_at[event] = progress.seconds
            with suppress(OSError):  # a closed log is no reason to lose the plan
                terminal.note(_line(progress, progress.seconds, settings))

    if not console.is_interactive:
        yield show
        return
    from rich.live import Live
    from rich.text import Text

    def now() -> Text:
        line = _line(latest, time.monotonic() - began, settings)
        line += "  (stopping; Ctrl-C again to give up)" * stop.is_set()
        return Text(line, no_wrap=True, overflow="ellipsis")

    with Live(console=console, get_renderable=now, transient=True, redirect_stdout=False):
        yield show


def _line(progress: Progress, seconds: float, settings: Settings) -> str:
    objective = "cost" if progress.stage.startswith("base case") else settings.objective
    best, bound = (
        value if value is not None and math.isfinite(value) else None
        for value in (progress.best, progress.bound)
    )
    spelt: Callable[[float], str] = percent if objective == "self_sufficiency" else number
    parts = [f"{seconds:6.1f} s", f"{progress.stage:<9}"]
    if best is not None:
        unit = {"cost": f" {settings.currency}", "co2": " kg"}.get(objective, "")
        parts.append(f"best {spelt(best)}{unit}")
    if bound is not None:
        parts.append(f"bound {spelt(bound)}")
        if best is not None:
            parts.append(f"gap {gap_text(relative_gap(best, bound))}")
    return terminal.printable("  ".join(parts).rstrip())
