import dataclasses
import gzip
import hashlib
import json
import random
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from choosing.oracles import random_result, solved_case, unfinished
from command_line import run

import pmuplace
from pmuplace import InputError
from pmuplace.covering.family import Status
from pmuplace.output.summary import summary_json
from pmuplace.results.saved import dumps, is_saved

FIXTURE = Path(__file__).with_name("version_1.json")


def assert_same(first, second):
    for field in filter(lambda field: field.init, dataclasses.fields(first.network)):
        np.testing.assert_equal(*(getattr(best.network, field.name) for best in (first, second)))
    assert first.study == second.study
    assert summary_json(first) == summary_json(second)
    assert first[:20] == second[:20]
    assert dumps(first) == dumps(second)


def reloaded(best, tmp_path):
    best.save(tmp_path / "saved.json")
    return pmuplace.load(tmp_path / "saved.json")


@pytest.mark.parametrize("seed", range(25))
def test_random_results_come_back(seed, tmp_path):
    best = random_result(seed, (5, 25), 10**9)
    assert_same(best, reloaded(best, tmp_path))


def test_every_field_of_a_network_comes_back(tmp_path):
    network = random_result(3, (12, 12), 10**9).network
    branches, lines = network.branches, len(network.branches.ends)
    odd = [complex("nan+nanj"), complex("inf-infj"), 1e-320 + 1e300j]
    fields = {
        "name": 'a "grid"\n',
        "buses": ("=1+1", "auto", "S\u00fcd", "\udcff", *network.buses[4:]),
        "branches": branches._replace(
            impedance=np.array([*odd, *branches.impedance[3:]]),
            names=tuple(map(str, range(lines))),
            phases=np.arange(2 * lines).reshape(-1, 2) % 31 + 1,
        ),
        "stars": network.stars,
        "injection": np.arange(12) % 2 == 0,
        "generator": np.zeros(12, bool),
        "shunt": network.shunt,
        "coordinates": np.append(np.arange(22) / 3, [np.nan] * 2).reshape(2, 12).T,
        "aliases": {"old": "5"},
        "old_labels": {"old": "Old Town"},
        "labels": ("Riversde V2", *[""] * 11),
        "kv": np.append(np.full(11, 13.8), np.nan),
        "plant_mw": np.arange(12) / 3,
        "unrated": np.arange(12) == 2,
        "not_saved": ("phases",),
        "areas": ("1",) * 12,
        "zones": ("north", "") * 6,
        "stated_substations": ("A", "B", "") * 4,
        "switched_off": np.arange(12) == 1,
        "per_unit": False,
        "unbalanced": True,
        "warnings": ("Left out bus 99.",),
        "format": "opendss",
        "fused_switches": np.int64(2),
        "left_out": {"buses": np.int64(1)},
    }
    assert set(fields) == {field.name for field in dataclasses.fields(network) if field.init}
    costs = {"old": Decimal("0.10"), "6": "1e-30"}
    best = pmuplace.solve(replace(network, **fields), zero_injection=["auto"], costs=costs)
    assert_same(best, reloaded(best, tmp_path))


@pytest.mark.parametrize("status", [Status.OPTIMAL, Status.FEASIBLE])
def test_a_result_that_is_not_complete_stays_so(status, tmp_path):
    best = unfinished(solved_case("case118"), status)
    again = reloaded(best, tmp_path)
    assert_same(best, again)
    assert (again.status, again.count, len(again.undecided)) == (status, None, 1)


def test_a_search_without_time_comes_back(tmp_path):
    lattice = [(i, j) for i in range(900) for j in (i + 1, i + 30) if j < 900]
    best = pmuplace.solve(lattice, time_limit=0)
    assert best.status == "feasible"
    assert_same(best, reloaded(best, tmp_path))


def test_a_count_of_thousands_of_digits_and_an_empty_filter_come_back(tmp_path):
    best = pmuplace.solve([(j, j + 1) for j in range(0, 30_000, 2)])
    assert reloaded(best, tmp_path).count == 2**15_000
    assert reloaded(pmuplace.solve("ieee33").where(include=[1]), tmp_path).count == 0


def test_version_1_stays_readable():
    best = pmuplace.load(FIXTURE)
    fresh = pmuplace.solve("ieee33", installed=[2], forbid=[3], costs={30: "1.50"})
    assert json.loads(FIXTURE.read_text())["version"] == 1
    assert (best.study, best.status, set(best)) == (fresh.study, "complete", set(fresh))
    assert np.allclose(best.network.branches.impedance, fresh.network.branches.impedance)


