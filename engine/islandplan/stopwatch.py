"""The time that counts against a time limit. Compiling, which happens once, does not."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

_not_counted_s: list[float] = []


def now() -> float:
    return time.monotonic() - sum(_not_counted_s)


@contextmanager
def not_counted() -> Iterator[None]:
    began = now()
    try:
        yield
    finally:
        _not_counted_s.append(now() - began)
