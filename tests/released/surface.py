"""The public surface of the installed pmuplace: names, arguments, flags, JSON keys and columns.

Run at a release, this prints what `surface.txt` must hold from then on.
"""

import inspect
import json
import tempfile
from contextlib import chdir
from pathlib import Path

import typer
from typer.testing import CliRunner

import pmuplace
from pmuplace.cli import build_app

RUNS = [
    "solve ieee33 --export t.csv",
    "info ieee33",
    "check ieee33 2,5,8 --pmu-loss 1 --numerical --distance --installed 9",
    "choose ieee33 --by robustness --export t.csv",
    "choose ieee33 --by variance --measurements t.csv",
    "rollout ieee33 --stages 3,8 --export t.csv",
    "rollout ieee33 --budget 3 --export t.csv",
    "batch ieee33 --jobs 1 --out .",
]
BY_BUS = {"boi", "observers", "through", "fused", "labels", "states"}  # their keys are data


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: argument {place} is {parameter.name}"
        elif parameter.kind == parameter.KEYWORD_ONLY:
            yield f"{name}: keyword {parameter.name}"


def python_names():
    for name in pmuplace.__all__:
        yield name
        thing = getattr(pmuplace, name)
        if inspect.isfunction(thing) or name in ("Critical", "Variance", "InputError"):
            yield from arguments(name, thing)
        for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
            if (
                inspect.isclass(thing)
                and not member.startswith("_")
                and not hasattr(ValueError, member)
            ):
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(thing, member, None)):
                    yield from arguments(f"{name}.{member}", method)
    yield from (f"study keyword {key}" for key in pmuplace.solve("ieee33").study.keywords())


def flags():
    for name, command in typer.main.get_command(build_app()).commands.items():
        for parameter in command.params:
            options = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"pmuplace {name} {flag}" for flag in options if flag.startswith("-"))


def keys(prefix, value):
    for item in value if isinstance(value, list) else ():
        yield from keys(prefix, item)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}.{key}"
        yield from () if key in BY_BUS else keys(f"{prefix}.{key}", item)


def outputs():
    for run in RUNS:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            printed = CliRunner().invoke(build_app(), [*run.split(), "--json"]).stdout
            yield from keys(f"{run}: json", json.loads(printed))
            for table in Path().glob("*.csv"):
                header = table.read_text(encoding="utf-8-sig").partition("\n")[0]
                yield from (f"{run}: column {at} is {c}" for at, c in enumerate(header.split(",")))


def surface():
    return {*python_names(), *flags(), *outputs()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