@pytest.mark.parametrize(
    "stored",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: json.dumps(json.loads(text), indent=2, sort_keys=True).encode(),
        lambda text: json.dumps(json.loads(text), indent=1).replace("\n", "\r\n").encode(),
    ],
)
def test_a_file_that_was_only_reformatted_opens(stored, tmp_path):
    (path := tmp_path / "result").write_bytes(stored(FIXTURE.read_text()))
    assert is_saved(path)
    assert_same(pmuplace.load(path), pmuplace.load(FIXTURE))


def test_no_damage_goes_unnoticed(tmp_path):
    content, draw, path = FIXTURE.read_bytes(), random.Random(0), tmp_path / "damaged.json"
    whole = dumps(pmuplace.load(FIXTURE))
    refused = 0
    for _ in range(300):
        at, byte = draw.randrange(len(content) - 1), bytes([draw.choice(b'0179,"[}e-\0\xff')])
        path.write_bytes(content[:at] + draw.choice([b"", byte + content[at + 1 :]]))
        try:
            assert dumps(pmuplace.load(path)) == whole
        except InputError as error:
            refused += error.file == str(path)
    assert refused > 250


def edited(tmp_path, *keys, value):
    """The fixture with one value changed, and its checksum made again as the docs describe."""
    content = inner = json.loads(FIXTURE.read_text())
    for key in keys[:-1]:
        inner = inner[key]
    inner[keys[-1]] = value
    body = {key: content[key] for key in ("network", "study", "result")}
    canonical = json.dumps(body, sort_keys=True, separators=(",", ":"))
    content["sha256"] = hashlib.sha256(canonical.encode()).hexdigest()
    (path := tmp_path / "edited.json").write_text(json.dumps(content))
    return path


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["version"], 4, "newer pmuplace"),
        (["version"], True, "no valid version"),
        (["format"], "other", "not a result saved by pmuplace"),
        (["network"], {}, "lacks 'branches'"),
        (["network", "buses", 1], "1", "not distinct"),
        (["network", "stars"], 10**12, "star points"),
        (["network", "name"], None, "its name"),
        (["network", "branches", "ends", 0], 33, "a bus that it does not have"),
        (["network", "branches", "names"], ["one"], "differ in number"),
        (["network", "branches", "tap"], [1, 0], "damaged"),
        (["study", "pmu_loss"], 1, "fail its study"),
        (["study", "forbid"], ["8"], "fail its study"),
        (["study", "installed"], ["99"], "no bus '99'"),
        (["result", "status"], "done", "damaged"),
        (["result", "unfinished"], [1], "marked complete"),
        (["result", "count"], "99", "do not give its count"),
        (["result", "choices"], [[2, 0, 0]], "refers to a later one"),
        (["result", "choices"], [[1, 4, 0, 2, 0, 0]], "malformed"),
        (["result", "choices"], [[]], "damaged"),
    ],
)
def test_a_file_that_makes_no_sense_is_refused(keys, value, message, tmp_path):
    with pytest.raises(InputError, match=message):
        pmuplace.load(edited(tmp_path, *keys, value=value))


def test_the_documented_checksum_is_the_one_in_use(tmp_path):
    assert pmuplace.load(edited(tmp_path, "network", "name", value="new")).network.name == "new"


def test_other_files_are_not_saved_results(tmp_path):
    (path := tmp_path / "grid.json").write_text('{"data": {"format": "pmuplace"}}')
    assert not any(map(is_saved, [path, tmp_path, tmp_path / "absent"]))
    with pytest.raises(InputError, match="no such file"):
        pmuplace.load(tmp_path / "absent")


@pytest.mark.parametrize(
    "command", ["solve", "list", "choose --by variance", "rollout --stages 3", "rollout --budget 2"]
)
def test_commands_open_it_without_solving(command, monkeypatch, tmp_path):
    fresh = run(*command.split(), "ieee33", "--forbid", 5)
    run("solve", "ieee33", "--forbid", 5, "--save", tmp_path / "saved.json")
    monkeypatch.setattr("pmuplace.cli.options.search.solve_study", None)
    result = run(*command.split(), tmp_path / "saved.json")
    assert (result.exit_code, result.stdout) == (0, fresh.stdout)


def test_the_command_names_a_damaged_file(tmp_path):
    (path := tmp_path / "cut.json").write_bytes(FIXTURE.read_bytes()[:500])
    result = run("list", path)
    assert result.exit_code == 2
    assert "cut.json, line 1: this saved result is damaged or cut short" in result.stderr
