"""What the reader tests share."""

import io

import numpy as np
import openpyxl
import pytest

import pmuplace
from pmuplace.readers.phases import phase_text


def pairs(network):
    """The connected pairs of buses, as sorted text such as `1-2`."""
    size = len(network.buses)
    ends = {tuple(sorted(pair)) for pair in network.branches.ends.tolist() if max(pair) < size}
    return [f"{network.buses[near]}-{network.buses[far]}" for near, far in sorted(ends)]


def zero_injection(network):
    return list(network.names(~network.injection))


def bus_phases(network):
    return dict(zip(network.buses, map(phase_text, network.phases), strict=True))


def branch_phases(network):
    """Each branch's phases, such as `AC`, or `A>s1s2` where its two ends differ."""
    return [">".join(map(phase_text, dict.fromkeys(ends))) for ends in network.branches.phases]


def admittance(network, buses=None):
    """The dense bus admittance matrix, with star points eliminated, in the order of `buses`."""
    matrix = np.diag(network.shunt)
    for ends, ports in zip(network.branches.ends, network.branches.two_ports(), strict=True):
        matrix[np.ix_(ends, ends)] += ports
    return reduced(matrix, [network.index(bus) for bus in buses or network.buses])


def reduced(matrix, keep):
    """Kron's reduction of a matrix to the nodes `keep`."""
    rest = np.setdiff1d(np.arange(len(matrix)), keep)
    through = np.linalg.solve(matrix[np.ix_(rest, rest)], matrix[np.ix_(rest, keep)])
    return matrix[np.ix_(keep, keep)] - matrix[np.ix_(keep, rest)] @ through


def assert_same_matrix(ours, theirs, tolerance=1e-9):
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=1e-9)


def refusal(source, **options):
    """The message with which `source` is refused."""
    with pytest.raises(pmuplace.InputError) as caught:
        pmuplace.read(source, **options)
    return str(caught.value)


def workbook(**sheets):
    """The bytes of an .xlsx file with these rows in its sheets."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()
