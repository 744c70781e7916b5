"""Runs the examples of the README and the docs as printed, each page in an empty folder.

It needs nothing but pmuplace, so that CI can run it as a script in a new user's install.
An example that needs another package says so with the command `$ pip install NAME`. As a script,
this installs it, for the rest of that page only.
"""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
INSTALL = re.compile(r"pip install (\w+)")
PACKAGES = ".packages"  # in the folder of a page
COMMAND_SECONDS = 300
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def in_a_shell(command):
    """What a command prints, with the shell's own reading of quotes, > and &."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        command,
        shell=True,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PATH": path, "PYTHONPATH": PACKAGES},
        timeout=COMMAND_SECONDS,
    )
    assert "Traceback" not in done.stderr, f"{command}\n{done.stderr}"
    return done.returncode, done.stdout


def install_for_this_page(package):
    pip = ["uv", "pip"] if shutil.which("uv") else [sys.executable, "-m", "pip"]
    subprocess.run([*pip, "install", "-q", "--target", PACKAGES, package], check=True)
    importlib.invalidate_caches()


def run_page(page, run_command, install):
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
                    if needed := INSTALL.fullmatch(command):
                        install(needed[1])
                        continue
                    code, printed = run_command(command)
                    assert code == ("FAILS" in shown), f"{command}\nexits {code}"
                    is_as_shown = doctest.OutputChecker().check_output(shown, printed, FLAGS)
                    assert is_as_shown, f"{command}\n{printed}"


if __name__ == "__main__":
    sys.path.append(PACKAGES)
    failures = []
    for page in PAGES:
        importlib.invalidate_caches()
        try:
            run_page(page, in_a_shell, install_for_this_page)
        except AssertionError as error:
            failures.append(f"{page.name}: {error}")
    if failures:
        sys.exit("\n".join(failures))
    print(f"The examples of {len(PAGES)} pages run as printed.")
