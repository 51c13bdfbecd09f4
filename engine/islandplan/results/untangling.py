"""Settling a git merge in which both sides wrote the same version.

Both sides are taken from git, which is only read. All is written aside first, and then renamed
into place, theirs before ours: a run that is cut off loses nothing, and the next completes it.
"""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from islandplan.files import git, git_merges
from islandplan.files.git_merges import Sides, Tree
from islandplan.files.hashes import file_hash
from islandplan.files.whole_file import write_synced
from islandplan.results.draft import json_file
from islandplan.results.folders import DESCRIPTOR, first_names, how_to_untangle, numbers_in
from islandplan.results.stress_tests import SUFFIX, all_in, plan_hash
from islandplan.results.sweep_store import SWEEPS_FOLDER
from islandplan.results.versions import VERSIONS_FOLDER, versions
from islandplan.system.errors import InvalidInput, IslandplanError

HOMES = (VERSIONS_FOLDER, SWEEPS_FOLDER)
STAGING = ".untangling"
_VERSION = re.compile(rf"(?:{SWEEPS_FOLDER}|{VERSIONS_FOLDER}(?:/v\d+{SUFFIX})?)/v[1-9]\d*(?=/)")
Files = Mapping[str, bytes]  # by their path within a version


@dataclass
class Untangled:
    """All paths are from the package's folder."""

    moved: dict[str, str] = field(default_factory=dict)  # where each version of theirs now is
    added: dict[str, Files] = field(default_factory=dict)
    restored: dict[str, bytes] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    to_add: list[str] = field(default_factory=list)  # the folders that git is yet to be told of


def warnings(package: Path) -> list[str]:
    """Of the versions that a merge has left unsettled."""
    if not any((package / home).is_dir() for home in HOMES):
        return []
    tangled = sorted({*_versions_of(git_merges.index(package, HOMES)[3]), *_with_markers(package)})
    if not tangled:
        if not (strays := list(_strays(package))):
            return []
        return [
            f"A git merge has left {first_names(strays)} beside another plan than the one that was "
            f"tried. {how_to_untangle(package)}"
        ]
    return [f"A git merge has left conflicts in {first_names(tangled)}. {how_to_untangle(package)}"]


def untangle(package: Path) -> Untangled:
    """Ours keep their numbers, and theirs get the next free ones."""
    work = Untangled()
    for sides, clashing in _merges(package):
        _plan(package, sides, clashing, work)
    if lost := [version for version in _with_markers(package) if version not in work.moved]:
        raise InvalidInput(
            f"{package / lost[0]} holds conflict markers, but git knows of no merge that left "
            "them. Nothing was changed. Run this where the merge was made, or remove that folder."
        )
    _carry_out(package, work)
    _bring_home_strays(package, work.moved)
    listed = {v for stage in git_merges.index(package, HOMES) for v in _versions_of(stage)}
    folders = {*work.moved, *work.moved.values()}
    work.to_add = sorted(name for name in folders if name in listed or (package / name).exists())
    return work


def _strays(package: Path) -> dict[str, str]:
    """Each stress test that a later commit put beside a number which is now another plan's, and
    the home where it belongs."""
    homes = sorted((package / VERSIONS_FOLDER).glob(f"v*{SUFFIX}"))
    plans = {f"v{r.version}{SUFFIX}": plan_hash(r) for r in versions(package)[0]} if homes else {}
    strays = {}
    for test in (test for home in homes if not home.is_symlink() for test in all_in(home)):
        fitting = [name for name, plan in plans.items() if plan == test.record["plan"]]
        if fitting and test.folder.parent.name not in fitting:
            strays[test.folder.relative_to(package).as_posix()] = f"{VERSIONS_FOLDER}/{fitting[-1]}"
    return strays


def _bring_home_strays(package: Path, moved: dict[str, str]) -> None:
    work = Untangled()
    for test, home in _strays(package).items():
        inside = (path for path in (package / test).rglob("*") if path.is_file())
        files = {path.relative_to(package / test).as_posix(): path.read_bytes() for path in inside}
        came_as = next((first for first, place in moved.items() if place == test), test)
        moved[came_as] = _place(package, home, test, files, work)
        # The descriptor goes last, so that a run which is cut off leaves a test to be found.
        work.removed += [f"{test}/{name}" for name in sorted(files, key=DESCRIPTOR.__eq__)]
    _carry_out(package, work)


def _versions_of(names: Tree | list[str]) -> set[str]:
    return {found[0] for name in names if (found := _VERSION.match(name))}


def _with_markers(package: Path) -> list[str]:
    files = (path for home in HOMES for path in (package / home).rglob(DESCRIPTOR))
    marked = [path for path in files if path.is_file() and git.conflict_row(path.read_bytes())]
    return sorted(_versions_of([path.relative_to(package).as_posix() for path in marked]))


