"""The examples in the README and the docs, run as they stand."""

import importlib.util
import re
import runpy
import shlex

import pytest
from command_line import run
from docs_examples import BLOCK, PAGES, ROOT, run_page

import pmuplace


def in_this_process(command):
    result = run(*shlex.split(command)[1:])
    return result.exit_code, result.stdout


def skip_without(package):
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"the rest of the page needs {package}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page):
    run_page(page, in_this_process, skip_without)


def test_commands_can_be_typed_on_windows_too():
    """cmd.exe knows no single quotes, PowerShell takes a bare @ for its own, and neither has \\."""
    blocks = (block for page in PAGES for block in BLOCK.findall(page.read_text(encoding="utf-8")))
    examples = "".join(body for language, _, body in blocks if language == "console")
    commands = re.findall(r"^\$ (.*)", examples, re.MULTILINE)
    assert commands
    assert [c for c in commands if re.search(r"['\\]| @", re.sub('"[^"]*"', "", c))] == []


@pytest.mark.filterwarnings("ignore:Each bus is a substation")
def test_the_table_of_standard_results_is_todays():
    table = runpy.run_path(ROOT / "benchmarks" / "standard_cases.py")["table"]
    assert "\n".join(table()) in (ROOT / "docs" / "cases.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_there_and_documented():
    text = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    for name in pmuplace.__all__:
        assert getattr(pmuplace, name).__doc__
        assert f"`{name}" in text
