"""Finding a Python to start, and installs that are not a folder of files."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import pmuplace
from pmuplace.base import compiler, kernel_cache
from pmuplace.base.child_process import interpreter, start_child

IN_A_HOST_PROGRAM = """
import sys
sys.executable = "host"
sys.path.insert(0, "install.zip")
import pmuplace
from pmuplace.base import compiler

assert "install.zip" in pmuplace.__file__
compiler.load_or_prepare()
assert compiler.loaded.is_set()
pmuplace.solve("seven_bus").report("page.html")
print(pmuplace.batch("ieee33", "out")[0].count)
"""


@pytest.mark.parametrize("host", ["", None, shutil.which("sh")])
def test_a_host_program_is_not_taken_for_python(host, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", host)
    assert Path(interpreter()).is_relative_to(sys.exec_prefix)
    for prefix in "exec_prefix", "base_exec_prefix":
        monkeypatch.setattr(sys, prefix, str(tmp_path))
    with pytest.raises(OSError, match="no Python interpreter"):
        start_child(print)


def test_a_zipped_install_in_a_host_program(tmp_path):
    package = Path(pmuplace.__file__).parent
    with zipfile.ZipFile(tmp_path / "install.zip", "w") as archive:
        for path in package.rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                archive.write(path, path.relative_to(package.parent))
    compiler.load_compiled()
    cache = kernel_cache.cache_folder()
    shutil.copytree(cache, tmp_path / "pmuplace" / cache.name)
    ran = subprocess.run(
        [sys.executable, "-c", IN_A_HOST_PROGRAM],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (ran.stdout, ran.stderr) == ("4\n", "")
    assert "<script" in (tmp_path / "page.html").read_text(encoding="utf-8")
