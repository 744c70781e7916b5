"""Running the command, in this process or as a new one."""

import subprocess
import sys

from typer.testing import CliRunner

from pmuplace.cli import build_app

PROGRAM = [sys.executable, "-m", "pmuplace"]


def run(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def run_anew(*words, **options):
    return subprocess.run([*PROGRAM, *map(str, words)], capture_output=True, text=True, **options)
