"""An auxiliary file's objects: the keys that name them, and the scripts that change them."""

import pytest
from readers.support import pairs, refusal, zero_injection

import pmuplace

RING = """Substation (Number, Name)
{
7 "West"
}
Bus (Number, Name, NomkV, AllLabels)
{
1 "A" 138 "first"
2 "B_1" 138 "second, other"
3 "C" 138 ""
4 "C" 69 ""
}
Branch (BusNumFrom, BusNumTo, Circuit, Status, X, AllLabels)
{
1 2 "1" "Closed" 0.1 "L12,Old line"
2 3 "1" "Closed" 0.1 ""
3 4 "1" "Closed" 0.1 ""
4 1 "1" "Closed" 0.1 ""
}
Gen (BusNum, ID, Status, MWMax, AllLabels)
{
1 "1" "Closed" 50 "G1"
}
Load (BusNum, ID, Status, AllLabels)
{
3 "1 " "Closed" "LD3"
}
"""
WHOLE = ["1-2", "1-4", "2-3", "3-4"]


def section(header, *rows):
    return "\n".join([header, "{", *rows, "}", ""])


def script(*commands):
    return section("SCRIPT", *(f"{command};" for command in commands))


@pytest.fixture
def read(write):
    return lambda *more: pmuplace.read(write("a.aux", RING + "".join(more)))


@pytest.mark.parametrize(
    "update",
    [
        section("Branch (BusNumFrom,BusNumTo,Circuit,Status)", '2.0 1 "1 " Open'),
        section("Branch (BusNumFrom,BusNumTo,Status)", '"first" "B_1_138.00" Open'),
        section("Branch (BusNameNomkVFrom,BusNameNomkVTo,Status,X)", "a_138 B_1_138 Open 1"),
        section("DATA (Branch, [BusName_NomVolt,BusName_NomVolt:1,LineStatus])", "A_138 other 0"),
        section("Branch (Label,Status)", '"old LINE" Open'),
        section("Branch (Label,BusNumFrom,BusNumTo,Status)", "L12 3 4 Open"),
        section("Branch (ObjectID,Status)", "\"Branch 2 1 '1'\" Open"),
        section("Branch (ObjectID,Status)", "\"BRANCH 'A_138.00' 'B_1_138.00' '1'\" Open"),
        section("Branch (ObjectID,Status)", "\"BRANCH 'Old line'\" Open"),
        script(
            'SetData(Branch, [BusNum, BusNum:1, LineCircuit, LineStatus],\n[1, 2, "1", "Open"])'
        ),
        script('setdata(Branch,[Label,Status],["Old line",Open])'),
        script("DeleteDevice([Branch 1 2 '1'])"),
    ],
)
def test_a_branch_is_opened_by_any_of_its_keys(read, update):
    network = read(update)
    assert (pairs(network), network.warnings) == (WHOLE[1:], ())


@pytest.mark.parametrize(
    "update",
    [
        section("Load (BusNum,ID,Status)", "3 1 Open"),
        section("Load (BusNameNomkV,ID,Status)", "C_138.0 1 Open"),
        section("Load (Label,Status)", "LD3 Open"),
        section("Load (ObjectID,Status)", "\"Load 'C_138' '1'\" Open"),
        script('SetData(Load, [Status], ["Open"], All)'),
        script("Delete(Load)"),
    ],
)
def test_a_load_is_switched_off_by_any_of_its_keys(read, update):
    assert zero_injection(read(update)) == ["2", "3", "4"]


def test_devices_are_created_and_updated_by_any_key_of_their_bus(read):
    network = read(
        section("Gen (BusName_NomVolt,GenID,GenStatus,GenMWMax)", "C_69 1 Open 20", "A_138 2 1 5"),
        section("Gen (Label,MWMax)", "G1 70"),
        script('CreateData(Load, [BusNum, ID, Status], ["second", "1", "Closed"])'),
        section("Load (BusNum,Status)", "2 Open"),  # with no id, it is another load
    )
    assert (zero_injection(network), network.plant_mw.tolist()) == (["4"], [75, 0, 0, 20])


def test_a_bus_is_updated_by_any_of_its_keys(read):
    network = read(
        section("Bus (BusName_NomVolt,SubName)", "A_138 west"),
        section("Bus (Label,SubNum,AreaNum)", "second 7 3"),
        section("Bus (Number,SubNum)", "3 -1"),
        section("Bus (ObjectID,Status)", '"Bus 4" Disconnected'),
    )
    assert (pairs(network), network.areas) == (["1-2", "2-3"], ("", "3", ""))
    assert network.stated_substations == ("West", "West", "")


def test_a_bus_may_be_defined_after_its_name_is_used(write):
    text = section("Load (BusName_NomVolt,ID)", "C_69 1") + RING
    assert zero_injection(pmuplace.read(write("a.aux", text))) == ["2"]


