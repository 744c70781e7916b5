"""What is studied stands in front of the rest of the grid; and lines show their phases."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from brute_force import network_of
from page_reader import select, table, view, written
from playwright.sync_api import expect

import pmuplace
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.layout.foreground import untangled
from pmuplace.output.report.marks import PHASE_WEIGHTS

pytestmark = pytest.mark.usefixtures("base_install")
SIDE = 30
PAINTED = """() => {
  const [marks, mark, looks] = [[], Symbols.prototype.mark, report.data.marks];
  Symbols.prototype.mark = (kind, x, y, radius) => marks.push([looks[kind].name, radius]);
  report.map.resize();
  Symbols.prototype.mark = mark;
  return marks;
}"""


@pytest.fixture(scope="module")
def lattice():
    """Substations of two buses each, TOWN 0 to TOWN 899, on a square lattice."""
    towns = np.arange(SIDE**2).reshape(SIDE, SIDE)
    across, up = zip(towns[:, :-1].flat, towns[:, 1:].flat), zip(towns[:-1].flat, towns[1:].flat)  # noqa: B905
    lines = [(2 * a, 2 * b) for a, b in (*across, *up)]
    network = network_of(2 * towns.size, [*lines, *((2 * j, 2 * j + 1) for j in towns.flat)])
    is_transformer = np.ptp(network.branches.ends, axis=1) == 1
    return replace(
        network,
        branches=network.branches._replace(transformer=is_transformer),
        labels=tuple(f"TOWN {j} {bus}" for j in towns.flat for bus in "01"),
        kv=np.tile([400.0, 110.0], towns.size),
        coordinates=np.repeat(np.column_stack(np.divmod(towns.ravel(), SIDE)) * 500.0, 2, axis=0),
    )


@pytest.fixture(scope="module")
def corner(lattice):
    asked = [2 * (SIDE * row + column) for row in range(5) for column in range(6)]
    return pmuplace.solve(lattice, sites="substations", observe=asked, candidates=asked)


def towns(sites):
    return {f"TOWN {int(site.split('/')[0]) // 2}" for site in sites}


def test_the_page_opens_on_the_study_and_names_its_sites(open_report, corner):
    page = open_report(corner)
    sites = towns(corner.primary + corner.uncertain)
    assert sites <= set(written(page))
    opening = view(page)
    page.click("#zoom-all")
    assert view(page)["scale"] < opening["scale"] / 4
    page.click("#zoom-fit")
    assert view(page) == opening
    select(page, "1798")
    expect(page.locator("#class")).to_contain_text("Off limits")
    rows = table(page)[:-1]
    assert {row["Substation"] for row in rows} == towns(corner[0])
    assert all(row["Circuits to"].count("TOWN") == int(row["Currents"]) - 1 for row in rows)


def test_the_figure_is_of_the_study_and_names_its_sites(corner):
    written = {text.get_text() for text in corner.figure().axes[0].texts}
    assert towns(corner.primary + corner.uncertain) <= written
    assert "TOWN 899" not in written


def test_few_sites_stay_large_and_named_in_a_crowd_of_forbidden_buses(open_report, lattice):
    asked = ["0", "58", "930", "1740", "1798"]
    others = [bus for bus in lattice.buses if bus not in asked]
    best = pmuplace.solve(lattice, observe=asked, forbid=others)
    page = open_report(best, size={"width": 390, "height": 800})
    marks = page.evaluate(PAINTED)
    assert Counter(name for name, _ in marks) == {"primary": 5}
    assert min(radius for _, radius in marks) > 4
    assert set(asked) <= set(written(page))
    drawn = {own.get_label(): own for own in best.figure(width=3.5).axes[0].collections}
    assert "forbidden" not in drawn
    assert drawn["primary"].get_sizes()[0] ** 0.5 > 4


def test_a_backbone_that_the_grid_squeezes_is_spread_out():
    ring = np.array([(j, (j + 1) % 12) for j in range(12)])
    backbone = 10 * np.exp(2j * np.pi * (np.arange(12) / 12) ** 3)
    points = np.concatenate([backbone, backbone + 0.3, backbone - 0.3])
    spurs = [(j % 12, j) for j in range(12, 36)]
    moved = untangled(points, np.concatenate([ring, spurs]), np.arange(36) < 12)
    lengths = np.abs(np.diff(moved[ring]))
    assert lengths.min() > 0.7 * lengths.max()
    assert np.abs(np.diff(moved[np.array(spurs)])).max() < 2 * lengths.max()


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    """Bus b is seen on phase A from d, and on B and C from e. Two circuits join a and b."""
    path = tmp_path_factory.mktemp("feeder") / "feeder.csv"
    path.write_text("from,to,phases\na,b,AB\na,b,C\nb,d,A\nb,e,BC\n")
    return pmuplace.solve(path, phases=True, observe=["b", "d", "e"], candidates=["d", "e"])


def test_a_line_is_as_heavy_as_its_phases(open_report, feeder):
    assert Drawing(feeder).diagram.phases.tolist() == [3, 1, 2]
    by_phases = open_report(feeder).evaluate("""() => {
      const { faint, full } = report.painter.lines;
      return [1, 2, 3].map((phases) => [...faint[0][phases], ...full[0][phases]]);
    }""")
    assert ["".join(feeder.network.names(ends)) for ends in by_phases] == ["bd", "be", "ab"]
    axes = pmuplace.solve(feeder.network).figure().axes[0]
    lines = [own for own in axes.collections if hasattr(own, "get_segments")][-3:]
    points = Drawing(pmuplace.solve(feeder.network)).points
    for drawn, ends, phases in zip(lines, ["bd", "be", "ab"], [1, 2, 3], strict=True):
        (start, end), (near, far) = drawn.get_segments()[0], feeder.network.indices(list(ends))
        assert np.angle(complex(*(end - start)) / (points[far] - points[near])) == pytest.approx(0)
        ratio = drawn.get_linewidth()[0] / lines[0].get_linewidth()[0]
        assert ratio == pytest.approx(PHASE_WEIGHTS[phases] / PHASE_WEIGHTS[1])
    assert {"1 phase", "2 phases", "3 phases"} <= {text.get_text() for text in axes.texts}


def test_a_selected_bus_says_which_site_observes_each_phase(open_report, feeder):
    page = open_report(feeder)
    select(page, "b")
    expect(page.locator("#how")).to_contain_text("2 PMUs (BOI 1)")
    expect(page.locator("#phases tr")).to_have_text(["Phase Ad", "Phase Be", "Phase Ce"])
    select(page, "e")
    expect(page.locator("#lost")).to_have_text("b (phases B and C), e")
    assert [row["Phases"] for row in table(page)[:-1]] == ["A", "BC"]
