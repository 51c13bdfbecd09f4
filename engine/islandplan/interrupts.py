"""Ctrl-C asks the search to stop, so that the best plan so far can be written.

For the command, SIGTERM is another Ctrl-C. A program that uses the library keeps its own SIGTERM.
"""

from __future__ import annotations

import _thread
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# `timeout` and some terminals deliver one Ctrl-C twice, to the process and to its group.
_ECHO_S = 1.0
_PATIENCE_S = 120.0  # a minute for a first plan, and as long again to audit and write it

raised = threading.Event()  # libraries turn a KeyboardInterrupt into errors of their own


def _interrupt(*_: object) -> None:
    raised.set()
    raise KeyboardInterrupt


def heed_sigterm() -> None:
    """As `timeout`, Docker and schedulers send it. A signal that the caller ignores stays so."""
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)


@contextmanager
def ctrl_c_sets(stop: threading.Event) -> Iterator[None]:
    """A second Ctrl-C raises KeyboardInterrupt. Only the main thread can receive either."""
    pressed_at: list[float] = []

    # Nobody sends a second SIGTERM, and a process that is told to end must end.
    patience = threading.Timer(_PATIENCE_S, _thread.interrupt_main)
    patience.daemon = True

    def pressed(number: int, _: object) -> None:
        pressed_at.append(time.monotonic())
        if len(pressed_at) == 1:
            stop.set()
            if number == signal.SIGTERM:
                patience.start()
        elif pressed_at[-1] - pressed_at[0] > _ECHO_S:
            _interrupt()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGINT] + [signal.SIGTERM] * (signal.getsignal(signal.SIGTERM) is _interrupt)
    before = {number: signal.signal(number, pressed) for number in numbers}
    try:
        yield
    finally:
        patience.cancel()
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
