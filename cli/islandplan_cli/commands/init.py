"""The init command."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from islandplan.system.advice import as_typed
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan_cli import terminal
from islandplan_cli.commands.options import Number, Text, flag, given
from islandplan_cli.terminal import say


def init(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="FOLDER", help="Where the package is to be; or FILE.xlsx, to fill in first."
        ),
    ] = None,
    template: Annotated[
        Text, flag("--template", "NAME", "hybrid (the default), solar or village.")
    ] = None,
    example: Annotated[Text, flag("--example", "NAME", "Copy a shipped example.")] = None,
    extends: Annotated[
        Path | None, flag("--extends", "PACKAGE", "Make a variant of this package.")
    ] = None,
    workbook: Annotated[
        Path | None, flag("--from", "FILE.xlsx", "Make it of a workbook, such as export writes.")
    ] = None,
    timezone: Annotated[
        Text, flag("--timezone", "ZONE", "For a template: such as Atlantic/Azores.")
    ] = None,
    currency: Annotated[Text, flag("--currency", "CODE", "For a template. Default EUR.")] = None,
    latitude: Annotated[Number, flag("--latitude", "DEG", "For a template: north.")] = None,
    longitude: Annotated[Number, flag("--longitude", "DEG", "For a template: east.")] = None,
    show_list: Annotated[bool, flag("--list", None, "List the templates and examples.")] = False,
) -> None:
    """Start a package from a template, an example, another package or a workbook."""
    from islandplan.authoring import starting

    place = given(latitude_deg=latitude, longitude_deg=longitude)
    origins = given(template=template, example=example, extends=extends, workbook=workbook)
    if show_list and not (folder or origins):
        for kind, root in (
            ("template", starting.TEMPLATES),
            ("example", starting.examples_folder()),
        ):
            for name, title in starting.catalogue(root).items():
                say(f"--{kind} {name}: {title}")
        return
    if folder is None or show_list:
        raise WrongUsage("Give a folder, as in `islandplan init my-island`, or --list alone.")
    if len(origins) > 1:
        raise WrongUsage("Give only one of --template, --example, --extends and --from.")
    if set(origins) - {"template"} and (place or timezone or currency):
        raise WrongUsage("--timezone, --currency and the place are for a template. Leave them out.")
    name, path = template or "hybrid", as_typed(folder)

    def start(at: Path) -> None:
        if example is not None:
            starting.from_example(at, example)
        else:
            starting.from_template(at, name, timezone=timezone, currency=currency, place=place)

    if folder.suffix.lower() == ".xlsx" and not (workbook or extends or folder.is_dir()):
        _as_workbook(folder, start)
        return
    if example is not None:
        start(folder)
        say(f"Copied the example {example} to {folder}.")
    elif workbook is not None:
        from islandplan.authoring.workbook.unpacking import from_workbook

        terminal.warn(*from_workbook(folder, workbook))
        say(f"Started {folder} from {workbook}.")
    elif extends is not None:
        starting.as_variant(folder, extends)
        say(
            f'Started {folder} as a variant of {extends}. Write what differs under "set" in its '
            'datapackage.json, such as "fuels.diesel.price_per_unit": 1.6.'
        )
    else:
        start(folder)
        say(
            f"Started {folder}. Its load and weather are synthetic, and its fleet and prices are "
            "placeholders: edit the tables, and bring in your own series."
        )
        first = f"validate {path}" if name == starting.SURVEY else f"import {path} LOAD_FILE"
        terminal.write(f"  islandplan {first}\n  islandplan import {path} WEATHER_FILE")
    terminal.write(f"  islandplan solve {path}")


def _as_workbook(out: Path, start: Callable[[Path], None]) -> None:
    from islandplan.authoring.workbook.exporting import export_workbook

    if out.exists():
        raise InvalidInput(f"{out} exists already, and was left as it is. Give a new name.")
    with TemporaryDirectory() as scratch:
        package = Path(scratch) / out.stem
        start(package)
        if len(list(package.rglob("datapackage.json"))) > 1:
            raise WrongUsage("This example is several packages. Give a folder for it.")
        export_workbook(package, out)
    say(f"Wrote {out}. Its figures are placeholders: fill in your own, and make a package of it.")
    terminal.write(f"  islandplan init FOLDER --from {as_typed(out)}")
