"""The layout of the arrays that the compiled loops pass to one another, and their stock prices.

Costs are in the program's units, in which an ordinary step costs about 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from islandplan.model.program import Indices
from islandplan.system.horizon import Series

Integers = NDArray[np.int32]

# A point of a curve: the change of level, its cost, and the levels between which it must end.
CHANGE, COST, LEAST, MOST = range(4)
# A binary's change, and its memory of one.
STOP, WARM_START, COLD_START = range(3)
STEPS_OFF, STEPS_ON, STEPS_WARM = range(3)

# Each of these outweighs all before it.
FORBIDDEN = 1e3  # a unit of lost load or reserve, where that has no price or a higher one
INFEASIBLE = 1e5  # a step that no dispatch can meet
BARRED = 1e8  # a change that a binary's own rules rule out
PLENTY = 1e5  # stands for no bound on a flow, in typical loads


class Choices(NamedTuple):
    """The combinations tried in each step. A slot's choice c turns on its first c members."""

    members: Integers  # [step, slot, rank] a binary, or -1
    radix: Integers  # [slot] its number of choices; the last slot counts fastest
    allowed: Integers  # [step, binary, 2] its least and most status, which overrule its slot
    changes: Series  # [step, binary, 3] the cost of a stop, a warm start and a cold start

    @staticmethod
    def none(steps: int) -> Choices:
        members, allowed = np.zeros((steps, 0, 1), np.int32), np.zeros((steps, 0, 2), np.int32)
        return Choices(members, np.zeros(0, np.int32), allowed, np.zeros((steps, 0, 3)))

    @property
    def combinations(self) -> int:
        return int(np.prod(self.radix))

    def within(self, steps: Indices) -> Choices:
        return Choices(self.members[steps], self.radix, self.allowed[steps], self.changes[steps])
