"""What a comparison does and does not show, in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from islandplan.results.versions import Results
from islandplan.study.caveats import caveats_across
from islandplan.study.compare.differences import differing_inputs
from islandplan.study.formats import number, percent
from islandplan.study.wording import listed, smaller_gap

Named = Mapping[str, Results]
_SAME = 1e-9
_ONLY_FOR_STRESS = (".forced_outage_rate", ".repair_h")


def minimises_cost(results: Results) -> bool:
    return results.summary["status"] == "simulated" or results.settings["objective"] == "cost"


def within_gaps(first: Results, second: Results) -> bool | None:
    """Whether the cheaper plan could belong to the dearer scenario. None: costs cannot tell."""
    if first.settings["currency"] != second.settings["currency"]:
        return None
    if not (minimises_cost(first) and minimises_cost(second)):
        return None
    cheap, dear = sorted((first.summary, second.summary), key=lambda s: s["total_cost"])
    if all(_cost(s) - _floor(s) <= _SAME * abs(_cost(s)) for s in (cheap, dear)):
        return False
    return _floor(dear) <= _cost(cheap)


def _cost(summary: Mapping[str, Any]) -> float:
    return summary["total_cost"]


def _floor(summary: Mapping[str, Any]) -> float:
    """The least that the scenario could cost. A simulation costs what it costs."""
    if summary["status"] == "simulated":
        return summary["total_cost"]
    return -math.inf if summary["lower_bound"] is None else summary["lower_bound"]


def notes(named: Named) -> tuple[str, ...]:
    return (*between(named), *map(str, caveats_across(named)))


def between(named: Named) -> tuple[str, ...]:
    """What bears on setting them side by side, and not on one alone."""
    return (*_money(named), *_gaps(named), *_dispatch_savings(named), *_unlike(named))


def _money(named: Named) -> Iterator[str]:
    (first, base), *others = named.items()
    currency = base.settings["currency"]
    foreign = [
        f"{name} ({results.settings['currency']})"
        for name, results in others
        if results.settings["currency"] != currency
    ]
    if foreign:
        yield (
            f"Different currencies are not subtracted: {first} is in {currency}, unlike "
            f"{listed(foreign)}."
        )
    if names := [name for name, results in named.items() if not minimises_cost(results)]:
        yield (
            f"For {listed(names)} the objective is not cost: the gap refers to that objective, "
            "and a plan as good may cost less."
        )


def _gaps(named: Named) -> Iterator[str]:
    (first, base), *others = named.items()
    if close := [name for name, results in others if within_gaps(base, results)]:
        yield (
            f"≈ The difference in cost between {first} and {listed(close)} lies within the "
            "solvers' gaps, and so proves nothing."
            + smaller_gap([base, *(named[name] for name in close)])
        )
    ranked = sorted(others, key=lambda item: item[1].summary["total_cost"])
    pairs = [f"{a} against {b}" for (a, x), (b, y) in pairwise(ranked) if within_gaps(x, y)]
    if pairs:
        yield f"Within the solvers' gaps, so their order is not proved: {listed(pairs)}."


def _dispatch_savings(named: Named) -> Iterator[str]:
    simulated = {n: r for n, r in named.items() if r.summary["status"] == "simulated"}
    for name, rules in simulated.items():
        twins = {
            other: results
            for other, results in named.items()
            if other not in simulated and _same_but_for_dispatch(rules, results)
        }
        method = rules.record["options"]["method"]
        if not twins:
            yield (
                f"{name} is simulated by {method}. To see what optimal dispatch would save, "
                "compare it with the same inputs and sizes solved by --method auto."
            )
            continue
        best = min(twins, key=lambda other: twins[other].summary["total_cost"])
        cost = rules.summary["total_cost"]
        saving = cost - twins[best].summary["total_cost"]
        money = f"{number(abs(saving))} {rules.settings['currency']} a year"
        share = f" ({percent(abs(saving / cost), 2)})" if cost else ""
        if saving >= -_SAME * abs(cost):
            sentence = f"Optimal dispatch ({best}) would save {money}{share} against {method}"
        else:
            sentence = f"The optimised dispatch ({best}) costs {money}{share} more than {method}"
        sentence += f" ({name})."
        if (drawn_kwh := -(rules.summary.get("stored_change_kwh") or 0.0)) >= 1:
            sentence += (
                f" The simulation used up {number(drawn_kwh)} kWh of stored energy for free."
            )
        yield sentence


def _same_but_for_dispatch(rules: Results, optimised: Results) -> bool:
    ours, theirs = rules.summary["capacities"], optimised.summary["capacities"]
    same_sizes = ours.keys() == theirs.keys() and all(
        math.isclose(size, theirs[name].get(quantity, math.nan), rel_tol=1e-4, abs_tol=1e-3)
        for name, sizes in ours.items()
        for quantity, size in sizes.items()
    )
    differing = differing_inputs([rules, optimised])
    return (
        same_sizes
        and minimises_cost(optimised)
        and not any(key in differing for key in ("--from", "--to", "--step-minutes"))
        and all(key.startswith("--") or key.endswith(_ONLY_FOR_STRESS) for key in differing)
    )


def _unlike(named: Named) -> Iterator[str]:
    def those(test: Any) -> list[str]:
        return [name for name, results in named.items() if test(results)]

    if names := those(lambda results: results.stale):
        yield f"Stale, as the package has changed since: {listed(names)}. Solve again."
    if names := those(lambda results: results.record["cut_short"]):
        yield f"Cut short by the time limit or Ctrl-C: {listed(names)}."
    horizons = {name: results.record["horizon"] for name, results in named.items()}
    if len({(span["steps"] * span["step_h"], span["step_h"]) for span in horizons.values()}) > 1:
        yield "The horizons or steps differ, so the yearly figures do not rest on the same hours."
