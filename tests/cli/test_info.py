import json

import command_line
from readers.samples import OPENDSS, TABLE, raw


def info(*arguments):
    return command_line.run("info", *arguments)


def test_it_shows_what_was_read_and_done(write):
    assert info(write("small.dss", OPENDSS)).stdout == (
        "small (opendss)\n"
        "Buses           5\n"
        "Branches        4, between 4 pairs of buses\n"
        "Islands         1\n"
        "Voltage levels  12.47 kV (4) and 0.48 kV (1)\n"
        "Phases          0 one-phase, 0 two-phase and 5 three-phase buses\n"
        "Substations     4, inferred from the transformers\n"
        "Labels          not stated\n"
        "Fused           1 closed switch: b = c\n"
        "Left out        1 branch open or out of service\n"
        "Zero injection  3 buses: a, b and d\n"
        "Impedances      per unit; the positive sequence of an unbalanced model\n"
        "Coordinates     not stated\n"
    )


def test_json(write):
    result = info(write("a.raw", raw(branch=["1,2,'1',0,1", "3,40,'1',0,1"])), "--json")
    content = json.loads(result.stdout)
    assert (content["buses"], content["bus_pairs"], content["islands"]) == (4, 2, 2)
    assert content["zero_injection"] == ["2", "3", "40"]
    assert "bus 50" in content["warnings"][0] and "bus 50" in result.stderr
    assert json.loads(info(write("a.csv", TABLE), "--json").stdout)["zero_injection"] is None


def test_bad_input_is_one_message_and_exit_2(write):
    result = info(write("a.csv", TABLE), "--columns", "2,9")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_names_cannot_drive_the_terminal(write):
    table = write("a.csv", "from,to,type\na\x1b[2J,b,switch\nb,c,line")
    assert "a\\x1b[2J = b" in info(table).stdout


def test_a_warning_is_shown_once(write):
    result = info(write("a.raw", raw(branch=["1,2,'1',0,1", "3,40,'1',0,1"])))
    assert (result.stdout.count("Left out bus 50"), result.stderr) == (1, "")


def test_buses_are_counted_by_their_phases():
    assert "55 one-phase, 3 two-phase and 61 three-phase buses" in info("ieee123").stdout
    counts = json.loads(info("ieee34", "--json").stdout)["phases"]
    assert counts == {"one_phase": 8, "two_phase": 0, "three_phase": 26}
    assert json.loads(info("ieee14", "--json").stdout)["phases"] is None
