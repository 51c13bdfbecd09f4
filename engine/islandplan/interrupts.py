"""Ctrl-C asks the search to stop, so that the best plan so far can be written."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# `timeout` and some terminals deliver one Ctrl-C twice, to the process and to its group.
_ECHO_S = 1.0


@contextmanager
def ctrl_c_sets(stop: threading.Event) -> Iterator[None]:
    """A second Ctrl-C raises KeyboardInterrupt. Only the main thread can receive either."""
    pressed_at: list[float] = []

    def pressed(*_: object) -> None:
        pressed_at.append(time.monotonic())
        if len(pressed_at) == 1:
            stop.set()
        elif pressed_at[-1] - pressed_at[0] > _ECHO_S:
            raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, pressed)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if before is None else before)
