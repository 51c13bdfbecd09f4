"""A new package: from a template, from a shipped example, or as a variant of another."""

from __future__ import annotations

import json
import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from islandplan.files.whole_file import cannot_write
from islandplan.scenario.cells.origins import choices, quoted
from islandplan.scenario.descriptor.paths import DESCRIPTOR
from islandplan.system.errors import InvalidInput, WrongUsage

TEMPLATES = Path(__file__).parent / "templates"
SURVEY = "village"  # the example that is a template too
ATTRIBUTES = ".gitattributes"
_WHOLE_VERSIONS = b"""\
# git is not to mix the lines of two versions. After a merge: islandplan history . --untangle
**/results/** -merge
**/sweeps/** -merge
*.parquet -text -merge
*.xlsx -text -merge
"""
LINKS = ("extends", "base_case")
_CLEARNESS = 0.7  # of a clear sky, for the placeholder weather


def examples_folder() -> Path:
    """In the wheel, or else in the checkout that this runs from."""
    carried = Path(__file__).parents[1] / "examples"
    return carried if carried.is_dir() else Path(__file__).parents[3] / "datapackages"


def catalogue(root: Path) -> dict[str, str]:
    """The title of each package that the folder offers, by its name."""
    return {name: _content(folder).get("title", "") for name, folder in _offered(root).items()}


def _offered(root: Path) -> dict[str, Path]:
    found = {folder.relative_to(root).as_posix(): folder for folder in _packages(root)}
    return found | ({SURVEY: examples_folder() / SURVEY} if root == TEMPLATES else {})


def _packages(root: Path) -> list[Path]:
    found = (path.parent for path in root.rglob(DESCRIPTOR))
    return sorted(folder for folder in found if "results" not in folder.relative_to(root).parts)


def _content(folder: Path) -> dict[str, Any]:
    return json.loads((folder / DESCRIPTOR).read_bytes())


def _write(folder: Path, content: dict[str, Any]) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    (folder / DESCRIPTOR).write_text(text, encoding="utf-8")


def named(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    title = folder.resolve().name
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"[^a-z0-9._]+", "-", plain).strip("-") or "island"
    return {"name": name, "title": title} | {
        key: value for key, value in content.items() if key not in ("name", "title")
    }


def _chosen(root: Path, name: str, what: str) -> Path:
    known = _offered(root)
    if name not in known:
        raise WrongUsage(f"There is no {what} {quoted(name)}.{choices(name, known)}")
    return known[name].resolve()


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """A draft that becomes the folder. Files that are there already are never overwritten."""
    place = folder.resolve()
    if os.path.lexists(place / DESCRIPTOR) or (place.exists() and not place.is_dir()):
        raise InvalidInput(f"{folder} exists already, and was left as it is. Give a new folder.")
    home = place if place.exists() else place.parent
    draft = home / f".starting-{secrets.token_hex(6)}"
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InvalidInput(
            f"Cannot make {folder}: {error.strerror}. Choose another place."
        ) from None
    try:
        yield draft
        _add_attributes(draft, place)
        if home != place:
            draft.rename(place)
            return
        parts = sorted(draft.iterdir(), key=lambda path: path.name == DESCRIPTOR)
        names = (part.name for part in parts if part.name != ATTRIBUTES)
        if taken := [name for name in names if os.path.lexists(place / name)]:
            raise InvalidInput(f"{folder} has a {taken[0]} already. Give a new or empty folder.")
        for part in parts:
            part.replace(place / part.name)
    except OSError as error:
        raise cannot_write(folder, error) from error
    finally:
        with suppress(OSError):
            shutil.rmtree(draft)


def _add_attributes(draft: Path, place: Path) -> None:
    """After those that the folder may have already."""
    own = (place / ATTRIBUTES).read_bytes() if (place / ATTRIBUTES).is_file() else b""
    ours = b"" if _WHOLE_VERSIONS in own else b"\n" * bool(own) + _WHOLE_VERSIONS
    (draft / ATTRIBUTES).write_bytes(own + ours)


def _copy_files(source: Path, target: Path) -> None:
    """Without results and other packages, and without the permissions of a read-only install."""
    target.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        if path.is_file():
            shutil.copyfile(path, target / path.name)
        elif path.name not in ("results", "__pycache__") and not (path / DESCRIPTOR).exists():
            _copy_files(path, target / path.name)


def from_example(folder: Path, name: str) -> None:
    """With the variants within it. What it builds on elsewhere is copied into it too."""
    source = _chosen(examples_folder(), name, "example")
    places = {package: package.relative_to(source) for package in _packages(source)}
    waiting = list(places)
    with new_folder(folder) as draft:
        for package in waiting:
            _copy_files(package, draft / places[package])
            content = _content(package)
            settings, links = content["islandplan"], dict[str, str]()
            for key in (key for key in LINKS if settings.get(key) not in (None, "", "default")):
                other = (package / settings[key]).resolve()
                if other not in places:
                    places[other] = Path(
                        other.relative_to(examples_folder().resolve()).as_posix().replace("/", "-")
                    )
                    waiting.append(other)
                links[key] = Path(os.path.relpath(places[other], places[package])).as_posix()
            if any(settings[key] != link for key, link in links.items()):
                settings.update(links)
                _write(draft / places[package], content)


def as_variant(folder: Path, parent: Path) -> None:
    from islandplan.scenario import reading

    base = reading.load(parent).folder
    link = Path(os.path.relpath(base, folder.resolve())).as_posix()
    content = {"islandplan": {"format": 1, "extends": link, "set": {}}, "resources": []}
    with new_folder(folder) as draft:
        _write(draft, named(content, folder))


def from_template(
    folder: Path,
    name: str,
    *,
    timezone: str | None = None,
    currency: str | None = None,
    place: dict[str, float] | None = None,
) -> None:
    source = _chosen(TEMPLATES, name, "template")
    content = named(_content(source), folder)
    settings = content["islandplan"]
    given = {"currency": currency, "timezone": timezone}
    settings.update({key: value.strip() for key, value in given.items() if value and value.strip()})
    settings["recipe"] = settings.pop("recipe")  # the long part comes last
    settings["recipe"]["weather"]["local"].update(_placeholder_sun(timezone, place or {}))
    with new_folder(folder) as draft:
        _copy_files(source, draft)
        (draft / "README.md").unlink(missing_ok=True)  # an example's tells of its own results
        _write(draft, content)


def _placeholder_sun(timezone: str | None, place: dict[str, float]) -> dict[str, Any]:
    """A sun that fits the place, or at least rises in the zone's morning."""
    if not timezone and not place:
        return {}
    from islandplan.authoring.importing.place import check_flags
    from islandplan.files.typed_dates import find_zone
    from islandplan.weather.synthetic.climate import clear_sky_kwh_per_m2_day

    check_flags(place)
    try:
        zone = find_zone(timezone or "UTC")
    except ValueError as fault:
        raise WrongUsage(f"--timezone: {fault}") from None
    if not place:
        offsets = (datetime(2030, month, 1, tzinfo=zone).strftime("%z") for month in (1, 7))
        hours = min(int(offset[:3]) for offset in offsets)
        return {"longitude_deg": (15 * hours + 180) % 360 - 180}
    clear = clear_sky_kwh_per_m2_day(place["latitude_deg"])
    return {**place, "ghi_kwh_per_m2_day": [round(_CLEARNESS * sun, 2) for sun in clear]}
