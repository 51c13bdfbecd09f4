"""What a search has to show: its designs, the best of each architecture, and what none passes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from islandplan.model.stamping import vector
from islandplan.operate.sizing.space import Axis, Space
from islandplan.operate.sizing.trials import Trial, Trials
from islandplan.system.horizon import Series

_NAMES = {"thermal": "engine", "pv": "PV", "interconnectors": "cable"}


class Map(NamedTuple):
    axes: tuple[Axis, ...]
    trials: list[Trial]


def of(
    space: Space, trials: Trials, mapped: Map, *, exhaustive: bool
) -> tuple[dict[str, Any], tuple[Mapping[str, Any], ...]]:
    """The summary's `search`, and the rows of the table `designs`."""
    ranked = sorted((t for t in trials.done.values() if t.account), key=lambda trial: trial.rank)
    on_map, sizes = set(mapped.trials), _Sizes(space, trials)
    designs = tuple(
        _record(space, trials, sizes, trial) | {"on_map": trial in on_map} for trial in ranked
    )
    leaders: dict[str, Mapping[str, Any]] = {}
    for design in designs:
        leaders.setdefault(str(design["architecture"]), design)
    rule = ranked[0].design.rule
    found = {
        "rule": rule.name,
        "set_point": rule.set_point,
        "switch_at": rule.switch_at,
        "designs_tried": len(trials.done),
        "exhaustive": exhaustive,
        "sizes": list(sizes.names),
        "architectures": [
            {k: v for k, v in row.items() if k != "on_map"} for row in leaders.values()
        ],
        "map": [axis.name for axis in mapped.axes],
    }
    return found, designs


def notes(space: Space, trials: Trials, *, is_finished: bool) -> tuple[str, ...]:
    assert trials.best
    said = []
    if not is_finished:
        said.append(
            f"The search was stopped after {len(trials.done):,} designs. This is the best so far, "
            "and a cheaper one may exist. Raise --time-limit, and let it end."
        )
    program = trials.controller.model.program
    for axis in space.axes:
        place = axis.places[0]
        if axis.high < program.high[place] and trials.best.design.linking[place] > 0.99 * axis.high:
            said.append(
                f"{axis.name} is as large as the search goes, so it may earn without limit. Give "
                "its max_ size a number, or check its capital cost."
            )
    return tuple(said)


def none_passes(space: Space, trials: Trials) -> str:
    nearest, sizes = trials.best, _Sizes(space, trials)
    assert nearest
    built = (
        f"{name} {size:,.6g}" for name, size in sizes.of(nearest.design.linking).items() if size
    )
    text = (
        f"None of the {len(trials.done):,} designs that were tried passes. The nearest has "
        f"{', '.join(built) or 'nothing added'}, under {nearest.design.rule.name}. It fails on: "
        f"{nearest.fails}."
    )
    if nearest.account:
        row = _record(space, trials, sizes, nearest)
        short, unserved, green = (
            100 * row[f"{n}_share"] for n in ("shortage", "unserved", "renewable")
        )
        text += (
            f" It leaves {unserved:.2f} % of the load unserved, has a shortage of {short:.2f} %, "
            f"and is {green:.1f} % renewable."
        )
    return (
        f"{text} Ease that limit, or raise a max_ size. --method auto tells whether any "
        "controller could pass."
    )


class _Sizes:
    """What stands in the last year, of each size that the search may change."""

    def __init__(self, space: Space, trials: Trials) -> None:
        model, rows = trials.controller.model, dict[str, Series]()
        count = len(model.program.layout.linking_columns)
        for size in space.system.sizes:
            terms = model.sizes[size.component, size.quantity]
            owner = size.row if size.component.startswith(f"{size.row}#") else size.component
            factors = vector(model.program.layout, terms, count)
            constant = sum(term.factor for term in terms if not term.column)
            name = f"{owner}.{size.quantity}"
            rows[name] = rows.get(name, 0.0) + np.append(factors, constant)
        rows = {name: factors for name, factors in rows.items() if factors[:-1].any()}
        self.names, self._factors = list(rows), np.array(list(rows.values())).reshape(-1, count + 1)

    def of(self, linking: Series) -> dict[str, float]:
        return dict(
            zip(self.names, (self._factors @ np.append(linking, 1.0)).tolist(), strict=True)
        )


def _record(space: Space, trials: Trials, sizes: _Sizes, trial: Trial) -> dict[str, Any]:
    assert trial.account
    figures = dict(
        zip(trials.controller.accounts.figure_names, trial.account.figures.tolist(), strict=True)
    )
    demand, unserved, shed, other, shortage = (
        figures.pop(f"{name}_kwh")
        for name in ("demand", "unserved", "shed", "non_renewable", "shortage")
    )
    served, rule = demand - unserved - shed, trial.design.rule
    kinds = sorted(
        space.architecture(trial.design),
        key=lambda kind: (kind != "thermal", kind in ("storage", "hydrogen")),
    )
    return {
        "architecture": " + ".join(_NAMES.get(kind, kind) for kind in kinds) or "nothing",
        "passes": not trial.excess,
        **sizes.of(trial.design.linking),
        "rule": rule.name,
        "set_point": math.nan if rule.set_point is None else rule.set_point,
        "switch_at": math.nan if rule.switch_at is None else rule.switch_at,
        "total_cost": trial.account.cost,
        "ranked_cost": trial.ranked_cost,
        **figures,
        "renewable_share": max(0.0, 1 - other / served) if served > 1e-9 * demand else 0.0,
        "unserved_share": unserved / demand if demand else 0.0,
        "shortage_share": shortage / demand if demand else 0.0,
        "fails": trial.fails,
    }