def test_keys_that_name_no_one_object(read, write):
    for update in (
        section("Branch (Label,Status)", "L99 Open"),
        section("Branch (ObjectID,Status)", '"Branch 1 3 1" Closed'),
        script("SetData(Branch, [BusNum, BusNum:1, LineStatus], [1, 3, Closed])"),
    ):
        network = read(update)
        assert pairs(network) == WHOLE and "does not define: line 29" in network.warnings[0]
    for more, message in {
        section("Load (BusName_NomVolt,ID)", "D_138 1"): "line 29: this load is at 'D_138'",
        section("Load (BusName,ID)", "C 1"): "line 29: this load is at 'C', which is each of",
        section("Branch (ObjectID,Status)", '"Branch 1 2 1 4" Open'): "form of ObjectID",
        section("Bus (Number,NomkV)", "4 138")
        + section("Load (BusName_NomVolt,ID)", "C_138 2"): "any of the buses 3 and 4",
    }.items():
        assert message in refusal(write("a.aux", RING + more))


@pytest.mark.parametrize(
    "command",
    [
        *('CTGApply("c1")', 'CTGSolve("c1")', 'DoCTGAction("BRANCH 1 2 1 OPEN")', "LoadState"),
        *('LoadAux("more.aux")', "MergeBuses([Bus 1], SELECTED)", "OpenWithBreakers(Branch, ALL)"),
        *("Delete(Branch, SELECTED)", "DeleteDevice([Bus 2])", "Delete(Transformer)"),
        *('SetData(Branch, [Status], [Open], "Long")', "SetData(Bus, [Number], [9], ALL)"),
    ],
)
def test_a_change_that_is_not_followed_is_refused(write, command):
    message = refusal(write("a.aux", RING + script("EnterMode(EDIT)", command)))
    assert f"line 30: this {command.partition('(')[0]} changes the grid" in message


def test_commands_that_leave_the_grid_alone(read):
    network = read(
        script(
            *("CTGSolveAll", "CTGAutoInsert", 'LogAdd("CTGApply; Delete(Bus)")', "SolvePowerFlow"),
            *("Delete(Contingency)", "SetData(Sim_Solution_Options, [MaxItr], [50])"),
            'SetData(Branch, [LineAMVA], [100], "Long")',
        )
    )
    assert (pairs(network), network.warnings) == (WHOLE, ())


def test_what_comes_after_a_stop_is_not_read(read):
    assert pairs(read(script("StopAuxFile"), section("Branch (Label,Status)", "L12 Open"))) == WHOLE


def test_what_comes_before_a_new_case_is_gone(write):
    old = RING.replace('4 1 "1"', '4 2 "1"') + section("Load (BusNum,ID)", "2 1")
    text = script("Delete(Bus)") + old + script("NewCase") + RING
    network = pmuplace.read(write("a.aux", text))
    assert (pairs(network), zero_injection(network)) == (WHOLE, ["2", "4"])


def test_an_open_multi_section_line_has_every_section_open(read):
    header = "MultiSectionLine (BusNumFrom,BusNumTo,Circuit,Status,BusInt)"
    assert pairs(read(section(header, "1 3 &1 Open 2"))) == ["1-4", "3-4"]
    assert pairs(read(section(header, "1 3 &1 Closed 2"))) == WHOLE


def test_earthing_switches_join_no_buses(read):
    earthed = (f'{bus} 9 "Ground Disconnect" Closed' for bus in (2, 4))
    network = read(
        section("Bus (Number,NodeType)", "9 Ground"),
        section("Branch (BusNumFrom,BusNumTo,BranchDeviceType,Status)", *earthed),
    )
    assert (pairs(network), network.aliases, network.warnings) == (WHOLE, {}, ())


@pytest.mark.parametrize(
    ("fields", "row"),
    [("BusName", '"b_1"'), ("BusName, NomkV", '"B_1" 138'), ("BusLabel", '"second"')],
)
def test_a_device_at_a_bus_that_is_given_by_name(write, fields, row):
    text = RING + section(f"Gen ({fields}, ID, MWMax)", f'{row} "1" 70')
    assert pmuplace.read(write("a.aux", text)).plant_mw.tolist() == [50, 70, 0, 0]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (section("Gen (ID, Status)", '"1" "Open"'), "has no bus"),
        (script('SolvePowerFlow(RECTNEWT, "next.aux")'), "changes the grid"),
    ],
)
def test_what_leaves_the_grid_unknown_is_refused(write, more, cause):
    assert cause in refusal(write("a.aux", RING + more))


def test_a_branch_is_updated_by_any_of_its_labels(write):
    text = RING + section("Branch (AllLabels, Status)", '"Old line" "Open"')
    assert pairs(pmuplace.read(write("a.aux", text))) == WHOLE[1:]


@pytest.mark.parametrize(
    ("field", "on", "off"), [("DerivedStatus", "Closed", "Open To"), ("Online", "YES", "NO")]
)
def test_a_state_that_simulator_derives_stands_for_a_missing_status(write, field, on, off):
    text = RING.replace("Status, X", f"{field}, X").replace('"Closed" 0.1 "L', f'"{off}" 0.1 "L')
    network = pmuplace.read(write("a.aux", text.replace('"Closed" 0.1', f'"{on}" 0.1')))
    assert (pairs(network), network.warnings) == (WHOLE[1:], ())


def test_a_blank_status_among_others_is_named(write):
    network = pmuplace.read(write("a.aux", RING.replace('"Closed" 0.1 "L', '"" 0.1 "L')))
    assert network.warnings == ("No state is given for 1-2 (1): taken as closed.",)
