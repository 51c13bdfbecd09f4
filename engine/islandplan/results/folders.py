"""What the folders of results and of sweeps have in common: a descriptor, and numbered versions."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from islandplan.files import git
from islandplan.system.advice import as_command, as_typed
from islandplan.system.errors import InvalidInput

FORMAT = 1
DESCRIPTOR = "datapackage.json"
VERSION = re.compile(r"v([1-9][0-9]*)")
# What reading a damaged or hand-edited descriptor can raise.
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)
_KINDS = {
    "results": ("results", "solve again"),
    "sweep": ("a sweep", "sweep into a new folder"),
    "stress": ("a stress test", "run stress again"),
}


def kind_of(folder: Path) -> str | None:
    """What the folder says that it is, in whatever format: "results", "sweep", "stress" or none."""
    try:
        path = folder / DESCRIPTOR
        return json.loads(path.read_bytes())["islandplan"]["kind"] if path.is_file() else None
    except _DAMAGE:
        return None


def numbers_in(folder: Path) -> list[int]:
    """The N of each `vN`, rising."""
    names = (entry.name for entry in folder.iterdir()) if folder.is_dir() else ()
    return sorted(int(found[1]) for name in names if (found := VERSION.fullmatch(name)))


def read_descriptor(path: Path, kind: str) -> dict[str, Any]:
    descriptor = json.loads(path.read_bytes())
    if (number := descriptor["islandplan"]["format"]) > FORMAT:
        raise InvalidInput(
            f"{path.parent} holds {_KINDS[kind][0]} in format {number}, which is newer than this "
            f"islandplan reads (format {FORMAT}). Upgrade islandplan."
        )
    return descriptor


@contextmanager
def reading(path: Path, kind: str = "results") -> Iterator[Path]:
    """Whatever is wrong with the file becomes one message."""
    try:
        if not path.resolve().is_relative_to(path.parent.resolve()):
            raise ValueError("it is a link that leads out of the folder")
        if not path.is_file():
            raise ValueError("it is missing")
        yield path
    except _DAMAGE as error:
        if left := left_by_git(path):
            raise InvalidInput(left) from error
        why = f"{error} is missing" if isinstance(error, KeyError) else error
        what, remedy = _KINDS[kind]
        raise InvalidInput(
            f"{path} cannot be read as {what} ({why}). Restore it, or {remedy}."
        ) from error


def left_by_git(path: Path) -> str | None:
    """What to say of a file that holds conflict markers, or is only a pointer."""
    try:
        content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    except OSError:
        return None
    if git.is_lfs_pointer(content):
        return f"{path} is {git.LFS_POINTER}"
    if row := git.conflict_row(content):
        homes = [f.parent for f in path.absolute().parents[:3] if VERSION.fullmatch(f.name)]
        remedy = "Keep one side's lines, and remove the markers."
        if homes:  # a stress test's lies within the folder of the results
            remedy = how_to_untangle((homes[0].parent if "-" in homes[0].name else homes[0]).parent)
        return f"{path}, row {row}: a git merge has left conflict markers here. {remedy}"
    return None


def how_to_untangle(package: Path) -> str:
    with suppress(ValueError):
        package = package.resolve().relative_to(Path.cwd())
    return f"Run: {as_command('history', package, '--untangle')}"


def how_to_solve(package: Path) -> str:
    return f"Run: {as_command('solve', package)}"


def refuse_sweep_or_stress(folder: Path) -> None:
    """Where a scenario or results are wanted."""
    if (kind := kind_of(folder)) == "stress":
        raise InvalidInput(f"{folder} holds a stress test. Give the results that it tried.")
    if kind == "sweep":
        point = min((folder / "points").glob(f"*/{DESCRIPTOR}"), default=None)
        one = f", or one of its points, such as {as_typed(point.parent)}" if point else ""
        raise InvalidInput(f"{folder} holds a sweep. Give the folder of its scenario{one}.")


def first_names(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + ", ..." * (len(names) > 3)
