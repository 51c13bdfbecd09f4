"""A bound above the relaxation's, from windows of time solved as MILPs on all cores."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy.sparse import csr_array

from islandplan.model.merging import alike_units
from islandplan.solve.benders import Benders
from islandplan.solve.clock import Clock
from islandplan.solve.highs import LEAN_MILP, Solver
from islandplan.solve.lagrange import Ladder, Shares, ladder
from islandplan.solve.problem import Problem
from islandplan.solve.split import stretches
from islandplan.system.island import System


@dataclass(frozen=True)
class Effort:
    days: int  # a window's length, in stretches of `DAY_STEPS`
    gaps: int  # in the capacities that a merged fleet can put on
    nodes: int


DAY_STEPS = 24
EFFORTS = (
    Effort(1, 5, 1),
    Effort(1, 8, 30),
    Effort(2, 8, 30),
    Effort(2, 12, 300),
    Effort(4, 12, 300),
)
_BATCH = 16
# An effort that will not reach the gap is still made if it closes this share of what is missing
# for no more than this work, in simplex iterations times rows.
_WORTHWHILE, _MODEST_WORK = 0.15, 6e8
_PROBED_SIZES, _PAIRED_SIZES = 6, 8
_SAFETY = 1e-6


def prove(
    system: System, relaxed: Benders, wanted: float, clock: Clock, tell: Callable[[float], None]
) -> float:
    """A bound of up to `wanted`, in the units of the relaxation of the merged `system`."""
    program = relaxed.split.program
    tell(relaxed.bound)
    region, duals = _region(relaxed, wanted, clock), relaxed.bounding_duals()
    if region is None or duals is None:
        return relaxed.bound
    shares = Shares(program, duals, region)
    days = stretches(program.layout.runs, DAY_STEPS)
    bounds = np.array([shares.least(day) for day in days])
    outside = shares.outside_windows()
    if not math.isfinite(outside + bounds.sum()):
        return relaxed.bound

    def missing() -> float:
        return wanted - outside - float(bounds.sum())

    for effort in EFFORTS:
        fleets = (group for group in alike_units(system) if len(group) > 1)
        ladders = {f[0].name: ladder([unit.capacity_kw for unit in f], effort.gaps) for f in fleets}
        firsts = range(0, len(days), effort.days)
        # In this order each batch is spread over the seasons, and so foretells the rest.
        windows = [
            slice(firsts[k], firsts[k] + effort.days)
            for k in np.argsort(np.arange(len(firsts)) * 0.618034 % 1)
        ]
        enough = 5e-4 * abs(wanted) / len(windows)
        solve = partial(_window_bound, shares, ladders, effort.nodes, enough, clock)
        at_first, work = missing(), 0.0
        for done in range(0, len(windows), _BATCH):
            if missing() <= 0 or clock.is_up(0.95):
                return max(relaxed.bound, wanted - max(0.0, missing()))
            if done >= 2 * _BATCH // effort.days and done:
                to_come = (at_first - missing()) * (len(windows) - done) / done
                is_modest = effort is EFFORTS[0] and work * len(windows) / done <= _MODEST_WORK
                if to_come < (_WORTHWHILE if is_modest else 0.6) * missing() * (
                    1 - done / len(windows)
                ):
                    break
            batch = windows[done : done + _BATCH]
            spans = [range(days[window][0].start, days[window][-1].stop) for window in batch]
            for window, (bound, spent) in zip(batch, clock.map(solve, spans), strict=True):
                # Shared among its days, as windows of later efforts hold earlier ones whole.
                bounds[window] += max(0.0, bound - bounds[window].sum()) / len(bounds[window])
                work += spent
            tell(wanted - max(0.0, missing()))
        if at_first - missing() < _WORTHWHILE * at_first / 3 and effort.days > 1:
            break
    return max(relaxed.bound, wanted - max(0.0, missing()))


def _window_bound(
    shares: Shares,
    ladders: dict[str, Ladder],
    nodes: int,
    enough: float,
    clock: Clock,
    steps: range,
) -> tuple[float, float]:
    if clock.is_up(0.95):
        return -math.inf, 0.0
    problem = shares.window(steps, ladders)
    solver = Solver(problem, **LEAN_MILP, mip_rel_gap=0.0, mip_abs_gap=enough, mip_max_nodes=nodes)
    answer = solver.solve(min(clock.seconds_left, 30.0))
    is_sound = answer.status in ("optimal", "stopped") and math.isfinite(answer.bound)
    return answer.bound - _SAFETY if is_sound else -math.inf, answer.work * len(problem.row_low)


def _region(relaxed: Benders, wanted: float, clock: Clock) -> Problem | None:
    """The sizes outside which the relaxation alone costs more than `wanted`."""
    program, links = relaxed.split.program, relaxed.split.links
    singles = program.layout.first_column(0)
    sizes = links[links < singles]
    low, high = program.low[:singles].copy(), program.high[:singles].copy()
    axes = np.vstack([-np.eye(len(sizes)), np.eye(len(sizes))])
    # The cuts are sparse away from the optimum, and a few more there shrink the region.
    probes = 2 if len(sizes) <= _PROBED_SIZES and len(relaxed.split.blocks) <= 60 else 0
    for probes_left in range(probes, -1, -1):
        ends = relaxed.master.furthest(axes, wanted)
        for end in ends if probes_left else ():
            if end is not None and not clock.is_up(0.9):
                relaxed.evaluate(np.clip(end, relaxed.rules.low, relaxed.rules.high))
    for axis, end in zip(axes, ends, strict=True):
        if end is None:
            return None
        place = int(np.abs(axis).argmax())
        side = high if axis[place] > 0 else low
        side[sizes[place]] = np.clip(
            end[place] + _SAFETY * axis[place], low[sizes[place]], high[sizes[place]]
        )
    widths = (high - low)[sizes]
    pairs = combinations(np.flatnonzero(widths > 1e-3)[:_PAIRED_SIZES], 2)
    slants = [
        (first * np.eye(len(sizes))[i] / widths[i] + second * np.eye(len(sizes))[j] / widths[j])
        for (i, j), first, second in product(pairs, (-1, 1), (-1, 1))
    ]
    rows, most = np.zeros((len(slants), singles)), np.full(len(slants), np.inf)
    for row, end in enumerate(relaxed.master.furthest(np.array(slants), wanted)):
        rows[row, sizes] = slants[row]
        most[row] = np.inf if end is None else slants[row] @ end[: len(sizes)] + _SAFETY
    return Problem(csr_array(rows), np.full(len(most), -np.inf), most, low, high, np.zeros(singles))
