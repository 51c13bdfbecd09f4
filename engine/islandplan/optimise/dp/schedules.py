"""The cheapest schedule of one binary alone that keeps its minimum times."""

from __future__ import annotations

from islandplan.compiling import INTEGER, integers, kernel, reals
from islandplan.step.tables import Integers
from islandplan.system.horizon import Series


@kernel(reals(2), integers(1), INTEGER, reals(3), integers(1))
def cheapest_schedule(
    costs: Series, memory: Integers, initial: int, ahead: Series, on: Integers
) -> None:
    """Fills `on`, given `costs[step, status]` and the status before (-1 if not known).

    `ahead[step, status]` gets the cost from there on: if it was so before, and if it just turned.
    """
    steps = costs.shape[0]
    for t in range(steps - 1, -1, -1):
        for status in range(2):
            cost = costs[t, status]
            if t + 1 < steps:
                cost += min(ahead[t + 1, status, 0], ahead[t + 1, 1 - status, 1])
            ahead[t, status, 0] = cost
            free = t + memory[status] - 1 if t + memory[status] < steps else steps - 1
            cost = ahead[free, status, 0]
            for held in range(t, free):
                cost += costs[held, status]
            ahead[t, status, 1] = cost
    status = initial if initial >= 0 else 1 if ahead[0, 1, 0] < ahead[0, 0, 0] else 0
    locked = 0
    for t in range(steps):
        if locked <= 0 and ahead[t, 1 - status, 1] < ahead[t, status, 0]:
            status = 1 - status
            locked = memory[status]
        on[t], locked = status, locked - 1
