from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from brute_force import network_of, studies
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import pmuplace
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.layout import Graph, lay_out
from pmuplace.output.report.layout.tree import tidy_tree


def points_of(network):
    return lay_out(Graph.of(network))


def gaps(points):
    return pdist(np.column_stack([points.real, points.imag]))


def side(a, b, point):
    return np.sign(((b - a).conjugate() * (point - a)).imag)


def crossings(points, edges):
    lines = points[edges].tolist()
    return sum(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for (a, b), (c, d) in combinations(lines, 2)
    )


@given(st.integers(2, 60), st.sampled_from([2, 5, 60]), st.randoms(use_true_random=True))
def test_a_tree_has_no_crossing_and_no_line_through_a_bus(size, reach, draw):
    edges = np.array([(draw.randrange(max(0, j - reach), j), j) for j in range(1, size)])
    points = tidy_tree(size, edges, draw.randrange(size))
    assert gaps(points).min() >= 1
    assert crossings(points, edges) == 0
    for a, b in points[edges]:
        along = (points - a) / (b - a)
        assert not ((abs(along.imag) < 1e-9) & (abs(along.real - 0.5) < 0.499)).any()


@pytest.mark.parametrize("parent", [lambda j: j - 1, lambda j: 0], ids=["path", "star"])
def test_a_very_deep_or_very_wide_tree_is_laid_out(parent):
    size = 20_000
    points = points_of(network_of(size, [(parent(j), j) for j in range(1, size)]))
    assert len(np.unique(points)) == size


@pytest.mark.parametrize("graphviz", [True, False])
def test_a_meshed_grid_is_untangled_and_the_same_each_time(graphviz, request, caplog):
    if not graphviz:
        request.getfixturevalue("base_install")
    network = pmuplace.read("ieee57")
    points = points_of(network)
    assert np.array_equal(points, points_of(network))
    assert gaps(points).min() > 0.4
    assert crossings(points, Graph.of(network).pairs) < (12 if graphviz else 30)
    assert not caplog.records


def test_a_broken_graphviz_costs_only_the_better_layout(tmp_path, monkeypatch, caplog):
    (tmp_path / "pygraphviz.py").write_text("raise ImportError('no libcgraph')")
    monkeypatch.syspath_prepend(tmp_path)
    assert gaps(points_of(network_of(3, [(0, 1), (1, 2), (0, 2)]))).min() > 0.5
    assert "no libcgraph" in caplog.text


def test_islands_do_not_overlap(base_install):
    parts = [nx.cycle_graph(9), nx.path_graph(12), nx.star_graph(7), *[nx.empty_graph(1)] * 3]
    graph = nx.disjoint_union_all(parts)
    points = points_of(network_of(len(graph), graph.edges))
    for a, b in combinations([points[list(part)] for part in nx.connected_components(graph)], 2):
        assert any(
            axis(low).max() + 1 < axis(high).min()
            for axis in (np.real, np.imag)
            for low, high in [(a, b), (b, a)]
        )


def placed(coordinates, edges):
    network = network_of(len(coordinates), edges)
    return points_of(replace(network, coordinates=np.array(coordinates, float)))


def test_coordinates_are_kept_and_buses_without_go_between_and_beside():
    none = (np.nan, np.nan)
    spots = [(500, 100), (600, 100), none, (800, 100), (800, 300), none, none]
    points = placed(spots, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    points = (points - points[0]) / (points[1] - points[0]).real
    assert points[[0, 1, 3, 4]] == pytest.approx([0, 1, 3, 3 + 2j])
    assert points[2] == pytest.approx(2, abs=0.2)
    assert abs(points[5] - points[4]) < 2
    assert gaps(points).min() > 0.5


def test_degrees_of_longitude_are_narrowed_and_an_unlocated_bus_is_not_at_sea():
    points = placed([(10.1, 60.1), (10.3, 60.1), (10.1, 60.2), (0, 0)], [(0, 1), (0, 2), (2, 3)])
    assert abs(points[1] - points[0]) == pytest.approx(abs(points[2] - points[0]), rel=0.02)
    assert gaps(points).max() < 3


@given(studies(), st.data())
def test_every_node_gets_a_point_of_its_own(base_install, case, data):
    network = case[0]
    spot = st.sampled_from([(np.nan, np.nan), (0, 0), (1, 0), (300, 7), (2.5, 1)])
    size = len(network.buses)
    spots = data.draw(st.lists(spot, min_size=size, max_size=size))
    points = points_of(replace(network, coordinates=np.array(spots, float)))
    assert np.isfinite(points).all()
    assert len(np.unique(points.round(3))) == network.nodes


def test_an_outline_joins_all_buses_of_its_subnetwork(base_install):
    best = pmuplace.solve("ieee118")
    for subnetwork, outline in zip(best.subnetworks, Drawing(best).outlines, strict=True):
        graph = nx.Graph(outline)
        assert nx.is_connected(graph)
        assert set(subnetwork.buses) <= set(best.network.names(list(graph)))


def test_the_buses_of_a_substation_are_drawn_together(base_install):
    drawing = Drawing(pmuplace.solve("ieee118", sites="substations"))
    lengths = np.abs(np.diff(drawing.points[drawing.diagram.pairs]))
    strokes = [pair for pairs in drawing.enclosures.values() for pair in pairs]
    assert len(strokes) == 118 - len(drawing.sites)
    assert np.abs(np.diff(drawing.points[np.array(strokes)])).max() < np.median(lengths)


def test_many_voltages_share_a_few_levels_in_their_order(base_install):
    kv = np.array([0.4, 13.2, 13.8, 14, 110, 115, 220, 230, 400, 500, np.nan])
    network = replace(network_of(11, [(j, j + 1) for j in range(10)]), kv=kv)
    levels, of_bus = Drawing(pmuplace.solve(network)).diagram.levels
    names = ["kV not stated", "0.4 to 14 kV", "110 to 115 kV", "220 to 230 kV", "400 to 500 kV"]
    assert [level.name for level in levels] == names
    assert of_bus.tolist() == [1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 0]
