"""The `pmuplace` command."""

import importlib
import os
import sys
import threading
from typing import Annotated

import typer

from pmuplace.base.budget import WORKER
from pmuplace.base.version import __version__
from pmuplace.cli.common import GroupedCommand, as_command

# Each is a function of that name, or with a trailing underscore, in a module of that name.
COMMANDS = ("solve", "list", "check", "info", "choose", "explain", "rollout", "report", "batch")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pmuplace {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Every optimal placement of phasor measurement units, exactly.

    Exit codes: 0 done; 1 no placement meets the study, or the one checked fails; 2 bad input;
    3 stopped early, with what was proved.
    """


def build_app(commands: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        module = importlib.import_module(f"{__name__}.{name}")
        function = getattr(module, f"{name}_", None) or getattr(module, name)
        app.command(name, cls=GroupedCommand)(as_command(function))
    return app


def main() -> None:
    # A command should not wait for the imports of the others.
    named = tuple(name for name in COMMANDS if [name] == sys.argv[1:2])
    try:
        build_app(named or COMMANDS)(prog_name="pmuplace")
    except SystemExit as end:
        # A solver that ignored its stop, or the compiler, would hold up the exit.
        if any(thread.name == WORKER for thread in threading.enumerate()):
            sys.stderr.flush()
            os._exit(end.code if isinstance(end.code, int) else 1)
        raise
