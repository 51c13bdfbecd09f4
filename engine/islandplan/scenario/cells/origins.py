"""Where each value came from, and the problems found there."""

from __future__ import annotations

import difflib
import heapq
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from islandplan.system.errors import InvalidInput, Problem

_MOST_COMPARED = 100  # names, in looking for the one that was meant: it is slow


@dataclass(frozen=True)
class Origin:
    file: str | None
    row: int | None = None
    column: str | None = None
    rank: int = 0  # what is applied later ranks higher

    def at(self, column: str | None) -> Origin:
        return replace(self, column=column)

    def error(self, message: str) -> Problem:
        return Problem("error", self.file, self.row, self.column, message)

    def __str__(self) -> str:
        return f"{self.file}, row {self.row}" if self.row else str(self.file)


@dataclass
class Findings:
    """Collects problems, so that one run reports them all."""

    _found: dict[Problem, None] = field(default_factory=dict)

    def add(self, *problems: Problem) -> None:
        self._found.update(dict.fromkeys(problems))

    def error(self, origin: Origin, message: str) -> None:
        self.add(origin.error(message))

    def warn(self, origin: Origin, message: str) -> None:
        self.add(Problem("warning", origin.file, origin.row, origin.column, message))

    def adopt(self, problems: Iterable[Problem], origin: Origin) -> None:
        """Take over the problems that a reader found, and place them in the origin's file."""
        for problem in problems:
            row, column = problem.row or origin.row, problem.column or origin.column
            self.add(replace(problem, file=origin.file, row=row, column=column))

    @contextmanager
    def catching(self, origin: Origin) -> Iterator[None]:
        """Record a refusal from the block at this origin, and go on after the block."""
        try:
            yield
        except InvalidInput as refusal:
            self.adopt(refusal.problems, origin)

    @property
    def has_errors(self) -> bool:
        return any(problem.severity == "error" for problem in self._found)

    @property
    def problems(self) -> list[Problem]:
        """Errors first, each kind in the order of files and rows."""
        return sorted(self._found, key=lambda p: (p.severity, p.file or "", p.row or 0))


def quoted(value: object) -> str:
    text = str(value)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return "'" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + "'"


def figure(number: float) -> str:
    """A number for a message, without an exponent in the usual range."""
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e13 else f"{number:,.6g}"


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def closest(word: str, known: Iterable[str]) -> str | None:
    by_case = {name.casefold(): name for name in known}
    word = word.casefold()[:100]
    # A name that lacks only its unit is a better guess than one that is merely spelt alike.
    longer = sorted((name for name in by_case if name.startswith(f"{word}_")), key=len)
    alike = heapq.nsmallest(
        _MOST_COMPARED, by_case, key=lambda name: (name[:3] != word[:3]) + (name[-3:] != word[-3:])
    )
    near = [word] if word in by_case else longer
    near = near or difflib.get_close_matches(word, alike, n=1, cutoff=0.65)
    return by_case[near[0]] if near else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing."""
    near = closest(word, known)
    return f" Did you mean {quoted(near)}?" if near else ""


def choices(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The closest known name, or else all of them."""
    known = list(known)
    return suggestion(word, known) or (f" Choose from {listed(known, 20)}." if known else otherwise)
