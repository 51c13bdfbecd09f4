"""The paths that a package names. A package is only data, so none may lead out of its folder."""

from __future__ import annotations

import os
import re
import stat
from pathlib import Path, PurePosixPath, PureWindowsPath

from islandplan.scenario import limits
from islandplan.scenario.cells.origins import quoted, suggestion
from islandplan.system.errors import InvalidInput

DESCRIPTOR = "datapackage.json"
_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def file_inside(folder: Path, relative: str, max_bytes: int = limits.MAX_TABLE_BYTES) -> Path:
    """A plain file within the folder, after every link is followed."""
    remedy = "Copy the file into the package's folder, and name it from there."
    parts = _relative_parts(relative, remedy)
    if ".." in parts:
        raise InvalidInput(f"{quoted(relative)} leads out of the package's folder. {remedy}")
    path = folder.joinpath(*parts)
    if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise InvalidInput(f"{quoted(relative)} is a link out of the package's folder. {remedy}")
    try:
        found = path.stat()
    except FileNotFoundError:
        hint = suggestion(path.name, _names_in(path.parent)) or " Add it, or correct the path."
        raise InvalidInput(f"The file {quoted(relative)} does not exist.{hint}") from None
    except OSError as error:
        raise InvalidInput(f"{quoted(relative)} cannot be read: {error.strerror}.") from None
    if not stat.S_ISREG(found.st_mode):
        raise InvalidInput(f"{quoted(relative)} is a folder, pipe or device. Name a plain file.")
    if not os.access(path, os.R_OK):
        raise InvalidInput(f"You may not read {quoted(relative)}. Change its permissions.")
    if found.st_size > max_bytes:
        raise InvalidInput(
            f"{quoted(relative)} holds {found.st_size / 2**20:,.1f} MB, above the limit of "
            f"{max_bytes / 2**20:,.0f} MB for such a file. Check that it is the file you meant."
        )
    return path


def other_package(folder: Path, relative: str) -> Path:
    """The folder of the package that `extends` or `base_case` names."""
    remedy = "Give the path from this package's folder to the other's, such as ../base."
    path = Path(os.path.realpath(folder.joinpath(*_relative_parts(relative, remedy))))
    if path.name == DESCRIPTOR:
        path = path.parent
    if not os.path.lexists(path / DESCRIPTOR):
        hint = suggestion(path.name, set(_names_in(path.parent)) - {path.name, folder.name})
        raise InvalidInput(f"There is no {DESCRIPTOR} in {quoted(relative)}.{hint} {remedy}")
    return path


def shown(path: Path, home: Path) -> str:
    """The path as seen from the package that the user named."""
    return Path(os.path.relpath(path, home)).as_posix()


def _relative_parts(relative: str, remedy: str) -> tuple[str, ...]:
    if _URL.match(relative):
        raise InvalidInput(f"{quoted(relative)} is a URL, and a package fetches nothing. {remedy}")
    path = PurePosixPath(relative.replace("\\", "/"))
    if path.is_absolute() or PureWindowsPath(relative).drive:
        raise InvalidInput(f"{quoted(relative)} is an absolute path. {remedy}")
    if not relative.strip() or not relative.isprintable():
        raise InvalidInput(f"{quoted(relative)} is not a path. {remedy}")
    return path.parts


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except OSError:
        return []
