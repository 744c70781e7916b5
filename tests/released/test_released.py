"""What a release promised: its public surface, and the files that it saved."""

import json
from pathlib import Path

import pytest
from command_line import run
from released.surface import surface

import pmuplace

HERE = Path(__file__).parent
FIGURES = {  # as the release that saved each file gave them
    (version, name): figures
    for version in (1, 2)
    for name, figures in json.loads((HERE / f"version_{version}_figures.json").read_text()).items()
}


def test_every_released_name_flag_key_and_column_stays():
    assert set((HERE / "surface.txt").read_text().splitlines()) - surface() == set()


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list) and old and isinstance(old[0], dict):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize(("version", "name"), FIGURES)
def test_a_released_file_opens_whole(version, name, tmp_path):
    best = pmuplace.load(path := HERE / f"version_{version}" / name)
    for key, figure in FIGURES[version, name].items():
        value = getattr(best, key)
        assert type(figure)(len(value) if key in ("primary", "undecided") else value) == figure
    assert pmuplace.check(best.network, best[0], **best.study.keywords()).passes
    best.save(tmp_path / name)
    old, new = (json.loads(own.read_text()) for own in (path, tmp_path / name))
    assert (old["version"], new["version"]) == (version, 3)
    if name == "misread_selectors.json":  # only the wording that means the same today is kept
        old["study"]["given"] = {"observe": ["kv>=230"]}
    assert all(holds(new[part], old[part]) for part in ("network", "study", "result"))
    assert pmuplace.load(tmp_path / name)[:5] == best[:5]
    assert len(best.bus_table().rows) == len(best.network.buses)


@pytest.mark.parametrize(
    "flags", [("--sites", "substations"), ("--zero-injection", "strict"), ("--observe", "kv>1")]
)
def test_what_version_1_did_not_save_is_never_guessed(flags):
    result = run("solve", HERE / "version_1" / "zero_injection.json", *flags)
    assert (result.exit_code, result.stdout) == (2, "")


@pytest.mark.parametrize(
    "flags", [["--phases"], ["--observe", "phases=3"], ["--forbid", "plant_mw>1"]]
)
def test_what_version_2_did_not_save_is_never_guessed(flags):
    result = run("solve", HERE / "version_2" / "feeder.json", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "saved" in result.stderr
