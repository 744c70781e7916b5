"""The right answers that a separate program computed."""

import json

import pytest
from sources import SHARED, matpower_case, needs_shared

import pmuplace

EXPECTED = SHARED / "expected" / "optima.jsonl"
LINES = (
    [json.loads(line) for line in EXPECTED.read_text().splitlines()] if SHARED.is_dir() else [{}]
)


@needs_shared
@pytest.mark.parametrize(
    "line", LINES, ids=lambda line: f"{line.get('network')}{line.get('study')}"
)
def test_expected_optima(line):
    package, _, name = line["network"].rpartition(":")
    network = pmuplace.read(matpower_case(name) if package else SHARED / name)
    best = pmuplace.solve(network, **line["study"])
    assert (best.status, best.pmus, best.sori) == ("complete", line["pmus"], line["sori"])
    assert best.count == int(line["count"])
    assert len(best.primary) == line["primary_buses"]
    assert len(best.uncertain) == line["uncertain_buses"]
    for key, found in {
        "primary": best.primary,
        "uncertain": best.uncertain,
        "zero_injection_buses": best.study.zero_injection,
    }.items():
        assert key not in line or set(found) == set(line[key])
    assert pmuplace.check(network, best.sample(1, seed=0)[0], **line["study"]).observable


def test_case9241pegase_with_zero_injection():
    best = pmuplace.solve(matpower_case("case9241pegase"), zero_injection="auto")
    assert (best.status, best.pmus, best.sori) == ("complete", 1672, 9568)
    for placement in best.sample(5, seed=0):
        assert pmuplace.check(best.network, placement, zero_injection="auto").observable


def test_ieee14_with_the_costs_of_the_gams_library():
    network = pmuplace.read(matpower_case("case14"))
    costs = dict(zip(network.buses, 1 + 0.1 * network.degree, strict=True))
    best = pmuplace.solve(network, costs=costs)
    assert (best.cost, list(best)) == (5, [("2", "8", "10", "13")])


CHANNELS = SHARED / "expected" / "channels.jsonl"


@needs_shared
@pytest.mark.parametrize(
    "line",
    list(map(json.loads, CHANNELS.read_text().splitlines())) if SHARED.is_dir() else [{}],
    ids=lambda line: f"{line.get('network')}{line.get('study')}",
)
def test_expected_channels(line):
    best = pmuplace.solve(line["network"], **line["study"])
    assert (best.status, best.pmus, best.sori) == ("complete", line["pmus"], line["sori"])
    assert best.count == int(line["count"])
    assert pmuplace.check(best.network, best.sample(1, seed=0)[0], **line["study"]).passes


PLANNING = SHARED / "expected" / "planning.jsonl"


@needs_shared
@pytest.mark.parametrize(
    "line",
    list(map(json.loads, PLANNING.read_text().splitlines())) if SHARED.is_dir() else [{}],
    ids=lambda line: f"{line.get('network')}{line.get('study')}"[:70],
)
def test_expected_planning(line):
    path, study = matpower_case(line["network"].removeprefix("matpower:")), line["study"]
    best = pmuplace.solve(path, **study)
    assert best.status == "complete"
    found = {
        "pmus": best.pmus,
        "sori": best.sori,
        "count": str(best.count),
        "primary": len(best.primary),
        "uncertain": len(best.uncertain),
    }
    assert line == line | {key: found[key] for key in found.keys() & line.keys()}
    assert pmuplace.check(best.network, best.sample(1, seed=0)[0], **study).passes
