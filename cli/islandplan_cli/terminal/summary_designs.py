"""What the summary says of a search under a rule."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.results.versions import Results
from islandplan.study import designs
from islandplan_cli.terminal.summary_decision import Topic

MOST_ARCHITECTURES = 6


def choice(results: Results) -> Iterator[Topic]:
    if search := results.summary.get("search"):
        yield Topic("Search", [designs.how_searched(search)])
    ranked = designs.architectures(results)
    if len(ranked) > 1:
        columns, shown = (
            designs.figures(results),
            [d for d in ranked if d["passes"]][:MOST_ARCHITECTURES],
        )
        rows = [
            ("best of each architecture", "", *(name.lower() for name, _, _ in columns)),
            ("", "", *(unit for _, unit, _ in columns)),
            *(
                (d["architecture"], "", *(cells[k] for _, _, cells in columns))
                for k, d in enumerate(shown)
            ),
        ]
        failing = [d["architecture"] for d in ranked if not d["passes"]]
        more = len(ranked) - len(shown) - len(failing)
        items = [f"{more} more in the report"] * bool(more)
        if failing:
            items.append(f"no passing design was found for: {', '.join(failing)}")
        yield Topic("Choice", rows=rows, items=items)
    if saving := designs.smarter_control(results):
        yield Topic("Control", [saving])
