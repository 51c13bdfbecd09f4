"""What git knows of a package's files, and what it may have left in their place."""

from __future__ import annotations

import hashlib
import os
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

# A repository may come from a stranger, and `git status` runs the filters and hooks that its
# configuration names. The commands used here only read objects, and may not fetch any.
_GIT = ("git", "--literal-pathspecs", "-c", "protocol.allow=never", "-c", "core.fsmonitor=false")
_OFFLINE = {"GIT_NO_LAZY_FETCH": "1", "GIT_ALLOW_PROTOCOL": "none"}
_MARKER = re.compile(rb'(?:\A(?:\xef\xbb\xbf)?|[\r\n])"?(?:<{7}|>{7})(?![<>])')
LFS_POINTER = "a Git LFS pointer, not the file itself. Install Git LFS, and run: git lfs pull"


def conflict_row(content: bytes) -> int | None:
    """The line of the first marker that a merge has left."""
    found = (b"<" * 7 in content or b">" * 7 in content) and _MARKER.search(content)
    return len(content[: found.end()].splitlines()) if found else None


def is_lfs_pointer(content: bytes) -> bool:
    return bool(re.match(rb"version https://(git-lfs|hawser)\.github\.com/spec/", content))


def commit_of(folder: Path, files: Iterable[str]) -> tuple[str | None, bool]:
    """The commit checked out in the folder, and whether any of the files differs from it."""
    commit = git_text(folder, "rev-parse", "--verify", "--quiet", "HEAD").strip()
    if not commit:
        return None, False
    files = list(files)
    listed = git_text(folder, "ls-tree", "-z", commit, "--", *files).split("\0")
    blobs = {
        os.path.normpath(folder / entry.split("\t", 1)[1]): entry.split()[2]
        for entry in listed
        if entry
    }
    paths = (Path(os.path.normpath(folder / name)) for name in files)
    return commit, not all(_is_blob(path, blobs.get(str(path))) for path in paths)


def _is_blob(path: Path, blob: str | None) -> bool:
    if blob is None or not path.is_file():
        return False
    content = path.read_bytes()
    algorithm = "sha1" if len(blob) == 40 else "sha256"
    return any(
        hashlib.new(algorithm, b"blob %d\0" % len(form) + form).hexdigest() == blob
        for form in (content, content.replace(b"\r\n", b"\n"))
    )


def git_text(folder: Path, *arguments: str) -> str:
    return os.fsdecode(git_output(folder, *arguments))


def git_output(folder: Path, *arguments: str, stdin: bytes = b"", timeout_s: float = 10) -> bytes:
    """Empty if git fails, or is not there."""
    try:
        done = subprocess.run(
            [*_GIT, "-C", str(folder.resolve()), *arguments],
            env=os.environ | _OFFLINE,
            input=stdin,
            capture_output=True,
            timeout=timeout_s,
        )
    except (OSError, subprocess.SubprocessError):
        return b""
    return done.stdout if done.returncode == 0 else b""
