"""From whatever went wrong in a command to one message and an exit code."""

from __future__ import annotations

import os
import sys
import traceback
from contextlib import suppress

from islandplan import interrupts
from islandplan.system.errors import Interrupted, InvalidInput, IslandplanError
from islandplan_cli import terminal

BROKEN_PIPE = 141  # what a shell reports for any tool whose reader has gone


def report(failure: BaseException, *, debug: bool) -> int:
    """Tell the user, and return the exit code."""
    if interrupts.raised.is_set() and not isinstance(failure, Interrupted):
        failure = KeyboardInterrupt()
    if isinstance(failure, BrokenPipeError):
        _discard_output()
        return BROKEN_PIPE
    with suppress(OSError):  # standard error may be what failed
        if debug:
            terminal.note("".join(traceback.format_exception(failure)).rstrip())
        _explain(failure)
    if isinstance(failure, KeyboardInterrupt):
        return Interrupted.exit_code
    if isinstance(failure, OSError):
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
    return failure.exit_code if isinstance(failure, IslandplanError) else 1


def _explain(failure: BaseException) -> None:
    if isinstance(failure, InvalidInput):
        terminal.show_problems(failure.problems)
    elif isinstance(failure, IslandplanError):
        terminal.error(failure)
    elif isinstance(failure, KeyboardInterrupt):
        terminal.note("Interrupted.")
    elif isinstance(failure, OSError):
        place = f"{failure.filename}: " if failure.filename else ""
        terminal.error(f"{place}{failure.strerror or failure}.")
    elif isinstance(failure, MemoryError):
        terminal.error("The memory ran out. Use a coarser --step or a shorter horizon.")
    else:
        terminal.error(
            f"islandplan met a fault of its own ({type(failure).__name__}: {failure}). "
            "Run the command again with --debug, and report what it prints."
        )


def _discard_output() -> None:
    """Python flushes standard output as it ends, and would complain a second time."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
