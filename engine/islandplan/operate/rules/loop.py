"""The compiled loop of the rules: what each lets the stores do, and when engines charge them."""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

from islandplan.compiling import INTEGER, REAL, inlined_kernel, integers, kernel, reals, records
from islandplan.references import by_reference
from islandplan.step.posing import (
    HIGH,
    LOW,
    POSED_TYPE,
    STEP_TYPE,
    Posed,
    Records,
    Step,
    carry_out,
    pose,
    set_price,
)
from islandplan.step.settling import BEST, NONE_FOUND, WORK_TYPE, Work, commit, record, settle
from islandplan.step.tables import Integers
from islandplan.system.horizon import Series

FOLLOWING, CHARGING = range(2)  # the sets of prices
FINISHED, CAUGHT_UP, CONTRADICTION = range(3)  # below 0: -1 - a commitment that has no status
NO_SET_POINT = -1.0
_ROUNDING = 1e-8

# Anything with a level. The first five are variables of the step, or the one that is always 0.
STORE = np.dtype(
    [
        *((name, "u4") for name in ("level", "level_row", "charge", "discharge", "held_row")),
        ("least_charge", "i4"),  # the slot that holds it, or -1
        *((name, "u1") for name in ("is_storage", "engines_fill_it", "leaks", "starts_full")),
        *((name, "f8") for name in ("level_per_row", "level_per_charge", "level_per_discharge")),
        *((name, "f8") for name in ("max_soc", "cost", "rung", "tie_break")),
    ],
    align=True,
)
ENGINE = np.dtype([("output", "u4"), ("commitment", "i4"), ("rating_kw", "f8")])


class Rule(NamedTuple):
    cycles_below: float  # net load ÷ the running engines' rating: inf is cycle charging, -inf never
    set_point: float
    stays_to_set_point: float  # 1 if a store that engines have begun to charge gives nothing
    empty_price: float  # of discharge


class Island(NamedTuple):
    stores: Records
    engines: Records
    penalties: Integers  # the variables that are short or forbidden
    net_load_kw: int  # the slots of two readings
    off_peak: int
    typical_kw: float
    memory: int  # the most steps back that a step reads


@inlined_kernel
def _idle_level(store: np.void, bounds: Series) -> float:
    """Where it would end the step without charge or discharge."""
    return bounds[LOW, store["level_row"]] * store["level_per_row"]


@inlined_kernel
def _target(store: np.void, bounds: Series, rule: Rule) -> float:
    share = 1.0 if rule.set_point == NO_SET_POINT else rule.set_point / store["max_soc"]
    return min(share, 1.0) * bounds[HIGH, store["level"]]


@inlined_kernel
def _offer(store: np.void, posed: Posed, rule: Rule, is_held: bool) -> None:
    bounds, charge, discharge = posed.bounds, store["charge"], store["discharge"]
    level = _idle_level(store, bounds)
    floor, top = bounds[LOW, store["level"]], bounds[HIGH, store["level"]]
    most = max(top - level, 0.0) / store["level_per_charge"]
    bounds[HIGH, charge] = min(bounds[HIGH, charge], most)
    most = max(level - floor, 0.0) / store["level_per_discharge"]
    bounds[HIGH, discharge] = min(bounds[HIGH, discharge], most)
    if store["leaks"]:
        bounds[LOW, store["level"]] = min(floor, level)
    if not store["is_storage"]:
        return
    if is_held or (rule.set_point > 0 and rule.cycles_below < -1):
        kept = top if is_held else _target(store, bounds, rule)
        most = min(most, max(level - kept, 0.0) / store["level_per_discharge"])
        bounds[HIGH, store["held_row"]] = most
    if rule.empty_price and top > floor:
        cost = store["cost"] + rule.empty_price * min(1.0, (top - level) / (top - floor))
        for price_set in range(2):
            set_price(posed, price_set, discharge, max(cost, store["rung"]) + store["tie_break"])


@inlined_kernel
def _take_from_engines(
    store: np.void, bounds: Series, needed: Series, rule: Rule, cycles: bool
) -> tuple[bool, bool]:
    """Let engines fill it to the set point. Whether that matters, and whether they begin to."""
    charge, discharge, begins = store["charge"], store["discharge"], False
    wanted = (_target(store, bounds, rule) - _idle_level(store, bounds)) / store["level_per_charge"]
    if store["engines_fill_it"] and wanted > needed[charge] + _ROUNDING:
        begins = bounds[HIGH, charge] > 0
        if store["least_charge"] >= 0:
            wanted = max(wanted, bounds[LOW, store["least_charge"]])
    else:
        wanted = needed[charge]
    bounds[HIGH, charge], spared = min(bounds[HIGH, charge], wanted), needed[discharge]
    if not cycles:  # what lies above the set point is still used before fuel
        bounds[LOW, discharge], spared = min(spared, bounds[HIGH, store["held_row"]]), 0.0
    return max(bounds[HIGH, charge] - needed[charge], spared) > _ROUNDING, begins


