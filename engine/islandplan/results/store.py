"""Putting a results package in its place: whole or not at all, and never over anyone's files.

The files are written to a folder whose name starts with a dot, which is then renamed. A rename
onto a folder with anything in it fails, so processes that race need no lock.
"""

from __future__ import annotations

import ctypes
import errno
import os
import secrets
import shutil
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from islandplan.files.whole_file import is_full, write_synced
from islandplan.results.draft import Draft
from islandplan.results.folders import DESCRIPTOR, first_names, kind_of, numbers_in
from islandplan.results.versions import (
    VERSIONS_FOLDER,
    Results,
    Written,
    version_of,
    versions,
)
from islandplan.system.errors import InvalidInput, IslandplanError, WrongUsage

Kept = TypeVar("Kept", bound=Written)
STAGING = ".writing-"
ABANDONED_AFTER_S = 24 * 3600
_ATTEMPTS = 1000


@dataclass(frozen=True)
class Shelf(ABC, Generic[Kept]):
    """The next version of what is made from `package`, or the folder `out`."""

    COMMAND: ClassVar[str]
    KIND: ClassVar[str]

    package: Path
    out: Path | None = None
    force: bool = False

    @property
    @abstractmethod
    def _home(self) -> Path:
        """The folder of the versions."""

    @abstractmethod
    def _versions(self) -> list[Kept]: ...

    @abstractmethod
    def _open(self, folder: Path) -> Kept: ...

    @property
    def _target(self) -> Path:
        return self.out or self._home

    def _is_ours(self, folder: Path) -> bool:
        return kind_of(folder) == self.KIND

    def _own_files(self, folder: Path) -> set[str]:
        return {DESCRIPTOR, *self._open(folder).record["files"]} if self._is_ours(folder) else set()

    def reusable(self, fingerprint: str) -> Kept | None:
        """Results of the same inputs, options and tool, if a run that finished left any."""
        if self.force:
            return None
        if self.out is None:
            found = self._versions()
        else:
            found = [self._open(self.out)] if self._is_ours(self.out) else []
        for results in reversed(found):
            record = results.record
            same = record["fingerprint"] == fingerprint and not record["cut_short"]
            if same and results.is_intact():
                results.reused = True
                return results
        return None

    def check(self) -> None:
        """Refuse now what would be refused after the solve. Leaves nothing behind."""
        with self._explained():
            target = self._target
            if self.out is not None:
                self._replaced()
            elif not target.resolve().is_relative_to(target.parent.resolve()):
                raise InvalidInput(
                    f"{target} is a link that leads out of the package. Remove it, or give --out."
                )
            target = target.resolve()
            if self.out is not None and _can_be_renamed(target):
                target = target.parent
            nearest = next(folder for folder in (target, *target.parents) if folder.exists())
            probe = _staging_folder(nearest)
            try:
                _write(probe, {"probe": b"\n"})
            finally:
                shutil.rmtree(probe)

    def write(self, draft: Draft) -> Kept:
        with self._explained():
            return self._write_version(draft) if self.out is None else self._write_out(draft)

    def _write_version(self, draft: Draft) -> Kept:
        _remove_abandoned(self._target)
        with _staged(self._target, draft.files) as staging:
            while True:
                number = max(numbers_in(self._target), default=0) + 1
                if same := self.reusable(draft.fingerprint):  # another process was quicker
                    return same
                folder = self._target / f"v{number}"
                package = _seen_from(folder.resolve(), self.package)
                _write(staging, {DESCRIPTOR: draft.descriptor(number, package)})
                if _moved(staging, folder):
                    return self._open(folder)

    def _write_out(self, draft: Draft) -> Kept:
        out, place = self._target, self._target.resolve()
        descriptor = draft.descriptor(version_of(place) or 1, _seen_from(place, self.package))
        files = {**draft.files, DESCRIPTOR: descriptor}
        with _staged(place.parent if _can_be_renamed(place) else place, files) as staging:
            while not (same := self.reusable(draft.fingerprint)):
                if self._replaced():
                    _replace(place, staging, self._own_files)
                elif place.exists() and any(place.iterdir()):  # only names with a dot
                    if self._is_ours(place):
                        continue
                    for name in files:  # the descriptor comes last, and makes it a package
                        (staging / name).rename(place / name)
                elif not _moved(staging, place):
                    continue
                return self._open(out)
            return same

    def _replaced(self) -> bool:
        """Whether there are results at `out` to replace. Refuses whatever else is there."""
        out = self._target
        if out.exists() and not out.is_dir():
            raise WrongUsage(f"--out {out} is a file. Give a new or empty folder.")
        ours, others = _contents(out, self._own_files)
        if others:
            shown = first_names(others)
            raise WrongUsage(
                f"--out {out} holds files that {self.COMMAND} did not write ({shown}), and not "
                "even --force removes those. Give a new or empty folder, or move them."
            )
        if ours and not self.force:
            raise WrongUsage(
                f"--out {out} already holds results: of other inputs or options, of another "
                "release, or of a run that was cut short. Add --force to replace them, or give "
                "another folder."
            )
        if ours and version_of(out):
            raise WrongUsage(
                f"--out {out} is a version, and a version is never overwritten. Leave out --out "
                "to add one."
            )
        if ours and not _can_be_renamed(out.resolve()):
            raise WrongUsage(
                f"The results in {out} cannot be replaced in one step: it is the current folder, "
                "a mount point, or lies in a read-only folder. Give another folder to --out."
            )
        return ours

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "Free some space, or give" if is_full(error) else "Give"
            raise IslandplanError(
                f"Cannot write results to {self._target}: {error.strerror or error}. Nothing was "
                f"changed. {remedy} --out a folder that can be written."
            ) from error


