"""The cheapest dispatch of a posed step: which units run, and which way each store or line does.

Commitments are chosen by Benders decomposition. The reduced costs of any LP solved so far give a
lower bound on the cost of every combination, so only those whose bound is below the best are
solved. Modes are left open, and branched on only where the LP's solution fits neither status.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from islandplan.compiling import inlined_kernel, integers, reals
from islandplan.step.posing import FEASIBILITY, HIGH, LOW, OPEN, Posed, Records, Step
from islandplan.step.simplex import EXTRA_COLUMNS, EXTRA_ROWS, set_costs, solve, start_afresh
from islandplan.step.tables import Integers
from islandplan.system.horizon import Series

NONE_FOUND = 1e30  # the cost where no dispatch is feasible
ALL_COMBINATIONS_UP_TO = 10  # commitments that are free to change; of more, two change at a time
_OWN_BASIS_UP_TO = 4  # with so few commitments, each combination keeps its own warm basis
_MOST_TRIES = 60
_MOST_NODES = 64  # of the branching on modes, once it has a dispatch
_USES_UNTIL_FRESH = 500  # rounding builds up in a tableau
_CHEAPER = 1e-8
_USES, _REPRICED = range(2)
# Of a commitment: its status in the reference, in the trial and in the best. Last, the free ones.
REFERENCE, TRIED, BEST, _FREE = range(4)
_STATUS, _STACK = range(2)
_PARENT, _FLIP = range(2)


class Work(NamedTuple):
    tableaus: Series  # [set of prices, combination, row, column]
    ages: Integers  # [set of prices, combination, _USES or _REPRICED]
    limits: Series  # [LOW or HIGH, variable] as the simplex gets them
    reference: Series  # the same, with the commitments as in the reference
    values: Series  # by variable
    best: Series
    statuses: Integers  # [REFERENCE and so on, commitment]
    branches: Integers  # [_STATUS or _STACK, mode]
    changes: Integers  # [all or pairs, combination, _PARENT or _FLIP]: an earlier one and one flip
    floors: Series  # [highest so far or one cut's, combination]
    cutters: Integers  # by combination, the cut that gave its floor
    cuts: Series  # [cut, variable] prices less reduced costs; the last is scratch
    cut_used: Integers  # when each was last of use, and last the clock
    flip_costs: Series


WORK_TYPE = numba.types.NamedTuple(
    (
        *(reals(4), integers(3), reals(2), reals(2), reals(1), reals(1), integers(2), integers(2)),
        *(integers(3), reals(2), integers(1), reals(2), integers(1), reals(1)),
    ),
    Work,
)


def workspace(step: Step, price_sets: int) -> Work:
    (m, n), count = step.matrix.shape, len(step.commitments)
    bases, changes = 2**count if count <= _OWN_BASIS_UP_TO else 1, _changes(count)
    kept = 0 if count <= _OWN_BASIS_UP_TO else min(4 * count, 48)
    return Work(
        tableaus=np.zeros((price_sets, bases, m + EXTRA_ROWS, n + EXTRA_COLUMNS)),
        ages=np.full((price_sets, bases, 2), _USES_UNTIL_FRESH, np.int32),
        limits=np.zeros((2, m + n + 1)),
        reference=np.zeros((2, m + n + 1)),
        values=np.zeros(m + n + 1),
        best=np.zeros(m + n + 1),
        statuses=np.zeros((4, count), np.int32),
        branches=np.full((2, len(step.modes)), OPEN, np.int32),
        changes=changes,
        floors=np.zeros((2, changes.shape[1])),
        cutters=np.zeros(changes.shape[1], np.int32),
        cuts=np.zeros((kept + 1, m + n + 1)),
        cut_used=np.zeros(kept + 1, np.int32),
        flip_costs=np.zeros(count),
    )


@cache
def _changes(count: int) -> Integers:
    """In an order in which the changes to the first k commitments come first."""
    every, pairs, singles = [(0, 0)], [(0, 0)], [0]
    for k in range(count):
        if k < ALL_COMBINATIONS_UP_TO:
            every += [(parent, k) for parent in range(len(every))]
        singles.append(len(pairs))
        pairs += [(parent, k) for parent in singles[:-1]]
    table = np.zeros((2, max(len(every), len(pairs)), 2), np.int32)
    table[0, : len(every)], table[1, : len(pairs)] = every, pairs
    return table


@inlined_kernel
def _narrow(
    binaries: Records, statuses: Integers, conditions: Records, bounds: Series, limits: Series
) -> None:
    for k in range(binaries.shape[0]):
        if statuses[k] != OPEN:
            for c in range(binaries[k]["first"], binaries[k]["last"]):
                variable, slot = conditions[c]["variable"], conditions[c]["slot"] + statuses[k]
                limits[LOW, variable] = max(limits[LOW, variable], bounds[LOW, slot])
                limits[HIGH, variable] = min(limits[HIGH, variable], bounds[HIGH, slot])


@inlined_kernel
def _set_limits(step: Step, posed: Posed, statuses: Integers, limits: Series) -> None:
    for side in range(2):
        for variable in range(limits.shape[1]):
            limits[side, variable] = posed.bounds[side, variable]
    _narrow(step.commitments, statuses, step.conditions, posed.bounds, limits)


@inlined_kernel
def _solved(step: Step, posed: Posed, work: Work, price_set: int, basis: int) -> float:
    """The least cost within `work.limits`, whose solution it leaves in `work.values`."""
    (m, n), limits, values = step.matrix.shape, work.limits, work.values
    overlap = 0.0
    for variable in range(limits.shape[1]):
        overlap = max(overlap, limits[LOW, variable] - limits[HIGH, variable])
    if overlap > FEASIBILITY:
        return NONE_FOUND
    tableau, age = work.tableaus[price_set, basis], work.ages[price_set, basis]
    prices = posed.prices[price_set]
    while True:
        is_fresh = age[_USES] >= _USES_UNTIL_FRESH
        if is_fresh:
            start_afresh(tableau, step.matrix)
            age[_USES] = 0
        if is_fresh or age[_REPRICED] != posed.repriced[price_set]:
            set_costs(tableau, prices)
            age[_REPRICED] = posed.repriced[price_set]
        age[_USES] += 1
        if solve(tableau, limits) == 0:
            break
        if is_fresh:
            return NONE_FOUND
        age[_USES] = _USES_UNTIL_FRESH
    for j in range(n):
        values[np.uint32(tableau[m + 4, j])] = tableau[m + 1, j]
    for i in range(m):
        value = min(max(tableau[i, n], tableau[i, n + 1]), tableau[i, n + 2])
        values[np.uint32(tableau[i, n + 3])] = value
    cost = 0.0
    for j in range(n):
        cost += prices[j] * values[j]
    return cost


@inlined_kernel
def _broken_mode(step: Step, bounds: Series, work: Work) -> int:
    """The first whose conditions the solution keeps at neither status, or -1."""
    for k in range(step.modes.shape[0]):
        off_by, on_by = 0.0, 0.0
        for c in range(step.modes[k]["first"], step.modes[k]["last"]):
            value, slot = work.values[step.conditions[c]["variable"]], step.conditions[c]["slot"]
            off_by = max(off_by, bounds[LOW, slot] - value, value - bounds[HIGH, slot])
            on_by = max(on_by, bounds[LOW, slot + 1] - value, value - bounds[HIGH, slot + 1])
        if min(off_by, on_by) > FEASIBILITY and work.branches[_STATUS, k] == OPEN:
            return k
    return -1


@inlined_kernel
def _basis(work: Work, statuses: Integers) -> int:
    basis = 0
    if work.tableaus.shape[1] > 1:
        for k in range(statuses.shape[0]):
            basis = 2 * basis + statuses[k]
    return basis


@inlined_kernel
def settle(
    step: Step, posed: Posed, work: Work, statuses: Integers, price_set: int, to_beat: float
) -> float:
    """With these commitments. A dispatch that costs less than `to_beat` is left in `work.best`."""
    basis, branches, depth, nodes, least = _basis(work, statuses), work.branches, 0, 0, NONE_FOUND
    while True:
        _set_limits(step, posed, statuses, work.limits)
        if depth:
            _narrow(step.modes, branches[_STATUS], step.conditions, posed.bounds, work.limits)
        cost, nodes = NONE_FOUND, nodes + 1
        if nodes < _MOST_NODES or least == NONE_FOUND:
            cost = _solved(step, posed, work, price_set, basis)
        if cost < min(least, to_beat):
            mode = _broken_mode(step, posed.bounds, work)
            if mode >= 0:
                branches[_STACK, depth], branches[_STATUS, mode] = mode, 0
                depth += 1
                continue
            least = cost
            for variable in range(work.best.shape[0]):
                work.best[variable] = work.values[variable]
        while depth and branches[_STATUS, branches[_STACK, depth - 1]] == 1:
            depth -= 1
            branches[_STATUS, branches[_STACK, depth]] = OPEN
        if not depth:
            return least
        branches[_STATUS, branches[_STACK, depth - 1]] = 1


@inlined_kernel
def _least(net_price: float, bounds: Series, slot: int) -> float:
    if abs(net_price) < _CHEAPER:
        return 0.0
    return net_price * (bounds[LOW, slot] if net_price > 0 else bounds[HIGH, slot])


@inlined_kernel
def _raise_floors(step: Step, posed: Posed, work: Work, cut: int, free: int, count: int) -> None:
    """By one cut, for `count` changes to the `free` commitments."""
    prices, worths, bounds, floor = posed.prices[0], work.cuts[cut], posed.bounds, 0.0
    for variable in range(worths.shape[0]):
        floor += _least(prices[variable] - worths[variable], work.reference, variable)
    for k in range(step.commitments.shape[0]):
        floor += bounds[LOW, step.commitments[k]["cost"] + work.statuses[REFERENCE, k]]
    for place in range(free):
        k = work.statuses[_FREE, place]
        binary, now = step.commitments[k], work.statuses[REFERENCE, k]
        change = bounds[LOW, binary["cost"] + 1 - now] - bounds[LOW, binary["cost"] + now]
        for c in range(binary["first"], binary["last"]):
            variable, slot = step.conditions[c]["variable"], step.conditions[c]["slot"]
            net_price = prices[variable] - worths[variable]
            change += _least(net_price, bounds, slot + 1 - now)
            change -= _least(net_price, bounds, slot + now)
        work.flip_costs[place] = change
    changes = work.changes[int(free > ALL_COMBINATIONS_UP_TO)]
    for c in range(count):
        if c:
            floor = work.floors[1, changes[c, _PARENT]] + work.flip_costs[changes[c, _FLIP]]
        work.floors[1, c] = floor
        if floor > work.floors[0, c]:
            work.floors[0, c], work.cutters[c] = floor, cut


@inlined_kernel
def _new_cut(step: Step, posed: Posed, work: Work, is_kept: bool) -> int:
    """From the basis of the trial, in place of the cut that has been of no use for longest."""
    (m, n), cut = step.matrix.shape, work.cuts.shape[0] - 1
    if is_kept:
        for other in range(work.cuts.shape[0] - 1):
            if work.cut_used[other] < work.cut_used[cut]:
                cut = other
        work.cut_used[cut] = work.cut_used[-1]
    tableau = work.tableaus[0, _basis(work, work.statuses[TRIED])]
    for variable in range(work.cuts.shape[1]):
        work.cuts[cut, variable] = posed.prices[0, variable]
    for j in range(n):
        work.cuts[cut, np.uint32(tableau[m + 4, j])] -= tableau[m, j]
    return cut


@inlined_kernel
def _list_free(step: Step, posed: Posed, work: Work) -> int:
    """How many commitments may take either status, or -1 - k if commitment k may take neither."""
    bounds, free = posed.bounds, 0
    for k in range(step.commitments.shape[0]):
        may_be = 0
        for status in range(2):
            overlap = 0.0
            for c in range(step.commitments[k]["first"], step.commitments[k]["last"]):
                variable, slot = step.conditions[c]["variable"], step.conditions[c]["slot"] + status
                bounds[LOW, slot] = max(bounds[LOW, slot], bounds[LOW, variable])
                bounds[HIGH, slot] = min(bounds[HIGH, slot], bounds[HIGH, variable])
                overlap = max(overlap, bounds[LOW, slot] - bounds[HIGH, slot])
            may_be += (overlap <= FEASIBILITY) << status
        if may_be == 0:
            return -1 - k
        if may_be == 3:
            work.statuses[_FREE, free] = k
            free += 1
        else:
            work.statuses[BEST, k] = may_be - 1
    return free


@inlined_kernel
def commit(step: Step, posed: Posed, work: Work) -> int:
    """From `work.statuses[BEST]`, which it improves, at the first set of prices.

    Returns 0, or 1 if nothing is feasible, or -1 - k if commitment k may take neither status.
    """
    free, statuses, best = _list_free(step, posed, work), work.statuses, NONE_FOUND
    if free < 0:
        return free
    in_pairs, kept = free > ALL_COMBINATIONS_UP_TO, work.cuts.shape[0] - 1
    count, changes = (
        1 + free * (free + 1) // 2 if in_pairs else 1 << free,
        work.changes[int(in_pairs)],
    )
    has_moved = True
    while has_moved:
        has_moved, applied, cut = False, 0 if free else kept, -1
        for k in range(statuses.shape[1]):
            statuses[REFERENCE, k] = statuses[BEST, k]
        if free:
            _set_limits(step, posed, statuses[REFERENCE], work.reference)
        for c in range(count):
            work.floors[0, c], work.cutters[c] = -NONE_FOUND, kept
        for left in range(min(count, _MOST_TRIES) - 1, -1, -1):
            while applied < kept or cut >= 0:  # those of earlier steps, and then each new one
                _raise_floors(
                    step, posed, work, max(cut, 0) if applied == kept else applied, free, count
                )
                applied, cut = min(applied + 1, kept), -1
            lowest = 0
            for c in range(1, count):
                if work.floors[0, c] < work.floors[0, lowest]:
                    lowest = c
            floor = work.floors[0, lowest]
            if floor >= best - _CHEAPER:
                break
            work.floors[0, lowest] = NONE_FOUND
            work.cut_used[-1] += 1
            work.cut_used[work.cutters[lowest]] = work.cut_used[-1]
            for k in range(statuses.shape[1]):
                statuses[TRIED, k] = statuses[REFERENCE, k]
            c, of_statuses = lowest, 0.0
            while c:
                statuses[TRIED, statuses[_FREE, changes[c, _FLIP]]] ^= 1
                c = changes[c, _PARENT]
            for k in range(statuses.shape[1]):
                of_statuses += posed.bounds[LOW, step.commitments[k]["cost"] + statuses[TRIED, k]]
            cost = settle(step, posed, work, statuses[TRIED], 0, best - of_statuses - _CHEAPER)
            if cost < NONE_FOUND:
                best, has_moved = cost + of_statuses, in_pairs and (has_moved or lowest > 0)
                for k in range(statuses.shape[1]):
                    statuses[BEST, k] = statuses[TRIED, k]
            if left and (cost == NONE_FOUND or best > floor + _CHEAPER):
                cut = _new_cut(step, posed, work, kept > 0)
    return int(best == NONE_FOUND)


@inlined_kernel
def record(step: Step, work: Work, x: Series, t: int) -> None:
    """The best dispatch, as the columns of step t."""
    for j in range(step.columns.shape[0]):
        if step.columns[j] >= 0:
            x[t, step.columns[j]] = work.best[j]
    for k in range(step.commitments.shape[0]):
        x[t, step.commitments[k]["column"]] = work.statuses[BEST, k]
