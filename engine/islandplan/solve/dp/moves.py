"""The best move of the store in one step, for one set of units on and many levels at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from islandplan.solve.dp.compiling import inner_kernel
from islandplan.solve.dp.steps import FORBIDDEN, Integers, Steps
from islandplan.system.horizon import Series

NEVER = 1e20
_TIGHT = 1e-9
Values = NDArray[np.float32]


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


class Scratch(NamedTuple):
    room: Series  # [flow]
    slack: Series  # [rule]
    curve: Series  # [point, 2 + rule] surplus, cost, slack of each rule
    groups: Series  # [4, group] help assumed, worst need, its slope, need at a move
    totals: Values  # [level]
    cheapest: Series  # [move on the grid] least cost so far without the store's reserve
    best: Series  # the move and its own cost, when one level is asked for


def scratch_for(steps: Steps, levels: int) -> Scratch:
    flows, rules = steps.flow_slack.shape
    return Scratch(
        np.zeros(flows),
        np.zeros(rules),
        np.zeros((2 * flows + 4 * rules + 2, 2 + rules)),
        np.zeros((4, len(steps.first_rule))),
        np.zeros(levels + 1, np.float32),
        np.zeros(2 * levels + 1),
        np.zeros(2),
    )


@inner_kernel
def merit_curve(
    steps: Steps, t: int, options: Integers, charging: float, reach: float, work: Scratch
) -> int:
    """Cost and slack as supply rises, always by the flow that is cheapest with its penalties."""
    room, slack, curve, groups = work.room, work.slack, work.curve, work.groups
    flows, rules = steps.flow_slack.shape
    surplus, cost = steps.supply[t, 0], steps.cost[t, 0]
    for flow in range(flows):
        room[flow] = steps.room[t, 0, flow]
    for rule in range(rules):
        slack[rule] = steps.slack[t, 0, rule]
    for unit in range(len(options)):
        option = options[unit]
        if option:
            surplus += steps.supply[t, option]
            cost += steps.cost[t, option]
            for flow in range(flows):
                room[flow] += steps.room[t, option, flow]
            for rule in range(rules):
                slack[rule] += steps.slack[t, option, rule]
    points = 0
    while True:
        curve[points, 0], curve[points, 1] = surplus, cost
        for rule in range(rules):
            curve[points, 2 + rule] = slack[rule]
        points += 1
        if surplus >= reach or points == len(curve):
            return points
        for group in range(len(steps.first_rule) - 1):
            worst = 0.0
            for rule in range(steps.first_rule[group], steps.first_rule[group + 1]):
                worst = max(
                    worst, -slack[rule] - groups[0, group] - charging * steps.store_slack[0, rule]
                )
            groups[1, group] = worst
        chosen, least, length = -1, NEVER, 0.0
        for flow in range(flows):
            if room[flow] <= _TIGHT:
                continue
            rate, span = steps.flow_cost[t, flow], room[flow]
            for group in range(len(steps.first_rule) - 1):
                first, last, worst = (
                    steps.first_rule[group],
                    steps.first_rule[group + 1],
                    groups[1, group],
                )
                slope = 0.0 if worst <= _TIGHT else -NEVER
                for rule in range(first, last):
                    gap = (
                        worst
                        + slack[rule]
                        + groups[0, group]
                        + charging * steps.store_slack[0, rule]
                    )
                    if gap <= _TIGHT:
                        slope = max(slope, -steps.flow_slack[flow, rule])
                rate += slope * steps.price[t, group]
                if slope < 0:
                    span = min(span, worst / -slope)
                for rule in range(first, last):
                    gap = (
                        worst
                        + slack[rule]
                        + groups[0, group]
                        + charging * steps.store_slack[0, rule]
                    )
                    closing = -steps.flow_slack[flow, rule] - slope
                    if gap > _TIGHT and closing > 0:
                        span = min(span, gap / closing)
            if rate < least:
                chosen, least, length = flow, rate, span
        if chosen < 0:
            return points
        room[chosen] -= length
        surplus += length
        cost += length * steps.flow_cost[t, chosen]
        for rule in range(rules):
            slack[rule] += length * steps.flow_slack[chosen, rule]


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
    """out[i] becomes the least cost from level + i: this step's, and `ahead` at the next level."""
    curve, groups, totals = work.curve, work.groups, work.totals
    count, top, group_count = len(out), store.levels - 1, len(steps.first_rule) - 1
    for i in range(count):
        out[i] = NEVER
    offers_down, charging_counts = False, False
    for group in range(group_count):
        offers_down |= steps.store_offer[group, 0] < 0
    for rule in range(steps.flow_slack.shape[1]):
        charging_counts |= steps.store_slack[0, rule] != 0 and store.charge > 0
    off_grid = level - np.floor(level)
    lowest = -min(top, int(store.discharge * store.fall))
    grid_moves = min(top, int(store.charge * store.rise + off_grid)) - lowest + 1 if top else 0

    # The merit order depends on what the store is expected to do, so a few guesses are tried.
    for guess in range(6):
        counts_on_store, charging = guess % 2 == 0, store.charge * (guess // 2) / 2
        if not (counts_on_store or offers_down) or (guess > 1 and not charging_counts):
            continue
        for group in range(group_count):
            direction = steps.store_offer[group, 0]
            down = store.charge if direction < 0 and counts_on_store else 0.0
            groups[0, group] = store.discharge if direction > 0 else down
        points, point = merit_curve(steps, t, options, charging, store.charge, work), 0
        for move in range(grid_moves + points + (6 if top else 1)):
            special = move - grid_moves - points
            if move < grid_moves:
                shift = lowest + move - off_grid
                taken = shift / (store.rise if shift > 0 else store.fall)
            else:
                if special < 0:
                    taken = curve[move - grid_moves, 0]
                elif special < 2:
                    taken = charging * special
                elif special < 4:
                    taken = store.charge if special == 2 else store.least_charge
                else:
                    taken = -store.discharge if special == 4 else -store.least_discharge
                if (taken == 0 and special != 0) or not (top or special == 0):
                    continue
                shift, point = taken * (store.rise if taken > 0 else store.fall), 0
            charge, discharge = max(taken, 0.0), max(-taken, 0.0)
            if (
                charge > store.charge + _TIGHT
                or discharge > store.discharge + _TIGHT
                or _TIGHT < charge < store.least_charge - _TIGHT
                or _TIGHT < discharge < store.least_discharge - _TIGHT
                or (guess > 1 and charge == 0)
            ):
                continue
            cost = charge * steps.store_cost[t, 0] + discharge * steps.store_cost[t, 1]
            unbalanced = max(curve[0, 0] - taken, taken - curve[points - 1, 0])
            if unbalanced > 1e-8:
                if move < grid_moves:
                    continue
                cost += FORBIDDEN * (0.1 + unbalanced)
            while point + 2 < points and curve[point + 1, 0] < taken:
                point += 1
            after = min(point + 1, points - 1)
            width = curve[after, 0] - curve[point, 0]
            share = min(1.0, max(0.0, (taken - curve[point, 0]) / width)) if width > 0 else 0.0
            cost += curve[point, 1] + share * (curve[after, 1] - curve[point, 1])
            leans_on_store = False
            for group in range(group_count):
                need = 0.0
                for rule in range(steps.first_rule[group], steps.first_rule[group + 1]):
                    slack = curve[point, 2 + rule] + share * (
                        curve[after, 2 + rule] - curve[point, 2 + rule]
                    )
                    slack += (
                        charge * steps.store_slack[0, rule] + discharge * steps.store_slack[1, rule]
                    )
                    need = max(need, -slack)
                direction, price = steps.store_offer[group, 0], steps.price[t, group]
                spare = store.discharge - discharge if direction > 0 else store.charge - charge
                helped = min(need, spare) if direction != 0 else 0.0
                if need - helped > 1e-8:
                    cost += price * (need - helped + (0.1 if price == FORBIDDEN else 0.0))
                groups[3, group] = helped
                leans_on_store |= helped > 1e-8
            if move < grid_moves:
                if cost >= work.cheapest[move]:
                    continue
                if not leans_on_store:
                    work.cheapest[move] = cost

            reached = level + shift + 1e-9
            whole = int(np.floor(reached))
            part = np.float32(reached - whole if reached - whole > 1e-6 else 0.0)
            first, last = max(0, -whole), min(count, top - whole + (0 if part else 1))
            if last <= first:
                continue
            # Unsigned indices let the compiler use vector instructions.
            source, target, size = (
                np.uint64(whole + first),
                np.uint64(first),
                np.uint64(last - first),
            )
            own, one = np.float32(cost), np.uint64(1)
            for i in range(size):
                here = ahead[source + i]
                totals[i] = own + here + part * (ahead[source + i + one] - here)
            for group in range(group_count if leans_on_store else 0):
                direction, price = steps.store_offer[group, 0], np.float32(steps.price[t, group])
                per_level = steps.store_offer[group, 1] * store.spacing
                held = reached + first if direction > 0 else top - reached - first
                missing, slope = (
                    np.float32(groups[3, group] - held * per_level),
                    np.float32(direction * per_level),
                )
                for i in range(size if groups[3, group] > 1e-8 else np.uint64(0)):
                    totals[i] += price * max(
                        np.float32(0), missing - slope * np.float32(np.int32(i))
                    )
            if count == 1 and totals[0] < out[0]:
                next_cost = ahead[source] + part * (ahead[source + one] - ahead[source])
                work.best[0], work.best[1] = (
                    taken,
                    totals[0] - next_cost if leans_on_store else cost,
                )
            for i in range(size):
                out[target + i] = min(out[target + i], totals[i])
