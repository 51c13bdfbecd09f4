"""Writing files whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
from contextlib import suppress
from pathlib import Path

from islandplan.system.errors import IslandplanError


def write_whole(path: Path, content: bytes) -> None:
    write_in_turn((path, content))


def write_in_turn(*files: tuple[Path, bytes]) -> None:
    """All are written under other names before the first is renamed: a full disk changes none."""
    partials: list[Path] = []
    try:
        for path, content in files:
            partials.append(path.resolve().with_name(f".writing-{secrets.token_hex(8)}"))
            partials[-1].parent.mkdir(parents=True, exist_ok=True)
            write_synced(partials[-1], content)
        for partial, (path, _) in zip(partials, files, strict=True):
            partial.replace(path.resolve())
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        for partial in partials:
            with suppress(OSError):
                partial.unlink()


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cannot_write(path: object, error: OSError) -> IslandplanError:
    remedy = "Close it if it is open elsewhere, or check its folder's permissions"
    remedy = "Free some space" if is_full(error) else remedy
    why = error.strerror or error
    return IslandplanError(f"Cannot write {path}: {why}. {remedy}, and run the command again.")
