"""The examples in the README and the docs, run as they stand."""

import re
import runpy
import shlex

import pytest
from command_line import run
from docs_examples import PAGES, ROOT, run_page

import pmuplace


def in_this_process(command):
    result = run(*shlex.split(command)[1:])
    return result.exit_code, result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page):
    run_page(page, in_this_process)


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
