"""What a release promised: its public surface, and the files that it saved."""

import json
from pathlib import Path

import pytest
from command_line import run
from released.surface import surface

import pmuplace

HERE = Path(__file__).parent
FIGURES = json.loads((HERE / "version_1_figures.json").read_text())  # as version 0.1.0 gave them


def test_every_released_name_flag_key_and_column_stays():
    assert set((HERE / "surface.txt").read_text().splitlines()) - surface() == set()


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize("name", FIGURES)
def test_a_file_of_version_1_opens_whole(name, tmp_path):
    best = pmuplace.load(HERE / "version_1" / name)
    for key, figure in FIGURES[name].items():
        value = getattr(best, key)
        assert type(figure)(len(value) if key in ("primary", "undecided") else value) == figure
    assert pmuplace.check(best.network, best[0], **best.study.keywords()).passes
    best.save(tmp_path / name)
    old, new = (
        json.loads((folder / name).read_text()) for folder in (HERE / "version_1", tmp_path)
    )
    assert (old["version"], new["version"]) == (1, 3)
    assert all(holds(new[part], old[part]) for part in ("network", "study", "result"))
    assert pmuplace.load(tmp_path / name)[:5] == best[:5]
    assert len(best.bus_table().rows) == len(best.network.buses)


@pytest.mark.parametrize(
    "flags", [("--sites", "substations"), ("--zero-injection", "strict"), ("--observe", "kv>1")]
)
def test_what_version_1_did_not_save_is_never_guessed(flags):
    result = run("solve", HERE / "version_1" / "zero_injection.json", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
