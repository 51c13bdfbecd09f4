"""One solve of an example, with what an experiment changes in it."""

import hashlib
import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import islandplan

EXAMPLES = Path(__file__).resolve().parents[3] / "datapackages"
NO_LIFE = ("objective=cost", "project_years=null", "load_growth=0")  # so that a slice can be solved


@dataclass(frozen=True)
class Run:
    package: str
    set: tuple[str, ...] = ()
    options: dict = field(default_factory=dict)  # of islandplan.solve
    recipe: dict = field(default_factory=dict)  # merged over the package's
    sizes: tuple[str, ...] = ()  # overrides that make another's plan exist; it is then paid for

    def but(self, *overrides, recipe=None, **options):
        recipe = self.recipe | (recipe or {})
        return replace(
            self, set=self.set + overrides, options=self.options | options, recipe=recipe
        )

    @property
    def key(self):
        """Changes with the run, and with any input of its package or of those that it names."""
        digest = hashlib.sha256(repr(self).encode())
        for folder in _lineage(EXAMPLES / self.package):
            for file in sorted([*folder.glob("*.csv"), folder / "datapackage.json"]):
                digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
        return f"{self.package}-{digest.hexdigest()[:8]}"

    def solve(self, work):
        folder, package = work / self.key, EXAMPLES / self.package
        options = {"threads": 1} | self.options
        if self.recipe:
            package = _variant(folder / "variant", package, self.recipe)
        if self.sizes:
            day = {"end": "2030-01-02", "set": NO_LIFE + self.sizes}
            options["sizes_from"] = islandplan.solve(package, **day, out=folder / "sizes")
        return islandplan.solve(package, set=self.set, **options, out=folder / "results")


def _lineage(folder):
    seen = [folder]
    for each in seen:
        settings = json.loads((each / "datapackage.json").read_bytes())["islandplan"]
        named = (each / settings.get(key, ".") for key in ("extends", "base_case"))
        seen += [path.resolve() for path in named if path.is_dir() and path.resolve() not in seen]
    return seen


def _variant(folder, parent, recipe):
    settings = {"format": 1, "extends": os.path.relpath(parent, folder), "recipe": recipe}
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = {"name": "variant", "islandplan": settings, "resources": []}
    (folder / "datapackage.json").write_text(json.dumps(descriptor), "utf-8")
    return folder
