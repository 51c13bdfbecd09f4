"""The best move of the store in one step, for one set of units on and many levels at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from islandplan.optimise.dp.compiling import inner_kernel
from islandplan.optimise.dp.merit import NEVER, SLACKS, TIGHT, Scratch, Values, merit_curve
from islandplan.optimise.dp.steps import FORBIDDEN, Integers, Steps


class Store(NamedTuple):
    """Levels are counted in grid spacings from the lowest."""

    levels: int
    spacing: float  # energy between two levels
    floor: float  # the lowest level, in spacings above empty
    kept: float
    rise: float  # levels for each unit of charge
    fall: float  # and of discharge
    charge: float
    discharge: float
    least_charge: float
    least_discharge: float


@inner_kernel
def best_moves(
    steps: Steps,
    store: Store,
    t: int,
    options: Integers,
    ahead: Values,
    level: float,
    out: Values,
    work: Scratch,
) -> None:
    """out[i] becomes the least cost from level + i: this step's, and `ahead` at the next level.

    The best move ends on the grid, or where the cost of the step bends.
    """
    curve, moves, cheapest = work.curve, work.moves, work.cheapest
    top, groups = store.levels - 1, len(steps.first_rule) - 1
    for i in range(len(out)):
        out[i] = NEVER
    offers_down, charging_counts = False, False
    for group in range(groups):
        offers_down |= steps.store_offer[group, 0] < 0
    for rule in range(steps.flow_slack.shape[1]):
        charging_counts |= steps.store_slack[0, rule] != 0 and store.charge > 0
    off_grid = level - np.floor(level)
    lowest = -min(top, int(store.discharge * store.fall))
    on_grid = min(top, int(store.charge * store.rise + off_grid)) - lowest + 1 if top else 0
    for move in range(on_grid):
        shift = lowest + move - off_grid
        moves[move] = shift * (1 / store.rise if shift > 0 else 1 / store.fall)
    charge_cost, discharge_cost = steps.store_cost[t, 0], steps.store_cost[t, 1]

    # The merit order depends on what the store is expected to do, so a few guesses are tried.
    for guess in range(6):
        counts_on_store, charging = guess % 2 == 0, store.charge * (guess // 2) / 2
        if not (counts_on_store or offers_down) or (guess > 1 and not charging_counts):
            continue
        for group in range(groups):
            direction = steps.store_offer[group, 0]
            down = store.charge if direction < 0 and counts_on_store else 0.0
            work.groups[0, group] = store.discharge if direction > 0 else down
        points = merit_curve(steps, t, options, charging, store.charge, work)
        moves[on_grid], count = 0.0, on_grid + 1
        if top:
            for edge in (
                charging,
                store.charge,
                store.least_charge,
                -store.discharge,
                -store.least_discharge,
            ):
                moves[count] = edge
                count += edge != 0
            for point in range(points):
                moves[count] = curve[point, 0]
                count += -store.discharge < curve[point, 0] < store.charge
        point = points - points  # a literal 0 would have the callee compiled twice
        for move in range(count):
            taken = moves[move]
            point = 0 if move >= on_grid else point
            while point + 2 < points and curve[point + 1, 0] < taken:
                point += 1
            along = min(max(taken, curve[0, 0]), curve[points - 1, 0]) - curve[point, 0]
            cost = curve[point, 1] + along * curve[point, 2]
            cost += taken * charge_cost if taken > 0 else -taken * discharge_cost
            if move < on_grid and cost >= cheapest[move]:
                continue
            shift = taken * (store.rise if taken > 0 else store.fall)
            near = int(shift + off_grid - lowest)
            if (
                move >= on_grid
                and 0 <= near < on_grid - 1
                and cost >= max(cheapest[near], cheapest[near + 1])
            ):
                continue
            least = store.least_charge if taken > 0 else store.least_discharge
            if TIGHT < abs(taken) < least - TIGHT or taken < -store.discharge - TIGHT:
                continue
            if guess > 1 and taken <= 0:
                continue
            unbalanced = abs(taken - curve[point, 0] - along)
            cost += FORBIDDEN * (0.1 + unbalanced) if unbalanced > 1e-8 else 0.0
            cost += shortfalls(steps, store, t, point, along, taken, work)
            if move < on_grid and cost >= cheapest[move]:
                continue
            leans_on_store = False
            for group in range(groups):
                leans_on_store |= work.groups[2, group] > 1e-8
            if move < on_grid and not leans_on_store:
                cheapest[move] = cost
            if take_move(steps, store, t, cost, level + shift, ahead, out, work):
                work.best[0] = taken


@inner_kernel
def shortfalls(
    steps: Steps, store: Store, t: int, point: int, along: float, taken: float, work: Scratch
) -> float:
    """The cost of what is short whatever the level. What the store must offer goes to `groups`."""
    curve, cost = work.curve, 0.0
    flow, charge, discharge = int(curve[point, 3]), max(taken, 0.0), max(-taken, 0.0)
    for group in range(len(steps.first_rule) - 1):
        need = 0.0
        for rule in range(steps.first_rule[group], steps.first_rule[group + 1]):
            slack = curve[point, SLACKS + rule] + along * steps.flow_slack[flow, rule]
            slack += charge * steps.store_slack[0, rule] + discharge * steps.store_slack[1, rule]
            need = max(need, -slack)
        direction, price = steps.store_offer[group, 0], steps.price[t, group]
        spare = store.discharge - discharge if direction > 0 else store.charge - charge
        helped = work.groups[2, group] = min(need, spare) if direction != 0 else 0.0
        if need - helped > 1e-8:
            cost += price * (need - helped + (0.1 if price == FORBIDDEN else 0.0))
    return cost


@inner_kernel
def take_move(
    steps: Steps,
    store: Store,
    t: int,
    cost: float,
    reached: float,
    ahead: Values,
    out: Values,
    work: Scratch,
) -> bool:
    """Lower `out` where this move is better. True if it is the best yet from a single level."""
    totals, top, whole = work.totals, store.levels - 1, int(np.floor(reached + 1e-9))
    part = np.float32(reached - whole if reached - whole > 1e-6 else 0.0)
    first, last = max(0, -whole), min(len(out), top - whole + (0 if part else 1))
    if last <= first:
        return False
    # Unsigned indices let the compiler use vector instructions.
    source, target, size = np.uint64(whole + first), np.uint64(first), np.uint64(last - first)
    own, one = np.float32(cost), np.uint64(1)
    for i in range(size):
        here = ahead[source + i]
        totals[i] = own + here + part * (ahead[source + i + one] - here)
    for group in range(len(steps.first_rule) - 1):
        if work.groups[2, group] > 1e-8:
            direction, price = steps.store_offer[group, 0], np.float32(steps.price[t, group])
            per_level = steps.store_offer[group, 1] * store.spacing
            held = reached + first if direction > 0 else top - reached - first
            missing = np.float32(work.groups[2, group] - held * per_level)
            slope = np.float32(direction * per_level)
            cost += float(price * missing) if missing > 0 else 0.0
            for i in range(size):
                short = missing - slope * np.float32(np.int32(i))
                totals[i] += price * max(short, np.float32(0))  # type: ignore[operator]
    is_best = len(out) == 1 and totals[0] < out[0]
    if is_best:
        work.best[1] = cost
    for i in range(size):
        out[target + i] = min(out[target + i], totals[i])
    return is_best
