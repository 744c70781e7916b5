"""What all commands share: groups of options, the two output streams, and exit codes.

A command is a function that prints its result and returns its exit code. A parameter typed as
one of the option dataclasses stands for all the options in it.
"""

import dataclasses
import inspect
import json
import os
import shutil
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand

from pmuplace.base.budget import Progress
from pmuplace.base.streams import is_closed_pipe
from pmuplace.base.wording import printable
from pmuplace.covering.family import Status
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.placements import Placements

DONE, FAILS, BAD_INPUT, UNFINISHED, INTERRUPTED = 0, 1, 2, 3, 130
_MOST_WARNINGS = 8


def as_command(function: Callable[..., int]) -> Callable[..., None]:
    """`function` as Typer needs it: with flat parameters, and errors turned into exit codes."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: p.annotation
        for name, p in parameters.items()
        if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        inner.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, outer in parameters.items()
        for inner in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [outer]
        )
    ]

    def command(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{f.name: given.pop(f.name) for f in dataclasses.fields(group)})
        raise typer.Exit(_run(lambda: run(given)))

    def run(given: dict[str, Any]) -> int:
        if "grid" in groups and "rules" in groups:  # a study file has a say in reading the grid
            given["grid"] = given["rules"].amended(given["grid"])
        return function(**given)

    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    command.__doc__ = function.__doc__
    return command


class GroupedCommand(TyperCommand):
    """A command whose help shows the options under their headings."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of an option that takes one value and is given several, since the last wins."""
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, times in Counter(given).items():
            is_plain_switch = getattr(option, "is_flag", False) and not option.secondary_opts
            if times > 1 and not option.multiple and not is_plain_switch:
                note(f"warning: {option.opts[0]} is given {times} times. Only the last counts.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                heading = "Arguments" if parameter.param_type_name == "argument" else "Options"
                heading = getattr(parameter, "rich_help_panel", None) or heading
                groups.setdefault(heading, []).append(record)
        for heading in sorted(groups, key=lambda name: (name != "Arguments", name != "Options")):
            with formatter.section(heading):
                formatter.write_dl(groups[heading])


def _run(work: Callable[[], int]) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            code = work()
        sys.stdout.flush()
    except (InputError, InfeasibleError) as error:
        for line in f"error: {error}".split("\n"):
            note(line)
        return BAD_INPUT if isinstance(error, InputError) else FAILS
    except KeyboardInterrupt:
        note("interrupted")
        return INTERRUPTED
    except MemoryError:
        note(
            "error: out of memory. Try a lower --memory-limit, a smaller study or a larger machine."
        )
        return BAD_INPUT
    except RecursionError:
        note("error: the input is nested too deeply.")
        return BAD_INPUT
    except OSError as error:
        if is_closed_pipe(error):
            # The reader has what it wanted. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return DONE
        note(f"error: {error}")
        return BAD_INPUT
    return code


def say(line: str = "") -> None:
    """One line of the result, on standard output."""
    print(printable(line))


def say_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


def note(line: str) -> None:
    """One line for the person, on standard error."""
    print(printable(line), file=sys.stderr)


def note_warnings(
    texts: Sequence[str], rest: str = "there are more.", most: int = _MOST_WARNINGS
) -> None:
    """The first few warnings, and `rest` in place of the others."""
    for text in texts if len(texts) <= most else [*texts[:most], rest]:
        note(f"warning: {text}")


def screen_width() -> int:
    return max(40, min(100, shutil.get_terminal_size().columns)) if sys.stdout.isatty() else 100


def exit_code(best: Placements) -> int:
    return DONE if best.status == Status.COMPLETE else UNFINISHED


def plain_progress(at: Progress) -> str:
    """A stage, and how much of it is done."""
    parts = [at.stage]
    if at.total:
        parts.append(f"{at.done:,} of {at.total:,} {at.unit} done")
    if at.gap is not None:
        parts.append(f"gap {at.gap:.2%}")
    return ", ".join(parts)


@contextmanager
def progress(
    words: Callable[[Progress], str] = plain_progress,
) -> Iterator[Callable[[Progress], None]]:
    """A function that shows where work stands, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress as bars
    from rich.console import Console
    from rich.table import Column

    columns = (
        bars.SpinnerColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False)),
    )
    console = Console(file=sys.stderr)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("working", total=None)

        def show(at: Progress) -> None:
            bar.update(task, description="\n".join(map(printable, words(at).split("\n"))))

        yield show
