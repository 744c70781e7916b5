import os
import subprocess
import sys

import numpy as np
import opendssdirect
import pytest
from readers.samples import OPENDSS
from readers.support import admittance, pairs, refusal, zero_injection

import pmuplace
from pmuplace.readers.sources import grid_sources, source_files

RADIAL = ["a-b", "a-head", "b-d", "d-e"]


@pytest.fixture
def read(write):
    return lambda more="": pmuplace.read(write("master.dss", OPENDSS + more))


def test_switches_fuse_and_disabled_lines_do_not_connect(read):
    network = read()
    assert (pairs(network), network.aliases) == (RADIAL, {"c": "b"})
    assert zero_injection(network) == ["a", "b", "d"]
    assert network.index("HEAD") == network.index("head")
    assert network.unbalanced and network.names(network.generator) == ("head",)


def test_positive_sequence_per_unit(read):
    network, ohms = read(), 12.47**2 / 100
    by_name = dict(zip(network.branches.names, network.branches.impedance, strict=True))
    assert by_name["line.l1"] == pytest.approx((0.2 + 0.6j) / ohms)
    assert by_name["transformer.t"] == pytest.approx((0.01 + 0.05j) * 200)
    assert network.shunt[network.index("a")] == pytest.approx(0.006j)


def test_voltages_match_the_engine_on_a_balanced_feeder(write, read):

    more = "Edit Transformer.t conns=[delta wye] taps=[1.025 1] ppm=0\nLine.sw.r1=1e-3 x1=0\n"
    network, engine = read(more), opendssdirect.NewContext()
    for line in (OPENDSS + more + "set voltagebases=[12.47 0.48]\ncalcv\nsolve").split("\n"):
        engine.Text.Command(line)
    voltages = []
    for bus in network.buses:
        engine.Circuit.SetActiveBus(bus)
        voltages.append(complex(*engine.Bus.PuVoltage()[:2]))
    currents = admittance(network) @ voltages
    assert abs(currents[~network.injection]).max() < 1e-3 * abs(currents[network.index("e")])


@pytest.mark.parametrize(
    "command",
    [
        "Open Line.l2 term=2",
        "open line.l2 1",
        "Disable Line.l2",
        "Line.l2.enabled=false",
        "Edit Line.l2 en=no",
        "Select Line.l2\n~ enabled=n",
        "BatchEdit Line.l2 enabled=no",
        "var @which=Line.l2\nOpen @which 1",
        "New SwtControl.c SwitchedObj=Line.l2 SwitchedTerm=1 Action=open",
        "New Fuse.f Line.l2 1 state=[open open open]",
    ],
)
def test_ways_to_open_a_line(read, command):
    assert pairs(read(command)) == ["a-head", "b-d", "d-e"]


@pytest.mark.parametrize(
    "command", ["Open Line.l2 1 2", "Open Line.l2 1\nClose Line.l2 1", "/* a\nDisable Line.l2\n*/"]
)
def test_ways_that_leave_it_connected(read, command):
    assert pairs(read(command)) == RADIAL


def test_disabled_devices_are_no_injection(read):
    more = "New Generator.g bus1=a enabled=no\nNew PVSystem.p bus1=d irradiance=1 effcurve=absent"
    assert zero_injection(read(more)) == ["a", "b"]


def test_a_bank_is_one_circuit_and_parallel_lines_are_two(read):
    units = (
        f"New Transformer.r{phase} phases=1 buses=[e.{phase} f.{phase}] kvs=[0.277 0.277]\n"
        for phase in "123"
    )
    network = read("".join(units) + "New Line.again like=l1 bus1=Head bus2=a")
    ends = [sorted(network.names(pair)) for pair in network.branches.ends]
    assert (ends.count(["e", "f"]), ends.count(["a", "head"])) == (1, 2)


def test_three_windings(read):
    three = "New Transformer.w windings=3 kvs=[12.47 4 1] buses=[a x y]"
    centre_tapped = (
        "New Transformer.w phases=1 windings=3 kvs=[7.2 .12 .12] buses=[a.1 x.1.0 x.0.2]"
    )
    assert (pairs(read(three)), read(three).stars) == (RADIAL, 1)
    assert "a-x" in pairs(read(centre_tapped))
    assert "a-x" in pairs(read(three + "\nOpen Transformer.w 3"))


def test_a_model_written_on_windows(write):
    head, _, rest = OPENDSS.partition("New Line.l1")
    write("Data/Lines é.DSS", ("New Line.l1" + rest).replace("\n", "\r\n"), "cp1252")
    write("Data/empty.dss", "")
    write("xy.CSV", "HEAD, 1, 2\na 3 4\nunknown 5 6\n")
    lines = 'Redirect "data\\lines É.dss"\nRedirect C:\\me\\DATA\\Empty\nBuscoords XY.csv\n'
    master = write("master.dss", head + lines + "Buscoords gone.csv\n")
    network = pmuplace.read(master)
    assert pairs(network) == RADIAL
    assert network.coordinates[network.index("a")].tolist() == [3, 4]
    assert np.isnan(network.coordinates[network.index("e")]).all()
    assert "gone.csv" in network.warnings[0]
    assert {path.name for path in source_files(master)} == {
        *("master.dss", "Lines é.DSS", "empty.dss", "xy.CSV")
    }
    assert grid_sources(master.parent) == [master]


