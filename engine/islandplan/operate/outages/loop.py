"""The compiled loop that takes an island through its steps while parts break and are repaired."""

from __future__ import annotations

import math

import numba
import numpy as np
from numpy.typing import NDArray

from islandplan.compiling import INTEGER, REAL, inner_kernel, integers, kernel, reals
from islandplan.step.simplex import set_costs, solve, start_afresh
from islandplan.step.tables import Integers
from islandplan.system.horizon import Series

Streams = NDArray[np.uint64]
# Of a reservoir: its flows, its constants, and its room in a step.
DRAW, FILL, OUTLET = range(3)
INTO, OUT_OF, KEPT = range(3)
FLOOR, TOP = range(2)
# Of a piece that can break: the share of time that it is broken, log(1 - chance) of a change, and
# the most that it takes from what a bus has to spare.
BROKEN, FAILS, MENDS, MOST_KW = range(4)
# Of a piece in a trial: whether it is broken, and the step of its next change. Then a list of those
# that are broken, whose last cell counts them.
IS_BROKEN, DUE, LISTED = range(3)
# What a trial gives.
STEPS_LOST, KW_LOST, EVENTS, STEPS_SURVIVED = range(4)

# Each outweighs the next: lost load costs 1, a store gives only what nothing else can, and takes
# all that is spare.
_DRAW_COST, _FILL_REWARD = 1e-2, 1e-4
_FELT = 0.01  # kW of load that a kW more of a broken part must save, to take blame
_USES_UNTIL_FRESH = 500  # rounding builds up in the tableau
_NEVER = 1e9
_GOLDEN, _MIX_1, _MIX_2 = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_BY_30, _BY_27, _BY_31, _BY_11 = map(np.uint64, (30, 27, 31, 11))


@inner_kernel
def _uniform(streams: Streams, trial: int, piece: int) -> float:
    """In (0, 1), by Steele's SplitMix64. Each piece has a stream of its own in each trial."""
    streams[trial, piece] += _GOLDEN
    bits = streams[trial, piece]
    bits = (bits ^ (bits >> _BY_30)) * _MIX_1
    bits = (bits ^ (bits >> _BY_27)) * _MIX_2
    return (((bits ^ (bits >> _BY_31)) >> _BY_11) + 0.5) / 2.0**53


@inner_kernel
def _change(chances: Series, streams: Streams, trial: int, k: int, pieces: Integers) -> int:
    """Breaks and mends what is due in step k. Returns the step of the next change."""
    soonest, listed = int(_NEVER), 0
    for p in range(chances.shape[0]):
        if k == 0 or pieces[DUE, p] == k:
            if k == 0:
                pieces[IS_BROKEN, p] = _uniform(streams, trial, p) < chances[p, BROKEN]
            else:
                pieces[IS_BROKEN, p] = 1 - pieces[IS_BROKEN, p]
            stays = chances[p, MENDS if pieces[IS_BROKEN, p] else FAILS]
            pieces[DUE, p] = k + 1 + int(min(math.log(_uniform(streams, trial, p)) / stays, _NEVER))
        if pieces[IS_BROKEN, p]:
            pieces[LISTED, listed] = p
            listed += 1
        if pieces[DUE, p] < soonest:
            soonest = pieces[DUE, p]
    pieces[LISTED, -1] = listed
    return soonest


@inner_kernel
def _rank(stores: Integers, traits: Series, limits: Series, costs: Series) -> None:
    """The store that would last longest at full power gives first, and is filled last."""
    count = stores.shape[0]
    for s in range(count):
        rank = 1.0
        for other in range(count):
            ours = limits[stores[s, DRAW]] * traits[s, OUT_OF] * limits[stores[other, OUTLET]]
            theirs = limits[stores[other, DRAW]] * traits[other, OUT_OF] * limits[stores[s, OUTLET]]
            if other != s and (theirs > ours or (theirs == ours and other < s)):
                rank += 1
        costs[stores[s, DRAW]] = _DRAW_COST * rank / count * traits[s, OUT_OF]
        costs[stores[s, FILL]] = -_FILL_REWARD * rank / count**2 / traits[s, INTO]


@inner_kernel
def _blame(
    reduced: Series, taken_kw: Series, effects: Integers, pieces: Integers, kw: float, blame: Series
) -> None:
    """Shares lost load among the broken pieces, by the power that each took from where it lacks."""
    total = 0.0
    for is_sharing in range(2):
        for listed in range(pieces[LISTED, -1]):
            p = pieces[LISTED, listed]
            for e in range(effects.shape[1]):
                worth = -reduced[effects[p, e, 0]]
                missed = worth * max(taken_kw[effects[p, e, 1]], 0.0) if worth > _FELT else 0.0
                if not is_sharing:
                    total += missed
                elif total > 0:
                    blame[p] += kw * missed / total


