"""Folders: finding the grids under one, and PyPSA's, as people edit them."""

import os

import pytest
from readers.samples import OPENDSS, TABLE
from readers.support import refusal

import pmuplace
from pmuplace.readers.sources import grid_sources, source_files

BUSES = "name,v_nom\na,10\nb,10\n"
LINES = "name,bus0,bus1,x\nl,a,b,1.5\n"


@pytest.mark.parametrize("name", ["master.txt", "master.run", "feeder.v2", "master"])
def test_includes_are_followed_whatever_the_master_is_called(write, name):
    part, master = write("model.inc", OPENDSS), write(name, "Redirect model.inc\n")
    assert source_files(master) == [master, part.resolve()]


def test_the_parts_of_a_model_in_text_files_are_not_grids(write, tmp_path):
    head, line, rest = OPENDSS.partition("New Line.l1")
    write("lines.txt", line + rest)
    master, table = write("master.txt", head + "Redirect lines.txt"), write("other.txt", TABLE)
    assert grid_sources(tmp_path) == [master, table]
    assert source_files(table) == [table]


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_links_are_followed_and_each_folder_is_listed_once(write, tmp_path):
    own, top = write("top/own/a.csv", TABLE), tmp_path / "top"
    write("elsewhere/b.csv", TABLE)
    links = {"alias": "own", "far": "../elsewhere", "up": "..", "own/back": "..", "gone.m": "none"}
    for link, target in (links | {"loop.dss": "loop.dss"}).items():
        (top / link).symlink_to(target)
    assert grid_sources(top) == [top / "far/b.csv", own]


def test_a_folder_that_cannot_be_opened_is_listed(write, tmp_path, monkeypatch):
    locked, scandir = write("locked/a.csv", TABLE).parent, os.scandir

    def guarded(path):  # permissions do not bind an administrator
        if str(path) == str(locked):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", guarded)
    assert grid_sources(tmp_path) == [locked]


@pytest.mark.parametrize(
    ("buses", "lines"),
    [
        (BUSES, LINES),
        ("Northern grid\n\n" + BUSES, "Lines\n" + LINES),
        (BUSES.replace("name,v_nom", "Name,V Nom"), LINES),
        (BUSES, LINES.replace(",", ";").replace(".", ",")),
    ],
)
def test_pypsa_tables_saved_by_a_spreadsheet(write, tmp_path, buses, lines):
    write("buses.csv", buses)
    write("lines.csv", lines)
    assert pmuplace.read(tmp_path).branches.impedance.tolist() == [1.5j]


def test_a_fault_in_a_pypsa_table_has_its_file_and_line(write, tmp_path):
    write("buses.csv", BUSES)
    lines = write("lines.csv", LINES + "m,a,b,many\n")
    assert f"{lines}, line 3: this row has 'many' for x" in pmuplace.read(tmp_path).warnings[0]
    buses = write("buses.csv", BUSES + "a,10\n")
    assert refusal(tmp_path) == f"{buses}, line 4: bus a is defined twice."
