"""The page of `import --plot`: each series as it was read, to be checked by eye."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from islandplan.authoring.importing import gaps
from islandplan.authoring.importing.adding import Imported
from islandplan.authoring.importing.request import duration
from islandplan.authoring.importing.tracks import Suspect, Track, when
from islandplan.files.typed_dates import find_zone
from islandplan.files.whole_file import write_whole
from islandplan.report import figures
from islandplan.report.page import Block, Chart, Page, Table, Text, html, is_report, sections
from islandplan.report.style import ACCENT
from islandplan.scenario.series.provenance import percent
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.horizon import Series
from islandplan.weather.steps import moments

_COLOURS = {"Measured": ACCENT, "Filled": "#e69f00", "Suspect": "#cc79a7", "Dropped": "#d55e00"}
_MOST_MARKERS = 2000  # a lone step has no line, but a browser is slow with many markers
_PERIODS_LISTED = 100


def check_path(path: Path) -> None:
    """Before the import, which must not fail once it has changed the package."""
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise WrongUsage(f"--plot {path} must be a file whose name ends in .html.")
    if not os.access(path.parent, os.W_OK):
        raise WrongUsage(f"--plot {path} must be in a folder that exists and can be written to.")
    if path.exists() and not (path.is_file() and (is_report(path) or not path.stat().st_size)):
        raise WrongUsage(
            f"--plot {path} exists and was not drawn by islandplan, so it is not replaced. "
            "Remove it, or give another name."
        )


def write(imported: Imported, path: Path) -> bool:
    """False, with a warning added to the import's, if the file could not be written."""
    parts = [(clean.name, _blocks(read, clean, imported)) for read, clean in imported.tracks]
    warnings = [Text(text, "alarm") for text in imported.warnings]
    subtitle = f"From {', '.join(imported.files)}. Times are in {imported.timezone}."
    page = Page("Imported series", subtitle, sections(("Warnings", warnings), *parts))
    try:
        write_whole(path, html(page).encode(errors="backslashreplace"))
    except InvalidInput as fault:
        imported.warnings.append(f"The plot was not drawn. {fault}")
        return False
    return True


def _blocks(read: Track, clean: Track, imported: Imported) -> Iterator[Block]:
    zone, missing = find_zone(imported.timezone), np.isnan(clean.values)
    whole = gaps.filled(replace(clean, notes=[]), zone)[0].values
    dropped = missing & ~np.isnan(read.values)
    suspect = np.zeros(len(whole), dtype=bool)
    for period in clean.suspect:
        suspect[clean.steps_between(period.start_s, period.end_s)] = True
    shown = {
        "Measured": np.where(suspect, np.nan, clean.values),
        "Filled": np.where(missing, whole, np.nan),
        "Suspect": np.where(suspect, clean.values, np.nan),
        "Dropped": np.where(dropped, read.values, np.nan),
    }
    share = imported.filled[clean.name]
    filled = (
        f"{percent(share)} of the horizon was filled in." if share else "Nothing was filled in."
    )
    yield Text(filled, "lead")
    traces = [
        trace for kind, values in shown.items() for trace in _traces(kind, values, clean, zone)
    ]
    yield Chart(
        clean.name,
        f"In steps of {duration(clean.step_s)}, as it was read",
        figures.figure(
            traces,
            figures.axis("", type="date", hoverformat="%Y-%m-%d %H:%M"),
            figures.axis(clean.unit),
        ),
        "Drag to zoom in, and click a name to hide it. Suspect values were kept.",
    )
    periods = list(clean.suspect)
    for reason, steps in (
        ("dropped, and filled", dropped),
        ("missing, and filled", missing & ~dropped),
    ):
        starts_s, ends_s = (clean.edges[ends] for ends in gaps.runs(steps))
        periods += (Suspect(*ends, reason) for ends in zip(starts_s, ends_s, strict=True))
    longest = sorted(periods, key=lambda p: p.start_s - p.end_s)[:_PERIODS_LISTED]
    rows = [
        [when(p.start_s, zone), when(p.end_s, zone), p.reason, duration(p.end_s - p.start_s)]
        for p in sorted(longest)
    ]
    if rows:
        caption = f"The {len(rows)} longest of {len(periods):,}." * (len(periods) > len(rows))
        yield Table("Periods to check", ["From", "To", "What", "Length"], rows, 3, caption=caption)
    yield Text(" ".join(clean.notes), "note")


def _traces(kind: str, values: Series, track: Track, zone: tzinfo) -> Iterator[figures.Trace]:
    """One for each stretch between clock changes, so that no step needs a stamp of its own."""
    starts_s, known = track.edges[:-1], ~np.isnan(values)
    wall = moments(starts_s).tz_convert(zone).tz_localize(None).to_numpy("datetime64[s]")
    changes = np.flatnonzero(np.diff(wall.astype(np.int64) - starts_s.round())) + 1
    stretches = [s for s in np.split(np.arange(len(values)), changes) if known[s].any()]
    has_markers = kind != "Measured" and known.sum() <= _MOST_MARKERS
    for steps in stretches:
        yield {
            "type": "scatter",
            "name": kind,
            "legendgroup": kind,
            "showlegend": steps is stretches[0],
            "mode": "lines+markers" if has_markers else "lines",
            "line": {"color": _COLOURS[kind], "width": 1},
            "marker": {"size": 5, "symbol": "x"} if kind == "Dropped" else {"size": 4},
            "x0": str(wall[steps[0]]),
            "dx": 1000 * track.step_s,
            "y": figures.packed(values[steps]),
        }