@kernel(
    *(reals(2), reals(2), integers(2), reals(2), reals(3), REAL, REAL),
    *(reals(2), integers(3), reals(2), reals(1), reals(1)),
    *(INTEGER, INTEGER, INTEGER, INTEGER, integers(1), reals(2), numba.uint64[:, ::1]),
    *(reals(2), reals(2), reals(1)),
    *(reals(1), reals(2), reals(2), reals(1), reals(1), integers(2)),
)
def run_trials(
    matrix: Series,
    limits_kw: Series,  # [step, flow]
    stores: Integers,
    traits: Series,
    room_kwh: Series,  # [step, store, 2]
    step_h: float,
    tolerance_kw: float,
    chances: Series,
    effects: Integers,  # [piece, effect] a flow, and the column of `taken_kw` that it loses
    taken_kw: Series,
    spare_kw: Series,  # by step: while stores are full, so much may break and change nothing
    lost_anyway_kw: Series,
    first: int,
    last: int,
    length: int,
    ends_at_loss: int,
    starts: Integers,
    levels_kwh: Series,  # [trial, store], which are left as the trial ends
    streams: Streams,
    figures: Series,
    by_step: Series,
    blame: Series,
    costs: Series,
    tableau: Series,
    bounds: Series,  # [2, variable] for the simplex, in peak loads
    limits: Series,
    flows: Series,
    pieces: Integers,
) -> int:
    """Each takes `length` steps, wrapping from `last` to `first`. Returns a failed step or -1.

    A blackout counts in the trial in which it ends, so one that spans the turn of a year counts
    once. One step more is tried for that, and leaves no other trace.
    """
    (nodes, count), uses, peak_kw = matrix.shape, _USES_UNTIL_FRESH, tolerance_kw * 1e6
    for trial in range(starts.shape[0]):
        t, due, was_lost, are_full, broken_kw = starts[trial], 0, False, False, 0.0
        figures[trial, STEPS_SURVIVED] = length
        for k in range(length + 1):
            if k == length and not was_lost:
                break
            if k == due:
                due, broken_kw = _change(chances, streams, trial, k, pieces), 0.0
                for listed in range(pieces[LISTED, -1]):
                    broken_kw += chances[pieces[LISTED, listed], MOST_KW]
            if are_full and broken_kw <= spare_kw[t]:
                t, was_lost = t + 1 if t + 1 < last else first, False
                continue
            for j in range(limits.shape[0]):
                limits[j] = limits_kw[t, j]
            for listed in range(pieces[LISTED, -1]):
                p = pieces[LISTED, listed]
                for e in range(effects.shape[1]):
                    j = effects[p, e, 0]
                    limits[j] = max(limits[j] - taken_kw[t, effects[p, e, 1]], 0.0)
            for s in range(stores.shape[0]):
                level = min(levels_kwh[trial, s] * traits[s, KEPT], room_kwh[t, s, TOP])
                if k < length:
                    levels_kwh[trial, s] = level
                limits[stores[s, DRAW]] = max(level - room_kwh[t, s, FLOOR], 0.0) / step_h
                limits[stores[s, FILL]] = (room_kwh[t, s, TOP] - level) / step_h

            for j in range(count):
                bounds[1, j] = limits[j] / peak_kw
            for j in range(nodes):  # the most that a node can lose is its load
                bounds[0, count + j] = bounds[1, count + j] = bounds[1, j]
            while True:
                is_fresh = uses >= _USES_UNTIL_FRESH
                if is_fresh:
                    start_afresh(tableau, matrix)
                    uses = 0
                if is_fresh or stores.shape[0] > 1:
                    _rank(stores, traits, limits, costs)
                    set_costs(tableau, costs)
                uses += 1
                if solve(tableau, bounds) == 0:
                    break
                if is_fresh:
                    return t
                uses = _USES_UNTIL_FRESH
            for j in range(count):
                flows[np.uint32(tableau[nodes + 4, j])] = tableau[nodes + 1, j] * peak_kw
            for j in range(nodes):
                flows[np.uint32(tableau[j, count + 3])] = tableau[j, count] * peak_kw

            lost_kw = 0.0
            for j in range(nodes):
                lost_kw += flows[j]
            if k == length:
                figures[trial, EVENTS] -= lost_kw > tolerance_kw
                break
            are_full = True
            for s in range(stores.shape[0]):
                levels_kwh[trial, s] += (flows[stores[s, FILL]] - flows[stores[s, DRAW]]) * step_h
                are_full &= levels_kwh[trial, s] >= room_kwh[t, s, TOP] - tolerance_kw / 100
            if lost_kw > tolerance_kw:
                if ends_at_loss:
                    figures[trial, STEPS_SURVIVED] = k
                    break
                figures[trial, STEPS_LOST] += 1
                figures[trial, KW_LOST] += lost_kw
                figures[trial, EVENTS] += not was_lost
                by_step[STEPS_LOST, t - first] += 1
                by_step[KW_LOST, t - first] += lost_kw
                more_kw = max(lost_kw - lost_anyway_kw[t], 0.0)
                blame[-1] += lost_kw - more_kw
                for j in range(flows.shape[0]):
                    flows[j] = 0.0
                for j in range(count):  # now their reduced costs
                    flows[int(tableau[nodes + 4, j])] = tableau[nodes, j]
                _blame(flows, taken_kw[t], effects, pieces, more_kw, blame)
            was_lost = lost_kw > tolerance_kw
            t = t + 1 if t + 1 < last else first
    return -1