def _merges(package: Path) -> Iterator[tuple[Sides, set[str]]]:
    """The one under way, and those whose markers were committed; with the versions that clash."""
    if sides := git_merges.under_way(package, HOMES):
        yield sides, _versions_of(sides.clashes)
    head = git_merges.tree(package, "HEAD", HOMES)
    blobs = {name: blob for name, blob in head.items() if name.endswith(f"/{DESCRIPTOR}")}
    contents = git_merges.contents(package, blobs.values())
    for version in sorted(_versions_of([n for n in blobs if git.conflict_row(contents[blobs[n]])])):
        if merge := git_merges.last_merge_of(package, version):
            sides = git_merges.between(package, f"{merge}^1", f"{merge}^2", HOMES)
            yield sides, {version} & _versions_of(sides.clashes)


def _plan(package: Path, sides: Sides, versions: set[str], work: Untangled) -> None:
    # Their stress tests go with the results that they tried.
    theirs = _versions_of([name for name in sides.theirs if name not in sides.base])
    tests = {name for name in theirs if name.partition(f"{SUFFIX}/")[0] in versions}
    for version in sorted(versions | tests, key=lambda name: (name.count("/"), len(name), name)):
        if version in work.moved:
            continue
        ours, theirs_own = (_within(tree, version) for tree in (sides.ours, sides.theirs))
        contents = git_merges.contents(package, [*ours.values(), *theirs_own.values()])
        files = _as_listed({name: contents[blob] for name, blob in theirs_own.items()}, ours)
        home = version.rpartition("/")[0]
        if (tried := home.removesuffix(SUFFIX)) in work.moved:
            home = work.moved[tried] + SUFFIX
        work.moved[version] = _place(package, home, version, files, work)
        for name, blob in theirs_own.items():
            if name not in ours:
                work.removed.append(f"{version}/{name}")
            elif ours[name] != blob:
                work.restored[f"{version}/{name}"] = contents[ours[name]]


def _within(tree: Tree, version: str) -> Tree:
    start = f"{version}/"
    inside = {name[len(start) :]: blob for name, blob in tree.items() if name.startswith(start)}
    return {name: blob for name, blob in inside.items() if not re.search(r"\.\.|[\\:]", name)}


def _as_listed(files: Files, ours: Tree) -> Files:
    """Without the files of ours that the index alone cannot tell from theirs."""
    with suppress(ValueError, LookupError, TypeError):
        listed = {DESCRIPTOR, *json.loads(files[DESCRIPTOR])["islandplan"]["files"]}
        return {name: data for name, data in files.items() if name in listed or name not in ours}
    return files


def _place(package: Path, home: str, version: str, files: Files, work: Untangled) -> str:
    """Where an earlier run has put these files, or else the next free number."""
    numbers = numbers_in(package / home)
    for place in (f"{home}/v{number}" for number in numbers):
        if place != version and _holds(package / place, _renumbered(files, place)):
            return place
    planned = sum(name.rpartition("/")[0] == home for name in work.added)
    place = f"{home}/v{max(numbers, default=0) + planned + 1}"
    work.added[place] = _renumbered(files, place)
    return place


def _renumbered(files: Files, place: str) -> Files:
    with suppress(ValueError, LookupError, TypeError):  # a sweep does not hold its number
        descriptor, path = json.loads(files[DESCRIPTOR]), PurePosixPath(place)
        if "version" in descriptor:
            descriptor["version"] = path.name[1:]
            if path.parent.name.endswith(SUFFIX):
                descriptor["islandplan"]["package"] = f"../../{path.parent.name[: -len(SUFFIX)]}"
            return {**files, DESCRIPTOR: json_file(descriptor)}
    return files


def _holds(folder: Path, files: Files) -> bool:
    return all(
        (path := folder / name).is_file()
        and file_hash(name, path.read_bytes()) == file_hash(name, content)
        for name, content in files.items()
    )


def _carry_out(package: Path, work: Untangled) -> None:
    for name in (*work.added, *work.restored, *work.removed):
        if not (package / name).resolve().is_relative_to(package.resolve()):
            raise InvalidInput(f"{package / name} leads out of the package. Remove the link.")
    staging, remedy = package / STAGING, "Nothing was changed."
    new = {f"{place}/{n}": data for place, files in work.added.items() for n, data in files.items()}
    try:
        shutil.rmtree(staging, ignore_errors=True)
        for name, content in (new | work.restored).items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            write_synced(staging / name, content)
        remedy = "Nothing is lost."
        # A descriptor with markers comes last, so that its version is not taken for whole before.
        for name in (*work.added, *sorted(work.restored, key=lambda n: n.endswith(DESCRIPTOR))):
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(package / name)
        for name in work.removed:
            (package / name).unlink(missing_ok=True)
            with suppress(OSError):  # each folder stays if anything is left in it
                for folder in PurePosixPath(name).parents[:-2]:
                    (package / folder).rmdir()
    except OSError as error:
        raise IslandplanError(
            f"Cannot write in {package}: {error.strerror or error}. {remedy} Mend that, and run "
            "the command again."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
