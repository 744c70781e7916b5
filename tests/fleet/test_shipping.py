"""A worker that cannot see the user's files gives the rows of one that can."""

import os
from dataclasses import replace
from pathlib import Path

import pytest
from fleet.support import LINES, MASTER, Inline, chain, feeder, pypsa_folder, write
from sources import SHARED, needs_shared

import pmuplace
from pmuplace.fleet.job import Settings
from pmuplace.fleet.run import run_batch
from pmuplace.fleet.studies import named_studies
from pmuplace.study.typed import Typed


@pytest.fixture
def far_away(home, tmp_path):
    """An executor whose jobs run in another folder, with other files where the user's were."""
    write(tmp_path / "worker/ieee33", "1,2\n")
    write(tmp_path / "worker/2", "1\n")

    def blind(call):
        os.chdir(tmp_path / "worker")
        home.rename(tmp_path / "away")
        write(home / "common/lines.dss", "New Line.ab bus1=a bus2=b\n")
        try:
            return call()
        finally:
            home.rename(tmp_path / f"decoy{executor.submitted}")
            (tmp_path / "away").rename(home)
            os.chdir(home)

    executor = Inline(blind)
    return executor


def alike(rows):
    return [
        replace(row, seconds=None, saved=row.saved and Path(row.saved).read_bytes()) for row in rows
    ]


def test_models_of_many_files_and_their_errors(home, far_away):
    write("common/lines.dss", LINES)
    write("common/bad.dss", LINES + "Frobnicate\n")
    write("fleet/up/m.dss", MASTER.format(lines=r"..\..\Common\LINES.dss"))
    write("fleet/full/m.dss", MASTER.format(lines=home / "common/lines.dss"))
    write("fleet/link/m.dss", MASTER.format(lines="lines.txt"))
    Path("fleet/link/lines.txt").symlink_to(home / "common/lines.dss")
    write("fleet/torn/m.dss", MASTER.format(lines="../../common/bad.dss"))
    pypsa_folder("export")
    pypsa_folder("broken")
    write("broken/lines.csv", "name,bus0,bus1,x\nab,a,b,1\n" + "\0\1" * 50)
    write("torn.csv", "from,to\n1,2\n3,\n")
    write("also torn.csv", "from,to\n1,2\n3,\n")
    pmuplace.solve("ieee34").save("kept.json")
    sources = [f"fleet/{name}/m.dss" for name in ("up", "full", "link")]
    sources += ["export/", "kept.json", "ieee33"]
    sources += ["fleet/torn/m.dss", "broken", "torn.csv", home / "also torn.csv"]
    rows = pmuplace.batch(sources, "far", executor=far_away)
    assert [row.buses for row in rows] == [3, 3, 3, 3, 34, 33, None, None, None, None]
    assert [row.error.partition(": ")[0] for row in rows[6:]] == [
        "fleet/torn/../../common/bad.dss, line 3",
        "broken/lines.csv",
        "torn.csv, line 3",
        f"{home}/also torn.csv, line 3",
    ]
    assert far_away.submitted == len(sources) + 2  # the full path and the link were read here
    assert alike(rows) == alike(pmuplace.batch(sources, "near", jobs=1))


def test_studies_and_flags_with_files(home, far_away):
    feeder("a.csv", chain(3))
    write("lists/costs.csv", "bus,cost\n2,5\n")
    write("lists/wrong.txt", "1\n99\n")
    write("lists/there.txt", "1\n")
    files = [
        write("studies/near.toml", 'costs = "../lists/costs.csv"'),
        write("studies/full.toml", f"costs = '{home}/lists/costs.csv'"),
        write("studies/wrong.toml", 'forbid = "../lists/wrong.txt"'),
        write("studies/lost.toml", 'forbid = "lost.txt"'),
    ]

    def run(files, **typed):
        flags = {key: list(map(Typed, texts)) for key, texts in typed.items()}
        studies, settings = named_studies(files, flags), Settings(None, None, "auto", None, 99)
        return run_batch("a.csv", "out", studies, settings, far_away, None)

    near, full, wrong, lost = run(files)
    assert (near.pmus, near.cost, full.pmus, full.cost) == (2, 2, 2, 2)
    assert wrong.error.startswith("studies/../lists/wrong.txt, line 2: a has no bus '99'")
    assert lost.error.startswith("studies/lost.txt: no such file")
    (row,) = run([], costs=[f"{home}/lists/costs.csv"], installed=["lists/there.txt"], forbid=["3"])
    assert (row.pmus, row.cost) == (2, 5)
    assert run([], installed=["@lists/wrong.txt"])[0].error.startswith("lists/wrong.txt, line 2")
    assert run([], installed=["lost.txt"])[0].error.startswith("lost.txt: no such file")
    write("2", "1\n")
    assert run([], installed=["2"])[0].pmus == 1  # the bus, not the file of that name


@needs_shared
def test_public_models_travel_as_files(far_away):
    names = ["opendss/13Bus/IEEE13Nodeckt.dss", "pypsa/scigrid-de", "cgmes/MicroGrid_Assembled.zip"]
    paths = [SHARED / "grids" / name for name in names]
    rows = pmuplace.batch(paths, "out", executor=far_away)
    assert far_away.submitted == len(paths)
    for row, path in zip(rows, paths, strict=True):
        pmuplace.solve(path).save("direct.json")
        assert Path(row.saved).read_bytes() == Path("direct.json").read_bytes()
