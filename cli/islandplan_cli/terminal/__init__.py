"""Where the commands write: data to standard output, everything else to standard error.

Names and cells come from users' files, so nothing printed here is read as rich markup, and
control characters are shown, not obeyed.
"""

from __future__ import annotations

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

    from islandplan.system.errors import Problem

PIPED_WIDTH = 100
# C0 and C1 controls but tab and newline, bidirectional overrides, and lone surrogates.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_COLOURS = {"error": "bold red", "warning": "bold yellow"}


def printable(text: object) -> str:
    """The text with each control character spelt out, such as `\\x1b`."""
    return _CONTROLS.sub(lambda found: ascii(found.group())[1:-1], str(text))


def out() -> Console:
    """A console on standard output. Style with `rich.text.Text`: markup is off."""
    return _console(stderr=False)


def err() -> Console:
    """A console on standard error, for progress and notes."""
    return _console(stderr=True)


def _console(*, stderr: bool) -> Console:
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _width()
    console = Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)
    console.on_broken_pipe = _reraise  # type: ignore[method-assign]
    return console


def _reraise() -> None:
    raise BrokenPipeError


def _width() -> int:
    return shutil.get_terminal_size((PIPED_WIDTH, 24)).columns


def write(text: str) -> None:
    """Data, line for line: never wrapped or styled."""
    print(printable(text.replace("\r\n", "\n")).removesuffix("\n"), flush=True)


def say(text: str, indent: str = "") -> None:
    """A sentence on standard output, wrapped to its width."""
    write(textwrap.fill(text, out().width, initial_indent=indent, subsequent_indent=indent + "  "))


def write_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), flush=True)


def note(message: object) -> None:
    err().print(printable(message), soft_wrap=True)


def warn(*messages: object) -> None:
    for message in messages:
        _labelled("warning", message)


def error(message: object) -> None:
    _labelled("error", message)


def show_problems(problems: Iterable[Problem]) -> None:
    for problem in problems:
        _labelled(problem.severity, problem)


def _labelled(label: str, message: object) -> None:
    from rich.text import Text

    lines = f"{label}: {printable(message)}".split("\n")
    # A pipe or a log gets each message on one line, so that it can be searched.
    if sys.stderr.isatty():
        wrapper = textwrap.TextWrapper(
            _width(), subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        lines = [wrapper.fill(line) for line in lines]
    text = Text("\n".join(lines))
    text.stylize(_COLOURS[label], 0, len(label) + 1)
    err().print(text, soft_wrap=True)
