"""The infimal convolution of a cost by level with one straight segment of a step's cost."""

from __future__ import annotations

from islandplan.compiling import inner_kernel
from islandplan.system.horizon import Series


@inner_kernel
def _or_moved(costs: Series, into: Series, cells: int, cost: float) -> None:
    """Each level may stay, or move by this many cells at this cost."""
    count = costs.shape[0] - abs(cells)
    own, reached = costs[max(0, -cells) :], costs[max(0, cells) :]
    out, first = into[max(0, -cells) :], count if cells > 0 else 0
    for i in range(count):
        out[i] = min(own[i], reached[i] + cost)
    own, out = costs[first:], into[first:]
    for i in range(abs(cells)):
        out[i] = own[i]


@inner_kernel
def convolve(spare: Series, side: int, length: int, cells: int, slope: float) -> int:
    """Each level may move by any part of `cells`, at `slope` for each. A pass doubles the reach.

    The costs are the first `length` of `spare[side]`. Returns the side that then holds them.
    """
    left, stride, sign = min(abs(cells), length - 1), 1, 1 if cells > 0 else -1
    while left:
        stride = min(stride, left)
        _or_moved(spare[side, :length], spare[1 - side, :length], sign * stride, stride * slope)
        side, left, stride = 1 - side, left - stride, 2 * stride
    return side
