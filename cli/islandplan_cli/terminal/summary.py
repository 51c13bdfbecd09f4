"""The summary of a solve, laid out on one screen."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from islandplan.results.versions import Results
from islandplan.study.caveats import caveats_of
from islandplan.study.formats import number, one_line, percent
from islandplan.study.wording import period, synthetic_series
from islandplan_cli import terminal
from islandplan_cli.terminal import summary_use
from islandplan_cli.terminal.summary_decision import Part, Topic, decision, proof
from islandplan_cli.terminal.summary_designs import choice
from islandplan_cli.terminal.summary_venture import venture

WIDEST = 100
PIPED_HEIGHT = 30
_INDENT = 12
_BAR_CELLS = 24
_EIGHTHS = " ▏▎▍▌▋▊▉"
_LEVELS = "▁▂▃▄▅▆▇█"


def show(results: Results, seconds: float) -> None:
    console = terminal.out()
    width = max(40, min(console.width, WIDEST))
    draws = _draws(console)
    lines = [
        *_wrapped(_title(results), width, "bold"),
        *_wrapped(_scope(results), width, "dim"),
        *(line for alarm in alarms(results) for line in _wrapped(f"!! {alarm}", width, "bold red")),
        Text(),
    ]
    written = f"{results.folder}" + ("" if results.reused else f", in {seconds:.1f} s")
    topics = [
        *venture(results),
        *decision(results),
        *choice(results),
        *summary_use.use(results, draws),
        proof(results),
    ]
    height = console.height - 1 if console.is_terminal else PIPED_HEIGHT
    lines += _fitted(topics, width, height - len(lines) - 1, draws)
    lines.append(Text.assemble(("Results".ljust(_INDENT), "bold"), one_line(written)))
    for line in lines:
        console.print(line if draws else line.plain, soft_wrap=True)


def _fitted(topics: Sequence[Topic], width: int, height: int, draws: bool) -> list[Text]:
    """Topics are shortened, the last first, until they fit. None is left out."""
    blocks = [list(_topic(topic, width, draws)) for topic in topics]
    for index in reversed(range(len(topics))):
        if sum(map(len, blocks)) > height:
            blocks[index] = list(_topic(topics[index], width, draws, is_short=True))
    return [line for block in blocks for line in block]


def alarms(results: Results) -> Iterator[str]:
    """What nobody may overlook."""
    yield from (f"{c.alarm.upper()}: {c.text}" for c in caveats_of(results) if c.alarm)


def _draws(console: Console) -> bool:
    is_plain = console.no_color or console.is_dumb_terminal or not console.is_terminal
    return not is_plain and console.encoding.startswith("utf")


def _title(results: Results) -> str:
    title = results.descriptor.get("title")
    is_new = title and title not in (results.name, results.record["scenario"])
    return f"{results.label}: {title}" if is_new else results.label


def _scope(results: Results) -> str:
    record, parts = results.record, [period(results)]
    if record["extends"]:
        parts.append(f"extends {', '.join(record['extends'])}")
    if record["overrides"]:
        parts.append(" ".join(f"--set {override}" for override in record["overrides"]))
    if series := synthetic_series(results):
        parts.append(f"synthetic, not measured: {series}")
    return "; ".join(parts)


def _wrapped(text: str, width: int, style: str = "") -> list[Text]:
    lines = textwrap.wrap(one_line(text), width, break_on_hyphens=False, break_long_words=False)
    return [Text(line, style) for line in lines]


def _topic(topic: Topic, width: int, draws: bool, *, is_short: bool = False) -> Iterator[Text]:
    room = width - _INDENT
    body = [line for text in topic.lines for line in _wrapped(text, room)]
    body += _columns(topic.rows)
    body += _lists(topic.lists, room)
    if is_short and topic.parts:
        body += _listed([f"{part.name} {_amount(part)}" for part in topic.parts], room, 2)
    else:
        body += _parts(topic.parts, room, draws)
    if topic.items:
        body += _listed([one_line(item) for item in topic.items], room, 1 if is_short else 2)
    if topic.trend:
        body[-1].append("  by month ", "dim")
        body[-1].append(_sparkline(topic.trend), "green")
    for index, line in enumerate(body):
        yield Text.assemble((("" if index else topic.label).ljust(_INDENT), "bold"), line)


def _columns(rows: Sequence[Sequence[str]]) -> list[Text]:
    cells = [[Text(one_line(cell)) for cell in row] for row in rows]
    for index, column in enumerate(zip(*cells, strict=True)):
        widest = max(cell.cell_len for cell in column)
        for cell in column:
            cell.align("right" if index > 1 or cell.plain[:1].isdigit() * index else "left", widest)
    lines = [Text("  ").join(row) for row in cells]
    for line in lines:
        line.rstrip()
    return lines


def _lists(lists: Sequence[tuple[Sequence[str], Sequence[str]]], room: int) -> Iterator[Text]:
    heads = _columns([cells for cells, _ in lists])
    indent = max((head.cell_len + 2 for head in heads), default=0)
    for head, (_, items) in zip(heads, lists, strict=True):
        shown = [one_line(item) for item in items]
        lines = _listed(shown, max(20, room - indent), len(shown)) if shown else [Text()]
        for index, line in enumerate(lines):
            yield Text(f"{'' if index else head.plain:{indent}}{line.plain}".rstrip())


def _parts(parts: Sequence[Part], room: int, draws: bool) -> list[Text]:
    whole = sum(part.amount for part in parts if part.amount > 0)
    shares = [part.amount / whole if part.amount > 0 else None for part in parts]
    lines = _columns(
        [
            (f"  {part.name}", "", _amount(part), percent(share, 0))
            for part, share in zip(parts, shares, strict=True)
        ]
    )
    if draws and len(parts) > 1:
        cells = min(_BAR_CELLS, room - 2 - max(line.cell_len for line in lines))
        for line, part, share in zip(lines, parts, shares, strict=True):
            if share and cells > 0:
                full, eighths = divmod(round(share * cells * 8), 8)
                line.append(f"  {'█' * full}{_EIGHTHS[eighths]}".rstrip(), part.colour)
    return lines


def _amount(part: Part) -> str:
    return f"{number(part.amount)} {part.unit}".rstrip()


def _listed(items: list[str], room: int, most_lines: int) -> list[Text]:
    """As many of the items as fit, none of them broken over two lines."""
    for count in range(len(items), 0, -1):
        lines: list[str] = []
        for item in items[:count] + [f"and {len(items) - count} more"] * (count < len(items)):
            if lines and len(lines[-1]) + len(item) + 3 <= room:
                lines[-1] += f"; {item}"
            else:
                lines.append(item)
        if len(lines) <= most_lines:
            break
    return [text for line in lines for text in _wrapped(line, room)]


def _sparkline(shares: Sequence[float]) -> str:
    return "".join(_LEVELS[min(len(_LEVELS) - 1, int(share * len(_LEVELS)))] for share in shares)
