"""The compare and history commands."""

from __future__ import annotations

from islandplan_cli import terminal
from islandplan_cli.commands import options


def compare(targets: options.Targets, format: options.Format = "table") -> None:
    """Set results side by side, against the first."""
    from islandplan.study import formats
    from islandplan.study.compare.comparison import compare as side_by_side

    formats.check_format(format)
    comparison = side_by_side(*targets)
    terminal.warn(*comparison.warnings)
    terminal.write(comparison.text(format, terminal.out().width))
    if format in ("csv", "json"):  # which have no place for sentences
        for note in comparison.notes:
            terminal.note(note)


def history(package: options.Package, format: options.Format = "table") -> None:
    """List a scenario's versions with their commit, overrides and cost."""
    from islandplan.study import formats, history
    from islandplan_cli.terminal import history_table

    formats.check_format(format)
    rows, warnings = history.history(package)
    terminal.warn(*warnings)
    if rows or format in ("csv", "json"):
        terminal.write(history_table.text(rows, format, terminal.out().width))
