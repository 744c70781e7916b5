"""The capacity at each bus, and the labels of inferred substations."""

import pytest
from readers.support import refusal, workbook, zero_injection

import pmuplace
from pmuplace.network.public import build_network
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Device, Section

PATH = [(1, 2), (2, 3), (3, 4)]


def test_a_plant_counts_though_it_is_switched_off():
    grid = GridBuilder()
    for bus in "abcdefg":
        grid.bus(bus, in_service=bus != "f")
    grid.line("a", "b", True, Section())
    grid.switch("a", "c", closed=False)
    grid.line("d", "c", False, Section(), transformer=True)
    grid.switch("b", "e", closed=True)
    grid.line("g", "a", False, Section())  # a plant of its own, which is off the grid
    for bus in "bf":
        grid.describe(bus, substation="South")
    for bus, mw in zip("adefg", (1, 2, 10, 20, 100), strict=True):
        grid.device(bus, Device.GENERATOR, bus != "a", mw=mw)
    grid.device("e", Device.GENERATOR)
    network = build_network(grid.finish())
    assert (network.plant_mw.tolist(), network.names(network.unrated)) == ([3, 30], ("b",))


def test_a_bus_table_overrides_capacities(write):
    path = write("buses.csv", 'bus,Plant (MW)\n1,"1,200"\n2,\n3,0.5 GW\n4,n/a\n')
    network = pmuplace.read(PATH, bus_table=path)
    assert network.plant_mw.tolist() == [1200, 0, 500, 0]
    assert network.warnings == ("The bus table gives no known plant_mw for bus 4.",)
    for source in network, network.to_networkx():
        again = pmuplace.read(source, bus_table=[("bus", "plant_mw"), (1, 0), (2, 7)])
        assert again.plant_mw.tolist() == [0, 7, 500, 0]
    loads = [("bus", "load", "plant_mw"), (1, 0, 9), (2, 0, 0), (3, 1, 0), (4, 1, 0)]
    assert zero_injection(pmuplace.read(PATH, bus_table=loads)) == ["2"]
    for cell in "large", "-5", "1.200":
        message = refusal(PATH, bus_table=write("b.csv", f"bus;plant_mw\n1;3\n2;{cell}\n"))
        assert "line 3" in message and cell in message


def test_a_sheet_of_generators_has_capacities_and_may_name_buses_by_label(write):
    sheets = workbook(
        lines=[("from", "to"), *PATH],
        buses=[("bus", "name", "load"), (1, "Oak", 0), (2, "Elm", 0), (3, "Ash", 0), (4, "Yew", 5)],
        gens=[("bus", "Pmax", "status"), (1, 50, 1), (1, 25, 0), ("ash", 9, 1), ("Fir", 3, 1)],
    )
    network = pmuplace.read(write("grid.xlsx", sheets))
    assert (network.plant_mw.tolist(), zero_injection(network)) == ([75, 0, 9, 0], ["2"])
    assert network.warnings == ("The grid lacks bus Fir of the sheet 'gens'.",)


@pytest.mark.parametrize(
    ("labels", "stems"),
    [
        (["GLEN ROSE 1 0", "GLEN ROSE 1 1", "ODESSA 2 0"], ("GLEN ROSE 1", "ODESSA 2")),
        (["ELM_345", "ELM_13.8", "OAK 2"], ("ELM", "OAK 2")),
        (["ELM345", "ELM138", ""], ("ELM", "")),
        (["Olive V1", "Olive V2", "Breed V1"], ("Olive", "Breed")),
        (["Bus 4 HV", "Bus 7 LV", ""], ("", "")),
        (["Northgate", "Northfield", ""], ("", "")),
    ],
)
def test_the_stem_of_its_labels_finds_a_substation(write, labels, stems):
    path = write("a.csv", "from,to,type\n1,2,transformer\n2,3,line\n")
    network = pmuplace.read(path, bus_table=[("bus", "label"), *enumerate(labels, 1)])
    assert (network.substations.names, network.substation_labels) == (("1/2", "3"), stems)
    assert network.substation_named(stems[0].lower()) == ("1/2" if stems[0] else None)


def test_a_stem_that_two_substations_share_is_refused(write):
    path = write("a.csv", "from,to,type\n1,2,transformer\n2,3,line\n3,4,transformer\n")
    labels = [("bus", "label"), *((bus, f"ELM {bus}") for bus in range(1, 5))]
    with pytest.raises(pmuplace.InputError, match="fits substations 1/2 and 3/4"):
        pmuplace.read(path, bus_table=labels).substation_named("Elm")
