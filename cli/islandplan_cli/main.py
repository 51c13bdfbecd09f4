"""The islandplan command. Each command is a module, and imports the engine only when it runs."""

from __future__ import annotations

import errno
import gc
import io
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from islandplan import interrupts
from islandplan_cli import terminal
from islandplan_cli.commands import (
    compare,
    explain,
    export,
    import_series,
    init,
    query,
    report,
    solve,
    stress,
    sweep,
    synth,
    validate,
    yields,
)
from islandplan_cli.terminal import failures


class _Commands(TyperGroup):
    """Takes `--debug` anywhere on the line, and turns every failure into its exit code."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta["debug"] = "--debug" in args[:end]
        return super().parse_args(ctx, [a for a in args[:end] if a != "--debug"] + args[end:])

    def invoke(self, ctx: Any) -> Any:
        interrupts.raised.clear()
        if ctx.meta["debug"]:
            _log_to_standard_error()
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except (typer.Exit, typer.Abort, typer.TyperException):
            raise
        except (Exception, KeyboardInterrupt) as failure:
            raise typer.Exit(failures.report(failure, debug=ctx.meta["debug"])) from None
        return result


def _log_to_standard_error() -> None:
    import logging

    log = logging.getLogger("islandplan")
    log.handlers = [logging.StreamHandler(sys.stderr)]
    log.setLevel(logging.DEBUG)


class _Closed(io.StringIO):
    """Stands for a standard output that the caller closed. The work before any output is kept."""

    def write(self, text: str) -> int:
        if text:
            raise OSError(errno.EBADF, "Standard output is closed, so nothing can be printed")
        return 0


app = typer.Typer(
    name="islandplan",
    cls=_Commands,
    no_args_is_help=True,
    rich_markup_mode=None,  # plain help needs no import of rich, and reads no brackets as markup
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        terminal.write(f"islandplan {version('islandplan')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    debug: Annotated[
        bool,
        typer.Option(
            "--debug", help="Log the solver's phases, and show the traceback of an error."
        ),
    ] = False,
) -> None:
    """Size and dispatch an island's power system, with an audit and a proved gap."""


# The commands, in the order of a study.
app.command()(init.init)
app.command("import")(import_series.import_series)
app.add_typer(synth.app, name="synth")
app.command()(yields.yields)
app.command()(validate.validate)
app.command()(solve.solve)
app.command()(sweep.sweep)
app.command()(stress.stress)
app.command()(compare.compare)
app.command()(explain.explain)
app.command()(compare.history)
app.command()(query.query)
app.command()(report.report)
app.command()(export.export)
app.command()(validate.schema)


def run() -> None:
    # The imports make half a million objects, nearly none of them garbage.
    gc.set_threshold(10_000)
    # The solver has threads of its own, and those of BLAS only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    interrupts.heed_sigterm()
    if sys.stdout is None:
        sys.stdout = _Closed()
    if sys.stderr is None:  # closed by the caller, which is no reason to lose a plan
        sys.stderr = io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not fit the terminal's code page
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="islandplan")
    except (OSError, KeyboardInterrupt) as failure:  # before or after any command
        sys.exit(failures.report(failure, debug=False))
    finally:
        gc.freeze()  # or Python searches them all again as it ends, for 0.3 s