class Destination(Shelf[Results]):
    COMMAND, KIND = "solve", "results"

    @property
    def _home(self) -> Path:
        return self.package / VERSIONS_FOLDER

    def _versions(self) -> list[Results]:
        return versions(self.package)[0]

    def _open(self, folder: Path) -> Results:
        return Results(folder)


def _contents(out: Path, own_files: Callable[[Path], set[str]]) -> tuple[bool, list[str]]:
    """Whether the folder holds results, and what else is to be seen in it."""
    for _ in range(3):  # another process may swap the folder between the two looks
        if not out.is_dir():
            return False, []
        ours = own_files(out)
        others = sorted(
            entry.name
            for entry in out.iterdir()
            if not entry.name.startswith(".") and (entry.name not in ours or entry.is_dir())
        )
        if not others:
            break
    return bool(ours), others


def _can_be_renamed(place: Path) -> bool:
    if not place.exists():
        return True
    return os.access(place.parent, os.W_OK) and not (os.path.ismount(place) or place == Path.cwd())


def _seen_from(place: Path, package: Path) -> str:
    try:
        return Path(os.path.relpath(package.resolve(), place)).as_posix()
    except ValueError:  # on another drive
        return package.resolve().as_posix()


def _staging_folder(parent: Path) -> Path:
    folder = parent / f"{STAGING}{secrets.token_hex(8)}"
    folder.mkdir()
    return folder


@contextmanager
def _staged(parent: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    created = [folder for folder in (parent, *parent.parents) if not folder.exists()]
    staging = None
    try:
        for attempt in range(_ATTEMPTS):
            parent.mkdir(parents=True, exist_ok=True)
            try:
                staging = _staging_folder(parent)
                break
            except FileNotFoundError:  # a process that failed has just removed the parent
                if attempt == _ATTEMPTS - 1:
                    raise
        assert staging is not None
        _write(staging, files)
        yield staging
    finally:
        if staging is not None:
            shutil.rmtree(staging, ignore_errors=True)
        for folder in created:
            with suppress(OSError):  # it stays if anything is in it
                folder.rmdir()


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        write_synced(folder / name, content)
    _sync(folder)


def _sync(folder: Path) -> None:
    with suppress(OSError):  # not every system can flush a folder
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _moved(staging: Path, place: Path) -> bool:
    """Rename, unless another process has taken the place."""
    if os.name == "nt":  # which renames onto no folder, even an empty one
        with suppress(OSError):
            place.rmdir()
    try:
        staging.rename(place)
    except OSError as error:
        if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
            return False
        raise
    _sync(place.parent)
    return True


def _replace(place: Path, staging: Path, own_files: Callable[[Path], set[str]]) -> None:
    """Swap new results in. Of the old folder, only what its descriptor lists is deleted."""
    old = staging.with_name(staging.name.replace(STAGING, ".replaced-"))
    staging.rename(old)  # from here on it may hold the user's files, and is never swept away
    try:
        _exchange(old, place)
        _sync(place.parent)
    finally:
        ours = own_files(old)
        for entry in [entry for entry in old.iterdir() if entry.name not in ours]:
            if not os.path.lexists(place / entry.name):
                with suppress(OSError):
                    entry.rename(place / entry.name)
        for name in ours:
            (old / name).unlink(missing_ok=True)
        with suppress(OSError):
            old.rmdir()


def _exchange(first: Path, second: Path) -> None:
    """Swap two folders: in one step on Linux and macOS, and otherwise by three renames."""
    names = os.fsencode(first), os.fsencode(second)
    with suppress(AttributeError):  # the C library lacks the call
        swap, here = 2, -100  # RENAME_EXCHANGE or RENAME_SWAP, and AT_FDCWD
        if sys.platform == "linux":
            if ctypes.CDLL(None).renameat2(here, names[0], here, names[1], swap) == 0:
                return
        elif sys.platform == "darwin" and ctypes.CDLL(None).renamex_np(*names, swap) == 0:
            return
    aside = first.with_name(f"{first.name}-old")
    second.rename(aside)
    try:
        first.rename(second)
    except OSError:
        aside.rename(second)
        raise
    aside.rename(first)


def _remove_abandoned(folder: Path) -> None:
    """Clear away what killed runs left, once it is too old to be any live run's."""
    for entry in folder.glob(f"{STAGING}{'[0-9a-f]' * 16}"):
        with suppress(OSError):
            if time.time() - entry.lstat().st_mtime > ABANDONED_AFTER_S:
                shutil.rmtree(entry)
