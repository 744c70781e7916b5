"""Missing, huge and mangled files: only a network or an `InputError` may come of them."""

import contextlib
import gzip
import io
import json
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers import samples, vendor_samples
from readers.support import refusal

import pmuplace
from pmuplace.readers import archive, text
from pmuplace.study.files import buses_from, values_from

SAMPLES = {
    "a.m": samples.MATPOWER
    + "mpc.branch(:, [3 4]) = mpc.branch(:, 3:4) / (2^2 / sqrt(mpc.baseMVA));",
    "a.raw": samples.raw(33, transformer=samples.raw_transformer("1,3,50")),
    "old.raw": samples.raw(29, transformer=samples.raw_transformer("1,3")),
    "a.dss": samples.OPENDSS,
    "net.json": samples.PANDAPOWER,
    "input.json": json.dumps(samples.POWER_GRID_MODEL),
    "a.cdf": samples.CDF,
    "a.uct": samples.UCTE,
    "a.aux": vendor_samples.AUX,
    "a.epc": vendor_samples.EPC,
    "a.dgs": vendor_samples.DGS,
    "models.json": vendor_samples.powermodels(),
    "a.xiidm": samples.XIIDM,
    "a.csv": samples.TABLE,
    "spaced.txt": "% from to x\nl = [1 2 0.1;\n2\t3 0,2;\n3 1 0.3];\n",
    "matrix.csv": ",a,b,c\na,1-2j,-1+2j,0\nb,-1+2j,1,1\nc,0,1,1\n",
    "buses.csv": "bus,name,kV,substation,load,status,x,y\n1,a,20,N,n/a,1,0,1\n2,b,0.4,S,3,1,2,2\n",
    "values.csv": "bus;cost\n1;1.200,5\n2;3\n",
}
PIECES = st.sampled_from(
    [*"01,;\t \n\"'[](){}%#/=.:-éx\0", "", "-1", "1e999", "nan", "null", "9" * 30, "0.0", "²", "[]"]
)


@st.composite
def mangled(draw, sample):
    tokens = re.findall(r"[\w.]+|\W", sample)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(tokens)))
        length = draw(st.sampled_from([0, 1, 1, 1, 1, 5, 40, 10_000]))
        tokens[at : at + length] = [draw(PIECES | st.sampled_from(tokens or [""]))]
    return "".join(tokens)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_mangled_files(tmp_path, name, data):
    path = tmp_path / name
    path.write_bytes(data.draw(mangled(SAMPLES[name])).encode())
    try:
        network = pmuplace.read(path)
    except pmuplace.InputError as error:
        assert error.file == str(path)
    else:
        assert len(set(network.buses)) == len(network.buses) > 0
        assert network.branches.ends.max(initial=0) < network.nodes
    if name.endswith((".csv", ".txt")):
        with contextlib.suppress(pmuplace.InputError):
            buses_from(pmuplace.read([(1, 2)]), [str(path)], "installed")
        with contextlib.suppress(pmuplace.InputError):
            values_from(pmuplace.read([(1, 2)]), path, "cost")
        with contextlib.suppress(pmuplace.InputError):
            pmuplace.read([(1, 2)], bus_table=path)


@pytest.mark.parametrize(
    "extension", ["m", "mat", "raw", "dss", "json", "csv", "xlsx", "zip", "xml"]
)
def test_empty_and_binary_files(write, extension):
    assert "empty" in refusal(write(f"a.{extension}", " \n"))
    assert "binary" in refusal(write(f"a.{extension}", bytes(range(256)) * 9))


def test_what_is_not_a_grid(write, tmp_path):
    write("case14.m", "")
    assert "Did you mean 'case14.m'" in refusal(tmp_path / "case41.m")
    assert "Did you mean 'ieee33'" in refusal("IEEE33")
    assert "folder is neither" in refusal(tmp_path)
    assert "no such file" in refusal("x" * 5000)
    assert "pmuplace.load" in refusal(write("a.json", '{"version": 1, "format": "pmuplace"}'))
    assert "pickle" in refusal(write("net.p", b"\x80\x04"))
    assert "nested too deeply" in refusal(write("a.json", '{"a":' * 100_000))


def test_options_that_do_not_fit(write):
    case = write("a.m", samples.MATPOWER)
    assert "Did you mean 'matpower'" in refusal(case, format="matpwer")
    assert "does not begin as a PSS/E" in refusal(case, format="RAW")
    assert "no branches" in refusal(write("a.csv", "p,q\n"), columns=("p", "q"))
    assert "--columns goes with a branch table" in refusal(case, columns=(1, 2))
    assert "a bus table needs a header" in refusal(case, bus_table=write("b.csv", "1\n2\n"))


def test_size_limits(write, monkeypatch):
    with (huge := write("a.csv", "")).open("wb") as stream:
        stream.truncate(text.MAX_FILE_BYTES + 1)  # sparse, so it takes no room
    assert "limit of 1 GiB" in refusal(huge)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as bomb:
        bomb.writestr("a.xml", "x")
        bomb.infolist()[0].file_size = archive.MAX_UNPACKED_BYTES + 1
    assert "limit of 2 GiB unpacked" in refusal(write("a.zip", packed.getvalue()))
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    assert "over the limit" in refusal(write("a.csv.gz", gzip.compress(b"1,2\n" * 1000)))


def test_a_saved_result_with_its_format_edited(tmp_path):
    pmuplace.solve(pmuplace.read("seven_bus")).save(path := tmp_path / "a.json")
    path.write_text(path.read_text().replace('"pmuplace"', '"other"', 1))
    assert "looks like a saved result" in refusal(path)


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!"])
def test_a_failed_formula_is_no_comment(write, cell):
    assert "line 3: a branch needs" in refusal(write("a.csv", f"from,to\n1,2\n{cell},3\n2,4\n"))
