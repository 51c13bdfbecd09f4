"""Choosing and writing a sweep's folder, never over anyone's files."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from islandplan.files.whole_file import write_whole
from islandplan.results.folders import DESCRIPTOR, FORMAT, first_names, numbers_in
from islandplan.results.sweeps import POINTS, Failure, Point, Sweep, is_sweep
from islandplan.results.system_json import plain
from islandplan.results.table_files import table_file
from islandplan.results.versions import Results
from islandplan.system.errors import InvalidInput, IslandplanError, WrongUsage

SWEEPS_FOLDER = "sweeps"


def begin(
    package: Path,
    out: Path | None,
    force: bool,
    title: str,
    record: Mapping[str, Any],
    points: Sequence[Point],
) -> Sweep:
    """Carry on a sweep with this record and no other points, or else begin one."""
    record = plain(record)
    try:
        if out is None:
            folder = _version(package, force, record, points)
        else:
            folder = _chosen(out, force, record, points)
    except OSError as error:
        raise IslandplanError(
            f"Cannot write the sweep to {out or package / SWEEPS_FOLDER}: "
            f"{error.strerror or error}. Give --out a folder that can be written."
        ) from error
    about = {"format": FORMAT, "kind": "sweep", **record, "points": [p.values for p in points]}
    try:
        _write_json(folder / DESCRIPTOR, {"name": "sweep", "title": title, "islandplan": about})
    except IslandplanError:
        with suppress(OSError):  # they stay if anything is in them
            for empty in (folder,) if out else (folder, folder.parent):
                empty.rmdir()
        raise
    return write_table(folder)


def write_table(folder: Path) -> Sweep:
    """Bring points.csv up to date with the points that are on disk."""
    sweep = Sweep(folder)
    solved = sweep.solved()
    currency = solved[0][1].settings["currency"] if solved else "money"
    values = {key: {"unit": "factor"} for key in sweep.keys if key.endswith("*")}
    table = sweep.table.copy()
    for key in sweep.keys:  # figures are rounded, but what was asked for keeps its digits
        table[key] = [str(p.values[key]) if key in p.values else None for p in sweep.points]
        if sweep.table[key].dtype.kind in "if":
            values[key] = {**values.get(key, {}), "type": "number"}
    resource, content = table_file(POINTS, table, currency, about=values)
    _write(folder / resource["path"], content)
    _write_json(folder / DESCRIPTOR, {**sweep.descriptor, "resources": [resource]})
    return sweep


def write_failure(sweep: Sweep, point: Point, failure: Failure) -> None:
    _write_json(sweep.failure_file(point), asdict(failure))


def _write(path: Path, content: bytes) -> None:
    if path.is_symlink():
        raise InvalidInput(f"{path} is a link, which a sweep does not write through. Remove it.")
    write_whole(path, content)


def _write_json(path: Path, data: Any) -> None:
    _write(path, json.dumps(data, indent=2, allow_nan=False).encode() + b"\n")


def _continues(folder: Path, record: Mapping[str, Any], points: Sequence[Point]) -> bool:
    if (folder / POINTS).is_symlink():
        return False
    earlier = Sweep(folder)
    same = all(earlier.record.get(key) == value for key, value in record.items())
    return same and {point.name for point in earlier.points} <= {point.name for point in points}


def _version(
    package: Path, force: bool, record: Mapping[str, Any], points: Sequence[Point]
) -> Path:
    home = package / SWEEPS_FOLDER
    if not home.resolve().is_relative_to(package.resolve()):
        raise InvalidInput(f"{home} is a link out of the package. Remove it, or give --out.")
    home.mkdir(exist_ok=True)
    numbers = numbers_in(home)[::-1]
    for folder in () if force else (home / f"v{number}" for number in numbers):
        with suppress(InvalidInput):
            if not folder.is_symlink() and is_sweep(folder) and _continues(folder, record, points):
                return folder
    number = max(numbers, default=0)
    while True:
        number += 1
        with suppress(FileExistsError):  # another sweep has just taken it
            (home / f"v{number}").mkdir()
            return home / f"v{number}"


def _chosen(out: Path, force: bool, record: Mapping[str, Any], points: Sequence[Point]) -> Path:
    if out.exists() and not out.is_dir():
        raise WrongUsage(f"--out {out} is a file. Give a new or empty folder.")
    if not is_sweep(out):
        out.mkdir(parents=True, exist_ok=True)
        if others := sorted(e.name for e in out.iterdir() if not e.name.startswith(".")):
            shown = first_names(others)
            raise WrongUsage(
                f"--out {out} holds files that sweep did not write ({shown}), and not even "
                "--force removes those. Give a new or empty folder."
            )
    elif (out / POINTS).is_symlink():
        raise InvalidInput(f"{out / POINTS} is a link. Remove it, or give another --out.")
    elif force:
        _remove_points(Sweep(out))
    elif not _continues(out, record, points):
        raise WrongUsage(
            f"--out {out} already holds another sweep: its inputs, options or release differ, or "
            "it has points that this one lacks. Add --force to replace it, or give another folder."
        )
    return out


def _remove_points(sweep: Sweep) -> None:
    """Only what a point's descriptor lists is deleted."""
    for point, found in sweep.outcomes:
        sweep.failure_file(point).unlink(missing_ok=True)
        if isinstance(found, Results) and not found.folder.is_symlink():
            for name in (*found.record["files"], DESCRIPTOR):
                (found.folder / name).unlink(missing_ok=True)
            with suppress(OSError):  # it stays if the user has put anything in it
                found.folder.rmdir()
