"""The names of rows as a reader is to see them."""

from __future__ import annotations

from collections.abc import Iterable

from islandplan.results.versions import Results
from islandplan.study.wording import listed


class Names:
    """A row's `title`, or else its name with spaces for underscores."""

    def __init__(self, results: Results) -> None:
        parts = list(results.outline.components())
        # A fuel or a plot may have the name of a plant.
        named = (part for part in parts if part.title and part.TABLE not in ("fuels", "plots"))
        self._titles = {part.row: part.title for part in named}
        self._fuels = {fuel.name: fuel.title for fuel in results.outline.fuels}
        for part in (part for part in parts if part.part_of):  # such as diesel#2
            self._titles[part.name] = f"{self[part.row]} {part.name[len(part.row) :].lstrip('/')}"

    def __getitem__(self, name: object) -> str:
        return self._titles.get(str(name)) or str(name).replace("_", " ")

    def fuel(self, name: str) -> str:
        return self._fuels.get(name) or name.replace("_", " ")

    def listed(self, names: Iterable[object], most: int = 6) -> str:
        return listed((self[name] for name in names), most)
