"""Which combinations of binaries a view weighs, chosen without sight of the series."""

from __future__ import annotations

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.commit import choosing
from islandplan.optimise.commit.choosing import Slots, combinations
from islandplan.optimise.dp.binaries import Binary
from islandplan.system.errors import InvalidInput

_COMBINATIONS, _MOST_COMBINATIONS = 256, 4096  # a year with the first takes a minute
_SLOW_H = 6.0  # of minimum time on


def in_few_slots(model: Model, binaries: list[Binary]) -> Slots:
    """All combinations if they are few; else as many priority lists side by side as will fit."""
    slots = apart = choosing.by_owner(binaries)
    if combinations(slots) > _COMBINATIONS:
        slots = choosing.with_twins_in_order(model, binaries, apart)
    if combinations(slots) <= _COMBINATIONS:
        return slots
    owned = {slot[0]: slot for slot in apart}
    ranked = choosing.by_priority(model, binaries, apart, 1.0)
    lists = [[owned[first] for first in slot if first in owned] for slot in ranked]
    if combinations(_joined(lists)) > _MOST_COMBINATIONS:
        raise InvalidInput(
            f"--method look-ahead cannot weigh the {len(binaries)} things that switch on and off "
            "here. Join buses, clear the minimum loads of stores and desalination, or simulate by "
            "--method load-following."
        )

    units = {unit.name: unit for unit in model.system.units}

    def halves(own: Slots) -> list[Slots]:
        """Quick units must be free to run without the slow ones, and small without the large."""
        plants = [units.get(binaries[unit[0]].column.owner) for unit in own]
        sides = [bool(plant and plant.min_up_h > _SLOW_H) for plant in plants]
        if len(set(sides)) == 1:
            places = np.argsort(
                [plant.rated_kw if plant else 0.0 for plant in plants], kind="stable"
            ).argsort()
            sides = (places < len(own) // 2).tolist()
        return [[u for u, s in zip(own, sides, strict=True) if s == side] for side in (False, True)]

    while True:
        lists.sort(key=len, reverse=True)
        splits = (
            [*lists[:k], *halves(own), *lists[k + 1 :]] for k, own in enumerate(lists) if own[1:]
        )
        finer = next((s for s in splits if combinations(_joined(s)) <= _COMBINATIONS), None)
        if finer is None:
            return _joined(lists)
        lists = finer


def _joined(lists: list[Slots]) -> Slots:
    return [[binary for unit in units for binary in unit] for units in lists]
