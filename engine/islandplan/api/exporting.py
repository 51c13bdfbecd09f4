"""The model of a scenario as a file for another solver."""

from __future__ import annotations

import os
import re
import tempfile
import threading
from pathlib import Path

from islandplan.api.job import Job
from islandplan.api.search import Search
from islandplan.files.whole_file import cannot_write, write_whole
from islandplan.model.build import Question, build
from islandplan.model.unrolling import unrolled
from islandplan.system import reshape
from islandplan.system.errors import IslandplanError, WrongUsage
from islandplan.system.plan import Options

_MARK = b"islandplan"  # the problem's name, in the first lines of both formats


def check_destination(out: Path, force: bool) -> None:
    if out.suffix.lower() not in (".lp", ".mps"):
        raise WrongUsage(f"--out {out}: the name must end in .mps, .lp or .xlsx.")
    if not out.exists():
        return
    if not force:
        raise IslandplanError(f"{out} exists. Choose another name, or add --force to replace it.")
    if not out.is_file() or not _is_ours(out):
        raise IslandplanError(f"{out} is not a model that islandplan wrote. Choose another name.")


def export(job: Job, out: Path) -> tuple[int, int]:
    """Returns how many variables it has, and how many of them are whole numbers."""
    system = reshape.over_project_life(job.system)
    program = build(Question(system, _base_cost(job), one_way_binaries=True)).program
    problem, _ = unrolled(program, in_own_units=True)
    try:
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model")
            (problem.writeLP if out.suffix.lower() == ".lp" else problem.writeMPS)(str(draft))
            content = draft.read_bytes()
    except Exception as error:
        # PuLP 4 gives the system's error only in the words of one of its own.
        told = re.search(r"\(os error (\d+)\)", str(error))
        cause = OSError(int(told[1]), os.strerror(int(told[1]))) if told else error
        if not isinstance(cause, OSError):
            raise
        raise cannot_write(f"{out} by way of the temporary folder", cause) from error
    write_whole(out, content)
    return len(program.low), int(program.integer.sum())


def _base_cost(job: Job) -> float | None:
    """NPV ≥ 0 is a limit on cost, which only solving the base case gives."""
    if job.system.settings.objective != "self_sufficiency":
        return None
    base = job.base or reshape.nothing_added(job.system)
    found = Search(Options(), threading.Event()).find(base, with_returns=False)
    return found.plan.total_cost


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return _MARK in file.read(100)
