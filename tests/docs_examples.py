"""Runs the examples of the README and the docs as printed, each page in an empty folder.

It needs nothing but pmuplace, so that CI can run it as a script in a new user's install.
"""

import doctest
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def in_a_shell(command):
    """What a command prints, with the shell's own reading of quotes, > and &."""
    program = shlex.quote(str(Path(sys.executable).with_name("pmuplace")))
    line = program + command.removeprefix("pmuplace")
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    return done.returncode, done.stdout


def run_page(page, run_command):
    names = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
            if title:
                Path(title).write_text(body, encoding="utf-8")
            elif language == "pycon":
                test = doctest.DocTestParser().get_doctest(body, names, page.name, page.name, 0)
                runner = doctest.DocTestRunner(optionflags=FLAGS)
                assert not runner.run(test, clear_globs=False).failed, page.name
                names = test.globs
            elif language == "console":
                for example in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]:
                    command, _, shown = example.partition("\n")
                    code, printed = run_command(command)
                    assert code == ("FAILS" in shown), f"{command}\nexits {code}"
                    is_as_shown = doctest.OutputChecker().check_output(shown, printed, FLAGS)
                    assert is_as_shown, f"{command}\n{printed}"


if __name__ == "__main__":
    for page in PAGES:
        run_page(page, in_a_shell)
    print(f"The examples of {len(PAGES)} pages run as printed.")