def test_scripts_that_switch_a_model_are_grids_and_those_that_run_it_are_not(write):
    master = write("master.dss", OPENDSS)
    write("run.dss", "Compile master.dss\nSolve\nShow voltages")
    winter = write("winter.dss", "Compile master.dss\nOpen Line.l2 1")
    assert grid_sources(master.parent) == [master, winter]


ACTIONS = """
New Loadshape.s npts=2 interval=1 mult=[1 2] action=dblsave
New Monitor.m Line.l1 action=save
New EnergyMeter.e Line.l1 action=zonedump
New Generator.g bus1=a debugtrace=yes usermodel=absent.so
New Storage.s bus1=a debug=y dynadll=absent.so
New RegControl.r transformer=t debugtrace=yes
Set recorder=yes log=yes querylog=yes tracecontrol=yes demandinterval=yes editor=absent
Solve
Show voltages
sh currents
Export voltages out.csv
Save circuit dir=saved
Dump
Plot profile
DOScmd touch made
Fileedit master.dss
AlignFile master.dss
cd sub
Set datapath=new_folder
"""


def test_reading_changes_neither_the_folder_nor_the_process(write, tmp_path):
    master = write("model/master.dss", OPENDSS + ACTIONS)
    write("model/sub/keep", "")
    before = sorted(tmp_path.rglob("*"))
    code = (
        "import os, sys, pmuplace\n"
        "for folder in sys.argv[2:]:\n"
        "    os.chdir(folder)\n"
        "    environment = dict(os.environ)\n"
        "    print(pmuplace.read(sys.argv[1]).bus_pairs, os.getcwd(), environment == os.environ)"
    )
    folders = [str(tmp_path), str(master.parent / "sub")]
    run = subprocess.run(
        [sys.executable, "-c", code, master, *folders],
        capture_output=True,
        text=True,
        env=os.environ | {"HOME": str(tmp_path)},
    )
    assert (run.stdout, run.stderr) == ("".join(f"4 {folder} True\n" for folder in folders), "")
    assert sorted(tmp_path.rglob("*")) == before


def test_one_model_leaves_nothing_for_the_next(read, write):
    before = admittance(read())
    pmuplace.read(write("other.dss", OPENDSS.replace("Clear", "Set DefaultBaseFrequency=50")))
    refusal(write("other.dss", OPENDSS + "New Line.x a z linecode=gone"))
    assert (admittance(read()) == before).all()


def test_include_limits(write):
    write("b.dss", "Redirect A.dss")
    assert "cycle: a.dss -> b.dss -> a.dss" in refusal(write("a.dss", "Redirect b.dss"))
    for depth in range(60):
        write(f"deep{depth}.dss", f"Redirect deep{depth + 1}.dss")
        write(f"wide{depth}.dss", f"Redirect wide{depth + 1}.dss\n" * 2 * (depth < 40))
    assert "50 deep" in refusal(write("a.dss", "Redirect deep0.dss"))
    assert "1,000 times" in refusal(write("a.dss", "Redirect wide0.dss"))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("Redirect gone.dss", "'gone.dss' is not there"),
        ("New Line.x a b linecode=gone", "gone"),
        ("Nwe Line.x a b", "'Nwe' is not an OpenDSS command"),
        ("New Lien.x a b", "'lien' is not a class"),
        ("Open Line.gone 1", "line.gone is not defined"),
        ("New Line.x a b phases=99999", "from 1 to 100"),
        ("Open Line.l3 *3", "'*3' is not a number"),
        ("New Line.x a.-1 b", "negative node"),
        ("New Transformer.x phases=4", "more than 3 phases"),
        ("Remove Line.l3", "Remove is not applied"),
    ],
)
def test_faults_are_named_with_their_line(write, more, message):
    found = refusal(write("master.dss", OPENDSS + more))
    assert "master.dss, line 13" in found and message in found


def test_without_the_extra_the_message_says_how_to_get_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    assert '".[opendss]"' in refusal(write("master.dss", OPENDSS))


@pytest.mark.parametrize(
    ("file", "name"), [("Master", "small"), ("Run_Main", "small"), ("North_Master", "North_Master")]
)
def test_a_file_name_that_says_nothing_gives_way_to_the_circuit(write, file, name):
    assert pmuplace.read(write(f"{file}.dss", OPENDSS)).name == name


def test_a_source_between_two_buses_is_an_injection_at_both(read):
    network = read("New Vsource.boost bus1=a bus2=d basekv=0.1")
    assert (pairs(network), zero_injection(network)) == (RADIAL, ["b"])
