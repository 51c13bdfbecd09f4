"""The horizon in parts."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from islandplan.model.program import Indices

GOLDEN = 0.618034  # multiples of it fall evenly on the circle
_SPELL_H = 72


def stretches(runs: tuple[slice, ...], steps: int, shift: float = 0.0) -> list[range]:
    """Each run in equal parts of about this length, their ends later by this share of one."""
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


def sample(steps: range, count: int, step_h: float) -> Indices:
    """About this many of the steps, in spells of three days that are spread evenly over them."""
    length = max(1, round(_SPELL_H / step_h))
    spells, wanted = len(steps) // length, max(1, round(count / length))
    if 2 * wanted > spells:
        return np.array(steps)
    firsts = steps.start + length * ((np.arange(wanted) + 0.5) * spells / wanted).astype(np.intp)
    return (firsts[:, np.newaxis] + np.arange(length)).ravel()
