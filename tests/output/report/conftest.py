import os
import shutil
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import pmuplace
from pmuplace.covering.family import Status

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("PMUPLACE_BROWSER"), "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, (shutil.which(name) for name in names if name)), None)
    if path is None:
        pytest.skip("no Chromium on PATH; install one, or name it in PMUPLACE_BROWSER")
    # Playwright's event loop would get in the way of other tests if it outlived the module.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a result's page from a file. The page may log nothing and request nothing."""
    context = browser.new_context(viewport={"width": 1400, "height": 900}, offline=True)
    noise = []

    def opened(best, fragment="", size=None, **case):
        path = tmp_path / "plan.html"
        best.report(path, **case)
        page = context.new_page()
        if size:
            page.set_viewport_size(size)
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", lambda error: noise.append(error.stack))
        page.on(
            "request", lambda sent: sent.url.startswith(path.as_uri()) or noise.append(sent.url)
        )
        page.goto(path.as_uri() + fragment)
        return page

    yield opened
    context.close()
    assert noise == []


@pytest.fixture
def base_install(monkeypatch):
    """As if Graphviz were not installed."""
    monkeypatch.setitem(sys.modules, "pygraphviz", None)


@pytest.fixture(scope="session")
def ieee123():
    return pmuplace.solve("ieee123")


@pytest.fixture(scope="session")
def ieee118():
    return pmuplace.solve("ieee118")


@pytest.fixture(scope="session")
def substations():
    prices = {"site": 120000, "bus": 10000, "channel": "500.25"}
    return pmuplace.solve("ieee30", sites="substations", prices=prices, installed=["15>18+23"])


@pytest.fixture(scope="session")
def channels():
    return pmuplace.solve("ieee14", channels=2, installed=["9>4"], tie_break="none")


@pytest.fixture(scope="session")
def required():
    """Some buses, one of them twice, with two flow meters, in two states."""
    states = [{"name": "<b>outage", "open": [(4, 5), (6, 11)]}]
    asked = {"observe": range(1, 12), "redundant": [4], "flows": [(2, 3), (7, 8)]}
    return pmuplace.solve("ieee14", **asked, states=states, tie_break="none")


@pytest.fixture(scope="session")
def awkward():
    """A path whose buses, and whose own name, look like markup or formulas."""
    names = ["</script><b>", "$x$", "Pöchlarn", "=1+1", 'a, "b"', "<!--", r"$\bad{$", "&amp;"]
    edges = pairwise(names)
    return pmuplace.solve(pmuplace.Network.from_edges(edges, name="</title><i>$y$"))


@pytest.fixture(params=[Status.OPTIMAL, Status.FEASIBLE])
def unfinished(request, ieee123):
    """ieee123, as if the search had stopped around buses 60 to 66."""
    status, network = request.param, ieee123.network
    family = replace(
        ieee123.family,
        status=status,
        unfinished=network.indices(np.arange(60, 67)),
        bound=43 if status == Status.FEASIBLE else None,
    )
    return pmuplace.Placements(network, ieee123.study, family)


@pytest.fixture(scope="session")
def awkward_facts():
    """Markup in labels, substations and a state's name, all of which the headline repeats."""
    network = replace(
        pmuplace.Network.from_edges(pairwise("abcdefg")),
        labels=("<i>A\x1b", "<i>B x 10^2", "=C()", *"DEFG"),
        stated_substations=("<i>1", "<i>2", "@3", *"4567"),
    )
    states = [{"name": "<i>state", "network": network}]
    return pmuplace.solve(network, states=states, tie_break="none").where(include="b")
