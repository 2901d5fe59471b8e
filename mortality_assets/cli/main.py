"""The entry point: finds the commands and turns our errors into exit status 2."""

import gc
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from mortality_assets.cli import commands
from mortality_assets.cli.streams import guard_streams
from mortality_assets.errors import MortalityError
from mortality_assets.processes import collect_garbage_rarely, repeat_lost_interrupts
from mortality_assets.text import printable
from mortality_assets.version import __version__

_FIRST = ("init", "run", "status", "show", "ui")
#: Python's own status for an unhandled error is 1, which here means a failed check.
_CRASHED = 70


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mortality-assets {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Derive mortality tables, and show where every number came from.

    Exit status: 0 done, 1 a blocking check failed, 2 bad input or usage, 70 a fault in the code.
    """


def application() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda n: _FIRST.index(n) if n in _FIRST else len(_FIRST)):
        app.command(name)(import_module(f"{commands.__name__}.{name}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        try:
            # ``obj`` tells a command whether the process is its own, or a calling program's.
            application()(args=arguments, prog_name="mortality", obj=arguments is None)
        finally:
            sys.stdout.flush()
    except MortalityError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        return 2
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def entry_point() -> int:
    """The command as a process of its own, which need not search for garbage as it exits."""
    collect_garbage_rarely()
    repeat_lost_interrupts()
    guard_streams()
    try:
        return main()
    except Exception:
        traceback.print_exc()
        return _CRASHED
    finally:
        gc.freeze()
