"""The sides of a git merge, read from git's objects alone."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from islandplan.files.git import git_output, git_text, is_lfs_pointer
from islandplan.system.errors import IslandplanError

Tree = dict[str, str]  # the blob of each file, by its path from the folder
_PLAIN_FILE = "100"  # how the mode begins; links and submodules have others
_TIMEOUT_S = 600


@dataclass(frozen=True)
class Sides:
    base: Tree
    ours: Tree
    theirs: Tree

    @property
    def clashes(self) -> list[str]:
        """The files that both sides wrote, each in its own way."""
        return [
            name
            for name, blob in self.theirs.items()
            if self.ours.get(name, blob) != blob
            and self.base.get(name) not in (blob, self.ours[name])
        ]


def tree(folder: Path, commit: str, within: Sequence[str]) -> Tree:
    listed = git_text(folder, "ls-tree", "-r", "-z", commit, "--", *within).split("\0")
    entries = (entry.split("\t", 1) for entry in listed if entry.startswith(_PLAIN_FILE))
    return {name: about.split()[2] for about, name in entries}


def index(folder: Path, within: Sequence[str]) -> list[Tree]:
    """By stage: what is merged; and of the rest the base, ours and theirs."""
    stages: list[Tree] = [{}, {}, {}, {}]
    for entry in git_text(folder, "ls-files", "--stage", "-z", "--", *within).split("\0"):
        if entry.startswith(_PLAIN_FILE):
            about, name = entry.split("\t", 1)
            stages[int(about.split()[2])][name] = about.split()[1]
    return stages


def under_way(folder: Path, within: Sequence[str]) -> Sides | None:
    """Of a merge, rebase or cherry-pick that has stopped, or else of what the index holds."""
    ours = tree(folder, "HEAD", within)
    if git_text(folder, "rev-parse", "--verify", "--quiet", "MERGE_HEAD"):
        return between(folder, "HEAD", "MERGE_HEAD", within)
    merged, base, _, theirs = index(folder, within)
    if not theirs:
        return None
    for head in ("REBASE_HEAD", "CHERRY_PICK_HEAD"):
        picked = tree(folder, head, within)
        if theirs.items() <= picked.items():  # git may leave the head of an earlier rebase
            return Sides(tree(folder, f"{head}^", within), ours, picked)
    # A squash or a stash leaves no head, and the index does not say whose a merged file is.
    shared = {name: blob for name, blob in merged.items() if ours.get(name) == blob}
    return Sides(base | shared, ours, merged | theirs)


def between(folder: Path, ours: str, theirs: str, within: Sequence[str]) -> Sides:
    base = git_text(folder, "merge-base", ours, theirs).strip()
    older = tree(folder, base, within) if base else {}
    return Sides(older, tree(folder, ours, within), tree(folder, theirs, within))


def last_merge_of(folder: Path, name: str) -> str:
    return git_text(folder, "rev-list", "-1", "--merges", "HEAD", "--", name).strip()


def contents(folder: Path, blobs: Iterable[str]) -> dict[str, bytes]:
    wanted = list(dict.fromkeys(blobs))
    asked = "".join(f"{blob}\n" for blob in wanted).encode()
    output = git_output(folder, "cat-file", "--batch", stdin=asked, timeout_s=_TIMEOUT_S)
    found, at = {}, 0
    for blob in wanted:
        head = re.compile(rb"\w+ blob (\d+)\n").match(output, at)
        if head is None:
            raise IslandplanError(f"git lacks the object {blob}. Fetch both branches in full.")
        at = head.end() + int(head[1]) + 1
        content = output[head.end() : at - 1]
        found[blob] = _from_lfs(folder, content) if is_lfs_pointer(content) else content
    return found


def _from_lfs(folder: Path, pointer: bytes) -> bytes:
    """From its store, since a filter would run whatever the repository's configuration names."""
    home = folder / git_text(folder, "rev-parse", "--git-common-dir").strip() / "lfs" / "objects"
    found = re.search(rb"sha256:([0-9a-f]{64})", pointer)
    name = found[1].decode() if found else ""
    if not (path := home / name[:2] / name[2:4] / name).is_file():
        raise IslandplanError(
            "A file of one side is in Git LFS, and not on this machine. Nothing was changed. Run "
            "`git lfs fetch --all`, and try again."
        )
    return path.read_bytes()
