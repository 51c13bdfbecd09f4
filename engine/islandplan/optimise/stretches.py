"""The horizon in parts."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

GOLDEN = 0.618034  # multiples of it fall evenly on the circle


def stretches(runs: tuple[slice, ...], steps: int, shift: float = 0.0) -> list[range]:
    """Each run in equal parts of about this length, with the seams later by this share of one."""
    found = []
    for run in runs:
        count = max(1, round((run.stop - run.start) / steps))
        seams = run.start + (np.arange(count) + shift) * (run.stop - run.start) / count
        edges = np.unique([run.start, *seams.round().astype(int), run.stop])
        found += [range(first, last) for first, last in pairwise(edges.tolist())]
    return found


def spread(parts: list[range]) -> list[range]:
    """So that any first few cover the seasons, and foretell the rest."""
    return [parts[k] for k in np.argsort((0.3 + np.arange(len(parts)) * GOLDEN) % 1)]
