"""What each column and row of the formulation is. Methods go by these, and never by a label."""

from __future__ import annotations

from enum import Enum, auto


class Role(Enum):
    """Of a column."""

    FLOW = auto()  # any continuous quantity of a step that has no other role
    LEVEL = auto()  # carries energy or water from step to step
    SPILL = auto()  # river water that a dam lets go
    SEGMENT = auto()  # a unit's output on one straight piece of its fuel curve
    OFFER = auto()  # of reserve

    ON = auto()  # the commitment status of a unit or a water plant
    ABOVE_BEND = auto()  # a unit has passed a bend of a fuel curve that is not convex
    MODE = auto()  # the way in which a store, line or cable runs
    START = auto()
    STOP = auto()
    COLD_START = auto()
    FREE_TO_START = auto()  # a unit is off, and has served its minimum time off

    UNSERVED = auto()
    SHORTFALL = auto()  # of reserve
    DUMPED = auto()
    SHED = auto()  # by demand response

    SIZE = auto()  # all that is added to a size up to a year
    CHOICE = auto()  # a yes or no about the plant, such as a closure
    EPIGRAPH = auto()  # measures the dispatch, as a peak does, and is only held from below


PENALTIES = frozenset((Role.UNSERVED, Role.SHORTFALL, Role.DUMPED, Role.SHED))


class Rule(Enum):
    """Of a row. Its `kind` says whom it binds; this says what it is."""

    LIMIT = auto()  # any row that has no other role
    TRANSITION = auto()  # a change of status is a start or a stop
    MIN_UP = auto()
    MIN_DOWN = auto()
    RAMP = auto()
    SEGMENT_END = auto()
    COVER = auto()  # a flow cover inequality, which only the relaxation has
    STABILITY = auto()  # a floor on inertia, units on or thermal output, or the cap on PV and wind
