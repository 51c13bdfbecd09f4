"""What the summary says of a search under a rule."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.results.versions import Results
from islandplan.study import designs
from islandplan_cli.terminal.summary_decision import Topic

MOST_ARCHITECTURES = 6
_HEADING = "the best of each kind"


def choice(results: Results) -> Iterator[Topic]:
    if search := results.summary.get("search"):
        yield Topic("Search", [designs.how_searched(search)])
    ranked = designs.architectures(results)
    if len(ranked) > 1:
        columns = designs.figures(results, most_fuels=1)
        shown = [design for design in ranked if design["passes"]][:MOST_ARCHITECTURES]
        rows = [
            (_HEADING, "", *(name.lower() for name, _, _ in columns)),
            ("", "", *(unit for _, unit, _ in columns)),
        ]
        for k, name in enumerate(design["architecture"] for design in shown):
            name = name if len(name) <= len(_HEADING) else name.replace(" + ", "+")
            rows.append((name, "", *(cells[k] for _, _, cells in columns)))
        failing = [d["architecture"] for d in ranked if not d["passes"]]
        more = len(ranked) - len(shown) - len(failing)
        items = [f"{more} more in the report"] * bool(more)
        if failing:
            items.append(f"no passing design was found for: {', '.join(failing)}")
        yield Topic("Choice", rows=rows, items=items)
    if saving := designs.smarter_control(results):
        yield Topic("Control", [saving])
