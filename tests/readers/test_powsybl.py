"""XIIDM, JIIDM, CGMES and RAW files that PowSyBl writes, against its bus view and power flow."""

import io
import random
import re
import zipfile

import numpy as np
import pytest
from readers.support import admittance, assert_same_matrix, pairs, zero_injection
from sources import SHARED, needs_shared

import pmuplace

pypowsybl = pytest.importorskip("pypowsybl")
from readers.powsybl_grids import (  # noqa: E402
    FORMS,
    RandomGrid,
    bus_view,
    export,
    graph_of,
    is_same_grid,
)

MICROGRID = SHARED / "grids/cgmes/MicroGrid_Assembled.zip"


@pytest.mark.parametrize("seed", range(16))
def test_each_format_gives_the_bus_view(tmp_path, seed):
    grid = RandomGrid(seed, outages=0.2 if seed % 2 else 0.1).network
    views = [bus_view(grid, boundary_buses) for boundary_buses in (False, True)]
    for form in FORMS:
        network = pmuplace.read(export(grid, tmp_path, form))
        assert is_same_grid(graph_of(network), views[form == "raw"]), form


@pytest.mark.parametrize("seed", range(8))
def test_switching_by_name_gives_the_bus_view_of_that_state(tmp_path, seed):
    grid = RandomGrid(seed).network
    paths = [export(grid, tmp_path, form) for form in ("xiidm", "100.zip")]
    is_open = grid.get_switches().open
    flipped = is_open[random.Random(seed).sample(list(is_open.index), len(is_open) // 4)]
    grid.update_switches(id=list(flipped.index), open=list(~flipped))
    changes = {"open": list(flipped.index[~flipped]), "close": list(flipped.index[flipped])}
    for path in paths:
        assert is_same_grid(graph_of(pmuplace.read(path, **changes)), bus_view(grid)), path.name


def without_extensions(grid, folder):
    """They would point a CGMES export to base voltages in a boundary set that is not there."""
    text = export(grid, folder, "xiidm").read_text(encoding="utf-8")
    text = re.sub(r"(?s)<iidm:extension .*?</iidm:extension>", "", text)
    return pypowsybl.network.load_from_string("grid.xiidm", text)


def mismatch(grid, network, name_of):
    """The most MVA by which our admittances miss PowSyBl's power flow at a bus."""
    settings = pypowsybl.loadflow.Parameters(
        use_reactive_limits=False, provider_parameters={"newtonRaphsonConvEpsPerEq": "1e-10"}
    )
    pypowsybl.loadflow.run_ac(grid, settings)
    buses = grid.get_bus_breaker_view_buses()
    buses = buses[buses.v_mag.notna()]
    node = {
        row.bus_id: network.index(name_of(bus, row))
        for bus, row in buses.iterrows()
        if name_of(bus, row) in network
    }
    voltage, power = np.zeros((2, len(network.buses)), complex)
    for row in buses[buses.bus_id.isin(node)].itertuples():
        at = node[row.bus_id]
        voltage[at] = row.v_mag / network.kv[at] * np.exp(1j * np.radians(row.v_angle))
    halves = grid.get_boundary_lines()
    for table in grid.get_loads(), grid.get_generators(), halves[~halves.paired]:
        for row in table[table.bus_id.isin(node)].itertuples():
            power[node[row.bus_id]] -= complex(row.p, row.q)
    missed = 100 * voltage * (admittance(network) @ voltage).conj() - power
    assert len(set(node.values())) == len(network.buses)
    return np.sort(abs(missed))[-2]  # the slack bus has what the flow could not share out


@pytest.mark.parametrize("form", ["xiidm", "jiidm", "16.zip", "100.zip"])
@pytest.mark.parametrize("sample", ["ieee57", "micro_grid_be_network", "micro_grid_nl_network"])
def test_admittances_give_the_power_flow(tmp_path, sample, form):
    grid = getattr(pypowsybl.network, f"create_{sample}")()
    grid = without_extensions(grid, tmp_path)
    network = pmuplace.read(export(grid, tmp_path, form))
    is_cgmes = form.endswith("zip")
    assert mismatch(grid, network, lambda bus, row: row["name"] if is_cgmes else bus) < 1e-3


@pytest.mark.parametrize("minor", range(18))
def test_each_schema_version(tmp_path, minor):
    for sample in (
        "four_substations_node_breaker_network",
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
    ):
        grid = getattr(pypowsybl.network, f"create_{sample}")()
        newest = pmuplace.read(export(grid, tmp_path, "xiidm"))
        options = {
            "iidm.export.xml.version": f"1.{minor}",
            "iidm.export.xml.iidm-version-incompatibility-behavior": "LOG_ERROR",
        }
        network = pmuplace.read(export(grid, tmp_path, "xiidm", **options))
        assert is_same_grid(graph_of(network), bus_view(grid))
        assert (pairs(network), zero_injection(network)) == (pairs(newest), zero_injection(newest))
        assert_same_matrix(admittance(network), admittance(newest), 2e-3)


@needs_shared
def test_microgrid_is_the_same_in_each_format(tmp_path):
    original, grid = pmuplace.read(MICROGRID), pypowsybl.network.load(MICROGRID)
    grid.flatten()
    grid = without_extensions(grid, tmp_path)
    assert is_same_grid(graph_of(original), bus_view(grid))
    for form in FORMS.keys() - {"1.9.xiidm"}:
        network = pmuplace.read(export(grid, tmp_path, form))
        assert is_same_grid(graph_of(network), graph_of(original)), form
        assert pmuplace.solve(network).pmus == 3


@needs_shared
@pytest.mark.parametrize("shifter", ["Asymmetrical", "Symmetrical", "Linear"])
def test_tap_changers_give_the_power_flow(tmp_path, shifter):
    packed = io.BytesIO()
    with zipfile.ZipFile(MICROGRID) as old, zipfile.ZipFile(packed, "w") as new:
        for name in (name for name in old.namelist() if re.search("_BE_|_BD", name)):
            text = re.sub(r"(xMax>)14\.\d+", r"\g<1>21", old.read(name).decode())
            text = re.sub(r"PhaseTapChangerAsymmetrical(?!\.)", f"PhaseTapChanger{shifter}", text)
            if shifter == "Linear":
                text = text.replace("NonLinear.voltageStep", "Linear.stepPhaseShift")
                text = text.replace("NonLinear.x", "Linear.x")
            new.writestr(name, text)
    (path := tmp_path / "grid.zip").write_bytes(packed.getvalue())
    grid = pypowsybl.network.load(path)
    assert mismatch(grid, pmuplace.read(path), lambda _, row: row["name"]) < 1e-3