@inlined_kernel
def _penalty(island: Island, posed: Posed, values: Series) -> float:
    total = 0.0
    for k in range(island.penalties.shape[0]):
        total += posed.prices[FOLLOWING, island.penalties[k]] * values[island.penalties[k]]
    return total


@inlined_kernel
def _engines_should_charge(
    island: Island, posed: Posed, work: Work, rule: Rule, is_recharging: Integers
) -> bool:
    """If so, the step's bounds now let the engines that run anyway fill the stores."""
    bounds, rating_kw = posed.bounds, 0.0
    for k in range(island.engines.shape[0]):
        engine = island.engines[k]
        if engine["commitment"] >= 0:
            rating_kw += engine["rating_kw"] * work.statuses[BEST, engine["commitment"]]
        elif work.best[engine["output"]] > _ROUNDING:
            rating_kw += bounds[HIGH, engine["output"]] * island.typical_kw
        else:
            bounds[HIGH, engine["output"]] = bounds[LOW, engine["output"]]
    cycles = bounds[LOW, island.net_load_kw] < rule.cycles_below * rating_kw
    if not (rating_kw and (cycles or rule.cycles_below < -1)):
        return False
    changes = False
    for s in range(island.stores.shape[0]):
        if island.stores[s]["is_storage"]:
            matters, begins = _take_from_engines(island.stores[s], bounds, work.best, rule, cycles)
            changes |= matters
            is_recharging[s] |= begins and rule.stays_to_set_point > 0
    return changes


@kernel(
    *(STEP_TYPE, POSED_TYPE, WORK_TYPE),
    numba.types.NamedTuple(
        (records(STORE), records(ENGINE), integers(1), INTEGER, INTEGER, REAL, INTEGER), Island
    ),
    numba.types.NamedUniTuple(REAL, len(Rule._fields), Rule),
    *(reals(2), integers(2), reals(1), reals(1), INTEGER, INTEGER, INTEGER, INTEGER),
)
def run_steps(
    step_: Step,
    posed_: Posed,
    work_: Work,
    island_: Island,
    rule: Rule,
    x: Series,  # [step, column]
    is_recharging: Integers,  # [step, store] after each step; the last row is the present
    levels: Series,  # by store: where a repeat starts, in place of full
    earlier: Series,  # scratch for a row of x
    first: int,
    start: int,
    stop: int,
    is_repeat: int,
) -> tuple[int, int]:
    """Steps `start` to `stop` of the run that begins at `first`. Returns how and where it ended.

    A repeat ends once it has caught up with the pass before, which it then equals in every step.
    """
    step, posed = by_reference(step_), by_reference(posed_)
    work, island = by_reference(work_), by_reference(island_)
    bounds, stores, recharging, alike = posed.bounds, island.stores, is_recharging[-1], 0
    carry_out(step.once, step, posed, posed.fixed, x, start, first)
    for t in range(start, stop):
        if is_repeat:
            for column in range(x.shape[1]):
                earlier[column] = x[t, column]
        pose(step, posed, x, t, first)
        for s in range(stores.shape[0]):
            store = stores[s]
            if t == first:
                recharging[s] = 0
                if is_repeat and store["starts_full"]:
                    floor, top = bounds[LOW, store["level"]], bounds[HIGH, store["level"]]
                    level = _idle_level(store, bounds) + min(max(levels[s], floor), top) - top
                    level = max(level, 0.0) if store["leaks"] else level
                    for side in range(2):
                        bounds[side, store["level_row"]] = level / store["level_per_row"]
            _offer(store, posed, rule, recharging[s] > 0 or bounds[LOW, island.off_peak] > 0)
        failure = commit(step, posed, work)
        if failure:
            return CONTRADICTION if failure > 0 else failure, t
        record(step, work, x, t)
        may_charge = rule.cycles_below >= -1 or rule.set_point > 0
        if may_charge and _engines_should_charge(island, posed, work, rule, recharging):
            allowed = _penalty(island, posed, work.best) * (1 + _ROUNDING) + 1e-3
            cost = settle(step, posed, work, work.statuses[BEST], CHARGING, NONE_FOUND)
            if cost < NONE_FOUND and _penalty(island, posed, work.best) <= allowed:
                record(step, work, x, t)
        carry_out(step.after, step, posed, bounds, x, t, first)
        differs = False
        for s in range(stores.shape[0]):
            if recharging[s]:
                level = x[t, step.columns[stores[s]["level"]]]
                recharging[s] = level < _target(stores[s], bounds, rule) - 100 * _ROUNDING
            differs |= is_recharging[t, s] != recharging[s]
            is_recharging[t, s] = recharging[s]
        if is_repeat:
            for column in range(x.shape[1]):
                differs |= abs(earlier[column] - x[t, column]) > _ROUNDING / 100
            alike = 0 if differs else alike + 1
            if alike > island.memory:
                return CAUGHT_UP, t
    return FINISHED, stop
