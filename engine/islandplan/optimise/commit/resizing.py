"""Other sizes, tried by the DP, where on/off matters so much that the relaxation misjudges them."""

from __future__ import annotations

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.backends.problem import excess
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.dp.commit import Commitment, commit
from islandplan.optimise.dp.reading import Effort
from islandplan.optimise.dp.search import NoPath
from islandplan.system.horizon import Series
from islandplan.system.plan import Options

_STRIDES = (
    4.0,
    1.0,
    0.35,
    0.12,
    0.05,
)  # shares of a size, or of the typical load where that is more
_SMALL_SIZE = 0.3
_MOST_TRIES, _MOST_WORK = 90, 6e8  # work as the DP counts it
_WORTH_A_MOVE = 1e-4


def resized(
    model: Model, x: Series, costs: Series, options: Options, clock: Clock
) -> Series | None:
    """Sizes and on/off that promise to cost less than `x`, by a compass search."""
    groups = _groups(model)
    if not groups:
        return None
    alone = clock.on_one_core()

    def attempt(guide: Series | None) -> Commitment | None:
        try:
            return (
                None
                if guide is None
                else commit(model, guide, costs, options, alone, Effort("rough"))
            )
        except NoPath:
            return None

    best = first = attempt(x)
    if not best:
        return None
    tries_left = min(_MOST_TRIES, _MOST_WORK / best.work)
    try:
        for stride in _STRIDES:
            unmoved, turn = 0, 0
            while unmoved < len(groups) and tries_left >= 2 and not clock.is_up(0.6):
                guides = [
                    _moved(model, x, groups[turn % len(groups)], way)
                    for way in (stride, -stride / (1 + stride))
                ]
                unmoved, turn = unmoved + 1, turn + 1
                for guide, found in zip(guides, clock.map(attempt, guides), strict=True):
                    tries_left -= found is not None
                    if (
                        guide is not None
                        and found
                        and found.value < best.value - _WORTH_A_MOVE * abs(best.value)
                    ):
                        x, best, unmoved = guide, found, 0
    except OutOfTime:
        return None
    return None if best is first else best.x


def _groups(model: Model) -> list[list[int]]:
    """The sizes whose effect the DP sees in full. A store also grows as a whole."""
    system, layout = model.system, model.program.layout
    groups = []
    for part in (*system.units, *system.storage, *system.generators, *system.interconnectors):
        labels = [(size.component, size.quantity) for size in part.sizes if size.can_grow]
        places = [layout.at(label).start for label in labels]
        for group in (*([place] for place in places), *([places] if len(places) > 1 else [])):
            if group not in groups:
                groups.append(group)
    return groups


def _moved(model: Model, x: Series, group: list[int], stride: float) -> Series | None:
    program, layout, moved = model.program, model.program.layout, x.copy()
    change = stride * np.maximum(x[group], _SMALL_SIZE)
    change = np.where(program.integer[group], np.sign(change) * np.ceil(np.abs(change)), change)
    moved[group] = np.clip(x[group] + change, program.low[group], program.high[group])
    if (
        np.array_equal(moved[group], x[group])
        or np.abs(excess(program, moved)[program.size_rows]).max(initial=0.0) > 1e-7
    ):
        return None
    for store in model.system.storage:
        before, after = (model.size((store.name, "energy_kwh"), sizes) for sizes in (x, moved))
        moved[layout.at((store.name, "stored_kwh"))] *= after / before if before else 1.0
    return moved
