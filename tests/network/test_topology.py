"""The topology rules, against networkx and against Kron's reduction."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.support import admittance, assert_same_matrix, pairs, reduced, refusal

import pmuplace
from pmuplace.network.order import natural_order
from pmuplace.network.public import build_network
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Device, Section

elements = st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14), st.booleans()), max_size=20)


@given(lines=elements, switches=elements)
def test_fusing_agrees_with_networkx(lines, switches):
    grid = GridBuilder()
    for bus in [*range(14, -1, -1), 98, 99]:
        grid.bus(bus)
    lines = [*lines, (98, 99, True)]
    for near, far, closed in lines:
        grid.line(near, far, (True, closed), Section())
    for switch in switches:
        grid.switch(*switch)
    network = build_network(grid.finish())

    fused = nx.Graph([(near, far) for near, far, closed in switches if closed])
    name = {bus: min(part) for part in nx.connected_components(fused) for bus in part}
    ends = [(name.get(near, near), name.get(far, far)) for near, far, closed in lines if closed]
    graph = nx.MultiGraph([(near, far) for near, far in ends if near != far])
    assert network.buses == tuple(map(str, sorted(graph)))
    assert nx.utils.edges_equal(nx.relabel_nodes(network.to_networkx(), int).edges(), graph.edges())
    assert network.islands == nx.number_connected_components(graph)
    assert all(
        network.buses[network.index(old)] == str(new) for old, new in name.items() if new in graph
    )


@pytest.mark.parametrize("closed", [(True, True, False), (False, True, True), (True, False, False)])
def test_a_star_with_windings_out_keeps_its_admittances(closed):
    legs = [
        Section(0.1j, 0.01, 0, 1.05 * np.exp(0.5j)),
        Section(0.02 + 0.2j, tap=0.9),
        Section(0.3j),
    ]
    matrix = np.zeros((4, 4), complex)
    matrix[3, 3] = -0.04j
    grid = GridBuilder()
    for bus, (leg, live) in enumerate(zip(legs, closed, strict=True)):
        grid.bus(bus)
        grid.line(bus, (bus + 1) % 3, True, Section(1j))
        matrix[np.ix_(*[[bus, (bus + 1) % 3]] * 2)] += np.array([[1, -1], [-1, 1]]) / 1j
        series, tap = 1 / leg.impedance, complex(leg.tap)
        if live:
            own = (series + leg.shunt_from) / abs(tap) ** 2
            matrix[np.ix_(*[[bus, 3]] * 2)] += [
                [own, -series / tap.conjugate()],
                [-series / tap, series],
            ]
    legs[0] = legs[0] if closed[0] else legs[0]._replace(shunt_from=0)
    grid.star(zip(range(3), closed, legs, strict=True), "T", -0.04j)
    network = build_network(grid.finish())
    assert network.stars == 0
    assert_same_matrix(admittance(network), reduced(matrix, [0, 1, 2]))


def test_a_bus_with_no_branch_is_left_out_by_name():
    grid = GridBuilder()
    for bus in "abcd":
        grid.bus(bus)
    grid.line("a", "b", True, Section())
    grid.device("d", Device.LOAD)
    assert build_network(grid.finish()).warnings == (
        "Left out bus c: nothing in service is attached.",
        "Left out bus d: there is load or generation, but no branch in service.",
    )


def test_a_grid_with_no_branch_left_says_why():
    grid = GridBuilder()
    grid.bus("a")
    grid.line("a", "b", True, Section())
    with pytest.raises(pmuplace.InputError, match="does not define bus b"):
        build_network(grid.finish())


def test_natural_order():
    names = ["2", "02a", "10", "9" * 5000, "a", "B1", "b2", "b10", "b10.2", "b10.10"]
    for order in (names, names[::-1]):
        assert [order[at] for at in natural_order(order)] == names


def test_edges_from_python():
    network = pmuplace.Network.from_edges([(10, 2.0), ("2", np.int64(1)), (1, 2)], buses=["z"])
    assert (network.buses, network.islands) == (("1", "2", "10", "z"), 2)
    assert network.adjacency.circuits.tolist() == [2, 2, 1, 1]
    assert pmuplace.read(network) is network
    for source in (
        [(1, 2), (2, 3)],
        [[1, 2], [2, 3]],
        np.array([[1, 2], [2, 3]]),
        {2: [1, 3], 1: [2]},
    ):
        assert pairs(pmuplace.read(source)) == ["1-2", "2-3"]
    assert pmuplace.Network.from_edges([], buses=[1]).buses == ("1",)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no edges"),
        ([(1, 2), (3,)], "edge 2 is not a pair"),
        ([(1, 2, 3)], "edge 1 is not a pair"),
        (["12"], "edge 1 is not a pair"),
        ([(1, 2), (2, None)], "edge 2 lacks a bus"),
        (7, "of type int"),
    ],
)
def test_bad_objects(source, message):
    assert message in refusal(source)
