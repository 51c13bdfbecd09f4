"""The process between islandplan and a solver, which sees that the solver ends.

It takes orders on its standard input, which closes however islandplan dies. The solver's own
process could not watch for that: a solver may hold the interpreter's lock for as long as it runs.
"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

INTERRUPT, END = b"i", b"e"
_ORPHANED = b""


def keep(folder: str) -> None:
    orders: SimpleQueue[bytes] = SimpleQueue()
    signal.signal(signal.SIGTERM, lambda *_: orders.put(END))
    # A sweep's worker ignores and blocks Ctrl-C, and the solver would inherit both.
    signal.signal(signal.SIGINT, lambda *_: orders.put(INTERRUPT))
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})
    worker = subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.worker", folder],
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )

    def listen() -> None:
        while (order := os.read(0, 1)) == INTERRUPT:
            orders.put(order)
        orders.put(order)

    def wait() -> None:
        worker.wait()
        orders.put(END)

    for watch in (listen, wait):
        threading.Thread(target=watch, daemon=True).start()
    while (order := orders.get()) == INTERRUPT:
        _signal_all(worker, gently=True)
    _signal_all(worker, gently=False)
    worker.wait()
    if order == _ORPHANED:
        shutil.rmtree(folder, ignore_errors=True)


def _signal_all(worker: subprocess.Popen[bytes], *, gently: bool) -> None:
    """The worker and all that it has started. Windows has no gentle way."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # all have ended
            os.killpg(worker.pid, signal.SIGINT if gently else signal.SIGKILL)
    elif worker.poll() is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(worker.pid)], check=False)


if __name__ == "__main__":
    keep(sys.argv[1])
