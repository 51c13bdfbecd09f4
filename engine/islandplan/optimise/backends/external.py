"""Any other solver that PuLP finds, in a process of its own that ends when this one does.

The status and the bound are the solver's own. The clock can only make them be believed less.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from islandplan.model.program import Program
from islandplan.optimise.backends.others import keeper
from islandplan.optimise.backends.others.exchange import ANSWER, OUTPUT, QUESTION, Limits
from islandplan.optimise.backends.problem import Answer, excess
from islandplan.optimise.clock import Clock
from islandplan.system.errors import IslandplanError, NoPlan
from islandplan.system.plan import Options

_POLL_S = 0.02
# To stop and hand over its plan a solver gets this long, or this share of its time if that is more.
_GRACE_S, _GRACE_SHARE = 5.0, 0.1
_ROW_TOLERANCE = 1e-3  # CBC writes eight digits
_INFINITE = 1e19  # solvers write 1e20 or more for no bound
# With less than this share of its time left, "infeasible" is not believed: CBC says that too
# when its time ends during preprocessing.
_LATE_SHARE = 0.1


def solve_externally(program: Program, options: Options, clock: Clock) -> Answer:
    clock.check()
    # Solvers divide their gap by the cost or by the bound; this one is safe under either.
    gap = 0.99 * options.gap / (1 + options.gap) if program.integer.any() else 0.0
    allowed_s = clock.seconds_left
    limits = Limits(gap, clock.threads, time.monotonic() + allowed_s)
    with tempfile.TemporaryDirectory(prefix="islandplan-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / QUESTION).write_bytes(pickle.dumps((options.solver, program, limits)))
        with _started(folder) as process:
            _wait(process, clock)
        answer = _read_answer(folder, options.solver, clock)
    is_late = clock.stop.is_set() or clock.seconds_left <= _LATE_SHARE * allowed_s
    answer = _checked(answer, program, is_late)
    if answer.status == "stopped":
        clock.cut_short |= is_late
    return answer


@contextmanager
def _started(folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Away from the terminal, so that only this process hears Ctrl-C and prints."""
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # only on Windows
    own = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(folder), "TMP": str(folder)}
    with (folder / OUTPUT).open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", keeper.__name__, str(folder)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=os.environ | own,
            start_new_session=True,
            creationflags=flags,
        )
    with process:
        try:
            yield process
        finally:
            _send(process, keeper.END)
            process.wait()


def _wait(process: subprocess.Popen[bytes], clock: Clock) -> None:
    began_s = clock.seconds
    while process.poll() is None and clock.seconds_left and not clock.stop.is_set():
        time.sleep(_POLL_S)
    grace_s = max(_GRACE_S, _GRACE_SHARE * (clock.seconds - began_s))
    # The solver has its own time limit, and GLPK would lose its plan to an interrupt.
    interrupt_at_s, give_up_at_s = clock.seconds + grace_s / 2, clock.seconds + grace_s
    while process.poll() is None and clock.seconds < interrupt_at_s and not clock.stop.is_set():
        time.sleep(_POLL_S)
    _send(process, keeper.INTERRUPT)
    with suppress(subprocess.TimeoutExpired):
        process.wait(give_up_at_s - clock.seconds)


def _send(process: subprocess.Popen[bytes], order: bytes) -> None:
    if process.stdin and process.poll() is None:
        with suppress(OSError):  # it has just ended
            process.stdin.write(order)


def _read_answer(folder: Path, solver: str, clock: Clock) -> Answer:
    answer = pickle.loads((folder / ANSWER).read_bytes()) if (folder / ANSWER).exists() else None
    if isinstance(answer, IslandplanError):
        raise answer
    if isinstance(answer, Answer):
        return answer
    if clock.is_up():
        return Answer("stopped")
    last_words = (folder / OUTPUT).read_text(errors="replace").strip().splitlines()[-1:]
    why = answer or "".join(last_words) or "it died, perhaps for lack of memory"
    raise NoPlan(f"The solver {solver} failed: {why.rstrip('.')}. Try again without --solver.")


def _checked(answer: Answer, program: Program, is_late: bool) -> Answer:
    """Some solvers fill in values whatever their status, so the plan is held against the rules."""
    if answer.status == "infeasible" and not is_late:
        return answer
    if answer.x is not None:
        x = np.clip(answer.x, program.low, program.high)
        x = np.where(program.integer, x.round(), x)
        if np.abs(excess(program, x)).max(initial=0.0) <= _ROW_TOLERANCE:
            if abs(answer.bound) < _INFINITE:
                return Answer(answer.status, x, program.value(x), answer.bound)
            return Answer("stopped", x, program.value(x))
    return Answer("stopped" if is_late else "failed")
