"""The compare and history commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from islandplan.system.advice import as_typed
from islandplan.system.errors import WrongUsage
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


def history(
    package: options.Package,
    format: options.Format = "table",
    untangle: Annotated[
        bool,
        options.flag("--untangle", None, "Settle a git merge in which both sides wrote a version."),
    ] = False,
) -> None:
    """List a scenario's versions with their commit, overrides and cost."""
    from islandplan.study import formats, history
    from islandplan_cli.terminal import history_table

    formats.check_format(format)
    if untangle and format != "table":
        raise WrongUsage("--untangle prints no table. Leave out --format.")
    if untangle:
        _untangle(package)
        return
    rows, caveats, warnings = history.history(package)
    terminal.warn(*warnings)
    if rows or format in ("csv", "json"):
        terminal.write(history_table.text(rows, format, terminal.out().width))
    if format in ("csv", "json"):
        for caveat in caveats:
            terminal.note(caveat)
    elif caveats:
        terminal.write(f"\n{formats.paragraphs(caveats, format, terminal.out().width)}")


def _untangle(package: Path) -> None:
    from islandplan.results import untangling
    from islandplan.scenario.descriptor.datapackage import package_folder

    folder = package if package.is_dir() else package.parent
    done = untangling.untangle(package_folder(package))
    if not done.moved:
        terminal.say(f"Nothing to untangle: no merge has left two versions as one in {folder}.")
        return
    for version, place in done.moved.items():
        kept = " Ours keeps its number." * (folder / version).exists()
        terminal.say(f"Their {version} is now {place}.{kept}")
    paths = " ".join(as_typed((folder / name).as_posix()) for name in done.to_add)
    terminal.write(f"Tell git, and then commit:\n  git add {paths}")
