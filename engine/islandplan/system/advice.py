"""Commands that a planner is to copy, spelt for this system's shell."""

from __future__ import annotations

import re
import shlex
import sys


def as_typed(word: object) -> str:
    text = str(word)
    if sys.platform == "win32":
        return text if re.fullmatch(r"[\w.:/\\=-]+", text) else f'"{text}"'
    return shlex.quote(text)


def as_command(*words: object) -> str:
    return " ".join(["islandplan", *map(as_typed, words)])
