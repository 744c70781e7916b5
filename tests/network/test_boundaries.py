"""The one rule for boundary points, against Kron's reduction."""

import numpy as np
import pytest
from readers.support import admittance, assert_same_matrix, pairs, reduced, zero_injection

from pmuplace.network.public import build_network
from pmuplace.network.switching import switched
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Device, Node, Section


@pytest.fixture
def grid():
    """Three islands a-A, b-B and c-C, with no injection, and the boundary points X and Y."""
    grid = GridBuilder()
    for bus in "abc":
        grid.bus(bus)
        grid.bus(bus.upper())
        grid.line(bus, bus.upper(), True, Section(1j))
    for point in "XY":
        grid.bus(point, kind=Node.BOUNDARY)
    return grid


def outcome(grid, **changes):
    """The pairs across the boundary, and the buses that inject."""
    network = build_network(switched(grid.finish(), changes.get("open"), changes.get("close")))
    assert set(network.buses) <= set("aAbBcC")
    across = [pair for pair in pairs(network) if pair[0].lower() != pair[2].lower()]
    return across, "".join(network.names(network.injection))


def lines(grid, *ends, closed=True):
    for near, far in ends:
        grid.line(near, far, closed, Section(1j), near + far)


def test_one_line_is_an_injection_at_its_own_bus(grid):
    lines(grid, "aX", "Yb")
    assert outcome(grid) == ([], "ab")


def test_two_lines_are_one_circuit_whatever_the_point_holds(grid):
    lines(grid, "aX", "Xb")
    grid.device("X", Device.LOAD)
    assert outcome(grid) == (["a-b"], "")


@pytest.mark.parametrize("ends", [("aX", "Xb"), ("Xa", "Xb"), ("aX", "bX"), ("Xa", "bX")])
def test_the_circuit_has_the_admittances_of_its_halves(grid, ends):
    halves = Section(0.1 + 1j, 0.02j, 0.03j, 1.1 * np.exp(0.2j)), Section(0.2 + 2j, 0.04j, 0, 0.9)
    matrix = np.diag([-1j, -1j, 0])
    for (near, far), half in zip(ends, halves, strict=True):
        grid.line(near, far, True, half)
        series, tap, at = 1 / half.impedance, half.tap, ["abX".index(near), "abX".index(far)]
        matrix[np.ix_(at, at)] += [
            [(series + half.shunt_from) / abs(tap) ** 2, -series / np.conj(tap)],
            [-series / tap, series + half.shunt_to],
        ]
    network = build_network(grid.finish())
    at = [network.index(bus) for bus in "ab"]
    assert_same_matrix(admittance(network)[np.ix_(at, at)], reduced(matrix, [0, 1]))


def test_three_lines_meet_at_a_star_point(grid):
    lines(grid, "aX", "bX", "Xc")
    assert outcome(grid) == ([], "")
    assert build_network(grid.finish()).islands == 1


@pytest.mark.parametrize("second", ["aX", "AX"])
def test_parallel_lines_from_one_bus_are_an_injection(grid, second):
    lines(grid, "aX", second, "ab")
    grid.switch("a", "A", True)
    assert outcome(grid)[1] == "A"


@pytest.mark.parametrize("behind_breaker", [False, True])
@pytest.mark.parametrize("exchange", [False, True])
def test_with_one_half_open_only_a_stated_exchange_injects(grid, exchange, behind_breaker):
    grid.bus("bay", kind=Node.JUNCTION)
    grid.switch("b", "bay", not behind_breaker)
    grid.line("bay", "X", behind_breaker, Section(1j))
    lines(grid, "aX")
    grid.device("X", Device.LOAD, exchange)
    assert outcome(grid) == ([], "a" * exchange)


def test_a_spare_line_from_the_same_substation_is_not_the_other_half(grid):
    lines(grid, "aX")
    lines(grid, "AX", closed=False)
    for bus in "aA":
        grid.describe(bus, substation="North")
    assert outcome(grid) == ([], "a")


def test_an_open_line_is_an_injection_that_is_switched_off(grid):
    lines(grid, "aX", closed=False)
    network = build_network(grid.finish())
    assert "a" in zero_injection(network) and network.names(network.switched_off) == ("a",)
    assert outcome(grid, close="aX") == ([], "a")


def test_a_point_under_two_names(grid):
    lines(grid, "aX", "Yb")
    grid.tie("X", "Y")
    assert outcome(grid) == (["a-b"], "")
    assert outcome(grid, open=[("a", "b")]) == ([], "")


def test_a_line_between_two_points_leaves_both_sides_injections(grid):
    lines(grid, "aX", "XY", "Yb")
    assert outcome(grid) == ([], "ab")


def test_a_switch_at_a_point(grid):
    grid.switch("X", "a", True)
    assert outcome(grid) == ([], "a")
    grid = GridBuilder()
    for bus, kind in zip("abX", (Node.BUS, Node.BUS, Node.BOUNDARY), strict=True):
        grid.bus(bus, kind=kind)
    grid.switch("X", "a", True)
    lines(grid, "Xb")
    assert outcome(grid) == (["a-b"], "")


def test_a_winding_at_a_point_keeps_its_transformer_from_being_a_branch(grid):
    grid.star([(node, True, Section(1j)) for node in "abX"], "T")
    network = build_network(grid.finish())
    assert "a-b" not in pairs(network) and network.names(network.injection) == ("X",)
